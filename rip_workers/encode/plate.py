"""What a plate's file must say about its rows."""

from dataclasses import dataclass

from rip_workers.base.packing import Rows, pack, row_bytes, unpack
from rip_workers.base.units import Resolution
from rip_workers.ticket import Ticket


@dataclass(frozen=True)
class PlateShape:
    width: int
    height: int
    dpi: Resolution
    bits: int  # of the levels
    stored_bits: int  # of the file, which may be deeper
    negative: bool

    @classmethod
    def of(cls, ticket: Ticket, width: int, height: int) -> "PlateShape":
        return cls(width, height, ticket.dpi, ticket.bits, ticket.stored_bits, ticket.polarity == "negative")

    @property
    def row_bytes(self) -> int:
        return row_bytes(self.width, self.stored_bits)

    def stored(self, drops: Rows) -> Rows:
        """Packed drops as the file holds them."""
        rows = ~drops if self.negative else drops
        if self.stored_bits == self.bits:
            return rows
        return pack(unpack(rows, self.bits, self.width), self.stored_bits)
