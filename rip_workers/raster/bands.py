"""Transformations of a stream of bands. None holds the whole page in memory."""

import contextlib
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Self

import numpy as np
from numpy.typing import DTypeLike

from rip_workers.base.colours import GREY_WEIGHTS
from rip_workers.base.windows import Windows, spans
from rip_workers.kernels.sizes import LARGEST_PIXEL
from rip_workers.raster.page import chunk_rows
from rip_workers.raster.source import Source

_LUMA = tuple(round(256 * weight) for weight in GREY_WEIGHTS)
_IN_MEMORY_BYTES = 32 << 20
_TURN_BYTES = 16 << 20
_SPECK_TONE = 2.5  # times the white point
_CACHE_PIXELS = 1 << 16
_FEWEST_COMPILED = 1 << 19  # samples


def reband(chunks: Iterable[np.ndarray], rows: int, height: int) -> Iterator[np.ndarray]:
    """Yields fresh, contiguous bands of `rows` rows from chunks of any height."""
    band, filled = None, 0
    for chunk in chunks:
        while len(chunk):
            if band is None:
                band, filled = np.empty((min(rows, height), *chunk.shape[1:]), chunk.dtype), 0
            taken = min(len(chunk), len(band) - filled)
            band[filled : filled + taken] = chunk[:taken]
            chunk, filled = chunk[taken:], filled + taken
            if filled == len(band):
                height -= filled
                yield band
                band = None


@contextlib.contextmanager
def made_ahead(bands: Iterator[np.ndarray]) -> Iterator[Iterator[np.ndarray]]:
    """Gives the same bands. During the block, a thread makes the next one while the last is in use."""
    with ThreadPoolExecutor(1) as pool:

        def stream() -> Iterator[np.ndarray]:
            coming = pool.submit(next, bands, None)
            while (band := coming.result()) is not None:
                coming = pool.submit(next, bands, None)
                yield band

        yield stream()


def cut(chunks: Iterable[np.ndarray], box: tuple[int, int, int, int]) -> Iterator[np.ndarray]:
    """Yields the page cropped to `box` (left, top, right, bottom), padded with paper where the box is outside it.

    The last rows are yielded only after every chunk has been read, since a reader checks its page at the end.
    """
    left, top, right, bottom = box
    row, held = 0, None
    for chunk in chunks:
        if not row:
            paper = np.zeros((1, right - left, chunk.shape[2]), chunk.dtype)
            if top < 0:
                yield np.broadcast_to(paper, (-top, *paper.shape[1:]))
        part = chunk[max(top - row, 0) : max(bottom - row, 0), max(left, 0) : right]
        row += len(chunk)
        if len(part):
            if held is not None:
                yield held
            margins = max(-left, 0), max(right - chunk.shape[1], 0)
            held = np.pad(part, ((0, 0), margins, (0, 0))) if any(margins) else part
    if held is not None:
        yield held
    if bottom > row:
        yield np.broadcast_to(paper, (bottom - row, *paper.shape[1:]))


def with_repeated_edges(chunks: Iterable[np.ndarray], height: int, across: int, down: int) -> Iterator[np.ndarray]:
    """Yields the page extended by repeating its edge pixels: `across` times at each side, `down` above and below."""
    row = 0
    for chunk in chunks:
        wide = np.pad(chunk, ((0, 0), (across, across), (0, 0)), "edge")
        if not row:
            yield np.broadcast_to(wide[:1], (down, *wide.shape[1:]))
        yield wide
        row += len(chunk)
        if row == height:
            yield np.broadcast_to(wide[-1:], (down, *wide.shape[1:]))


def with_blank_channels(band: np.ndarray, count: int) -> np.ndarray:
    """Returns the band with `count` more channels. Moving whole pixels is several times quicker than `np.pad`."""
    if _is_for_kernel(band, band.shape[2] + count):
        from rip_workers.kernels.pixels import copied

        return copied(np.ascontiguousarray(band), channels=band.shape[2] + count)
    pixels = _whole_pixels(band)
    wide = np.zeros(band.shape[:2], [("own", pixels.dtype), ("more", band.dtype, (count,))])
    wide["own"] = pixels
    return wide.view(band.dtype).reshape(*band.shape[:2], band.shape[2] + count)


def to_depth(samples: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Converts samples between 8 and 16 bits. Returns the same array if it already has that depth."""
    if samples.dtype == dtype:
        return samples
    return samples * np.uint16(257) if dtype == np.uint16 else ((samples + np.uint32(128)) // 257).astype(np.uint8)


def without_specks(chunks: Iterable[np.ndarray], size: tuple[int, int], source: Source) -> Iterator[np.ndarray]:
    """Clears JPEG noise: pale pixels, alone or in pairs, on a background that is below the white point."""
    (width, height), rows = size, chunk_rows(size[0])
    windows = Windows(spans(height, rows, halo=1))
    for index, window in enumerate(window for chunk in chunks for window in windows.push(chunk)):
        ground = source.colours.ground / 100 * np.iinfo(window.dtype).max
        marks = np.pad(window > ground, ((1, 1), (1, 1), (0, 0))).view(np.uint8)
        near = sum(marks[y : y + len(window), x : x + width] for y in range(3) for x in range(3))
        yield (window * ((near > 2) | (window > _SPECK_TONE * ground)))[min(index, 1) :][:rows]


def cmyk_to_grey(band: np.ndarray) -> np.ndarray:
    """Converts CMYK to one ink: K in full, plus C, M and Y weighted by their darkness."""
    return _weighted_sum(band, (*_LUMA, 256))


def rgb_to_grey(band: np.ndarray) -> np.ndarray:
    return _weighted_sum(band, _LUMA)


def _weighted_sum(band: np.ndarray, weights: tuple[int, ...]) -> np.ndarray:
    pixels = band.reshape(-1, len(weights))
    grey = np.empty(len(pixels), band.dtype)
    factors = np.array(weights, np.float32) / 256  # sums of 16-bit values in 256ths are exact up to solid
    for start in range(0, len(pixels), _CACHE_PIXELS):
        total = pixels[start : start + _CACHE_PIXELS].astype(np.float32) @ factors
        grey[start : start + _CACHE_PIXELS] = np.minimum(total + 0.5, np.iinfo(band.dtype).max)
    return grey.reshape(*band.shape[:2], 1)


def mirrored(band: np.ndarray) -> np.ndarray:
    if band.shape[2] > 1 and _is_for_kernel(band, band.shape[2]):
        from rip_workers.kernels.pixels import copied

        return copied(np.ascontiguousarray(band), channels=band.shape[2], mirror=True)
    return np.ascontiguousarray(_whole_pixels(band)[:, ::-1]).view(band.dtype).reshape(band.shape)


def _is_for_kernel(band: np.ndarray, channels: int) -> bool:
    """Returns whether the kernel can move pixels of this many channels, and the band is worth loading it for."""
    is_samples = band.dtype in (np.uint8, np.uint16)
    return is_samples and channels * band.itemsize <= LARGEST_PIXEL and band.size >= _FEWEST_COMPILED


def _whole_pixels(band: np.ndarray) -> np.ndarray:
    """Returns a (rows, width) view with each pixel as one item, which numpy moves several times faster."""
    size = band.shape[2] * band.itemsize
    return np.ascontiguousarray(band).view(f"u{size}" if size in (1, 2, 4, 8) else f"V{size}")[..., 0]


def _spool_file(source: Source) -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=str(source.scratch))


def _load(file: IO[bytes], offset: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    file.seek(offset)
    return np.frombuffer(file.read(int(np.prod(shape)) * dtype.itemsize), dtype).reshape(shape)


class Spool:
    """A picture's rows in a scratch file, to be read again in any order. It may be used as a context manager."""

    def __init__(self, chunks: Iterable[np.ndarray], source: Source) -> None:
        self._file, self._check, self.height = _spool_file(source), source.check, 0
        self._close = weakref.finalize(self, self._file.close)
        for chunk in chunks:
            self._row_shape, self._dtype, self.width = chunk.shape[1:], chunk.dtype, chunk.shape[1]
            self._file.write(np.ascontiguousarray(chunk).data.cast("B"))
            self.height += len(chunk)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def rows(self, wanted: range) -> np.ndarray:
        """Returns these rows, read-only."""
        self._check()
        offset = wanted.start * int(np.prod(self._row_shape)) * self._dtype.itemsize
        return _load(self._file, offset, (len(wanted), *self._row_shape), self._dtype)

    def chunks(self) -> Iterator[np.ndarray]:
        return map(self.rows, spans(self.height, chunk_rows(self.width)))

    def window(self, rows: range, halo: int) -> tuple[range, slice]:
        """Returns the rows with a halo, as far as the picture reaches, and their own place within that."""
        start = max(rows.start - halo, 0)
        return range(start, min(rows.stop + halo, self.height)), slice(rows.start - start, rows.stop - start)


def turned(
    chunks: Iterable[np.ndarray], size: tuple[int, int], *, transpose: bool, upside_down: bool, source: Source
) -> Iterator[np.ndarray]:
    """Yields the page of `size` (width, height) transposed, then flipped top to bottom, by way of a scratch file.

    Each slab is stored already transposed, so a run of output rows is one read from each slab.
    """
    width, height = size
    with _spool_file(source) as file:
        slabs = []  # the offset of each, and how many of the page's rows it holds
        for slab in reband(chunks, max(1, _TURN_BYTES // 4 // width), height):
            slabs.append((file.tell(), len(slab)))
            depth, dtype = slab.shape[2], slab.dtype
            file.write(np.ascontiguousarray(_whole_pixels(slab).T if transpose else slab).data.cast("B"))
        if transpose:
            width, height = height, width
        else:
            slabs = [(0, width)]
        rows = max(1, _TURN_BYTES // (width * depth * dtype.itemsize))
        for top in range(0, height, rows)[:: -1 if upside_down else 1]:
            source.check()
            count = min(rows, height - top)
            parts = [
                _load(file, offset + top * across * depth * dtype.itemsize, (count, across, depth), dtype)
                for offset, across in slabs
            ]
            yield np.concatenate(parts, axis=1)[:: -1 if upside_down else 1]


def stretched(bands: Iterable[np.ndarray], size: tuple[int, int], source: Source) -> Iterator[np.ndarray]:
    """Yields the page with its palest tone mapped to paper and its darkest to solid. Spots and flat pages are kept."""
    width, height = size
    process = len(source.process)
    with _spool_file(source) as file:
        lows, highs = [], []
        for band in bands:
            lows.append([band[..., ink].min() for ink in range(process)])
            highs.append([band[..., ink].max() for ink in range(process)])
            depth, dtype = band.shape[2], band.dtype
            file.write(band.data.cast("B"))
        low, high = np.min(lows, axis=0), np.max(highs, axis=0)
        solid = np.iinfo(dtype).max
        table = np.arange(solid + 1, dtype=dtype)
        varies = low < high
        if varies.any():
            table = np.interp(table, (low[varies].min(), high[varies].max()), (0, solid)).round().astype(dtype)
        rows = chunk_rows(width)
        for top in range(0, height, rows):
            source.check()
            shape = (min(rows, height - top), width, depth)
            band = _load(file, top * width * depth * dtype.itemsize, shape, dtype).copy()
            for ink in np.flatnonzero(varies):
                band[..., ink] = table[band[..., ink]]
            yield band
