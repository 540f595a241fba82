"""Hundreds of orders are collected by real workers, while those and the API are killed."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest
from sqlalchemy import func, select

from rip_workers.base.errors import ServiceError
from rip_workers.store.tables import ACTIVE, AMOUNTS, hooks, jobs
from tests.support.cluster import Cluster
from tests.support.orders import ROLL, orders_in, report_of, webhook, write_order
from tests.support.printers import LOOPBACK
from tests.support.waiting import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]
ORDERS = 300


def copies_of(number):
    return 1 + number % 3


def count(cluster, *conditions, table=jobs):
    with cluster.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table).where(*conditions))


def submit_all(cluster, stop):
    def submit(number):
        keys = {"printer": "film", "order": f"A{number}", "copies": copies_of(number)}
        with suppress(ServiceError):
            return stop.is_set() or cluster.client.submit(
                write_order(cluster.folder, number), keys, idempotency_key=f"{number}"
            )

    return [wait_for(lambda number=number: submit(number), "the API")["id"] for number in range(ORDERS)]


def test_each_piece_is_on_one_sheet_and_the_totals_are_those_of_the_reports(tmp_path):
    out, stop = tmp_path / "out", threading.Event()
    out.mkdir()
    variables = {"RIP_LEASE_SECONDS": "3", "RIP_MAX_ATTEMPTS": "20", "RIP_PRINTER_FOLDERS": str(out), **LOOPBACK}
    with (
        webhook() as (settings, calls),
        Cluster(tmp_path, **variables, **settings) as cluster,
        ThreadPoolExecutor(1) as pool,
    ):
        cluster.client.save_printer(
            "film", str(out), ROLL | {"medium_price": 7, "ink_price": 900}, collect={"length": "25mm"}
        )
        submitted = pool.submit(submit_all, cluster, stop)
        sheet_runs = jobs.c.collect == "sheet", jobs.c.state.in_(ACTIVE)
        try:
            for arrived, parts, moment in (
                (30, [cluster.api], []),
                (50, cluster.workers[:1], sheet_runs),
                (120, [cluster.api, cluster.workers[1]], [jobs.c.collect == "checking"]),
                (200, cluster.workers, sheet_runs),
            ):
                wait_for(
                    lambda least=arrived, moment=moment: count(cluster) >= least and count(cluster, *moment),
                    "a moment",
                    400,
                )
                for part in parts:
                    part.kill()
                    part.start()
            ids = submitted.result()
        finally:
            stop.set()
        cluster.client.release_printer("film")
        is_open = jobs.c.state.in_(ACTIVE) | jobs.c.delivery.in_(("waiting", "sending"))
        wait_for(lambda: not count(cluster, is_open) and not count(cluster, table=hooks), "the last sheet", 600)

        made = {job["id"]: cluster.client.job(job["id"]) for job in cluster.client.jobs()}
        sheets = [job for job in made.values() if job["is_sheet"]]
        with httpx.Client(base_url=cluster.url, trust_env=False) as http:
            reports = {job_id: report_of(http, job) for job_id, job in made.items()}
            plates = [
                http.get(f"/api/v1/jobs/{job['id']}/files/{file['name']}").content
                for job in sheets
                for file in job["files"]
                if file["name"].endswith(".zpl")
            ]
        by_order, (total,) = cluster.client.usage("order"), cluster.client.usage("printer")

    assert len(made) - len(sheets) == len(set(ids)) == ORDERS and len(sheets) > 5
    assert orders_in(plates) == {number: copies_of(number) for number in range(ORDERS)}
    delivered, sent = (
        Counter(path.read_bytes() for path in out.rglob("*.zpl")),
        [job["delivery"]["state"] for job in sheets],
    )
    assert delivered <= Counter(plates) and delivered.total() >= sent.count("sent") >= len(sheets) - 2
    assert Counter(call["data"]["id"] for call in calls.values() if call["type"] == "job.done") == Counter(made.keys())
    for owners in (ids, [job["id"] for job in sheets]):
        used = [reports[each]["usage"] | {"cost": reports[each]["cost"]["total"]} for each in owners]
        assert [sum(each[name] for each in used) for name in AMOUNTS] == pytest.approx(
            [total[name] for name in AMOUNTS], abs=1e-6
        )
    assert {row["order"]: row["cost"] for row in by_order} == {
        made[each]["order"]: reports[each]["cost"]["total"] for each in ids
    }
    assert total["cost"] > 0 and total["jobs"] == ORDERS
