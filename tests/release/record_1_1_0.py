"""Records what version 1.1.0 stores and prints, for the tests beside this file.

    git worktree add OLD 4bbc0ea && cd OLD && python -P PATH/TO/record_1_1_0.py    # with PYTHONPATH=OLD

It uses that release's own modules, so it does not run on later code. Its two files never change.
"""

import json
import runpy
import shutil
import sqlite3
import tarfile
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from PIL import Image
from sqlalchemy import delete, select, update

from rip_workers import Ticket, run
from rip_workers.base.version import __version__
from rip_workers.queue.courier import delivering
from tests.release.samples import write_artwork
from tests.support.local_queue import LocalQueue, tables
from tests.support.printers import LOOPBACK, IppEverywhere, SocketPrinter
from tests.support.servers import Redis

HERE = Path(__file__).parent
SAMPLES = runpy.run_path(str(HERE / "samples_1_1_0.py"))  # `tests` is the release's package here
ZEBRA = {"preset": "zebra-203", "zpl_encoding": "hex"}
JOB_KEYS = "name state priority error exit_code warnings in_doubt printer delivery source size_mm inks"


class Crash(Exception):
    """Stands for the death of a worker."""


def record_pixels(folder: Path) -> None:
    found: dict[str, dict[str, Any]] = {}
    for name, tickets in SAMPLES["TICKETS"].items():
        artwork = SAMPLES["WRITERS"][name](folder / name)
        for keys in tickets:
            out = Path(tempfile.mkdtemp(dir=folder))
            run(artwork, out, Ticket(**keys))
            checksums = SAMPLES["files_checksums"](out, composite=keys.get("composite", False))
            found.setdefault(name, {})[json.dumps(keys)] = checksums
    (HERE / "pixels-1.1.0.json").write_text(json.dumps(found, indent=1) + "\n")


class Shop:
    """Fills a data folder through the API, and notes each job's id and files under a name."""

    def __init__(self, queue: LocalQueue) -> None:
        self.queue, self.client = queue, queue.client
        self.jobs: dict[str, dict[str, Any]] = {}

    def _files(self, job_id: str) -> dict[str, str]:
        return {file["name"]: file["sha256"] for file in self.client.job(job_id)["files"]}

    def finish(self, name: str, artwork: Path, **keys: Any) -> str:
        """Runs a job to its end. Each has its own seed, so that no two send the same bytes."""
        job_id = self.client.submit(artwork, {"seed": len(self.jobs)} | keys, source="the counter")["id"]
        self.queue.work()
        self.jobs[name] = {"id": job_id, "files": self._files(job_id)}
        return job_id

    def stop_half_way(self, name: str, artwork: Path, until: Callable[[Any], bool], **keys: Any) -> None:
        """Notes the files of a whole run, and holds a second run before the first step that `until` accepts."""
        keys["seed"] = len(self.jobs)
        self.client.delete(self.finish(name, artwork, **keys))
        job_id = self.jobs[name]["id"] = self.client.submit(artwork, keys)["id"]
        assert self.queue.work(until=until), f"{name} ran to its end"
        self.client.hold(job_id)  # so that it stays as it is while the others are made

    def deliver(self, printer: str) -> None:
        """Gives a printer its next job, as the courier would."""
        row = update(tables.printers).where(tables.printers.c.name == printer)
        self.queue.execute(row.values(holder="courier"))
        delivering.deliver_next(self.queue.services, delivering.Turn(printer, "courier"))
        self.queue.execute(row.values(holder=None))


def add_printers(shop: Shop, socket_uri: str, ipp_uri: str, press: Path) -> None:
    client = shop.client
    client.save_profile("press", "tests/calibrate/data/profile-v1.json")
    preset = {"bits": 2, "calibration": "stored:press", "band_rows": 16}
    shop.queue.http.put("/api/v1/presets/shop", json=preset).raise_for_status()
    for name in ("dispatch", "crashed", "paused", "removed"):
        client.save_printer(name, socket_uri, ZEBRA)
    client.pause_printer("paused")
    for hold in ("doubt", "warnings"):
        client.save_printer(f"holds-{hold}", socket_uri, ZEBRA, hold=hold)
    client.save_printer("office", ipp_uri)
    client.save_printer("folder", f"{press}/", {"preset": "shop"})
    client.save_printer("no-address", "", {"preset": "laser"})


def add_jobs(shop: Shop, folder: Path, printer: SocketPrinter) -> None:
    label, badge = SAMPLES["write_label"](folder / "label.tif"), SAMPLES["write_badge"](folder / "badge.tif")
    ramps, unsized = write_artwork(folder / "art.tif", pages=2), SAMPLES["write_colours"](folder / "unsized.png")
    broken, letter = folder / "broken.pdf", folder / "letter.tif"
    broken.write_text("no artwork")
    page = np.full((220, 170), 255, np.uint8)  # 8.5 x 11 in with no label on it, so its crop is in doubt
    page[20:60, 20:150], page[150:200, 20:90] = 140, 0
    Image.fromarray(page).save(letter, dpi=(20, 20))
    in_doubt = {"printer": "holds-doubt", "crop": "label", "media": "25x35mm"}

    shop.finish("sent", label, printer="dispatch")
    shop.deliver("dispatch")
    shop.finish("unsure", label, printer="dispatch")
    printer.at = lambda point: point == "begun"
    shop.deliver("dispatch")
    printer.at = lambda point: False
    shop.finish("sending", label, printer="crashed")
    with mock.patch.object(delivering._Delivery, "_end", side_effect=Crash), suppress(Crash):
        shop.deliver("crashed")
    shop.finish("behind-sending", label, printer="crashed")
    shop.client.cancel_delivery(shop.finish("delivery-cancelled", label, printer="dispatch"))
    shop.finish("printer-removed", label, printer="removed")
    shop.client.delete_printer("removed")
    shop.finish("failed", broken, printer="dispatch")
    shop.finish("waiting", label, printer="dispatch", priority=3)
    shop.finish("paused", label, printer="paused")
    shop.finish("for-office", label, printer="office", pages=1, bits=1, dpi=300, media="2x2in")
    shop.finish("for-folder", ramps, printer="folder")
    shop.finish("for-download", ramps, printer="no-address")
    shop.finish("warned", unsized, printer="holds-doubt")
    shop.finish("warned-unapproved", unsized, printer="holds-warnings")
    shop.finish("in-doubt", letter, **in_doubt)

    def second_band(step: Any) -> bool:
        return step.kind == "screen" and step.part == 2

    sheet = {"dpi": 300, "white": "alpha", "inks": "CMYK", "sheet": "35x25mm", "copies": 3, "band_rows": 64}
    cropped = {"dpi": 203, "crop": "content", "media": "35x25mm", "solid_lines": True, "band_rows": 32}
    shop.stop_half_way("half-plain", ramps, second_band, preset="shop", noise=20)
    shop.stop_half_way("half-cropped", label, lambda step: step.kind == "screen" and step.page == 2, **cropped)
    shop.stop_half_way("half-in-doubt", letter, second_band, band_rows=64, **in_doubt)
    shop.stop_half_way("half-joined", label, lambda step: step.kind == "join", printer="dispatch", band_rows=64)
    shop.stop_half_way("half-laid-out", badge, second_band, **sheet)
    shop.stop_half_way("held-laid-out", badge, lambda step: step.kind == "rasterize", **sheet)


def stop_the_shop(shop: Shop) -> dict[str, Any]:
    """Leaves the queue as a server that has long been off leaves it, and returns what the API then says."""
    queue, client = shop.queue, shop.client
    queue.execute(delete(tables.workers))
    for name, job in shop.jobs.items():
        if name.startswith("half-"):
            client.release(job["id"])
        shown = client.job(job["id"])
        job["shown"] = {key: shown[key] for key in JOB_KEYS.split()}
        job["history"] = [event["kind"] for event in client.events(job["id"])]
    queue.execute(update(tables.steps).values(due=0))  # whatever the clock of the machine that opens it says
    queue.execute(delete(tables.hooks).where(~tables.hooks.c.body.contains(shop.jobs["in-doubt"]["id"])))
    queue.execute(update(tables.printers).where(tables.printers.c.name == "folder").values(uri="/srv/press/"))
    hooks = {hook.id: json.loads(hook.body) for hook in queue.execute(select(tables.hooks))}
    office = client.check_ticket({"printer": "office"})
    abilities = {key: office[key] for key in ("format", "dpi", "inks", "bits", "media")}
    return {"jobs": shop.jobs, "printers": client.printers(), "hooks": hooks, "office_ticket": abilities}


def pack(data: Path, expected: dict[str, Any]) -> None:
    shutil.rmtree(data / "scratch")
    with closing(sqlite3.connect(data / "database/rip.sqlite")) as database:
        database.execute("VACUUM")  # deleted rows would stay in its free pages
    (data / "expected.json").write_text(json.dumps(expected, indent=1))
    with tarfile.open(HERE / "data-1.1.0.tar.xz", "w:xz") as archive:
        archive.add(data, "data")


def record_data_folder(folder: Path) -> None:
    press = folder / "press"
    press.mkdir()
    office = IppEverywhere(folder / "ipp", "-f", "image/pwg-raster", "-s", "10,10")
    with Redis(folder) as redis, SocketPrinter() as printer, office:
        variables = {"RIP_DATA_DIR": folder / "data", "RIP_PRINTER_FOLDERS": str(press), **redis.settings, **LOOPBACK}
        # Nothing calls the webhook here, so its news stays in the table.
        variables |= {"RIP_WEBHOOK_URL": f"http://127.0.0.1:{printer.port}/", "RIP_WEBHOOK_SECRET": "whsec_c2VzYW1l"}
        with LocalQueue(variables).api() as queue:
            shop = Shop(queue)
            add_printers(shop, printer.uri, office.uri, press)
            add_jobs(shop, folder, printer)
            expected = stop_the_shop(shop)
        queue.services.database.engine.dispose()
    pack(folder / "data", expected)


if __name__ == "__main__":
    assert __version__ == "1.1.0", f"this is version {__version__}"
    for record in (record_pixels, record_data_folder):
        with tempfile.TemporaryDirectory() as name:
            record(Path(name))
