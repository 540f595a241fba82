"""A data folder that version 1.0.0 wrote opens and finishes. Neither this test nor its archive may be removed."""

import json
import tarfile
from pathlib import Path

import pytest

from rip_workers.store import keys
from tests.release.samples import write_artwork


@pytest.fixture
def old(tmp_path, make_queue):
    with tarfile.open(Path(__file__).with_name("data-1.0.0.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with make_queue().api() as queue:
        queue.jobs = json.loads((tmp_path / "data/expected.json").read_text())
        yield queue


def state(queue, name):
    return queue.client.job(queue.jobs[name]["id"])["state"]


def assert_files_as_recorded(queue, job_id, name):
    made = {file: digest for file, digest in queue.checksums(job_id).items() if not file.endswith(".png")}
    assert made == queue.jobs[name]["files"]


def test_ended_jobs_keep_their_files_reports_and_errors(old, tmp_path):
    done, failed = old.jobs["done"]["id"], old.client.job(old.jobs["failed"]["id"])
    old.client.download(done, tmp_path / "out")
    assert_files_as_recorded(old, done, "done")
    report = json.loads((tmp_path / "out/art_report.json").read_text())
    assert report["report_version"] == 1 and len(report["pages"]) == 2
    for view in ("thumbnail", f"tiles/{report['pages'][1]['inks'][0]['file']}/0/0/0"):
        assert old.http.get(f"/view/{done}/{view}").content.startswith(b"\x89PNG")
    assert old.http.get(f"/jobs/{done}").status_code == 200
    assert (failed["state"], failed["exit_code"]) == ("failed", 3) and "type is unknown" in failed["error"]


def test_unfinished_jobs_go_on_from_where_they_were(old):
    unfinished = ("half-screened", "half-simulated", "half-meshed")
    assert [state(old, name) for name in (*unfinished, "held")] == ["running"] * 3 + ["held"]
    old.work()
    assert state(old, "held") == "held"
    old.client.release(old.jobs["held"]["id"])
    old.work()
    for name in (*unfinished, "held"):
        job_id = old.jobs[name]["id"]
        assert old.history(job_id) == ["submitted", "started", "held", "released", "done"]
        assert_files_as_recorded(old, job_id, name)
    assert not old.objects(keys.WORK)


def test_the_stored_preset_and_calibration_still_print_the_same(old, tmp_path):
    assert [profile["name"] for profile in old.client.profiles()] == ["press"]
    job = old.client.submit(write_artwork(tmp_path / "art.tif", pages=2), {"preset": "shop", "noise": 20})
    old.work()
    assert_files_as_recorded(old, job["id"], "half-screened")
