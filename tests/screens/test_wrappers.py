"""The kernels' wrappers refuse what would send the machine code outside an array."""

import re
from pathlib import Path

import numpy as np
import pytest

import rip_workers
from rip_workers.kernels import mixing
from rip_workers.kernels.coating import dot_colours, lay_coat
from rip_workers.kernels.colours import GRID_ROWS, separate
from rip_workers.kernels.counting import ByteSums
from rip_workers.kernels.enlarging import bicubic_taps, enlarge
from rip_workers.kernels.extremes import extremes
from rip_workers.kernels.packbits import packbits
from rip_workers.kernels.pixels import copied
from rip_workers.kernels.rows import Diffusion, InkThresholds, screen_rows
from rip_workers.kernels.sizes import BLANK_RUN, LEVEL, MIX_PITCH
from rip_workers.kernels.tables import look_up, thin
from rip_workers.kernels.wavefront import InkNoise, Weights, diffuse, skewed_mask
from rip_workers.screens.base import Levels

GRID = (0, 0, 0, 0, 0, 0, 12288, 20480, 4096, 0, 0, 0, 0, 0, 0)
LIGHT = mixing.LightInks((0.3, 0.2, 0.1), (0.4, 0.4, 0.4), (1, 1, 0))


def zeros(*shape, dtype=np.uint8, writeable=True):
    array = np.zeros(shape, dtype)
    array.flags.writeable = writeable
    return array


def thresholds(**changes):
    usual = InkThresholds(zeros(2, 2, dtype=np.uint16), zeros(0, 0, dtype=np.uint16), (0, 0), LEVEL, 0)
    return [usual._replace(**changes)]


def one_tap(right, down):
    return Diffusion(np.array([[(right, down, 4096)]]))


def sums(rows, **arguments):
    ByteSums(**arguments).add(rows)


BAND = {"samples": zeros(3, 10, 1), "levels": Levels(1, 1), "top": 0}
PLANES = {"planes": zeros(7, MIX_PITCH, dtype=np.uint16), "count": 5}
COATED = {"band": zeros(3, 10, 2), "colours": [0], "thresholds": zeros(2, 2), "top": 0}
GOOD = {
    diffuse: BAND
    | {
        "errors": zeros(1, 1, 10 + BLANK_RUN, dtype=np.int16),
        "weights": Weights(GRID),
        "inks": [InkNoise(0, 0, 0, 0)],
        "mask": skewed_mask(zeros(256, 256, dtype=np.uint16)),
    },
    screen_rows: BAND | {"errors": zeros(1, 1, 10, dtype=np.int16), "inks": thresholds(), "diffusion": one_tap(0, 1)},
    skewed_mask: {"thresholds": zeros(256, 256, dtype=np.uint16)},
    mixing.fold_into_black: PLANES,
    mixing.generate_black: PLANES | {"black_range": (0, 1), "levels": (1, 1, 1)},
    mixing.split_light: PLANES | {"light": LIGHT},
    mixing.trade_light_for_full: PLANES | {"light": LIGHT, "limit": 100_000},
    mixing.limit_total: PLANES | {"limit": 100_000},
    look_up: {"samples": zeros(3, 10, 2), "channel": 1, "table": zeros(256)},
    thin: {"plate": zeros(3, 10), "top": 0, "bits": 2, "every": 2},
    packbits: {"rows": zeros(3, 10, writeable=False)},
    separate: {"pixels": zeros(3, 10, 4), "grid": zeros(GRID_ROWS, 4, dtype=np.uint16)},
    enlarge: {
        "source": zeros(4, 10, 1),
        "across": bicubic_taps(10, 0, 10, 64),
        "down": bicubic_taps(4, 0, 4, 8),
        "target": zeros(8, 64, 1),
    },
    copied: {"band": zeros(3, 10, 4), "channels": 5},
    extremes: {"plane": zeros(3, 10), "halves": [2, 1], "least": True},
    lay_coat: COATED
    | {"whole": zeros(3, 10), "choked": zeros(3, 10), "place": 1, "amounts": zeros(256)}
    | {"palest_shift": 4, "soft_step": 0},
    dot_colours: COATED | {"cover": zeros(3, 10), "opaque": zeros(256, 256)},
    sums: {
        "rows": zeros(3, 10),
        "weights": zeros(256, 1, dtype=np.uint32),
        "height": 3,
        "row_bytes": 10,
        "cell_columns": 1,
        "cell_rows": 1,
    },
}
WRONG_BANDS = [
    ("samples", zeros(3, 10, 1, dtype=np.float32), "samples must hold uint8 or uint16, not float32"),
    ("samples", zeros(3, 10, 1, dtype=np.dtype("u2").newbyteorder()), "samples must hold uint8 or uint16"),
    ("samples", zeros(3, 10), "samples must have shape (any, any, 1), not (3, 10)"),
    ("samples", zeros(3, 10, 2), "samples must have shape (any, any, 1), not (3, 10, 2)"),
    ("samples", zeros(3, 0, 1), "the width of samples must be at least 1, not 0"),
    ("samples", zeros(3, 20, 1)[:, ::2], "samples must be C-contiguous"),
    ("samples", [[[0]]], "samples must be an array, not list"),
    ("levels", Levels(1, 3), "levels.bits must be 1, 2, 4 or 8, not 3"),
    ("levels", Levels(4, 2), "levels.steps must be from 1 to 3, not 4"),
    ("errors", zeros(1, 1, 9, dtype=np.int16), "not (1, 1, 9)"),
    ("errors", zeros(1, 1, 10, dtype=np.int32), "errors must hold int16, not int32"),
]
WRONG_PLANES = [
    ("planes", zeros(7, 5, dtype=np.uint16), f"planes must have shape (any, {MIX_PITCH}), not (7, 5)"),
    ("planes", zeros(4, MIX_PITCH, dtype=np.uint16), "the number of planes must be at least 7, not 4"),
    ("planes", zeros(7, MIX_PITCH), "planes must hold uint16, not uint8"),
    ("planes", zeros(7, MIX_PITCH, dtype=np.uint16, writeable=False), "planes must be writeable"),
    ("count", MIX_PITCH + 1, f"count must be from 0 to {MIX_PITCH}, not {MIX_PITCH + 1}"),
]
WRONG = [
    *((wrapper, *case) for wrapper in (diffuse, screen_rows) for case in WRONG_BANDS),
    *((wrapper, *case) for wrapper in GOOD if "planes" in GOOD[wrapper] for case in WRONG_PLANES),
    (diffuse, "errors", zeros(1, 1, 10 + BLANK_RUN, dtype=np.int16, writeable=False), "errors must be writeable"),
    (diffuse, "weights", Weights((*GRID[:-1], 1)), "errors must have shape (1, 2, 26), not (1, 1, 26)"),
    (diffuse, "weights", Weights(GRID[:10]), "weights.grid must have 15 weights"),
    (diffuse, "weights", Weights((*GRID[:-1], 32768)), "weights.grid must be from 0 to 32767, not 32768"),
    (diffuse, "weights", Weights(GRID, tones=zeros(6, 16, dtype=np.int8)), "weights.tones must have shape (17, 16)"),
    (diffuse, "mask", zeros(256, 256, dtype=np.int16), "mask must have shape (384, 320), not (256, 256)"),
    (skewed_mask, "thresholds", zeros(64, 64, dtype=np.uint16), "thresholds must have shape (256, 256)"),
    (screen_rows, "errors", zeros(1, 1, 10, dtype=np.int16, writeable=False), "errors must be writeable"),
    (screen_rows, "inks", thresholds(tile=zeros(2, 2)), "tile must hold uint16, not uint8"),
    (screen_rows, "inks", thresholds(tile=zeros(0, 2, dtype=np.uint16)), "tile must not be empty"),
    (screen_rows, "inks", thresholds(overlay=zeros(2, 0, dtype=np.uint16)), "overlay must not be empty"),
    (screen_rows, "diffusion", one_tap(11, 1), "diffusion.shares must be from -10 to 10, not 11"),
    (screen_rows, "diffusion", one_tap(-11, 1), "diffusion.shares must be from -10 to 10, not -11"),
    (screen_rows, "diffusion", one_tap(0, 3), "diffusion.shares must be from 0 to 2, not 3"),
    (screen_rows, "diffusion", None, "errors must have shape (1, 0, 10), not (1, 1, 10)"),
    (mixing.generate_black, "levels", (1, 1), "levels must have 3 figures, not (1, 1)"),
    (mixing.split_light, "light", LIGHT._replace(ratios=(1,)), "light.ratios must have 3 figures, not (1,)"),
    (mixing.limit_total, "limit", -1, "limit must be at least 0, not -1"),
    (look_up, "channel", 2, "channel must be from 0 to 1, not 2"),
    (look_up, "samples", zeros(3, 10, 2, dtype=np.uint16), "table must have shape (65536,), not (256,)"),
    (look_up, "samples", zeros(3, 10, 2, dtype=np.int8), "samples must hold uint8 or uint16, not int8"),
    (thin, "plate", zeros(3, 10, writeable=False), "plate must be writeable"),
    (thin, "bits", 16, "bits must be 1, 2, 4 or 8, not 16"),
    (thin, "every", 3, "every must be a power of two, not 3"),
    (packbits, "rows", zeros(30), "rows must have shape (any, any), not (30,)"),
    (packbits, "rows", zeros(3, 10, dtype=np.uint16), "rows must hold uint8, not uint16"),
    (separate, "pixels", zeros(3, 10, 2), "the channels of pixels must be from 3 to 4, not 2"),
    (separate, "pixels", zeros(3, 10, 4, dtype=np.uint16), "the channels of pixels must be from 3 to 3, not 4"),
    (separate, "grid", zeros(33**3, 4, dtype=np.uint16), f"grid must have shape ({GRID_ROWS}, 4)"),
    (enlarge, "source", zeros(4, 9, 1), "the largest of across.starts must be from 0 to 5, not 6"),
    (enlarge, "target", zeros(8, 63, 1), "the width of target must be at least 64, not 63"),
    (enlarge, "target", zeros(9, 64, 1), "down.starts must have shape (9,), not (8,)"),
    (enlarge, "target", zeros(8, 64, 2), "target must have shape (any, any, 1), not (8, 64, 2)"),
    (copied, "channels", 3, "channels must be from 4 to 8, not 3"),
    (copied, "band", zeros(3, 10, 4, dtype=np.uint16), "channels must be from 4 to 4, not 5"),
    (extremes, "halves", [1, 2], "halves must not rise"),
    (extremes, "halves", [1, -1], "halves must not rise, be negative"),
    (lay_coat, "place", 2, "a channel must be from 0 to 1, not 2"),
    (lay_coat, "choked", zeros(2, 10), "choked must have shape (3, 10), not (2, 10)"),
    (lay_coat, "top", -1, "top must be at least 0, not -1"),
    (dot_colours, "band", zeros(3, 10, 2, writeable=False), "band must be writeable"),
    (dot_colours, "thresholds", zeros(0, 0), "thresholds must not be empty"),
    (sums, "rows", zeros(3, 11), "rows must have shape (any, 10), not (3, 11)"),
    (sums, "rows", zeros(4, 10), "the number of rows must be from 0 to 3, not 4"),
    (sums, "weights", zeros(16, 1, dtype=np.uint32), "weights must have shape (256, any), not (16, 1)"),
    (sums, "cell_rows", 0, "cell_rows must be at least 1, not 0"),
]


@pytest.mark.parametrize("wrapper", GOOD)
def test_right_arguments_are_taken(wrapper):
    wrapper(**GOOD[wrapper])


@pytest.mark.parametrize(("wrapper", "name", "value", "message"), WRONG)
def test_a_wrong_argument_is_refused_by_name(wrapper, name, value, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        wrapper(**GOOD[wrapper] | {name: value})


def test_only_the_wrappers_call_machine_code():
    package = Path(rip_workers.__file__).parent
    callers = {path.parent for path in package.rglob("*.py") if re.search(r"\bNative\(", path.read_text())}
    assert callers == {package / "kernels"}
