"""The rules that every reader shares: which pages are printed, how large they come out, and the limits on both."""

from collections.abc import Callable
from dataclasses import replace

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import keyed
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.geometry import Geometry, Size, place
from rip_workers.raster.page import Contents, Document
from rip_workers.raster.source import Source

MAX_SIDE = 8_000_000  # Ghostscript's coordinates end at 2**23

# Chooses a picture's size in pixels from its width and height in millimetres, and an image's own size in pixels.
SizeChooser = Callable[[float, float, tuple[int, int] | None], tuple[int, int]]


def selected_pages(count: int, source: Source) -> list[int]:
    """Returns the numbers of the ticket's pages in a document of `count` pages."""
    require_pages(count, source)
    numbers = [number for number in range(1, count + 1) if source.reading.pages.includes(number)]
    limit_pages(len(numbers), source.limits)
    return numbers


def require_pages(count: int, source: Source) -> None:
    """Refuses a document that lacks a page that the ticket names."""
    if not count:
        raise InputError("the file has no pages; export it again")
    named = source.reading.pages.highest_named
    if named > count:
        raise InputError(keyed("there is no page {}: the last page is {}; change {--pages}", named, count))


def located(kind: str, contents: Contents, source: Source) -> Document:
    """Returns the document with the geometry of each page, and refuses a page that is too large."""
    document = Document(kind, None, ready=contents.ready, intent=contents.intent, spot_labs={**contents.spot_labs})
    if contents.extents is None:
        return replace(document, crops=[[number, *crop] for number, crop in source.placing.crops.items()])
    geometries = {
        number: place(number, extent, source.placing, source.warn) for number, extent in contents.extents.items()
    }
    for geometry in dict.fromkeys(geometries.values()):
        drawn_size(geometry, source)
        limit_size(*geometry.dots(source.dpi), source.limits)
    return document.with_pages(geometries, source.dpi)


def drawn_size(geometry: Geometry, source: Source) -> Size:
    """Returns the pixels of a reader's drawing, and refuses one that is too large."""
    across, down = (round(side * dpi / MM_PER_INCH, 0) for side, dpi in zip(geometry.size, source.dpi, strict=True))
    limit_size(across, down, source.limits)
    return geometry.drawn_dots(source.dpi)


def limit_pages(count: int, limits: Limits) -> None:
    if count > limits.max_pages:
        raise InputError(
            keyed(
                "the job has more than the limit of {:,} pages; choose fewer with {--pages}, or raise {RIP_MAX_PAGES}",
                limits.max_pages,
            )
        )


def limit_size(width: float, height: float, limits: Limits) -> None:
    size = f"a page of {width:,.0f} x {height:,.0f} pixels is too large"
    if not width * height <= limits.max_pixels:
        raise InputError(
            keyed(
                "{}: the limit is {:,} pixels; lower {--dpi} or {--width}, or raise {RIP_MAX_PIXELS}",
                size,
                limits.max_pixels,
            )
        )
    if max(width, height) > MAX_SIDE:
        raise InputError(keyed("{}: the limit is {:,} pixels on a side; lower {--dpi} or {--width}", size, MAX_SIDE))


def limit_memory(needed: int, what: str, limits: Limits) -> None:
    if needed > limits.max_memory:
        raise InputError(
            f"{what} cannot be read in bands and is too large: it needs {needed:,} bytes of memory, and the "
            f"limit is {limits.max_memory:,}; " + keyed("save it as a TIFF in strips, or raise {RIP_MAX_MEMORY}")
        )


def timed_out(limits: Limits) -> InputError:
    return InputError(
        f"rendering timed out at the time limit of {limits.max_seconds} seconds; "
        + keyed("the file may hold an endless loop, or else raise {RIP_MAX_SECONDS}")
    )
