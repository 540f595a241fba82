"""Lists the files of a gang, which come as a folder or a zip, and the copies and size requested for each."""

import shutil
import unicodedata
import zipfile
from pathlib import Path, PurePosixPath

from rip_workers.base.errors import InputError, TicketError
from rip_workers.base.files import ZIP_ERRORS, files_in
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt, is_hidden_or_temporary, is_system_file, printable
from rip_workers.base.notices import Notice
from rip_workers.base.text.files import decode, parse_document
from rip_workers.fields.types import conflict, suggest
from rip_workers.raster.readers import ZIP
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.bounds import MAX_TICKET_BYTES
from rip_workers.ticket.pieces import MOST_FILES, PieceRequest, parse_piece_requests

_SIDECARS, _NOTES = (".toml", ".json"), (".txt", ".md")


class GangFiles:
    """The job's artwork files: the members of a gang's folder or zip, or else the one source file."""

    def __init__(self, source: Source, name: str, ticket: Ticket) -> None:
        self._source, self._pieces = source, ticket.pieces if ticket.gang else ()
        self._members: dict[str, Path | zipfile.ZipInfo] = {name: source.path}
        self.is_archive_or_folder = ticket.gang and (source.path.is_dir() or is_zip(source.path))
        if self.is_archive_or_folder:
            self._members = (
                {**files_in(source.path, follow_links=True)} if source.path.is_dir() else self._zip_members()
            )
        if len(self._members) > MOST_FILES:
            raise InputError(
                f"the gang has {len(self._members):,} files; split it into gangs of {MOST_FILES:,} at most"
            )
        self.names = [name for name in self._members if not self.is_archive_or_folder or _is_artwork(name)]
        if not self.names:
            raise InputError("the gang holds no artwork; put the files in it, and send it again")

    def _zip_members(self) -> dict[str, Path | zipfile.ZipInfo]:
        try:
            self._archive = zipfile.ZipFile(self._source.path)  # kept, since opening it reads every file's entry
            entries = [entry for entry in self._archive.infolist() if not entry.is_dir()]
        except ZIP_ERRORS:
            raise InputError("the zip is damaged or truncated; make it again") from None
        size = sum(entry.file_size for entry in entries)
        most = self._source.limits.max_upload
        if size > most:
            raise InputError(
                keyed(
                    "the zip unpacks to {:,} bytes, and the limit is {:,}; split it, or raise {RIP_MAX_UPLOAD}",
                    size,
                    most,
                )
            )
        members: dict[str, Path | zipfile.ZipInfo] = {}
        for entry in sorted(entries, key=lambda entry: entry.filename):
            parts = [part for part in entry.filename.replace("\\", "/").split("/") if part.strip(".")]
            name = printable("/".join(parts))
            if name in members:
                raise InputError(f"the zip holds two files named {excerpt(name)}; rename one")
            if parts and not any(map(is_system_file, parts)):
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
            with self._archive.open(member) as data, path.open("wb") as file:
                shutil.copyfileobj(data, file)
        except ZIP_ERRORS:
            raise InputError("is damaged in the zip, or packed in an unusual way; make the zip again") from None
        return path

    def orders(self) -> dict[str, str]:
        """Returns each file's subfolder, or no text. A folder that holds all the others does not count."""
        folders = {name: name.split("/")[:-1] if self.is_archive_or_folder else [] for name in self.names}
        while len({tuple(parts[:1]) for parts in folders.values()}) == 1 and any(
            len(parts) > 1 for parts in folders.values()
        ):
            folders = {name: parts[1:] for name, parts in folders.items()}
        return {name: printable("".join(parts[:1])) for name, parts in folders.items()}

    def requests(self) -> list[tuple[str, PieceRequest]]:
        """Returns each file with what is requested for it, once for each size. `pieces` override a sidecar."""
        requests = {name: [PieceRequest()] for name in self.names} | self._from_sidecars()
        for name, asked in self._from_ticket().items():
            if len(asked) == 1 and not (asked[0].width or asked[0].height):
                requests[name] = [asked[0].over(own) for own in requests[name]]
            else:
                requests[name] = [each.over(requests[name][0]) for each in asked]
        return [(name, request) for name, sizes in requests.items() for request in sizes]

    def _from_ticket(self) -> dict[str, list[PieceRequest]]:
        """Returns the requests of `pieces` by file.

        A file's whole path names it alone. The end of a path names each file that no longer part of its path names.
        """
        by_pattern: dict[str, list[PieceRequest]] = {}
        for pattern, request in self._pieces:
            by_pattern.setdefault(pattern.replace("\\", "/"), []).append(request)
        by_end: dict[str, list[str]] = {}
        for name in self.names if by_pattern else ():
            parts = _key(name).split("/")
            for start in range(len(parts)):
                by_end.setdefault("/".join(parts[start:]), []).append(name)
        found: dict[str, list[PieceRequest]] = {}
        for pattern in sorted(by_pattern, key=len):
            matching = by_end.get(_key(pattern))
            if not matching:
                raise conflict("pieces", suggest("file", pattern, self.names))
            whole = [name for name in matching if _key(name) == _key(pattern)]
            for name in [pattern] if pattern in whole else whole or matching:
                found[name] = by_pattern[pattern]
        return found

    def _from_sidecars(self) -> dict[str, list[PieceRequest]]:
        """Returns the requests of the sidecars by file, and warns of the other files that are not printed."""
        sidecars: dict[str, list[str]] = {}
        for name in sorted(self._members.keys() - set(self.names)):
            if is_hidden_or_temporary(name.rpartition("/")[2]):
                text = f"{excerpt(name)} has the name of a hidden or temporary file, so it is left out; rename it"
                self._source.warn(Notice("not_printed", text))
            elif name.lower().endswith(_NOTES):
                self._source.warn(Notice("not_printed", f"{excerpt(name)} is not artwork, so it is left out"))
            else:
                sidecars.setdefault(_key(name).rpartition(".")[0], []).append(name)
        stems = {name: str(PurePosixPath(_key(name)).with_suffix("")) for name in self.names}
        shared = {stem for name, stem in stems.items() if _key(name) not in sidecars}
        found, unused = {}, {sidecar for same in sidecars.values() for sidecar in same}
        for name, stem in stems.items():
            own = sidecars.get(_key(name), [])
            # Beside heart.svg.toml, heart.toml may be meant for heart.png alone.
            own = own + sidecars.get(stem, []) * (not own or stem not in shared)
            read = [self._read_sidecar(sidecar) for sidecar in own]
            if any(each != read[0] for each in read):
                said = "; ".join(
                    f"{excerpt(file)} says {' and '.join(map(str, each))}" for file, each in zip(own, read, strict=True)
                )
                raise TicketError(f"the sidecars of {excerpt(name)} disagree ({said}); keep one")
            if read:
                found[name] = read[0]
            unused -= set(own)
        for sidecar in sorted(unused):
            raise TicketError(
                f"{excerpt(sidecar)} belongs to no file of the gang; name it like its artwork, or remove it"
            )
        return found

    def _read_sidecar(self, sidecar: str) -> list[PieceRequest]:
        with self.fetch(sidecar, self._source.for_auxiliary_render().scratch).open("rb") as file:
            values = parse_document(decode(file.read(MAX_TICKET_BYTES), sidecar), sidecar)
        try:
            return parse_piece_requests(values)
        except ValueError as error:
            raise TicketError(f"{excerpt(sidecar)}: {error}") from None


def _is_artwork(name: str) -> bool:
    return not (name.lower().endswith(_SIDECARS + _NOTES) or is_hidden_or_temporary(name.rpartition("/")[2]))


def _key(name: str) -> str:
    """Returns the form in which names are compared. A Mac stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name.casefold())


def is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (ZIP, b"PK\x05\x06")
