"""The steps of a calibration, as the tests and the manual's pictures take them."""

import numpy as np
from PIL import Image

from rip_workers.base.limits import Limits
from rip_workers.calibrate.measure import measure_spread, measure_tone
from rip_workers.pipeline.local.runner import run
from rip_workers.ticket import Ticket
from tests.calibrate.press import encode, read_plate

RAMP = np.arange(0, 256, 5)
_PATCH = 64


def tone_of(path, ticket=None, warnings=None, **options):
    return _measured(measure_tone, path, ticket, warnings, options)


def spread_of(path, ticket=None, warnings=None, **options):
    return _measured(measure_spread, path, ticket, warnings, options)


def _measured(measure, path, ticket, warnings, options):
    heard = [] if warnings is None else warnings
    result = measure(path, ticket or Ticket(), limits=Limits(), warn=heard.append, **options)
    assert warnings is not None or not heard, heard
    return result


def saved(result, path):
    path.write_text(result.profile.text())
    return str(path)


def run_amounts(amounts, folder, **keys):
    """Run a job on 8-bit ink amounts, one to a dot."""
    ticket = Ticket(**{"dpi": 300, "preview": False, **keys})
    Image.fromarray(255 - np.asarray(amounts, np.uint8)).save(folder / "art.png", dpi=tuple(ticket.dpi))
    return run(folder / "art.png", folder, ticket)


def plate_of(amounts, folder, **keys):
    run_amounts(amounts, folder, **keys)
    return read_plate(folder / "art_p0001_K.tif")


def ramp_amounts():
    return np.tile(RAMP.repeat(_PATCH), (2 * _PATCH, 1))


def patch_means(picture):
    patches = picture.reshape(len(picture), len(RAMP), -1)
    margin = patches.shape[2] // 8
    return patches[margin:-margin, :, margin:-margin].mean(axis=(0, 2))


def ramp_errors(light, scale):
    """By how many points each step of a printed ramp is too dark."""
    means = patch_means(light)
    values = encode(means / means[0]) if scale == "visual" else means
    return 100 * ((values[0] - values) / (values[0] - values[-1]) - RAMP / 255)


def lines_amounts(period=6):
    return np.tile(np.where(np.arange(40 * period) % period < period // 2, 150, 90), (240, 1))


def line_contrast(light):
    """Michelson's contrast of the mean line."""
    profile = light.mean(axis=(0, 2)).reshape(40, -1)[4:-4].mean(axis=0)
    return np.ptp(profile) / (profile.max() + profile.min())
