"""Routes for users, their tokens, and the history of the set-up."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from pydantic import BaseModel, Field

from rip_api.http.common import PLAIN_TEXT, Services
from rip_api.http.conditions import BasedOn, Once
from rip_api.http.library import Name
from rip_api.http.problems import NotAllowed
from rip_api.http.roles import Asker, allow
from rip_api.http.schemas import Time
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.queue.control import Conflict
from rip_workers.queue.printing import versions
from rip_workers.queue.staff import history, users

router = APIRouter(prefix="/api/v1", tags=["staff"])
Password = Annotated[str, Field(max_length=500)]


class Token(BaseModel):
    id: str
    label: str
    created: Time


class NewToken(BaseModel):
    id: str
    token: str = Field(description="It is shown only this once.")


class Labelled(BaseModel, extra="forbid"):
    label: str = Field("", pattern=PLAIN_TEXT, max_length=64, description="What it is for.")


class User(BaseModel):
    name: str
    role: users.Role
    has_password: bool
    tokens: list[Token]


class UserChange(BaseModel, extra="forbid"):
    role: users.Role | None = Field(None, description="A new user is otherwise a sender.")
    password: Password | None = Field(None, description="Without one, the user has only tokens.")


class PasswordChange(BaseModel, extra="forbid"):
    old: Password
    new: Password


class Deed(BaseModel):
    id: int
    time: Time
    user: str
    action: str
    subject: str


@router.get("/users")
@allow("sender")
def list_users(services: Services, asker: Asker) -> list[User]:
    """All users, for an administrator. Anyone else gets only themselves."""
    with services.database.read() as connection:
        return [
            User(
                name=row.name,
                role=row.role,
                has_password=bool(row.password),
                tokens=[Token(**token._mapping) for token in users.tokens_of(connection, row.name)],
            )
            for row in users.listing(connection)
            if asker.may("admin") or row.name == asker.name
        ]


@router.put("/users/{name}", status_code=204)
@allow("admin", "saved the user")
def save_user(
    name: Name, change: UserChange, request: Request, services: Services, once: Once, based_on: BasedOn
) -> None:
    """Add a user, or change what is given."""
    if not request.app.state.logins:
        raise Conflict(keyed("without {RIP_API_TOKEN} everyone on this machine is an administrator; set one first"))
    with once:
        users.save(services.database, name, role=change.role, password=change.password, is_new=based_on == versions.NEW)
    request.state.subject = ", ".join(filter(None, (name, change.role, change.password and "a new password")))


@router.delete("/users/{name}", status_code=204)
@allow("admin", "deleted the user")
def delete_user(name: Name, services: Services, once: Once) -> None:
    """Their logins and tokens end at once. Their jobs and their usage stay."""
    with once:
        users.remove(services.database, name)


def _require_self(name: str, asker: users.User) -> None:
    if name != asker.name and not asker.may("admin"):
        raise NotAllowed("only an administrator may do that for another user")


@router.post("/users/{name}/password", status_code=204)
@allow("sender", "changed the password of")
def change_password(name: Name, change: PasswordChange, request: Request, services: Services, asker: Asker) -> None:
    """For users themselves. It ends their logins to the page."""
    _require_self(name, asker)
    logins = request.app.state.logins
    found = logins and not users.TOKEN.fullmatch(change.old) and logins.by_secret(request, change.old, name)
    if not found or found[0].name != name:
        raise TicketError("the present password is wrong; type it again", fields={"old": "is wrong"})
    users.save(services.database, name, role=None, password=change.new)


@router.post("/users/{name}/tokens", status_code=201)
@allow("sender", "made a token for")
def add_token(name: Name, asked: Labelled, services: Services, asker: Asker) -> NewToken:
    """A token for a program, which then acts as this user."""
    _require_self(name, asker)
    token_id, token = users.add_token(services.database, name, asked.label)
    return NewToken(id=token_id, token=token)


@router.delete("/users/{name}/tokens/{token}", status_code=204)
@allow("sender", "revoked the token of")
def revoke_token(
    name: Name,
    token: Annotated[str, Path(pattern="^[0-9a-f]{12}$", description="Its id.")],
    services: Services,
    asker: Asker,
    once: Once,
) -> None:
    _require_self(name, asker)
    with once:
        users.revoke_token(services.database, name, token)


@router.get("/history")
@allow("operator")
def list_history(
    services: Services,
    before: Annotated[int | None, Query(ge=1, le=2**53, description="The `id` of the last one that was seen.")] = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
) -> list[Deed]:
    """Who changed the set-up or the whole queue, or deleted a job; newest first. A job's events have the rest."""
    with services.database.read() as connection:
        return [Deed(**row._mapping, user=row.actor) for row in history.newest(connection, before=before, limit=limit)]
