"""The file that is being read, with all that a reader may need for it."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.base.messages import Text, keyed
from rip_workers.base.notices import Notice, Warn, ignore
from rip_workers.base.units import Resolution
from rip_workers.raster.geometry import Crop, Placing
from rip_workers.raster.page import chunk_rows
from rip_workers.raster.request import Colours, Reading, placing_of

if TYPE_CHECKING:
    from rip_workers.ticket import Ticket


@dataclass(frozen=True)
class Source:
    """A file to read, with its settings, limits, scratch folder and callbacks."""

    path: Path
    reading: Reading
    colours: Colours
    placing: Placing
    limits: Limits
    scratch: Path  # a folder that only this source uses
    on_warning: Warn
    band_rows: Callable[[int], int] = chunk_rows  # the height of a band, from the page's width
    threads: int = 1
    check: Callable[[], None] = lambda: None  # called often; it raises to cancel the reading
    # Pixels per plate dot on each axis. Set only for an anti-aliased drawing, in which shapes keep their width.
    samples: float | None = None
    shared_scratch: Path | None = None  # for an auxiliary render: the folder of the source that it came from
    warnings: set[Notice] = field(default_factory=set)  # those given so far

    @classmethod
    def of(cls, path: Path, ticket: "Ticket", limits: Limits, scratch: Path, on_warning: Warn) -> Self:
        return cls(path, Reading.of(ticket), Colours.of(ticket), placing_of(ticket), limits, scratch, on_warning)

    @property
    def dpi(self) -> Resolution:
        """The resolution to draw at."""
        plate = self.placing.dpi
        return Resolution(plate.x * self.samples, plate.y * self.samples) if self.samples else plate

    @property
    def process(self) -> tuple[str, ...]:
        return self.colours.process

    def anti_aliased(self, samples: float) -> "Source":
        """Returns the source for an anti-aliased drawing with `samples` pixels per dot on each axis."""
        limits = replace(self.limits, max_pixels=int(self.limits.max_pixels * max(samples, 1) ** 2))
        return replace(self, limits=limits, band_rows=chunk_rows, samples=samples)

    def for_auxiliary_render(self) -> "Source":
        """Returns the source for a further drawing, which is not printed and so gives no warnings."""
        reading, scratch = replace(self.reading, second_opinion="off"), Path(tempfile.mkdtemp(dir=self.scratch))
        shared = self.shared_scratch or self.scratch
        return replace(self, reading=reading, scratch=scratch, shared_scratch=shared, on_warning=ignore, warnings=set())

    def in_grey(self) -> "Source":
        """Returns the source for a drawing with one channel, whatever inks the job has."""
        return replace(self, colours=Colours(intent=self.colours.intent, ground=self.colours.ground))

    def with_profile(self, profile: str | None) -> "Source":
        return self.with_colours(profile=profile)

    def with_colours(self, **changes: Any) -> "Source":
        return replace(self, colours=replace(self.colours, **changes))

    def with_crops(self, crops: Mapping[int, Crop]) -> "Source":
        return replace(self, placing=replace(self.placing, crops=crops))

    def warn(self, notice: Notice) -> None:
        if notice not in self.warnings:
            self.warnings.add(notice)
            self.on_warning(notice)

    def damaged(self, what: Text, *, page: int | None = None) -> None:
        """Reports lost content, which fails the job unless the ticket allows damage."""
        if not self.reading.allow_damaged:
            text = keyed("the file is damaged: {}; export it again, or print what is left with {--allow-damaged}", what)
            raise InputError(text, code="damaged", page=page)
        self.warn(Notice("damaged", "the file is damaged, so content may be missing: " + what, page=page))

    def doubt(self, reason: Text, *, page: int | None = None, part: str = "the file") -> None:
        """Reports that a page, or else another `part`, may be drawn wrongly. It fails the job if the ticket says so."""
        cause = f"{f'page {page}' if page else part} is in doubt: " + reason
        if self.reading.second_opinion == "fail":
            text = keyed("{}; export it again, or print it with {--second-opinion} warn", cause)
            raise InputError(text, code="in_doubt", page=page)
        self.warn(Notice("in_doubt", cause + "; compare the preview with the artwork", page=page))

    def font_missing(self, name: str) -> None:
        """Reports a substituted font, which fails the job only with strict fonts."""
        cause = f"the font {name} is missing"
        if self.reading.strict_fonts:
            text = keyed("{}; embed it, or accept a substitute without {--strict-fonts}", cause)
            raise InputError(text, code="font_missing")
        self.warn(Notice("font_missing", f"{cause} and was substituted; embed it to be sure of the text"))
