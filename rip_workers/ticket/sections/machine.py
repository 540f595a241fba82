"""Keys for a machine that takes its own language: the count of copies, and the options that the drivers bring."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from rip_workers.drivers.format import Format
from rip_workers.drivers.options import BedOptions, Options
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.rules import FOR_PLATES, Conflict, ForOneJob, Rule, for_formats
from rip_workers.fields.types import Whole
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.pieces import MOST_COPIES


class CopiesKey(Options):
    copies: Annotated[Whole, FOR_PLATES, ForOneJob()] = Field(
        1, ge=1, le=MOST_COPIES, description="How many of each page to print, or to place on the sheet or roll."
    )


def _most_derived_options() -> list[type]:
    """Returns each format's options, but for those that another format's options hold too."""
    found = dict.fromkeys(row.options for row in FORMATS.values())
    return [
        options for options in found if not any(other is not options and issubclass(other, options) for other in found)
    ]


if TYPE_CHECKING:  # the other options are read only by their drivers

    class _AllOptions(CopiesKey, BedOptions): ...

else:
    _AllOptions = type("_AllOptions", (*_most_derived_options()[::-1], CopiesKey), {"__module__": __name__})


class MachineKeys(_AllOptions):
    def _machine_conflicts(self, name: str, row: Format, shape: PlateShape) -> Iterator[Conflict]:
        """Yields the values that this format cannot send."""
        for key, (least, most) in row.ranges.items():
            value = getattr(self, key)
            if value is not None and not least <= value <= most:
                message = f"{value} is out of range for format {name}; give {least} to {most}"
                yield Conflict(key, message, given=("format",))
        yield from row.conflicts(self, shape)


def option_rules(key: str) -> list[Rule]:
    """Returns the rule that a driver's option has by standing in that driver: it is for those formats alone."""
    names = [name for name, row in FORMATS.items() if key in row.options.model_fields]
    return [for_formats(*names)] if names else []


def ranges_of(key: str) -> str:
    """Returns the range that each format has for a key, in words, or no text if they all have the same."""
    ranges = {name: row.ranges[key] for name, row in FORMATS.items() if key in row.ranges}
    return ", ".join(f"{least} to {most} for {name}" for name, (least, most) in ranges.items())
