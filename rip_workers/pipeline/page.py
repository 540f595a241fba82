"""A page on its way from bands to files."""

import functools
from collections.abc import Iterable
from typing import Any

import imagecodecs
import numpy as np

from rip_workers.base.deferred import load
from rip_workers.kernels.packbits import packbits
from rip_workers.pipeline.colours import origin_of_profile, profile_of
from rip_workers.pipeline.job import Band, Job, PageShape
from rip_workers.pipeline.results import PageResult
from rip_workers.pipeline.stages import stages_for
from rip_workers.press.apply import tone_curves
from rip_workers.proof.colours import PressColours
from rip_workers.proof.counter import CellSize, DropCounter
from rip_workers.screens import screener
from rip_workers.ticket import Ticket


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
    def press_colours(self) -> PressColours | None:
        return press_colours_of(self.job)

    @functools.cached_property
    def marks(self) -> Any:
        return load(__package__, "layout:marks_of")(self.job, self.shape.number, self.screener)


def press_colours_of(job: Job) -> PressColours | None:
    if not (profile := profile_of(job)):
        return None
    return PressColours.of(job.ticket, profile, is_default=origin_of_profile(job) == "default")


def make_page(job: Job, shape: PageShape, bands: Iterable[Band]) -> PageResult:
    """Streams a page's bands through all its stages in one go."""
    page = OpenPage(job, shape)
    stream: Any = bands
    for stage in stages_for(job.ticket):
        if stage.is_in_page:
            stream = stage.load()(page, stream)
    return stream


def warm_up(ticket: Ticket) -> None:
    """Loads the modules and the compiled code that this ticket's pages need, compiling it if this is its first use."""
    for stage in stages_for(ticket):
        stage.load()
    if not ticket.inks.is_grey:
        load("PIL", "ImageCms")  # for the preview
    screener.warm_up(ticket)
    DropCounter(1, 1, 8, np.zeros(256), CellSize(1, 1)).add(dot := np.zeros((1, 1), np.uint8))
    packbits(dot)
    imagecodecs.png_encode(dot)
