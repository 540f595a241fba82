"""The one writer of a page's plates, in any format. Jobs and calibration targets both use it."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from rip_workers.base.deferred import load
from rip_workers.base.errors import TicketError
from rip_workers.base.names import ink_file_names, page_stem
from rip_workers.base.packing import Rows
from rip_workers.encode.languages.reach import require_reach
from rip_workers.encode.plate import PlateShape, Writer
from rip_workers.fields.types import conflict
from rip_workers.ticket import Ticket
from rip_workers.ticket.formats import Holds

_MOST_REPEATED_BYTES = 2**32


def require_fit(ticket: Ticket, width: int, height: int) -> None:
    """Refuses a page that is too large for the ticket's format or machine."""
    require_reach(ticket, width, height)
    most, name = ticket.file_format.most_bytes, ticket.format.upper()
    if most and (size := _writer(ticket).file_size(PlateShape.of(ticket, width, height))) >= most:
        raise TicketError(
            f"a {width} x {height} {name} at {ticket.stored_bits} bits would take {size / 2**30:.1f} GiB, "
            f"and {name} ends at {most / 2**30:g} GiB; use format tiff, or a lower dpi"
        )


def _writer(ticket: Ticket) -> Any:
    return load("rip_workers.encode", ticket.file_format.writer)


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
    """Returns the hidden file in which a page waits for `join_parts`, in a format whose file holds the job."""
    return f".{page_stem(stem, page)}.{ticket.file_format.suffix}"


def join_parts(ticket: Ticket, parts: Iterable[Path], path: Path) -> None:
    """Writes the file that holds the job: the format's opening, then each page's part, then any further copies."""
    with path.open("wb") as file:
        start = file.write(ticket.file_format.opening)
        for part in parts:
            with part.open("rb") as page:
                shutil.copyfileobj(page, file)
    if ticket.file_format.repeats_pages and ticket.machine_copies > 1:
        _repeat(path, start, ticket.machine_copies)


def _repeat(path: Path, start: int, copies: int) -> None:
    """Appends to a file until all that follows `start` is there `copies` times."""
    size = path.stat().st_size - start
    if size * copies > _MOST_REPEATED_BYTES:
        most = max(_MOST_REPEATED_BYTES // size, 1)
        raise conflict("copies", f"{copies} would take {size * copies / 2**30:.1f} GiB; print at most {most} at a time")
    with path.open("rb") as source, path.open("ab") as file:
        for _ in range(copies - 1):
            source.seek(start)
            for done in range(0, size, 2**20):
                file.write(source.read(min(size - done, 2**20)))


class PageWriter:
    """Enter it, `add` every band in order, then `finish`."""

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
        self.plates = plate_names(ticket, stem, page, inks)
        self.files = self.plates  # by ink, the file in which users find it
        self._outputs = {folder / name: (ticket, [ink]) for ink, name in self.plates.items()}
        if ticket.file_format.holds is Holds.PAGE:
            self.files = dict.fromkeys(inks, name := f"{page_stem(stem, page)}.{ticket.file_format.suffix}")
            self._outputs = {folder / name: (ticket, [*inks])}
        elif ticket.file_format.holds is Holds.JOB:
            self.files = dict.fromkeys(inks, job_file_name(ticket, stem))
            self._outputs = {folder / part_name(ticket, stem, page): (ticket, [*inks])}
        for ink, plate in self.plates.items():
            if for_viewer and (copy := viewer_copy_name(ticket, plate)):
                in_strips = {"format": "tiff", "compression": "packbits", "single_strip": False, "composite": False}
                self._outputs[folder / copy] = ticket.model_copy(update=in_strips), [ink]

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for path, (ticket, inks) in self._outputs.items():
                file = stack.enter_context(path.open("wb"))
                self._writers.append((_writer(ticket)(file, self._shape, ticket, inks), inks))
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def add(self, drops: Mapping[str, Rows]) -> None:
        for writer, inks in self._writers:
            writer.add(*(drops[ink] for ink in inks))

    def finish(self) -> list[Path]:
        """Completes and closes the files, and returns them, the hidden ones too."""
        for writer, _ in self._writers:
            writer.finish()
            if (seconds := getattr(writer, "machine_seconds", None)) is not None:
                self.machine_seconds = round(seconds, 1)
        self._open.close()
        return list(self._outputs)
