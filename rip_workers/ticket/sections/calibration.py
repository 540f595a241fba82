"""Keys that describe a measured machine and compensate for it."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from rip_workers.base.messages import keyed
from rip_workers.fields.rules import FOR_PLATES, Conflict, Rule, excludes, only_if, only_with, requires
from rip_workers.fields.types import Dpi, File, Length, Number, Section

_FOR_A_SPREAD = only_if(
    lambda ticket: ticket.precompensate != "off" or ticket.simulate or ticket.screen == "refined",
    keyed("only {simulate}, {precompensate} and the refined screen use a spread"),
    *("precompensate", "simulate", "screen"),
)
_ONE_SPREAD = excludes("spread_kernel", keyed("{spread_kernel} gives the spread already; drop one of the two"))
_NEEDS_A_SPREAD = requires(
    lambda ticket: ticket.is_calibrated,
    keyed("needs the spread; give {calibration}, {spread_kernel} or {spread_width}"),
    *("calibration", "spread_kernel", "spread_width"),
)
_FOR_SHARPENING = only_with("precompensate", keyed("{precompensate} is off"))
_FOR_THE_INVERSE = only_if(
    lambda ticket: ticket.precompensate == "inverse", keyed("it is for {precompensate} inverse"), "precompensate"
)


class CalibrationKeys(Section):
    TITLE = "Calibration"
    RULES: ClassVar[tuple[Rule, ...]] = (FOR_PLATES,)

    calibration: File = Field(
        None, description="A profile from rip calibrate, or tone measurements as a CSV of Input,Output or as CGATS."
    )
    linearise: Annotated[bool, only_with("calibration")] = Field(
        True, description="Correct tones by the calibration; without, only the proof uses it."
    )
    spread_kernel: Annotated[File, _FOR_A_SPREAD] = Field(
        None, description="How ink spreads, as a NumPy .npy array; it overrides the profile."
    )
    spread_kernel_dpi: Annotated[Dpi | None, _FOR_A_SPREAD, only_with("spread_kernel")] = Field(
        None, description="The resolution of spread_kernel's samples."
    )
    spread_width: Annotated[Length | None, _FOR_A_SPREAD, _ONE_SPREAD] = Field(
        None,
        description="A Gaussian spread of this full width at half height, such as 0.1mm; it overrides the profile.",
    )
    precompensate: Annotated[Literal["off", "inverse", "high-pass"], _NEEDS_A_SPREAD] = Field(
        "off", description="Sharpen against the spread, by its regularised inverse or by a high-pass."
    )
    precompensate_strength: Annotated[Number, _FOR_SHARPENING] = Field(
        1, ge=0, le=10, description="How much of that sharpening is added."
    )
    precompensate_damping: Annotated[Number, _FOR_SHARPENING, _FOR_THE_INVERSE] = Field(
        0.05, ge=0.001, le=1, description="Regularises the inverse: less restores finer detail, and rings more."
    )

    @property
    def is_calibrated(self) -> bool:
        return bool(self.calibration or self.spread_kernel or self.spread_width)

    def _calibration_conflicts(self) -> Iterator[Conflict]:
        if self.spread_kernel and self.spread_kernel_dpi is None:
            message = "a kernel has no size without it; give the dpi of its scan"
            yield Conflict("spread_kernel_dpi", message, against=("spread_kernel",))
