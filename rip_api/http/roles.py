"""Who may use each route. Every route states it with `allow`, and one that does not is refused to all."""

import logging
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from rip_api.http.problems import NotAllowed
from rip_workers.base.errors import ServiceError
from rip_workers.queue.staff import history
from rip_workers.queue.staff.users import Role, User
from rip_workers.queue.state import actor
from rip_workers.store import queries
from rip_workers.store.queries import Record

log = logging.getLogger(__name__)
Route = TypeVar("Route", bound=Callable[..., Any])
DESCRIPTIONS: dict[Role, str] = {
    "sender": "sends their own jobs",
    "operator": "runs the queue",
    "admin": "changes the set-up",
}


class Allowed(NamedTuple):
    least: Role | Literal["anyone"]
    did: str  # for the history, if the route belongs there


def allow(least: Role | Literal["anyone"], did: str = "") -> Callable[[Route], Route]:
    """Marks a route with the least role that may use it. With `did`, its success is noted in the history."""

    def mark(route: Route) -> Route:
        route.__dict__["allowed"] = Allowed(least, did)
        return route

    return mark


async def require_role(request: Request, response: Response) -> AsyncIterator[None]:
    """The dependency of every route."""
    allowed: Allowed | None = getattr(request.scope["endpoint"], "allowed", None)
    user: User | None = request.state.user
    if not allowed:
        raise NotAllowed("this route states no role, so nobody may use it")
    if allowed.least != "anyone" and not (user and user.may(allowed.least)):
        raise NotAllowed(
            f"that needs the role {allowed.least}, which {DESCRIPTIONS[allowed.least]}; ask an administrator"
        )
    yield
    subject = getattr(request.state, "subject", ", ".join(request.path_params.values()))
    if allowed.did and subject is not None and "Rip-Repeated" not in response.headers:
        try:
            database = request.app.state.services.database
            await run_in_threadpool(history.note, database, actor.present() or "(this machine)", allowed.did, subject)
        except ServiceError as error:  # it has been done, and must be answered as that
            log.warning("the history lacks that %s %s %s: %s", actor.present(), allowed.did, subject, error)


async def _user(request: Request) -> User:
    return request.state.user


Asker = Annotated[User, Depends(_user)]


def require_own(job: Record, user: User, asked: str) -> Record:
    """Returns the job. Raises NotFound if it is not for this user to see."""
    if user.only_own and job.owner != user.only_own:
        raise queries.no_such_job(asked)
    return job
