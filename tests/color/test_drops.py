"""Drop sizes, the machine's own values, and the drops that are left out."""

import numpy as np
import pytest

from rip_workers.ticket.model import choices
from tests.screens.helpers import black, flat, plates, printed, screener_for

POWERS = [0, 40, 90, 160, 200]


def shares(values):
    return {
        int(value): count / values.size for value, count in zip(*np.unique(values, return_counts=True), strict=True)
    }


@pytest.mark.parametrize("screen", [name for name in choices("screen") if name not in ("threshold", "atkinson")])
def test_uneven_powers_mix_the_two_neighbours(screen):
    drops = black(flat(102, shape=(500, 500)), screen=screen, bits=8, drop_values=POWERS)  # 40% of 200 is 80
    assert shares(drops) == pytest.approx({40: 0.2, 90: 0.8}, abs=0.005)


def test_paper_solid_and_prescreened_dots_take_the_end_values():
    ends = np.array([[0, 255]], np.uint8)
    for prescreened in (False, True):
        assert black(ends, bits=8, drop_values=POWERS[1:], prescreened=prescreened).tolist() == [[0, 200]]


def test_values_need_not_rise_with_their_densities():
    keys = {"bits": 2, "drop_values": "0,2,3,1", "drop_densities": "0,0.2,0.6,1"}
    assert black(np.array([[0, 51, 153, 255, 51]], np.uint8), **keys).tolist() == [[0, 2, 3, 1, 2]]
    assert screener_for(flat(0), **keys).densities("K").tolist() == [0, 1, 0.2, 0.6]


def test_each_ink_has_its_own_drops():
    drops = plates(flat(102, 102, 102, 102), inks="CMYK", bits=2, drop_densities="C=0.4,0.7,1;M=0.8,1")
    assert shares(drops["C"]) == {1: 1}
    assert shares(drops["M"]) == pytest.approx({0: 0.5, 1: 0.5}, abs=0.005)
    assert shares(drops["K"]) == pytest.approx({1: 0.8, 2: 0.2}, abs=0.005)


@pytest.mark.parametrize("screen", ["stochastic", "blue-noise", "hybrid"])
def test_ranges_bring_in_the_next_size_before_the_page_is_full(screen):
    def sizes(tone):
        return shares(black(flat(tone), screen=screen, bits=2, drop_densities="0.4,0.8,1", drop_ranges="0.2,0.4,1"))

    assert sizes(51) == pytest.approx({0: 0.5, 1: 0.5}, abs=0.01)
    assert sizes(76) == pytest.approx({0: 0.5, 1: 0.255, 2: 0.245}, abs=0.01)
    assert sizes(255) == {3: 1}


def test_millilitres():
    screener = screener_for(flat(0), inks="CMYK", bits=4, drop_values="K=3,9", drop_volumes="K=6,20")
    counts = [10**9, 0, 0, 2 * 10**6, 0, 0, 0, 0, 0, 10**6, *[0] * 6]
    assert screener.millilitres("K", counts) == pytest.approx(0.032)
    assert screener.millilitres("C", counts) is None


@pytest.mark.parametrize("bits", [1, 2])
def test_no_colour_under_black_removes_only_hidden_drops(bits):
    contone, keys = flat(120, 60, 200, 210, 255), {"inks": "CcMmYK,Varnish", "bits": bits}
    kept, saved = plates(contone, **keys), plates(contone, colour_under_black=False, **keys)
    hidden = kept["K"] == 2**bits - 1
    assert 0.3 < hidden.mean() < 0.9
    for ink in kept:
        assert np.array_equal(saved[ink], kept[ink] if ink in ("K", "Varnish") else kept[ink] * ~hidden)


@pytest.mark.parametrize("every", [2, 4, 8])
@pytest.mark.parametrize("bits", [1, 2])
def test_oversampling_prints_one_drop_in_so_many(every, bits):
    for tone in (30, 128, 255):
        keys = {"screen": "floyd-steinberg", "bits": bits}
        full, thinned = printed(flat(tone), **keys)["K"], printed(flat(tone), oversampling=every, **keys)["K"]
        assert thinned.mean() == pytest.approx(full.mean() / every, rel=0.02)
        assert np.array_equal(thinned[thinned > 0], full[thinned > 0])


def test_an_oversampled_solid_is_a_chequerboard():
    assert black(flat(255, shape=(2, 4)), oversampling=2).tolist() == [[1, 0, 1, 0], [0, 1, 0, 1]]
