"""Routes for the jobs that a printer has collected, and for printing an order again."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rip_api.http import schemas
from rip_api.http.common import PLAIN_TEXT, Services
from rip_api.http.conditions import IdempotencyKey, Once
from rip_api.http.jobs import get_job
from rip_api.http.library import Name
from rip_api.http.printer_schemas import Printer
from rip_api.http.printers import get_printer
from rip_api.http.roles import Asker, allow
from rip_workers.base.units import parse_duration, parse_length
from rip_workers.queue.collecting import filling, releasing, reprints
from rip_workers.queue.printing import printers
from rip_workers.store.queries import Record

router = APIRouter(prefix="/api/v1", tags=["collecting"])
_MOST_DRAWN = 3000  # pieces


class Waiting(BaseModel):
    id: str
    number: int
    name: str
    order: str | None
    user: str | None
    pieces: int | None = Field(description="Null until it has been checked.")
    cost: float | None = Field(description="An estimate, with its share of the waste as the sheet is now.")

    @classmethod
    def of(cls, job: Record, cost: float | None = None) -> "Waiting":
        pieces = job.checked and sum(piece["copies"] for piece in job.checked["pieces"])
        return cls(
            id=job.id,
            number=job.number,
            name=job.name,
            order=job.ticket.get("order"),
            user=job.owner,
            pieces=pieces,
            cost=cost,
        )


class Placed(BaseModel):
    job: str
    piece: int
    rotation: int
    place_mm: list[float] = Field(description="Left, top, width and height.")


class Page(BaseModel):
    size_mm: list[float]
    pieces: list[Placed]


class NextSheet(BaseModel):
    jobs: list[Waiting]
    length_mm: float = Field(description="What they fill by their rectangles. Nesting may make it less.")
    due: datetime | None = Field(description="When the oldest will have waited long enough.")
    released: bool
    pages: list[Page] = Field(description="Not mirrored. It is empty for very many pieces.")


class Collection(BaseModel):
    length_mm: float | None = Field(description="At which a sheet is released.")
    checking: list[Waiting]
    sheets: list[NextSheet] = Field(description="One for each group of jobs that can share a sheet.")


class Order(BaseModel, extra="forbid"):
    order: Annotated[str, Field(pattern=PLAIN_TEXT, min_length=1, max_length=1000)]


@router.get("/printers/{name}/collection")
@allow("operator")
def collection(name: Name, services: Services) -> Collection:
    """The sheets as they fill. Hold a job to take it out."""
    with services.database.read() as connection:
        rule, found = printers.get(connection, name).collect or {}, filling.unplaced(connection, name)
    return Collection(
        length_mm=parse_length(rule["length"]) if "length" in rule else None,
        checking=[Waiting.of(job) for job in found if job.collect == "checking"],
        sheets=[_next_sheet(group, rule.get("wait")) for group in filling.by_kind(found)],
    )


def _next_sheet(group: list[Record], wait: str | None) -> NextSheet:
    filled = filling.Filling.of(group)
    costs, is_drawn = filled.costs(), sum(len(page.placements) for page in filled.pages) <= _MOST_DRAWN
    return NextSheet(
        jobs=[Waiting.of(job, costs.get(job.id)) for job in group],
        length_mm=round(filled.length, 1),
        due=datetime.fromtimestamp(min(job.created for job in group) + parse_duration(wait), UTC) if wait else None,
        released=any(job.released for job in group),
        pages=[Page(**page) for page in filled.shown()] if is_drawn else [],
    )


@router.post("/printers/{name}/release")
@allow("operator", "released the collected jobs of")
def release(name: Name, services: Services, once: Once) -> Printer:
    """Lay out and print what has been collected, as soon as those jobs have been checked."""
    with once:
        releasing.release(services, name)
    return get_printer(name, services)


@router.post("/orders/reprint", status_code=202)
@allow("sender")
def reprint_order(
    asked: Order, services: Services, user: Asker, idempotency_key: IdempotencyKey = None
) -> list[schemas.Job]:
    """New jobs for all pieces of an order, from the jobs that are still kept."""
    made = reprints.of_order(services, asked.order, owner=user.only_own, key=idempotency_key)
    return [get_job(job.id, services) for job in made]
