"""The calibration routes answer at once, though workers do their work."""

import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import delete

from rip_workers import Ticket
from rip_workers.calibrate.targets.write import write_targets
from rip_workers.store import keys, tables
from tests.support.waiting import wait_for

ROUTE = "/api/v1/calibration"


@pytest.fixture
def api(make_queue):
    with make_queue(RIP_MAX_BACKLOG=1).api() as api:
        yield api
    assert not [job for job in api.execute(tables.jobs.select()) if job.errand]
    assert not api.objects(keys.RESULTS)


def answered(api, act, subject, **options):
    """Posts, and does `act` with the step once that waits for a worker."""
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(api.http.post, f"{ROUTE}/{subject}", **options)
        act(wait_for(lambda: (step := api.next_step()) and step.kind == "calibrate" and step, "the interactive job"))
        return answer.result()


def by_worker(api):
    return lambda _: api.work(until=lambda step: step.priority)


@pytest.mark.parametrize("has_worker", [True, False])
def test_targets_are_those_of_the_command(api, tmp_path, pdf, has_worker):
    api.client.hold(api.submit(pdf))  # the queue is full
    if has_worker:
        answer = answered(api, by_worker(api), "targets", json={"dpi": 100})
    else:
        api.execute(delete(tables.workers))
        answer = api.http.post(f"{ROUTE}/targets", json={"dpi": 100})
    archive = zipfile.ZipFile(io.BytesIO(answer.content))
    expected = {path.name: path.read_bytes() for path in write_targets(Ticket(dpi=100), tmp_path)}
    assert {name: archive.read(name) for name in archive.namelist()} == expected


def test_measurements_become_a_profile(api):
    table = "Input,Output\n0,0\n25,40\n50,70\n75,90\n100,100\n"
    measured = answered(api, by_worker(api), "tone", files={"file": ("wedge.csv", table)}).json()
    assert "50% prints as 70" in measured["summary"][0] and measured["plot"] and measured["profile"]


def test_a_worker_s_refusal_is_the_answer(api):
    answer = answered(api, by_worker(api), "targets", json={"inks": "CMYK,all"})
    assert answer.status_code == 422 and "name each one" in answer.json()["fields"]["inks"]
    answer = answered(api, by_worker(api), "spread", files={"file": ("scan.png", b"\x00no scan")})
    assert answer.status_code == 422 and "type is unknown" in answer.json()["detail"]
    assert answered(api, lambda step: api.client.cancel(step.job_id), "targets", json={}).status_code == 409
