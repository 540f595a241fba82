"""Laying a job's own keys over those of a preset or a printer, and naming the keys that give way."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from rip_workers.base.messages import joined, key_message
from rip_workers.base.notices import Notice
from rip_workers.fields.rules import Conflict

Values = Mapping[str, Any]

_OF_THE_MACHINE = ("format", "dpi", "inks")  # they say what the machine is, so they never give way


class Merged(NamedTuple):
    values: dict[str, Any]
    notices: tuple[Notice, ...] = ()


def merged(
    inherited: Values, own: Values, origin: str, conflicts_of: Callable[[Values, Values], Iterable[Conflict]]
) -> Merged:
    """Returns `own` over `inherited`, less each inherited key that conflicts with one of `own`.

    A key that depended on one which has gone goes too. Any other conflict stays, for the ticket to refuse.
    """
    kept = dict(inherited)
    causes: dict[str, tuple[str, ...]] = {}  # for each key that has gone: the job's keys that displaced it

    def displaced(conflict: Conflict) -> tuple[str, tuple[str, ...]] | None:
        movable = (
            key for key in (conflict.key, *conflict.against) if key in kept and key not in (*own, *_OF_THE_MACHINE)
        )
        cause = [by for key in conflict.keys for by in ((key,) if key in own else causes.get(key, ()))]
        key = next(movable, None)
        return (key, tuple(dict.fromkeys(cause))) if key and cause else None

    while own and (found := next(filter(None, map(displaced, conflicts_of(kept, own))), None)):
        key, cause = found
        causes[key] = cause
        del kept[key]
    groups = {cause: [key for key in inherited if causes.get(key) == cause] for cause in causes.values()}
    return Merged({**kept, **own}, tuple(_notice(keys, cause, origin) for cause, keys in groups.items()))


def _notice(keys: list[str], cause: tuple[str, ...], origin: str) -> Notice:
    gone, given = joined(", ", map(key_message, keys)), joined(" and ", map(key_message, cause))
    verbs = " is left out, since it does" if len(keys) == 1 else " are left out, since they do"
    return Notice("displaced", f"the {origin}'s " + gone + f"{verbs} not go with the given " + given)
