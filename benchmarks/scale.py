"""What a job costs the shared services, on PostgreSQL and S3: python -m benchmarks.scale [--jobs 1000000]

The steps run in this process, one after the other, so that every statement and stored byte can be counted.
"""

import argparse
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import redis
from sqlalchemy import event, text

from benchmarks import pages
from rip_workers.queue.running.lease import claim
from tests.support.local_queue import LocalQueue
from tests.support.servers import S3, Postgres, Program, Redis

REPEATS = 5
_FILL = """
INSERT INTO jobs (id, name, folded_name, stem, size, state, priority, ticket, fingerprint, round, notices, tally,
                  created, started, finished)
SELECT md5(n::text), 'order-' || n || '.pdf', 'order-' || n || '.pdf', stem, size,
       CASE WHEN n % 100 = 0 THEN 'failed' ELSE 'done' END, priority,
       ticket, fingerprint, round, notices, tally, created - :count + n, started - :count + n, finished - :count + n
FROM (SELECT * FROM jobs ORDER BY number LIMIT 1) AS sample, generate_series(1, :count) AS n;
INSERT INTO events (job_id, time, kind, message)
SELECT id, created, kind, '' FROM jobs, unnest('{submitted,started,done}'::text[]) AS kind ORDER BY id;
INSERT INTO files (job_id, name, size, sha256, key)
SELECT id, 'file' || n, size, fingerprint, 'results/' || id || '/1-1-1-' || n
FROM jobs, generate_series(1, 3) AS n ORDER BY id;
ANALYZE
"""


class Meter:
    def __init__(self, queue: LocalQueue, servers: dict[str, Program]) -> None:
        self._queue, self._servers, self._counts, self._on = queue, servers, Counter[str](), False
        self._redis = redis.Redis(port=servers["Redis"].port)
        engine, store = queue.services.database.engine, queue.services.store
        event.listen(engine, "after_cursor_execute", self._statement)
        event.listen(engine, "commit", lambda _: self._counts.update(commits=self._on))
        store._client._http.urlopen = partial(self._request, store._client._http.urlopen)

    def _statement(self, connection: Any, cursor: Any, statement: str, *_: Any) -> None:
        if self._on:
            self._counts["statements"] += 1
            self._counts["rows written"] += max(cursor.rowcount, 0) * statement.startswith(
                ("INSERT", "UPDATE", "DELETE")
            )

    def _request(self, urlopen: Callable[..., Any], method: str, url: str, **options: Any) -> Any:
        self._counts["S3 requests"] += 1
        self._counts["kB stored"] += len(options.get("body") or b"") / 1000 * (method == "PUT")
        return urlopen(method, url, **options)

    def _outside(self) -> dict[str, float]:
        with self._queue.services.database.read() as connection:
            log = float(connection.scalar(text("SELECT pg_current_wal_lsn() - '0/0'")))
        found = {
            "kB of WAL": log / 1000,
            "messages": self._redis.info("commandstats").get("cmdstat_lpush", {}).get("calls", 0),
        }
        for name, server in self._servers.items():
            stats = (
                path for process in server.family() for path in Path(f"/proc/{process.pid}/task").glob("*/schedstat")
            )
            found[f"{name} CPU ms"] = sum(int(path.read_text().split()[0]) for path in stats) / 1e6
        return found | {"wall ms": time.perf_counter() * 1000}

    def cost(self, source: Path, **ticket: Any) -> dict[str, float]:
        before = self._outside()
        self._counts.clear()
        for _ in range(REPEATS):
            self._on = True
            self._queue.submit(source, **ticket)
            while step := self._unmetered(self._queue.next_step):
                self._queue.run(step)
        self._on = False
        totals = {**self._counts, **{name: amount - before[name] for name, amount in self._outside().items()}}
        return {name: amount / REPEATS for name, amount in totals.items()}

    def _unmetered(self, look: Callable[[], Any]) -> Any:
        self._on = False
        found, self._on = look(), True
        return found


def per_job_and_band(meter: Meter, folder: Path) -> None:
    label, page = pages.write(folder / "label.pdf", "label"), pages.write(folder / "page.pdf", "usual")
    meter.cost(label, dpi=300, band_rows=900)
    few, many = meter.cost(label, dpi=300, band_rows=900), meter.cost(label, dpi=300, band_rows=150)
    columns = {
        "label (1 band)": meter.cost(label, dpi=300),
        "usual page (10 bands)": meter.cost(page, dpi=1200),
        "each further band, without its pixels": {name: (many[name] - few[name]) / 10 for name in few},
    }
    print(f"| per job | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    for name in few:
        print(f"| {name} | {' | '.join(f'{column[name]:,.1f}' for column in columns.values())} |", flush=True)


def latencies(queue: LocalQueue, label: Path) -> dict[str, float]:
    times: dict[str, list[float]] = {}

    def timed(name: str, action: Callable[[], Any]) -> Any:
        start, result = time.perf_counter(), action()
        times.setdefault(name, []).append(time.perf_counter() - start)
        return result

    newest = next(queue.client.jobs())["number"]
    lists = {"list": {}, "list, half-way down": {"before": newest // 2}, "list, failed only": {"state": "failed"}}
    for turn in range(15):
        job_id = timed("submit", partial(queue.client.submit, label))["id"]
        timed("claim", partial(claim, queue.services, queue.next_step().id, worker="test"))
        queue.client.delete(job_id)
        for name, query in (lists | ({"search that finds nothing": {"search": "absent"}} if turn < 3 else {})).items():
            timed(name, partial(queue.http.get, "/api/v1/jobs", params=query)).raise_for_status()
        timed("metrics", partial(queue.http.get, "/metrics")).raise_for_status()
    return {name: 1000 * statistics.median(found) for name, found in times.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1_000_000, help="finished jobs to put in the tables")
    count = parser.parse_args().jobs
    with (
        tempfile.TemporaryDirectory() as name,
        Redis(folder := Path(name)) as broker,
        Postgres(folder) as postgres,
        S3(folder) as s3,
    ):
        queue = LocalQueue(
            {"RIP_DATA_DIR": folder / "data"} | broker.settings | postgres.new_database() | s3.new_bucket()
        )
        per_job_and_band(Meter(queue, {"PostgreSQL": postgres, "Redis": broker, "S3": s3}), folder)
        with queue.api():
            before = latencies(queue, folder / "label.pdf")
            with queue.services.database.write() as connection:
                connection.exec_driver_sql("SET LOCAL session_replication_role = replica")  # no need to check the keys
                for statement in _FILL.split(";"):
                    connection.execute(text(statement), {"count": count})
                size = connection.scalar(text("SELECT pg_database_size(current_database())"))
            after = latencies(queue, folder / "label.pdf")
    print(f"\n| median ms | 25 jobs | {count:,} jobs ({size / 1e9:.1f} GB) |\n| --- | --- | --- |")
    for name in before:
        print(f"| {name} | {before[name]:.1f} | {after[name]:.1f} |")


if __name__ == "__main__":
    main()
