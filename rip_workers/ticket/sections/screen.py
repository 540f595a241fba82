"""Keys for turning contone into drops."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from rip_workers.base.messages import keyed
from rip_workers.base.units import Resolution
from rip_workers.fields.inkset import InkSet
from rip_workers.fields.rules import FOR_PLATES, Conflict, Rule, excludes, only_if
from rip_workers.fields.types import File, Number, Percent, Section, Whole, text_schema
from rip_workers.ticket.perink import AS_TEXT, PerInk, list_each, one_each
from rip_workers.ticket.screens import SCREENS, ScreenKind

ScreenName = Literal[*SCREENS]  # type: ignore[valid-type]
MatrixName = Literal[
    "bayer2", "bayer4", "bayer8", "bayer16", "bayer32", "bayer64", "bayer128",
    "sheared", "magic3", "magic5", "combined", "blue-noise",
]  # fmt: skip
LPI = 50.0
_CELL_PIXELS = (2, 256)  # the fewest and the most pixels across an AM cell


def _why_screen_refuses(ticket: Any, key: str) -> str | None:
    if key in ticket.screen_kind.keys:
        return None
    screens = ", ".join(name for name, kind in SCREENS.items() if key in kind.keys)
    return f"the {ticket.screen} screen cannot honour it; drop it or use {screens}"


_FOR_SOME_SCREENS = Rule(_why_screen_refuses, ("screen",), otherwise="refused")  # those whose row lists the key
_FOR_THE_USUAL_SCREEN = Rule(_why_screen_refuses, (), ("screen",), "refused")
_ONE_MATRIX = excludes("threshold_image", keyed("{threshold_image} is the matrix already; keep one of the two"))
_FOR_SEVERAL_INKS = only_if(lambda ticket: len(ticket.inks.process) > 1, "there is only one process ink", "inks")


class ScreenKeys(Section):
    TITLE = "Screen"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_PLATES,)

    screen: ScreenName = Field("stochastic", description="How tones become drops.")
    noise: Percent = Field(0, le=100, description="Random movement of the threshold, in percent of one level.")
    seed: Whole = Field(0, ge=0, lt=2**32, description="Picks the noise; the same seed gives the same plate.")
    joint_inks: Annotated[bool, _FOR_THE_USUAL_SCREEN, _FOR_SEVERAL_INKS] = Field(
        False,
        description="For stochastic: keep the process inks' dots off each other, which makes pale mixtures smoother.",
    )
    serpentine: Annotated[bool, _FOR_SOME_SCREENS] = Field(
        False, description="Run every other row of a classic diffusion screen from right to left."
    )
    random_weights: Annotated[Percent, _FOR_SOME_SCREENS] = Field(
        0, le=100, description="Vary a classic diffusion screen's weights at random by up to this percentage."
    )
    threshold: Annotated[Percent | None, _FOR_SOME_SCREENS] = Field(
        None, le=100, description="For threshold: tones above this percentage print (usually 50)."
    )
    matrix: Annotated[MatrixName | None, _FOR_SOME_SCREENS, _ONE_MATRIX] = Field(
        None, description="For ordered (usually sheared) and hybrid (usually combined): decides whether to print."
    )
    drop_matrix: Literal["magic5", "blue-noise"] | None = Field(
        None, description="A second matrix that decides what to print: the drop size, and light or full ink."
    )
    threshold_image: Annotated[File, _FOR_SOME_SCREENS] = Field(
        None, description="For blue-noise, ordered and hybrid: your own matrix, whose darkest pixels print first."
    )
    ink_spread: Annotated[Whole | None, _FOR_SOME_SCREENS] = Field(
        None, ge=10, le=32, description="For hybrid: 14, the usual, spreads error widely for photographs; 19 the least."
    )
    randomizer: Annotated[PerInk, one_each(0, 16, whole=True), AS_TEXT, text_schema("0;K=4"), _FOR_SOME_SCREENS] = (
        Field(
            PerInk(),
            description="For hybrid: each step above 0 halves the matrix's pull (usually 4 for K and 0 otherwise).",
        )
    )
    screen_offset: Annotated[
        PerInk, list_each(0, 65535, whole=True), AS_TEXT, text_schema("C=7,0;M=14,7"), _FOR_THE_USUAL_SCREEN
    ] = Field(PerInk(), description="Shift each ink's pattern by pixels across and down; by default every ink differs.")
    lpi: Annotated[Number | None, _FOR_SOME_SCREENS] = Field(
        None, gt=0, description="For am: lines per inch (usually 50)."
    )
    angle: Annotated[PerInk, one_each(-360, 360), AS_TEXT, text_schema("C=15,M=75,Y=0,K=45"), _FOR_SOME_SCREENS] = (
        Field(PerInk(), description="For am: each ink's angle in degrees, anticlockwise.")
    )
    dot_shape: Annotated[
        Literal["round", "euclidean", "ellipse", "square", "diamond", "line"] | None, _FOR_SOME_SCREENS
    ] = Field(None, description="For am: the shape of the dots (usually euclidean).")

    @property
    def screen_kind(self) -> ScreenKind:
        return SCREENS[self.screen]

    def _screen_conflicts(
        self, *, inks: InkSet, bits: int, dpi: Resolution, has_drop_ranges: bool
    ) -> Iterator[Conflict]:
        """Yields the keys of the screen that do not suit the job's inks, depth or resolution."""
        if any(len(numbers) > 2 for _, numbers in self.screen_offset.entries):
            yield Conflict("screen_offset", "takes pixels across and down for each ink, such as C=7,0;M=14,7")
        for key in ("randomizer", "screen_offset", "angle"):
            yield from getattr(self, key).unknown_inks(key, inks)
        mixing = tuple(
            key for key, is_set in (("drop_matrix", self.drop_matrix), ("drop_ranges", has_drop_ranges)) if is_set
        )
        if self.drop_matrix and bits == 1 and not (self.screen_kind.shares_light and "LC" in inks.process):
            message = "has nothing to choose; raise bits, or use light inks with ordered or hybrid"
            yield Conflict("drop_matrix", message, given=("bits", "screen", "inks"))
        if self.joint_inks and mixing:
            remedy = keyed("shares out the drops itself; drop it, or {drop_matrix} and {drop_ranges}")
            yield Conflict("joint_inks", remedy, against=mixing)
        if self.drop_matrix == self.matrix == "magic5":
            message = "must differ from matrix, or tones would shift; use blue-noise"
            yield Conflict("drop_matrix", message, against=("matrix",))
        for key in () if self.screen_kind.mixes_drops else mixing:
            message = f"the {self.screen} screen mixes no drop sizes; drop it or use another screen"
            yield Conflict(key, message, against=("screen",))
        if "lpi" in self.screen_kind.keys:
            yield from ruling_conflicts("lpi", self.lpi or LPI, dpi, against=("screen",))


def ruling_conflicts(key: str, lpi: float, dpi: Resolution, *, against: tuple[str, ...] = ()) -> Iterator[Conflict]:
    lowest, highest = max(dpi) / _CELL_PIXELS[1], min(dpi) / _CELL_PIXELS[0]
    if not lowest <= lpi <= highest:
        message = f"{lpi:g} does not fit {dpi} dpi; give {lowest:.3g} to {highest:.4g}, or change dpi"
        yield Conflict(key, message, against, given=("dpi",))
