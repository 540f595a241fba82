"""Huge and deeply nested tickets get a short refusal. A stall would run into the time-out."""

import functools
import json

import pytest

from rip_api.hotfolder import tickets
from rip_workers.base.errors import TicketError
from rip_workers.ticket import Ticket
from rip_workers.ticket.resolve import require_files

pytestmark = pytest.mark.timeout(60)
VALUES = {
    "digits": "1" * 10**6 + "x",
    "spaces": "1" + " " * 10**6 + "x",
    "commas": "1," * 500_000,
    "list": [1] * 10**6,
    "table": dict.fromkeys(map(str, range(10**5)), 1),
    "integer": 1 << 10**6,
    "nested": functools.reduce(lambda inner, _: [inner], range(5000), []),
}
TEXTS = {
    "JSON lists": '{"dpi":' + "[" * 10**5 + "]" * 10**5 + "}",
    "JSON tables": '{"a":' * 500 + "1" + "}" * 500,
    "TOML lists": "dpi = " + "[" * 10**5 + "]" * 10**5,
    "dotted key": "a." * 10**5 + "a = 1",
    "dotted table": "[" + '"a" . ' * 10**5 + "a]",
    "dotted inline key": "dpi = {" + "a." * 10**5 + "a = 1}",
    "many keys": json.dumps(dict.fromkeys(map(str, range(50_000)), 1)),
    "some keys": json.dumps(dict.fromkeys(map(str, range(900)), 1)),
    "long key": "a" * 900_000 + " = 1",
    "long key twice": '{"K": 1, "K": 2}'.replace("K", "a" * 400_000),
    "long table twice": f"[{'a' * 400_000}]\n" * 2,
    "long number": "seed = " + "9" * 900_000,
    "long hexadecimal": "seed = 0x" + "f" * 900_000,
    "long file name": f'output_profile = "{"a" * 3000}"',
    "returns": "\r" * 900_000 + "x",
    "no-break spaces": "x" + "\xa0" * 450_000 + "x",
    "large": "#" * 2**21,
}


def refusal(action):
    with pytest.raises(TicketError) as caught:
        action()
    return str(caught.value)


@pytest.mark.parametrize("name", VALUES)
def test_a_huge_value_is_refused_for_every_key(name):
    for key in ("preset", *Ticket.model_fields) if isinstance(VALUES[name], str) else ("dpi", "inks", "pages", "seed"):
        assert len(refusal(functools.partial(Ticket, **{key: VALUES[name]}))) < 200


@pytest.mark.parametrize("key", ["dpi", "inks", "pages", "width", "ink_limit", "screen", "output_profile"])
def test_a_long_wrong_value_is_quoted_in_part(key):
    assert len(refusal(lambda: require_files(Ticket(**{key: "z" * 4000})))) < 500


@pytest.mark.parametrize("name", TEXTS)
def test_a_huge_ticket_file_is_refused(name, tmp_path):
    (path := tmp_path / "ticket.toml").write_text(TEXTS[name])
    assert len(refusal(lambda: Ticket(**tickets.read(path, tmp_path)))) < 600


@pytest.mark.slow
def test_the_api_refuses_them_too(make_queue):
    with make_queue().api() as api:
        for name, text in TEXTS.items():
            answer = api.http.post("/api/v1/jobs", files={"file": ("a", b"a"), "ticket": ("t", text.encode())})
            assert answer.status_code in (413, 422) and len(answer.content) < 1500, name


def test_long_lists_that_make_sense_are_taken():
    spots = [f"{number:0127}" for number in range(56)]
    ticket = Ticket(
        pages=list(range(1, 100_001)), inks=["CMYK", *spots], hide_layers=[f"Ebene {n}" for n in range(999)]
    )
    again = Ticket(**ticket.as_json())
    assert (len(again.pages.spans), len(again.inks.spots), len(again.hide_layers)) == (100_000, 56, 999)
