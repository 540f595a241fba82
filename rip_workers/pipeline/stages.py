"""The stages of a job, in order. Both runners follow this table, and neither has an order of its own."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from rip_workers.base.deferred import load
from rip_workers.drivers.format import Holds
from rip_workers.pipeline.job import Job
from rip_workers.ticket import Ticket


class Per(Enum):
    """What one piece of a stage's work covers, which also fixes how its function is called.

    A stage per JOB is `function(job)`, and one per PART is `function(job, part)`. Each returns its result, which later
    stages read from `job.records`; a runner needs no code of its own for either.

    The others make plates as one stream. A RUN of pages becomes bands. Then each stage is `function(page, stream)`,
    and returns the stream for the next one, or at last the page's result. The queue cuts that stream into steps.
    """

    JOB = auto()
    PART = auto()
    RUN = auto()
    BAND = auto()
    SLICE = auto()
    PAGE = auto()


class Stage(NamedTuple):
    name: str  # stored as the kind of its steps, so it must not change
    per: Per
    place: str  # of its function, as `module:name` in this package; it is imported when a job reaches it
    needed: Callable[[Ticket], bool]
    parts: str = ""  # per PART: the place of the function that returns a job's parts
    progress: Mapping[str, float] = {}  # per JOB or PART: what the whole stage adds to a queued job's counts

    def load(self) -> Callable[..., Any]:
        return load("rip_workers.pipeline", self.place)

    @property
    def is_in_page(self) -> bool:
        return self.per in (Per.BAND, Per.SLICE, Per.PAGE)

    def parts_of(self, job: Job) -> list[int]:
        return load("rip_workers.pipeline", self.parts)(job)


def _plates(ticket: Ticket) -> bool:
    return not ticket.makes_meshes


def _meshes(ticket: Ticket) -> bool:
    return ticket.makes_meshes


_IN_ORDER = (
    Stage("layout", Per.JOB, "layout:layout", lambda ticket: ticket.is_laid_out),
    Stage("preflight", Per.JOB, "preflight:preflight", _plates),
    Stage("rasterize", Per.RUN, "rasterize:rasterize", _plates),
    Stage("screen", Per.BAND, "screen:screen", _plates),
    Stage("simulate", Per.SLICE, "simulate:simulate", lambda ticket: _plates(ticket) and ticket.simulate),
    Stage("assemble", Per.PAGE, "assemble:assemble", _plates),
    Stage("join", Per.JOB, "join:join", lambda ticket: _plates(ticket) and ticket.file_format.holds is Holds.JOB),
    Stage("quantise", Per.JOB, "relief:quantise", _meshes, progress={"pages": 1, "effort": 0.3}),
    Stage("mesh", Per.PART, "relief:mesh", _meshes, "relief:filaments", progress={"effort": 0.6}),
    Stage("export", Per.JOB, "relief:export", _meshes, progress={"pages_done": 1}),
    # An errand starts at one of these two.
    Stage("calibrate", Per.JOB, "errands.calibrating:calibrate", lambda ticket: False),
    Stage("sketch", Per.JOB, "errands.sketch:sketch", lambda ticket: False),
    Stage("finish", Per.JOB, "report:finish", lambda ticket: True),
)
STAGES = {stage.name: stage for stage in _IN_ORDER}


def stages_for(ticket: Ticket) -> list[Stage]:
    return [stage for stage in _IN_ORDER if stage.needed(ticket)]


def stages_after(name: str, ticket: Ticket) -> list[Stage]:
    """Returns the stages that a job with this ticket still has to pass after the one named."""
    return [stage for stage in _IN_ORDER[list(STAGES).index(name) + 1 :] if stage.needed(ticket)]
