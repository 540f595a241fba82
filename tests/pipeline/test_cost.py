"""What a job costs, against sums worked out by hand."""

import numpy as np
import pytest

from rip_workers import Ticket, TicketError
from tests.layout.helpers import Made, write


def solid(path, width, height):
    return write(path, np.zeros((10 * height, 10 * width)))


@pytest.mark.parametrize(
    ("keys", "medium"),
    [
        ({"roll": "100mm", "medium_price": 30}, 30 * 0.02),
        ({"roll": "100mm", "medium_price": "500 per m²"}, 500 * 0.1 * 0.02),
        ({"sheet": "60x30mm", "medium_price": "0.25"}, 2 * 0.25),
        ({"medium_price": "0.03/label"}, 2 * 0.03),
    ],
)
def test_the_medium_and_the_ink_of_two_copies(tmp_path, keys, medium):
    made = Made(
        solid(tmp_path / "a.png", 40, 20),
        tmp_path / "out",
        copies=2,
        drop_volumes=20,
        ink_price=1000,
        turn_pieces=False,
        **keys,
    )
    millilitres = 2 * 400 * 200 * 20 / 1e9
    assert made.report["usage"]["pieces"] == 2 and made.report["usage"]["millilitres"] == pytest.approx(millilitres)
    assert [made.report["cost"][name] for name in ("medium", "ink", "total", "ink_is_estimated")] == pytest.approx(
        [medium, millilitres, medium + millilitres, False]
    )


def test_orders_share_the_waste_by_area_and_the_ink_by_tone(tmp_path):
    solid(tmp_path / "in/A1/a.png", 20, 20)
    write(tmp_path / "in/A2/a.png", np.full((200, 600), 191))
    cost = Made(
        tmp_path / "in", tmp_path / "out", gang=True, roll="100mm", medium_price=100, ink_price="K=100000"
    ).report["cost"]
    assert (cost["medium"], cost["waste"], cost["ink_is_estimated"]) == (2, 0.4, True)
    assert [(each["order"], each["medium"], each["waste"]) for each in cost["orders"]] == [
        ("A1", 0.5, 0.1),
        ("A2", 1.5, 0.3),
    ]
    assert [each["ink"] for each in cost["orders"]] == pytest.approx([0.4, 0.3], rel=0.03)


@pytest.mark.parametrize(
    "keys",
    [
        {"medium_price": "2/yard"},
        {"medium_price": -1},
        {"medium_price": "$2"},
        {"ink_price": "nan"},
        {"only": "0", "roll": "1m"},
    ],
)
def test_wrong_values_are_refused_by_their_key(keys):
    with pytest.raises(TicketError) as refusal:
        Ticket(**keys)
    assert list(refusal.value.fields) == list(keys)[:1]
