"""Writes coats into their channels of some rows, and turns soft transparency into dots."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rip_workers.base.units import Resolution
from rip_workers.color.white import PALEST_SHIFT, is_bare, unblended
from rip_workers.kernels.coating import dot_colours, lay_coat
from rip_workers.screens.kinds.am import am_matrix

_DOT_ANGLE = 22.5
_DOT_RANGE = (0.04, 0.96)  # paler opacity would make dots too small to hold, and darker would leave pinholes
_SOFT_STEP = 8  # an edge is soft if its opacity changes by less than one part in so many over the choke
_FEWEST_COMPILED = 1 << 19  # dots on the page
_BYTES = np.arange(256, dtype=np.uint8)


class Layer(NamedTuple):
    """Some rows of one coat."""

    place: int  # its channel
    whole: np.ndarray
    choked: np.ndarray  # nowhere more than `whole`
    amount: float  # in percent


def dot_tile(dpi: Resolution, lpi: float) -> np.ndarray:
    """Returns the tile of thresholds, from 0 to 1, above which soft opacity prints."""
    return (am_matrix(dpi, lpi, _DOT_ANGLE, "round", False).tile / np.float32(65536)).clip(*_DOT_RANGE)


class Painter:
    """Paints a page of so many `dots`, whose channels `colours` hold no coat. A `dot_tile` makes dots of soft tones."""

    def __init__(self, colours: list[int], tile: np.ndarray | None, *, dots: int) -> None:
        self._colours, self._tile, self._is_large = colours, tile, dots >= _FEWEST_COMPILED

    def paint(self, rows: np.ndarray, cover: np.ndarray, layers: Sequence[Layer], top: int) -> None:
        """Changes these rows, which start at row `top` of the page and have the opacity `cover`, in place."""
        is_compiled = rows.dtype == np.uint8 and self._is_large and rows.flags.c_contiguous
        (self.paint_by_kernels if is_compiled else self.paint_plainly)(rows, cover, layers, top)

    def paint_plainly(self, rows: np.ndarray, cover: np.ndarray, layers: Sequence[Layer], top: int) -> None:
        planes = [self._plane(rows, layer) for layer in layers]
        if self._tile is not None:
            soft, prints = _dots(cover, self._tile, top)
            rows[soft] = unblended(rows[soft], cover[soft]) * prints[:, None]
        for layer, plane in zip(layers, planes, strict=True):
            if self._tile is not None:
                soft, prints = _dots(plane, self._tile, top)
                plane[soft] = prints * np.iinfo(rows.dtype).max
            rows[..., layer.place] = _scaled(plane, layer.amount)

    def paint_by_kernels(self, rows: np.ndarray, cover: np.ndarray, layers: Sequence[Layer], top: int) -> None:
        """Does the same for 8 bits. What the plain way works out in floating point is in tables that it has made."""
        colours, thresholds = self._colours, self._thresholds
        for layer in layers:
            lay_coat(
                rows,
                np.ascontiguousarray(layer.whole),
                np.ascontiguousarray(layer.choked),
                place=layer.place,
                colours=colours,
                thresholds=thresholds,
                amounts=_scaled(_BYTES, layer.amount).astype(np.uint8),
                top=top,
                palest_shift=PALEST_SHIFT,
                soft_step=0 if thresholds is None else 255 // _SOFT_STEP,
            )
        if thresholds is not None:
            cover = np.ascontiguousarray(cover)
            dot_colours(rows, cover, colours=colours, thresholds=thresholds, opaque=_opaque_inks(), top=top)

    @functools.cached_property
    def _thresholds(self) -> np.ndarray | None:
        return None if self._tile is None else np.ascontiguousarray(self._tile * 255, np.uint8)

    def _plane(self, rows: np.ndarray, layer: Layer) -> np.ndarray:
        """Returns the choked coat, but whole where there is no colour for it to hide under."""
        whole, plane = layer.whole, layer.choked.copy()
        rim = _where(plane != whole)
        kept = is_bare(rows[rim][:, self._colours], whole[rim])
        if self._tile is not None:  # within a soft edge, every dot of colour needs its white
            kept |= (plane[rim] > 0) & (whole[rim] - plane[rim] < np.iinfo(plane.dtype).max // _SOFT_STEP)
        plane[rim] = np.where(kept, whole[rim], plane[rim])
        return plane


def _dots(plane: np.ndarray, tile: np.ndarray, top: int) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Returns the places at which the plane is neither blank nor solid, and whether each lies in a dot."""
    solid = np.iinfo(plane.dtype).max
    ys, xs = _where(plane - plane.dtype.type(1) < solid - 1)
    return (ys, xs), plane[ys, xs] > tile[(ys + top) % tile.shape[0], xs % tile.shape[1]] * solid


def _scaled(plane: np.ndarray, amount: float) -> np.ndarray:
    return plane if amount == 100 else plane * np.float32(amount / 100) + 0.5


@functools.cache
def _opaque_inks() -> np.ndarray:
    """Returns `unblended` for each 8-bit opacity and ink."""
    return unblended(np.tile(_BYTES, (256, 1)), _BYTES)


def _where(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns what `np.nonzero` does, several times as fast."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])
