"""Opens each of a job's files for drawing its pieces."""

import dataclasses
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.layout.gang_files import GangFiles
from rip_workers.raster.readers import reader_of, sniff
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.idle import idle_for_artwork


class Artworks:
    def __init__(self, source: Source, name: str, ticket: Ticket) -> None:
        self._source, self._ticket, self.files = source, ticket, GangFiles(source, name, ticket)
        self._opened: dict[str, Source] = {}

    @contextmanager
    def opened(self, name: str, clear_ground: bool | None = None) -> Iterator[Source]:
        """Yields the source of one file. In a gang, the warnings and errors within the block name that file."""
        prefix = f"{excerpt(name)}: " if self.files.is_archive_or_folder else ""
        try:
            if name not in self._opened:
                self._opened[name] = self._open(name, prefix)
            source = self._opened[name]
            if clear_ground is not None:
                source = dataclasses.replace(
                    source, reading=dataclasses.replace(source.reading, clear_ground=clear_ground)
                )
            yield source
        except InputError as error:
            raise error.prefixed(prefix) from None

    def _open(self, name: str, prefix: str) -> Source:
        job_source, folder = self._source, Path(tempfile.mkdtemp(dir=self._source.scratch))
        source = dataclasses.replace(
            job_source,
            path=self.files.fetch(name, folder),
            scratch=folder,
            shared_scratch=None,
            warnings=set(),
            on_warning=lambda notice: job_source.warn(notice.prefixed(prefix)),
        )
        kind = sniff(source.path)
        for notice in idle_for_artwork(self._ticket, kind):
            source.warn(notice)
        if kind not in ("ps", "eps"):
            return source
        from rip_workers.raster.postscript.reader import as_pdf

        reader_of(kind).measure(source)  # raises if the file cannot be printed
        return as_pdf(source, kind)  # PostScript has no page sizes in advance, and no random access to pages
