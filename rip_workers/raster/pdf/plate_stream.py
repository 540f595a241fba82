"""A page's plates as Ghostscript's `psdcmyk` writes them: one raw file, which is read while it grows.

That device draws the same dots as `tiffsep`, but makes no composite and compresses nothing. It writes a row of each
plate in turn, so the file's length says how many rows are whole. It takes a byte of disk for each dot of each plate.
"""

import contextlib
import os
import shutil
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rip_workers.base.scratch import DiskFull
from rip_workers.raster.ghostscript.log import SPOT_SOLID
from rip_workers.raster.ghostscript.process import Ghostscript, ghostscript_version
from rip_workers.raster.pdf.page_plan import PagePlan, ghostscript_job, require_size
from rip_workers.raster.pdf.plate_files import PROCESS, Plates
from rip_workers.raster.source import Source

_FILE = "plates.psd"
_MOST_BYTES, _LONGEST_SIDE, _MOST_SPOTS = 2 * 10**9, 30_000, 6
_SHARE_OF_DISK = 0.25  # of the free space, since other pages may be drawn at the same time
_NAMES, _COLOURS = 1006, 1007  # Photoshop's resources for the spots
_UNKNOWN_COLOUR = (0, 0, 0, 1)  # what the file says where `tiffsep` has another answer


class _Header(NamedTuple):
    width: int
    height: int
    spot_cmyk: dict[str, tuple[float, ...]]  # in the order of the plates
    plates: int  # a spot that is listed and never used has a plate with no name, at the end
    length: int


def can_stream(plan: PagePlan, source: Source) -> bool:
    """Whether the page suits the file's format, and the disk has ample room for it."""
    size = plan.size[0] * plan.size[1] * (len(PROCESS) + len(plan.aliases))
    return (
        not source.samples
        and len(plan.aliases) <= _MOST_SPOTS
        and max(plan.size) < _LONGEST_SIDE
        and size < min(_MOST_BYTES, source.limits.max_memory, _SHARE_OF_DISK * shutil.disk_usage(source.scratch).free)
        and str(ghostscript_version()).startswith("10.")
    )


@contextlib.contextmanager
def plate_stream(path: Path, plan: PagePlan, source: Source) -> Iterator[Plates | None]:
    """Yields the plates as soon as their first row is drawn, or None if the page must be left to `tiffsep`."""
    job = ghostscript_job(path, [plan._replace(device="psdcmyk")], [f"-sOutputFile={_FILE}"], source)
    with Ghostscript(*job, source) as gs, contextlib.ExitStack() as stack:
        written, header = gs.folder / _FILE, None

        def has_length(length: int) -> bool:
            """Waits until the file has this length, or Ghostscript has ended."""
            return gs.wait_for(lambda: written.stat().st_size if written.exists() else 0, length)

        def take(count: int) -> bytes:
            return file.read(count) if has_length(file.tell() + count) else b""

        if has_length(1):
            file = stack.enter_context(written.open("rb", buffering=0))
            with contextlib.suppress(struct.error, KeyError, ValueError):
                header = _read_header(take)
        if (
            not header
            or _UNKNOWN_COLOUR in header.spot_cmyk.values()
            or header.spot_cmyk.keys() - plan.aliases.values()
        ):
            yield None
            return
        width, height, spot_cmyk, count, start = header
        require_size(plan, (width, height))
        order = [*PROCESS, *spot_cmyk]

        def read(ink: str, rows: int) -> Iterator[np.ndarray]:
            for top in range(0, height, rows):
                chunk = np.empty((min(rows, height - top), width), np.uint8)
                if not has_length(start + ((count - 1) * height + top + len(chunk)) * width):
                    raise DiskFull  # Ghostscript reports no failure to write
                if top + rows >= height:
                    gs.finish()
                os.preadv(file.fileno(), [chunk.data], start + (order.index(ink) * height + top) * width)
                yield chunk

        inks = [ink for ink in (*PROCESS, *plan.aliases.values()) if ink in order]
        yield Plates(width, height, inks, spot_cmyk, read, gs.log)


def _read_header(take: Callable[[int], bytes]) -> _Header:
    """Reads all that precedes the plates. Raises struct.error, KeyError or ValueError if it is not as expected."""
    signature, plates, height, width, bits, colour_data, length = struct.unpack(">6s6xHIIH2xII", take(34))
    block, resources = take(length), {}
    while block:
        kind, size = struct.unpack_from(">4xH2xI", block)
        resources[kind], block = block[12 : 12 + size], block[12 + size + size % 2 :]
    if (signature, bits, colour_data, take(6)) != (b"8BPS\0\1", 8, 0, bytes(6)):  # no layers, and no compression
        raise ValueError("not a raw Photoshop file")
    spots, names = {}, resources.get(_NAMES, b"")
    for index in range(plates - len(PROCESS)):
        (size,) = struct.unpack_from("B", names)
        name, names = names[1 : 1 + size].decode(), names[1 + size :]
        if not name:
            break
        # Ghostscript has rounded these down from fractions of SPOT_SOLID, which are coarser and so can be had back.
        paper = struct.unpack_from(">2x4H", resources[_COLOURS], 14 * index)
        spots[name] = tuple((SPOT_SOLID - round(amount * SPOT_SOLID / 0xFFFF + 0.25)) / SPOT_SOLID for amount in paper)
    return _Header(width, height, spots, plates, 34 + length + 6)
