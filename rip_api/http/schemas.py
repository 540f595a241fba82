"""The JSON that the API answers with."""

from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, Field

from rip_api.http.wording import worded, wording
from rip_workers.base.messages import Message, unpacked
from rip_workers.base.notices import has_doubt, listed
from rip_workers.fields.inkset import parse_inks
from rip_workers.queue.state import tally
from rip_workers.queue.state.sheets import MEMBER
from rip_workers.store.queries import Record, error_of, is_uncut, notices_of
from rip_workers.store.tables import ACTIVE
from rip_workers.ticket.formats import FORMATS
from rip_workers.ticket.sections.job import NAME

State = Literal["queued", "running", "held", "done", "failed", "cancelled"]
StateFilter = Literal[State, "to_print", "print_held", "completed"]  # the last three are kinds of done job
NewName = Annotated[str, Field(pattern=NAME, max_length=64)]
VERSION = "Send it as If-Match with a change, which is then refused if another came first."
Time = Annotated[
    datetime, BeforeValidator(lambda time: datetime.fromtimestamp(time, UTC) if isinstance(time, float) else time)
]


class Notice(BaseModel):
    code: str = Field(description="What kind of thing it is. Go by this, and not by the text.", examples=["in_doubt"])
    text: str
    page: int | None = Field(description="The page of the artwork that it is about, if it is about one.")
    keys: list[str] = Field(description="The ticket keys that would help.")


class WithWarnings(BaseModel):
    warnings: list[str] = Field(description="The text of each notice.")
    notices: list[Notice]


class Problem(BaseModel):
    detail: str = Field(description="The cause and the remedy.")
    fields: dict[str, str] = Field({}, description="For a bad ticket, the message for each key at fault.")
    code: str = Field("bad_request", description="What kind of error it is.")
    keys: list[str] = Field([], description="The ticket keys that would help.")


class File(BaseModel):
    name: str
    size: int
    sha256: str


class Count(BaseModel):
    done: int
    total: int | None = Field(description="Null until it is known. The total of bands grows as pages are reached.")


class Delivery(BaseModel):
    printer: str
    state: Literal["waiting", "sending", "sent", "unsure", "failed"]
    reason: str | None = Field(description="Why it waits, is unsure or has failed.")
    held: bool = Field(description="An operator holds it back until it is released.")
    printer_is_gone: bool = Field(description="Its printer has been removed. Move the job to another.")
    needs_approval: bool = Field(description="It is held for its warnings, for a change of printer, or for a start.")
    undecided: bool = Field(description="A person must approve, confirm, reprint or cancel it.")
    outdated: bool = Field(description="It is held since it no longer fits its printer, and cannot be made again.")
    page: int | None = Field(description="For a laser: the page that is next, or was last sent.")
    pages: int | None = Field(description="For a laser: how many pages there are to start.")
    progress: float | None = Field(description="For a laser: how much of the page it has taken, from 0 to 1.")

    @classmethod
    def of(cls, job: Record, wait_reasons: Mapping[str, Message | None]) -> Self:
        note = _worded(job.delivery_note)
        if job.delivery in ("waiting", "sending"):
            reason = wait_reasons.get(job.printer)
            note = worded(reason) if reason else None
        return cls(
            outdated=bool(job.outdated),
            held=bool(job.print_held),
            printer_is_gone=job.delivery in ("failed", "unsure") and job.printer not in wait_reasons,
            page=job.page_next,
            pages=job.page_count,
            progress=job.page_progress if job.delivery == "sending" else None,
            printer=job.printer,
            state=job.delivery,
            reason=_why_held(job) if job.unapproved else note,
            needs_approval=bool(job.unapproved),
            undecided=bool(job.unapproved or (job.undelivered and job.delivery in ("unsure", "failed"))),
        )


class Cut(BaseModel):
    state: Literal["waiting", "started", "sending", "sent", "unsure", "cancelled"]
    sheet: int = Field(description="The sheet that is next, or is being sent, from 1.")
    sheets: int
    reason: str | None = Field(description="Why the last try came to nothing, or is in doubt.")
    undecided: bool = Field(description="It is printed, and a person must load a sheet, or confirm or cancel the cut.")

    @classmethod
    def of(cls, job: Record) -> Self:
        asks = is_uncut(job) and job.cut in ("waiting", "unsure")
        return cls(
            state=job.cut, sheet=job.cut_sheet, sheets=job.cut_sheets, reason=_worded(job.cut_note), undecided=asks
        )


def _worded(column: str | None) -> str | None:
    """Returns a message that a column holds packed, in the request's wording."""
    return column and worded(unpacked(column))


def _why_held(job: Record) -> str:
    if job.outdated or not job.page_next:
        return _worded(job.outdated) or "it needs approval"
    earlier = f"{_worded(job.delivery_note)}; " if job.delivery_note else ""
    return f"{earlier}page {job.page_next} of {job.page_count} waits for a person at the laser to start it"


def _inks_asked_for(ticket: Mapping[str, Any]) -> list[str]:
    if ticket.get("format") in FORMATS and FORMATS[ticket["format"]].meshes:
        return []
    inks = parse_inks(ticket.get("inks", "K"))
    return [*inks.process, *inks.spots]


class Surroundings(NamedTuple):
    """What a job's row does not say itself."""

    wait_reasons: Mapping[str, Message | None] = {}  # by printer: why its jobs wait
    sheets: Mapping[str, Record] = {}  # by id
    with_address: Collection[str] = ()  # the printers that are sent to


_ALONE = Surroundings()


def _delivery_of(job: Record, around: Surroundings) -> Delivery | None:
    """A job that shares a sheet has that sheet's delivery, once it is done."""
    sheet = around.sheets.get(job.sheet) if job.state == "done" else None
    if sheet or job.delivery:
        return Delivery.of(sheet or job, around.wait_reasons) if (sheet or job).delivery else None
    if job.collect not in MEMBER or job.state == "done" or job.printer not in around.with_address:
        return None
    state, reason = ("waiting", _worded(job.waiting)) if job.state in ACTIVE else ("failed", f"the job is {job.state}")
    flags = dict.fromkeys(("held", "printer_is_gone", "needs_approval", "undecided", "outdated"), False)
    return Delivery.model_validate(
        {
            "printer": job.printer,
            "state": state,
            "reason": reason,
            **flags,
            **dict.fromkeys(("page", "pages", "progress")),
        }
    )


class JobSummary(WithWarnings):
    id: str
    number: int = Field(description="The order of arrival. Every route takes it in place of the id.")
    name: str
    state: State
    priority: int
    progress: float = Field(ge=0, le=1)
    pages: Count
    bands: Count
    waiting: str | None = Field(description="Why a queued job cannot go on for now, such as a full disk.")
    error: str | None
    failure: Notice | None = Field(description="The error as data.")
    exit_code: int | None = Field(description="For a failed job, what `rip run` would have ended with.")
    in_doubt: bool = Field(description="A warning says that a page may have come out wrong.")
    printer: str | None
    made_again: bool = Field(description="Its printer has changed since it was submitted, and so has its ticket.")
    delivery: Delivery | None = Field(description="Null unless the ticket names a printer with an address.")
    cut: Cut | None = Field(description="Null unless it is done, and has a cut for its printer's cutter.")
    source: str | None = Field(description="Where it came from: the header Rip-Source of its request.")
    order: str | None
    user: str | None = Field(description="Who submitted it, unless that was done with the shared token.")
    collected: bool = Field(description="It shares a sheet with other jobs, or waits to.")
    sheet: str | None = Field(description="The id of the job that is its sheet, which has the plates.")
    is_sheet: bool = Field(description="It is a sheet of collected jobs.")
    cost: float | None = Field(None, description="Once it is done, if it has prices. Its report has the parts.")
    size_mm: list[float] | None = Field(description="Of the first page, or of the relief, once the job is done.")
    inks: list[str] = Field(description="The plates or filaments that were made; until then, the inks asked for.")
    preview: str | None = Field(description="The name of the first page's preview among the files.")
    created: Time
    started: Time | None
    finished: Time | None

    @classmethod
    def of(cls, job: Record, around: Surroundings, **more: Any) -> Self:
        delivery = _delivery_of(job, around)
        more |= {"order": job.ticket.get("order"), "user": job.owner, "collected": job.collect in MEMBER}
        more["is_sheet"] = job.collect in ("sheet", "dissolved")
        more |= job.made or {"size_mm": None, "inks": _inks_asked_for(job.ticket)}
        notices, error = notices_of(job), error_of(job)
        failure = error and error.notice.shown(wording())
        more |= listed(notices, wording()) | {"in_doubt": has_doubt(notices), "delivery": delivery}
        more["cut"] = job.cut and Cut.of(job)
        more["waiting"] = _worded(job.waiting)
        more["made_again"] = bool(job.own and job.own.get("made_again"))
        more |= {"failure": failure, "error": failure and failure["text"]}
        counts = {}
        for unit in ("pages", "bands"):
            done = job.tally.get(f"{unit}_done", 0)
            counts[unit] = Count(done=done, total=job.tally.get(unit) or (done if job.state == "done" else None))
        return cls(**{**job._mapping, **more}, **counts, progress=tally.progress(job.state, job.tally))


class Job(JobSummary):
    ticket: dict[str, Any]
    files: list[File] = Field(description="Empty until the job is done.")
    workers: dict[str, int] = Field(description="How many bands each worker screened.")

    @classmethod
    def with_files(cls, job: Record, files: Sequence[Record], around: Surroundings = _ALONE) -> Self:
        return cls.of(
            job,
            around,
            files=[dict(file._mapping) for file in files],
            workers=tally.family(job.tally, "bands_by"),
        )


class JobList(BaseModel):
    jobs: list[JobSummary]
    next: int | None = Field(description="Pass it as `before` to get the next page.")
    total: int | None = Field(None, description="If they were counted: all that match, on this page and later ones.")


class Event(BaseModel):
    time: Time
    kind: str
    message: str
    user: str | None = Field(description="Who did it, if a person did and the server has a token.")

    @classmethod
    def of(cls, event: Record) -> Self:
        message = worded(Message(tuple(event.parts))) if event.parts else event.message
        return cls(time=event.time, kind=event.kind, message=message, user=event.actor)


class Change(BaseModel, extra="forbid"):
    priority: int = Field(ge=0, le=9, strict=True)


class Move(BaseModel, extra="forbid"):
    printer: NewName


class Rename(BaseModel, extra="forbid"):
    name: NewName


class Profile(BaseModel):
    name: str
    version: str = Field(description=VERSION)
    file_name: str
    size: int
    saved: Time
    fits: list[str] = Field(description="The ticket keys that can take it, judged by its first bytes.")
    used_by: list[str] = Field(description="The printers and presets that name it, or whose preset does.")


class Preset(BaseModel):
    name: str
    description: str
    built_in: bool
    ticket: dict[str, Any]
    inherited: list[str] = Field([], description="The keys of its ticket that count only for a job with no printer.")
    used_by: list[str] = Field(description="The printers that name it.")
    version: str | None = Field(None, description=VERSION)


class MachineModel(BaseModel):
    format: str
    name: str = Field(description="The value of the key `model`.")
    title: str
    takes: dict[str, str] = Field(description="In words: its `dpi`, `media` and `channels`.")
    channels: list[str]
    media: dict[str, str] = Field(description="Its labels' names, with their sizes.")


class Health(BaseModel):
    ok: bool
    parts: dict[str, bool]


class Part(BaseModel):
    group: Literal["tones", "spreads"] = Field(description="Where it stands in the profile's file.")
    ink: str
    summary: str
    plot: str = Field(description="A PNG, in base64.")


class Measured(WithWarnings):
    profile: str = Field(description="The profile's file. PUT it to /api/v1/profiles/NAME to keep it.")
    summary: list[str]
    plot: str | None = Field(None, description="A PNG, in base64.")
    parts: list[Part] = Field([], description="For scan and profile, in place of the plot: each curve and spread.")
    colours: list[str] = Field([], description="For a palette, each stack's measured colour.")
    icc: str | None = Field(None, description="For the colour of CMYK: the ICC profile, in base64.")


class CalibrationPage(BaseModel):
    pdf: str = Field(description="In base64. Submit it as a job.")
    ticket: dict[str, Any] = Field(description="The keys to add to that job's ticket.")
    advice: str
    patches: str | None = Field(description="For the chart and the strip: CGATS, for an instrument's program.")
