"""What holds for all screens."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rip_workers.ticket
from rip_workers.base.packing import pack
from rip_workers.base.text.files import read_document
from rip_workers.ticket.model import choices
from tests.screens.helpers import black, flat, packed_plates, patchwork, plates, printed, screener_for

SCREENS = [{"screen": name} for name in choices("screen")] + [
    {"screen": "floyd-steinberg", "serpentine": True},
    {"screen": "floyd-steinberg", "random_weights": 100},
]
# Atkinson drops a quarter of the error on purpose, and a threshold has no tones between its levels.
TONE_KEEPERS = [keys for keys in SCREENS if keys["screen"] not in ("atkinson", "threshold")]
DEPTHS = [1, 2, 4, 8]


def over(screens):
    return pytest.mark.parametrize("keys", screens, ids=lambda keys: "-".join(map(str, keys.values())))


@pytest.mark.slow
@over(SCREENS)
@settings(max_examples=12)
@given(
    height=st.integers(1, 150),
    width=st.integers(1, 200),
    band_rows=st.integers(1, 150),
    bits=st.sampled_from(DEPTHS),
    noise=st.sampled_from([0, 35]),
    extra=st.sampled_from([{}, {"inks": "CMYK"}, {"inks": "CcMmYK", "oversampling": 2, "total_ink_limit": 250}]),
)
def test_any_band_height_gives_the_same_rows(keys, height, width, band_rows, bits, noise, extra):
    contone = patchwork(width, height, width, 4 if extra else 1)
    keys = {**keys, **extra, "bits": bits, "noise": noise, "dpi": 300}
    whole, banded = packed_plates(contone, **keys), packed_plates(contone, max(band_rows, height // 12), **keys)
    for ink, values in plates(contone, **keys).items():
        assert np.array_equal(whole[ink], banded[ink])
        assert np.array_equal(whole[ink], pack(values, bits)), "rows are padded with zeros"


@over(SCREENS)
@pytest.mark.parametrize("noise", [0, 20, 100])
def test_white_gets_no_dot_and_solid_no_hole(keys, noise):
    for bits, dtype in itertools.product(DEPTHS, (np.uint8, np.uint16)):
        plane = patchwork(bits, 128, 300, dtype=dtype)[:, :, 0]
        plane[::3, ::2], plane[1::3, ::5] = 0, np.iinfo(dtype).max
        drops = black(plane, bits=bits, noise=noise, **keys)
        assert not drops[plane == 0].any()
        assert (drops[plane == np.iinfo(dtype).max] == 2**bits - 1).all()


@over(TONE_KEEPERS)
@pytest.mark.parametrize(("bits", "noise"), [(1, 0), (1, 60), (2, 0), (4, 0)])
def test_a_flat_tint_keeps_its_tone(keys, bits, noise):
    for tone in (1, 9, 64, 85, 100, 128, 200, 254):
        dots = printed(flat(tone, shape=(512, 512)), bits=bits, noise=noise, **keys)["K"]
        assert 255 * dots.mean() == pytest.approx(tone, abs=1)


@over(SCREENS)
def test_eight_bits_pass_unchanged(keys):
    contone = patchwork(3, 70, 300, 4)
    drops = plates(contone, bits=8, inks="CMYK", noise=50, **keys)
    assert np.array_equal(np.dstack(list(drops.values())), contone)


@over(SCREENS)
@pytest.mark.parametrize("bits", DEPTHS)
def test_prescreened_input_passes_bit_for_bit(keys, bits):
    dots = np.random.default_rng(0).integers(0, 2, (40, 77), np.uint8)
    keys = {**keys, "noise": 100, "gamma": 2, "density": 50, "ink_limit": 40, "oversampling": 2}
    curves = {"*": np.linspace(9000, 30000, 65536).astype(np.uint16)}
    assert np.array_equal(
        black(dots * 255, 7, bits=bits, prescreened=True, curves=curves, **keys), dots * (2**bits - 1)
    )


@over(TONE_KEEPERS)
@pytest.mark.parametrize("tone", [20, 64, 128])
def test_equal_tints_of_two_inks_do_not_land_dot_on_dot(keys, tone):
    drops = plates(flat(*[tone] * 5), inks="CMYK,White", **keys)
    for first, second in itertools.combinations(drops, 2):
        shared = (drops[first] & drops[second]).sum() / drops[first].sum()
        assert shared < tone / 255 + 0.3, (first, second)


@over([keys for keys in SCREENS if keys["screen"] != "threshold"])
def test_equal_offsets_put_dot_on_dot(keys):
    same = {"hybrid": {"randomizer": 0}, "am": {"angle": 45}}.get(keys["screen"], {})
    drops = plates(flat(60, 60, 0, 60), inks="CMYK", screen_offset="0", **{**keys, "random_weights": 0}, **same)
    assert np.array_equal(drops["C"], drops["M"])
    assert np.array_equal(drops["C"], drops["K"])


@over(SCREENS)
def test_noise_follows_seed_and_page(keys):
    tint = flat(120, shape=(64, 64))
    first = black(tint, noise=40, **keys)
    assert np.array_equal(first, black(tint, noise=40, **keys))
    for other in ({"noise": 0}, {"noise": 40, "seed": 1}, {"noise": 40, "page": 2}):
        assert (first != black(tint, **other, **keys)).mean() > 0.02


@over(TONE_KEEPERS)
def test_tones_finer_than_eight_bits_print(keys):
    means = [black(flat(amount, dtype=np.uint16), bits=8, **keys).mean() for amount in (2570, 2634, 2698, 2762)]
    assert means == pytest.approx([10, 10.25, 10.5, 10.75], abs=0.03)


@pytest.mark.parametrize("serpentine", [False, True])
@pytest.mark.parametrize("screen", ["floyd-steinberg", "jarvis"])
def test_error_stays_bounded_where_no_dot_may_answer_it(screen, serpentine):
    contone = flat(85, shape=(4000, 300))
    contone[::7, ::3], contone[3::7, ::5] = 86, 255
    screener = screener_for(contone, screen=screen, serpentine=serpentine, bits=2, noise=100)
    assert np.abs(np.frombuffer(screener.screen(contone, 0, None)[1], "<i2")).max() <= 4096


def test_threads_share_a_screener_and_the_band_is_left_alone():
    contone = patchwork(1, 200, 900, 4)
    contone.flags.writeable = False
    before, screener = contone.copy(), screener_for(contone, inks="CMYK", bits=2)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: screener.screen(contone, 0, None), range(12)))
    assert len({(b"".join(plate.tobytes() for plate in drops.values()), carry) for drops, carry in results}) == 1
    assert np.array_equal(contone, before)


def test_only_diffusion_carries():
    carriers = {name for name in choices("screen") if screener_for(flat(0), screen=name).carries}
    assert carriers == {"stochastic", "refined", "floyd-steinberg", "jarvis", "stucki", "atkinson", "hybrid"}


def test_a_band_or_carry_of_another_page_is_refused():
    screener = screener_for(flat(0))
    with pytest.raises(ValueError, match="does not fit"):
        screener.screen(flat(0, shape=(4, 255)), 0, None)
    with pytest.raises(ValueError, match="reshape"):
        screener.screen(flat(0), 0, b"\0\0")


@pytest.mark.parametrize("name", ["thermal-label", "greyscale-head", "six-ink-photo", "screen-film", "laser"])
def test_presets_print_a_rising_grey_ramp(name):
    keys = read_document(Path(rip_workers.ticket.__file__).parent / "presets" / f"{name}.toml")
    channels = [0, 0, 0] if "inks" in keys else []
    inks = [printed(flat(*channels, tone), **keys) for tone in range(0, 256, 51)]
    darkness = [1 - (1 - ink["K"].mean()) * (1 - np.mean(ink.get("Y", 0))) for ink in inks]
    assert (darkness[0], darkness[-1]) == (0, 1)
    assert np.diff(darkness).min() > 0.1
