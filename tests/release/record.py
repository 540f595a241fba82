"""Records what a release stores and prints, for the tests beside this file.

    git worktree add OLD ab12b7d && cd OLD && python -P PATH/TO/record.py    # with PYTHONPATH=OLD

It uses that release's own modules, so it does not run on later code. Its two files never change.
"""

import json
import shutil
import tarfile
import tempfile
from pathlib import Path

from sqlalchemy import delete

from rip_workers import Ticket, run
from rip_workers.queue import control
from rip_workers.store import assets
from tests.support.local_queue import LocalQueue, tables
from tests.support.servers import Redis

HERE = Path(__file__).parent
SAMPLES = {}
exec((HERE / "samples.py").read_text(), SAMPLES)  # `tests` is the release's package here


def record_pixels(folder):
    found = {}
    for keys in SAMPLES["TICKETS"]:
        out = Path(tempfile.mkdtemp(dir=folder))
        run(SAMPLES["write_artwork"](folder / "art.tif"), out, Ticket(**keys))
        found[json.dumps(keys)] = SAMPLES["plates_checksum"](out)
    (HERE / "pixels-1.0.0.json").write_text(json.dumps(found, indent=1) + "\n")


def record_data_folder(folder, queue):
    artwork, data = SAMPLES["write_artwork"](folder / "art.tif", pages=2), folder / "data"
    (broken := folder / "broken.pdf").write_text("no artwork")
    calibration = Path("tests/calibrate/data/profile-v1.json").read_bytes()
    with queue.services.database.write() as connection:
        assets.save(connection, "profile", "press", content=calibration, file_name="press.json")
        preset = json.dumps({"bits": 2, "calibration": "stored:press", "band_rows": 16}).encode()
        assets.save(connection, "preset", "shop", content=preset, file_name="shop.json")
    tickets = {
        "done": {"compression": "g4", "single_strip": True},
        "held": {"preset": "shop", "inks": "CMYK"},
        "half-simulated": {"band_rows": 16, "simulate": True, "pages": 1},
        "half-meshed": {"format": "stl", "width": "10mm", "cell_size": "1mm"},
        "half-screened": {"preset": "shop", "noise": 20},
    }
    stops = {
        "done": lambda step: False,
        "held": lambda step: step.page == 2,
        "half-simulated": lambda step: step.kind == "assemble",
        "half-meshed": lambda step: step.kind == "mesh" and step.part > 0,
        "half-screened": lambda step: step.kind == "screen" and step.part == 2,
    }
    expected = {"failed": {"id": queue.submit(broken)}}
    for name, keys in tickets.items():
        whole = queue.submit(artwork, **keys)
        queue.work()
        files = {file: digest for file, digest in queue.checksums(whole).items() if not file.endswith(".png")}
        control.remove(queue.services, whole)
        expected[name] = {"id": (job_id := queue.submit(artwork, **keys)), "files": files}
        if queue.work(until=stops[name]):
            control.hold(queue.services, job_id)  # so that it stays as it is while the others are made
    queue.execute(delete(tables.workers))
    for name in ("half-simulated", "half-meshed", "half-screened"):
        control.release(queue.services, expected[name]["id"])
    queue.services.database.engine.dispose()
    shutil.rmtree(data / "scratch")
    (data / "expected.json").write_text(json.dumps(expected, indent=1))
    with tarfile.open(HERE / "data-1.0.0.tar.xz", "w:xz") as archive:
        archive.add(data, "data")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Redis(Path(name)) as redis:
        record_pixels(Path(name))
        record_data_folder(Path(name), LocalQueue({"RIP_DATA_DIR": Path(name, "data"), **redis.settings}))
