"""Writing coats and dots into an 8-bit band, in place. `loops.coating` explains the method.

The band is (rows, width, channels) from page row `top` on, and `colours` are the channels that hold no coat.
"""

from collections.abc import Sequence

import numpy as np

from rip_workers.kernels.checks import require_array, require_within
from rip_workers.kernels.jit import Native
from rip_workers.kernels.sizes import Array

_NO_DOTS = np.zeros((0, 0), np.uint8)


def lay_coat(
    band: Array,
    whole: Array,
    choked: Array,
    *,
    place: int,
    colours: Sequence[int],
    thresholds: Array | None,
    amounts: Array,
    top: int,
    palest_shift: int,
    soft_step: int,
) -> None:
    """Fills channel `place` with the `choked` coat, as dots if there are `thresholds`, and through the table `amounts`.

    It stays `whole` where no colour reaches `whole >> palest_shift`, or where the choke leaves some of it and
    takes less than `soft_step`.
    """
    thresholds = _NO_DOTS if thresholds is None else thresholds
    _require_band(band, [place, *colours], top, whole=whole, choked=choked)
    require_array("thresholds", thresholds, np.uint8, (None, None))
    require_array("amounts", amounts, np.uint8, (256,))
    Native("coating.lay_coat")(
        band, place, np.array(colours, np.int64), whole, choked, thresholds, amounts, top, palest_shift, soft_step
    )


def dot_colours(
    band: Array, cover: Array, *, colours: Sequence[int], thresholds: Array, opaque: Array, top: int
) -> None:
    """Turns the colours into dots where `cover` is soft. `opaque[cover, ink]` is the ink within a dot."""
    _require_band(band, colours, top, cover=cover)
    require_array("thresholds", thresholds, np.uint8, (None, None), filled=True)
    require_array("opaque", opaque, np.uint8, (256, 256))
    Native("coating.dot_colours")(band, np.array(colours, np.int64), cover, thresholds, opaque, top)


def _require_band(band: Array, channels: Sequence[int], top: int, **planes: Array) -> None:
    require_array("band", band, np.uint8, (None, None, None), writeable=True)
    require_within("top", top, 0)
    for channel in channels:
        require_within("a channel", channel, 0, band.shape[2] - 1)
    for name, plane in planes.items():
        require_array(name, plane, np.uint8, band.shape[:2])
