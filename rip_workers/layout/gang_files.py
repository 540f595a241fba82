"""Lists the files of a gang, which come as a folder or a zip, and the copies and size requested for each."""

import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.files import files_in
from rip_workers.base.names import excerpt, is_junk_file, printable
from rip_workers.base.notices import Notice
from rip_workers.base.text.files import decode, parse_document
from rip_workers.fields.types import conflict, suggest
from rip_workers.raster.readers import ZIP
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.bounds import MAX_TICKET_BYTES
from rip_workers.ticket.pieces import MOST_FILES, PieceRequest, parse_piece_request

_SIDECARS, _NOTES = (".toml", ".json"), (".txt", ".md")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)


class GangFiles:
    """The job's artwork files: the members of a gang's folder or zip, or else the one source file."""

    def __init__(self, source: Source, name: str, ticket: Ticket) -> None:
        self._source, self._pieces = source, ticket.pieces if ticket.gang else ()
        self._members: dict[str, Path | zipfile.ZipInfo] = {name: source.path}
        self.is_archive_or_folder = ticket.gang and (source.path.is_dir() or _is_zip(source.path))
        if self.is_archive_or_folder:
            self._members = {**files_in(source.path)} if source.path.is_dir() else self._zip_members()
        if len(self._members) > MOST_FILES:
            raise InputError(
                f"the gang has {len(self._members):,} files; split it into gangs of {MOST_FILES:,} at most"
            )
        self._not_artwork = [
            name for name in self._members if self.is_archive_or_folder and name.lower().endswith(_SIDECARS + _NOTES)
        ]
        self.names = [name for name in self._members if name not in self._not_artwork]
        if not self.names:
            raise InputError("the gang holds no artwork; put the files in it, and send it again")

    def _zip_members(self) -> dict[str, Path | zipfile.ZipInfo]:
        try:
            with zipfile.ZipFile(self._source.path) as archive:
                entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        except _ZIP_ERRORS:
            raise InputError("the zip is damaged or truncated; make it again") from None
        size = sum(entry.file_size for entry in entries)
        most = self._source.limits.max_upload
        if size > most:
            raise InputError(
                f"the zip unpacks to {size:,} bytes, and the limit is {most:,}; split it, or raise RIP_MAX_UPLOAD"
            )
        members: dict[str, Path | zipfile.ZipInfo] = {}
        for entry in sorted(entries, key=lambda entry: entry.filename):
            parts = [part for part in entry.filename.replace("\\", "/").split("/") if part.strip(".")]
            name = printable("/".join(parts))
            if name in members:
                raise InputError(f"the zip holds two files named {excerpt(name)}; rename one")
            if parts and not any(map(is_junk_file, parts)):
                members[name] = entry
        return members

    def fetch(self, name: str, folder: Path) -> Path:
        """Links or extracts one file into `folder`, under a name that is safe for any library, and returns its path."""
        member, path = self._members[name], folder / "artwork"
        if isinstance(member, Path):
            if not member.is_file():
                raise InputError("is not a file that can be read; take it out of the gang")
            path.symlink_to(member.absolute())
            return path
        if member.flag_bits & 1:
            raise InputError("is locked with a password; make the zip again without one")
        try:
            with zipfile.ZipFile(self._source.path) as archive, archive.open(member) as data, path.open("wb") as file:
                shutil.copyfileobj(data, file)
        except _ZIP_ERRORS:
            raise InputError("is damaged in the zip, or packed in an unusual way; make the zip again") from None
        return path

    def requests(self) -> dict[str, PieceRequest]:
        """Returns the copies and size requested for each file. The ticket's `pieces` override a sidecar file."""
        requests, sidecars = dict.fromkeys(self.names, PieceRequest()), {}
        for name in self._not_artwork:
            if name.lower().endswith(_NOTES):
                self._source.warn(Notice("not_printed", f"{excerpt(name)} is not artwork, so it is left out"))
            else:
                sidecars[name.casefold().rpartition(".")[0]] = name
        unused = set(sidecars.values())
        for name in self.names:
            stems = name.casefold(), str(PurePosixPath(name.casefold()).with_suffix(""))
            sidecar = next((sidecars[stem] for stem in stems if stem in sidecars), None)
            if sidecar:
                requests[name] = self._read_sidecar(sidecar)
                unused.discard(sidecar)
        for sidecar in sorted(unused):
            raise TicketError(
                f"{excerpt(sidecar)} belongs to no file of the gang; name it like its artwork, or remove it"
            )
        for pattern, request in self._pieces:
            matching = [name for name in self.names if f"/{name}".casefold().endswith(f"/{pattern}".casefold())]
            if not matching:
                raise conflict("pieces", suggest("file", pattern, self.names))
            for name in matching:
                size = request if request.width or request.height else requests[name]
                requests[name] = size._replace(copies=request.copies or requests[name].copies)
        return requests

    def _read_sidecar(self, sidecar: str) -> PieceRequest:
        with self.fetch(sidecar, self._source.for_auxiliary_render().scratch).open("rb") as file:
            values = parse_document(decode(file.read(MAX_TICKET_BYTES), sidecar), sidecar)
        try:
            return parse_piece_request(values)
        except ValueError as error:
            raise TicketError(f"{excerpt(sidecar)}: {error}") from None


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (ZIP, b"PK\x05\x06")
