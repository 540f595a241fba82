"""The ticket: every section's keys in one flat model."""

import functools
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Literal, Self, TypeVar, get_args, get_origin

from pydantic import PrivateAttr, ValidationError, model_validator

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import Text
from rip_workers.base.notices import Notice
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.inkset import InkSet
from rip_workers.fields.rules import Conflict, ForOneJob, GivesWay, Rule
from rip_workers.fields.types import NamesFile, Section, conflict, suggest
from rip_workers.ticket.added_plates import displaced_inks, with_added_plates
from rip_workers.ticket.drops import Drops
from rip_workers.ticket.formats import FORMATS, by_kind
from rip_workers.ticket.medium import MediumSizes
from rip_workers.ticket.merging import Merged, merged
from rip_workers.ticket.presets import preset_values
from rip_workers.ticket.sections.calibration import CalibrationKeys
from rip_workers.ticket.sections.cost import CostKeys
from rip_workers.ticket.sections.inks import InkKeys
from rip_workers.ticket.sections.job import JobKeys
from rip_workers.ticket.sections.labels import LabelKeys
from rip_workers.ticket.sections.layout import LayoutKeys
from rip_workers.ticket.sections.machine import MachineKeys, option_rules
from rip_workers.ticket.sections.output import OutputKeys
from rip_workers.ticket.sections.proof import ProofKeys
from rip_workers.ticket.sections.relief import ReliefKeys
from rip_workers.ticket.sections.screen import ScreenKeys
from rip_workers.ticket.sections.separating import SeparatingKeys
from rip_workers.ticket.sections.source import SourceKeys
from rip_workers.ticket.sections.white import WhiteKeys
from rip_workers.ticket.typed import FAULTS_SHOWN, as_choice, explained, listed_faults, plain_keys

SECTIONS: tuple[type[Section], ...] = (
    OutputKeys,
    MachineKeys,
    SourceKeys,
    LabelKeys,
    LayoutKeys,
    ScreenKeys,
    InkKeys,
    SeparatingKeys,
    WhiteKeys,
    CalibrationKeys,
    ProofKeys,
    ReliefKeys,
    CostKeys,
    JobKeys,
)
Mark = TypeVar("Mark")


@dataclass(frozen=True)
class _Origin:
    """How a ticket came about. Two tickets with the same values are equal, whatever this is."""

    notices: tuple[Notice, ...] = field(default=(), compare=False)
    from_model: frozenset[str] = field(default=frozenset(), compare=False)


class Ticket(
    JobKeys,
    CostKeys,
    ReliefKeys,
    ProofKeys,
    CalibrationKeys,
    WhiteKeys,
    SeparatingKeys,
    InkKeys,
    ScreenKeys,
    MediumSizes,
):
    """What a job asks for. A wrong key or value raises TicketError."""

    _origin: _Origin = PrivateAttr(_Origin())

    def __init__(self, /, **values: Any) -> None:
        merged = with_preset(plain_keys(values), preset_values)
        self._read(merged.values)
        for found in self.conflicts():
            raise found.error()
        supplied = self.model_fields_set - merged.values.keys() - {"inks", "stock"}
        self._origin = _Origin((*merged.notices, *displaced_inks(self, merged.values)), frozenset(supplied))

    def _read(self, values: Mapping[str, Any]) -> None:
        """Reads each value, and checks it on its own. The driver of a machine may supply some that are not given."""
        row = FORMATS.get(as_choice(values.get("format")))
        try:
            super().__init__(**(row.completed(dict(values)) if row else values))
        except ValidationError as error:
            raise explained(error) from None

    @classmethod
    def from_merged(cls, merged: Merged) -> Self:
        """Returns the ticket of values that were laid over a preset already, with the notices that this gave."""
        ticket = cls(**merged.values)
        ticket._origin = _Origin((*merged.notices, *ticket.displaced), ticket.from_model)
        return ticket

    @property
    def displaced(self) -> tuple[Notice, ...]:
        """A notice of the keys of its preset or its printer that were left out."""
        return self._origin.notices

    @property
    def from_model(self) -> frozenset[str]:
        """The keys that nobody gave, and that the model of machine has supplied."""
        return self._origin.from_model

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        known = [*cls.model_fields, "preset"]
        unknown = [key for key in values if key not in cls.model_fields]
        if unknown:
            fields = {key: suggest("key", key, known) for key in unknown[:FAULTS_SHOWN]}
            raise TicketError(listed_faults(list(fields.values()), len(unknown)), fields=fields)
        return with_added_plates({key: _chosen(key, value) for key, value in values.items()})

    def is_set(self, key: str) -> bool:
        """Returns whether a key has another value than its default."""
        return key in self.model_fields_set and getattr(self, key) != _defaults()[key]

    def broken_rules(self) -> Iterator[tuple[str, Rule, Text]]:
        """Yields each key that is set and does not apply, with each rule that says so and its reason."""
        for key in filter(self.is_set, key_order()):
            for rule in marks_of(key, Rule):
                why_not = rule.why_not(self, key)
                if why_not is not None:
                    yield key, rule, why_not

    def conflicts(self) -> Iterator[Conflict]:
        """Yields all that makes the ticket wrong, though each value is right on its own.

        Each section is handed the values of other sections that its keys depend on.
        """
        yield from self._file_conflicts()
        for key, rule, why_not in self.broken_rules():
            if rule.otherwise == "refused":
                yield Conflict(key, why_not, rule.against, rule.given)
        yield from self._layout_conflicts()
        if not self.makes_meshes:
            yield from self._medium_conflicts()
        for name in self.cut_names:
            if name.casefold() in map(str.casefold, self.inks.spots):
                message = f"{name!r} is among the inks too, but a cut line does not print; drop it there"
                coat = self.coat_named(name)
                yield Conflict("cut", message, (coat.lower(),) if coat else (), given=("inks",))
        yield from self._language_conflicts(
            inks=self.inks, has_profile=bool(self.output_profile), negative=self.negative
        )
        yield from self._machine_conflicts(self.format, self.file_format, self.plate_shape(0, 0))
        has_drop_ranges = bool(self.drop_ranges)
        yield from self._screen_conflicts(inks=self.inks, bits=self.bits, dpi=self.dpi, has_drop_ranges=has_drop_ranges)
        yield from self._ink_conflicts(bits=self.bits)
        yield from self._separating_conflicts(coats=tuple(self.coats), has_calibration=bool(self.calibration))
        yield from self._white_conflicts(dpi=self.dpi)
        yield from self._calibration_conflicts()
        yield from self._relief_conflicts()
        yield from self._cost_conflicts(makes_meshes=self.makes_meshes)
        yield from self._proof_conflicts(dpi=self.dpi)

    def plate_shape(self, width: int, height: int) -> PlateShape:
        """Returns what a writer must know of a plate of this size."""
        is_negative = self.polarity == "negative"
        return PlateShape(width, height, self.dpi, self.bits, self.stored_bits, is_negative, self.machine_copies)

    @property
    def makes_srgb(self) -> bool:
        """Whether the C, M, Y and K plates only carry sRGB to a printer that separates it for itself."""
        return self.file_format.sends_srgb and not self.inks.is_grey

    @property
    def mixes_colours(self) -> bool:
        """Whether the job can mix a named colour from its inks."""
        return self.inks.is_own or ("C" in self.inks.process and not self.makes_srgb)

    @property
    def inks_without_coats(self) -> InkSet:
        """The inks less the plates that white and varnish add, unless there are no others."""
        inks = self.inks._replace(spots=tuple(spot for spot in self.inks.spots if not self.coat_named(spot)))
        return inks if str(inks) else self.inks

    @property
    def is_for_laser(self) -> bool:
        """Whether the plates are for a laser: in its language, or as a grey picture of its powers."""
        return self.file_format.machine == "laser" or (self.bits == 8 and bool(self.drop_values))

    @property
    def is_one_solid(self) -> bool:
        """Whether the files hold a relief whole, and not a part for each filament."""
        has_parts = self.relief_kind == "swaps" and self.format == "3mf" and self.slicer == "other"
        return self.relief_kind != "stacks" and not has_parts

    @property
    def file_holds_cuts(self) -> bool:
        """Whether the cut paths go into the file that holds the plates."""
        return bool(self.cut) and self.file_format.holds_cuts(self)

    @property
    def has_separate_cut(self) -> bool:
        """Whether the job has a cut that does not reach its machine with the plates."""
        return bool(self.cut) and not (self.makes_meshes or self.file_holds_cuts)

    @property
    def machine_copies(self) -> int:
        """The copies that the format's own file asks for or holds."""
        return self.copies if self.file_format.copies != "laid out" and not self.is_packed else 1

    @property
    def is_laid_out(self) -> bool:
        """Whether the plates' pages are other than the artwork's own, or have cut paths."""
        placed = self.is_packed or self.tile or self.marks or self.margin or self.bleed or self.cut
        placed = placed or self.crop == "labels" or self.stock or any(self.unprintable_edges)
        return not self.makes_meshes and bool(placed or self.copies != self.machine_copies)

    def drops(self, ink: str) -> Drops:
        """Returns the drop sizes that this ink prints with."""
        found = self._drops_or_conflict(ink, self.bits)
        if isinstance(found, Conflict):
            raise found.error()
        return found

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
def key_order() -> dict[str, type[Section]]:
    """Returns every key with its section, in the order in which they are shown."""
    return {key: section for section in SECTIONS for key in section.model_fields}


@functools.cache
def _defaults() -> dict[str, Any]:
    """Returns each key's default. Every step of a job asks for all of them, and pydantic is slow to give its fields."""
    return {key: info.default for key, info in Ticket.model_fields.items()}


def marks_of(key: str, kind: type[Mark]) -> list[Mark]:
    """Returns the rules or other marks of one kind that a key has: its section's, its own, and a driver's."""
    marks = (*key_order()[key].RULES, *Ticket.model_fields[key].metadata, *option_rules(key))
    return [mark for mark in marks if isinstance(mark, kind)]


@functools.cache
def file_keys() -> tuple[str, ...]:
    return tuple(key for key, info in Ticket.model_fields.items() if NamesFile in info.metadata)


@functools.cache
def one_job_keys() -> tuple[str, ...]:
    return tuple(key for key in key_order() if marks_of(key, ForOneJob))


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


def with_preset(values: Mapping[str, Any], find: Callable[[str], Mapping[str, Any]]) -> Merged:
    """Returns `values` over the preset that they name, less the preset's keys that they displace."""
    own = dict(values)
    name = own.pop("preset", None)
    return Merged(own) if name is None else laid_over(plain_keys(find(str(name))), own, "preset")


def laid_over(inherited: Mapping[str, Any], own: Mapping[str, Any], origin: str) -> Merged:
    """Returns a job's `own` values over those of its `origin`, a preset or a printer, less those that they displace."""
    return merged(inherited, own, origin, _conflicts_of)


def _conflicts_of(inherited: Mapping[str, Any], own: Mapping[str, Any]) -> Iterator[Conflict]:
    """Yields every reason for which an inherited key may have to go."""
    ticket = Ticket.__new__(Ticket)
    try:
        ticket._read({**inherited, **own})
    except TicketError:  # the whole ticket is refused for it later
        return
    for key in inherited:
        for mark in marks_of(key, GivesWay):
            if own.get(mark.to) and not inherited.get(mark.to) and mark.when(ticket):
                yield Conflict(key, "", given=(mark.to,))
    for key, rule, why_not in ticket.broken_rules():
        if rule.otherwise == "left out":
            yield Conflict(key, why_not, given=rule.given)
    for found in ticket.conflicts():
        yield found._replace(given=(*found.given, "separate")) if ticket.inks.is_own and "inks" in found.keys else found


def _chosen(key: str, value: Any) -> Any:
    """Returns the choice that a value stands for. It may be in any letter case, and a number may be text.

    An empty text is no value, for a key that has none by default: TOML and flags have no other way to clear one.
    """
    if value == "" and Ticket.model_fields[key].default is None:
        return None
    if not choices(key) or value is None:
        return value
    known = {str(choice).lower(): choice for choice in choices(key)}
    typed = as_choice(value)
    if typed not in known and key == "format":
        raise conflict(key, f"{suggest('format', str(value), known, only_near=True)} {by_kind(FORMATS)}")
    if typed not in known:
        raise conflict(key, f"{suggest('value', str(value), known)} The choices are {', '.join(known)}")
    return known[typed]
