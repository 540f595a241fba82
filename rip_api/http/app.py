"""The FastAPI application, and the server that runs it."""

from typing import Any

import uvicorn
from fastapi import Depends, FastAPI

from rip_api.http import (
    calibration,
    collection,
    downloads,
    jobs,
    library,
    monitoring,
    previews,
    printers,
    queue,
    staff,
    tls,
    usage,
)
from rip_api.http.guard import Guard
from rip_api.http.logins import Logins
from rip_api.http.own_address import OwnAddressMiddleware
from rip_api.http.problems import DOCUMENTED, add_error_handlers
from rip_api.http.roles import require_role
from rip_api.http.waiting import Waiter
from rip_api.http.wording import WordingMiddleware
from rip_api.ipp import routes as ipp
from rip_api.web import forms, pages, starts, viewer
from rip_api.web.error_pages import ErrorPages
from rip_workers import __version__
from rip_workers.queue.services import Services


def create_app(services: Services, *, token: str | None, is_announced: bool = False) -> FastAPI:
    # FastAPI's own pages load scripts from another host, so only the OpenAPI document is served.
    checks = [Depends(require_role, scope="function")]
    app = FastAPI(
        title="Stochastic RIP",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        responses=DOCUMENTED,
        dependencies=checks,
    )
    app.state.services, app.state.logins = services, Logins(services.database, token) if token else None
    app.state.waiter = Waiter(services)
    app.state.ipp = ipp.IppService(services, is_described=is_announced or bool(services.settings.tls_certificate))
    api = jobs, previews, queue, downloads, library, printers, collection, usage, staff, calibration, monitoring
    for module in (*api, ipp, viewer, forms, starts, pages):
        app.include_router(module.router)
    app.mount("/static", pages.STATIC)
    add_error_handlers(app)
    app.add_middleware(Guard, logins=app.state.logins)
    app.add_middleware(ErrorPages)
    app.add_middleware(WordingMiddleware)
    app.add_middleware(OwnAddressMiddleware)
    if token:
        _document_token(app)
    return app


def _document_token(app: FastAPI) -> None:
    document: dict[str, Any] = app.openapi()
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"token": []}]


def create_server(services: Services, *, token: str | None, is_announced: bool = False) -> uvicorn.Server:
    app = create_app(services, token=token, is_announced=is_announced)
    options: dict[str, Any] = {"log_config": None, "access_log": False, "timeout_graceful_shutdown": 5}
    context = tls.context_of(services.settings)
    if context:
        options |= {"http": tls.either_protocol(context), "loop": "asyncio"}
    return uvicorn.Server(uvicorn.Config(app, lifespan="off", ws="none", timeout_keep_alive=30, **options))
