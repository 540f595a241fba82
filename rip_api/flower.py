"""Runs Flower, Celery's dashboard, read-only: a job is cancelled through the database, never by revoking tasks."""

import os

from flower.app import Flower
from flower.options import options
from flower.urls import settings as flower_settings

from rip_api import network
from rip_workers.base.errors import TicketError
from rip_workers.base.settings import Settings
from rip_workers.queue.broker import make_app


def _login(settings: Settings) -> str | None:
    if settings.flower_login:
        login = settings.flower_login.get_secret_value()
        if not all(login.partition(":")):
            raise TicketError("RIP_FLOWER_LOGIN must look like user:password")
        return login
    return f"rip:{settings.api_token.get_secret_value()}" if settings.api_token else None


def run_flower(settings: Settings, *, host: str, port: int) -> None:
    login = _login(settings)
    if not login and not network.is_loopback(host):
        raise TicketError(f"listening on {host} would open Flower to the network; set RIP_FLOWER_LOGIN first")
    os.environ["FLOWER_UNAUTHENTICATED_API"] = "false" if login else "true"
    options.basic_auth = [login] if login else []
    options.address, options.port = host, network.free_port(host, port)
    options.read_only = True
    options.max_tasks, options.purge_offline_workers = 10_000, 600  # it runs for months
    options.tasks_columns = "name,uuid,state,kwargs,result,received,runtime,worker"
    app = Flower(capp=make_app(settings, retry_forever=True), options=options, **flower_settings)
    app.start_http_server()
    try:
        app.start()
    except KeyboardInterrupt:
        app.stop()
