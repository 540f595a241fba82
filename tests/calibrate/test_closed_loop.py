"""Target, print, scan, calibrate and print again, on the virtual press."""

import numpy as np
import pytest

from rip_workers.calibrate.targets.write import write_targets
from rip_workers.press.files import kernel_of
from rip_workers.ticket import Ticket
from tests.calibrate import loop
from tests.calibrate.press import Press, read_plate, scan

pytestmark = pytest.mark.slow


def widths_found(result, folder):
    return kernel_of(Ticket(calibration=loop.saved(result, folder / "profile.json")), "K").widths_mm()


@pytest.mark.parametrize("scale", ["visual", "area"])
@pytest.mark.parametrize("screen", ["stochastic", "blue-noise"])
def test_gain_falls_to_two_points_over_the_whole_ramp(tmp_path, scale, screen):
    press = Press(radius=0.85 if scale == "area" else 1)
    write_targets(Ticket(dpi=300, screen=screen), tmp_path)
    wedge = scan(press.target(tmp_path, "wedge"), press.fine_dpi, tmp_path / "scan.png", dpi=200)
    profile = loop.saved(loop.tone_of(wedge, scale=scale), tmp_path / "profile.json")
    before, after = (
        loop.ramp_errors(press.print({"K": loop.plate_of(loop.ramp_amounts(), tmp_path, screen=screen, **keys)}), scale)
        for keys in ({}, {"calibration": profile})
    )
    assert before[len(before) // 2] >= 15
    assert np.abs(after).max() <= 2


def test_a_negative_is_linearised_through_its_contact_print(tmp_path):
    press, keys = Press(radius=0.7), {"negative": True, "mirror": True, "screen": "blue-noise"}

    def contact_print(film):
        return (0.9 - film)[:, ::-1]

    write_targets(Ticket(dpi=300, **keys), tmp_path)
    wedge = scan(contact_print(press.target(tmp_path, "wedge")), press.fine_dpi, tmp_path / "scan.png", dpi=150)
    keys["calibration"] = loop.saved(loop.tone_of(wedge), tmp_path / "profile.json")
    light = contact_print(press.print({"K": loop.plate_of(loop.ramp_amounts(), tmp_path, **keys)}))
    assert np.abs(loop.ramp_errors(light, "visual")).max() <= 2


def test_the_spread_is_found_and_its_inverse_restores_fine_lines(tmp_path):
    press = Press(radius=0.7, blur_mm=(0.3, 0.22))
    write_targets(Ticket(dpi=300), tmp_path)
    result = loop.spread_of(scan(press.target(tmp_path, "dots"), press.fine_dpi, tmp_path / "scan.png", dpi=600))
    assert np.shape(result.profile.spreads["K"].kernel) == (35, 35)
    assert np.sum(result.profile.spreads["K"].kernel) == pytest.approx(1, abs=1e-4)
    assert widths_found(result, tmp_path) == pytest.approx(press.blur_mm, rel=0.05)

    def contrast(method):
        keys = {"calibration": str(tmp_path / "profile.json"), "precompensate": method}
        return loop.line_contrast(press.print({"K": loop.plate_of(loop.lines_amounts(), tmp_path, **keys)}))

    plain = contrast("off")
    assert contrast("high-pass") > 1.3 * plain
    assert contrast("inverse") > 1.8 * plain


def test_the_shape_of_the_dot_is_taken_out_of_the_kernel(tmp_path):
    """Left in, dots as wide as the spread would widen it by a fifth."""
    press = Press(radius=0, blur_mm=(0.25, 0.25))
    write_targets(Ticket(dpi=300), tmp_path, dot_mm=0.25)
    picture = scan(press.target(tmp_path, "dots"), press.fine_dpi, tmp_path / "scan.png", dpi=400)
    assert widths_found(loop.spread_of(picture), tmp_path) == pytest.approx(press.blur_mm, rel=0.05)


def test_the_kernel_keeps_the_plates_axes_in_a_turned_scan_at_uneven_dpi(tmp_path):
    press = Press(dpi=(400, 200), radius=0, blur_mm=(0.2, 0.35))
    write_targets(Ticket(dpi="400x200"), tmp_path)
    picture = scan(press.target(tmp_path, "dots"), press.fine_dpi, tmp_path / "scan.png", dpi=450, angle=97)
    result = loop.spread_of(picture, size=25)
    assert np.shape(result.profile.spreads["K"].kernel) == (25, 25)
    assert widths_found(result, tmp_path) == pytest.approx(press.blur_mm, rel=0.05)


def test_blots_and_missing_dots_are_left_out(tmp_path):
    press = Press(radius=0, blur_mm=(0.25, 0.25))
    write_targets(Ticket(dpi=300), tmp_path, dot_mm=0.17)
    plate = read_plate(tmp_path / "dots_p0001_K.tif")
    field = plate[200:300]  # the first three of 17 rows
    field |= np.roll(field, 2, axis=1) | np.roll(field, 4, axis=1)
    plate[300:345] = False
    result = loop.spread_of(scan(press.print({"K": plate}), press.fine_dpi, tmp_path / "scan.png", dpi=400))
    assert 360 < int(result.summary[0].split()[-2]) <= 12 * 33
    assert widths_found(result, tmp_path) == pytest.approx(press.blur_mm, rel=0.05)
