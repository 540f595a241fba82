"""IPP's messages as bytes (RFC 8010), for the client and for the server's printers alike.

The decoder reads strangers' bytes, so the size of a message and the nesting of its collections are bounded.
"""

import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import IntEnum
from typing import Any, NamedTuple

from rip_workers.base.names import printable

MEDIA_TYPE = "application/ipp"
MAX_DEPTH = 16  # of collections within collections
_HEAD = struct.Struct(">BBHi")
_END = 3
_PER_INCH, _PER_CENTIMETRE = 3, 4


class Operation(IntEnum):
    PRINT_JOB = 0x02
    VALIDATE_JOB = 0x04
    CREATE_JOB = 0x05
    SEND_DOCUMENT = 0x06
    CANCEL_JOB = 0x08
    GET_JOB_ATTRIBUTES = 0x09
    GET_JOBS = 0x0A
    GET_PRINTER_ATTRIBUTES = 0x0B
    CANCEL_MY_JOBS = 0x39
    CLOSE_JOB = 0x3B
    IDENTIFY_PRINTER = 0x3C


class Status(IntEnum):
    OK = 0x000
    OK_WITH_CHANGES = 0x001  # some attributes were ignored
    BAD_REQUEST = 0x400
    FORBIDDEN = 0x401
    NOT_AUTHENTICATED = 0x402
    NOT_AUTHORISED = 0x403
    NOT_POSSIBLE = 0x404
    NOT_FOUND = 0x406
    TOO_LARGE = 0x408
    FORMAT_NOT_SUPPORTED = 0x40A
    ATTRIBUTES_NOT_SUPPORTED = 0x40B
    CHARSET_NOT_SUPPORTED = 0x40D
    CONFLICTING_ATTRIBUTES = 0x40E
    COMPRESSION_NOT_SUPPORTED = 0x40F
    COMPRESSION_ERROR = 0x410
    FORMAT_ERROR = 0x411
    OPERATION_NOT_SUPPORTED = 0x501
    SERVICE_UNAVAILABLE = 0x502
    VERSION_NOT_SUPPORTED = 0x503
    TEMPORARY_ERROR = 0x505
    NOT_ACCEPTING_JOBS = 0x506
    BUSY = 0x507
    JOB_CANCELLED = 0x508
    ONLY_ONE_DOCUMENT = 0x509


class JobState(IntEnum):
    PENDING = 3
    HELD = 4
    PROCESSING = 5
    STOPPED = 6
    CANCELLED = 7
    ABORTED = 8
    COMPLETED = 9


class PrinterState(IntEnum):
    IDLE = 3
    PROCESSING = 4
    STOPPED = 5


class GroupTag(IntEnum):
    OPERATION = 1
    JOB = 2
    PRINTER = 4
    UNSUPPORTED = 5


class Tag(IntEnum):
    UNSUPPORTED = 0x10
    UNKNOWN = 0x12
    NO_VALUE = 0x13
    INTEGER = 0x21
    BOOLEAN = 0x22
    ENUM = 0x23
    OCTETS = 0x30
    DATE = 0x31
    RESOLUTION = 0x32
    RANGE = 0x33
    COLLECTION = 0x34
    TEXT_WITH_LANGUAGE = 0x35
    NAME_WITH_LANGUAGE = 0x36
    END_COLLECTION = 0x37
    TEXT = 0x41
    NAME = 0x42
    KEYWORD = 0x44
    URI = 0x45
    CHARSET = 0x47
    LANGUAGE = 0x48
    MEDIA_TYPE = 0x49
    MEMBER = 0x4A


_MOST_BYTES = {Tag.NAME: 255, Tag.TEXT: 1023}


class Malformed(ValueError):
    """The bytes are no IPP message."""


class TooLong(Malformed):
    """The message's attributes are past the limit."""


class Value(NamedTuple):
    """One value as it is sent. A collection has no body, but `members`."""

    tag: int
    body: bytes = b""
    members: "Attributes | None" = None

    @property
    def plain(self) -> Any:
        """A number, a text, a list of two numbers, a dictionary of lists, or None for a value that is out of band."""
        tag, body = self.tag, self.body
        if self.members is not None:
            return plain(self.members)
        if tag in (Tag.INTEGER, Tag.BOOLEAN, Tag.ENUM):
            return int.from_bytes(body[:8], signed=True)
        if tag == Tag.RESOLUTION:
            return [round(dots * (2.54 if body[8:] == bytes([_PER_CENTIMETRE]) else 1)) for dots in _pair(body)]
        if tag == Tag.RANGE:
            return _pair(body)
        if tag in (Tag.TEXT_WITH_LANGUAGE, Tag.NAME_WITH_LANGUAGE):
            body = body[4 + int.from_bytes(body[:2]) :]
        return None if tag < 0x20 else printable(body.decode(errors="replace"))


Attributes = dict[str, list[Value]]


def _pair(body: bytes) -> list[int]:
    return [int.from_bytes(half, signed=True) for half in (body[:4], body[4:8])]


def plain(attributes: Attributes) -> dict[str, list[Any]]:
    return {name: [value.plain for value in values] for name, values in attributes.items()}


class Group(NamedTuple):
    tag: int
    attributes: Attributes


@dataclass
class Message:
    version: tuple[int, int]
    code: int  # a request's operation, or a response's status
    request_id: int
    groups: list[Group] = field(default_factory=list)

    def group(self, tag: GroupTag) -> Attributes:
        """Returns the attributes of all groups with this tag."""
        return {name: values for group in self.groups if group.tag == tag for name, values in group.attributes.items()}


def tagged(tag: Tag, *items: Any) -> list[Value]:
    """Returns the values of one syntax. A resolution or a range is two numbers, and a date is seconds since 1970."""
    return [Value(tag, _body(tag, item)) for item in items]


def _body(tag: Tag, item: Any) -> bytes:
    match tag:
        case Tag.INTEGER | Tag.ENUM:
            return struct.pack(">i", item)
        case Tag.BOOLEAN:
            return bytes([item])
        case Tag.RESOLUTION:
            return struct.pack(">iiB", *item, _PER_INCH)
        case Tag.RANGE:
            return struct.pack(">ii", *item)
        case Tag.DATE:
            return struct.pack(">H6Bc2x", *datetime.fromtimestamp(item, UTC).timetuple()[:6], 0, b"+")
    data = item.encode(errors="replace")
    if tag in _MOST_BYTES:  # clients refuse a whole message for one name that is too long or has a control character
        data = data[: _MOST_BYTES[tag]].decode(errors="ignore").replace("\n", " ").replace("\t", " ").encode()
    return data


def attributes_of(items: Mapping[str, Any]) -> Attributes:
    """Returns attributes from one value or a list for each name.

    Besides a Value, that may be a boolean, an integer, a keyword, a mapping for a collection, or None for no value.
    """
    return {name: [*map(_value_of, item if isinstance(item, list) else [item])] for name, item in items.items()}


def _value_of(item: Any) -> Value:
    if isinstance(item, Value):
        return item
    if item is None:
        return Value(Tag.NO_VALUE)
    if isinstance(item, Mapping):
        return Value(Tag.COLLECTION, members=attributes_of(item))
    return tagged(
        Tag.BOOLEAN if isinstance(item, bool) else Tag.INTEGER if isinstance(item, int) else Tag.KEYWORD, item
    )[0]


def encode(message: Message) -> bytes:
    parts = [_HEAD.pack(*message.version, message.code, message.request_id)]
    for group in message.groups:
        parts.append(bytes([group.tag]))
        for name, values in group.attributes.items():
            parts += _fields(name, values)
    return b"".join([*parts, bytes([_END])])


def _fields(name: str, values: Iterable[Value]) -> Iterator[bytes]:
    """Yields an attribute's fields. Only the first has the name, and within a collection none has."""
    for index, value in enumerate(values):
        yield _field(value.tag, "" if index else name, value.body)
        if value.members is not None:
            for member, member_values in value.members.items():
                yield _field(Tag.MEMBER, "", member.encode("latin-1"))
                yield from _fields("", member_values)
            yield _field(Tag.END_COLLECTION, "", b"")


def _field(tag: int, name: str, body: bytes) -> bytes:
    return struct.pack(">BH", tag, len(name)) + name.encode("latin-1") + struct.pack(">H", len(body)) + body


class Decoder:
    """Reads one message of at most `limit` bytes as they arrive. What follows it, the document, is left in `rest`."""

    def __init__(self, *, limit: int) -> None:
        self.rest = bytearray()
        self.begun: Message | None = None  # as far as it has been read
        self._room = limit
        self._name = ""  # that a value without one belongs to
        self._open: list[tuple[Attributes, str]] = []  # collections, each with the name that it is a value of

    def feed(self, data: bytes) -> Message | None:
        """Returns the message once it is whole, or else None. Raises Malformed."""
        self.rest += data
        if not self.begun:
            if len(self.rest) < _HEAD.size:
                return None
            major, minor, code, request_id = _HEAD.unpack(self._take(_HEAD.size))
            self.begun = Message((major, minor), code, request_id)
        while self.rest:
            tag = self.rest[0]
            if tag < Tag.UNSUPPORTED:
                self._take(1)
                if tag == _END:
                    return self.begun
                self.begun.groups.append(Group(tag, {}))
                self._name, self._open = "", []
                continue
            name_end = 3 + int.from_bytes(self.rest[1:3])
            end = name_end + 2 + int.from_bytes(self.rest[name_end : name_end + 2])
            if len(self.rest) < end:
                break
            taken = self._take(end)
            self._add(self.begun.groups, tag, taken[3:name_end].decode("latin-1"), taken[name_end + 2 :])
        return None

    def _take(self, count: int) -> bytes:
        self._room -= count
        if self._room < 0:
            raise TooLong("its attributes are too long")
        taken = bytes(self.rest[:count])
        del self.rest[:count]
        return taken

    def _add(self, groups: list[Group], tag: int, name: str, body: bytes) -> None:
        if tag == Tag.END_COLLECTION:
            self._name = self._open.pop()[1] if self._open else self._name
        elif tag == Tag.MEMBER:
            self._name = body.decode("latin-1")
        else:
            if name:  # a new attribute also ends a collection that a printer has left open
                self._name, self._open = name, []
            if not (groups and self._name):
                raise Malformed("a value has no group or no name")
            value = Value(tag, members={}) if tag == Tag.COLLECTION else Value(tag, body)
            (self._open[-1][0] if self._open else groups[-1].attributes).setdefault(self._name, []).append(value)
            if value.members is not None:
                self._open.append((value.members, self._name))
            if len(self._open) > MAX_DEPTH:
                raise Malformed("its collections are nested too deeply")


def decode(data: bytes) -> Message:
    """Returns the message at the start of these bytes. Raises Malformed."""
    message = Decoder(limit=len(data)).feed(data)
    if not message:
        raise Malformed("it is cut short")
    return message
