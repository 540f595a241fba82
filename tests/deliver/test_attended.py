"""Lasers in the queue: a person starts each page, and the beam goes off when the page must not go on."""

# ruff: noqa: F811
import pytest
from sqlalchemy import update

from rip_api.network import free_port
from rip_workers import TicketError
from rip_workers.queue.delivery import attendance
from rip_workers.store import tables
from tests.deliver.serving import api, delivery, idle, work_until  # noqa: F401
from tests.deliver.test_deliveries import reaches, running_scheduler
from tests.support.artwork import write_pdf
from tests.support.grbl import GrblOnSocket
from tests.support.waiting import wait_for

LASER = {"preset": "grbl-laser", "dpi": 50}


@pytest.fixture
def laser(idle):
    with GrblOnSocket() as laser:
        idle.client.save_printer("laser", laser.uri, LASER)
        yield laser


def engrave(api, pages):
    """Returns a finished job's id, and the G-code of each page."""
    source = write_pdf(api.services.settings.data_dir / "a.pdf", [(72, 72)] * pages)
    job_id = api.client.submit(source, {"printer": "laser"})["id"]
    api.work()
    names = [file["name"] for file in api.client.job(job_id)["files"] if file["name"].endswith(".gcode")]
    return job_id, [api.http.get(f"/api/v1/jobs/{job_id}/files/{name}").content for name in names]


def start_and_hold(api, laser, job_id):
    laser.pause_at = laser.moves + 30
    api.client.approve_delivery(job_id)
    wait_for(lambda: laser.is_beam_on and delivery(api, job_id)["progress"], "some progress")


@pytest.mark.parametrize("idle", [pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True)
def test_each_page_waits_for_a_person_even_across_a_restart(idle, laser):
    job_id, pages = engrave(idle, 2)
    assert work_until(idle, job_id, needs_approval=True, page=1, pages=2)["undecided"]
    assert idle.http.post("/api/v1/queue/actions", json={"action": "approve", "ids": [job_id]}).json()["done"] == 0
    with running_scheduler(idle):
        idle.client.approve_delivery(job_id, page=1)
        work_until(idle, job_id, needs_approval=True, page=2)
    assert laser.received == pages[0]
    with running_scheduler(idle):
        with pytest.raises(TicketError, match="page 1 is not the next"):
            idle.client.approve_delivery(job_id, page=1)
        idle.client.approve_delivery(job_id)
        reaches(idle, job_id, "sent")
    assert laser.received == b"".join(pages) and not laser.lost
    assert idle.client.reprint(job_id)["delivery"].items() >= {"page": 1, "needs_approval": True}.items()


def test_gcode_for_a_plain_socket_waits_too(api, laser):
    api.client.change_printer("laser", uri=laser.raw_uri)
    job_id, _ = engrave(api, 1)
    work_until(api, job_id, needs_approval=True, page=1)
    as_1_1_0_left_it = {"unapproved": False, "page_next": None, "page_count": None, "own": None}
    api.execute(update(tables.jobs).values(as_1_1_0_left_it))
    work_until(api, job_id, needs_approval=True, page=1, pages=1)
    assert not laser.received


def test_a_start_is_not_kept_for_later(api, laser):
    job_id, _ = engrave(api, 1)
    api.client.pause_printer("laser")
    api.client.approve_delivery(job_id)
    api.execute(update(tables.jobs).values(page_start_ends=1))
    api.client.resume_printer("laser")
    assert "did not begin within 60 s" in work_until(api, job_id, needs_approval=True)["reason"]
    api.client.change_printer("laser", uri=f"grbl://127.0.0.1:{free_port()}")
    api.client.approve_delivery(job_id)
    assert "cannot be reached" in work_until(api, job_id, needs_approval=True)["reason"]
    assert not laser.received


def test_a_cancel_turns_the_beam_off_and_a_person_chooses_the_page_to_go_on_with(api, laser):
    (job_id, _), (other, _) = engrave(api, 2), engrave(api, 1)
    start_and_hold(api, laser, job_id)
    with pytest.raises(TicketError, match="is busy with job"):
        api.client.approve_delivery(other)
    api.client.cancel_delivery(job_id)
    wait_for(lambda: not laser.is_beam_on, "the beam to go off")
    assert api.client.reprint(job_id)["delivery"]["page"] == 1
    start_and_hold(api, laser, job_id)
    api.client.cancel_delivery(job_id)
    assert api.client.confirm_delivery(job_id)["delivery"].items() >= {"page": 2, "needs_approval": True}.items()
    assert not laser.pages


@pytest.mark.parametrize("cause", ["stopped", "suspended", "lost the right"])
def test_the_beam_goes_off_when_the_worker_cannot_watch_over_it(idle, laser, monkeypatch, cause):
    job_id, _ = engrave(idle, 1)
    with running_scheduler(idle):
        start_and_hold(idle, laser, job_id)
        if cause == "suspended":
            monkeypatch.setattr(attendance, "_LONGEST_GAP", 0)
        elif cause == "lost the right":
            idle.execute(update(tables.printers).values(holder="another", due=1e12))
        if cause != "stopped":
            reaches(idle, job_id, "unsure")
    reaches(idle, job_id, "unsure", cause)
    wait_for(lambda: not laser.is_beam_on, "the beam to go off")
    assert not laser.pages
