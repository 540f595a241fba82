"""Routes for the queue as a whole: many jobs at once, the pause, and what is stuck."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request
from pydantic import BaseModel, Field

from rip_api.http import schemas
from rip_api.http.common import PLAIN_TEXT, Services
from rip_api.http.conditions import Once
from rip_api.http.monitoring import queue_status
from rip_api.http.roles import allow
from rip_api.http.wording import wording
from rip_workers.base.errors import TicketError
from rip_workers.queue import bulk, control, diagnostics
from rip_workers.queue.state.status import Status

router = APIRouter(prefix="/api/v1", tags=["queue"])
Id = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
FolderKey = Annotated[str, Path(pattern="^[0-9a-f]{32}$")]


class Match(BaseModel, extra="forbid"):
    state: list[schemas.StateFilter] = []
    search: str = Field("", pattern=PLAIN_TEXT, max_length=200)
    undecided: bool = False


class Order(BaseModel, extra="forbid"):
    action: bulk.Action
    printer: schemas.NewName | None = Field(None, description="For move: where to.")
    ids: list[Id] | None = Field(None, max_length=1000)
    match: Match | None = Field(None, description="In place of `ids`: the filters of the list. {} is every job.")
    without: list[Id] = Field([], max_length=1000, description="The jobs to leave out.")
    before: int | None = Field(None, ge=1, le=2**53, description="Only jobs with a lower number.")
    count_only: bool = Field(False, description="Change nothing, and give as `done` how many jobs it would be.")


class Outcome(BaseModel):
    done: int
    skipped: int = Field(0, description="Jobs that changed before they were reached, or do not go with the printer.")
    next: int | None = Field(None, description="Unless null, send the order again with this as `before`.")


class HotFolder(BaseModel, extra="forbid"):
    name: str = Field(max_length=300)
    troubles: list[Annotated[str, Field(max_length=1000)]] = Field(max_length=50)


@router.post("/queue/actions")
@allow("operator", "acted on many jobs:")
def act(order: Order, request: Request, services: Services, once: Once) -> Outcome:
    """Apply one action to many jobs, up to 100 in a call, newest first. Jobs that it does not apply to are left out."""
    if (order.ids is None) == (order.match is None):
        raise TicketError("the order must say which jobs it is for; give either `ids` or `match`")
    if (order.action == "move") != bool(order.printer):
        raise TicketError("a move needs a `printer`, and no other action takes one")
    match = order.match or Match()
    filters: dict[str, Any] = {"states": match.state, "search": match.search, "undecided": match.undecided}
    filters |= {"before": order.before, "without": order.without}
    request.state.subject = None
    if order.count_only:
        return Outcome(done=bulk.count(services, order.action, order.ids, **filters))
    with once:
        outcome = bulk.apply(services, order.action, order.ids, *filter(None, [order.printer]), **filters)
    request.state.subject = f"{order.action}, {outcome.done} jobs"
    return Outcome(**outcome._asdict())


@router.post("/queue/pause")
@allow("operator", "paused everything")
def pause(services: Services) -> Status:
    """Start no job and print none. Jobs are still accepted, and those under way are finished."""
    control.set_paused(services, True)
    return queue_status(services)


@router.post("/queue/resume")
@allow("operator", "resumed everything")
def resume(services: Services) -> Status:
    control.set_paused(services, False)
    return queue_status(services)


@router.get("/troubles")
@allow("operator")
def list_troubles(services: Services) -> list[diagnostics.Trouble]:
    """What is stuck, and why. It is empty when all is well."""
    return diagnostics.find_troubles(services, wording())


@router.put("/hot-folders/{key}", status_code=204)
@allow("operator")
def note_hot_folder(key: FolderKey, folder: HotFolder, services: Services) -> None:
    """For watchers, which say here what is stuck in their folder."""
    diagnostics.note_hot_folder(services, key, folder.name, folder.troubles)


@router.delete("/hot-folders/{key}", status_code=204)
@allow("operator")
def forget_hot_folder(key: FolderKey, services: Services) -> None:
    """Stop showing a folder that is no longer watched."""
    diagnostics.forget_hot_folder(services, key)
