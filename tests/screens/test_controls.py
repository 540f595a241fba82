"""Each screen's own keys have the effect that the manual gives them."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from rip_workers.base.errors import TicketError
from rip_workers.screens import filters
from rip_workers.screens.kinds import diffusion
from rip_workers.screens.matrices import blue_noise, named_matrix
from rip_workers.ticket.model import choices
from tests.screens.helpers import black, flat, plates, printed, screener_for
from tools import scoring

RAMP = np.arange(256, dtype=np.uint8)[None]


@pytest.mark.parametrize(("threshold", "first"), [(None, 128), (25, 64), (0, 1), (100, 255)])
def test_threshold_cuts_where_it_is_told(threshold, first):
    assert np.array_equal(black(RAMP, screen="threshold", threshold=threshold), first <= RAMP)


def test_threshold_takes_the_nearest_level():
    assert np.array_equal(black(RAMP, screen="threshold", bits=2), np.rint(RAMP / 85))


def test_the_two_by_two_matrix_fills_diagonals_first():
    tiles = [black(flat(tone, shape=(2, 2)), screen="ordered", matrix="bayer2").tolist() for tone in (64, 128, 191)]
    assert tiles == [[[1, 0], [0, 0]], [[1, 0], [0, 1]], [[1, 1], [0, 1]]]


@pytest.mark.parametrize(("name", "side"), [("bayer128", 128), ("magic3", 81), ("magic5", 125), ("blue-noise", 256)])
def test_matrices_hold_every_threshold_once(name, side):
    tile = named_matrix(name).tile
    assert tile.shape == (side, side)
    assert len(np.unique(tile)) == side * side


@pytest.mark.parametrize("name", ["magic3", "magic5"])
def test_magic_matrices_weigh_every_row_and_column_alike(name):
    tile = named_matrix(name).tile
    assert np.ptp([tile.mean(axis=0), tile.mean(axis=1)]) < 1


@pytest.mark.parametrize("name", choices("matrix")[3:])
@pytest.mark.parametrize("screen", ["ordered", "hybrid"])
def test_whether_and_what_together_keep_the_tone(screen, name):
    for tone in (20, 70, 150, 230):
        keys = {"screen": screen, "matrix": name, "bits": 2, "drop_ranges": "0.15,0.4,1"}
        assert 255 * printed(flat(tone, shape=(512, 512)), **keys)["K"].mean() == pytest.approx(tone, abs=1)


def test_shearing_and_combining_weaken_the_strongest_pattern():
    def peak(name):
        return scoring.spectrum(black(flat(100), screen="ordered", matrix=name)).max()

    assert peak("sheared") < 0.8 * peak("bayer128")
    assert peak("combined") < 0.9 * peak("magic3")


def test_the_drop_matrix_changes_what_prints_but_not_where():
    keys = {"screen": "ordered", "bits": 2, "drop_ranges": "0.15,0.4,1"}
    first, second = (black(flat(70), drop_matrix=name, **keys) for name in ("magic5", "blue-noise"))
    assert np.array_equal(first > 0, second > 0)
    assert (first != second).mean() > 0.1


@pytest.mark.parametrize("screen", ["ordered", "hybrid"])
@pytest.mark.parametrize("bits", [1, 2])
def test_matrix_screens_print_light_or_full_ink_never_both(screen, bits):
    drops = plates(flat(150, 0, 0, 0), screen=screen, bits=bits, inks="CcMmYK")
    assert min((drops[ink] > 0).mean() for ink in ("C", "LC")) > 0.3
    assert not ((drops["C"] > 0) & (drops["LC"] > 0)).any()


@pytest.mark.parametrize("tone", [2, 30, 128, 240])
def test_the_blue_noise_mask_is_smoother_than_chance_and_has_no_direction(tone):
    tint, dots = flat(tone)[:, :, 0], black(flat(tone), screen="blue-noise")
    chance = np.random.default_rng(0).permutation(blue_noise().ravel()).reshape(256, 256) < tone * 257
    assert scoring.seen_error_db(tint, dots, (6,)) < scoring.seen_error_db(tint, chance, (6,)) - 8
    assert scoring.anisotropy_db(dots) < -10


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_threshold_image_is_tiled_and_ranked(tmp_path, dtype):
    path = tmp_path / "mask.png"
    greys = np.array([[10, 200, 30], [90, 20, 250]], dtype) * (np.iinfo(dtype).max // 255)
    for mask in (greys, greys[::-1].copy()):  # the second has the first one's name
        Image.fromarray(mask).save(path)
        dots = black(flat(128, shape=(4, 9)), screen="blue-noise", threshold_image=str(path))
        assert np.array_equal(dots, np.tile(mask <= np.sort(mask, axis=None)[2], (2, 3)))


def test_unusable_threshold_images_are_refused(tmp_path):
    Image.new("L", (4, 4), 9).save(tmp_path / "flat.png")
    Image.new("1", (5000, 1)).save(tmp_path / "wide.png")
    (tmp_path / "text.png").write_text("no picture")
    for name, reason in (
        ("flat", "flat grey"),
        ("wide", "at most"),
        ("text", "not a readable"),
        ("lost", "cannot be read"),
    ):
        with pytest.raises(TicketError, match=f"{name}.png .*{reason}"):
            black(flat(1), screen="blue-noise", threshold_image=str(tmp_path / f"{name}.png"))


def test_random_weights_break_up_patterns():
    def pattern(**keys):
        return scoring.anisotropy_db(black(flat(85), screen="floyd-steinberg", serpentine=True, **keys))

    assert pattern(random_weights=100) < pattern(random_weights=30) < pattern()


def test_atkinson_clears_highlights_and_fills_shadows():
    assert not black(flat(20), screen="atkinson").any()
    assert black(flat(235), screen="atkinson").all()


def test_a_low_randomizer_starts_pale_tints_sooner():
    def onset(**keys):
        return scoring.onset_rows(lambda amounts: black(amounts, screen="hybrid", **keys))

    assert onset(randomizer=0) < 4 < 30 < onset() < onset(randomizer=8)


def test_ink_spread_sets_how_far_error_travels():
    def reach(tone, **keys):
        page = flat(0, shape=(1, 41))
        page[0, 40] = tone
        screener = screener_for(page, screen="hybrid", randomizer=16, **keys)
        return 40 - np.flatnonzero(np.frombuffer(screener.screen(page, 0, None)[1], "<i2"))[0]

    assert [reach(1, ink_spread=spread) for spread in (10, 13, None, 19)] == [10, 7, 3, 0]
    assert reach(100) == 1
    assert reach(1, ink_spread=19, oversampling=8) == 0 < reach(1, ink_spread=18, oversampling=8)


def test_spread_does_better_widest_in_highlights_than_in_shadows(monkeypatch):
    def grain():
        tints = [scoring.tint(tone) for tone in (1, 2, 3)]
        pairs = [(scoring.settled(tint), scoring.settled(black(tint, screen="hybrid"))) for tint in tints]
        return np.mean([scoring.seen_error_db(*pair, (6,)) for pair in pairs])

    ours = grain()
    monkeypatch.setattr(diffusion, "hybrid_filters", lambda *keys: filters.hybrid_filters(*keys)[::-1])
    assert ours < grain() - 0.5


def strongest_wave(dots, dpi):
    """The ruling and the angle, from 0 to 90 degrees, of the highest peak in the spectrum."""
    power = np.abs(np.fft.fft2(dots - dots.mean()))
    row, column = np.unravel_index(power.argmax(), power.shape)
    across, up = np.fft.fftfreq(dots.shape[1])[column] * dpi[0], -np.fft.fftfreq(dots.shape[0])[row] * dpi[1]
    return np.hypot(across, up), np.degrees(np.arctan2(up, across)) % 90


@pytest.mark.parametrize(
    ("dpi", "lpi", "angle"),
    [((600, 600), 60, 15), ((1200, 600), 55, 22.5), ((360, 1440), 45, 45), ((600, 600), 85, -15)],
)
def test_am_has_its_ruling_and_angle_on_paper(dpi, lpi, angle):
    dots = black(flat(100, shape=(dpi[1] * 2, dpi[0] * 2)), screen="am", dpi=list(dpi), lpi=lpi, angle=angle)
    assert strongest_wave(dots, dpi) == pytest.approx((lpi, angle % 90), abs=0.5)


def test_am_gives_each_ink_its_angle():
    drops = plates(flat(*[100] * 4, shape=(900, 900)), screen="am", inks="CMYK", angle="Y=30")
    assert [strongest_wave(dots, (600, 600))[1] for dots in drops.values()] == pytest.approx([15, 75, 30, 45], abs=1)


def test_am_dots_are_round_at_asymmetric_dpi():
    dots = black(flat(50, shape=(300, 600)), screen="am", dpi="1200x600", lpi=20, dot_shape="round")
    sizes = [
        (rows.stop - rows.start, columns.stop - columns.start)
        for rows, columns in ndimage.find_objects(ndimage.label(dots)[0])
    ]
    assert np.median(sizes, axis=0) == pytest.approx((15, 30), abs=1)


@pytest.mark.parametrize("angle", [0, 45, 15])
def test_am_holds_all_tones_without_a_beat(angle):
    for tone in range(1, 255, 11):
        dots = black(flat(tone, shape=(600, 600)), screen="am", lpi=60, angle=angle)
        assert 255 * dots.mean() == pytest.approx(tone, abs=0.5)
        assert 255 * ndimage.gaussian_filter(dots.astype(np.float32), 12)[50:-50, 50:-50].std() < 1


def test_dot_shapes():
    def cell(shape, tone):
        return black(flat(tone, shape=(40, 40)), screen="am", lpi=15, angle=0, dot_shape=shape)

    def box(dots):
        return int(dots.any(axis=1).sum()), int(dots.any(axis=0).sum())

    assert box(cell("round", 64)) == pytest.approx((23, 23), abs=1)
    assert box(cell("square", 64)) == pytest.approx((20, 20), abs=1)
    assert box(cell("diamond", 64)) == pytest.approx((28, 28), abs=1)
    assert box(cell("line", 64)) == pytest.approx((10, 40), abs=1)
    assert box(cell("ellipse", 64))[1] > box(cell("ellipse", 64))[0] + 3
    assert (np.roll(cell("euclidean", 60), (20, 20), (0, 1)) == cell("euclidean", 195)).mean() < 0.02
