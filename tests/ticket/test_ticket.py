import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.base import units
from rip_workers.base.errors import TicketError
from rip_workers.base.limits import Limits
from rip_workers.ticket import Ticket, describe, presets, resolve
from rip_workers.ticket.model import SECTIONS

ALPHABET = '0123456789.,;:=-+ xX%eE"mcinptdCMYK#\0é\ud800'
typed_text = st.text(list(ALPHABET), max_size=12)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**30), 10**30) | st.floats() | typed_text,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(typed_text, inner, max_size=2),
    max_leaves=4,
)


def test_defaults():
    ticket = Ticket().as_json()
    wanted = {"dpi": "600", "bits": 1, "format": "tiff", "compression": "packbits", "inks": "K", "pages": "all"}
    assert ticket | wanted == ticket
    assert ticket["screen"] == "stochastic"


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        *[("dpi", text, (1200, 600)) for text in ("1200x600", "1200X600", "1200 x 600 dpi", "1200×600", [1200, 600])],
        *[("dpi", text, (203.2, 203.2)) for text in ("203.2", "203,2 DPI", 203.2)],
        *[("noise", text, 20) for text in ("20%", "20 %", "20,0", 20, "２０")],
        *[("width", text, 170) for text in ("170mm", "17 cm", "17,0 CM", "0.17m", "170\xa0mm")],
        *[("width", text, 25.4) for text in ("1in", '1"', "72pt")],
        *[("bits", text, 2) for text in ("2", 2, 2.0, " 2 ")],
        ("format", "BMP", "bmp"),
        ("screen", "Floyd Steinberg", "floyd-steinberg"),
        ("preview", "No", False),
    ],
)
def test_values_as_people_type_them(key, typed, value):
    assert getattr(Ticket(**{key.upper(): typed}), key) == pytest.approx(value)


def test_page_ranges():
    pages = Ticket(pages="1-3, 7;10–").pages
    assert [page for page in range(13) if pages.includes(page)] == [1, 2, 3, 7, 10, 11, 12]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"dip": 300}, "did you mean 'dpi'"),
        ({"screen": "floid-steinberg"}, "did you mean 'floyd-steinberg'"),
        ({"dpi": "1,200"}, "could mean 1200 or 1.200"),
        ({"dpi": 0}, "out of range"),
        ({"width": 170}, "such as 170mm"),
        ({"noise": 101}, "less than or equal to 100"),
        ({"noise": float("nan")}, "not a number"),
        ({"pages": "3-1"}, "count upward"),
        ({"bits": 2, "compression": "g4"}, "g4 holds 1 bit"),
        ({"bits": 4, "file_bits": 2, "format": "bmp"}, "cannot hold 4-bit"),
        ({"single_strip": True}, "compression g4"),
        ({"band_rows": 1, "Band-Rows": 2}, "twice"),
    ],
)
def test_refusals_name_the_key_and_the_remedy(values, message):
    with pytest.raises(TicketError, match=message) as caught:
        Ticket(**values)
    assert caught.value.fields


@pytest.mark.slow
@pytest.mark.parametrize("key", sorted(Ticket.model_fields))
@given(value=json_values)
def test_any_value_gives_a_ticket_that_reads_back_or_our_own_error(key, value):
    try:
        ticket = Ticket(**{key: value})
    except TicketError:
        return
    if key != "password" and not ticket.files():
        assert Ticket(**json.loads(json.dumps(ticket.as_json(), allow_nan=False))).as_json() == ticket.as_json()


@pytest.mark.parametrize("parser", [name for name in dir(units) if name.startswith("parse_")])
@given(value=json_values)
def test_unit_parsers_give_a_value_or_say_what_to_write(parser, value):
    try:
        assert getattr(units, parser)(value) is not None
    except ValueError as error:
        assert any(remedy in str(error) for remedy in ("write", "give", "neither", "count upward"))


def test_every_key_has_one_section_and_a_description():
    assert sum(len(section.model_fields) for section in SECTIONS) == len(Ticket.model_fields)
    assert all(key.description for key in describe.all_keys())


def test_shown_defaults_can_be_typed_back():
    assert Ticket(**{key: text for key, text in describe.defaults().items() if text}) == Ticket()


def test_the_password_is_never_shown():
    ticket = Ticket(password="sesame")
    assert "sesame" not in f"{ticket!r} {ticket.as_json()}"


@pytest.mark.parametrize("name", presets.descriptions())
def test_flags_override_a_preset(name):
    assert Ticket(Preset=name.upper(), seed=7) == Ticket(**presets.preset_values(name) | {"seed": 7})


def test_a_preset_s_keys_go_with_the_screen_or_format_that_they_need():
    assert Ticket(preset="screen-film", screen="Stochastic").lpi is None
    assert Ticket(preset="greyscale-head", format="tiff").stored_bits == 2
    assert Ticket(preset="greyscale-head", format="bmp").stored_bits == 4


def test_a_ticket_file_finds_its_files_beside_it(tmp_path):
    (tmp_path / "job.toml").write_text('output-profile = "press.icc"')
    assert resolve.read_ticket_file(tmp_path / "job.toml") == {"output_profile": str(tmp_path / "press.icc")}


def test_limits_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("RIP_MAX_UPLOAD", "1.5 GB")
    assert Limits.from_environment().max_upload == 1_500_000_000
    monkeypatch.setenv("RIP_MAX_PAGES", "many")
    with pytest.raises(TicketError, match="RIP_MAX_PAGES"):
        Limits.from_environment()
