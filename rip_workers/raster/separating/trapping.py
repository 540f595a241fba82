"""Spreads each ink under the darker ones that it meets, so that no paper shows where the plates are out of register.

An ink spreads from where no darker one lies on it, to where a darker one prints at least half. So it never reaches
bare paper, and the shades of a photograph are left alone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rip_workers.base.lab import lab_of_srgb
from rip_workers.base.units import MM_PER_INCH
from rip_workers.base.windows import Windows, spans
from rip_workers.color.morphology import Radius, grown, reach
from rip_workers.color.swatches import PROCESS_COLOURS
from rip_workers.raster.bands import reband
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.source import Source


def trapped_page(page: Page, source: Source, width: float, process: tuple[str, ...]) -> Page:
    """Returns the page with traps of `width` millimetres. `process` are the process inks that have plates."""
    colours = source.colours
    looks = (
        page.spot_colours
        if page.is_separated
        else page.spot_colours | {ink: PROCESS_COLOURS[ink] for ink in process if ink in PROCESS_COLOURS}
    )
    inks = [at for at, name in enumerate(page.channels) if name in looks and not colours.coat_named(name)]
    if len(inks) < 2:
        return page
    darkest_first = sorted(inks, key=lambda at: (lab_of_srgb(looks[page.channels[at]])[0], -at))
    # An edge lies half a dot from the centres on either side of it.
    radius = width * source.dpi.x / MM_PER_INCH + 0.5, width * source.dpi.y / MM_PER_INCH + 0.5
    chunks = _trapped(page, darkest_first, radius)
    return replace(page, bands=reband(chunks, source.band_rows(page.width), page.height), prescreened=False)


def _trapped(page: Page, darkest_first: list[int], radius: Radius) -> Iterator[np.ndarray]:
    halo = reach(radius)[1]
    rows = max(chunk_rows(page.width), 4 * halo)
    windows = Windows(spans(page.height, rows, halo=halo))
    for index, window in enumerate(window for band in page.bands for window in windows.push(band)):
        own = slice(halo * bool(index), halo * bool(index) + rows)
        result, solid = window[own].copy(), np.iinfo(window.dtype).max
        darker = np.ascontiguousarray(window[..., darkest_first[0]])
        for at in darkest_first[1:]:
            plane = np.ascontiguousarray(window[..., at])
            if plane.any() and darker.any():
                spread = grown(plane * (darker <= solid // 4), radius)[own] * (darker[own] > solid // 2)
                result[..., at] = np.maximum(plane[own], spread)
            darker = np.maximum(darker, plane)
        yield result
