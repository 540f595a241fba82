"""When a key applies. Each rule stands in the annotation of its key, and nowhere else.

A rule is given the whole ticket. It is typed as Any, since the ticket is made of the keys that hold the rules.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Text, key_message
from rip_workers.fields.types import conflict


class Conflict(NamedTuple):
    """Values that cannot stand together. If one came from a preset, `key` gives way, or else one of `against`."""

    key: str
    message: Text
    against: tuple[str, ...] = ()  # other keys that would end the conflict by going back to their defaults
    given: tuple[str, ...] = ()  # the remaining keys that it depends on

    @property
    def keys(self) -> tuple[str, ...]:
        return self.key, *self.against, *self.given

    def error(self) -> TicketError:
        return conflict(self.key, self.message, keys=self.keys)


class Rule(NamedTuple):
    """A condition under which a key applies. `why_not` takes the ticket and the key, and returns None if it does."""

    why_not: Callable[[Any, str], Text | None]
    given: tuple[str, ...]  # the keys that it depends on
    against: tuple[str, ...] = ()  # as in a Conflict
    # What becomes of a key that is set and does not apply. Unless it is `named`, a preset's key is left out.
    otherwise: Literal["named", "left out", "refused"] = "named"


def only_if(applies: Callable[[Any], object], why_not: Text, *given: str) -> Rule:
    """Returns the rule of a key that is named in a warning when it does not apply."""
    return Rule(lambda ticket, _: None if applies(ticket) else why_not, given)


def only_with(other: str, why_not: Text | None = None) -> Rule:
    """Returns the rule of a key that does nothing unless another is set, and is not off."""
    return only_if(
        lambda ticket: getattr(ticket, other) not in (None, False, (), "off"), why_not or _lacks(other), other
    )


def _lacks(key: str) -> Text:
    return "there is no " + key_message(key)


def requires(applies: Callable[[Any], object], why_not: Text, *given: str) -> Rule:
    """Returns the rule of a key that is refused when it does not apply."""
    return Rule(lambda ticket, _: None if applies(ticket) else why_not, given, otherwise="refused")


def excludes(other: str, why_not: Text, *, value: object = None) -> Rule:
    """Returns the rule of a key that is refused beside another: if that is set at all, or else to `value`."""

    def clash(ticket: Any, _: str) -> Text | None:
        is_clash = ticket.is_set(other) if value is None else getattr(ticket, other) == value
        return why_not if is_clash else None

    return Rule(clash, (), (other,), "refused")


def for_formats(*names: str) -> Rule:
    """Returns the rule of a key that only these formats take."""
    why_not = f"it is for format {' or '.join(names)}"
    return Rule(lambda ticket, _: None if ticket.format in names else why_not, ("format",), otherwise="left out")


FOR_PLATES = Rule(
    lambda ticket, _: f"format {ticket.format} makes meshes, not plates" if ticket.makes_meshes else None, ("format",)
)
FOR_MESHES = Rule(
    lambda ticket, _: None if ticket.makes_meshes else f"format {ticket.format} makes plates, not meshes", ("format",)
)


class NotForArtwork(NamedTuple):
    """Marks a key that does nothing for some artwork. `is_idle` takes the ticket and the kind, such as `pdf`."""

    is_idle: Callable[[Any, str], bool]
    why: str


class GivesWay(NamedTuple):
    """Marks a key that a preset loses when the job gives the key `to`, and the preset does not."""

    to: str
    when: Callable[[Any], bool] = lambda ticket: True


@dataclass(frozen=True)
class ForOneJob:
    """Marks a key that is about one job's file or order, so that it is not carried over to the next job."""


@dataclass(frozen=True)
class OnPage:
    """Marks a driver's key with what the web page calls it."""

    label: str = ""
    choices: Mapping[str, str] = field(default_factory=dict, hash=False)
    when_empty: str = ""
