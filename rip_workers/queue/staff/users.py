"""Users and their tokens. Passwords and tokens are stored only as Argon2 hashes."""

import functools
import hashlib
import re
import secrets
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlalchemy import Connection, delete, func, insert, select, update

from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.queue.control import Conflict
from rip_workers.queue.state import repeats
from rip_workers.store.database import Database, Now, upsert
from rip_workers.store.queries import NotFound, Record
from rip_workers.store.tables import tokens, users

Role = Literal["sender", "operator", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may
TOKEN = re.compile("rip_[0-9a-f]{12}_[0-9a-f]{48}")
SHORTEST_PASSWORD, _MOST_TOKENS, _MOST_REMEMBERED = 8, 50, 1024
_hasher = PasswordHasher()
_verified: set[tuple[str, bytes]] = set()  # a program sends its token with every request, and hashing is slow by design
_PEPPER = secrets.token_bytes(16)


class User(NamedTuple):
    name: str | None  # None for whoever has the shared token, or uses a server that has none
    role: Role

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    @property
    def only_own(self) -> str | None:
        """The user's name, if they see only their own jobs."""
        return None if self.may("operator") else self.name


ADMINISTRATOR = User(None, "admin")


def _hashed(secret: str) -> str:
    return _hasher.hash(secret.encode(errors="replace"))


@functools.cache
def _decoy() -> str:
    return _hashed(secrets.token_hex())


def _matches(stored: str | None, secret: str) -> bool:
    """Takes as long for a user who does not exist, so that names cannot be found out."""
    data = secret.encode(errors="replace")
    pair = stored or _decoy(), hashlib.blake2b(data, key=_PEPPER).digest()
    if pair not in _verified:
        try:
            _hasher.verify(pair[0], data)
        except (VerificationError, InvalidHashError):
            return False
        if len(_verified) >= _MOST_REMEMBERED:
            _verified.clear()
        _verified.add(pair)
    return True


def listing(connection: Connection) -> Sequence[Record]:
    return connection.execute(select(users).order_by(users.c.name)).all()


def get(connection: Connection, name: str) -> Record:
    found = connection.execute(select(users).filter_by(name=name)).first()
    if found:
        return found
    raise NotFound(keyed("there is no user {!r}; {`rip users`} lists them", name))


def tokens_of(connection: Connection, name: str) -> Sequence[Record]:
    return connection.execute(select(tokens).filter_by(user=name).order_by(tokens.c.created)).all()


def by_password(database: Database, name: str, password: str) -> Record | None:
    with database.read() as connection:
        found = connection.execute(select(users).filter_by(name=name)).first()
    return found if _matches(found.password if found else None, password) else None


def by_token(database: Database, token: str) -> Record | None:
    """`token` must have the shape of TOKEN."""
    token_id = token.split("_")[1]
    with database.read() as connection:
        found = connection.execute(select(users, tokens.c.secret).join(tokens).where(tokens.c.id == token_id)).first()
    return found if found and _matches(found.secret, token) else None


def by_stamp(connection: Connection, stamp: str) -> Record | None:
    return connection.execute(select(users).filter_by(stamp=stamp)).first()


def save(database: Database, name: str, *, role: Role | None, password: str | None, is_new: bool = False) -> None:
    """Adds a user, or changes what is given. A new password ends the user's logins to the page."""
    if password is not None and len(password) < SHORTEST_PASSWORD:
        message = f"a password needs at least {SHORTEST_PASSWORD} characters; give a longer one"
        raise TicketError(message, fields={"password": message})
    changes: dict[str, str] = {"role": role} if role else {}
    changes |= {"password": _hashed(password), "stamp": secrets.token_hex(16)} if password else {}
    with database.write() as connection:
        repeats.require_first(connection, name)
        row = {"name": name, "role": ROLES[0], "stamp": secrets.token_hex(16)} | changes
        if connection.execute(upsert(connection, users).on_conflict_do_nothing().returning(users.c.name), row).first():
            return
        if is_new:
            raise Conflict(f"there is a user {name!r} already; choose another name", code="changed_meanwhile")
        if changes:
            connection.execute(update(users).filter_by(name=name).values(changes))


def remove(database: Database, name: str) -> None:
    """Deletes a user with their tokens. Their jobs stay."""
    with database.write() as connection:
        repeats.require_first(connection, name)
        get(connection, name)
        connection.execute(delete(users).filter_by(name=name))


def add_token(database: Database, name: str, label: str) -> tuple[str, str]:
    """Returns a new token's id, and the token, which cannot be read again."""
    token_id = secrets.token_hex(6)
    token = f"rip_{token_id}_{secrets.token_hex(24)}"
    row = {"id": token_id, "user": name, "label": label, "secret": _hashed(token)}
    with database.write() as connection:
        get(connection, name)
        if (connection.scalar(select(func.count()).where(tokens.c.user == name)) or 0) >= _MOST_TOKENS:
            raise Conflict(f"{name} has {_MOST_TOKENS} tokens, which is the limit; revoke one")
        connection.execute(insert(tokens).values(created=Now()), row)
    return token_id, token


def revoke_token(database: Database, name: str, token_id: str) -> None:
    with database.write() as connection:
        repeats.require_first(connection, token_id)
        if not connection.execute(delete(tokens).filter_by(user=name, id=token_id)).rowcount:
            raise NotFound(keyed("{} has no token {!r}; {`rip users`} lists them", name, token_id))
