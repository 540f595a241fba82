"""Mixed jobs through a real cluster under random kills: python -m benchmarks.soak [--jobs 2000]

Every job must end once, with the files of `rip run`, and nothing may be left behind. One API and one worker are
spared, so that their memory shows whether it stays flat.
"""

import argparse
import random
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks import pages
from rip_api.client import Client
from rip_api.network import free_port
from rip_workers import InputError, ServiceError, Ticket, run
from tests.support.artwork import checksums, write_image, write_pdf
from tests.support.cluster import Cluster
from tests.support.servers import Program
from tests.support.waiting import wait_for

IN_FLIGHT = 40
_EXAMPLES = Path(__file__).parents[1] / "examples"
Lot = tuple[Path, dict[str, Any], dict[str, str] | None]  # artwork, ticket, and its files; None if it must fail


def make_kinds(folder: Path) -> list[Lot]:
    label, book = pages.write(folder / "label.pdf", "label"), write_pdf(folder / "book.pdf", [(200, 150), (150, 200)])
    photo = write_image(folder / "photo.png", np.random.default_rng(0).integers(0, 256, (200, 300)))
    (broken := folder / "broken.pdf").write_bytes(book.read_bytes()[:200])
    kinds: list[Lot] = []
    for source, ticket in (
        (label, {"dpi": 203}),
        (label, {"dpi": 150, "format": "bmp", "screen": "floyd-steinberg", "noise": 20}),
        (book, {"dpi": 150, "band_rows": 200}),
        (book, {"dpi": "200x100", "band_rows": 128, "inks": "CMYK", "bits": 2, "pages": 1}),
        (photo, {"screen": "blue-noise", "compression": "g4", "band_rows": 100}),
        (photo, {"simulate": True, "bits": 4}),
        (photo, {"format": "stl", "width": "10mm"}),
        (photo, {"preset": "photo-swaps", "width": "10mm"}),
        (photo, {"preset": "lithophane", "width": "10mm", "format": "stl"}),
        (_EXAMPLES / "badge.svg", {"separate": 3, "trap": "0.5mm", "dpi": 100, "band_rows": 200}),
        (photo, {"separate": "Pink=#ff48b0,Blue=#0078bf", "separate_as": "tones", "band_rows": 100}),
        (
            _EXAMPLES / "badge.svg",
            {"preset": "dtf", "dpi": 100, "width": "2cm", "copies": 3, "roll": "5cm", "nest": True},
        ),
        (broken, {}),
    ):
        try:
            run(source, out := folder / f"expected-{len(kinds)}", Ticket(**ticket))
            kinds.append((source, ticket, checksums(out)))
        except InputError:
            kinds.append((source, ticket, None))
    return kinds


def wreak_havoc(cluster: Cluster, stop: threading.Event, kills: Counter[str], pause: float) -> None:
    def restart(program: Program) -> bool:
        program.kill()
        return bool(program.start().ready())

    def kill_one(find: Callable[[], list[psutil.Process]]) -> bool:
        with suppress(AssertionError, psutil.NoSuchProcess):
            wait_for(find, "a victim", 5)[0].kill()
            return True
        return False

    worker = cluster.workers[1]
    faults: dict[str, Callable[[], bool]] = {
        "Ghostscript": lambda: kill_one(cluster.ghostscripts),
        "pool child": lambda: kill_one(
            lambda: [child for parent in worker.family()[1:2] for child in parent.children()]
        ),
        "worker": lambda: restart(worker),
        "API": lambda: restart(cluster.api),
        "Redis": lambda: restart(cluster.redis),
        "PostgreSQL": lambda: restart(cluster.postgres),
        "S3": lambda: restart(cluster.s3),
    }
    chance = random.Random(1)
    while True:
        for name in chance.sample(list(faults), len(faults)):
            if stop.wait(chance.uniform(0, 2 * pause)):
                return
            kills[name] += faults[name]()


def patiently(request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    deadline = time.monotonic() + 120
    while True:
        try:
            return request(*arguments, **options)
        except ServiceError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.3)


def backlog(client: Client) -> int:
    return patiently(lambda: len(list(client.jobs(states=["queued", "running"]))))


def megabytes(program: Program) -> float:
    """Of its largest process but Ghostscript."""
    sizes = []
    for process in program.family():
        with suppress(psutil.NoSuchProcess):
            sizes += [process.memory_info().rss] if process.name() != "gs" else []
    return max(sizes) / 1e6


def soak(cluster: Cluster, kinds: list[Lot], count: int, pause: float) -> bool:
    spared_api = cluster.part("api", "--port", port := free_port(), port=port).ready()
    spared, watching = {"API": spared_api, "worker": cluster.workers[0]}, Client(f"http://127.0.0.1:{port}")
    chance, stop, kills = random.Random(0), threading.Event(), Counter[str]()
    havoc = threading.Thread(target=wreak_havoc, args=(cluster, stop, kills, pause))
    wanted, memory, start = {}, [], time.monotonic()
    havoc.start()
    try:
        for number in range(count):
            source, ticket, files = chance.choice(kinds)
            client, ticket = (
                chance.choice([cluster.client, watching]),
                ticket | {"priority": chance.choice([2, 5, 5, 8])},
            )
            wanted[patiently(client.submit, source, ticket, idempotency_key=f"soak-{number}")["id"]] = files
            if number % 10 == 9:
                memory.append({name: megabytes(program) for name, program in spared.items()})
                while backlog(watching) > IN_FLIGHT:
                    time.sleep(0.5)
    finally:
        stop.set()
        havoc.join()
    wait_for(lambda: not backlog(watching), "the last jobs", 600)
    minutes = (time.monotonic() - start) / 60
    wrong = [job_id for job_id, files in wanted.items() if not ended_right(cluster, watching, job_id, files)]
    extra = len(list(watching.jobs())) - count
    with suppress(AssertionError):
        wait_for(lambda: not cluster.leftovers(), "the sweep", 60)
    left = cluster.leftovers()
    print(f"{count} jobs in {minutes:.1f} min under {kills.total()} kills: {dict(kills)}")
    print(f"lost or wrong: {len(wrong)} {wrong[:5]}; doubled: {extra}; left behind: {len(left)} {left[:5]}")
    for name in spared:
        quarters = (statistics.median(sample[name] for sample in part) for part in np.array_split(memory, 4))
        print(f"spared {name}, median MB in each quarter: {', '.join(f'{size:.0f}' for size in quarters)}")
    return not (wrong or extra or left)


def ended_right(cluster: Cluster, client: Client, job_id: str, files: dict[str, str] | None) -> bool:
    job, history = client.job(job_id), [event["kind"] for event in client.events(job_id)]
    if files is None:
        return job["exit_code"] == InputError.exit_code and history.count("failed") == 1
    if history.count("done") != 1:
        return False
    with tempfile.TemporaryDirectory() as folder:
        client.download(job_id, folder)
        return checksums(Path(folder)) == files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2000)
    parser.add_argument("--pause", type=float, default=10, help="mean seconds between kills")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        kinds = make_kinds(Path(name))
        with Cluster(Path(name), slots=2, RIP_LEASE_SECONDS="5") as cluster:
            sys.exit(0 if soak(cluster, kinds, arguments.jobs, arguments.pause) else 1)


if __name__ == "__main__":
    main()
