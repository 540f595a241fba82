"""Keys for what a job costs, and whose order it is."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from rip_workers.base.names import printable
from rip_workers.base.units import format_number, parse_number
from rip_workers.fields.rules import FOR_PLATES, Conflict, ForOneJob
from rip_workers.fields.types import Section, text_schema
from rip_workers.ticket.perink import AS_TEXT, PerInk, one_each

_MOST = 1e9
_UNITS = {"m": "m", "metre": "m", "meter": "m", "m2": "m2", "m²": "m2", "sqm": "m2", "kg": "kg"}
_UNITS |= dict.fromkeys(("sheet", "page", "label"), "sheet")


class MediumPrice(NamedTuple):
    amount: float
    per: str = ""  # m, m2, sheet or kg; or nothing, for the usual one

    def __str__(self) -> str:
        return format_number(self.amount) + f"/{self.per}" * bool(self.per)


def _medium_price(value: Any) -> MediumPrice:
    amount, *per = re.split(r"\s*(?:/|\bper\b)\s*", str(value).strip().lower())
    if per and (len(per) > 1 or per[0] not in _UNITS):
        raise ValueError(f"{value!r:.80} has an unknown unit; write 1.2/m, 4/m2, 0.3/sheet or 25/kg")
    price = MediumPrice(parse_number(amount), _UNITS[per[0]] if per else "")
    if not 0 <= price.amount <= _MOST:
        raise ValueError(f"{value!r} is out of range; give a price from 0 on, with no sign for the currency")
    return price


def _order(value: Any) -> Any:
    """An order is often a number, which TOML and JSON may give as one."""
    is_text = isinstance(value, str | int) and not isinstance(value, bool)
    return " ".join(printable(str(value)).split()) or None if is_text else value


class CostKeys(Section):
    TITLE = "Order and cost"

    order: Annotated[str | None, BeforeValidator(_order), ForOneJob()] = Field(
        None,
        max_length=64,
        description="The job's reference, such as A17. In a gang it is otherwise each file's subfolder.",
    )
    medium_price: (
        Annotated[MediumPrice, PlainValidator(_medium_price), PlainSerializer(str), text_schema("1.2/m")] | None
    ) = Field(
        None,
        description="The price of a metre of a roll, of a sheet or label, or of a kilogram of filament. "
        "Add /m, /m2 or /sheet for another unit.",
    )
    ink_price: Annotated[PerInk, one_each(0, _MOST, percent=False), AS_TEXT, text_schema("60;White=90"), FOR_PLATES] = (
        Field(
            PerInk(),
            description="The price of a litre of ink. The amount follows drop_volumes, or is else an estimate.",
        )
    )

    @property
    def is_priced(self) -> bool:
        return bool(self.medium_price or self.ink_price)

    def _cost_conflicts(self, *, makes_meshes: bool) -> Iterator[Conflict]:
        if self.medium_price and self.medium_price.per and (self.medium_price.per == "kg") != makes_meshes:
            message = "filament is priced by the kg, and other media by the m, m2 or sheet; change its unit"
            yield Conflict("medium_price", message, given=("format",))
