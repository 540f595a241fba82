"""Looks at whole, upright pages before they are placed: where their paint lies, and what their ground is."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rip_workers.base.units import PageRanges, Resolution
from rip_workers.raster.bands import to_depth
from rip_workers.raster.geometry import Crop, Placing
from rip_workers.raster.ground import Ground, edge_of, find_ground, is_transparent
from rip_workers.raster.page import Document, Page
from rip_workers.raster.readers import reader_of
from rip_workers.raster.sizing import located
from rip_workers.raster.source import Source

_SIZING_DPI, _PIXELS = 50, 250_000
_PLAIN_SHARE, _PALE = 0.7, 40  # of the edge that a white ground covers, and its most ink, of 255
# Opacities, of 255: what erasers and lossy compression leave, what is too faint for a transfer, and what is seen.
_FAINTEST, _FAINT, _VISIBLE = 2, 10, 25


class PageGround(NamedTuple):
    is_transparent: bool
    plain: Ground | None = None
    by_channel: Mapping[str, int] = {}  # the plain ground's amount of each ink, of 255
    has_design: bool = False  # on a plain ground
    spots: tuple[str, ...] = ()  # those that the artwork paints with

    @property
    def is_white(self) -> bool:
        """Whether a design lies on a ground that is white, or nearly so, along most of the edge."""
        is_pale = self.plain is not None and self.plain.share >= _PLAIN_SHARE and max(self.plain.colour) <= _PALE
        return is_pale and self.has_design


def coarse(
    source: Source, kind: str, numbers: Sequence[int] | None, *, pixels: int = _PIXELS
) -> tuple[Source, Document]:
    """Returns the source and the document for small drawings of these pages, uncropped and as a viewer shows them."""
    reading = (
        replace(source.reading, pages=PageRanges(tuple((each, each) for each in numbers)))
        if numbers
        else source.reading
    )
    plain = replace(source, reading=reading, placing=Placing(Resolution(_SIZING_DPI, _SIZING_DPI)), samples=None)
    plain = plain.for_auxiliary_render()
    document = replace(located(kind, reader_of(kind).measure(plain), plain), ready=False)
    largest = max((width * height for _, width, height in document.pages or ()), default=_PIXELS)
    return plain.anti_aliased(math.sqrt(pixels / largest)), document


def grounds(source: Source, kind: str, numbers: Sequence[int] | None) -> dict[int, PageGround]:
    """Returns the ground of these pages, or with None of all, before any is cleared."""
    source, document = coarse(replace(source, reading=replace(source.reading, clear_ground=False)), kind, numbers)
    with contextlib.closing(reader_of(kind).opacity(source, document, None)) as pages:
        found = {page.number: PageGround(is_transparent(_edge(page, page.bands))) for page in pages}
    if all(ground.is_transparent for ground in found.values()):
        return found
    with contextlib.closing(reader_of(kind).pages(source, document, None)) as pages:
        for page in pages:
            pixels = to_depth(np.concatenate(list(page.bands)), np.uint8)
            plain = None if found[page.number].is_transparent else find_ground(_edge(page, iter([pixels])))
            if plain:
                has_design = np.abs(pixels[1:-1, 1:-1] - np.array(plain.colour)).max(initial=0) > 2 * plain.tolerance
                by_channel = dict(zip(page.channels, plain.colour, strict=True))
                found[page.number] = PageGround(False, plain, by_channel, bool(has_design), tuple(page.spot_colours))
    return found


def _edge(page: Page, chunks: Iterator[np.ndarray]) -> list[np.ndarray]:
    return edge_of(chunks, (page.width, page.height))


def painted_part(opacity: Page) -> Crop | None:
    """Returns the box round a page's paint, without stray faint specks, or None for an empty page."""
    peaks, sums = [], []
    column_peaks, column_sums = np.zeros(opacity.width, np.uint16), np.zeros(opacity.width, np.int64)
    for band in opacity.bands:
        plane = band[..., 0]
        peaks.append(to_depth(plane.max(axis=1), np.uint16))
        sums.append(plane.sum(axis=1, dtype=np.int64))
        column_peaks = np.maximum(column_peaks, to_depth(plane.max(axis=0), np.uint16))
        column_sums += plane.sum(axis=0, dtype=np.int64)
    across = _painted_span(column_peaks / 257, column_sums)
    down = _painted_span(np.concatenate(peaks) / 257, np.concatenate(sums))
    if not (across and down):
        return None
    width, height = opacity.width, opacity.height
    return Crop(across.start / width, down.start / height, across.stop / width, down.stop / height)


def _painted_span(peaks: np.ndarray, sums: np.ndarray) -> range:
    """Returns the rows or columns that hold the design, from the highest and the total opacity of each.

    Faint ones count where they adjoin visible ones, as a glow does. A faint wash that runs on much further does not.
    """
    is_design = (peaks > _VISIBLE) | ((peaks > _FAINT) & (sums >= sums.max() / 20))
    seen = np.flatnonzero(is_design if is_design.any() else peaks > _FAINTEST)
    if not len(seen):
        return range(0)
    first, last = int(seen[0]), int(seen[-1])

    def with_glow(level: int) -> range:
        gaps = np.r_[-1, np.flatnonzero(peaks <= level), len(peaks)]
        return range(int(gaps[gaps < first].max()) + 1, int(gaps[gaps > last].min()))

    whole = with_glow(_FAINTEST)
    return whole if len(whole) <= 1.5 * (last + 1 - first) + 2 else with_glow(_FAINT)
