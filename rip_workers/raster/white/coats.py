"""Fills a page's channels for white, highlight and varnish, and turns its soft transparency into dots."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.base.windows import Windows, spans
from rip_workers.color.morphology import Radius, greatest, grown, reach, shrunk
from rip_workers.color.white import is_bare, unblended
from rip_workers.raster.bands import reband
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.raster.white.cover import covered
from rip_workers.screens.kinds.am import am_matrix
from rip_workers.ticket.sections.white import HIGHLIGHT, WHITE

_DOT_ANGLE = 22.5
_DOT_RANGE = (0.04, 0.96)  # paler opacity would make dots too small to hold, and darker would leave pinholes
_SOFT_STEP = 8  # an edge is soft if its opacity changes by less than one part in so many over the choke
_TIP = 4  # a corner may stand out from the body by this many radii of the thinnest detail
_THIN_LENGTH = 1.0  # mm of a line one dot wide; less is not worth a warning


def coated(page: Page, opacity: Page | None, source: Source, effects: Effects) -> Page:
    """Returns the page, which has a channel for each of the ticket's spots, with its coats."""
    bands = reband(_Coater(page, source, effects).chunks(opacity), source.band_rows(page.width), page.height)
    is_solid = all(coat.amount == 100 for coat in effects.coats.values())
    return dataclasses.replace(page, bands=bands, prescreened=page.prescreened and is_solid)


class _Coater:
    """Makes one page's coats. Its windows depend only on the page, so band height does not affect the result."""

    def __init__(self, page: Page, source: Source, effects: Effects) -> None:
        self._page, self._source, self._effects = page, source, effects
        self._places = {coat: at for at, coat in enumerate(map(source.colours.coat_named, page.channels)) if coat}
        self._colours = [at for at in range(len(page.channels)) if at not in self._places.values()]
        self._drawn = {coat for coat, at in self._places.items() if page.channels[at] in page.spot_colours}
        self._blank = set(self._drawn)
        self._thinnest = effects.thinnest  # 0 once it has been warned of

    def chunks(self, opacity: Page | None) -> Iterator[np.ndarray]:
        page = self._page
        chokes = [reach(self._radius(abs(self._effects.coats[coat].choke), 0.5))[1] for coat in self._places]
        halo = max([*chokes, reach(self._radius((_TIP + 1) * self._thinnest / 2))[1]])
        rows, top = max(chunk_rows(page.width), 4 * halo), 0
        windows = [Windows(spans(page.height, rows, halo=halo)) for _ in range(2)]
        for inks, cover in covered(page, opacity, self._source, self._effects.knockout):
            for both in zip(windows[0].push(inks), windows[1].push(cover), strict=True):
                above = min(halo, top)
                chunk = self._coat(*both, slice(above, above + min(rows, page.height - top)), top)
                top += len(chunk)
                if top == page.height:
                    for coat in sorted(self._blank):
                        text = f"the artwork's own {coat} is empty on page {page.number}, and so is its plate"
                        self._source.warn(Notice("blank_plate", text, page=page.number))
                yield chunk

    def _radius(self, millimetres: float, more: float = 0) -> Radius:
        across, down = (millimetres * dpi / MM_PER_INCH + more for dpi in self._source.dpi)
        return across, down

    def _coat(self, inks: np.ndarray, cover: np.ndarray, own: slice, top: int) -> np.ndarray:
        """Returns the rows `own` of a window, which start at row `top` of the page."""
        effects, chunk, solid = self._effects, inks[own].copy(), np.iinfo(inks.dtype).max
        bases = {coat: np.ascontiguousarray(inks[..., self._places[coat]]) for coat in self._drawn}
        self._blank -= {coat for coat in self._blank if bases[coat].any()}
        if self._thinnest:
            self._check_details(bases.get(WHITE, cover) > solid // 2, own, top)
        planes = {}
        for coat in self._places:
            if coat == HIGHLIGHT:
                white = bases.get(WHITE, cover)[own]
                planes[coat] = bases[coat][own] if coat in bases else white * is_bare(chunk[..., self._colours], white)
            elif coat in bases or effects.coats[coat].mode == "alpha":
                planes[coat] = self._choked(bases.get(coat, cover), chunk, own, effects.coats[coat].choke)
            else:
                planes[coat] = np.full(chunk.shape[:2], solid, chunk.dtype)
        if effects.alpha_dots:
            soft, prints = self._dots(cover[own], top)
            chunk[soft] = unblended(chunk[soft], cover[own][soft]) * prints[:, None]
        for coat, plane in planes.items():
            if effects.alpha_dots:
                soft, prints = self._dots(plane, top)
                plane[soft] = prints * solid
            amount = effects.coats[coat].amount
            chunk[..., self._places[coat]] = plane if amount == 100 else plane * np.float32(amount / 100) + 0.5
        return chunk

    def _choked(self, base: np.ndarray, chunk: np.ndarray, own: slice, choke: float) -> np.ndarray:
        # An edge lies half a dot from the centres on either side of it.
        radius, whole = self._radius(abs(choke), 0.5), base[own]
        if choke <= 0:
            return grown(base, radius)[own] if choke else whole.copy()
        plane = shrunk(base, radius)[own]
        rim = _where(plane != whole)
        kept = is_bare(chunk[rim][:, self._colours], whole[rim])
        if self._effects.alpha_dots:  # within a soft edge, every dot of colour needs its white
            kept |= (plane[rim] > 0) & (whole[rim] - plane[rim] < np.iinfo(base.dtype).max // _SOFT_STEP)
        plane[rim] = np.where(kept, whole[rim], plane[rim])
        return plane

    def _dots(self, plane: np.ndarray, top: int) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """Returns the places at which the plane is neither blank nor solid, and whether each lies in a dot."""
        solid = np.iinfo(plane.dtype).max
        ys, xs = _where(plane - plane.dtype.type(1) < solid - 1)
        assert self._effects.alpha_dots
        tile = am_matrix(self._source.dpi, self._effects.alpha_dots, _DOT_ANGLE, "round", False).tile
        thresholds = tile[(ys + top) % tile.shape[0], xs % tile.shape[1]] / np.float32(65536)
        return (ys, xs), plane[ys, xs] > thresholds.clip(*_DOT_RANGE) * solid

    def _check_details(self, shape: np.ndarray, own: slice, top: int) -> None:
        """Warns, once per page, of details that are thinner than the limit and far from any thicker part."""
        body = shrunk(shape.view(np.uint8), self._radius(self._thinnest / 2))
        thin = shape[own] > greatest(body, *reach(self._radius(_TIP * self._thinnest / 2))[::-1])[own]
        if np.count_nonzero(thin) >= max(self._radius(_THIN_LENGTH)):
            y, x = divmod(int(thin.argmax()), self._page.width)
            x, dpi = self._page.width - 1 - x if self._source.placing.mirror else x, self._source.dpi
            cause = (
                f"page {self._page.number} has details thinner than {self._thinnest:g} mm, which may not hold, "
                f"first at {x / dpi.x * MM_PER_INCH:.0f} mm from its left and "
                f"{(top + y) / dpi.y * MM_PER_INCH:.0f} mm from its top; "
            )
            remedy = keyed("thicken them, or lower {--thinnest} and {--choke}")
            self._source.warn(Notice("thin_details", cause + remedy, page=self._page.number))
            self._thinnest = 0


def _where(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns what `np.nonzero` does, several times as fast."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])
