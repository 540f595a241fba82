"""Runs in a network namespace that leads nowhere. It starts an API that announces, and prints what a client sees."""

import json
import os
import socket
import ssl
import subprocess
import sys
from pathlib import Path

import httpx
from zeroconf import ServiceBrowser, ServiceStateChange, Zeroconf

from rip_api.client import Client
from rip_workers.deliver.ipp.codec import Operation
from tests.support.cups import program
from tests.support.ipp_client import HEADERS, Dialog, answer_of, request_bytes
from tests.support.servers import RIP, Program, Redis
from tests.support.tls import self_signed
from tests.support.waiting import wait_for

ADDRESS, PORT, TOKEN = "192.0.2.1", 8000, "sesame"
TYPES = [
    f"{subtype}{kind}._tcp.local." for kind in ("_ipps", "_ipp") for subtype in ("", "_universal._sub.", "_print._sub.")
]


def make_network():
    assert {name for _, name in socket.if_nameindex()} <= {"lo", "tunl0", "sit0"}, "this is not a fresh namespace"
    steps = "link set lo up", "link add one type veth peer name two", f"address add {ADDRESS}/24 dev one"
    for step in (*steps, "link set two up", "link set one up"):
        subprocess.run([program("ip"), *step.split()], check=True)


def look(client, certificate):
    found = {kind: set() for kind in TYPES}

    def note(zeroconf, service_type, name, state_change):
        (found[service_type].discard if state_change is ServiceStateChange.Removed else found[service_type].add)(name)

    def names():
        return {kind: sorted(name.partition(" @ ")[0] for name in list(each)) for kind, each in found.items()}

    client.save_printer("Old", "")
    with Zeroconf([ADDRESS]) as zeroconf:
        for kind in TYPES:
            ServiceBrowser(zeroconf, kind, handlers=[note])
        wait_for(lambda: names()[TYPES[0]] == ["Old"], "the first printer")
        client.delete_printer("Old")
        client.save_printer("Büro 1", "", {"preset": "zebra-203"})
        client.save_printer("Open", "", open_to=["192.0.2.0/24"])
        wait_for(lambda: all("Open" in each and "Old" not in each for each in names().values()), "the changes")
        wait_for(lambda: all(len(found[kind]) == 2 for kind in TYPES[:3]), "both printers")
        info = zeroconf.get_service_info(TYPES[0], min(found[TYPES[0]]), 30_000)
        seen = {"found": names(), "text": info.decoded_properties, "addresses": info.parsed_addresses()}
    options = {"verify": ssl.create_default_context(cafile=certificate), "trust_env": False}
    with (
        httpx.Client(base_url=f"https://{seen['addresses'][0]}:{info.port}", **options) as secure,
        httpx.Client(base_url=f"http://{ADDRESS}:{PORT}", **options) as plain,
    ):
        asking = request_bytes(Operation.GET_PRINTER_ATTRIBUTES)
        seen["described"] = answer_of(secure.post(seen["text"]["rp"], content=asking, headers=HEADERS).content).printer[
            "printer-name"
        ]
        bearer = {"Authorization": f"Bearer {TOKEN}"}
        answers = {
            "ipps": Dialog(secure, "Büro 1", auth=("ann", TOKEN)).post(Operation.GET_JOBS),
            "ipp": Dialog(plain, "Büro 1", auth=("ann", TOKEN)).post(Operation.GET_JOBS),
            "open": Dialog(plain, "Open").post(Operation.GET_JOBS),
            "https": secure.get("/api/v1/jobs", headers=bearer),
            "http": plain.get("/api/v1/jobs", headers=bearer),
            "page": plain.get("/login", headers={"Accept": "text/html"}),
        }
    return seen | {"statuses": {name: answer.status_code for name, answer in answers.items()}}


def main(folder):
    make_network()
    certificate, key = self_signed(folder, ADDRESS)
    variables = {
        "RIP_DATA_DIR": folder / "data",
        "RIP_API_TOKEN": TOKEN,
        "RIP_TLS_CERTIFICATE": certificate,
        "RIP_TLS_KEY": key,
    }
    with Redis(folder) as redis:
        command = [*RIP, "api", "--host", "0.0.0.0", "--port", PORT, "--announce"]
        with (
            Program(command, folder / "api.log", port=PORT, env=os.environ | variables | redis.settings),
            Client(f"http://127.0.0.1:{PORT}", token=TOKEN) as client,
        ):
            print(json.dumps(look(client, certificate)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
