"""The jobs that share a sheet. The sheet's artwork is a zip of theirs, with a list of the keys that each has alone.

Any other job is its own only member.
"""

import dataclasses
import json
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.files import ZIP_ERRORS, write_zip
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt, printable
from rip_workers.layout.artworks import Artworks
from rip_workers.layout.gang_files import is_zip
from rip_workers.raster.request import Colours, Effects, Reading, placing_of
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket, sharing
from rip_workers.ticket.pieces import MOST_FILES

_LIST, _MOST_LIST_BYTES = ".rip-sheet-1.json", 2**26
_DAMAGED = "the sheet's zip is damaged; print its jobs again"


class Listed(NamedTuple):
    id: str
    number: int
    name: str
    keys: dict[str, Any]


def write_sheet(path: Path, jobs: Iterable[tuple[Listed, Path]]) -> None:
    """Writes a sheet's artwork, from each job and its artwork."""
    entries, files = zip(*jobs, strict=True)
    listing = path.with_name(_LIST)
    listing.write_text(json.dumps([entry._asdict() for entry in entries]))
    write_zip(path, {_LIST: listing} | {str(index): file for index, file in enumerate(files)})


class Members:
    """Gives each member's ticket, files and effects. Any thread may ask."""

    def __init__(self, source: Source, name: str, ticket: Ticket) -> None:
        self._source, self._name, self._ticket = source, name, ticket
        self._files: dict[int, Artworks] = {}
        self._tickets: dict[str, Ticket] = {}
        self._lock = threading.RLock()
        self.listed = self._read_list() if ticket.gang and source.path.is_file() and is_zip(source.path) else []

    def __len__(self) -> int:
        return len(self.listed) or 1

    def _read_list(self) -> list[Listed]:
        try:
            self._archive = zipfile.ZipFile(self._source.path)
            entry = self._archive.getinfo(_LIST)
        except (KeyError, *ZIP_ERRORS):  # the gang says what is wrong with it
            return []
        most = self._source.limits.max_upload
        if sum(each.file_size for each in self._archive.infolist()) > most + _MOST_LIST_BYTES:
            raise InputError(keyed("the sheet unpacks to more than {:,} bytes; raise {RIP_MAX_UPLOAD}", most))
        with suppress(*ZIP_ERRORS, RuntimeError), self._archive.open(entry) as file:
            listed = TypeAdapter(list[Listed]).validate_json(file.read(_MOST_LIST_BYTES))
            if 0 < len(listed) <= MOST_FILES:
                return [each._replace(id=printable(each.id), name=printable(each.name)) for each in listed]
        raise InputError(_DAMAGED)

    def _prefix(self, index: int) -> str:
        return f"job {self.listed[index].number}, {excerpt(self.listed[index].name)}: "

    def ticket(self, index: int) -> Ticket:
        if not self.listed:
            return self._ticket
        keys = self.listed[index].keys
        text = json.dumps(keys, sort_keys=True)
        try:
            self._tickets[text] = self._tickets.get(text) or sharing.ticket_on(self._ticket, keys)
        except TicketError as error:
            raise error.prefixed(self._prefix(index)) from None
        return self._tickets[text]

    def effects(self, index: int, of_sheet: Effects) -> Effects:
        if not self.listed:
            return of_sheet
        own = dataclasses.replace(Effects.of(self.ticket(index)), check_barcodes=of_sheet.check_barcodes)
        return own.for_sketch() if self._source.samples else own

    def files(self, index: int) -> Artworks:
        with self._lock:
            if index not in self._files:
                self._files[index] = (
                    self._opened(index) if self.listed else Artworks(self._source, self._name, self._ticket)
                )
            return self._files[index]

    def _opened(self, index: int) -> Artworks:
        sheet, ticket = self._source, self.ticket(index)
        own = Colours.of(ticket)
        source = dataclasses.replace(
            sheet,
            path=self._unpacked(index),
            reading=Reading.of(ticket),
            colours=dataclasses.replace(own, inks=sheet.colours.inks, coats=sheet.colours.coats),
            placing=dataclasses.replace(placing_of(ticket), mirror=sheet.placing.mirror),
        )
        return Artworks(source, self.listed[index].name, ticket, prefix=self._prefix(index))

    def _unpacked(self, index: int) -> Path:
        folder = (self._source.shared_scratch or self._source.scratch).absolute()
        path = folder / f"member-{index}"
        if not path.exists():
            try:
                with (
                    self._archive.open(str(index)) as data,
                    tempfile.NamedTemporaryFile(dir=folder, delete=False) as file,
                ):
                    shutil.copyfileobj(data, file)
            except (KeyError, RuntimeError, *ZIP_ERRORS):
                raise InputError(_DAMAGED) from None
            Path(file.name).rename(path)
        return path
