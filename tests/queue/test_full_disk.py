"""A disk that fills up spoils no plate. The job waits and says why, or fails if it can never fit."""

import errno
import tempfile
from unittest import mock

import numpy as np
import pikepdf
import pytest
from PIL import Image

from rip_workers import Ticket, run
from rip_workers.pipeline import assemble
from rip_workers.store import keys
from tests.support.artwork import checksums, write_pdf
from tests.support.local_queue import LocalQueue
from tests.support.small_disk import fill, on_small_disk

pytestmark = pytest.mark.slow


def queue_with_job(disk, broker, compression, dpi):
    """At 2000 dpi its plate has 16 MB, or 10 MB in PackBits."""
    queue = LocalQueue({"RIP_DATA_DIR": disk, "RIP_BROKER_URL": broker, "RIP_MIN_FREE": "1MB"})
    keys = {"dpi": dpi, "bits": 8, "drop_values": "0,255", "band_rows": 500, "preview": False}
    return queue, queue.submit(write_pdf(disk.parent / "a.pdf"), **keys, compression=compression)


def waits(disk, broker, compression):
    queue, job_id = queue_with_job(disk, broker, compression, 2000)
    queue.work(until=lambda step: step.kind == "assemble")
    ballast = fill(disk, leaving=6 * 10**6)
    with mock.patch.object(assemble, "assemble", wraps=assemble.assemble) as writing, queue.api() as api:
        assert {queue.run(queue.next_step()) for _ in range(10)} == {"failed: OutOfSpace"}
        job = api.client.job(job_id)
    assert writing.call_count == (0 if compression == "none" else 2)
    assert job["state"] == "queued" and "MB free on the disk of worker test" in job["waiting"], job
    ballast.unlink()
    queue.work()
    assert queue.history(job_id) == ["submitted", "started", "waiting", "done"] and not queue.job(job_id).waiting


@pytest.mark.parametrize("compression", ["none", "packbits"])
def test_a_job_waits_for_room_without_filling_the_disk_again(tmp_path, redis_server, compression):
    on_small_disk(waits, tmp_path / "disk", 60, redis_server.settings["RIP_BROKER_URL"], compression)


def fails(disk, broker, compression, dpi):
    queue, job_id = queue_with_job(disk, broker, compression, dpi)
    tries = iter(range(300))
    assert queue.work(until=lambda _: next(tries, None) is None) is None, queue.job(job_id)
    job = queue.job(job_id)
    assert (job.state, job.exit_code, job.waiting) == ("failed", 4, None) and "than the whole disk" in job.error, job
    assert not queue.objects(keys.WORK)


@pytest.mark.parametrize(("compression", "dpi"), [("none", "2200"), ("packbits", "3200"), ("packbits", "5000")])
def test_a_job_that_can_never_fit_fails(tmp_path, redis_server, compression, dpi):
    on_small_disk(fails, tmp_path / "disk", 25, redis_server.settings["RIP_BROKER_URL"], compression, dpi)


def right_or_refused(disk):
    folder, noise = disk.parent, np.random.default_rng(0).integers(0, 256, (900, 900, 3), np.uint8)
    Image.fromarray(noise).save(folder / "photo.pdf", resolution=300, quality=100)
    program = b"%!PS\n200 200 scale 900 900 8 [900 0 0 900 0 0] currentfile false 3 colorimage\n"
    (folder / "photo.ps").write_bytes(program + noise.tobytes() + b"\nshowpage\n")
    with pikepdf.open(folder / "photo.pdf") as pdf:
        tint = pikepdf.Dictionary(FunctionType=2, Domain=[0, 1], N=1, C0=[0], C1=[1])
        spot = [pikepdf.Name.Separation, pikepdf.Name.Gold, pikepdf.Name.DeviceGray, tint]
        pdf.pages[0].Resources.ColorSpace = {"/Gold": spot}
        pdf.pages[0].contents_add(b" /Gold cs 1 scn 0 0 99 99 re f")
        pdf.save(folder / "spot.pdf")
    tempfile.tempdir = str(disk)
    for name, values in (
        ("photo.ps", {"dpi": 1200}),
        ("photo.ps", {"dpi": 100, "inks": "CMYK"}),
        ("photo.pdf", {"dpi": 1500, "second_opinion": "off"}),
        ("spot.pdf", {"dpi": 300, "inks": "CMYK,Gold"}),
    ):
        outcomes = []
        for room in (50_000_000, 5_000_000, 2_000_000, 1_100_000, 100_000):
            fill(disk, leaving=room)
            try:
                run(folder / name, out := tempfile.mkdtemp(dir=folder), Ticket(**values, allow_damaged=True))
                outcomes.append(checksums(folder / out))
            except OSError as error:
                outcomes.append(error.errno)
        assert all(outcome in (outcomes[0], errno.ENOSPC) for outcome in outcomes), (name, values, outcomes)
        assert outcomes[0] != outcomes[-2] == errno.ENOSPC, (name, values)


def test_ghostscript_on_a_full_disk_gives_no_wrong_plate(tmp_path):
    on_small_disk(right_or_refused, tmp_path / "disk", 60)
