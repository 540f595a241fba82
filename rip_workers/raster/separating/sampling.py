"""Looks at the colours of a whole file before any of it is separated."""

import contextlib
import itertools
import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from rip_workers.inks.artwork import ArtworkColours, colours_of
from rip_workers.raster import survey
from rip_workers.raster.images.own_inks import sample_of
from rip_workers.raster.images.reader import ImageReader
from rip_workers.raster.page import Document
from rip_workers.raster.readers import reader_of
from rip_workers.raster.separating.filter import paint_of
from rip_workers.raster.source import Source

_MOST_PAGES = 12
_PIXELS, _FOR_TONES, _FEWEST = 500_000, 60_000, 150_000


def artwork_colours(source: Source, document: Document) -> ArtworkColours:
    """Returns the colours of the selected pages, or of some that are spread through a long document."""
    assert source.colours.separating
    finds_plain, numbers = source.colours.separating.kind != "tones", [number for number, *_ in document.pages or ()]
    numbers = numbers[:: max(-(-len(numbers) // _MOST_PAGES), 1)]
    pixels = max(_PIXELS // max(len(numbers), 1), _FEWEST) if finds_plain else _FOR_TONES
    reader = reader_of(document.kind)
    if not source.colours.separating.inks:  # inks are proposed for its spots too
        source = source.with_colours(mixed=frozenset())
    if isinstance(reader, ImageReader):
        aside = source.for_auxiliary_render() if not source.reading.clear_ground else source
        headers, lenient = reader.headers(aside), source.reading.allow_damaged
        pictures = (reader.picture(aside, headers[number - 1], lenient=lenient) for number in numbers)
        return colours_of([sample_of(picture, aside, pixels) for picture in pictures], finds_plain=finds_plain)
    with contextlib.closing(_drawn(source, document, numbers, pixels)) as drawn:
        return colours_of([*itertools.islice(drawn, _MOST_PAGES)], finds_plain=finds_plain)


def _drawn(source: Source, document: Document, numbers: list[int], pixels: int) -> Generator[np.ndarray, None, None]:
    """Yields small drawings as RGBA. Spots that print as they are do not show in them."""
    if document.pages:
        largest = max(width * height for _, width, height in document.pages)
        source = source.for_auxiliary_render().anti_aliased(max(math.sqrt(pixels / largest), 1 / min(source.dpi)))
    else:
        source, document = survey.coarse(source, document.kind, None, pixels=pixels)
    reader, request = reader_of(document.kind), source.colours.separating
    with contextlib.ExitStack() as stack:
        pages = stack.enter_context(contextlib.closing(reader.pages(source, document, numbers or None)))
        covers = reader.opacity(source.for_auxiliary_render(), document, numbers or None)
        stack.enter_context(contextlib.closing(covers))
        for page in pages:
            page = replace(page, opacity=next(covers) if request and request.garment else None)
            yield np.concatenate([rgba for _, rgba in paint_of(page, source)])
