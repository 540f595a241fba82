"""Versions of printers, presets and stored files, by which a change is refused if another has come before it."""

import hashlib
import json

from rip_workers.queue.control import Conflict

NEW = ""  # the version of what does not exist


class Outdated(Conflict):
    """What a change was based on has been changed, deleted or made since."""

    code = "changed_meanwhile"


def digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def require(based_on: str | None, present: str | None, what: str) -> None:
    """Raises Outdated unless the `present` version is the one that a change is `based_on`, if it names one."""
    if based_on is None or based_on == (present or NEW):
        return
    if based_on == NEW:
        raise Outdated(f"another {what} has this name; choose a new one")
    if not present:
        raise Outdated(f"someone else has just deleted or renamed this {what}; look at the list again")
    raise Outdated(f"someone else has just changed this {what}; look at it, and send the change again")
