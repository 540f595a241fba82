"""The one writer of a page's plates, in any format. Jobs and calibration targets both use it."""

import math
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

from rip_workers.base.deferred import load
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.names import ink_file_names, page_stem
from rip_workers.base.packing import Rows
from rip_workers.base.units import MM_PER_INCH, to_millimetres
from rip_workers.drivers.format import Holds
from rip_workers.drivers.plate import PlateShape, Writer
from rip_workers.encode.tiff import Strips, TiffWriter
from rip_workers.fields.types import conflict
from rip_workers.ticket import Ticket

_MOST_REPEATED_BYTES = 2**32
_IN_STRIPS = Strips("packbits", single_strip=False)


def require_fit(ticket: Ticket, width: int, height: int) -> None:
    """Refuses a page that is too large for the ticket's format or machine."""
    row, shape = ticket.file_format, ticket.plate_shape(width, height)
    widest = row.widest and (getattr(ticket, "head_dots", None) or row.widest)
    if widest and width > widest:
        cause = f"the page is {width} dots wide ({to_millimetres(width, shape.dpi.x):.1f}mm), and the head has {widest}"
        remedy = keyed(
            "turn or crop the page, set {width} to {} or less, or correct {head_dots}", _at_most(widest, shape.dpi.x)
        )
        raise conflict("width", f"{cause}; " + remedy)
    if row.longest and height > row.longest:
        cause = f"the page is {height} dots long, and format {ticket.format} ends at {row.longest}"
        remedy = keyed("split the page, or set {height} to {} or less", _at_most(row.longest, shape.dpi.y))
        raise conflict("height", f"{cause}; " + remedy)
    if row.require_fit:
        row.require_fit(ticket, shape)
    size = _writer(ticket).file_size(shape) if row.most_bytes else 0
    if row.most_bytes and size >= row.most_bytes:
        cause = f"a {width} x {height} {row.title} at {ticket.stored_bits} bits would take {size / 2**30:.1f} GiB"
        remedy = keyed("use {format} tiff, or a lower {dpi}")
        raise TicketError(f"{cause}, and {row.title} ends at {row.most_bytes / 2**30:g} GiB; " + remedy)


def _at_most(dots: int, dpi: float) -> str:
    return f"{math.floor(dots * (MM_PER_INCH / dpi) * 10) / 10:g}mm"


def _writer(ticket: Ticket) -> Any:
    writer = ticket.file_format.writer
    return load("rip_workers.encode", writer) if isinstance(writer, str) else writer


def plate_names(ticket: Ticket, stem: str, page: int, inks: Iterable[str]) -> dict[str, str]:
    """Returns a name for each ink's plate, which is its file's name if the format has a file for each ink."""
    suffix = ticket.file_format.suffix
    return {ink: f"{page_stem(stem, page)}_{name}.{suffix}" for ink, name in ink_file_names(inks).items()}


def viewer_copy_name(ticket: Ticket, plate: str) -> str | None:
    """Returns the hidden TIFF that the viewer reads, or None if it can read some rows from the plate's own file."""
    return None if ticket.file_format.viewable and not ticket.single_strip else f".{plate}.strips"


def job_file_name(ticket: Ticket, stem: str) -> str:
    return f"{stem}.{ticket.file_format.suffix}"


def part_name(ticket: Ticket, stem: str, page: int) -> str:
    """Returns the hidden file that holds a page until `join_parts`, for formats with one file for the whole job."""
    return f".{page_stem(stem, page)}.{ticket.file_format.suffix}"


def join_parts(ticket: Ticket, parts: Iterable[Path], path: Path, *, inks: Sequence[Collection[str]] = ()) -> None:
    """Writes the file that holds the job: the format's opening, then each page's part, then any further copies.

    `inks` are the plates to keep of each part, for a format that can leave some out.
    """
    row, pages = ticket.file_format, 0
    if row.joiner:
        load("rip_workers.encode", row.joiner)(parts, path, inks)
        return
    with path.open("wb") as file:
        start = file.write(row.opening)
        for part in parts:
            with part.open("rb") as page:
                shutil.copyfileobj(page, file)
            pages += 1
        if row.page_count_at is not None:
            file.seek(row.page_count_at)
            file.write((pages * ticket.machine_copies).to_bytes(4))
    if row.copies == "repeated" and ticket.machine_copies > 1:
        _repeat(path, start, ticket.machine_copies)


def _repeat(path: Path, start: int, copies: int) -> None:
    """Repeats the part of a file from `start` on, so that the file holds it `copies` times."""
    size = path.stat().st_size - start
    if size * copies > _MOST_REPEATED_BYTES:
        most = max(_MOST_REPEATED_BYTES // size, 1)
        raise conflict("copies", f"{copies} would take {size * copies / 2**30:.1f} GiB; print at most {most} at a time")
    with path.open("rb") as source, path.open("ab") as file:
        for _ in range(copies - 1):
            source.seek(start)
            for done in range(0, size, 2**20):
                file.write(source.read(min(size - done, 2**20)))


class _Output(NamedTuple):
    writer: Callable[..., Writer]
    options: object
    inks: list[str]


class PageWriter:
    """Writes the files of one page. Enter it as a context manager, `add` every band in order, then `finish`."""

    def __init__(
        self,
        ticket: Ticket,
        shape: PlateShape,
        inks: Sequence[str],
        *,
        folder: Path,
        stem: str,
        page: int,
        for_viewer: bool = False,
    ) -> None:
        require_fit(ticket, shape.width, shape.height)
        self._shape, self._open = shape, ExitStack()
        self.machine_seconds: float | None = None  # known after `finish`
        self._writers: list[tuple[Writer, Sequence[str]]] = []
        writer = _writer(ticket)
        self.plates = plate_names(ticket, stem, page, inks)
        self.files = self.plates  # by ink, the file in which users find it
        self._outputs = {folder / name: _Output(writer, ticket, [ink]) for ink, name in self.plates.items()}
        if ticket.file_format.holds is Holds.PAGE:
            name = f"{page_stem(stem, page)}.{ticket.file_format.suffix}"
            self.files = dict.fromkeys(inks, name)
            self._outputs = {folder / name: _Output(writer, ticket, [*inks])}
        elif ticket.file_format.holds is Holds.JOB:
            self.files = dict.fromkeys(inks, job_file_name(ticket, stem))
            self._outputs = {folder / part_name(ticket, stem, page): _Output(writer, ticket, [*inks])}
        for ink, plate in self.plates.items():
            copy = viewer_copy_name(ticket, plate) if for_viewer else None
            if copy:
                self._outputs[folder / copy] = _Output(TiffWriter, _IN_STRIPS, [ink])

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for path, (writer, options, inks) in self._outputs.items():
                file = stack.enter_context(path.open("wb"))
                made = writer(file, self._shape, options, inks)
                self._writers.append((made, inks))
                if hasattr(made, "close"):
                    stack.callback(made.close)
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def add(self, drops: Mapping[str, Rows]) -> None:
        for writer, inks in self._writers:
            writer.add(*(drops[ink] for ink in inks))

    def finish(self, *, without: Collection[str] = ()) -> list[Path]:
        """Completes the files, removes those of the inks `without`, and returns the rest, the hidden ones too."""
        for writer, _ in self._writers:
            writer.finish()
            seconds = getattr(writer, "machine_seconds", None)
            if seconds is not None:
                self.machine_seconds = round(seconds, 1)
        self._open.close()
        unwanted = [path for path, output in self._outputs.items() if all(ink in without for ink in output.inks)]
        for path in unwanted:
            path.unlink()
        return [path for path in self._outputs if path not in unwanted]
