"""The types that ticket keys are declared with.

Each takes the text of a command-line flag as well as a JSON or TOML value, and is written back in a form that it
reads again unchanged.
"""

import difflib
import re
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator, WithJsonSchema

from rip_workers.base import units
from rip_workers.base.colours import Rgb, parse_ticket_colour, to_hex
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message, Text, key_message
from rip_workers.base.text.files import abridged
from rip_workers.fields.inkset import unquoted


class Section(BaseModel):
    """The keys of one subject.

    `TITLE` heads them in the help, the web form and the reference page. `RULES` are those that all of them have.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, validate_default=True)
    TITLE: ClassVar[str]
    RULES: ClassVar[tuple[object, ...]] = ()


class NamesFile:
    """Marks a key whose value is a file. By the time a stage reads the ticket, the value is a local path."""


def conflict(key: str, message: Text, *, keys: Iterable[str] = ()) -> TicketError:
    """Returns a TicketError tied to `key`, so that the web form can show it beside that key. Other `keys` may help."""
    message = Message.of(message).with_text(abridged)
    return TicketError(key_message(key) + ": " + message, fields={key: message}, keys=keys)


def suggest(what: str, given: str, known: Iterable[str], *, only_near: bool = False) -> str:
    """Returns the message for an unknown name, which offers the nearest known one.

    With `only_near`, one that is not like it is not offered, and the caller says where to find them all.
    """
    nearest = difflib.get_close_matches(given[:80], list(known), n=1, cutoff=0.6 * only_near)
    return f"unknown {what} {given[:80]!r}" + (f"; did you mean {nearest[0]!r}?" if nearest else ".")


def text_schema(example: str) -> WithJsonSchema:
    """The JSON schema of a value that is written as text; the example stands in the help and the web form."""
    return WithJsonSchema({"type": "string", "examples": [example]})


def _whole(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = units.parse_number(value)
    if not number.is_integer():
        raise ValueError(f"{value!r} is not a whole number")
    return int(number)


def _names(value: Any) -> Any:
    """A name with a comma is written in double quotes. A quote elsewhere, as in `5" core`, is part of its name."""
    if not isinstance(value, str):
        return value
    return tuple(filter(None, map(unquoted, re.findall(r'\s*"(?:[^"]|"")*+"\s*(?=,|$)|[^,]+', value))))


def _millimetres(value: float) -> str:
    return f"{units.format_number(value)}mm"


def _signed_length(value: Any) -> float:
    text = str(value).strip()
    return -units.parse_length(text[1:]) if text.startswith(("-", "−")) else units.parse_length(value)


Number = Annotated[float, BeforeValidator(units.parse_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Percent = Annotated[float, Field(ge=0), BeforeValidator(units.parse_percent)]
Length = Annotated[float, BeforeValidator(units.parse_length), PlainSerializer(_millimetres), text_schema("170mm")]
Shift = Annotated[float, BeforeValidator(_signed_length), PlainSerializer(_millimetres), text_schema("-0.1mm")]
Colour = Annotated[Rgb, PlainValidator(parse_ticket_colour), PlainSerializer(to_hex), text_schema("#f3f1eb")]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
Dpi = Annotated[units.Resolution, PlainValidator(units.parse_resolution), PlainSerializer(str), text_schema("1200x600")]
Pages = Annotated[units.PageRanges, PlainValidator(units.parse_pages), PlainSerializer(str), text_schema("1-3,7")]
File = Annotated[str | None, NamesFile, Field(min_length=1, pattern=r"^[^\x00]*$")]
