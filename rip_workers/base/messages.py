"""Text for users that refers to ticket keys and to terms, which each front end names in its own way.

A term is a setting of the server, a command or a program, such as RIP_MAX_MEMORY, `rip worker` or Ghostscript. It
helps whoever runs the server, and the web page has an operator's words for it.
"""

import re
import string
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rip_workers.base.names import printable

Wording = Callable[[str], str]  # from a key or a term to what the reader knows it as
_KEY = re.compile(r"(--)?[a-z][a-z0-9_-]*")
_BETWEEN_PARTS = "\x1f"


@dataclass(frozen=True)
class Message:
    """`parts` are plain text and ticket keys or terms in turn, starting and ending with text.

    A key is spelt as `str()` shows it: `black_upper`, or as the flag `--black-upper`.
    """

    parts: tuple[str, ...]

    @classmethod
    def of(cls, text: "Text") -> "Message":
        return text if isinstance(text, Message) else cls((text,))

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_key_of(part) for part in self.parts[1::2] if is_key(part)))

    def worded(self, wording: Wording | None) -> str:
        """Returns the text with each key and term named by `wording`, or with None as it is spelt."""
        if wording is None:
            return str(self)
        return "".join(wording(_key_of(part)) if index % 2 else part for index, part in enumerate(self.parts))

    def with_text(self, change: Callable[[str], str]) -> "Message":
        """Returns the message with `change` applied to each stretch of plain text."""
        return Message(tuple(part if index % 2 else change(part) for index, part in enumerate(self.parts)))

    def __str__(self) -> str:
        return "".join(self.parts)

    def __add__(self, other: "Text") -> "Message":
        first, *rest = Message.of(other).parts
        return Message((*self.parts[:-1], self.parts[-1] + first, *rest))

    def __radd__(self, other: str) -> "Message":
        return Message.of(other) + self


Text = str | Message


def keyed(template: str, *values: object) -> Message:
    """Returns a message from a template, in which `{width}` or `{--width}` is a key and `{}` the next value.

    Any other field is a term. The template must be a literal. Users' text goes in as a value, and is never taken for
    a key.
    """
    formatter, remaining, message = string.Formatter(), iter(values), Message(("",))
    for text, field, spec, conversion in formatter.parse(template):
        message += text
        if field:
            message += key_message(field)
        elif field is not None:
            value = next(remaining)
            if isinstance(value, Message):
                message += value
            else:
                message += format(formatter.convert_field(value, conversion), spec or "")
    return message


def key_message(key: str) -> Message:
    """Returns a message that is only this key or term."""
    return Message(("", key, ""))


def joined(separator: str, texts: Iterable[Text]) -> Message:
    message = Message(("",))
    for index, text in enumerate(texts):
        message = message + separator + text if index else Message.of(text)
    return message


def packed(text: Text) -> str:
    """Returns a message as one printable text for a column, from which `unpacked` gets it back."""
    return _BETWEEN_PARTS.join(Message.of(text).with_text(printable).parts)


def unpacked(text: str) -> Message:
    return Message(tuple(text.split(_BETWEEN_PARTS)))


def as_flag(key: str) -> str:
    """The wording of the command line."""
    return "--" + key.replace("_", "-") if is_key(key) else key


def is_key(spelling: str) -> bool:
    """Returns True for a ticket key, and False for a term."""
    return bool(_KEY.fullmatch(spelling))


def _key_of(spelling: str) -> str:
    return spelling.removeprefix("--").replace("-", "_") if is_key(spelling) else spelling
