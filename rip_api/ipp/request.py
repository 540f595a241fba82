"""One IPP request to one of the server's printers, and the ways that it can be refused."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rip_workers.deliver.ipp.codec import Attributes, GroupTag, Message, Status, Tag
from rip_workers.queue.services import Services
from rip_workers.store.queries import Record

NAMES = Tag.NAME, Tag.NAME_WITH_LANGUAGE
_LONGEST_NAME = 255


class Refusal(Exception):
    """Ends a request with this status. `unsupported` are the attributes at fault."""

    def __init__(self, status: Status, message: str, unsupported: Attributes | None = None) -> None:
        super().__init__(message)
        self.status, self.unsupported = status, unsupported or {}


class Caller(NamedTuple):
    address: str
    may_print: bool  # if not, it may only read the printer's description
    sees_all: bool  # if not, it sees and cancels only its own jobs
    needs_login: bool  # to print
    user: str | None = None  # who has logged in, unless with the shared token
    in_history: str | None = None


@dataclass
class Request:
    services: Services
    printer: Record
    caller: Caller
    message: Message
    document: Iterator[bytes]
    length: int = 0  # of the whole body, if that is stated
    ignored: Attributes = field(default_factory=dict)  # for the answer

    @property
    def attributes(self) -> Attributes:
        return self.message.group(GroupTag.OPERATION)

    def values(self, name: str, *tags: Tag) -> list[Any]:
        """Returns an operation attribute's values. Raises Refusal if one has none of these syntaxes."""
        values = self.attributes.get(name, [])
        if any(value.tag not in tags for value in values):
            raise Refusal(Status.BAD_REQUEST, f"{name} has the wrong syntax")
        return [value.plain for value in values]

    def value(self, name: str, *tags: Tag) -> Any:
        """Returns an operation attribute's one value, or None."""
        values = self.values(name, *tags)
        if len(values) > 1:
            raise Refusal(Status.BAD_REQUEST, f"{name} takes one value")
        return values[0] if values else None

    def name(self, attribute: str) -> str:
        """Returns a name on one line, or no text."""
        return " ".join((self.value(attribute, *NAMES) or "").split())[:_LONGEST_NAME]

    @property
    def sender(self) -> str:
        return self.caller.user or self.name("requesting-user-name") or "anonymous"

    def unsupported(self, name: str, status: Status, message: str) -> Refusal:
        return Refusal(status, message, {name: self.attributes[name]} if name in self.attributes else {})
