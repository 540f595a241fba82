"""The kinds of job, and the stages of each in order. Both runners follow this table."""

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
    needed: Callable[[Ticket], bool] = lambda ticket: True
    parts: str = ""  # per PART: the place of the function that returns a job's parts
    progress: Mapping[str, float] = {}  # per JOB or PART: what the whole stage adds to a queued job's counts

    def load(self) -> Callable[..., Any]:
        return load("rip_workers.pipeline", self.place)

    @property
    def is_in_page(self) -> bool:
        return self.per in (Per.BAND, Per.SLICE, Per.PAGE)

    def parts_of(self, job: Job) -> list[int]:
        return load("rip_workers.pipeline", self.parts)(job)


def _is_laid_out(ticket: Ticket) -> bool:
    return ticket.is_laid_out


_PREFLIGHT = Stage("preflight", Per.JOB, "preflight:preflight", lambda ticket: not ticket.makes_meshes)
_FINISH = Stage("finish", Per.JOB, "report:finish")

# Each kind of job, with its stages in order.
KINDS = {
    "plates": (
        Stage("layout", Per.JOB, "layout:layout", _is_laid_out),
        _PREFLIGHT,
        Stage("rasterize", Per.RUN, "rasterize:rasterize"),
        Stage("screen", Per.BAND, "screen:screen"),
        Stage("simulate", Per.SLICE, "simulate:simulate", lambda ticket: ticket.simulate),
        Stage("assemble", Per.PAGE, "assemble:assemble"),
        Stage("join", Per.JOB, "join:join", lambda ticket: ticket.file_format.holds is Holds.JOB),
        _FINISH,
    ),
    "relief": (
        Stage("quantise", Per.JOB, "relief:quantise", progress={"pages": 1, "effort": 0.3}),
        Stage("mesh", Per.PART, "relief:mesh", parts="relief:parts", progress={"effort": 0.6}),
        Stage("export", Per.JOB, "relief:export", progress={"pages_done": 1}),
        _FINISH,
    ),
    "preview": (
        Stage("layout", Per.JOB, "preview:layout", _is_laid_out),
        _PREFLIGHT,
        Stage("sketch", Per.JOB, "preview:sketch"),
        _FINISH,
    ),
    "collected": (Stage("layout", Per.JOB, "collected:layout"), _PREFLIGHT, Stage("check", Per.JOB, "collected:check")),
    "ready-made": (Stage("copy", Per.JOB, "ready_made:copy", progress={"pages": 1, "pages_done": 1}), _FINISH),
    "calibration": (Stage("calibrate", Per.JOB, "calibrating:calibrate"), _FINISH),
}
PER_STAGE = {stage.name: stage.per for stages in KINDS.values() for stage in stages}


def stages_for(ticket: Ticket, subject: str | None = None, *, kind: str | None = None) -> list[Stage]:
    """Returns the stages that a job passes. Unless it is given, its `kind` follows from its request's `subject`."""
    if subject and not kind:
        kind = "preview" if subject == "preview" else "calibration"
    elif not kind:
        kind = "relief" if ticket.makes_meshes else "plates"
    return [stage for stage in KINDS[kind] if stage.needed(ticket)]


def stages_from(name: str, stages: list[Stage]) -> list[Stage]:
    """Returns the stage with this name, and all that follow it."""
    return stages[[stage.name for stage in stages].index(name) :]
