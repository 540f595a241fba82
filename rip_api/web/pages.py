"""The pages, and logging in and out."""

import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined

from rip_api.http import guard
from rip_api.http.common import JobId, Services
from rip_api.http.upload import body_chunks
from rip_api.network import is_loopback
from rip_api.web import forms, starts, words
from rip_api.web.kinds import KINDS
from rip_workers import __version__
from rip_workers.base.names import SYSTEM_PATTERNS
from rip_workers.store import queries
from rip_workers.ticket import describe

router = APIRouter(include_in_schema=False)
STATIC = StaticFiles(directory=Path(__file__).with_name("static"))
_templates = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
_templates.globals |= {"words": words, "labels": forms.LABELS, "kinds": KINDS, "system_files": SYSTEM_PATTERNS}
_OWN_PAGE = r"/(?![/\\])[!-~]*"  # a browser reads // and /\ as the start of another host


def _page(request: Request, name: str, status: int = 200, **values: Any) -> HTMLResponse:
    common = {
        "page": name,
        "version": __version__,
        "flower": _flower_url(request),
        "has_tls": bool(request.app.state.services.settings.tls_certificate),
        "has_login": bool(request.app.state.token),
    }
    return HTMLResponse(_templates.get_template(f"{name}.html").render(common | values), status)


def error_page(request: Request, status: int, problem: Mapping[str, Any]) -> HTMLResponse | None:
    """Returns the page for an error's JSON, or None if that is an answer of another kind."""
    if "detail" not in problem:
        return None
    is_ours = problem.get("code", "bad_request") != "bad_request" or status in (401, 403)
    text = problem["detail"] if is_ours else "there is no such page; check its address"
    return _page(request, "error", status, text=text[:1].upper() + text[1:])


def _flower_url(request: Request) -> str | None:
    """Returns Flower's address for the browser that sent this request.

    `rip serve` knows Flower by a loopback address. That is of no use on another machine, so the host that the browser
    asked for takes its place.
    """
    url = request.app.state.services.settings.flower_url
    own, flower = request.url.hostname or "", urlsplit(url or "").hostname or ""
    return url.replace(flower, own, 1) if is_loopback(flower) and not is_loopback(own) else url


@router.get("/")
def queue(request: Request, services: Services, again: forms.Chosen = "") -> HTMLResponse:
    try:
        with services.database.read() as connection:
            earlier = queries.get_job(connection, again) if again else None
    except queries.NotFound:
        return _page(request, "missing", 404)
    start = starts.of_job(services, earlier) if earlier else None
    return _page(request, "queue", earlier=earlier, form=forms.form(services, start))


def _in_words(ticket: Mapping[str, Any]) -> dict[str, str]:
    """Returns the keys that differ from the defaults, as the form shows them."""
    typed, defaults = {key: describe.typed(value) for key, value in ticket.items()}, describe.defaults()
    shown = {key: text for key, text in typed.items() if text != defaults[key]}
    switched = {key: "on" if value else "off" for key, value in ticket.items() if isinstance(value, bool)}
    return {
        words.label(key): switched.get(key) or words.CHOICES.get(key, {}).get(text, text) for key, text in shown.items()
    }


@router.get("/jobs/{id}")
def job(request: Request, job_id: JobId, services: Services) -> HTMLResponse:
    try:
        with services.database.read() as connection:
            found = queries.get_job(connection, job_id)
    except queries.NotFound:
        return _page(request, "missing", 404)
    return _page(request, "job", job=found, changed=_in_words(found.ticket))


@router.get("/calibration")
def calibration(request: Request, services: Services) -> HTMLResponse:
    return _page(request, "calibration", form=forms.form(services))


@router.get("/printers")
def printer_list(request: Request) -> HTMLResponse:
    return _page(request, "printers")


@router.get("/printers/setup")
def setup(
    request: Request, services: Services, kind: forms.Chosen = "", printer: forms.Chosen = "", preset: forms.Chosen = ""
) -> Response:
    """Adds a printer of some kind, or changes a printer or a stored preset."""
    edited = starts.find_stored(services, printer, preset)
    if edited:
        start = starts.of_stored(services, edited)
    elif kind in KINDS:
        start = {"kind": kind, "preset": next(iter(KINDS[kind].models)), "typed": KINDS[kind].start}
        start |= {"uri": "", "cutter": "", "hold": "doubt", "open_to": "", "pass_through": False}
    else:
        return RedirectResponse("/printers", 303) if printer or preset else _page(request, "kinds")
    form = forms.form(services, start)
    return _page(request, "setup", kind=start["kind"], edited=edited, is_preset=bool(preset and edited), form=form)


@router.get("/login")
def login_page(request: Request, wrong: bool = False) -> Response:
    if not request.app.state.token:
        return RedirectResponse("/", 303)
    return _page(request, "login", wrong=wrong, query=urlencode({"next": _next_page(request)}))


def _next_page(request: Request) -> str:
    """Returns the page to go to after the login, which is never on another site."""
    asked = request.query_params.get("next", "")
    return asked if re.fullmatch(_OWN_PAGE, asked) else "/"


@router.post("/login")
def log_in(request: Request) -> RedirectResponse:
    token = request.app.state.token
    given = parse_qs(b"".join(body_chunks(request, limit=4096)).decode(errors="replace")).get("token", [""])[0]
    if not (token and guard.is_token(given, token)):
        return RedirectResponse(f"/login?{urlencode({'wrong': 'true', 'next': _next_page(request)})}", 303)
    response = RedirectResponse(_next_page(request), 303)
    is_secure = request.headers.get("origin", "").startswith("https:")
    value = guard.session(token, int(time.time()) + guard.SESSION_SECONDS)
    # Lax lets a link from another site open a page. No GET changes anything, and the guard checks every other origin.
    response.set_cookie(guard.COOKIE, value, guard.SESSION_SECONDS, secure=is_secure, httponly=True, samesite="lax")
    return response


@router.post("/logout")
def log_out(request: Request, services: Services) -> RedirectResponse:
    if request.app.state.token:
        guard.end_session(request, request.app.state.token, services.database)
    response = RedirectResponse("/login", 303)
    response.delete_cookie(guard.COOKIE)
    return response
