"""Keys for separating colour into inks, and for the drops that each ink has."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from rip_workers.base.messages import keyed
from rip_workers.fields.inkset import LIGHT_OF, InkSet, parse_inks
from rip_workers.fields.rules import FOR_PLATES, Conflict, GivesWay, Rule, requires
from rip_workers.fields.types import Number, Percent, Section, text_schema
from rip_workers.ticket.drops import DROP_KEYS, Drops, resolve_drops
from rip_workers.ticket.perink import AS_TEXT, PerInk, list_each, one_each

BLACK_LOWER, BLACK_UPPER = 0.0468, 0.5
LIGHT_RATIO = 0.375
INK_DARKNESS = {"C": 0.344, "M": 0.25, "Y": 0.156}
TYPICAL_DROPS = (0.0, 0.5, 0.83, 1.0)

# Inks that follow from `separate` are not written, since they would outlive a change to that.
_INKS_AS_TEXT = PlainSerializer(lambda inks: str(InkSet() if inks.is_own else inks))


def _needs_plates(plates: set[str], in_words: str) -> Rule:
    why_not = f"needs an ink set with {in_words}; change inks or drop this key"
    return requires(lambda ticket: plates <= set(ticket.inks.process), why_not, "inks")


_NEEDS_BOTH = _needs_plates({"C", "K"}, "colour and black, such as CMYK")
_NEEDS_COLOUR = _needs_plates({"C"}, "colour, such as CMYK")
_NEEDS_LIGHT = _needs_plates({"LC"}, "light inks, such as CcMmYK")


class InkKeys(Section):
    TITLE = "Inks"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_PLATES,)

    inks: Annotated[InkSet, PlainValidator(parse_inks), _INKS_AS_TEXT, text_schema("CMYK,Varnish")] = Field(
        InkSet(),
        description="K, CMY, CMYK, CcMmY, CcMmYK, CcMmYy or CcMmYyK, then spots by name, or all: CMYK,Varnish. "
        "Spots may also stand alone.",
    )
    gamma: Annotated[Number, GivesWay(to="calibration", when=lambda ticket: ticket.linearise)] = Field(
        1, ge=0.1, le=10, description="Above 1 lightens the midtones, below 1 darkens them."
    )
    density: Annotated[PerInk, one_each(0, 400, percent=True), AS_TEXT, text_schema("90;K=100")] = Field(
        PerInk(), description="Scale each ink's amounts, solids too, to this percentage."
    )
    ink_limit: Annotated[PerInk, one_each(0, 100, percent=True), AS_TEXT, text_schema("C=85,M=80")] = Field(
        PerInk(), description="The most of each ink, in percent; tones below it are unchanged."
    )
    ink_amount: Annotated[PerInk, one_each(1, 100, percent=True), AS_TEXT, text_schema("35;White=50")] = Field(
        PerInk(),
        description="How much of each ink makes a solid, in percent of the largest drop on every dot. "
        "All tones and limits are scaled to it.",
    )
    total_ink_limit: Percent | None = Field(
        None, ge=1, description="The most of all inks together, in percent, such as 280."
    )
    black_generation: Annotated[bool, _NEEDS_BOTH] = Field(
        False, description="Build pale greys from colour, and bring in black as they darken."
    )
    black_lower: Annotated[Number | None, _NEEDS_BOTH] = Field(
        None,
        ge=0,
        le=1,
        description="Turns black generation on: the grey, 0 to 1, where black starts (usually 0.0468).",
    )
    black_upper: Annotated[Number | None, _NEEDS_BOTH] = Field(
        None, ge=0, le=1, description="Turns black generation on: the grey from which black prints alone (usually 0.5)."
    )
    black_levels: Annotated[PerInk, one_each(0, 4), AS_TEXT, text_schema("C=1.1,M=1,Y=1"), _NEEDS_COLOUR] = Field(
        PerInk(), description="Turns black generation on: the C, M and Y that make a grey (usually 1 each)."
    )
    colour_under_black: Annotated[bool, _NEEDS_BOTH] = Field(
        True, description="Turn off to print no colour where black prints its largest drop."
    )
    light_ratio: Annotated[PerInk, one_each(0.01, 0.99), AS_TEXT, text_schema("C=0.3,M=0.35"), _NEEDS_LIGHT] = Field(
        PerInk(), description="How dark each light ink is beside its full ink (usually 0.375)."
    )
    ink_darkness: Annotated[PerInk, one_each(0, 1), AS_TEXT, text_schema("C=0.344,M=0.25,Y=0.156"), _NEEDS_LIGHT] = (
        Field(PerInk(), description="How dark C, M and Y look; higher values change from light ink to full ink sooner.")
    )
    drop_densities: Annotated[
        PerInk, list_each(0, 65535, words={"typical": TYPICAL_DROPS}), AS_TEXT, text_schema("0,0.5,0.83,1")
    ] = Field(PerInk(), description="How dark each drop size prints, where they are uneven; typical is 0,0.5,0.83,1.")
    drop_values: Annotated[PerInk, list_each(0, 255, whole=True), AS_TEXT, text_schema("0,40,90,160,255")] = Field(
        PerInk(), description="The machine's own value for each drop size or laser power; only these are written."
    )
    drop_ranges: Annotated[PerInk, list_each(0, 1), AS_TEXT, text_schema("0.2,0.55,1")] = Field(
        PerInk(), description="The tone, 0 to 1, above which each drop size gives way to the next."
    )
    drop_volumes: Annotated[PerInk, list_each(0, 1e6), AS_TEXT, text_schema("6,12,18")] = Field(
        PerInk(),
        description="Picolitres in each drop size, for the report's millilitres. At 8 bits, a solid dot's.",
    )
    oversampling: Literal[1, 2, 4, 8] = Field(
        1, description="Print one in this many drops, where the dots are closer together than they are wide."
    )

    @property
    def generates_black(self) -> bool:
        """Whether the ticket asks for greys to be rebuilt."""
        asked = self.black_generation or self.black_lower is not None or self.black_upper is not None
        return asked or bool(self.black_levels)

    @property
    def black_range(self) -> tuple[float, float]:
        lower, upper = self.black_lower, self.black_upper
        return BLACK_LOWER if lower is None else lower, BLACK_UPPER if upper is None else upper

    def light_ratio_of(self, full_ink: str) -> float:
        return (self.light_ratio.numbers(LIGHT_OF[full_ink], full_ink) or (LIGHT_RATIO,))[0]

    def _drops_or_conflict(self, ink: str, bits: int) -> Drops | Conflict:
        return resolve_drops(bits, *(getattr(self, key).numbers(ink) for key in DROP_KEYS))

    def _ink_conflicts(self, *, bits: int) -> Iterator[Conflict]:
        """Yields the keys that name no ink of the job, and drop sizes that contradict each other or that depth."""
        lower, upper = self.black_range
        if lower >= upper:
            message = keyed("{} must be below {black_upper}, which is {}", lower, upper)
            yield Conflict("black_lower", message, against=("black_upper",))
        pairs = tuple(name for pair in LIGHT_OF.items() if pair[1] in self.inks.process for name in pair)
        yield from self.light_ratio.unknown_inks("light_ratio", self.inks, only=pairs)
        for key in ("black_levels", "ink_darkness"):
            yield from getattr(self, key).unknown_inks(key, self.inks, only=("C", "M", "Y"))
        for key in ("density", "ink_limit", "ink_amount", *DROP_KEYS):
            yield from getattr(self, key).unknown_inks(key, self.inks)
        named = [name for key in DROP_KEYS for name, _ in getattr(self, key).entries if name != "*"]
        for ink in (*self.inks.process, *self.inks.spots, *named, *["*"] * self.inks.all_spots):
            found = self._drops_or_conflict(ink, bits)
            if isinstance(found, Conflict):
                yield found
