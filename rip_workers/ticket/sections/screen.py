"""Keys for turning contone into drops."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rip_workers.base.messages import keyed
from rip_workers.base.units import Resolution
from rip_workers.fields.inkset import InkSet
from rip_workers.fields.types import File, Number, Percent, Section, Whole, conflict, takers, text_schema
from rip_workers.ticket.perink import AS_TEXT, PerInk, list_each, one_each
from rip_workers.ticket.screens import SCREENS, ScreenKind

ScreenName = Literal[*SCREENS]  # type: ignore[valid-type]
MatrixName = Literal[
    "bayer2", "bayer4", "bayer8", "bayer16", "bayer32", "bayer64", "bayer128",
    "sheared", "magic3", "magic5", "combined", "blue-noise",
]  # fmt: skip
LPI = 50.0
_CELL_PIXELS = (2, 256)  # the fewest and the most pixels across an AM cell


class ScreenKeys(Section):
    TITLE = "Screen"

    screen: ScreenName = Field("stochastic", description="How tones become drops.")
    noise: Percent = Field(0, le=100, description="Random movement of the threshold, in percent of one level.")
    seed: Whole = Field(0, ge=0, lt=2**32, description="Picks the noise; the same seed gives the same plate.")
    joint_inks: bool = Field(
        False,
        description="For stochastic: keep the process inks' dots off each other, which makes pale mixtures smoother.",
    )
    serpentine: bool = Field(False, description="Run every other row of a classic diffusion screen from right to left.")
    random_weights: Percent = Field(
        0, le=100, description="Vary a classic diffusion screen's weights at random by up to this percentage."
    )
    threshold: Percent | None = Field(
        None, le=100, description="For threshold: tones above this percentage print (usually 50)."
    )
    matrix: MatrixName | None = Field(
        None, description="For ordered (usually sheared) and hybrid (usually combined): decides whether to print."
    )
    drop_matrix: Literal["magic5", "blue-noise"] | None = Field(
        None, description="A second matrix that decides what to print: the drop size, and light or full ink."
    )
    threshold_image: File = Field(
        None, description="For blue-noise, ordered and hybrid: your own matrix, whose darkest pixels print first."
    )
    ink_spread: Whole | None = Field(
        None, ge=10, le=32, description="For hybrid: 14, the usual, spreads error widely for photographs; 19 the least."
    )
    randomizer: Annotated[PerInk, one_each(0, 16, whole=True), AS_TEXT, text_schema("0;K=4")] = Field(
        PerInk(),
        description="For hybrid: each step above 0 halves the matrix's pull (usually 4 for K and 0 otherwise).",
    )
    screen_offset: Annotated[PerInk, list_each(0, 65535, whole=True), AS_TEXT, text_schema("C=7,0;M=14,7")] = Field(
        PerInk(), description="Shift each ink's pattern by pixels across and down; by default every ink differs."
    )
    lpi: Number | None = Field(None, gt=0, description="For am: lines per inch (usually 50).")
    angle: Annotated[PerInk, one_each(-360, 360), AS_TEXT, text_schema("C=15,M=75,Y=0,K=45")] = Field(
        PerInk(), description="For am: each ink's angle in degrees, anticlockwise."
    )
    dot_shape: Literal["round", "euclidean", "ellipse", "square", "diamond", "line"] | None = Field(
        None, description="For am: the shape of the dots (usually euclidean)."
    )

    @property
    def screen_kind(self) -> ScreenKind:
        return SCREENS[self.screen]

    @model_validator(mode="after")
    def _screen_honours_its_keys(self) -> Self:
        for key, screens in takers(SCREENS).items():
            if self.screen not in screens and getattr(self, key) != ScreenKeys.model_fields[key].default:
                raise conflict(key, f"the {self.screen} screen cannot honour it; drop it or use {', '.join(screens)}")
        if self.matrix and self.threshold_image:
            raise conflict("matrix", keyed("{threshold_image} is the matrix already; keep one of the two"))
        if any(len(numbers) > 2 for _, numbers in self.screen_offset.entries):
            raise conflict("screen_offset", "takes pixels across and down for each ink, such as C=7,0;M=14,7")
        return self

    def _check_screen(self, *, inks: InkSet, bits: int, dpi: Resolution, has_drop_ranges: bool) -> None:
        """Refuses keys of the screen that do not suit the job's inks, depth or resolution."""
        for key in ("randomizer", "screen_offset", "angle"):
            getattr(self, key).require_inks(key, inks)
        if self.drop_matrix and bits == 1 and not (self.screen_kind.shares_light and "LC" in inks.process):
            raise conflict("drop_matrix", "has nothing to choose; raise bits, or use light inks with ordered or hybrid")
        if self.joint_inks and (self.drop_matrix or has_drop_ranges):
            raise conflict(
                "joint_inks", keyed("shares out the drops itself; drop it, or {drop_matrix} and {drop_ranges}")
            )
        if self.drop_matrix == self.matrix == "magic5":
            raise conflict("drop_matrix", "must differ from matrix, or tones would shift; use blue-noise")
        if not self.screen_kind.mixes_drops and (self.drop_matrix or has_drop_ranges):
            key = "drop_matrix" if self.drop_matrix else "drop_ranges"
            raise conflict(key, f"the {self.screen} screen mixes no drop sizes; drop it or use another screen")
        if "lpi" in self.screen_kind.keys:
            require_ruling("lpi", self.lpi or LPI, dpi)


def require_ruling(key: str, lpi: float, dpi: Resolution) -> None:
    lowest, highest = max(dpi) / _CELL_PIXELS[1], min(dpi) / _CELL_PIXELS[0]
    if not lowest <= lpi <= highest:
        raise conflict(key, f"{lpi:g} does not fit {dpi} dpi; give {lowest:.3g} to {highest:.4g}, or change dpi")
