"""A printer's cutter: a cut goes only when a person has loaded its sheet, and never twice on its own."""

# ruff: noqa: F811
import threading

import pytest
from sqlalchemy import update

from rip_workers import RipError, TicketError
from rip_workers.queue import cleanup
from rip_workers.queue.delivery.cut_sender import CutSender
from rip_workers.store import tables
from tests.deliver.test_deliveries import api  # noqa: F401
from tests.support.artwork import write_pdf
from tests.support.printers import SocketPrinter
from tests.support.waiting import wait_for


@pytest.fixture
def cutter(api):
    with SocketPrinter() as cutter:
        api.client.save_printer("Stickers", "", {"dpi": 50}, cutter=cutter.uri)
        yield cutter


def stickers(api, pages=2, **keys):
    source = write_pdf(api.services.settings.data_dir / "a.pdf", [(72, 72), (90, 50)][:pages])
    job_id = api.client.submit(source, {"printer": "Stickers", "cut": "outline", **keys})["id"]
    api.work()
    return job_id


def cut_reaches(api, job_id, sender=None, **wanted):
    sender = sender or CutSender(api.services)

    def look():
        sender.poll()
        cut = api.client.job(job_id)["cut"]
        return wanted.items() <= cut.items() and cut

    return wait_for(look, f"a cut with {wanted}")


def cut_file(api, job_id, page):
    return api.http.get(f"/api/v1/jobs/{job_id}/files/a_p000{page}_cut.plt").content


@pytest.mark.parametrize("api", [pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True)
def test_each_sheet_waits_for_a_person(api, cutter):
    job_id = stickers(api)
    assert cut_reaches(api, job_id, state="waiting", sheet=1, sheets=2)["undecided"] and not cutter.received
    assert [job["id"] for job in api.http.get("/api/v1/jobs?undecided=true").json()["jobs"]] == [job_id]
    api.client.start_cut(job_id)
    with pytest.raises(RipError, match="busy with job"):
        api.client.start_cut(stickers(api))
    cut_reaches(api, job_id, state="waiting", sheet=2)
    api.client.start_cut(job_id)
    assert not cut_reaches(api, job_id, state="sent")["undecided"]
    api.client.start_cut(job_id, sheet=2)
    cut_reaches(api, job_id, state="sent")
    assert cutter.received == [cut_file(api, job_id, page) for page in (1, 2, 2)] and cutter.received[0].startswith(
        b"IN;"
    )


def test_a_cutter_that_is_off_never_starts_later_on_its_own(api, cutter):
    job_id = stickers(api)
    cutter.off()
    api.client.start_cut(job_id)
    assert str(cutter.port) in cut_reaches(api, job_id, state="waiting", sheet=1)["reason"]
    cutter.on()
    api.client.start_cut(job_id)
    api.execute(update(tables.jobs).values(cut_due=0))
    assert "did not begin" in cut_reaches(api, job_id, state="waiting", sheet=1)["reason"] and not cutter.received


def test_a_cut_that_breaks_off_is_unsure_until_a_person_decides(api, cutter):
    job_id, cutter.at = stickers(api), lambda point: point == "begun"
    api.client.start_cut(job_id)
    assert "sheet 1 may be cut in part" in cut_reaches(api, job_id, state="unsure", undecided=True)["reason"]
    assert api.client.confirm_cut(job_id)["cut"]["sheet"] == 2 and len(cutter.received) == 1


def test_a_cut_whose_worker_has_died_is_unsure(api, cutter):
    job_id = stickers(api)
    api.execute(update(tables.jobs).values(cut="sending", cut_holder="gone", cut_due=0))
    assert "its worker stopped" in cut_reaches(api, job_id, state="unsure")["reason"] and not cutter.received


def test_a_cut_can_be_stopped(api, cutter):
    job_id, go_on = stickers(api, 1, width="2m", dpi=20), threading.Event()
    cutter.at = lambda point: point == "begun" and go_on.wait(60)
    api.client.start_cut(job_id)
    cut_reaches(api, job_id, state="sending")
    assert api.client.cancel_cut(job_id)["cut"]["state"] == "unsure"
    go_on.set()


def test_an_uncut_job_is_kept_until_its_cut_is_cancelled(api, cutter):
    job_id = stickers(api)
    api.execute(update(tables.jobs).values(finished=0))
    cleanup.expire(api.services)
    assert api.http.post("/api/v1/queue/actions", json={"action": "delete", "ids": [job_id]}).json()["done"] == 0
    api.client.cancel_cut(job_id)
    cleanup.expire(api.services)
    assert not list(api.client.jobs())


def test_a_folder_gets_the_cut_once_the_print_has_gone(api, tmp_path):
    (folder := tmp_path / "press" / "cutter").mkdir(parents=True)
    with SocketPrinter() as printer:
        api.client.save_printer("Stickers", printer.uri, {"format": "zpl", "dpi": 203}, cutter=str(folder))
        api.client.pause_printer("Stickers")
        job_id = stickers(api, 1, copies=2)
        assert not api.client.job(job_id)["cut"]["undecided"]
        with pytest.raises(RipError, match="not been printed"):
            api.client.start_cut(job_id)
        api.client.resume_printer("Stickers")
        cut_reaches(api, job_id, undecided=True, sheets=2)
    api.client.start_cut(job_id)
    cut_reaches(api, job_id, sheet=2)
    assert [path.name for path in folder.iterdir()] == ["a_p0001_cut.svg"]


@pytest.mark.parametrize(("keys", "is_mentioned"), [({}, True), ({"format": "pdf", "composite": True}, False)])
def test_a_cut_that_goes_nowhere_is_mentioned(api, tmp_path, keys, is_mentioned):
    (folder := tmp_path / "press" / "in").mkdir(parents=True)
    api.client.save_printer("Stickers", str(folder), {"dpi": 50, **keys})
    job = api.client.job(stickers(api))
    assert ("cut_not_sent" in [notice["code"] for notice in job["notices"]]) == is_mentioned and not job["cut"]


@pytest.mark.parametrize("address", ["ipp://127.0.0.1/", "/etc/", "nonsense"])
def test_a_cutters_address_is_checked_as_a_printers_is(api, address):
    with pytest.raises(TicketError) as caught:
        api.client.save_printer("Stickers", "", {}, cutter=address)
    assert list(caught.value.fields) == ["cutter"]


def test_a_cutter_on_a_socket_takes_only_hpgl_and_outlasts_a_change(api, cutter):
    assert api.client.change_printer("Stickers", {"dpi": 60})["cutter"] == cutter.uri
    with pytest.raises(TicketError, match="takes only hpgl"):
        stickers(api, cut_format="svg")
