"""The filters that go by a page's opacity: a drawing's plain ground is cleared, and a negative spares the ground."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping

import numpy as np

from rip_workers.raster.bands import Spool, cut, reband, to_depth
from rip_workers.raster.ground import Ground, cleared
from rip_workers.raster.page import Page
from rip_workers.raster.source import Source
from rip_workers.raster.tones import negative_page


def _opacity_bands(page: Page, source: Source) -> Iterator[np.ndarray]:
    """Returns the opacity in bands like the page's own, which solid lines may have rounded to another size."""
    assert page.opacity
    return reband(cut(page.opacity.bands, (0, 0, page.width, page.height)), source.band_rows(page.width), page.height)


def cleared_page(page: Page, ground: Ground, by_channel: Mapping[str, int], source: Source) -> Page:
    """Returns a drawing without its ground, whose amount of each ink is given `by_channel`."""
    ground = ground._replace(colour=tuple(by_channel.get(channel, 0) for channel in page.channels))

    def both() -> Iterator[np.ndarray]:
        """Yields the inks, with the opacity as a further channel."""
        top = 0
        with Spool(_opacity_bands(page, source), source) as covers, Spool(page.bands, source) as pixels:
            for inks, left in cleared(pixels, ground, source):
                strip = np.dstack([inks, to_depth(covers.rows(range(top, top + len(inks))), inks.dtype)])
                top += len(inks)
                soft = np.nonzero((left > 0) & (left < 255))
                strip[soft] = strip[soft] * (left[soft][:, None] / 255) + 0.5
                yield strip * (left > 0)[..., None]

    return with_both(page, both(), source)


def with_both(page: Page, chunks: Iterator[np.ndarray], source: Source) -> Page:
    """Returns the page with new inks and a new opacity, which is the last channel of the chunks."""
    first, second = _twice(chunks, source)
    rows = source.band_rows(page.width)
    assert page.opacity
    bands = reband((chunk[..., -1:] for chunk in second), rows, page.height)
    opacity = dataclasses.replace(page.opacity, width=page.width, height=page.height, bands=bands)
    return dataclasses.replace(
        page, bands=reband((chunk[..., :-1] for chunk in first), rows, page.height), opacity=opacity
    )


def with_spare_opacity(page: Page, source: Source) -> tuple[Page, Page]:
    """Returns the page, and a copy of its opacity for a later filter."""
    assert page.opacity
    first, second = (dataclasses.replace(page.opacity, bands=bands) for bands in _twice(page.opacity.bands, source))
    return dataclasses.replace(page, opacity=first), second


def _twice(chunks: Iterator[np.ndarray], source: Source) -> tuple[Iterator[np.ndarray], Iterator[np.ndarray]]:
    """Returns two streams of the same rows, which may be read at any pace. They share a scratch file."""
    spool = functools.cache(lambda: Spool(chunks, source))

    def stream() -> Iterator[np.ndarray]:
        yield from spool().chunks()

    return stream(), stream()


def negative_design(page: Page, source: Source) -> Page:
    """Returns the page with ink and paper swapped only where it is opaque."""

    def bands() -> Iterator[np.ndarray]:
        for cover, band in zip(_opacity_bands(page, source), negative_page(page, source).bands, strict=True):
            yield band - np.minimum(band, ~to_depth(cover, band.dtype))

    return dataclasses.replace(page, bands=bands())
