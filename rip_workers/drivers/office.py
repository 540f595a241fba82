"""What PWG Raster and Apple Raster share: their keys, the coding of their rows, and the backs of sheets."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Annotated, BinaryIO, Literal

from pydantic import Field

from rip_workers.base.messages import keyed
from rip_workers.base.packing import Rows, pack, unpack
from rip_workers.base.windows import Windows, spans
from rip_workers.drivers.options import Options
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.rules import Conflict, OnPage, only_if

_MOST_PIXELS, _MOST_ROWS = 128, 256  # that one count can stand for
_BYTES_AT_ONCE = 2**18  # of one ink; this keeps the coder's arrays in the CPU's cache
# By `sheet_back` and `sides`: whether a back is sent right to left, and whether from the bottom up (PWG 5102.4).
_REVERSALS: dict[tuple[str | None, str], tuple[bool, bool]] = {
    ("flipped", "two-sided-long-edge"): (False, True),
    ("flipped", "two-sided-short-edge"): (True, False),
    ("rotated", "two-sided-long-edge"): (True, True),
    ("manual-tumble", "two-sided-short-edge"): (True, True),
}


class OfficeOptions(Options):
    sides: Annotated[
        Literal["one-sided", "two-sided-long-edge", "two-sided-short-edge"],
        OnPage(
            choices={
                "one-sided": "One",
                "two-sided-long-edge": "Two, long edge",
                "two-sided-short-edge": "Two, short edge",
            }
        ),
    ] = Field("one-sided", description="For pwg and urf: print on both sides, to be turned over this edge.")
    sheet_back: Annotated[
        Literal["normal", "flipped", "rotated", "manual-tumble"] | None,
        only_if(lambda ticket: ticket.sides != "one-sided", keyed("{sides} is one-sided"), "sides"),
        OnPage(
            "Backs of sheets",
            {"normal": "Upright", "flipped": "Flipped", "rotated": "Rotated", "manual-tumble": "Tumbled"},
            "as the printer says",
        ),
    ] = Field(None, description="For pwg and urf: how the printer wants the back of a sheet. An IPP printer tells it.")


def office_conflicts(options: OfficeOptions, shape: PlateShape, name: str) -> Iterator[Conflict]:
    if any(dpi % 1 for dpi in shape.dpi):
        message = f"format {name} holds whole numbers only; give one that the printer lists, such as 300"
        yield Conflict("dpi", message, given=("format",))
    if options.sides != "one-sided" and shape.copies > 1:
        message = "two-sided copies could share a sheet; print one at a time, or one-sided"
        yield Conflict("copies", message, against=("sides",), given=("format",))


def reversals(shape: PlateShape, options: OfficeOptions) -> tuple[bool, bool]:
    """Returns whether a page is sent right to left, and whether from the bottom up."""
    upright = False, False
    return _REVERSALS.get((options.sheet_back, options.sides), upright) if shape.is_back else upright


class RowWriter:
    """Writes a page's compressed rows. A grey page holds ink if `holds_ink`, and otherwise lightness."""

    def __init__(
        self, file: BinaryIO, shape: PlateShape, options: OfficeOptions, inks: Sequence[str], *, holds_ink: bool
    ) -> None:
        self._file, self._shape, self._holds_ink = file, shape, holds_ink
        rows = min(max(_BYTES_AT_ONCE // shape.row_bytes, 1), _MOST_ROWS)
        self._blocks = [Windows(spans(shape.height, rows)) for _ in inks]
        self._is_mirrored, is_bottom_up = reversals(shape, options)
        self._held = _spool_beside(file) if is_bottom_up else None  # the blocks, until the last has come
        self._held_sizes: list[int] = []

    def add(self, *drops: Rows) -> None:
        for plates in zip(*(blocks.push(rows) for blocks, rows in zip(self._blocks, drops, strict=True)), strict=True):
            channels = self._channels(*map(self._mirrored, plates) if self._is_mirrored else plates)
            if self._held:
                self._held_sizes.append(self._held.write(compress_rows([rows[::-1] for rows in channels])))
            else:
                self._file.write(compress_rows(channels))

    def _mirrored(self, rows: Rows) -> Rows:
        bits = self._shape.bits
        return rows[:, ::-1] if bits == 8 else pack(unpack(rows, bits, self._shape.width)[:, ::-1], bits)

    def _channels(self, *plates: Rows) -> list[Rows]:
        """Returns the file's channels. C, M and Y darken R, G and B respectively."""
        *colours, black = plates
        if not colours:
            return [black if self._holds_ink else ~black]
        light = (~black).astype("u2")
        return [((~colour * light + 127) // 255).astype("u1") for colour in colours]

    def finish(self) -> None:
        if not self._held:
            return
        with self._held as held:
            start = held.tell()
            for size in reversed(self._held_sizes):
                start = held.seek(start - size)
                self._file.write(held.read(size))


def _spool_beside(file: BinaryIO) -> IO[bytes]:
    """Returns a temporary file without a name, on the disk that holds `file`."""
    import tempfile

    name = getattr(file, "name", None)
    return tempfile.TemporaryFile(dir=Path(name).parent if isinstance(name, str) else None)


def compress_rows(channels: Sequence[Rows]) -> bytes:
    """Returns up to 256 rows, compressed. At 1 bit, a byte counts as a pixel.

    A row starts with the number of times that it repeats. Then come packets: a byte n below 128 and one pixel that
    stands for n + 1, or a byte n above 128 and 257 - n pixels as they are.
    """
    import numpy as np

    height, width = channels[0].shape
    differs = np.any([(channel[1:] != channel[:-1]).any(axis=1) for channel in channels], axis=0)
    tops = np.flatnonzero(np.append(True, differs))
    planes = [channel[tops].ravel() for channel in channels]

    new = np.append(True, np.any([plane[1:] != plane[:-1] for plane in planes], axis=0))
    new[::width] = True
    alone = new & np.append(new[1:], True)
    opens = new & ~(alone & np.append(False, alone[:-1]))  # neighbours that stand alone share a packet
    opens[::width] = True
    for step in range(_MOST_PIXELS, width, _MOST_PIXELS):
        opens[step::width] = True
    starts = np.flatnonzero(opens)
    counts = np.diff(starts, append=len(opens))
    literal = alone[starts] & (counts > 1)

    kept = alone | opens
    pixels = np.stack([plane[kept] for plane in planes], axis=1).ravel()
    sizes = np.where(literal, counts, 1) * len(planes)
    places = np.cumsum(sizes) - sizes
    # Where two bytes go to one place, the first listed comes first.
    leads = np.concatenate([np.diff(tops, append=height) - 1, np.where(literal, 257 - counts, counts - 1)])
    return np.insert(pixels, np.concatenate([places[starts % width == 0], places]), leads).tobytes()
