"""Noisy measurements, their units, and the keys that shape a job's tones."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from rip_workers import Ticket, TicketError, run
from rip_workers.press.apply import linearising_curve
from rip_workers.press.measurements import parse_measurements
from rip_workers.press.tone import fit_tone
from tests.raster.artwork import encoded, noise
from tests.raster.running import rip
from tests.support.artwork import write_image


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "shape", [lambda x: x, lambda x: 1 - (1 - x) ** 1.7, lambda x: x**0.7, lambda x: 3 * x**2 - 2 * x**3]
)
def test_a_curve_follows_the_machine_and_not_the_noise(shape, seed):
    amounts = np.linspace(0, 100, 81)
    tone = fit_tone(
        amounts, 100 * shape(amounts / 100) + np.random.default_rng(seed).normal(0, 0.8, 81), scale="visual"
    )
    steps = np.diff(linearising_curve(tuple(tone.response))[::257] / 257)
    assert np.abs(tone.response - 100 * shape(np.linspace(0, 1, 201))).max() < 2.6
    assert np.abs(np.diff(steps[40:-60])).max() < 0.25 and steps.max() < 6


def ink_for_half(text, **keys):
    said = []
    (tone,) = parse_measurements(text, "a.csv", warn=said.append, **keys).values()
    return round(linearising_curve(tuple(tone.response))[32768] / 655.35), " ".join(notice.text for notice in said)


def table(heading, inputs, outputs):
    return "\n".join([heading, *(f"{given},{read:.4f}" for given, read in zip(inputs, outputs, strict=True))])


AREAS = np.array([0, 0.5, 0.8, 0.95, 1])  # a quarter of the ink covers half of the paper
LIGHT = 0.9 - 0.88 * AREAS
PERCENT, LEVELS = [0, 25, 50, 75, 100], [0, 64, 128, 191, 255]


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        (table("Input,Output", PERCENT, -np.log10(LIGHT)), {}, "was taken for densities"),
        (table("Input,Output", PERCENT, -np.log10(LIGHT)), {"outputs": "density"}, ""),
        (table("Input,Density", LEVELS, -np.log10(LIGHT)), {}, ""),
        (table("Input,Output (L*)", LEVELS[::-1], 116 * np.cbrt(LIGHT) - 16), {}, ""),
        (table("GRAY,LAB_L", PERCENT, 116 * np.cbrt(LIGHT) - 16), {}, ""),
        (table("Power,Reflectance", [0, 250, 500, 750, 1000], LIGHT), {}, ""),
        (table("Input,Output", LEVELS, 100 * AREAS), {"inputs": "ink", "outputs": "tone"}, ""),
        (table("Input,Output (dot area)", PERCENT, 2 * AREAS), {}, ""),
        (table("Input\uff08\uff05\uff09,Output\uff08D\uff09", PERCENT, -np.log10(LIGHT)), {}, ""),
        (table("Input,Output", [255 - level for level in LEVELS], 100 * AREAS), {}, "255 is the paper"),
    ],
)
def test_each_unit_gives_the_same_curve_and_a_guess_is_told(text, keys, said):
    ink, warnings = ink_for_half(text, scale="area", **keys)
    assert ink == 25 and said in warnings and bool(said) == bool(warnings)


def test_a_job_says_which_end_it_took_for_paper(tmp_path):
    (curve := tmp_path / "a.csv").write_text(table("Input,Output", LEVELS, 90 * LIGHT))
    report = run(write_image(tmp_path / "a.png", [[128]]), tmp_path, Ticket(calibration=str(curve)))
    assert "255 is the paper" in report["warnings"][0] and "head the column Power" in report["warnings"][0]


def test_keys_displace_those_of_the_preset_that_contradict_them():
    assert Ticket(preset="thermal-label", calibration="a.csv").gamma == 1
    assert Ticket(preset="thermal-label", calibration="a.csv", gamma=1.1).gamma == 1.1
    assert Ticket(preset="thermal-label", calibration="a.csv", linearise=False).gamma == 1.3
    laser = Ticket(preset="laser", bits=1, screen="jarvis")
    assert not laser.drop_values and laser.white_point == 10
    assert Ticket(preset="screen-film", bits=2).compression == "packbits"
    assert Ticket(preset="six-ink-photo", inks="K", bits=1).total_ink_limit == 280
    assert Ticket(preset="photo-relief", height="5cm").width is None
    with pytest.raises(TicketError, match="for format zpl"):
        Ticket(preset="zebra-203", inks="CMYK")


def test_the_white_and_black_points_clip_the_ends_and_keep_the_middle():
    ramp = np.arange(256, dtype=np.uint8)[None].repeat(3, 0)
    ink = rip(encoded(255 - ramp, "PNG", dpi=(72, 72)), white_point=10, black_point=90).black[1].astype(int)
    assert (
        not ink[:26].any()
        and (ink[230:] == 255).all()
        and (ink[51:205] == ramp[0, 51:205]).all()
        and np.diff(ink).min() >= 0
    )


@pytest.mark.parametrize("width", ["60mm", "90mm"])
def test_the_laser_burns_no_jpeg_ripple_and_keeps_a_pale_line(width):
    picture = Image.new("L", (600, 400), 255)
    ImageDraw.Draw(picture).ellipse((150, 50, 450, 350), 0)
    ImageDraw.Draw(picture).line((20, 20, 580, 20), 200)
    ink = rip(encoded(picture, "JPEG", quality=70), preset="laser", dpi=254, width=width).black
    y, x = np.indices(ink.shape) * 400 / len(ink)
    assert (
        not ink[(np.hypot(y - 200, x - 300) > 154) & (y > 30)].any()
        and ink[(y < 30) & (abs(x - 300) < 270)].sum() > 20_000
    )


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA"])
def test_a_two_tone_picture_is_enlarged_as_a_one_bit_one_is(mode):
    dithered = Image.fromarray(noise(20, 30) > 127)
    one, eight = (
        rip(encoded(picture, "PNG", dpi=(127, 127)), dpi="254x381").ink
        for picture in (dithered, dithered.convert(mode))
    )
    assert (one == eight).all()
