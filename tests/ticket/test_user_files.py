import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base.errors import TicketError
from rip_workers.base.text.files import decode, parse_document, read_document
from rip_workers.base.text.spreadsheets import parse_table, read_table

COLUMNS = {"name": (), "value": ("amount",)}
TABLE = "Name,Value\nGrün,0.5\nWeiß,12.25\n"
SAVED_AS = {
    "utf-8": lambda text: text.encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-no-mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old-mac": lambda text: text.replace("\n", "\r").encode(),
}


def values(rows):
    return [(row.text("name"), row.number("value")) for row in rows]


@pytest.mark.parametrize("encoding", SAVED_AS)
def test_any_encoding_gives_the_clean_result(tmp_path, encoding):
    texts = {"a.toml": '# note\nname = "Grün"\n', "a.json": '{"name": "Grün"}\n', "a.csv": TABLE}
    for name, text in texts.items():
        (tmp_path / name).write_bytes(SAVED_AS[encoding](text))
    assert read_document(tmp_path / "a.toml") == read_document(tmp_path / "a.json") == {"name": "Grün"}
    assert values(read_table(tmp_path / "a.csv", COLUMNS)) == [("Grün", 0.5), ("Weiß", 12.25)]


@pytest.mark.parametrize(
    "text",
    [
        "name;value\nGrün;0,5\nWeiß;12,250\n",
        "sep=;\nNAME;Amount (%)\nGrün;0,5 %\nWeiß;12,25 %",
        'Inks, spring\n\n Value , Note, Name\n,,\n"0,5",,"Grün"\n\n12.25,"a, b",Weiß\n,,\n',
        "name\tvalue\t\nGrün\t.5\t\nWeiß\t1.225E1\t\n",
    ],
)
def test_tables_as_spreadsheets_save_them(text):
    assert values(parse_table(text, "inks.csv", COLUMNS)) == [("Grün", 0.5), ("Weiß", 12.25)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("name,value\nRed,1\nКрасный,2\n".encode("cp1251"), "line 3: the code page"),
        ("name,value\nŘeka,2\n".encode("cp1250"), "line 2: the code page"),
        ("name,value\nWeiß,2\n".encode("cp949"), "line 2: the code page"),
        (b"name;value\nRed;1,234\n", "line 2: value: .* could mean 1234 or 1.234"),
        (b"name,value\nRed,0,5\n", "line 2: more cells"),
        (b"name,value\nRed,\n", "line 2: value is empty"),
        (b"name,value,amount\nRed,1,2\n", "two columns mean value"),
        (b"Red,1\n", "no header row with the columns name, value"),
        (b"PK\x03\x04\0\0sheet", "not a text file"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(data, message):
    with pytest.raises(TicketError, match=message):
        values(parse_table(decode(data, "inks.csv"), "inks.csv", COLUMNS))


def test_a_no_break_space_round_the_equals_sign_is_a_space():
    assert parse_document("dpi\xa0=\xa0300\xa0\n", "t") == {"dpi": 300}


def test_an_unknown_code_page_matters_only_in_a_value():
    assert parse_document(decode("# Плакат\ndpi = 300".encode("cp1251"), "t"), "t") == {"dpi": 300}
    with pytest.raises(TicketError, match="line 2: the code page"):
        parse_document(decode('dpi = 300\ninks = "Лак"'.encode("cp1251"), "t"), "t")


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"dpi": 1,\n}', "line 2"), ("bits = 1\ndpi = 1200x600", "line 2.*quotes"), ('{"a": 1, "a": 2}', "twice")],
)
def test_broken_tickets_say_where(text, message):
    with pytest.raises(TicketError, match=message):
        parse_document(text, "ticket")


pieces = [
    b"name",
    b"value",
    b"name,value\n",
    b"\xff\xfe",
    b"\xfc",
    b"\0",
    b"1",
    b"e9",
    *(bytes([b]) for b in b',;\t\n\r"{}[]=.:#'),
]


@given(st.lists(st.sampled_from(pieces), max_size=20).map(b"".join) | st.binary(max_size=30))
def test_any_bytes_give_a_value_or_our_own_error(data):
    for read in (lambda text: parse_document(text, "file"), lambda text: values(parse_table(text, "file", COLUMNS))):
        try:
            assert isinstance(read(decode(data, "file")), dict | list)
        except TicketError as error:
            assert str(error).startswith("file")
