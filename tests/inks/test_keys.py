"""How inks of one's own are written in a ticket, and how they go with presets and other keys."""

import numpy as np
import pytest
import tifffile

from rip_workers import Ticket, TicketError
from rip_workers.ticket.idle import idle_keys
from rip_workers.ticket.screens import SCREENS
from tests.layout.helpers import Made, write


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("Navy=#002f6c,Sun=lab(94 -5 98)", "Navy=#002f6c,Sun=lab(94 -5 98)"),
        (" Black = black ; Yellow=LAB(94%, −5, 98 / 60%) ", "Black=#000000,Yellow=lab(94 -5 98)/60%"),
        ('"Red, warm"=rgb(200, 16, 46)/80,C=002f6c', '"Red, warm"=#c8102e/80%,C=#002f6c'),
        (
            {"Navy": [0, 47, 108], "186": "#c8102e", "Teal (dark)": "teal"},
            'Navy=#002f6c,"186"=#c8102e,"Teal (dark)"=#008080',
        ),
        (["navy", "金=#fc0"], "navy,金=#ffcc00"),
        (3, "3"),
    ],
)
def test_inks_are_read_in_any_usual_form_and_written_so_that_they_read_the_same(given, written):
    ticket = Ticket(separate=given, white="alpha")
    again = Ticket(**ticket.as_json())
    assert ticket.as_json()["separate"] == written and again == ticket and not again.displaced
    assert ticket.inks.spots[-1] == "White" and not ticket.inks.process


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"separate": 9}, "from 1 to 8"),
        ({"separate": True}, "is not 1 to 8 inks"),
        ({"separate": "#002f6c"}, "has no name"),
        ({"separate": "A=red,a=blue"}, "named twice"),
        ({"separate": "A=lab(94 -5)"}, "is not a Lab colour"),
        ({"separate": "A=red/0.5"}, "such as /60%"),
        ({"separate": "Brand"}, "write Brand=#002f6c"),
        ({"separate": "White=#fff", "white": "alpha"}, "add a colour"),
        ({"separate": 2, "format": "zpl", "dpi": 203}, "use format tiff"),
        ({"separate": "A=red", "ink_limit": "C=80"}, "use A"),
    ],
)
def test_bad_inks_are_refused_with_the_remedy(keys, words):
    with pytest.raises(TicketError, match=words):
        Ticket(**keys)


def test_a_preset_s_inks_give_way_with_all_that_needs_them():
    ticket = Ticket(preset="six-ink-photo", separate="Pink=#ff48b0,Blue=#0078bf")
    said = " ".join(notice.text for notice in ticket.displaced)
    assert ticket.inks.spots == ("Pink", "Blue") and "inks CcMmYK is left out" in said and "black_generation" in said


def test_keys_that_can_do_nothing_are_named():
    idle = [Ticket(trap="0.2mm", spot_colours="a.csv", separate_as="flat"), Ticket(separate=2, output_profile="a.icc")]
    assert [{notice.keys[0] for notice in idle_keys(ticket)} for ticket in idle] == [
        {"trap", "spot_colours", "separate_as"},
        {"output_profile"},
    ]


@pytest.mark.parametrize("screen", SCREENS)
def test_every_screen_prints_their_tones(tmp_path, screen):
    source = write(tmp_path / "a.png", np.full((128, 128, 3), (180, 150, 200)))
    keys = {"separate": "Pink=#ff48b0,K=#0078bf", "separate_as": "tones", "screen": screen}
    wanted, found = (Made(source, tmp_path / str(bits), bits=bits, **keys) for bits in (8, 1))
    for ink in ("Pink", "K"):
        tone = wanted.plate(ink).mean()
        assert 40 < tone < 127 and found.plate(ink).mean() == pytest.approx(tone * (screen != "threshold"), abs=10)


def test_they_are_a_composite_s_spots_and_an_epson_s_channels(tmp_path):
    source, inks = write(tmp_path / "a.png", np.full((40, 40, 3), (255, 72, 176))), "Pink=#ff48b0,Blue=#0078bf"
    Made(source, tmp_path, separate=inks, composite=True, bits=8)
    assert tifffile.imread(tmp_path / "a_p0001.tif")[9, 9].tolist() == [0, 0, 0, 0, 0, 255]
    with pytest.raises(TicketError, match="Pink"):
        Ticket(separate=inks, format="epson", model="escp2-l1800")
    assert Ticket(separate=inks, format="epson", model="escp2-l1800", channels="M=Pink,C=Blue").inks.spots == (
        "Pink",
        "Blue",
    )


def test_a_table_s_tone_curve_finds_an_ink_that_is_called_black(tmp_path):
    source, keys = write(tmp_path / "a.png", np.full((9, 9), 128)), {"separate_as": "tones", "bits": 8}
    (tmp_path / "own.csv").write_text("Ink,Input,Output\nBlack,0,0\nBlack,25,50\nBlack,100,100\n")
    (tmp_path / "every.csv").write_text("Input,Output\n0,0\n25,50\n100,100\n")
    plain, own, every = (
        Made(source, tmp_path / str(name), separate="Black=#000", calibration=name and f"{tmp_path / name}.csv", **keys)
        for name in (None, "own", "every")
    )
    assert own.plate("Black").mean() == every.plate("Black").mean() < 0.7 * plain.plate("Black").mean()
    assert not own.warnings
