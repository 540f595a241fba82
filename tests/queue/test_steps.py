"""The queue's rules, one step at a time. tests/system/ runs the same code under Celery."""

import os

import pytest
from sqlalchemy import select, update

from rip_workers import Ticket, run
from rip_workers.queue import cleanup, control
from rip_workers.queue.handlers.rasterizing import BANDS_AHEAD
from rip_workers.queue.running.lease import LeaseLost, claim
from rip_workers.queue.worker import execute
from rip_workers.store import keys, tables
from tests.support.artwork import checksums, write_pdf

BANDED = {"dpi": 100, "band_rows": 64}


@pytest.fixture
def queue(make_queue, database_variables):
    return make_queue(**database_variables)


def of_rip_run(source, folder, **values):
    run(source, folder / "expected", Ticket(**values))
    return checksums(folder / "expected")


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        {"dpi": 100},
        {"dpi": "150x100", "band_rows": 7, "noise": 30, "inks": "CMYK", "bits": 2, "format": "bmp"},
        BANDED | {"screen": "blue-noise", "compression": "g4", "single_strip": True},
        BANDED | {"screen": "floyd-steinberg", "serpentine": True, "inks": "CcMmYK"},
        {
            "dpi": 300,
            "band_rows": 50,
            "inks": "CMYK",
            "simulate": True,
            "spread_width": "0.2mm",
            "precompensate": "inverse",
        },
        {"format": "stl", "width": "20mm"},
        {"format": "3mf", "width": "20mm"},
    ],
    ids=str,
)
def test_the_queue_makes_the_files_of_rip_run(make_queue, tmp_path, pdf, values):
    queue = make_queue()
    job_id = queue.submit(pdf, **values)
    queue.work()
    assert queue.history(job_id) == ["submitted", "started", "done"]
    assert queue.checksums(job_id) == of_rip_run(pdf, tmp_path, **values | {"band_rows": None})
    assert not queue.objects(keys.WORK) and not list(queue.services.scratch.iterdir())


@pytest.mark.slow
def test_jobs_end_by_priority_and_then_in_order(queue, pdf):
    ids = [queue.submit(pdf, **BANDED, priority=priority) for priority in (5, 5, 9, 5, 0)]
    queue.work()
    assert sorted(range(5), key=lambda index: queue.job(ids[index]).finished) == [4, 0, 1, 3, 2]


def test_a_rush_job_passes_one_that_holds_the_only_slot(queue, pdf):
    long = queue.submit(pdf, **BANDED)
    rasterize = queue.work(until=lambda step: step.kind == "rasterize")
    rush = queue.submit(pdf, **BANDED, priority=0)
    queue.run(rasterize)
    assert (queue.job(rush).state, queue.job(long).state) == ("done", "running")


@pytest.mark.slow
def test_rasterizing_stays_a_bounded_way_ahead(queue, pdf):
    job_id = queue.submit(pdf, dpi=100, band_rows=8)
    queue.run(queue.work(until=lambda step: step.kind == "rasterize"))
    counts = queue.job(job_id).tally
    assert counts["bands"] > 3 * BANDS_AHEAD
    assert counts["bands"] - counts["bands_done"] <= BANDS_AHEAD


def test_a_second_message_for_a_step_does_nothing(queue, pdf):
    queue.submit(pdf, **BANDED)
    step = queue.next_step()
    assert [queue.run(step), queue.run(step)] == ["done", "not needed"]


def test_a_worker_whose_lease_ran_out_cannot_commit(queue, pdf):
    queue.submit(pdf, **BANDED)
    step = queue.next_step()
    first = claim(queue.services, step.id, worker="frozen")
    queue.execute(update(tables.steps).values(state="ready", due=0))
    second = claim(queue.services, step.id, worker="successor")
    with pytest.raises(LeaseLost), first.transaction():
        pass
    with second.transaction() as (_, job):
        assert job.state == "running"


def test_a_bad_file_fails_at_once(queue, tmp_path):
    (source := tmp_path / "bad.pdf").write_text("no artwork")
    job_id = queue.submit(source)
    queue.work()
    assert queue.history(job_id) == ["submitted", "started", "failed"]
    assert queue.job(job_id).exit_code == 3


def test_a_step_that_keeps_crashing_fails_its_job_which_can_be_retried(queue, tmp_path, pdf, monkeypatch):
    job_id = queue.submit(pdf, **BANDED, pages=1)
    with monkeypatch.context() as patch:
        patch.setattr("rip_workers.pipeline.assemble.assemble", lambda *_: 1 / 0)
        queue.work()
    assert queue.history(job_id)[2:] == ["retrying"] * 3 + ["failed"]
    assert "assemble of page 1 failed 4 times: ZeroDivisionError" in queue.job(job_id).error
    assert not queue.objects(keys.WORK)
    control.retry(queue.services, job_id)
    queue.work()
    assert queue.checksums(job_id) == of_rip_run(pdf, tmp_path, dpi=100, pages=1)


def test_an_outage_of_the_store_uses_no_tries(queue, tmp_path, pdf):
    job_id = queue.submit(pdf, **BANDED)
    queue.work(until=lambda step: step.kind == "screen")
    (tmp_path / "data/objects").rename(tmp_path / "away")
    assert {queue.run(queue.next_step()) for _ in range(10)} == {"failed: ServiceError"}
    (tmp_path / "away").rename(tmp_path / "data/objects")
    queue.work()
    assert queue.history(job_id) == ["submitted", "started", "waiting", "done"]


@pytest.mark.slow
@pytest.mark.parametrize("harm", [os.unlink, lambda path: path.write_bytes(b"?" + path.read_bytes()[1:])])
def test_a_lost_or_damaged_band_starts_the_job_again(queue, tmp_path, pdf, harm):
    job_id = queue.submit(pdf, **BANDED)
    step = queue.work(until=lambda step: step.kind == "screen" and step.page == 2)
    harm(tmp_path / "data/objects" / step.payload["contone"])
    queue.work()
    assert "restarted" in queue.history(job_id)
    assert queue.checksums(job_id) == of_rip_run(pdf, tmp_path, dpi=100)
    assert len(queue.objects(keys.RESULTS)) == len(queue.checksums(job_id)) + 1


def test_hold_keeps_what_is_done_and_cancel_frees_it(queue, tmp_path, pdf):
    job_id = queue.submit(pdf, **BANDED)
    queue.work(until=lambda step: step.page == 2)
    control.hold(queue.services, job_id)
    assert queue.next_step() is None and queue.job(job_id).tally["pages_done"] == 1
    control.release(queue.services, job_id)
    assert queue.work(until=lambda step: True).page == 2
    control.cancel(queue.services, job_id)
    assert queue.next_step() is None and not queue.objects(keys.WORK) + queue.objects(keys.RESULTS)
    with pytest.raises(control.Conflict, match="the job is cancelled"):
        control.hold(queue.services, job_id)
    control.remove(queue.services, job_id)
    assert not queue.objects(keys.INPUTS)


def test_the_password_is_erased_once_the_job_is_done(queue, tmp_path):
    job_id = queue.submit(write_pdf(tmp_path / "locked.pdf", password="sesame"), dpi=50, password="sesame")
    queue.work()
    assert queue.job(job_id).state == "done" and "sesame" not in str(queue.job(job_id))


def test_maintenance_removes_old_jobs_and_orphans_and_nothing_else(queue, tmp_path, pdf):
    old, recent = queue.submit(pdf, dpi=50), queue.submit(pdf, dpi=50)
    queue.work()
    queue.submit(pdf, **BANDED)
    queue.work(until=lambda step: step.page == 2)
    queue.execute(
        update(tables.jobs).where(tables.jobs.c.id == old).values(finished=tables.jobs.c.finished - 31 * 86400)
    )
    queue.services.store.put("inputs/uploading/file", b"x")
    needed = [key for area in (keys.INPUTS, keys.WORK, keys.RESULTS) for key in queue.objects(area) if old not in key]
    for orphan in (f"work/{recent}/1-9-1-0", f"results/{recent}/1-9-1-9", "work/gone/1-1-1-0", "inputs/gone/file"):
        queue.services.store.put(orphan, b"x")
    os.utime(tmp_path / "data/objects/inputs/gone/file", (0, 0))
    cleanup.run_maintenance(queue.services)
    assert sorted(key for area in (keys.INPUTS, keys.WORK, keys.RESULTS) for key in queue.objects(area)) == sorted(
        needed
    )
    assert not queue.history(old) and queue.history(recent)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"simulate": True, "inks": "CMYK"}, {"screen": "am"}], ids=str)
def test_in_a_crowded_queue_bands_are_screened_where_they_are_drawn(make_queue, tmp_path, pdf, keys):
    queue, keys = make_queue(), keys | {"dpi": 100, "band_rows": 40}
    queue.execute(update(tables.workers).values(slots=2))
    first, *others = (queue.submit(pdf, **keys) for _ in range(4))
    stepped = set()
    while step := queue.next_step():
        stepped |= {step.job_id} if step.kind == "screen" else set()
        queue.run(step)
    assert first not in stepped and others[-1] in stepped and not queue.objects("work/")
    run(pdf, tmp_path / "local", Ticket(**keys))
    for job_id in (first, *others):
        assert queue.checksums(job_id) == checksums(tmp_path / "local")
        assert queue.job(job_id).tally["bands"] == queue.job(job_id).tally["bands_done"] == 15


def test_a_step_that_was_passed_on_is_run_again_if_its_slot_dies(queue, tmp_path, pdf, monkeypatch):
    class Death(BaseException):
        pass

    def die(attempt):
        raise Death

    job_id = queue.submit(pdf, dpi=50, pages=1)
    with monkeypatch.context() as patch, pytest.raises(Death):
        patch.setitem(execute._HANDLERS, "finish", die)
        queue.work()
    (left,) = queue.execute(select(tables.steps).where(tables.steps.c.state != "done"))
    assert (left.kind, left.state, left.worker, left.pid) == ("finish", "running", "test", os.getpid())
    queue.execute(update(tables.steps).where(tables.steps.c.id == left.id).values(state="ready"))  # as the supervisor
    queue.work()
    assert queue.job(job_id).tally["pages_done"] == 1
    assert queue.checksums(job_id) == of_rip_run(pdf, tmp_path, dpi=50, pages=1)
