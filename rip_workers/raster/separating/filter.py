"""Separates a page that was drawn as sRGB into the job's own inks. Spots of the same names go straight to them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rip_workers.fields.inkset import CMYK
from rip_workers.inks.choosing import areas_of, medium_of, table_of
from rip_workers.inks.request import Chosen, Separating
from rip_workers.kernels.flat_areas import make_solid
from rip_workers.kernels.ink_tables import inks_of_drawing, rgba_of_drawing
from rip_workers.raster.bands import reband, to_depth
from rip_workers.raster.page import Page
from rip_workers.raster.request import Knockout
from rip_workers.raster.source import Source
from rip_workers.raster.spots import folded
from rip_workers.raster.transparency import with_spare_opacity
from rip_workers.raster.white.cover import covered, knocked_out


def separated_page(page: Page, source: Source, knockout: Knockout | None, *, keeps_opacity: bool, kind: str) -> Page:
    """Returns the page with a channel for each ink and each coat, and then for any spots that are still to be mixed."""
    chosen, request = source.colours.chosen, source.colours.separating
    assert chosen and request
    medium = medium_of(chosen, request)
    if not page.is_separated:
        page = knocked_out(page, source, knockout) if knockout else page
        spare = page.opacity
        if page.opacity and medium.needs_opacity and keeps_opacity:
            page, spare = with_spare_opacity(page, source)
        seen = page if medium.needs_opacity else replace(page, opacity=None)
        page = replace(_by_its_colours(seen, chosen, request, source, kind), opacity=spare)
    elif chosen.kind == "flat" and not source.samples:
        page = replace(page, bands=(_solid(band, len(chosen.inks)) for band in page.bands))
    if chosen.kind == "flat" and page.opacity and not source.samples:  # white ink ends on the same dot as the colour
        hard = ((to_depth(band, np.uint8) >> 7) * np.uint8(255) for band in page.opacity.bands)
        page = replace(page, opacity=replace(page.opacity, bands=hard))
    return replace(page, spot_colours=page.spot_colours | medium.colours)


def _solid(band: np.ndarray, inks: int) -> np.ndarray:
    make_solid(band, inks)
    return band


def _with_cover(page: Page, source: Source) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """Yields each 8-bit band, with the opacity of all but its spots if the page has an opacity."""
    if not page.opacity:
        yield from ((np.ascontiguousarray(to_depth(band, np.uint8)), None) for band in page.bands)
        return
    painted = [at for at, name in enumerate(page.channels) if at >= len(CMYK) and name in page.spot_colours]
    for band, cover in covered(page, page.opacity, source, None):
        band, cover = np.ascontiguousarray(to_depth(band, np.uint8)), np.ascontiguousarray(to_depth(cover, np.uint8))
        for at in painted:
            cover = cover * (band[..., at] == 0)
        yield band, cover


def paint_of(page: Page, source: Source) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields each band, and its colours other than spots as RGBA."""
    return ((band, rgba_of_drawing(band, cover)) for band, cover in _with_cover(page, source))


def _by_its_colours(page: Page, chosen: Chosen, request: Separating, source: Source, kind: str) -> Page:
    own = (*chosen.names, *request.coats)
    spots = {folded(name): at for at, name in enumerate(page.channels) if at >= len(CMYK)}
    channels = (*own, *(page.channels[at] for name, at in spots.items() if name not in map(folded, own)))
    copied = [(to, spots[folded(name)]) for to, name in enumerate(channels) if name in page.spot_colours]

    def flat() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        ahead, behind = itertools.tee(paint_of(page, source))
        is_hard = kind in ("pdf", "ps", "eps") and not source.samples
        shares = areas_of(chosen, request).shares(
            (rgba for _, rgba in ahead), (page.width, page.height), len(channels), is_enlarged=False, is_drawn=is_hard
        )
        for inks, (band, _) in zip(reband(shares, source.band_rows(page.width), page.height), behind, strict=True):
            yield band, inks if source.samples else _solid(inks, len(chosen.inks))

    def tones() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        table = table_of(chosen, request)
        for band, cover in _with_cover(page, source):
            yield band, inks_of_drawing(band, cover, table, depth=len(channels))

    def bands() -> Iterator[np.ndarray]:
        for band, inks in flat() if chosen.kind == "flat" else tones():
            for to, at in copied:
                np.maximum(inks[..., to], band[..., at], out=inks[..., to])
            yield inks

    return replace(page, channels=channels, bands=bands(), prescreened=False, is_separated=True)
