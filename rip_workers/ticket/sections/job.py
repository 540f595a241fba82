"""Keys for how a job is run."""

from typing import Annotated

from pydantic import Field

from rip_workers.fields.rules import ForOneJob
from rip_workers.fields.types import Section, Whole

NAME = r"^\w([\w .+-]*\w)?$"  # of anything that a server keeps by name


class JobKeys(Section):
    TITLE = "Job"

    priority: Annotated[Whole, ForOneJob()] = Field(
        5, ge=0, le=9, description="Place in the queue: 0 goes first, 9 last."
    )
    printer: str | None = Field(
        None,
        pattern=NAME,
        max_length=64,
        description="A server's printer, which gets the result. Its ticket gives the keys that the job does not.",
    )
    band_rows: Whole | None = Field(
        None, ge=1, le=1_000_000, description="Rows per band. By default it follows the page's width."
    )
