"""The jobs that wait for a printer's next sheets, and how those sheets would look now."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from rip_workers.base.units import to_millimetres
from rip_workers.layout.arranging import Laid, as_sheets, by_boxes, room_of
from rip_workers.layout.plan import Piece
from rip_workers.pipeline import cost
from rip_workers.queue.running.records import from_json
from rip_workers.queue.state import sheets
from rip_workers.store.queries import Record
from rip_workers.store.tables import jobs
from rip_workers.ticket import Ticket
from rip_workers.ticket.model import stored_ticket


def unplaced(connection: Connection, printer: str) -> Sequence[Record]:
    query = select(jobs).where(sheets.IS_UNPLACED, jobs.c.printer == printer)
    return connection.execute(query.order_by(jobs.c.priority, jobs.c.number)).all()


def by_kind(found: Sequence[Record]) -> list[list[Record]]:
    """Returns the checked jobs in groups that can share a sheet."""
    groups: dict[str, list[Record]] = {}
    for job in found:
        if job.collect == "waiting":
            groups.setdefault(job.checked["kind"], []).append(job)
    return list(groups.values())


class Filling(NamedTuple):
    """Jobs quickly packed by their rectangles. Their real sheet is no longer than this."""

    ticket: Ticket
    pieces: list[tuple[Record, Piece]]
    pages: list[Laid]

    @classmethod
    def of(cls, group: Sequence[Record]) -> "Filling":
        ticket = stored_ticket(group[0].ticket).model_copy(update={"turn_pieces": True})  # each piece says for itself
        owned = [(job, piece) for job in group for piece in from_json(job.checked["pieces"], list[Piece])]
        pieces = [piece for _, piece in owned]
        return cls(ticket, owned, by_boxes(pieces, [piece.copies for piece in pieces], ticket, searches=False))

    @property
    def length(self) -> float:
        """The millimetres that are filled. Of the last page, only the part with pieces counts."""
        full = sum(room_of(self.ticket)[1] if self.ticket.sheet else page.length for page in self.pages[:-1])
        return to_millimetres(full + self.pages[-1].length, self.ticket.dpi.y)

    def shown(self) -> Iterator[dict[str, Any]]:
        """Yields each page's size and pieces, in millimetres, as the finished work will be seen: not mirrored."""
        dpi = self.ticket.dpi
        for sheet in as_sheets(self.pages, self.ticket.model_copy(update={"mirror": False})):
            pieces = []
            for index, turned, box in sheet.placements:
                job, piece = self.pieces[index]
                place = [round(to_millimetres(*pair), 2) for pair in zip((*box[:2], *box.size), 2 * dpi, strict=True)]
                pieces.append({"job": job.id, "piece": piece.number, "rotation": 90 * turned, "place_mm": place})
            yield {"size_mm": [round(side, 2) for side in map(to_millimetres, sheet.size, dpi)], "pieces": pieces}

    def costs(self) -> dict[str, float]:
        """Returns about what each job would cost, by its id, or nothing without prices."""
        if not self.ticket.is_priced:
            return {}
        shares, inks = dict[str, cost.Share](), Counter[str]()
        for job, piece in self.pieces:
            share = shares.setdefault(job.id, cost.Share(None, job.id))
            width, height = map(to_millimetres, piece.size, self.ticket.dpi)
            share.area += piece.copies * width * height
            own: Any = {ink: piece.copies * amount for ink, amount in piece.tones.items()}
            share.tones.update(own)
            inks.update(own)
        sizes = [[*map(to_millimetres, sheet.size, self.ticket.dpi)] for sheet in as_sheets(self.pages, self.ticket)]
        used = cost.Used(
            len(sizes), sum(length for _, length in sizes), sum(width * length for width, length in sizes), inks
        )
        return {
            each["job"]: each["total"] for each in cost.account(used, [*shares.values()], self.ticket)["cost"]["orders"]
        }
