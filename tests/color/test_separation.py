"""From CMYK to plates. At 8 bits a plate shows its amounts, so these tests read them through the screener."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rip_workers.fields.inkset import LIGHT_OF, PROCESS_SETS
from tests.screens.helpers import black, flat, patchwork, plates, printed, screener_for


def amounts(*tones, **keys):
    """In percent."""
    contone = flat(*(round(tone * 655.35) for tone in tones), shape=(64, 64), dtype=np.uint16)
    return {ink: round(100 * dots.mean(), 1) for ink, dots in printed(contone, bits=8, **keys).items()}


def about(**expected):
    return pytest.approx(expected, abs=0.25)


def darkness(inks, ink):
    """What one filter of a densitometer sees: light and full ink add up, and black overprints them."""
    colour = inks.get(ink, 0) + 0.375 * inks.get(LIGHT_OF[ink], 0)
    return 1 - (1 - colour) * (1 - inks.get("K", 0))


@pytest.mark.slow
@pytest.mark.parametrize("inks", PROCESS_SETS)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"bits": 2, "drop_densities": "typical"},
        {"bits": 2, "drop_densities": "typical", "drop_ranges": "0.3,0.6,1"},
        {"bits": 2, "drop_densities": "typical", "screen": "hybrid"},
        {"screen": "ordered"},
    ],
    ids=str,
)
def test_ramps_rise_without_a_step(inks, keys):
    tones = np.linspace(0, 255, 52).astype(np.uint8)
    ramp = tones.repeat(64)[:, None].repeat(384, axis=1)
    plates_wanted = PROCESS_SETS[inks]
    if {"C", "K"} <= set(plates_wanted):
        keys = {**keys, "black_generation": True}
    for mix in [(1,)] if inks == "K" else [(0, 0, 0, 1), (1, 0, 0, 0), (0, 1, 1, 0)]:
        dots = printed(ramp[:, :, None] * np.array(mix, np.uint8), inks=inks, **keys)
        means = {ink: plate.reshape(len(tones), 64, -1)[:, 16:].mean(axis=(1, 2)) for ink, plate in dots.items()}
        for ink in [ink for ink, share in zip("CMY", mix, strict=False) if share or mix[-1]]:
            assert 255 * darkness(means, ink) == pytest.approx(tones, abs=2)
            assert np.diff(darkness(means, ink)).min() > 0


def test_device_colour_passes_unchanged():
    assert amounts(10, 20, 30, 40, 55, inks="CMYK,Gold") == about(C=10, M=20, Y=30, K=40, Gold=55)


@pytest.mark.parametrize("inks", ["CMYK", "CcMmYK", "CcMmYyK"])
@pytest.mark.parametrize("generate", [False, True])
def test_black_text_stays_on_black(inks, generate):
    drops = plates(flat(0, 0, 0, 255), inks=inks, black_generation=generate, total_ink_limit=200)
    assert drops.pop("K").all()
    assert not any(plate.any() for plate in drops.values())


def test_without_a_black_plate_colour_makes_the_black():
    assert amounts(50, 0, 0, 50, inks="CMY") == about(C=75, M=50, Y=50)


def test_without_colour_plates_black_takes_their_grey():
    assert amounts(100, 0, 0, 50, 20, inks="K,Gold") == about(K=65, Gold=20)


def test_black_starts_at_lower_and_stands_alone_from_upper():
    def grey(tone, **keys):
        return amounts(0, 0, 0, tone, inks="CMYK", **keys)

    assert grey(4.6, black_generation=True) == about(C=4.6, M=4.6, Y=4.6, K=0)
    assert min(grey(25, black_generation=True).values()) > 10
    assert grey(50, black_generation=True) == about(C=0, M=0, Y=0, K=50)
    assert grey(30, black_lower=0.3) == about(C=30, M=30, Y=30, K=0)
    assert grey(25, black_upper=0.25) == about(C=0, M=0, Y=0, K=25)
    assert amounts(80, 60, 60, 0, inks="CMYK", black_generation=True) == about(C=50, M=0, Y=0, K=60)


def test_black_levels_balance_the_grey():
    assert amounts(0, 0, 0, 20, inks="CMYK", black_lower=0.3, black_levels="1.5,1,0.5") == about(C=30, M=20, Y=10, K=0)


def test_light_ink_prints_pale_tones_by_its_ratio():
    assert amounts(15, 15, 15, 0, inks="CcMmYK") == about(C=0, M=0, Y=15, K=0, LC=40, LM=40)
    assert amounts(15, 15, 0, 0, inks="CcMmYK", light_ratio="LC=0.3,M=0.5") == about(C=0, M=0, Y=0, K=0, LC=50, LM=30)
    assert amounts(100, 0, 0, 0, inks="CcMmYK") == about(C=100, M=0, Y=0, K=0, LC=0, LM=0)


def test_darker_surroundings_bring_in_full_ink_sooner():
    def full_cyan(*others, **keys):
        return amounts(35, *others, inks="CcMmYK", **keys)["C"]

    assert 0 == full_cyan(0, 0, 0, ink_darkness=0) < full_cyan(0, 0, 0) < full_cyan(0, 100, 0) < full_cyan(100, 0, 0)
    assert full_cyan(0, 100, 0, ink_darkness="Y=0.9") > full_cyan(100, 0, 0)
    assert full_cyan(0, 0, 100) == pytest.approx(35, abs=0.2)


def test_density_scales_and_a_limit_caps():
    assert amounts(40, 40, 100, 100, inks="CMYK", density="50;M=150") == about(C=20, M=60, Y=50, K=50)
    assert amounts(40, 90, 100, 100, inks="CMYK", ink_limit="70;K=100") == about(C=40, M=70, Y=70, K=100)


@pytest.mark.parametrize("keys", [{"ink_limit": "LC=50"}, {"total_ink_limit": 60}])
def test_limits_trade_light_ink_for_full_and_keep_the_colour(keys):
    inks = amounts(35, 0, 0, 0, inks="CcMmYK", **keys)
    assert inks["LC"] <= 50
    assert inks["C"] + 0.375 * inks["LC"] == pytest.approx(35, abs=0.2)


@given(
    inks=st.sampled_from(["CMY", "CMYK", "CcMmYyK", "CMYK,White"]), limit=st.integers(30, 350), seed=st.integers(0, 99)
)
def test_the_total_limit_holds_in_every_pixel(inks, limit, seed):
    contone = patchwork(seed, 40, 50, 5 if "White" in inks else 4)
    curves = {"*": (np.linspace(0, 1, 65536) ** 0.5 * 65535).astype(np.uint16)}
    drops = plates(contone, inks=inks, bits=8, screen="threshold", threshold=100, total_ink_limit=limit, curves=curves)
    assert sum(plate.astype(int) for plate in drops.values()).max() <= limit * 2.55


def test_the_total_limit_spares_black_and_what_is_under_it():
    assert amounts(100, 80, 60, 100, inks="CMYK", total_ink_limit=220) == about(C=50, M=40, Y=30, K=100)
    assert amounts(70, 50, 60, 30, inks="CMYK", total_ink_limit=220) == about(C=70, M=50, Y=60, K=30)
    assert sum(
        dots.mean() for dots in printed(flat(255, 255, 255, 255), inks="CMYK", total_ink_limit=280).values()
    ) == pytest.approx(2.8, abs=0.01)


@pytest.mark.parametrize("inks", ["CMYK", "CcMmYK"])
def test_gamma_lightens_midtones_only(inks):
    assert [amounts(0, 0, 0, tone, inks=inks, gamma=2)["K"] for tone in (0, 75, 100)] == [0, 50, 100]


def test_curves_go_to_their_plates_and_leave_paper_bare():
    half, raised = np.arange(65536, dtype=np.uint16) // 2, np.linspace(13107, 65535, 65536).astype(np.uint16)
    assert amounts(50, 50, 0, 50, inks="CMYK", curves={"C": half, "*": raised}) == about(C=25, M=60, Y=0, K=60)
    assert amounts(15, 15, 0, 0, inks="CcMmYK", curves={"LC": half}) == about(C=0, M=0, Y=0, K=0, LC=20, LM=40)


def test_a_flat_curve_causes_no_banding():
    ramp = np.arange(256, dtype=np.uint8).repeat(128)[:, None].repeat(512, axis=1)
    dots = black(ramp, curves={"K": np.arange(65536, dtype=np.uint16) // 4}).reshape(256, 128, -1)
    assert np.diff(255 * dots[:, 32:].mean(axis=(1, 2))) == pytest.approx(np.full(255, 0.25), abs=0.2)


def test_colours():
    screener = screener_for(flat(0), inks="CcMmYK,Gold", light_ratio=0.5)
    assert [screener.colour(ink) for ink in ("K", "C", "LC")] == [(0, 0, 0), (0, 174, 239), (128, 214, 247)]
