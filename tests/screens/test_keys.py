"""The screen and ink keys as people write them."""

import pytest

from rip_workers.base.errors import TicketError
from rip_workers.fields.inkset import InkSet
from rip_workers.ticket.model import Ticket


@pytest.mark.parametrize(
    ("text", "process", "spots", "all_spots"),
    [
        ("k", "K", (), False),
        ("CcMmYyK", "C M Y K LC LM LY", (), False),
        ("CcMmYy", "C M Y LC LM LY", (), False),
        (" cmyk , PANTONE 185 C,all", "C M Y K", ("PANTONE 185 C",), True),
        ('CMY,"Gold, matt"', "C M Y", ("Gold, matt",), False),
        (["K", 'Say "white"'], "K", ('Say "white"',), False),
    ],
)
def test_ink_sets(text, process, spots, all_spots):
    ticket = Ticket(inks=text)
    assert ticket.inks == InkSet(tuple(process.split()), spots, all_spots)
    assert Ticket(**ticket.as_json()) == ticket


@pytest.mark.parametrize(
    "value", ["80;K=100", "K=100; 80", "80 %, k = 100%", "80,80,80,100", [80, 80, 80, 100], {"*": 80, "K": "100"}]
)
def test_a_number_for_each_ink(value):
    ticket = Ticket(inks="CMYK", ink_limit=value)
    assert [ticket.ink_limit.number(ink, 0) for ink in "CMYK"] == [80, 80, 80, 100]
    assert Ticket(**ticket.as_json()) == ticket


@pytest.mark.parametrize(
    "value", ["0,0.5,0.83,1", "0.5 0.83 1", "typical", [0, 50, 83, 100], "K=0,.5,.83,1", {"k": "Typical"}]
)
def test_a_list_for_each_ink(value):
    ticket = Ticket(bits=2, drop_densities=value)
    assert ticket.drops("K").densities == (0, 0.5, 0.83, 1)
    assert Ticket(**ticket.as_json()) == ticket


def test_spots_with_awkward_names_take_values():
    ticket = Ticket(inks='CMYK,"a=b;c"', density='"A=B;C"=40')
    assert Ticket(**ticket.as_json()).density.number("a=b;c", 100) == 40


@pytest.mark.parametrize(
    ("key", "keys"),
    [
        ("serpentine", {"serpentine": True}),
        ("random_weights", {"screen": "ordered", "random_weights": 10}),
        ("threshold", {"threshold": 50}),
        ("matrix", {"screen": "blue-noise", "matrix": "bayer8"}),
        ("matrix", {"screen": "ordered", "matrix": "bayer8", "threshold_image": "mask.png"}),
        ("threshold_image", {"threshold_image": "mask.png"}),
        ("drop_matrix", {"screen": "ordered", "drop_matrix": "magic5"}),
        ("drop_matrix", {"screen": "ordered", "bits": 2, "matrix": "magic5", "drop_matrix": "magic5"}),
        ("drop_ranges", {"screen": "threshold", "bits": 2, "drop_ranges": "0.2,0.5,1"}),
        ("ink_spread", {"ink_spread": 14}),
        ("randomizer", {"screen": "floyd-steinberg", "randomizer": 0}),
        ("screen_offset", {"screen": "threshold", "screen_offset": 3}),
        ("screen_offset", {"screen_offset": "1,2,3"}),
        ("lpi", {"lpi": 50}),
        ("lpi", {"screen": "am", "dpi": "600x200", "lpi": 133}),
        ("lpi", {"screen": "am", "lpi": 1}),
        ("angle", {"angle": 45}),
        ("angle", {"screen": "am", "angle": "22,5"}),
        ("angle", {"screen": "am", "angle": "C=15"}),
        ("dot_shape", {"dot_shape": "round"}),
        ("inks", {"inks": "RGB"}),
        ("inks", {"inks": "CMYK,Cyan"}),
        ("inks", {"inks": "CMYK,Gold,gold"}),
        ("inks", {"inks": 'CMYK,"Gold'}),
        ("black_lower", {"black_lower": 0.1}),
        ("black_lower", {"inks": "CMYK", "black_lower": 0.6}),
        ("black_levels", {"inks": "CMYK", "black_levels": "K=1"}),
        ("colour_under_black", {"inks": "CMY", "colour_under_black": False}),
        ("light_ratio", {"inks": "CMYK", "light_ratio": 0.3}),
        ("light_ratio", {"inks": "CcMmYK", "light_ratio": "Y=0.3"}),
        ("ink_limit", {"ink_limit": 120}),
        ("ink_limit", {"ink_limit": "K=80,K=70"}),
        ("ink_limit", {"ink_limit": True}),
        ("density", {"inks": "CMYK", "density": "Varnish=50"}),
        ("drop_densities", {"drop_densities": "typical"}),
        ("drop_densities", {"bits": 2, "drop_densities": "0,0.8,0.5,1"}),
        ("drop_densities", {"drop_densities": "0"}),
        ("drop_values", {"bits": 4, "drop_values": "0,5,16"}),
        ("drop_values", {"bits": 8, "drop_values": "0,5,9", "drop_densities": "typical"}),
        ("drop_ranges", {"bits": 2, "drop_ranges": "0.5,0.6,1"}),
        ("drop_volumes", {"bits": 2, "drop_volumes": "6,12"}),
    ],
)
def test_what_cannot_be_honoured_is_refused(key, keys):
    with pytest.raises(TicketError) as caught:
        Ticket(**keys)
    assert list(caught.value.fields) == [key]
