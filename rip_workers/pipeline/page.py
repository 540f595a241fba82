"""Takes one page from its bands to its files."""

import functools
import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import imagecodecs
import numpy as np

from rip_workers.kernels.packbits import packbits
from rip_workers.pipeline.colours import origin_of_profile, profile_of
from rip_workers.pipeline.job import Job, PageShape
from rip_workers.pipeline.results import PageResult
from rip_workers.pipeline.stages import stages_for, stages_from
from rip_workers.press.apply import tone_curves
from rip_workers.proof.colours import InkColours, PressColours
from rip_workers.proof.counter import CellSize, DropCounter
from rip_workers.screens import screener
from rip_workers.ticket import Ticket

if TYPE_CHECKING:
    from rip_workers.layout.marks import Marks

log = logging.getLogger(__name__)


class OpenPage:
    """What the stages within a page are given."""

    def __init__(self, job: Job, shape: PageShape) -> None:
        self.job, self.shape = job, shape
        self.screener = screener.Screener(
            job.ticket,
            page=shape.repeats or shape.number,
            width=shape.width,
            channels=tuple(shape.channels),
            prescreened=shape.prescreened,
            spot_colours=shape.spot_colours,
            curves=tone_curves(job.ticket),
        )

    @functools.cached_property
    def press_colours(self) -> InkColours | None:
        return press_colours_of(self.job)

    @functools.cached_property
    def marks(self) -> "Marks":
        from rip_workers.layout.marks import Marks

        job, ticket = self.job, self.job.ticket
        drops = {ink: self.screener.solid_drop(ink) for ink in self.screener.inks}
        solids, shares = {ink: drops[ink][0] for ink in drops}, {ink: drops[ink][1] for ink in drops}
        plan, number = job.plan(), self.shape.number
        return Marks(plan, number, job.name, ticket, solids, dpi=ticket.dpi, bits=ticket.bits, shares=shares)


def press_colours_of(job: Job) -> InkColours | None:
    if job.ticket.inks.is_own:
        from rip_workers.pipeline.separating import medium_of_job
        from rip_workers.proof.own_inks import ModelColours

        return ModelColours.of(job.ticket, medium_of_job(job))
    profile = profile_of(job)
    if not profile:
        return None
    return PressColours.of(job.ticket, profile, is_default=origin_of_profile(job) == "default")


def make_page(page: OpenPage, stream: Iterable[Any], *, first: str = "screen") -> PageResult:
    """Takes a page through its stages from `first` on. Every page of either runner is made here.

    `stream` is what that stage takes: the page's bands, or for a later one their drops.
    """
    result: Any = stream
    for stage in stages_from(first, stages_for(page.job.ticket)):
        if stage.is_in_page:
            log.debug("%s of page %d", stage.name, page.shape.number)
            result = stage.load()(page, result)
    return result


def warm_up(ticket: Ticket) -> None:
    """Loads the modules and the compiled code that this ticket's pages need, compiling it if this is its first use."""
    for stage in stages_for(ticket):
        stage.load()
    if not (ticket.inks.is_grey or ticket.inks.is_own):
        import PIL.ImageCms  # noqa: F401 - for the preview
    screener.warm_up(ticket)
    dot = np.zeros((1, 1), np.uint8)
    DropCounter(1, 1, 8, np.zeros(256), CellSize(1, 1)).add(dot)
    packbits(dot)
    imagecodecs.png_encode(dot)
