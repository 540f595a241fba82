"""Keys for how a job is run. None of them changes a pixel."""

from pydantic import Field

from rip_workers.ticket.fields import Section, Whole


class JobKeys(Section):
    TITLE = "Job"

    priority: Whole = Field(5, ge=0, le=9, description="Place in the queue: 0 goes first, 9 last.")
    band_rows: Whole | None = Field(
        None, ge=1, le=1_000_000, description="Rows per band. By default it follows the page's width."
    )
