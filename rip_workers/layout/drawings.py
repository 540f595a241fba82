"""Draws each piece once, shortly before it is needed, and keeps it in a scratch file until its last copy is placed."""

import contextlib
import dataclasses
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import cast

import imagecodecs
import numpy as np

from rip_workers.base.notices import Notice
from rip_workers.layout.artworks import MOST_THREADS
from rip_workers.layout.members import Members
from rip_workers.layout.plan import Plan
from rip_workers.raster import read
from rip_workers.raster.page import Page, chunk_rows
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

Key = tuple[int, int]  # a piece, and by how many quarters it is turned
_BATCH_PIXELS, _BATCH_PAGES = 64_000_000, 100  # the most that one run of a file's reader draws
_AHEAD_PIXELS = 100_000_000
_WORTH_PACKING = 4  # a strip that would shrink by less takes far longer to compress than to write


class DrawnPiece:
    """A drawn page, stored in a scratch file in strips. Those of flat artwork are compressed with LZ4."""

    def __init__(self, page: Page, folder: Path) -> None:
        self.page, self._strips = page, list[tuple[range, int, int | None]]()  # with the offset, and any packed length
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            self._path, top = Path(file.name), 0
            for band in page.bands:
                self.dtype, start = band.dtype, file.tell()
                row = _as_bytes(band[len(band) // 2])
                is_flat = len(imagecodecs.lz4_encode(row)) * _WORTH_PACKING <= len(row)
                length = file.write(imagecodecs.lz4_encode(_as_bytes(band)) if is_flat else _as_bytes(band))
                self._strips.append((range(top, top + len(band)), start, length if is_flat else None))
                top += len(band)
        self._cached: dict[int, np.ndarray] = {}

    def rows(self, wanted: range) -> list[tuple[int, np.ndarray]]:
        """Returns the strips that hold these rows, each with its first row. They stay cached for the next copy."""
        found, step = {}, len(self._strips[0][0])
        for rows, start, length in self._strips[wanted.start // step : -(-wanted.stop // step)]:
            strip = self._cached.get(rows.start)
            if strip is None:
                strip = np.empty((len(rows), self.page.width, len(self.page.channels)), self.dtype)
                with self._path.open("rb") as file:
                    file.seek(start)
                    if length is not None:
                        imagecodecs.lz4_decode(file.read(length), out=cast(bytearray, strip.data.cast("B")))
                    elif file.readinto(strip.data.cast("B")) != strip.nbytes:
                        raise OSError(f"the scratch file {self._path} is truncated")
            found[rows.start] = strip
        self._cached = found
        return list(found.items())

    def strips(self) -> Iterator[np.ndarray]:
        return (self.rows(rows)[0][1] for rows, _, _ in self._strips)

    def drop_cache(self) -> None:
        self._cached = {}

    def remove(self) -> None:
        self._path.unlink()


def _as_bytes(pixels: np.ndarray) -> bytes:
    return cast(bytes, np.ascontiguousarray(pixels).data.cast("B"))


class _Closed(Exception):
    """Stops the drawing threads when no more pieces are needed."""


class DrawnPieces(contextlib.ExitStack):
    """Draws pieces ahead of their use, in background threads. Their warnings are given in the order of use.

    `uses` lists every use of a piece, in order. `get` a piece as often as needed, and `release` it after each use.
    """

    def __init__(
        self, plan: Plan, uses: Sequence[Key], source: Source, effects: Effects, name: str, ticket: Ticket
    ) -> None:
        super().__init__()
        self._plan, self._uses, self._source = plan, Counter(uses), source
        self._effects, self._closed = effects, threading.Event()
        self._batches = self._in_batches()
        self._in_use = {(each.member, each.name): threading.Lock() for each in plan.artworks}  # a file has one folder
        at_once = min(source.threads, MOST_THREADS, len(self._in_use))
        own = dataclasses.replace(
            source, check=self._check, band_rows=lambda width: chunk_rows(4 * width), threads=source.threads // at_once
        )
        self._members = Members(own, name, ticket)
        self._batch_of = {key: index for index, batch in enumerate(self._batches) for key in batch}
        self._started: list[Future[dict[Key, DrawnPiece]]] = []
        self._warnings: list[list[Notice]] = [[] for _ in self._batches]  # those not yet given
        self._pool = ThreadPoolExecutor(at_once)
        self.callback(self._pool.shutdown, cancel_futures=True)
        self.callback(self._closed.set)

    def get(self, key: Key) -> DrawnPiece:
        index = self._batch_of[key]
        while len(self._started) < len(self._batches) and (
            sum(map(self._pixels, self._batches[index + 1 : len(self._started)])) < _AHEAD_PIXELS
        ):
            self._started.append(self._pool.submit(self._draw, len(self._started)))
        try:
            return self._started[index].result()[key]
        finally:
            while self._warnings[index]:
                self._source.warn(self._warnings[index].pop(0))

    def release(self, key: Key) -> None:
        self._uses[key] -= 1
        drawing = self.get(key)
        drawing.drop_cache()
        if not self._uses[key]:
            drawing.remove()

    def _check(self) -> None:
        if self._closed.is_set():
            raise _Closed
        self._source.check()

    def _pixels(self, batch: list[Key]) -> int:
        return sum(width * height for width, height in (self._plan.pieces[index].size for index, _ in batch))

    def _in_batches(self) -> list[list[Key]]:
        batches: list[list[Key]] = []
        latest: dict[object, list[Key]] = {}
        for key in self._uses:
            piece = self._plan.pieces[key[0]]
            batch_key = (piece.artwork, piece.size, key[1])
            batch = latest.get(batch_key)
            if batch is None or len(batch) >= _BATCH_PAGES or self._pixels(batch) >= _BATCH_PIXELS:
                latest[batch_key] = batch = []
                batches.append(batch)
            batch.append(key)
        return batches

    def _draw(self, index: int) -> dict[Key, DrawnPiece]:
        """Draws a batch, which is pages of one file."""
        batch = self._batches[index]
        keys = {self._plan.pieces[key[0]].page: key for key in batch}
        artwork, dpi = self._plan.artworks[self._plan.pieces[batch[0][0]].artwork], self._source.placing.dpi
        document = artwork.document.with_pages(
            {page: self._plan.geometry(*key, dpi) for page, key in keys.items()}, dpi
        )
        files, effects = self._members.files(artwork.member), self._members.effects(artwork.member, self._effects)
        with (
            self._in_use[artwork.member, artwork.name],
            files.opened(artwork.name, artwork.clear_ground, self._warnings[index].append) as source,
            contextlib.closing(read.rasterize(source, document, None, effects)) as pages,
        ):
            return {keys[page.number]: DrawnPiece(page, source.scratch) for page in pages}
