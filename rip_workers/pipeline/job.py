"""What every stage is given, and what passes between the stages."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rip_workers.base.limits import Limits
from rip_workers.base.names import printable
from rip_workers.ticket import Ticket

if TYPE_CHECKING:
    from numpy.typing import NDArray

Drops = dict[str, "NDArray[Any]"]  # one band's packed rows, by ink


@dataclass
class Job:
    name: str  # the artwork's file name, as the user knows it
    stem: str
    ticket: Ticket
    limits: Limits
    scratch: Path
    has_viewer: bool = False  # whether to write the hidden files, named with a leading dot, that the web page reads
    warnings: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def warn(self, message: str) -> None:
        with self._lock:
            if (message := printable(message)) not in self.warnings:
                self.warnings.append(message)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        with self._lock:
            self.seconds[stage] = self.seconds.get(stage, 0) + time.perf_counter() - start

    def page_file(self, page: int, ending: str) -> str:
        return f"{self.stem}_p{page:04d}_{ending}"


@dataclass(frozen=True)
class PageShape:
    """All that the stages after rasterizing know of a page. It holds JSON values only."""

    number: int
    width: int
    height: int
    channels: list[str]
    prescreened: bool
    spot_colours: dict[str, Any]
    band_rows: int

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

    @property
    def is_last(self) -> bool:
        return self.index == self.page.band_count - 1
