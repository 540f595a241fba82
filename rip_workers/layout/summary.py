"""The layout's part of the report."""

from typing import Any

from rip_workers.base.units import MM_PER_INCH, to_millimetres
from rip_workers.layout.cutter_marks import Rectangle, marks_on
from rip_workers.layout.plan import Placement, Plan, Sheet
from rip_workers.ticket import Ticket

_PLACE = "left_mm", "top_mm", "width_mm", "height_mm"


def summary(plan: Plan, ticket: Ticket) -> dict[str, Any]:
    return _media_use(plan.sheets, plan, ticket) | {"pages": [_page(sheet, plan, ticket) for sheet in plan.sheets]}


def order_list(plan: Plan, ticket: Ticket) -> tuple[list[str], list[list[Any]]]:
    """Returns the headings and the rows of the list of which order lies where."""
    headings = ["order", "source", "source_page", "piece", "page", *_PLACE, "rotation", *["job"] * bool(plan.jobs)]
    pieces = (_piece(each, plan, ticket) | {"page": sheet.number} for sheet in plan.sheets for each in sheet.placements)
    rows = [[piece[heading] for heading in headings] for piece in pieces]
    return headings, sorted(rows, key=lambda row: row[0] or "")


def dots_taken(placement: Placement, sheet: Sheet, plan: Plan, ticket: Ticket) -> float:
    """Returns the dots within a piece's outline if it is nested, and else those of its box."""
    area, (width, height) = plan.pieces[placement.piece].area, placement.box.within(sheet.window).size
    return width * height if area is None else area * ticket.dpi.x * ticket.dpi.y / MM_PER_INCH**2


def _media_use(sheets: list[Sheet], plan: Plan, ticket: Ticket) -> dict[str, Any]:
    covered = sum(dots_taken(placement, sheet, plan, ticket) for sheet in sheets for placement in sheet.placements)
    share = covered / sum(sheet.size[0] * sheet.size[1] for sheet in sheets)
    length = to_millimetres(sum(sheet.size[1] for sheet in sheets), ticket.dpi.y)
    return {"length_mm": round(length, 3), "used_percent": round(100 * share, 2)}


def _page(sheet: Sheet, plan: Plan, ticket: Ticket) -> dict[str, Any]:
    cut, marks = plan.cut_files.get(sheet.number), marks_on(sheet, ticket, ticket.dpi)
    return {
        "page": sheet.number,
        **_media_use([sheet], plan, ticket),
        "tile": sheet.tile and sheet.tile._asdict(),
        "cut": cut and {"file": cut},
        **({"cutter_marks": _frame(marks.frame)} if marks else {}),
        "pieces": [_piece(placement, plan, ticket) for placement in sheet.placements],
    }


def _frame(frame: Rectangle) -> dict[str, float]:
    left, top, right, bottom = frame
    return dict(zip(_PLACE, (round(length, 3) for length in (left, top, right - left, bottom - top)), strict=True))


def _piece(placement: Placement, plan: Plan, ticket: Ticket) -> dict[str, Any]:
    piece = plan.pieces[placement.piece]
    trim = plan.geometry(placement.piece, False, ticket.dpi).trim(placement.box, ticket.dpi, mirror=ticket.mirror)
    lengths = (round(to_millimetres(*pair), 3) for pair in zip((*trim[:2], *trim.size), 2 * ticket.dpi, strict=True))
    artwork = plan.artworks[piece.artwork]
    return {
        "source": artwork.name,
        "source_page": piece.page,
        **dict(zip(_PLACE, lengths, strict=True)),
        "turned": bool(placement.turned),
        "rotation": 90 * placement.turned,
        "piece": piece.number,
        "order": artwork.order or None,
        **({"job": plan.jobs[artwork.member]} if plan.jobs else {}),
    }
