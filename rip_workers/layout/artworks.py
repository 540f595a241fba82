"""Opens each of a job's files for drawing its pieces."""

import dataclasses
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rip_workers.base.deferred import load
from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.layout.bundle import Bundle
from rip_workers.raster.readers import kind_of, reader_of, sniff
from rip_workers.raster.source import Source


class Artworks:
    def __init__(self, source: Source, name: str) -> None:
        self._source, self.bundle = source, Bundle(source, name)
        self._opened: dict[str, Source] = {}

    @contextmanager
    def opened(self, name: str) -> Iterator[Source]:
        """Yields the source of one file. In a gang, the warnings and errors within the block name that file."""
        prefix = f"{excerpt(name)}: " if self.bundle.is_several else ""
        try:
            if name not in self._opened:
                self._opened[name] = self._open(name, prefix)
            yield self._opened[name]
        except InputError as error:
            raise error.prefixed(prefix) from None

    def _open(self, name: str, prefix: str) -> Source:
        whole, folder = self._source, Path(tempfile.mkdtemp(dir=self._source.scratch))
        source = dataclasses.replace(
            whole,
            path=self.bundle.fetch(name, folder),
            scratch=folder,
            warnings={},
            on_warning=lambda notice: whole.warn(notice.prefixed(prefix)),
        )
        if sniff(source.path) in ("ps", "eps"):  # a program can neither tell its pages' sizes nor draw one of them
            reader_of(kind := kind_of(source)).preflight(source, kind)
            source = load("rip_workers.raster", "postscript.reader:as_pdf")(source, kind).with_keys(paper=None)
        # These two change the sheet between the pieces as well, so they wait for it.
        profile = None if source.ticket.inks.is_grey else source.ticket.output_profile
        return source.with_keys(negative=False, output_profile=profile)
