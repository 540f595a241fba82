"""The commands that run one part of a cluster. Each imports only its own part."""

import logging
import os
import secrets
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rip_api import network
from rip_api.cli.console import say
from rip_api.cli.options import SETTLE_SECONDS, Announce, Host, Port, Server, Settle, Workers
from rip_workers.base.errors import TicketError
from rip_workers.base.logs import start_logging
from rip_workers.base.processes import core_count, stop_event
from rip_workers.base.settings import Settings
from rip_workers.raster.ghostscript.process import find_ghostscript

if TYPE_CHECKING:
    from rip_workers.queue.services import Services

FLOWER_PORT = 5555


def _services(settings: Settings) -> "Services":
    from rip_workers.queue.services import Services

    return Services(settings).prepare()


def token_for(host: str, settings: Settings) -> str | None:
    if not settings.api_token and not network.is_loopback(host):
        raise TicketError(f"listening on {host} would open the API to the network; set RIP_API_TOKEN first")
    return settings.api_token.get_secret_value() if settings.api_token else None


def require_announceable(host: str) -> None:
    if network.is_loopback(host):
        raise TicketError(f"no other machine reaches {host}, so there is nothing to announce; add --host 0.0.0.0")


def api(host: Host = network.LOOPBACK, port: Port = network.DEFAULT_PORT, announce: Announce = False) -> None:
    """Run the API and the web page."""
    settings = Settings.from_environment()
    token = token_for(host, settings)
    if announce:
        require_announceable(host)
    from rip_api.http.app import create_server

    start_logging("api")
    services = _services(settings)
    server = create_server(services, token=token, is_announced=announce)
    listener = network.listen(host, port)
    logging.getLogger(__name__).info("listening on %s", network.url_of(host, listener.getsockname()[1]))
    stop_event()  # the server raises the signal again once it has stopped
    with ExitStack() as stack:
        if announce:
            from rip_api.ipp.announcing import announced

            stack.enter_context(announced(services, host, listener.getsockname()[1]))
        server.run([listener])


def worker(workers: Workers = None) -> None:
    """Run Celery workers."""
    from rip_workers.queue.worker.supervisor import Supervisor

    start_logging("worker")
    find_ghostscript()
    # One slot more than there are cores, since each waits on the disk and the database part of the time.
    Supervisor(_services(Settings.from_environment()), slots=workers or core_count() + 1).run(stop_event())


def watch(
    folder: Annotated[Path, typer.Argument(help="The hot folder.", metavar="DIR")],
    server: Server = None,
    settle: Settle = SETTLE_SECONDS,
) -> None:
    """Turn the files dropped in a folder into jobs, through a server or straight from the cluster's settings."""
    from rip_api.client import Client
    from rip_api.hotfolder.watcher import Watcher

    start_logging("watch")
    settings, token = Settings.from_environment(), None
    if settings.broker_url and not (server or os.environ.get("RIP_SERVER")):
        from rip_api.http.app import create_server

        token, listener = secrets.token_hex(), network.listen(network.LOOPBACK, 0)
        private = create_server(_services(settings), token=token)
        threading.Thread(target=private.run, args=([listener],), daemon=True).start()
        server = network.url_of(*listener.getsockname())
    with Client(server, token=token) as client:
        Watcher(folder, client, settle=settle).run(stop_event())


def flower(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback it needs a login.")
    ] = network.LOOPBACK,
    port: Port = FLOWER_PORT,
) -> None:
    """Run Flower, which shows the workers and their tasks."""
    from rip_api.flower import run_flower

    start_logging("flower")
    run_flower(Settings.from_environment(), host=host, port=port)


def migrate() -> None:
    """Create or upgrade the tables and the bucket. Every part also does this when it starts."""
    _services(Settings.from_environment())
    say("the database and the store are up to date")
