"""The rasterizer's entry point: turns any artwork into pages of contone bands.

A reader measures the pages, `geometry` places them, the reader draws them, and `filters` does the rest. Nothing on the
way to Ghostscript imports NumPy before Ghostscript has started, so that the two load in parallel.
"""

import contextlib
import dataclasses
from collections.abc import Generator, Iterator, Sequence
from typing import TYPE_CHECKING

from rip_workers.inks.request import library_key
from rip_workers.raster.geometry import Crop
from rip_workers.raster.page import LABEL_SAMPLES, OPACITY, Document, Page
from rip_workers.raster.profiles.choice import converts, drawn_with, warn_of_another_press
from rip_workers.raster.readers import KINDS, reader_of
from rip_workers.raster.request import Effects, Knockout
from rip_workers.raster.resolution import check_pictures
from rip_workers.raster.sizing import located
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from numpy import ndarray

    from rip_workers.raster.filters import Context

Pages = Generator[Page, None, None]
_CROP_PIXELS = 4_000_000


def is_image(kind: str) -> bool:
    """Returns whether this kind of artwork is made of pixels."""
    return KINDS[kind].reader.startswith("images.")


def preflight(source: Source, kind: str) -> Document:
    """Works out the geometry of each page, and refuses early what cannot be printed."""
    if source.placing.crop != "off":
        from rip_workers.raster.labels.survey import find_crops

        heeds_opacity = source.placing.crop == "content" and (source.colours.coats or source.reading.clear_ground)
        found = find_crops(source.for_auxiliary_render() if heeds_opacity else source, kind)
        source = source.with_crops({number: crops[0] for number, crops in found.items()})
        if heeds_opacity:
            source = source.with_crops(_with_unseen_paint(source, kind))
    contents = reader_of(kind).measure(source)
    document = located(kind, contents, source)
    check_pictures(contents, document, source)
    warn_of_another_press(source, document)
    return document


def _with_unseen_paint(source: Source, kind: str) -> dict[int, Crop]:
    """Returns the crops round the ink, or the opaque part where white paint or a cleared ground makes that differ."""
    from rip_workers.raster import survey

    crops = dict(source.placing.crops)
    with contextlib.closing(opacity(*survey.coarse(source, kind, None, pixels=_CROP_PIXELS))) as pages:
        for page in pages:
            part = survey.painted_part(page)
            differs = part and max(abs(ink - paint) for ink, paint in zip(crops[page.number], part, strict=True)) > 0.01
            if part and differs and not part.is_whole:
                crops[page.number] = part
    return crops


def rasterize(source: Source, document: Document, numbers: Sequence[int] | None, effects: Effects) -> Pages:
    """Yields the pages with these numbers in rising order, or with None all that the ticket selects.

    They have passed the artwork filters. Their pixels do not depend on `numbers`, the band height or the threads. Some
    damage shows only after earlier pages were yielded, so their plates are valid only once the generator has ended
    without an error.
    """
    with_opacity = effects.needs_opacity or effects.negative_design
    if document.separation:
        source, needs_opacity = _for_own_inks(source, document, effects)
        with_opacity |= needs_opacity
    with contextlib.ExitStack() as readers:
        for page, _ in _filtered(source, document, numbers, effects, readers, with_opacity=with_opacity):
            yield from _read_to_the_end(page, readers)


def _for_own_inks(source: Source, document: Document, effects: Effects) -> tuple[Source, bool]:
    """Returns the source that separates as was chosen, and whether that needs a drawing's opacity."""
    from rip_workers.inks.choosing import medium_of

    chosen, request = document.separation, source.colours.separating
    assert chosen and request
    inks = source.colours.inks._replace(spots=(*chosen.names, *request.coats))
    source = source.with_colours(inks=inks, chosen=chosen, in_reader=not effects.solid_lines)
    return source, medium_of(chosen, request).needs_opacity


def for_plates(page: Page, source: Source, effects: Effects) -> Page:
    """Applies the final filters to a page of the artwork or a sheet of pieces."""
    from rip_workers.raster.filters import ON_PLATES, Context, filtered

    return filtered(page, ON_PLATES, Context(source, effects))


def shapes(source: Source, document: Document, numbers: Sequence[int] | None, knockout: Knockout | None) -> Pages:
    """Yields the pages as `rasterize` does, but not mirrored and with two channels: the maximum ink and the opacity."""
    from rip_workers.raster.white.cover import shape_of

    source = dataclasses.replace(source, placing=dataclasses.replace(source.placing, mirror=False))
    source = source.with_colours(library=None, mixed=frozenset())
    with contextlib.ExitStack() as readers:
        for page, context in _filtered(source, document, numbers, Effects(), readers, with_opacity=True):
            yield from _read_to_the_end(shape_of(page, page.opacity, context.source, knockout), readers)


def opacity(source: Source, document: Document) -> Pages:
    """Yields the opacity of each page, after any ground has been cleared."""
    if source.reading.clear_ground and not is_image(document.kind):
        with contextlib.closing(shapes(source, document, None, None)) as pages:
            for page in pages:
                yield dataclasses.replace(page, channels=OPACITY, bands=(band[..., 1:] for band in page.bands))
    else:
        yield from reader_of(document.kind).opacity(source, document, None)


def _filtered(
    source: Source,
    document: Document,
    numbers: Sequence[int] | None,
    effects: Effects,
    readers: contextlib.ExitStack,
    *,
    with_opacity: bool,
) -> Iterator[tuple[Page, "Context"]]:
    """Starts each drawing that the filters need, and yields each page once it has passed them."""
    source = source.with_crops({int(number): Crop(*crop) for number, *crop in document.crops})
    reader = reader_of(document.kind)
    if source.colours.library:
        source = source.with_colours(mixed=source.colours.mixed.union(map(library_key, document.spot_labs)))
    if document.pages and not document.geometries:  # release 1.1.0 or an earlier one began the job
        document = located(document.kind, reader.measure(source), source)
    drawing, is_converted = drawn_with(source, document), converts(source, document)
    finer = drawing.anti_aliased(LABEL_SAMPLES)

    def started(pages: Pages) -> Iterator[Page]:
        return readers.enter_context(contextlib.closing(pages))

    grounds = {}
    if source.reading.clear_ground and not is_image(document.kind):
        from rip_workers.raster import survey

        grounds, with_opacity = survey.grounds(drawing, document.kind, numbers or list(document.by_page)), True
    pages = started(reader.pages(finer if effects.solid_lines else drawing, document, numbers))
    opacities = anti_aliased = iter(list[Page]())
    if with_opacity:
        opacities = started(reader.opacity(source.for_auxiliary_render(), document, numbers))
    if effects.check_barcodes and not effects.solid_lines:
        as_drawn = finer.for_auxiliary_render().with_colours(in_reader=False)
        anti_aliased = started(reader.pages(as_drawn, document, numbers))
    for page in pages:
        from rip_workers.raster.filters import ON_ARTWORK, ON_DRAWING, Context, filtered

        context = Context(
            source if is_converted else drawing,
            effects,
            grounds.get(page.number),
            next(anti_aliased, None),
            drawing if is_converted else None,
            document,
        )
        page = filtered(dataclasses.replace(page, opacity=next(opacities, None)), ON_DRAWING, context)
        if page.is_separated:  # which has knocked the garment's colour out too
            separated = context.source.with_colours(is_separated=True)
            context = context._replace(source=separated, effects=dataclasses.replace(effects, knockout=None))
        yield filtered(page, ON_ARTWORK, context), context


def _read_to_the_end(page: Page, readers: contextlib.ExitStack) -> Iterator[Page]:
    """Yields the page, and then reads what is left of it: rows left in the pipe would be taken for the next page."""

    def bands() -> Iterator["ndarray"]:
        try:
            yield from page.bands
        except BaseException:  # so that the readers' Ghostscripts end
            readers.close()
            raise

    guarded = bands()
    yield dataclasses.replace(page, bands=guarded)
    for _ in guarded:
        pass
