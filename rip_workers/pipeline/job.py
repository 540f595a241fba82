"""What every stage is given, and what passes between the stages."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from rip_workers.base.colours import Rgb
from rip_workers.base.limits import Limits
from rip_workers.base.names import page_stem
from rip_workers.base.notices import Notice
from rip_workers.inks.request import SpotMix
from rip_workers.pipeline.results import FileEntry
from rip_workers.raster.page import Barcode
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.idle import idle_keys

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from rip_workers.layout.plan import Plan

Drops = dict[str, "NDArray[Any]"]  # one band's packed rows, by ink
Result = TypeVar("Result")


class Records(Protocol):
    """A job's input, and what its stages have made so far. One runner keeps them in memory, the other in the store."""

    def artwork(self) -> Path:
        """Returns the artwork, under a name that any library can cope with."""

    def results(self, stage: str, kind: type[Result]) -> list[Result]:
        """Returns the results of an earlier stage, by page or part. A stage that the job does not need has none."""

    def result(self, stage: str, kind: type[Result]) -> Result:
        """Returns the result of an earlier stage that runs once for the job."""

    def add_files(self, paths: Iterable[Path]) -> None:
        """Takes over finished files from the job's folder. One whose name starts with a dot is not for users."""

    def files(self) -> list[FileEntry]:
        """Returns the files for users that were added so far."""

    def fetch_file(self, name: str) -> Path:
        """Returns a file that an earlier stage added, to be read before the next is fetched."""

    def remove_files(self, names: Iterable[str]) -> None: ...


class Request(NamedTuple):
    """What a preview or a calibration job is asked for."""

    subject: str  # preview; or for a calibration targets, tone, spread, palette, page, colour or drift
    inputs: dict[str, Path]  # for a calibration: each uploaded file, by its form field
    options: dict[str, Any]


@dataclass
class Job:
    """All that a stage is given."""

    name: str  # the artwork's file name, as the user knows it
    stem: str
    ticket: Ticket
    limits: Limits
    scratch: Path
    folder: Path  # where stages write their files
    records: Records
    check: Callable[[], None] = lambda: None  # to be called often; it raises if the job is to stop
    has_viewer: bool = False  # whether to write the hidden files that the web page reads
    request: Request | None = None  # only for a preview or a calibration
    notices: list[Notice] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    _warned: set[Notice] = field(default_factory=set)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        # A scan's ticket only says how its target was printed, so none of its keys is idle.
        is_calibration = self.request and self.request.subject != "preview"
        self.notices += [*self.ticket.displaced, *([] if is_calibration else idle_keys(self.ticket))]

    def source(self) -> Source:
        """Returns the artwork for one reading, with a scratch folder of its own."""
        scratch = Path(tempfile.mkdtemp(dir=self.scratch))
        source = Source.of(self.records.artwork(), self.ticket, self.limits, scratch, self.warn)
        return replace(source, check=self.check)

    def plan(self) -> "Plan":
        """Returns where the pieces lie, in a job that is laid out."""
        from rip_workers.layout.plan import Plan

        return self.records.result("layout", Plan)

    def warn(self, notice: Notice) -> None:
        with self._lock:
            if notice not in self._warned:
                self._warned.add(notice)
                self.notices.append(notice)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        with self._lock:
            self.seconds[stage] = self.seconds.get(stage, 0) + time.perf_counter() - start

    def page_file(self, page: int, ending: str) -> Path:
        return self.folder / f"{page_stem(self.stem, page)}_{ending}"


@dataclass(frozen=True)
class PageShape:
    """All that the stages after rasterizing know of a page."""

    number: int
    width: int
    height: int
    channels: list[str]
    prescreened: bool
    spot_colours: dict[str, Rgb]
    band_rows: int
    barcodes: list[Barcode] = field(default_factory=list)  # those in the artwork, filled in by the last band
    repeats: int | None = None  # the number of the page whose dots this one is to have
    mixes: list[SpotMix] = field(default_factory=list)  # filled in by the last band too

    @property
    def band_count(self) -> int:
        return -(-self.height // self.band_rows)

    def rows_of(self, band: int) -> range:
        return range(band * self.band_rows, min((band + 1) * self.band_rows, self.height))


@dataclass(frozen=True)
class Band:
    page: PageShape
    index: int
    contone: "NDArray[Any]"  # with the halo rows that the ticket's filters need, as far as the page reaches
    around: "NDArray[Any] | None" = None  # the rows above and below, to tell a thin line from the edge of a tint

    @property
    def is_last(self) -> bool:
        return self.index == self.page.band_count - 1
