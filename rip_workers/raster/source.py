"""What every reader of artwork needs to know, and the sizing rules that they share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.page import CMYK, GREY
from rip_workers.ticket.model import Ticket

MAX_SIDE = 8_000_000  # Ghostscript's coordinates end at 2**23
_CHUNK_PIXELS = 1 << 21

SizeChooser = Callable[[float, float, tuple[int, int] | None], tuple[int, int]]


def chunk_rows(width: int) -> int:
    """Rows that are handled at a time where the result must not depend on the caller's bands."""
    return max(1, _CHUNK_PIXELS // width)


@dataclass
class Source:
    ticket: Ticket
    limits: Limits
    scratch: Path
    on_warning: Callable[[str], None]
    band_rows: Callable[[int], int] = chunk_rows
    threads: int = 1
    check: Callable[[], None] = lambda: None
    said: set[str] = field(default_factory=set)

    def warn(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            self.on_warning(message)

    def damaged(self, what: str) -> None:
        """Content is lost: that fails the job unless the ticket accepts it."""
        if not self.ticket.allow_damaged:
            raise InputError(
                f"the file is damaged: {what}; export it again, or print what is left with --allow-damaged"
            )
        self.warn(f"the file is damaged, so content may be missing: {what}")

    def font_missing(self, name: str) -> None:
        if self.ticket.strict_fonts:
            raise InputError(f"the font {name} is missing; embed it, or accept a substitute without --strict-fonts")
        self.warn(f"the font {name} is missing and was substituted; embed it to be sure of the text")

    def timed_out(self) -> InputError:
        return InputError(
            f"rendering timed out at the time limit of {self.limits.max_seconds} seconds; "
            "the file may hold an endless loop, or else raise RIP_MAX_SECONDS"
        )

    @property
    def process(self) -> tuple[str, ...]:
        return GREY if self.ticket.inks.is_grey else CMYK

    def selected(self, count: int) -> list[int]:
        """The numbers of the ticket's pages in a document of `count` pages."""
        self.require_pages(count)
        numbers = [number for number in range(1, count + 1) if self.ticket.pages.includes(number)]
        self.limit_pages(len(numbers))
        return numbers

    def require_pages(self, count: int) -> None:
        if not count:
            raise InputError("the file has no pages; export it again")
        if (named := self.ticket.pages.highest_named) > count:
            raise InputError(f"there is no page {named}: the last page is {count}; change --pages")

    def limit_pages(self, count: int) -> None:
        if count > self.limits.max_pages:
            raise InputError(
                f"the job has more than the limit of {self.limits.max_pages:,} pages; "
                "choose fewer with --pages, or raise RIP_MAX_PAGES"
            )

    def limit_size(self, width: float, height: float) -> None:
        size = f"a page of {width:,.0f} x {height:,.0f} pixels is too large"
        if not width * height <= self.limits.max_pixels:
            raise InputError(
                f"{size}: the limit is {self.limits.max_pixels:,} pixels; "
                "lower --dpi or --width, or raise RIP_MAX_PIXELS"
            )
        if max(width, height) > MAX_SIDE:
            raise InputError(f"{size}: the limit is {MAX_SIDE:,} pixels on a side; lower --dpi or --width")

    def limit_memory(self, needed: int, what: str) -> None:
        if needed > self.limits.max_memory:
            raise InputError(
                f"{what} cannot be read in bands and is too large: it needs {needed:,} bytes of memory, and the "
                f"limit is {self.limits.max_memory:,}; save it as a TIFF in strips, or raise RIP_MAX_MEMORY"
            )

    def placed(self, width: float, height: float) -> tuple[float, float]:
        """The millimetres that upright artwork of this size takes on the plate."""
        ticket = self.ticket
        if ticket.rotate in (90, 270):
            width, height = height, width
        if ticket.width and ticket.height:
            if abs(ticket.width * height / (ticket.height * width) - 1) > 0.01:
                self.warn("width and height together distort the artwork; give only one to keep its proportions")
            return ticket.width, ticket.height
        scale = ticket.width / width if ticket.width else ticket.height / height if ticket.height else 1
        return width * scale, height * scale

    def dots(self, width: float, height: float) -> tuple[int, int]:
        """The size of the plate for upright artwork of this size in millimetres."""
        width, height = self.placed(width, height)
        across, down = width * self.ticket.dpi.x / MM_PER_INCH, height * self.ticket.dpi.y / MM_PER_INCH
        self.limit_size(round(across, 0), round(down, 0))
        return max(1, int(across + 0.500001)), max(1, int(down + 0.500001))
