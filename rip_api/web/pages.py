"""The pages, and logging in and out."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined

from rip_api.http.common import JobId, Services, visible_job
from rip_api.http.logins import COOKIE, SESSION_SECONDS
from rip_api.http.printers import list_printers
from rip_api.http.roles import DESCRIPTIONS, allow
from rip_api.http.upload import body_chunks
from rip_api.network import is_loopback
from rip_api.web import forms, starts, words
from rip_api.web.kinds import KINDS
from rip_workers import __version__
from rip_workers.base.names import SYSTEM_PATTERNS
from rip_workers.queue.staff import users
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
        "has_login": bool(request.app.state.logins),
        "user": getattr(request.state, "user", None),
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
@allow("sender")
def queue(request: Request, services: Services, again: forms.Chosen = "") -> HTMLResponse:
    try:
        earlier = visible_job(services, request.state.user, again) if again else None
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
@allow("sender")
def job(request: Request, job_id: JobId, services: Services) -> HTMLResponse:
    try:
        with services.database.read() as connection:
            found = queries.get_job(connection, job_id)
    except queries.NotFound:
        return _page(request, "missing", 404)
    return _page(request, "job", job=found, changed=_in_words(found.ticket))


@router.get("/calibration")
@allow("admin")
def calibration(request: Request, services: Services) -> HTMLResponse:
    return _page(request, "calibration", form=forms.form(services))


@router.get("/calibration/medium")
@allow("admin")
def medium(request: Request, services: Services, printer: forms.Chosen = "") -> HTMLResponse:
    return _page(request, "profiling", printers=list_printers(services), chosen=printer)


@router.get("/printers")
@allow("sender")
def printer_list(request: Request) -> HTMLResponse:
    return _page(request, "printers")


@router.get("/printers/setup")
@allow("admin")
def setup(
    request: Request, services: Services, kind: forms.Chosen = "", printer: forms.Chosen = "", preset: forms.Chosen = ""
) -> Response:
    """Adds a printer of some kind, or changes a printer or a stored preset."""
    edited = starts.find_stored(services, printer, preset)
    if edited:
        start = starts.of_stored(services, edited)
    elif kind in KINDS:
        start = {"kind": kind, "preset": next(iter(KINDS[kind].models)), "typed": KINDS[kind].start}
        start |= {
            "uri": "",
            "cutter": "",
            "hold": "doubt",
            "open_to": "",
            "collect_length": "",
            "collect_wait": "",
            "collects": False,
            "pass_through": False,
        }
    else:
        return RedirectResponse("/printers", 303) if printer or preset else _page(request, "kinds")
    form = forms.form(services, start)
    return _page(request, "setup", kind=start["kind"], edited=edited, is_preset=bool(preset and edited), form=form)


@router.get("/printers/sheets")
@allow("operator")
def sheets(request: Request, printer: forms.Chosen = "") -> HTMLResponse:
    return _page(request, "sheets", printer=printer)


@router.get("/usage")
@allow("sender")
def usage(request: Request) -> HTMLResponse:
    return _page(request, "usage")


@router.get("/staff")
@allow("sender")
def staff(request: Request) -> HTMLResponse:
    return _page(request, "staff", roles=DESCRIPTIONS)


@router.get("/login")
@allow("anyone")
def login_page(request: Request, services: Services, wrong: bool = False) -> Response:
    if not request.app.state.logins:
        return RedirectResponse("/", 303)
    with services.database.read() as connection:
        has_users = bool(users.listing(connection))
    return _page(request, "login", wrong=wrong, has_users=has_users, query=urlencode({"next": _next_page(request)}))


def _next_page(request: Request) -> str:
    """Returns the page to go to after the login, which is never on another site."""
    asked = request.query_params.get("next", "")
    return asked if re.fullmatch(_OWN_PAGE, asked) else "/"


@router.post("/login")
@allow("anyone")
def log_in(request: Request) -> RedirectResponse:
    logins, form = (
        request.app.state.logins,
        parse_qs(b"".join(body_chunks(request, limit=4096)).decode(errors="replace")),
    )
    secret, name = (form.get(field, [""])[0] for field in ("token", "name"))
    # A user's token is not taken, since the login would outlast its revocation.
    found = logins and not users.TOKEN.fullmatch(secret) and logins.by_secret(request, secret, name.strip())
    if not found:
        return RedirectResponse(f"/login?{urlencode({'wrong': 'true', 'next': _next_page(request)})}", 303)
    response = RedirectResponse(_next_page(request), 303)
    is_secure = request.headers.get("origin", "").startswith("https:")
    value = logins.cookie_for(found[1])
    # Lax lets a link from another site open a page. No GET changes anything, and the guard checks every other origin.
    response.set_cookie(COOKIE, value, SESSION_SECONDS, secure=is_secure, httponly=True, samesite="lax")
    return response


@router.post("/logout")
@allow("sender")
def log_out(request: Request) -> RedirectResponse:
    if request.app.state.logins:
        request.app.state.logins.end(request)
    response = RedirectResponse("/login", 303)
    response.delete_cookie(COOKIE)
    return response
