"""Fills a page's channels for white, highlight and varnish, and turns its soft transparency into dots."""

import dataclasses
from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.base.windows import Windows, spans
from rip_workers.color.morphology import Radius, grown, grown_square, reach, shrunk
from rip_workers.color.white import is_bare
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.raster.white.cover import covered
from rip_workers.raster.white.painting import Layer, Painter, dot_tile
from rip_workers.ticket.sections.white import HIGHLIGHT, WHITE

_TIP = 4  # a corner may stand out from the body by this many radii of the thinnest detail
_THIN_LENGTH = 1.0  # mm of a line one dot wide; less is not worth a warning


def coated(page: Page, opacity: Page | None, source: Source, effects: Effects) -> Page:
    """Returns the page, which has a channel for each of the ticket's spots, with its coats."""
    is_solid = all(coat.amount == 100 for coat in effects.coats.values())
    bands = _Coater(page, source, effects).bands(opacity)
    return dataclasses.replace(page, bands=bands, prescreened=page.prescreened and is_solid)


class _Coater:
    """Makes one page's coats. Its windows depend only on the page, so band height does not affect the result.

    Only the planes that coats are made from go through the windows. The bands wait, and are painted in place.
    """

    def __init__(self, page: Page, source: Source, effects: Effects) -> None:
        self._page, self._source, self._effects = page, source, effects
        self._places = {coat: at for at, coat in enumerate(map(source.colours.coat_named, page.channels)) if coat}
        self._colours = [at for at in range(len(page.channels)) if at not in self._places.values()]
        self._drawn = [coat for coat, at in self._places.items() if page.channels[at] in page.spot_colours]
        self._blank = set(self._drawn)
        self._thinnest = effects.thinnest  # 0 once it has been warned of

    def bands(self, opacity: Page | None) -> Iterator[np.ndarray]:
        page, dots = self._page, self._effects.alpha_dots
        chokes = [reach(self._radius(abs(self._effects.coats[coat].choke), 0.5))[1] for coat in self._places]
        halo = max([*chokes, reach(self._radius((_TIP + 1) * self._thinnest / 2))[1]])
        rows, top = max(chunk_rows(page.width), 4 * halo), 0
        windows = [Windows(spans(page.height, rows, halo=halo)) for _ in range(1 + len(self._drawn))]
        painter = Painter(
            self._colours, dot_tile(self._source.dpi, dots) if dots else None, dots=page.width * page.height
        )
        waiting, painted = deque[np.ndarray](), 0  # the first waiting band has so many rows painted
        for inks, opaque in covered(page, opacity, self._source, self._effects.knockout):
            waiting.append(inks)
            planes = opaque, *(inks[..., self._places[coat]].copy() for coat in self._drawn)
            for cover, *drawn in zip(*map(Windows.push, windows, planes), strict=True):
                start = min(halo, top)
                end, bases = start + min(rows, page.height - top), dict(zip(self._drawn, drawn, strict=True))
                self._check(cover, bases, slice(start, end), top)
                shapes = {coat: self._shapes(coat, cover, bases) for coat in self._places}
                while start < end:
                    part = waiting[0][painted : painted + end - start]
                    own = slice(start, start + len(part))
                    layers = [self._layer(coat, part, *(each[own] for each in shapes[coat])) for coat in shapes]
                    painter.paint(part, cover[own], layers, top)
                    start, top, painted = own.stop, top + len(part), painted + len(part)
                    if painted == len(waiting[0]):
                        painted = 0
                        yield waiting.popleft()

    def _radius(self, millimetres: float, more: float = 0) -> Radius:
        across, down = (millimetres * dpi / MM_PER_INCH + more for dpi in self._source.dpi)
        return across, down

    def _shapes(self, coat: str, cover: np.ndarray, bases: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Returns a window of the coat before and after its choke. A highlight starts as the white that it lies on."""
        base, choke = bases.get(coat, cover), self._effects.coats[coat].choke
        # An edge lies half a dot from the centres on either side of it.
        radius = self._radius(abs(choke), 0.5)
        if coat == HIGHLIGHT:
            base = bases.get(coat, bases.get(WHITE, cover))
        elif coat not in bases and self._effects.coats[coat].mode != "alpha":
            base = np.full_like(cover, np.iinfo(cover.dtype).max)
        elif choke > 0:
            return base, shrunk(base, radius)
        elif choke < 0:
            base = grown(base, radius)
        return base, base

    def _layer(self, coat: str, rows: np.ndarray, whole: np.ndarray, choked: np.ndarray) -> Layer:
        if coat == HIGHLIGHT and coat not in self._drawn:
            whole = choked = whole * is_bare(rows[..., self._colours], whole)
        return Layer(self._places[coat], whole, choked, self._effects.coats[coat].amount)

    def _check(self, cover: np.ndarray, bases: Mapping[str, np.ndarray], own: slice, top: int) -> None:
        """Gives the warnings for the rows `own` of a window, which start at row `top` of the page."""
        page = self._page
        self._blank -= {coat for coat in self._blank if bases[coat].any()}
        if self._thinnest:
            self._check_details(bases.get(WHITE, cover) > np.iinfo(cover.dtype).max // 2, own, top)
        if top + own.stop - own.start == page.height:
            for coat in sorted(self._blank):
                text = f"the artwork's own {coat} is empty on page {page.number}, and so is its plate"
                self._source.warn(Notice("blank_plate", text, page=page.number))

    def _check_details(self, shape: np.ndarray, own: slice, top: int) -> None:
        """Warns, once per page, of details that are thinner than the limit and far from any thicker part."""
        body = shrunk(shape.view(np.uint8), self._radius(self._thinnest / 2))
        thin = shape[own] > grown_square(body, self._radius(_TIP * self._thinnest / 2))[own].view(bool)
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
