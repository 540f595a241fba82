"""Requests that wait for a worker hold no thread of the API."""

import socket
from contextlib import ExitStack

import httpx
from sqlalchemy import select

from rip_workers.queue import health
from rip_workers.store import tables
from tests.support.waiting import wait_for


def test_every_route_answers_while_many_previews_and_calibrations_wait(make_queue, pdf, monkeypatch):
    monkeypatch.setitem(health.CHECKS, "broker", lambda services: None)  # or the API would do the work itself
    forms = [
        ("previews", {"files": {"file": pdf.read_bytes()}}),
        ("calibration/tone", {"files": {"file": b"0,0\n100,100\n"}}),
        ("calibration/targets", {"json": {}}),
    ]
    with make_queue().api() as api:
        with ExitStack() as stack:
            for route, body in forms * 45:
                request = httpx.Request("POST", f"{api.url}/api/v1/{route}", **body)
                head = f"POST {request.url.path} HTTP/1.1\r\n"
                head += "".join(f"{name}: {value}\r\n" for name, value in request.headers.items())
                connection = stack.enter_context(socket.create_connection((request.url.host, request.url.port)))
                connection.sendall(f"{head}\r\n".encode() + request.read())
            wait_for(lambda: len(api.execute(select(tables.jobs.c.id))) == 135, "all of them to wait")
            for route in ("/healthz", "/api/v1/jobs", "/"):
                assert api.http.get(route).status_code == 200
        wait_for(lambda: not api.execute(select(tables.jobs.c.id)), "the jobs of clients that left to be deleted")
