"""What a job uses and costs, and each order's share of that. The shares add up to the whole exactly.

An order's share of the medium follows the area of its pieces, so each bears its part of the waste. Its share of an ink
follows its pieces' tones.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from rip_workers.base.units import MM_PER_INCH
from rip_workers.fields.paper import stock_size
from rip_workers.pipeline.results import PageResult
from rip_workers.ticket import Ticket

if TYPE_CHECKING:
    from rip_workers.layout.plan import Plan

ASSUMED_MILLILITRES = 10  # in a square metre of solid, where the ticket has no drop volumes
_PLACES = 4
_MM2_PER_M2, _PICOLITRES_PER_ML = 1e6, 1e9


class Used(NamedTuple):
    """What all copies take together."""

    pages: int = 0
    length_mm: float = 0
    area: float = 0  # in square millimetres, as are all areas here
    inks: Mapping[str, float] = {}  # millilitres
    grams: float = 0


@dataclass
class Share:
    order: str | None
    job: str | None = None  # on a sheet of several
    pieces: int = 0
    area: float = 0
    tones: Counter[str] = field(default_factory=Counter)


def millilitres(ticket: Ticket, ink: str, solid_area: float) -> float:
    """Returns the ink in this much solid."""
    volumes = ticket.drops(ink).volumes
    if not volumes:
        return ASSUMED_MILLILITRES * solid_area / _MM2_PER_M2
    return volumes[-1] * solid_area * ticket.dpi.x * ticket.dpi.y / MM_PER_INCH**2 / _PICOLITRES_PER_ML


def used_by(pages: Sequence[PageResult], ticket: Ticket) -> Used:
    copies, inks = ticket.machine_copies, dict[str, float]()
    for page in pages:
        for plate in page.inks:
            solid = plate.coverage_percent / 100 * page.width_mm * page.height_mm
            amount = millilitres(ticket, plate.ink, solid) if plate.millilitres is None else plate.millilitres
            inks[plate.ink] = inks.get(plate.ink, 0) + copies * amount
    length, area = sum(page.height_mm for page in pages), sum(page.width_mm * page.height_mm for page in pages)
    return Used(copies * len(pages), copies * length, copies * area, inks)


def shares_of(plan: "Plan", ticket: Ticket) -> list[Share]:
    from rip_workers.layout.summary import dots_taken

    shares: dict[tuple[int, str], Share] = {}
    copies, per_dot = ticket.machine_copies, MM_PER_INCH**2 / (ticket.dpi.x * ticket.dpi.y)
    for sheet in plan.sheets:
        for placement in sheet.placements:
            piece = plan.pieces[placement.piece]
            artwork = plan.artworks[piece.artwork]
            job = plan.jobs[artwork.member] if plan.jobs else None
            share = shares.setdefault((artwork.member, artwork.order), Share(artwork.order or None, job))
            share.pieces += copies * (not sheet.tile or sheet.tile[:2] == (1, 1))
            share.area += copies * per_dot * dots_taken(placement, sheet, plan, ticket)
            share.tones.update(piece.tones)
    return [shares[key] for key in sorted(shares)]


def _medium_cost(used: Used, ticket: Ticket) -> float:
    if not ticket.medium_price:
        return 0
    is_roll = ticket.roll or (ticket.stock and math.isinf(stock_size(ticket.stock)[1]))
    per = ticket.medium_price.per or ("kg" if ticket.makes_meshes else "m" if is_roll else "sheet")
    amounts = {"m": used.length_mm / 1000, "m2": used.area / _MM2_PER_M2, "sheet": used.pages, "kg": used.grams / 1000}
    return ticket.medium_price.amount * amounts[per]


def _rounded(parts: Iterable[float]) -> list[float]:
    """Returns the parts rounded so that they add up to their rounded sum."""
    sums = [round(total * 10**_PLACES) for total in itertools.accumulate(parts, initial=0)]
    return [(after - before) / 10**_PLACES for before, after in itertools.pairwise(sums)]


def _fractions(weights: Sequence[float]) -> list[float]:
    total = sum(weights)
    return [weight / total if total else 1 / len(weights) for weight in weights]


def _ink_fractions(ink: str, shares: Sequence[Share]) -> list[float]:
    """A light ink follows its full one. One that no piece has, such as a generated black, follows all together."""
    own = [sum(tone for name, tone in share.tones.items() if name.casefold() == ink.casefold()) for share in shares]
    together = [sum(share.tones.values()) for share in shares]
    return _fractions(own if any(own) else together if any(together) else [share.area for share in shares])


def account(used: Used, shares: Sequence[Share], ticket: Ticket) -> dict[str, Any]:
    """Returns the report's `usage`, and with prices its `cost`."""
    by_area = _fractions([share.area for share in shares])
    by_ink = {ink: _ink_fractions(ink, shares) for ink in used.inks}

    def of_inks(rate: Mapping[str, float]) -> list[float]:
        return _rounded(
            sum(rate[ink] * used.inks[ink] * by_ink[ink][index] for ink in used.inks) for index in range(len(shares))
        )

    usage: dict[str, list[Any]] = {
        "pieces": [share.pieces for share in shares],
        "length_mm": _rounded(used.length_mm * part for part in by_area),
        "square_metres": _rounded(used.area / _MM2_PER_M2 * part for part in by_area),
        "millilitres": of_inks(dict.fromkeys(used.inks, float(bool(ticket.ink_price or ticket.drop_volumes)))),
        "grams": _rounded(used.grams * part for part in by_area),
    }
    found = {"usage": _with_orders(usage, shares)}
    if ticket.is_priced:
        medium = _rounded(_medium_cost(used, ticket) * part for part in by_area)
        ink = of_inks({ink: ticket.ink_price.number(ink, 0) / 1000 for ink in used.inks})
        wasted = max(1 - sum(share.area for share in shares) / used.area, 0) if used.area else 0
        costs = {
            "total": [round(sum(pair), _PLACES) for pair in zip(medium, ink, strict=True)],
            "medium": medium,
            "ink": ink,
        }
        is_assumed = any(ticket.ink_price.number(ink, 0) and not ticket.drops(ink).volumes for ink in used.inks)
        found["cost"] = _with_orders(costs | {"waste": _rounded(part * wasted for part in medium)}, shares)
        found["cost"]["ink_is_estimated"] = is_assumed
    return found


def _with_orders(columns: Mapping[str, Sequence[Any]], shares: Sequence[Share]) -> dict[str, Any]:
    orders = [
        {"order": share.order, **({"job": share.job} if share.job else {})}
        | {name: column[index] for name, column in columns.items()}
        for index, share in enumerate(shares)
    ]
    return summed(orders, columns)


def summed(orders: Sequence[Mapping[str, Any]], names: Iterable[str]) -> dict[str, Any]:
    return {name: round(sum(order[name] for order in orders), _PLACES) for name in names} | {"orders": list(orders)}


def part_of(whole: Mapping[str, Any], job: str) -> dict[str, Any]:
    """Returns one job's part of a sheet's `usage` or `cost`."""
    own = [
        {name: value for name, value in order.items() if name != "job"}
        for order in whole["orders"]
        if order.get("job") == job
    ]
    return {**whole, **summed(own, (name for name in whole["orders"][0] if name not in ("order", "job")))}
