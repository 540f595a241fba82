"""Shared by the tests of a server's printers."""

import pytest

from rip_workers.queue.delivery import scheduler
from tests.deliver.test_deliveries import running_scheduler
from tests.support.printers import LOOPBACK
from tests.support.waiting import wait_for


@pytest.fixture
def idle(make_queue, monkeypatch, request):
    """An API whose jobs are not delivered until the test runs a scheduler."""
    monkeypatch.setattr(scheduler, "_PAUSE", 0.1)
    database = request.getfixturevalue("postgres_server").new_database() if hasattr(request, "param") else {}
    with make_queue(**LOOPBACK, **database).api() as api:
        yield api


@pytest.fixture
def api(idle):
    with running_scheduler(idle):
        yield idle


def delivery(api, job_id):
    return api.client.job(job_id)["delivery"]


def work_until(api, job_id, **wanted):
    """Runs the queue's steps until the job is done and its delivery has these values, and returns the delivery."""

    def look():
        api.work()
        job = api.client.job(job_id)
        return job["state"] == "done" and wanted.items() <= job["delivery"].items() and job["delivery"]

    return wait_for(look, f"a delivery with {wanted}", 60)
