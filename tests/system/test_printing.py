"""Real workers print hundreds of labels, while they are killed and the printer goes away."""

import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image
from sqlalchemy import select

from rip_workers.store import tables
from tests.support.cluster import Installation
from tests.support.printers import LOOPBACK, IppEverywhere, IppRelay, SocketPrinter
from tests.support.servers import Redis
from tests.support.waiting import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]
BETWEEN_FAULTS = 10  # labels


class Shop(Installation):
    """An API and one worker, on SQLite and a folder."""

    def start(self):
        self.variables |= self.enter_context(Redis(self.folder)).settings
        api = self.part("api", "--port", self.port, port=self.port)
        self.workers = [self.part("worker", "--workers", 2)]
        api.ready()
        self.connect()


@pytest.fixture
def cluster(tmp_path):
    with Shop(tmp_path, RIP_LEASE_SECONDS="3", RIP_MAX_ATTEMPTS="20", **LOOPBACK) as cluster:
        yield cluster


def print_through_faults(cluster, labels, listener, ticket, points, count_arrived, go_away):
    """At each of the `points` the worker is killed once, and the printer goes away once. Returns the jobs."""
    faults = [(point, kind) for kind in ("kill", "away") for point in points]
    lock, killed, last = threading.Lock(), [], [0]

    def at(point):
        with lock:
            if not faults or faults[0][0] != point or count_arrived() < last[0] + BETWEEN_FAULTS:
                return False
            last[0] = count_arrived()
            if faults.pop(0)[1] == "away":
                listener.off()
                killed.append(None)
                return True
            for worker in cluster.workers:
                worker.kill()
            killed.extend(cluster.workers)
            return point not in ("connected", "begun", "read")  # what a socket's sender has written still arrives

    def recover():
        with lock:
            while killed:
                if worker := killed.pop():
                    worker.start()
                else:
                    go_away()
                    listener.on()
        if not submitted.done():
            return False
        with cluster.database.read() as connection:
            open_ones = select(tables.jobs.c.id).where(tables.jobs.c.delivery.in_(("waiting", "sending")))
            return not connection.scalar(open_ones)

    def submit(number):
        dots = np.unpackbits(np.array([[255, number >> 8, number & 255, 255]] * 8, np.uint8), axis=1)
        Image.fromarray(dots.astype(bool)).save(path := cluster.folder / "label.png", dpi=(300, 300))
        return cluster.client.submit(path, {"printer": "labels", "preview": False})["id"]

    cluster.client.save_printer("labels", listener.uri, ticket)
    listener.at = at
    with ThreadPoolExecutor(1) as pool:
        submitted = pool.submit(lambda: [submit(number) for number in range(labels)])
        wait_for(recover, "every delivery to end", 800)
    assert not faults
    return [cluster.client.job(job_id) for job_id in submitted.result()]


def assert_once_and_in_order(jobs, arrived, *, most_unsure):
    numbers = {job["files"][0]["sha256"]: number for number, job in enumerate(jobs)}
    whole = [numbers.get(hashlib.sha256(data).hexdigest()) for data in arrived]
    in_order = [number for number in whole if number is not None]
    states = [job["delivery"]["state"] for job in jobs]
    assert len(numbers) == len(jobs) and in_order == sorted(set(in_order))
    assert {number for number, state in enumerate(states) if state != "unsure"} <= set(in_order)
    assert set(states) <= {"sent", "unsure"} and whole.count(None) <= states.count("unsure") <= most_unsure


def test_a_socket_printer(cluster):
    with SocketPrinter() as printer:
        points, ticket = ["connected", "begun", "read"], {"format": "zpl", "dpi": 300}
        jobs = print_through_faults(cluster, 500, printer, ticket, points, lambda: len(printer.received), lambda: None)
    assert_once_and_in_order(jobs, printer.received, most_unsure=2 * len(points))


def test_an_ipp_printer(cluster, tmp_path):
    """It is restarted each time that it goes away, and so forgets its jobs. Only then may one be unsure."""
    arrived = []

    def restart():
        printer.kill()
        arrived.extend(printer.printed())
        printer.log.unlink()
        printer.start().ready()

    def count():
        return len(arrived) + printer.log.read_text().count("Running command")

    with IppEverywhere(tmp_path / "ipp") as printer, IppRelay(printer) as relay:
        points = [(5, "before"), (5, "after"), (6, "before"), (6, "halfway"), (6, "after")]
        jobs = print_through_faults(cluster, 150, relay, {"bits": 1, "dpi": 300, "media": None}, points, count, restart)
        wait_for(lambda: hashlib.sha256(printer.printed()[-1]).hexdigest() == jobs[-1]["files"][0]["sha256"], "the end")
        assert_once_and_in_order(jobs, arrived + printer.printed(), most_unsure=3)
