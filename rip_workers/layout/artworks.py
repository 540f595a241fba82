"""Opens each of a job's files for drawing its pieces."""

import dataclasses
import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Warn, ignore
from rip_workers.layout.gang_files import GangFiles
from rip_workers.raster.page import share_decoded
from rip_workers.raster.readers import reader_of, sniff
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.idle import idle_for_artwork

MOST_THREADS = 3  # that read a job's files at once; each may hold a whole decoded image


class Artworks:
    """A job's files. All `Artworks` with the same shared scratch folder unpack and decode each file only once."""

    def __init__(self, source: Source, name: str, ticket: Ticket, *, prefix: str = "") -> None:
        self.prefix = prefix  # of all warnings and errors, on a sheet of several jobs
        self._source, self._ticket, self.files = source, ticket, GangFiles(source, name, ticket)
        self._opened: dict[str, Source] = {}

    @contextmanager
    def opened(self, name: str, clear_ground: bool | None = None, warn: Warn | None = None) -> Iterator[Source]:
        """Yields the source of one file. In a gang, the warnings and errors within the block name that file.

        With `warn`, the warnings go there in place of to the job.
        """
        prefix = self.prefix + f"{excerpt(name)}: " * self.files.is_archive_or_folder
        try:
            if name not in self._opened:
                self._opened[name] = self._open(name, prefix)
            source = self._opened[name]
            if clear_ground is not None:
                source = dataclasses.replace(
                    source, reading=dataclasses.replace(source.reading, clear_ground=clear_ground)
                )
            if warn:
                source = dataclasses.replace(source, on_warning=lambda notice: warn(notice.prefixed(prefix)))
            yield source
        except InputError as error:
            raise error.prefixed(prefix) from None

    def unchecked(self, name: str) -> Source:
        """Returns a new source for one file as it is, which gives no warnings. Any thread may call this."""
        job_source, folder = self._source, Path(tempfile.mkdtemp(dir=self._source.scratch))
        shared = (job_source.shared_scratch or job_source.scratch).absolute()
        share_decoded(folder, shared)
        path = self._fetched(name, shared / f"file-{hashlib.sha256(ascii(self.prefix + name).encode()).hexdigest()}")
        (folder / path.name).symlink_to(path)
        return dataclasses.replace(
            job_source, path=folder / path.name, scratch=folder, shared_scratch=None, warnings=set(), on_warning=ignore
        )

    def _fetched(self, name: str, folder: Path) -> Path:
        """Returns the one file in `folder`, which is made if it is not there yet."""
        if not folder.exists():
            draft = Path(tempfile.mkdtemp(dir=folder.parent))
            self.files.fetch(name, draft)
            with suppress(OSError):  # another thread was first
                draft.rename(folder)
        return next(folder.iterdir())

    def _open(self, name: str, prefix: str) -> Source:
        warn = self._source.warn
        source = dataclasses.replace(self.unchecked(name), on_warning=lambda notice: warn(notice.prefixed(prefix)))
        kind = sniff(source.path)
        for notice in idle_for_artwork(self._ticket, kind):
            source.warn(notice)
        if kind not in ("ps", "eps"):
            return source
        from rip_workers.raster.postscript.reader import as_pdf

        reader_of(kind).measure(source)  # raises if the file cannot be printed
        return as_pdf(source, kind)  # PostScript has no page sizes in advance, and no random access to pages
