"""The file that is being read, with all that a reader may need for it."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rip_workers.base.errors import IN_DOUBT, InputError
from rip_workers.base.limits import Limits
from rip_workers.base.units import Resolution
from rip_workers.raster.page import GREY, Crop, chunk_rows
from rip_workers.ticket.inkset import CMYK
from rip_workers.ticket.model import Ticket


@dataclass(frozen=True)
class Source:
    """The caller makes one, and it is handed down to the reader as it is."""

    path: Path
    ticket: Ticket
    limits: Limits
    scratch: Path  # a folder for this reading alone
    on_warning: Callable[[str], None]
    band_rows: Callable[[int], int] = chunk_rows  # the height of a band, from the page's width
    threads: int = 1
    check: Callable[[], None] = lambda: None  # called often; it raises to cancel the reading
    warnings: dict[str, None] = field(default_factory=dict)  # those given so far, in order
    crops: Mapping[int, Crop] = field(default_factory=dict)  # by page number
    fineness: float | None = None  # set by `finer`: the pixels along one dot of the plate
    room: float = 0  # millimetres of blank to add round each page
    as_stored: bool = False  # for `opacity`: an image keeps its own pixels, whatever the ticket's size

    @property
    def process(self) -> tuple[str, ...]:
        """The process channels that the pages must have."""
        return GREY if self.ticket.inks.is_grey else CMYK

    def with_keys(self, **keys: Any) -> "Source":
        """Returns the source with other values for some of the ticket's keys, which are not checked."""
        return replace(self, ticket=self.ticket.model_copy(update=keys))

    def finer(self, times: float) -> "Source":
        """Returns the source for a drawing with `times` pixels along each dot, in which shapes keep their width."""
        dpi = Resolution(self.ticket.dpi.x * times, self.ticket.dpi.y * times)
        ticket = self.ticket.model_copy(update={"dpi": dpi})
        limits = replace(self.limits, max_pixels=int(self.limits.max_pixels * max(times, 1) ** 2))
        return replace(self, ticket=ticket, limits=limits, band_rows=chunk_rows, fineness=times)

    def aside(self) -> "Source":
        """Returns the source for a further drawing, which is not printed and so gives no warnings."""
        ticket = self.ticket.model_copy(update={"second_opinion": "off"})
        scratch = Path(tempfile.mkdtemp(dir=self.scratch))
        return replace(self, ticket=ticket, scratch=scratch, on_warning=lambda _: None, warnings={})

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings[message] = None
            self.on_warning(message)

    def damaged(self, what: str) -> None:
        """Reports lost content, which fails the job unless the ticket allows damage."""
        if not self.ticket.allow_damaged:
            raise InputError(
                f"the file is damaged: {what}; export it again, or print what is left with --allow-damaged"
            )
        self.warn(f"the file is damaged, so content may be missing: {what}")

    def doubt(self, what: str, reason: str) -> None:
        """Reports something that may be drawn wrongly, such as "page 2". It fails the job if the ticket says so."""
        if self.ticket.second_opinion == "fail":
            raise InputError(f"{what}{IN_DOUBT}{reason}; export it again, or print it with --second-opinion warn")
        self.warn(f"{what}{IN_DOUBT}{reason}; compare the preview with the artwork")

    def font_missing(self, name: str) -> None:
        """Reports a substituted font, which fails the job only with strict fonts."""
        if self.ticket.strict_fonts:
            raise InputError(f"the font {name} is missing; embed it, or accept a substitute without --strict-fonts")
        self.warn(f"the font {name} is missing and was substituted; embed it to be sure of the text")
