"""The pages, and logging in and out."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import parse_qs, urlsplit

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined

from rip_api.http import guard, library
from rip_api.http.common import PLAIN_TEXT, JobId, Services
from rip_api.http.upload import body_chunks
from rip_api.network import is_loopback
from rip_workers import __version__
from rip_workers.store import queries
from rip_workers.ticket import Ticket, describe

router = APIRouter(include_in_schema=False)
STATIC = StaticFiles(directory=Path(__file__).with_name("static"))
AT_HAND = ("format", "bits", "dpi", "screen", "noise", "inks")
_templates = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)


def _page(request: Request, name: str, status: int = 200, **values: Any) -> HTMLResponse:
    common = {
        "page": name,
        "version": __version__,
        "flower": _flower_url(request),
        "has_login": bool(request.app.state.token),
    }
    return HTMLResponse(_templates.get_template(f"{name}.html").render(common | values), status)


def _flower_url(request: Request) -> str | None:
    """Returns Flower's address for the browser that sent this request.

    `rip serve` knows Flower by a loopback address. That is of no use on another machine, so the host that the browser
    asked for takes its place.
    """
    url = request.app.state.services.settings.flower_url
    own, flower = request.url.hostname or "", urlsplit(url or "").hostname or ""
    return url.replace(flower, own, 1) if is_loopback(flower) and not is_loopback(own) else url


def _changed(values: Mapping[str, Any], defaults: Mapping[str, str]) -> dict[str, str]:
    """Returns the values that differ from the defaults, as the text that a user would type."""
    typed = {key: describe.typed(value) for key, value in values.items()}
    return {key: text for key, text in typed.items() if text != defaults[key]}


def _ticket_form(services: Services, start: Mapping[str, Any]) -> dict[str, Any]:
    keys, defaults = {key.name: key for key in describe.all_keys()}, describe.defaults()
    sections: dict[str, list[describe.Key]] = {}
    for key in keys.values():
        if key.name not in AT_HAND:
            sections.setdefault(key.section, []).append(key)
    presets = library.list_presets(services)
    return {
        "at_hand": [keys[name] for name in AT_HAND],
        "sections": sections,
        "defaults": defaults,
        "presets": [(preset, _changed(Ticket(**preset.ticket).as_json(), defaults)) for preset in presets],
        "profiles": [profile.name for profile in library.list_profiles(services)],
        "start": _changed(start, defaults),
    }


@router.get("/")
def queue(
    request: Request, services: Services, again: Annotated[str, Query(pattern=PLAIN_TEXT, max_length=64)] = ""
) -> HTMLResponse:
    try:
        with services.database.read() as connection:
            earlier = queries.get_job(connection, again) if again else None
    except queries.NotFound:
        return _page(request, "missing", 404)
    return _page(request, "queue", earlier=earlier, form=_ticket_form(services, earlier.ticket if earlier else {}))


@router.get("/jobs/{id}")
def job(request: Request, job_id: JobId, services: Services) -> HTMLResponse:
    try:
        with services.database.read() as connection:
            found = queries.get_job(connection, job_id)
    except queries.NotFound:
        return _page(request, "missing", 404)
    return _page(request, "job", job=found, changed=_changed(found.ticket, describe.defaults()))


@router.get("/calibration")
def calibration(request: Request, services: Services) -> HTMLResponse:
    return _page(request, "calibration", form=_ticket_form(services, {}))


@router.get("/login")
def login_page(request: Request, wrong: bool = False) -> Response:
    return _page(request, "login", wrong=wrong) if request.app.state.token else RedirectResponse("/", 303)


@router.post("/login")
def log_in(request: Request) -> RedirectResponse:
    token = request.app.state.token
    given = parse_qs(b"".join(body_chunks(request, limit=4096)).decode(errors="replace")).get("token", [""])[0]
    if not (token and guard.is_token(given, token)):
        return RedirectResponse("/login?wrong=true", 303)
    response, is_secure = RedirectResponse("/", 303), request.headers.get("origin", "").startswith("https:")
    value = guard.session(token, int(time.time()) + guard.SESSION_SECONDS)
    response.set_cookie(guard.COOKIE, value, guard.SESSION_SECONDS, secure=is_secure, httponly=True, samesite="strict")
    return response


@router.post("/logout")
def log_out() -> RedirectResponse:
    response = RedirectResponse("/login", 303)
    response.delete_cookie(guard.COOKIE)
    return response
