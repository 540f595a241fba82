"""Finds out who has sent a request: by a token, a password or the cookie of a login."""

import hashlib
import hmac
import ipaddress
import secrets
import time
from contextlib import suppress

import anyio
from starlette.requests import HTTPConnection

from rip_workers.base.names import printable
from rip_workers.queue.staff import guessing, users
from rip_workers.queue.staff.users import ADMINISTRATOR, User
from rip_workers.store import spent_keys
from rip_workers.store.database import Database

COOKIE = "rip_session"
SESSION_SECONDS = 7 * 86_400
_MOST_REMEMBERED = 4096


def is_token(given: str, token: str) -> bool:
    """Returns whether `given` equals the token, in a time that does not reveal how much of it matches."""
    return hmac.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))


def session(token: str, expires: int, stamp: str = "") -> str:
    """Returns a session cookie's value, for the user with that stamp or for the shared token.

    It does not reveal the token, and changing the token ends every session. No two are the same, so one can be ended.
    """
    return _signed(token, ".".join(filter(None, (str(expires), secrets.token_hex(8), stamp))))


def _signed(token: str, text: str) -> str:
    return f"{text}.{hmac.new(token.encode(), f'session {text}'.encode(errors='replace'), 'sha256').hexdigest()}"


def authorization(request: HTTPConnection) -> tuple[str, str]:
    """Returns the scheme of the header Authorization in lower case, and what follows it."""
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    return scheme.lower(), given.encode("latin-1").decode(errors="replace")


def address_of(request: HTTPConnection) -> str:
    with suppress(ValueError):
        address = ipaddress.ip_address(request.client.host.partition("%")[0] if request.client else "")
        return str(getattr(address, "ipv4_mapped", None) or address)
    return "an unknown address"


class Logins:
    """Its methods block, so call them with its `threads`. They raise TooManyGuesses or ServiceError."""

    def __init__(self, database: Database, token: str) -> None:
        self._database, self._token = database, token
        self.threads = anyio.CapacityLimiter(4)  # its own, so that long uploads keep no page waiting
        self._pepper = secrets.token_bytes(16)
        # A login that has worked from an address is not held up by guesses from there, and a program that repeats one
        # wrong token is not guessing.
        self._known: dict[bytes, bool] = {}

    def _digest(self, *parts: str) -> bytes:
        return hashlib.blake2b(ascii(parts).encode(), key=self._pepper).digest()

    def is_known_administrator(self, request: HTTPConnection, secret: str) -> bool:
        """Does not block. Returns whether this is the shared token, from where it has come before."""
        return is_token(secret, self._token) and self._digest(address_of(request), "", secret) in self._known

    def by_secret(self, request: HTTPConnection, secret: str, name: str = "") -> tuple[User, str] | None:
        """Returns whose token this is, or with a name whose password, and that user's stamp."""
        if users.TOKEN.fullmatch(secret) and not is_token(secret, self._token):  # too long to be guessed
            found = users.by_token(self._database, secret)
            return (User(found.name, found.role), found.stamp) if found else None
        if not secret:
            return None
        address, name = address_of(request), printable(name)[:200]
        digest = self._digest(address, name, secret)
        network = str(ipaddress.ip_network(f"{address}/64", strict=False)) if ":" in address else address
        free = {f"from {network}": guessing.FREE_FROM_AN_ADDRESS} | (
            {f"for {name}": guessing.FREE_FOR_A_NAME} if name else {}
        )
        is_counted = digest not in self._known
        if is_counted:
            guessing.count_try(self._database, free)
        found = None if is_token(secret, self._token) or not name else users.by_password(self._database, name, secret)
        result = (User(found.name, found.role), found.stamp) if found else None
        result = (ADMINISTRATOR, "") if is_token(secret, self._token) else result
        if len(self._known) >= _MOST_REMEMBERED:
            self._known = {key: True for key, is_right in list(self._known.items())[::2] if is_right}
        self._known[digest] = bool(result)
        if result and is_counted:
            guessing.uncount_try(self._database, free)
        return result

    def has_cookie(self, request: HTTPConnection) -> bool:
        """Does not block. Returns whether the request has a cookie of ours that has not run out."""
        value = request.cookies.get(COOKIE, "")
        expires = value.partition(".")[0][:12]
        is_fresh = expires.isdecimal() and int(expires) > time.time()
        return is_fresh and is_token(value, _signed(self._token, value.rpartition(".")[0]))

    def by_cookie(self, request: HTTPConnection) -> User | None:
        """The request must have one."""
        cookie = request.cookies[COOKIE]
        with self._database.read() as connection:
            if spent_keys.is_spent(connection, cookie):
                return None
            for stamp in cookie.split(".")[2:-1]:
                found = users.by_stamp(connection, stamp)
                return User(found.name, found.role) if found else None
        return ADMINISTRATOR

    def cookie_for(self, stamp: str) -> str:
        return session(self._token, int(time.time()) + SESSION_SECONDS, stamp)

    def end(self, request: HTTPConnection) -> None:
        """Makes the request's cookie useless, on every API process, even if a copy of it was kept."""
        if self.has_cookie(request):
            with self._database.write() as connection:
                spent_keys.spend(connection, request.cookies[COOKIE], seconds=SESSION_SECONDS)
