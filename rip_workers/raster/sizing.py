"""The rules that every reader shares: which pages are printed, how large they come out, and the limits on both."""

from collections.abc import Callable

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH, to_dots
from rip_workers.raster.source import Source

MAX_SIDE = 8_000_000  # Ghostscript's coordinates end at 2**23

# Chooses a picture's size in pixels from its width and height in millimetres, and an image's own size in pixels.
SizeChooser = Callable[[float, float, tuple[int, int] | None], tuple[int, int]]


def selected_pages(count: int, source: Source) -> list[int]:
    """Returns the numbers of the ticket's pages in a document of `count` pages."""
    require_pages(count, source)
    numbers = [number for number in range(1, count + 1) if source.ticket.pages.includes(number)]
    limit_pages(len(numbers), source.limits)
    return numbers


def require_pages(count: int, source: Source) -> None:
    """Refuses a document that lacks a page that the ticket names."""
    if not count:
        raise InputError("the file has no pages; export it again")
    if (named := source.ticket.pages.highest_named) > count:
        raise InputError(keyed("there is no page {}: the last page is {}; change {--pages}", named, count))


def placed_size(width: float, height: float, source: Source) -> tuple[float, float]:
    """Returns the millimetres that upright artwork of this size takes on the plate, once turned and scaled."""
    ticket = source.ticket
    if ticket.rotate in (90, 270):
        width, height = height, width
    if ticket.width and ticket.height:
        if abs(ticket.width * height / (ticket.height * width) - 1) > 0.01:
            source.warn(
                Notice(
                    "distorted", "width and height together distort the artwork; give only one to keep its proportions"
                )
            )
        return ticket.width, ticket.height
    scale = ticket.width / width if ticket.width else ticket.height / height if ticket.height else 1
    return width * scale, height * scale


def plate_size(width: float, height: float, source: Source) -> tuple[int, int]:
    """Returns the plate's size in dots, for upright artwork of this size in millimetres."""
    width, height = placed_size(width, height, source)
    across, down = width * source.ticket.dpi.x / MM_PER_INCH, height * source.ticket.dpi.y / MM_PER_INCH
    limit_size(round(across, 0), round(down, 0), source.limits)
    return max(1, to_dots(width, source.ticket.dpi.x)), max(1, to_dots(height, source.ticket.dpi.y))


def limit_pages(count: int, limits: Limits) -> None:
    if count > limits.max_pages:
        raise InputError(
            keyed(
                "the job has more than the limit of {:,} pages; choose fewer with {--pages}, or raise RIP_MAX_PAGES",
                limits.max_pages,
            )
        )


def limit_size(width: float, height: float, limits: Limits) -> None:
    size = f"a page of {width:,.0f} x {height:,.0f} pixels is too large"
    if not width * height <= limits.max_pixels:
        raise InputError(
            keyed(
                "{}: the limit is {:,} pixels; lower {--dpi} or {--width}, or raise RIP_MAX_PIXELS",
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
            f"limit is {limits.max_memory:,}; save it as a TIFF in strips, or raise RIP_MAX_MEMORY"
        )


def timed_out(limits: Limits) -> InputError:
    return InputError(
        f"rendering timed out at the time limit of {limits.max_seconds} seconds; "
        "the file may hold an endless loop, or else raise RIP_MAX_SECONDS"
    )
