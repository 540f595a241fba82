"""The ticket: every section's keys in one flat model."""

import functools
import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import ValidationError, model_validator

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Message, Text, joined, key_message
from rip_workers.base.text.files import abridged
from rip_workers.fields.inkset import InkSet, parse_inks
from rip_workers.fields.types import NamesFile, Section, conflict, suggest, takers
from rip_workers.ticket.bounds import require_modest
from rip_workers.ticket.drops import Drops
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.presets import preset_values
from rip_workers.ticket.screens import SCREENS
from rip_workers.ticket.sections.calibration import CalibrationKeys
from rip_workers.ticket.sections.inks import InkKeys
from rip_workers.ticket.sections.job import JobKeys
from rip_workers.ticket.sections.labels import LabelKeys
from rip_workers.ticket.sections.layout import LayoutKeys
from rip_workers.ticket.sections.machine import MachineKeys
from rip_workers.ticket.sections.output import OutputKeys
from rip_workers.ticket.sections.proof import ProofKeys
from rip_workers.ticket.sections.relief import ReliefKeys
from rip_workers.ticket.sections.screen import ScreenKeys
from rip_workers.ticket.sections.source import SourceKeys
from rip_workers.ticket.sections.white import HIGHLIGHT, VARNISH, WHITE, WhiteKeys

SECTIONS: tuple[type[Section], ...] = (
    OutputKeys,
    MachineKeys,
    SourceKeys,
    LabelKeys,
    LayoutKeys,
    ScreenKeys,
    InkKeys,
    WhiteKeys,
    CalibrationKeys,
    ProofKeys,
    ReliefKeys,
    JobKeys,
)
_FAULTS_SHOWN = 8
_OF_THE_MACHINE = ("format", "dpi", "inks", "preset")
_OFF = ("off", "false", "no", "f", "n", "0")


class Ticket(
    JobKeys,
    ReliefKeys,
    ProofKeys,
    CalibrationKeys,
    WhiteKeys,
    InkKeys,
    ScreenKeys,
    LayoutKeys,
    LabelKeys,
    SourceKeys,
    MachineKeys,
    OutputKeys,
):
    """What a job asks for. A wrong key or value raises TicketError."""

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explained(error) from None

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        values, known = with_preset(plain_keys(values), preset_values), [*cls.model_fields, "preset"]
        if unknown := [key for key in values if key not in cls.model_fields]:
            fields = {key: suggest("key", key, known) for key in unknown[:_FAULTS_SHOWN]}
            raise TicketError(_listed(list(fields.values()), len(unknown)), fields=fields)
        return _with_coats({key: _chosen(key, value) for key, value in values.items()})

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        """Hands each section the values of other sections that its keys depend on. No section reads another's."""
        if self.coats and self.file_format.inks:
            key = next(iter(self.coats)).lower()
            raise conflict(key, f"needs a plate of its own, which format {self.format} lacks; use format tiff")
        if both := [name for name in self.cut_names if name.casefold() in map(str.casefold, self.inks.spots)]:
            raise conflict("cut", f"{both[0]!r} is among the inks too, but a cut line does not print; drop it there")
        self._check_language(inks=self.inks, has_profile=bool(self.output_profile), negative=self.negative)
        self._check_machine(format=self.format, copies=self.machine_copies)
        self._check_screen(inks=self.inks, bits=self.bits, dpi=self.dpi, has_drop_ranges=bool(self.drop_ranges))
        self._check_drops(bits=self.bits)
        self._check_crop(dpi=self.dpi)
        self._check_alpha_dots(dpi=self.dpi)
        return self

    @property
    def makes_srgb(self) -> bool:
        """Whether the C, M, Y and K plates only carry sRGB to a printer that separates it for itself."""
        return self.format == "pwg" and not self.inks.is_grey

    @property
    def machine_copies(self) -> int:
        """The copies that the format's own file asks for or holds."""
        return self.copies if "copies" in self.file_format.keys and not self.is_packed else 1

    @property
    def is_laid_out(self) -> bool:
        """Whether the plates' pages are other than the artwork's own, or have cut paths."""
        placed = self.is_packed or self.tile or self.marks or self.margin or self.bleed or self.cut
        return not self.makes_meshes and bool(placed or self.copies != self.machine_copies)

    def drops(self, ink: str) -> Drops:
        """Returns the drop sizes that this ink prints with."""
        return self._drops(ink, self.bits)

    def as_json(self) -> dict[str, Any]:
        """Returns every key as JSON values, fit to show: no password, and files by name without their folders."""
        values = self.model_dump(mode="json", exclude={"password"})
        return values | {key: PurePath(path).name for key, path in self.files().items()}

    def files(self) -> dict[str, str]:
        """Returns the keys that name a file, with that file."""
        return {key: getattr(self, key) for key in file_keys() if getattr(self, key) is not None}

    def with_files(self, paths: Mapping[str, object]) -> Self:
        return self.model_copy(update={key: str(path) for key, path in paths.items()})


@functools.cache
def file_keys() -> tuple[str, ...]:
    return tuple(key for key, field in Ticket.model_fields.items() if NamesFile in field.metadata)


def stored_ticket(values: Mapping[str, Any]) -> Ticket:
    """Returns the ticket of a queued job. Every step needs it, and most jobs have that of the one before."""
    return _ticket_from(json.dumps(values))


@functools.lru_cache(maxsize=8)
def _ticket_from(text: str) -> Ticket:
    return Ticket(**json.loads(text))


@functools.cache
def choices(key: str) -> tuple[Any, ...]:
    """Returns the values that a key can take, or none if it does not take one of a fixed set."""
    annotation = Ticket.model_fields[key].annotation
    kinds = (annotation, *get_args(annotation))
    return next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), ())


def with_preset(values: Mapping[str, Any], find: Callable[[str], Mapping[str, Any]]) -> dict[str, Any]:
    """Returns `values` over the preset that they name, less the preset's keys that they displace."""
    own = dict(values)
    if (name := own.pop("preset", None)) is None:
        return own
    preset = plain_keys(find(str(name)))
    for choice, needs in (("screen", takers(SCREENS)), ("format", takers(FORMATS))):
        if choice in own:
            chosen = _chosen(choice, own[choice])
            preset = {key: value for key, value in preset.items() if key not in needs or chosen in needs[key]}
    if own.get("height") and "width" not in own and "height" not in preset:
        preset.pop("width", None)  # the two together would distort the artwork
    if own.get("calibration") and not preset.get("calibration") and str(own.get("linearise")).lower() not in _OFF:
        preset.pop("gamma", None)  # a guess at what has now been measured
    return _without_conflicts(preset, own) | own if own else preset


def _without_conflicts(preset: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Returns the preset less the keys that contradict `own`. Those that say what the machine is always stay."""
    while fault := _fault(preset | own):
        spare = [key for key in preset if key not in own and key not in _OF_THE_MACHINE]
        without = {key: {other: value for other, value in preset.items() if other != key} for key in spare}
        named = [key for key in spare if key in fault]
        curing = (key for key in spare if not _fault(without[key] | own))
        if (key := next(curing, None) or next(iter(named), None)) is None or _fault(preset):
            break
        preset = without[key]
    return preset


def _fault(values: Mapping[str, Any]) -> dict[str, str]:
    try:
        Ticket(**values)
    except TicketError as error:
        return error.fields or {"ticket": str(error)}
    return {}


def plain_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the values under their plain keys: `Band-Rows` and `band rows` both become `band_rows`."""
    require_modest(values)
    plain: dict[str, Any] = {}
    for key, value in values.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lstrip("-").lower())
        if name in plain:
            raise TicketError(f"the key {name!r} is given twice; keep one", fields={name: "is given twice"})
        plain[name] = value
    return plain


def _with_coats(values: dict[str, Any]) -> dict[str, Any]:
    """Returns the values with the plates of white and varnish among the inks, so that other keys can name them."""
    asked = {WHITE: values.get("white"), HIGHLIGHT: values.get("highlight"), VARNISH: values.get("varnish")}
    coats = [name for name, value in asked.items() if value and str(value).lower() not in _OFF]
    if not coats or FORMATS.get(str(values.get("format")), FORMATS["tiff"]).meshes:
        return values
    try:
        inks = parse_inks(values.get("inks", InkSet()))
    except ValueError:  # the key's own check says why
        return values
    added = [name for name in coats if name.casefold() not in map(str.casefold, inks.spots)]
    return values | {"inks": inks._replace(spots=(*inks.spots, *added))}


def _chosen(key: str, value: Any) -> Any:
    """Returns the choice that a value stands for. It may be in any letter case, and a number may be text.

    An empty text is no value, for a key that has none by default: TOML and flags have no other way to clear one.
    """
    if value == "" and Ticket.model_fields[key].default is None:
        return None
    if not choices(key) or value is None:
        return value
    known = {str(choice).lower(): choice for choice in choices(key)}
    typed = re.sub(r"[\s_]+", "-", str(value).strip().lower()).removesuffix(".0")
    if typed not in known:
        raise conflict(key, f"{suggest('value', str(value), known)} The choices are {', '.join(known)}")
    return known[typed]


def _explained(error: ValidationError) -> TicketError:
    fields: dict[str, str] = {}
    for fault in error.errors():
        key = str(fault["loc"][0]) if fault["loc"] else "ticket"
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] != "value_error" and key != "password":
            message = f"{message.replace('Input should', 'must')}, not {fault['input']!r:.80}"
        fields.setdefault(key, abridged(message))
    return TicketError(
        _listed([key_message(key) + f": {text}" for key, text in fields.items()], len(fields)), fields=fields
    )


def _listed(faults: Sequence[Text], count: int) -> Message:
    """Returns the first few of `count` faults as one message."""
    return joined("; ", [*faults[:_FAULTS_SHOWN], *[f"and {count - _FAULTS_SHOWN} more"] * (count > _FAULTS_SHOWN)])
