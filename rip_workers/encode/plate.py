"""What every writer of plates is given, and what it must do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import BinaryIO, Protocol

from rip_workers.base.colours import Rgb
from rip_workers.base.packing import Rows, pack, row_bytes, unpack
from rip_workers.base.units import Resolution
from rip_workers.ticket import Ticket


@dataclass(frozen=True)
class PlateShape:
    """What a file must say about a plate's rows."""

    width: int
    height: int
    dpi: Resolution
    bits: int  # of the levels
    stored_bits: int  # of the file, which may be deeper
    negative: bool
    profile: bytes | None = None  # for a composite: the ICC profile of its process inks
    looks: Mapping[str, Rgb] = field(default_factory=dict)  # and the colour of each ink

    @classmethod
    def of(cls, ticket: Ticket, width: int, height: int) -> "PlateShape":
        return cls(width, height, ticket.dpi, ticket.bits, ticket.stored_bits, ticket.polarity == "negative")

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

    One that knows how long its machine will take has that in `machine_seconds` once it has finished.
    """

    def __init__(self, file: BinaryIO, shape: PlateShape, ticket: Ticket, inks: Sequence[str]) -> None: ...

    def add(self, *drops: Rows) -> None:
        """Takes the next band from the top down: packed rows for each of the inks."""

    def finish(self) -> None: ...
