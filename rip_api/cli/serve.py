"""`rip serve`: every part on one machine, each in a process of its own, started again if it dies."""

import fcntl
import http.client
import os
import secrets
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from rip_api import network
from rip_api.cli.console import say
from rip_api.cli.options import SETTLE_SECONDS, Announce, Data, Host, HotFolders, Port, Settle, Workers
from rip_api.cli.parts import FLOWER_PORT, require_announceable, token_for
from rip_workers.base.errors import RipError, ServiceError
from rip_workers.base.logs import start_logging
from rip_workers.base.processes import Child, stop_event
from rip_workers.base.settings import Settings

_STOP_SECONDS = 10


def serve(
    host: Host = network.LOOPBACK,
    port: Port = network.DEFAULT_PORT,
    data: Data = None,
    workers: Workers = None,
    hot_folder: HotFolders = None,
    settle: Settle = SETTLE_SECONDS,
    flower_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"0 turns Flower off. Default: {FLOWER_PORT} if free.")
    ] = None,
    announce: Announce = False,
) -> None:
    """Run the API, the web page, workers and Flower. It needs no settings; Ctrl-C stops everything."""
    settings = settings_for(data)
    token_for(host, settings)
    if announce:
        require_announceable(host)
    for folder in hot_folder or ():
        folder.mkdir(parents=True, exist_ok=True)
    start_logging("serve")
    stop = stop_event()
    with ExitStack() as stack:
        lock_data(stack, settings)
        port = network.free_port(host, port)
        url = network.url_of(host, port)
        backing: list[Child] = []
        parts: list[Child] = []
        stack.callback(_stop, backing)
        stack.callback(_stop, parts)
        if not settings.broker_url:
            backing.append(_private_redis())
        if flower_port != 0:
            flower_port = _flower_port(host, flower_port)
            os.environ.setdefault("RIP_FLOWER_URL", network.url_of(host, flower_port))
        parts.append(_part("api", f"--host={host}", f"--port={port}", *["--announce"] * announce))
        parts.append(_part("worker", *([f"--workers={workers}"] if workers else [])))
        if flower_port:
            parts.append(_part("flower", f"--host={host}", f"--port={flower_port}"))
        if not _wait_until(lambda: _is_ready(url), backing + parts, stop):
            return
        shown = url.replace("http", "https", 1) if settings.tls_certificate else url
        say(f"Stochastic RIP is at {shown}\n  data: {settings.data_dir.absolute()}")
        if flower_port:
            say(f"  Flower: {network.url_of(host, flower_port)}")
        for folder in hot_folder or ():
            parts.append(_part("watch", str(folder.absolute()), f"--server={url}", f"--settle={settle}"))
            say(f"  hot folder: {folder.absolute()}")
        while not stop.wait(0.2):
            for child in backing + parts:
                child.keep_running()


def settings_for(data: Path | None) -> Settings:
    if data:
        os.environ["RIP_DATA_DIR"] = str(data.absolute())
    return Settings.from_environment()


def lock_data(stack: ExitStack, settings: Settings) -> None:
    handle = os.open(settings.folder("."), os.O_RDONLY)
    stack.callback(os.close, handle)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise ServiceError(
            f"another `rip serve` is using {settings.data_dir}; stop it, or give another --data"
        ) from None


def find_redis() -> str:
    program = shutil.which("redis-server") or shutil.which("valkey-server")
    if program:
        return program
    raise ServiceError("Redis is missing; install it (apt install redis-server), or set RIP_BROKER_URL")


def _private_redis() -> Child:
    """Starts a Redis for this server.

    It keeps nothing on disk, since the database is the truth. Its password shows in no command line.
    """
    port, password = network.free_port(), secrets.token_hex(24)
    os.environ["RIP_BROKER_URL"] = f"redis://:{password}@{network.LOOPBACK}:{port}/0"
    lines = [
        f"bind {network.LOOPBACK}",
        f"port {port}",
        f"requirepass {password}",
        'save ""',
        "maxmemory-policy noeviction",
    ]
    lines += ["dbfilename none.rdb", f"logfile {os.devnull}"]
    return Child("Redis", [find_redis(), "-"], stdin_data="\n".join([*lines, ""]).encode())


def _flower_port(host: str, asked: int | None) -> int:
    if asked is None:
        with suppress(ServiceError):
            return network.free_port(host, FLOWER_PORT)
    return network.free_port(host, asked or 0)


def _part(name: str, *arguments: str) -> Child:
    return Child(f"rip {name}", [sys.executable, "-P", "-m", "rip_api", name, *arguments])


def _is_ready(url: str) -> bool:
    with suppress(OSError), closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=10)) as connection:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    return False


def _wait_until(ready: Callable[[], bool], children: list[Child], stop: threading.Event) -> bool:
    """Waits until `ready()`, and returns False if stopped first.

    Raises RipError if a child exits meanwhile: it is misconfigured, and has printed why.
    """
    while not stop.wait(0.1):
        for child in children:
            status = child.process.poll()
            if status is not None:
                error = RipError(f"{child.name} could not start; see its message above")
                error.exit_code = status if status in (2, 4) else 1
                raise error
        if ready():
            return True
    return False


def _stop(children: list[Child]) -> None:
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.wait_or_kill(_STOP_SECONDS)
