"""A calibration: one JSON file with each ink's tone response and spread, and the colours that they make together."""

import json
import re
import zlib
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.text.files import parse_document
from rip_workers.fields.inkset import plate_name
from rip_workers.fields.own_inks import MOST_INKS
from rip_workers.ticket.model import Ticket

FORMAT, VERSION = "stochastic-rip-calibration", 1
ANY_INK = "*"
MAX_KERNEL_SIDE = 513
Scale = Literal["visual", "area"]
# What a table of measurements holds in its first column, and in the others.
Inputs = Literal["auto", "ink", "grey"]
Outputs = Literal["auto", "tone", "density", "lightness", "reflectance"]
Part = TypeVar("Part")
_Percent = Annotated[float, Field(ge=0, le=100)]
_Dpi = Annotated[float, Field(ge=1, le=1e6)]
_Figure = Annotated[float, Field(ge=-1e3, le=1e3)]
_Three = tuple[_Figure, _Figure, _Figure]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Tone(_Part):
    """What the machine prints for each amount of ink, in percent of the way from paper to solid."""

    scale: Scale
    printed_with: dict[str, str] = {}
    measured: list[tuple[float, float]] = []
    response: list[_Percent] = Field(min_length=2)  # at evenly spaced amounts from 0 to 100

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if (self.response[0], self.response[-1]) != (0, 100) or any(
            low > high for low, high in pairwise(self.response)
        ):
            raise ValueError("the response must rise from 0 to 100")
        return self


class Spread(_Part):
    """Where the ink of one point ends up, with the point at the centre."""

    dpi: tuple[_Dpi, _Dpi]
    kernel: list[list[Annotated[float, Field(ge=0, le=1e30)]]] = Field(min_length=1, max_length=MAX_KERNEL_SIDE)

    @model_validator(mode="after")
    def _holds_ink(self) -> Self:
        if len(set(map(len, self.kernel))) > 1 or len(self.kernel[0]) > MAX_KERNEL_SIDE:
            raise ValueError(f"the kernel's rows must have one length, of at most {MAX_KERNEL_SIDE}")
        if not any(map(any, self.kernel)):
            raise ValueError("the kernel is all zeros")
        return self


class StoredModel(_Part):
    """The figures of `inks.model.InkModel`."""

    inks: list[str] = Field(min_length=1, max_length=MOST_INKS)
    flare: _Three
    ground: _Three
    through: list[_Three]
    own: list[_Three]
    gain: list[tuple[_Three, _Three, _Three]]
    terms: list[list[Annotated[int, Field(ge=0)]]] = Field([], max_length=1000)  # each an ink and a shape, in turn
    weights: list[_Three] = []
    white: _Three | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not len(self.inks) == len(self.through) == len(self.own) == len(self.gain):
            raise ValueError("each ink needs its own figures")
        is_known = all(
            term and len(term) % 2 == 0 and max(term[::2]) < len(self.inks) and max(term[1::2]) <= 2
            for term in self.terms
        )
        if not is_known or len(self.terms) != len(self.weights):
            raise ValueError("the terms do not fit the inks or the weights")
        return self


class Colour(StoredModel):
    """The colours of a machine's inks on one medium, and how they were found."""

    read_by: Literal["instrument", "scan"] = "instrument"
    patches: int = 0
    mean_error: float | None = None  # CIEDE2000, of patches that were kept out of the fit
    printed_with: dict[str, str] = {}


class Calibration(_Part):
    tones: dict[str, Tone] = {}
    spreads: dict[str, Spread] = {}
    colour: Colour | None = None

    def tone_of(self, ink: str) -> Tone | None:
        """Returns the ink's tone response, or else the one for every ink, or None."""
        return _named(self.tones, ink)

    def spread_of(self, ink: str) -> Spread | None:
        """Returns the ink's spread, or else the one for every ink, black's, or any other.

        Spread depends mostly on the paper, so an ink that was not measured can borrow another's.
        """
        return _named(self.spreads, ink) or self.spreads.get("K") or next(iter(self.spreads.values()), None)

    def for_own_inks(self, inks: Iterable[str]) -> Self:
        """Returns it with the tone curves under these inks' names, where a table has filed Black as K, and so on."""
        own = {plate_name(ink): ink for ink in inks if ink.casefold() not in map(str.casefold, self.tones)}
        return self.model_copy(update={"tones": {own.get(ink, ink): tone for ink, tone in self.tones.items()}})

    def updated(self, newer: "Calibration") -> "Calibration":
        """Returns this calibration with `newer`'s measurements added. They replace those of the same ink.

        A measurement for every ink replaces them all.
        """
        tones, spreads = _merged(self.tones, newer.tones), _merged(self.spreads, newer.spreads)
        return Calibration(tones=tones, spreads=spreads, colour=newer.colour or self.colour)

    def text(self) -> str:
        """Returns the calibration's JSON file, with each list of numbers on one line."""
        parts = self.model_dump(mode="json", exclude_none=True)
        document = json.dumps({"format": FORMAT, "version": VERSION, **parts}, indent=1)
        return re.sub(r"\[\n[-+\d\s.,e]+\]", lambda numbers: json.dumps(json.loads(numbers[0])), document) + "\n"


def _named(parts: dict[str, Part], ink: str) -> Part | None:
    folded = {name.casefold(): part for name, part in parts.items()}
    return folded.get(ink.casefold(), parts.get(ANY_INK))


def _merged(older: dict[str, Part], newer: dict[str, Part]) -> dict[str, Part]:
    replaced = {ink.casefold() for ink in (older if ANY_INK in newer else newer)}
    return {ink: part for ink, part in older.items() if ink.casefold() not in replaced} | newer


def conditions(ticket: Ticket) -> dict[str, str]:
    """Returns the ticket's values that a tone response depends on. With other values it must be measured again."""
    return {key: str(getattr(ticket, key)) for key in ("dpi", "bits", "screen")}


def colour_conditions(ticket: Ticket, calibration: Calibration) -> dict[str, str]:
    """Returns what the colours of a chart depend on, of that which the ticket states."""
    keys = ("dpi", "bits", "screen", "ink_limit", "ink_amount", "total_ink_limit")
    curves = sorted(tone.response for tone in calibration.tones.values() if ticket.linearise)
    return {key: str(getattr(ticket, key)) for key in keys} | {"tone curve": f"{zlib.crc32(repr(curves).encode()):08x}"}


def parse_calibration(text: str, name: str) -> Calibration:
    document = parse_document(text, name) if text.lstrip().startswith("{") else {}
    if document.get("format") != FORMAT:
        raise TicketError(keyed("{}: not a calibration profile; make one with {`rip calibrate`}", name))
    version = document.get("version")
    if version != VERSION:
        raise TicketError(f"{name}: profile version {version!r:.20} is not known here; update Stochastic RIP")
    try:
        calibration = Calibration.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        place, cause = ".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")
        raise TicketError(f"{name}: the profile is damaged at {place} ({cause}); calibrate again") from None
    if not (calibration.tones or calibration.spreads or calibration.colour):
        raise TicketError(f"{name}: the profile holds no tones and no spreads; calibrate again")
    return calibration
