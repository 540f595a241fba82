"""The real API process under print dialogs: killed during uploads, and on a network of its own."""

import collections
import json
import random
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from rip_workers.deliver.ipp.codec import Operation
from tests.support.ipp_client import Dialog, http_head, request_bytes
from tests.support.printers import LOOPBACK, SocketPrinter
from tests.support.waiting import wait_for
from tests.system.test_printing import Shop

pytestmark = pytest.mark.slow


def label(name):
    return b"^XA^FD%b^FS^FX%b^XZ" % (name.encode(), b"-" * 300_000)


def test_with_the_api_killed_during_uploads_just_the_acknowledged_jobs_print(tmp_path):
    acknowledged, chance = [], random.Random(1)
    with (
        Shop(tmp_path, **LOOPBACK) as shop,
        SocketPrinter() as printer,
        httpx.Client(base_url=shop.url, trust_env=False) as http,
    ):
        shop.client.save_printer("p", printer.uri, {"preset": "zebra-203"}, pass_through=True)
        api, dialog = shop.parts[0], Dialog(http)

        def whole(name):
            assert dialog.print(label(name)).number
            acknowledged.append(name)

        def begun(name, index):
            """Returns the connection of an upload that lacks some of its document, or only its last byte."""
            number = index % 2 and dialog.ask(Operation.CREATE_JOB).number
            head = (
                request_bytes(Operation.SEND_DOCUMENT, job_id=number, last_document=True)
                if number
                else request_bytes(Operation.PRINT_JOB)
            )
            body = head + label(name)
            framing, body = (
                ("Transfer-Encoding: chunked", b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body))
                if index % 4 < 2
                else (f"Content-Length: {len(body)}", body)
            )
            connection = socket.create_connection(("127.0.0.1", shop.port))
            connection.sendall(http_head(framing))
            connection.sendall(body[: -1 if index < 4 else -chance.randrange(100, 200_000)])
            return connection, number

        for turn in range(3):
            uploads = [begun(f"broken {turn} {index}", index) for index in range(8)]
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(whole, [f"whole {turn} {index}" for index in range(8)]))
            api.kill()
            for connection, _ in uploads:
                with connection, suppress(ConnectionError):
                    assert not connection.recv(1)
            api.start().ready()
            number, name = uploads[1][1], f"again {turn}"  # a job that was created has outlived the kill
            assert dialog.ask(Operation.SEND_DOCUMENT, label(name), job_id=number, last_document=True).number == number
            acknowledged.append(name)
        wait_for(lambda: all(job["delivery"]["state"] == "sent" for job in shop.client.jobs()), "the deliveries")
        assert len(list(shop.client.jobs())) == len(acknowledged) == 27
    printed = collections.Counter(re.search(rb"\^FD(.*?)\^", data)[1].decode() for data in printer.received)
    assert printed == dict.fromkeys(acknowledged, 1) and set(map(bytes, printer.received)) == set(
        map(label, acknowledged)
    )


def test_on_a_network_printers_are_announced_and_a_login_needs_tls(tmp_path):
    command = [
        "unshare",
        "--user",
        "--map-root-user",
        "--net",
        sys.executable,
        "-m",
        "tests.system.own_network",
        tmp_path,
    ]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=280)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["found"] == {
        **{f"{subtype}_ipps._tcp.local.": ["Büro 1", "Open"] for subtype in ("", "_universal._sub.", "_print._sub.")},
        **{f"{subtype}_ipp._tcp.local.": ["Open"] for subtype in ("", "_universal._sub.", "_print._sub.")},
    }
    assert seen["text"]["URF"] == "V1.4,CP1,PQ4,RS203,W8" and seen["text"]["air"] == "username,password"
    assert seen["described"] == ["Büro 1"] and seen["addresses"] == ["192.0.2.1"]
    assert seen["statuses"] == {"ipps": 200, "ipp": 403, "open": 200, "https": 200, "http": 403, "page": 307}
