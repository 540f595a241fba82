"""The interface of a writer of plates, and the shape that it is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple, Protocol

from rip_workers.base.colours import Rgb
from rip_workers.base.packing import Rows, pack, row_bytes, unpack
from rip_workers.base.units import Resolution


class CutLine(NamedTuple):
    name: str
    points: Sequence[Sequence[float]]  # in millimetres from the plate's top left corner; a closed one ends at its start


@dataclass(frozen=True)
class PlateShape:
    """What a file must say about a plate's rows."""

    width: int
    height: int
    dpi: Resolution
    bits: int  # of the levels
    stored_bits: int  # of the file, which may be deeper
    negative: bool
    copies: int = 1  # how many the file asks the printer for, or holds
    profile: bytes | None = None  # for a composite: the ICC profile of its process inks
    looks: Mapping[str, Rgb] = field(default_factory=dict)  # and the colour of each ink
    is_back: bool = False  # of a two-sided sheet; known only if the ticket says how the printer wants backs
    lacks_edges: bool = False  # it is not the whole medium, and starts where the printer can first print
    cuts: Sequence[CutLine] = ()  # for a file that holds them, in the order of cutting

    @property
    def row_bytes(self) -> int:
        return row_bytes(self.width, self.stored_bits)

    def stored(self, drops: Rows) -> Rows:
        """Returns packed drops as the file holds them: negative or deeper if the ticket asks for it."""
        rows = ~drops if self.negative else drops
        if self.stored_bits == self.bits:
            return rows
        return pack(unpack(rows, self.bits, self.width), self.stored_bits)


class Writer(Protocol):
    """Writes one page, of the inks named, into a file that it may seek in and does not close.

    `options` is the ticket, of which a language reads only its own keys. A writer that knows how long its machine will
    take has that in `machine_seconds` once it has finished. One that holds more than the file has `close`, which is
    called whether or not it has finished.
    """

    def __init__(self, file: BinaryIO, shape: PlateShape, options: Any, inks: Sequence[str]) -> None: ...

    @property
    def add(self) -> Callable[..., None]:
        """Takes the next band from the top down: one argument of packed rows for each of the inks."""

    def finish(self) -> None: ...
