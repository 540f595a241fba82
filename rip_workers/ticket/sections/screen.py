"""Keys for turning contone into drops."""

from typing import Literal

from pydantic import Field

from rip_workers.ticket.fields import Percent, Section, Whole


class ScreenKeys(Section):
    TITLE = "Screen"

    screen: Literal["stochastic", "floyd-steinberg"] = Field("stochastic", description="How tones become drops.")
    noise: Percent = Field(0, le=100, description="Random movement of the threshold, in percent of one level.")
    seed: Whole = Field(0, ge=0, lt=2**32, description="Picks the noise; the same seed gives the same plate.")
