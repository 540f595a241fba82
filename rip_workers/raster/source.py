"""The file that is being read, with all that a reader may need for it."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice, Warn, ignore
from rip_workers.base.units import Resolution
from rip_workers.fields.inkset import CMYK
from rip_workers.raster.page import GREY, Crop, chunk_rows
from rip_workers.ticket.model import Ticket


@dataclass(frozen=True)
class Source:
    """The caller makes one, and it is handed down to the reader as it is."""

    path: Path
    ticket: Ticket
    limits: Limits
    scratch: Path  # a folder for this reading alone
    on_warning: Warn
    band_rows: Callable[[int], int] = chunk_rows  # the height of a band, from the page's width
    threads: int = 1
    check: Callable[[], None] = lambda: None  # called often; it raises to cancel the reading
    warnings: dict[Notice, None] = field(default_factory=dict)  # those given so far, in order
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
        return replace(self, ticket=ticket, scratch=scratch, on_warning=ignore, warnings={})

    def warn(self, notice: Notice) -> None:
        if notice not in self.warnings:
            self.warnings[notice] = None
            self.on_warning(notice)

    def damaged(self, what: str, *, page: int | None = None) -> None:
        """Reports lost content, which fails the job unless the ticket allows damage."""
        if not self.ticket.allow_damaged:
            text = keyed("the file is damaged: {}; export it again, or print what is left with {--allow-damaged}", what)
            raise InputError(text, code="damaged", page=page)
        self.warn(Notice("damaged", f"the file is damaged, so content may be missing: {what}", page=page))

    def doubt(self, reason: str, *, page: int | None = None, part: str = "the file") -> None:
        """Reports that a page, or else another `part`, may be drawn wrongly. It fails the job if the ticket says so."""
        cause = f"{f'page {page}' if page else part} is in doubt: {reason}"
        if self.ticket.second_opinion == "fail":
            text = keyed("{}; export it again, or print it with {--second-opinion} warn", cause)
            raise InputError(text, code="in_doubt", page=page)
        self.warn(Notice("in_doubt", f"{cause}; compare the preview with the artwork", page=page))

    def font_missing(self, name: str) -> None:
        """Reports a substituted font, which fails the job only with strict fonts."""
        cause = f"the font {name} is missing"
        if self.ticket.strict_fonts:
            text = keyed("{}; embed it, or accept a substitute without {--strict-fonts}", cause)
            raise InputError(text, code="font_missing")
        self.warn(Notice("font_missing", f"{cause} and was substituted; embed it to be sure of the text"))
