"""Keys that describe a measured machine and compensate for it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rip_workers.base.messages import keyed
from rip_workers.fields.types import Dpi, File, Length, Number, Section, conflict


class CalibrationKeys(Section):
    TITLE = "Calibration"

    calibration: File = Field(
        None, description="A profile from rip calibrate, or tone measurements as a CSV of Input,Output or as CGATS."
    )
    linearise: bool = Field(True, description="Correct tones by the calibration; without, only the proof uses it.")
    spread_kernel: File = Field(None, description="How ink spreads, as a NumPy .npy array; it overrides the profile.")
    spread_kernel_dpi: Dpi | None = Field(None, description="The resolution of spread_kernel's samples.")
    spread_width: Length | None = Field(
        None,
        description="A Gaussian spread of this full width at half height, such as 0.1mm; it overrides the profile.",
    )
    precompensate: Literal["off", "inverse", "high-pass"] = Field(
        "off", description="Sharpen against the spread, by its regularised inverse or by a high-pass."
    )
    precompensate_strength: Number = Field(1, ge=0, le=10, description="How much of that sharpening is added.")
    precompensate_damping: Number = Field(
        0.05, ge=0.001, le=1, description="Regularises the inverse: less restores finer detail, and rings more."
    )

    @property
    def is_calibrated(self) -> bool:
        return bool(self.calibration or self.spread_kernel or self.spread_width)

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.spread_kernel and self.spread_width is not None:
            raise conflict("spread_width", keyed("{spread_kernel} gives the spread already; drop one of the two"))
        if self.spread_kernel and self.spread_kernel_dpi is None:
            raise conflict("spread_kernel_dpi", "a kernel has no size without it; give the dpi of its scan")
        if self.precompensate != "off" and not self.is_calibrated:
            raise conflict(
                "precompensate", keyed("needs the spread; give calibration, {spread_kernel} or {spread_width}")
            )
        return self
