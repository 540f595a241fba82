"""Logs in to an IPP printer that asks for it, by HTTP Digest (RFC 7616) or Basic (RFC 7617)."""

import base64
import hashlib
import re
import secrets
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rip_workers.deliver.base import NotReady, Refused
from rip_workers.deliver.ipp.codec import Operation, Status
from rip_workers.deliver.ipp.wire import Endpoint, Response, Unauthorised

_NOT_ALLOWED = Status.FORBIDDEN, Status.NOT_AUTHENTICATED, Status.NOT_AUTHORISED
_HASHES = {"SHA-512-256": "sha512_256", "SHA-256": "sha256", "MD5": "md5"}  # the strongest first
_QUOTED = r'"(?:[^"\\]|\\.)*"'
Challenge = dict[str, str]  # its parameters, and its scheme under "scheme"


class LoginRefused(Refused, NotReady):
    """The printer wants a login, or another one. A job fails for it, and to a mere query the printer is not ready."""

    code = Refused.code  # type: ignore[assignment]


class Session:
    """Sends requests to one printer. The login goes out only once the printer has asked for it, and in its way."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint, self._uses = endpoint, 0
        self._challenge: Challenge | None = None

    def request(
        self,
        operation: Operation,
        attributes: Mapping[str, Any],
        document: Callable[[], Iterable[bytes]] = tuple,
        **options: Any,
    ) -> Response:
        """Sends a request as `Endpoint.request` does, and once more if asked for a login. Raises LoginRefused."""
        for may_repeat in (True, False):
            try:
                response = self._endpoint.request(
                    operation, attributes, document=document(), authorization=self._authorization(), **options
                )
                break
            except Unauthorised as error:
                self._challenge, self._uses = _best(error.challenges), 0
                if error.challenges and not self._challenge:
                    raise LoginRefused(
                        "the printer wants a kind of login that cannot be given; set it to Basic or Digest"
                    ) from None
                if not (may_repeat and self._challenge and self._endpoint.login):
                    raise self._refusal(str(error)) from None
        if response.status in _NOT_ALLOWED:
            raise self._refusal(response.message)
        return response

    def log_in(self, attributes: Mapping[str, Any]) -> None:
        """Lets the printer ask for the login before a document is sent, which would otherwise be sent twice."""
        if self._endpoint.login and not self._challenge:
            self.request(Operation.VALIDATE_JOB, attributes)

    def _refusal(self, answer: str) -> LoginRefused:
        if self._endpoint.login:
            return LoginRefused(
                f"the login is not authorised by the printer ({answer}); check the name and the password in its "
                "address, and that this user may print"
            )
        return LoginRefused(
            f"printing is not authorised without a login ({answer}); write the address as "
            f"{self._endpoint.scheme}://NAME:PASSWORD@HOST/ipp/print, or let this machine print in the printer's setup"
        )

    def _authorization(self) -> str | None:
        if not (self._challenge and self._endpoint.login):
            return None
        if self._challenge["scheme"] == "basic":
            return "Basic " + base64.b64encode(":".join(self._endpoint.login).encode()).decode()
        self._uses += 1
        return _digest(self._challenge, self._endpoint.login, self._endpoint.path, self._uses)


def _best(headers: list[str]) -> Challenge | None:
    """Returns the safest challenge that can be answered. One header may hold several."""
    offered: list[Challenge] = []
    for word, value in re.findall(rf"([\w-]+)(?:\s*=\s*({_QUOTED}|[^\s,]*))?", ", ".join(headers)):
        if not value:
            offered.append({"scheme": word.lower()})
        elif offered:
            offered[-1].setdefault(word.lower(), re.sub(r"\\(.)", r"\1", value[1:-1]) if value[0] == '"' else value)
    digests = [each for each in offered if each["scheme"] == "digest" and "nonce" in each]
    usable = [each for algorithm in _HASHES for each in digests if _algorithm(each) == algorithm]
    return next(iter(usable + [each for each in offered if each["scheme"] == "basic"]), None)


def _algorithm(challenge: Challenge) -> str:
    return challenge.get("algorithm", "MD5").upper().removesuffix("-SESS")


def _digest(challenge: Challenge, login: tuple[str, str], path: str, count: int) -> str:
    """Returns the Authorization header for the `count`th request under a challenge."""

    def hashed(*parts: str) -> str:
        return hashlib.new(_HASHES[_algorithm(challenge)], ":".join(parts).encode()).hexdigest()

    realm, nonce, own_nonce = challenge.get("realm", ""), challenge["nonce"], secrets.token_hex(16)
    secret = hashed(login[0], realm, login[1])
    if challenge.get("algorithm", "").lower().endswith("-sess"):
        secret = hashed(secret, nonce, own_nonce)
    quoted = {"username": login[0], "realm": realm, "nonce": nonce, "uri": path}
    plain = {"algorithm": challenge["algorithm"]} if "algorithm" in challenge else {}
    if "qop" in challenge:
        plain |= {"qop": "auth", "nc": f"{count:08x}"}
        response = hashed(secret, nonce, plain["nc"], own_nonce, "auth", hashed("POST", path))
        quoted |= {"cnonce": own_nonce, "response": response}
    else:
        quoted["response"] = hashed(secret, nonce, hashed("POST", path))
    if "opaque" in challenge:
        quoted["opaque"] = challenge["opaque"]
    fields = {name: _quoted(text) for name, text in quoted.items()} | plain
    return "Digest " + ", ".join(f"{name}={text}" for name, text in fields.items())


def _quoted(text: str) -> str:
    """Returns text as a header's quoted string, which cannot hold a line break."""
    return '"' + re.sub(r'(["\\])', r"\\\1", re.sub(r"[\r\n]", " ", text)) + '"'
