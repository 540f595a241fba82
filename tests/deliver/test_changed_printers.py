"""What a server does when a printer is changed, is set up wrongly, has a login, or breaks off its jobs."""

# ruff: noqa: F811
import itertools
import json
import logging
import os
import subprocess

import pikepdf
import pytest
from sqlalchemy import select, update

from rip_api.client import MadeAgain
from rip_api.network import free_port
from rip_workers import TicketError
from rip_workers.fields.paper import paper_size
from rip_workers.queue.delivery import scheduler, sending
from rip_workers.store import tables
from tests.deliver.serving import api, delivery, idle, work_until  # noqa: F401
from tests.deliver.test_deliveries import ZPL, content, reaches, running_scheduler, submit
from tests.support.artwork import write_pdf
from tests.support.printers import IppEverywhere, IppRelay, SocketPrinter
from tests.support.servers import RIP
from tests.support.waiting import wait_for

TSPL = {"format": "tspl", "dpi": 203, "media": "2x1in"}
ON_BOTH_DATABASES = pytest.mark.parametrize("idle", [pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True)


@pytest.fixture
def zebra(idle):
    with SocketPrinter() as printer:
        idle.client.save_printer("zebra", printer.uri, ZPL)
        yield printer


def machine_file(api, job_id, suffix):
    (name,) = (file["name"] for file in api.client.job(job_id)["files"] if file["name"].endswith(suffix))
    return api.http.get(f"/api/v1/jobs/{job_id}/files/{name}").content


def store(api, name, data):
    api.http.put(f"/api/v1/profiles/{name}", content=data, params={"file_name": "same name"}).raise_for_status()


@ON_BOTH_DATABASES
def test_waiting_jobs_and_reprints_are_made_again_in_order_and_keep_their_own_keys(api, zebra):
    printed = submit(api)
    work_until(api, printed, state="sent")
    api.client.pause_printer("zebra")
    first, own_size = submit(api), submit(api, media="1x1in")
    api.work()
    unfinished = submit(api)
    api.client.set_priority(own_size, 2)
    api.client.save_printer("zebra", zebra.uri, TSPL)
    api.client.reprint(printed)
    api.client.resume_printer("zebra")
    work_until(api, unfinished, state="sent")
    order = own_size, printed, first, unfinished
    assert zebra.received[1:] == [machine_file(api, job_id, ".tspl") for job_id in order]
    sizes = [paper_size(api.client.job(job_id)["ticket"]["media"]) for job_id in order]
    assert sizes == [(25.4, 25.4), *[(50.8, 25.4)] * 3]
    assert not any(file["name"].endswith(".zpl") for file in api.client.job(first)["files"])


def test_a_changed_preset_is_noticed_at_the_job_s_turn_and_the_job_passes_the_hold_again(idle, zebra):
    idle.http.put("/api/v1/presets/labels", json=ZPL)
    idle.client.save_printer("zebra", zebra.uri, {"preset": "labels"}, hold="warnings")
    job_id = submit(idle, bed="9x9mm")
    idle.work()
    idle.client.approve_delivery(job_id)
    idle.http.put("/api/v1/presets/labels", json=TSPL)
    with running_scheduler(idle):
        work_until(idle, job_id, needs_approval=True)
        assert not zebra.received
        idle.client.approve_delivery(job_id)
        reaches(idle, job_id, "sent")
    assert zebra.received == [machine_file(idle, job_id, ".tspl")]


def test_only_a_change_that_matters_makes_a_job_again_and_it_gets_the_printer_s_new_file(idle, zebra):
    store(idle, "pale", b"input,output\n0,0\n50,30\n100,100\n")
    store(idle, "dark", b"input,output\n0,0\n50,70\n100,100\n")
    idle.client.change_printer("zebra", {"calibration": "stored:pale"})
    job_id = submit(idle, darkness=5)
    idle.work()
    before = content(idle, job_id)
    idle.client.change_printer("zebra", {"darkness": 20})
    assert not idle.client.job(job_id)["made_again"]
    idle.client.change_printer("zebra", {"calibration": "stored:dark"})
    fresh = idle.client.submit(idle.services.settings.data_dir / "a.pdf", {"printer": "zebra", "darkness": 5})["id"]
    idle.work()
    assert before != content(idle, job_id) == content(idle, fresh)


def test_a_job_that_cannot_be_made_again_is_held_and_says_why(idle, zebra, tmp_path):
    with pikepdf.open(write_pdf(tmp_path / "open.pdf", [(72, 72)])) as pdf:
        pdf.save(tmp_path / "locked.pdf", encryption=pikepdf.Encryption(user="sesame", owner="sesame"))
    locked = idle.client.submit(tmp_path / "locked.pdf", {"printer": "zebra", "password": "sesame"})["id"]
    old, own_format = submit(idle), submit(idle, darkness=30)
    idle.work()
    assert "sesame" not in repr(idle.job(locked))
    idle.execute(update(tables.jobs).filter_by(id=old).values(own=None))  # as 1.1.0 left it
    idle.client.save_printer("zebra", zebra.uri, TSPL)
    for job_id, why in ((locked, "password was erased"), (old, "earlier release"), (own_format, "darkness")):
        found = delivery(idle, job_id)
        assert found["outdated"] and found["undecided"] and why in found["reason"]
    assert idle.http.post("/api/v1/queue/actions", json={"action": "approve", "match": {}}).json()["done"] == 0
    idle.client.approve_delivery(old)
    with running_scheduler(idle):
        reaches(idle, old, "sent")
        idle.client.reprint(old)
        assert delivery(idle, old)["outdated"] and zebra.received == [machine_file(idle, old, ".zpl")]
        idle.client.save_printer("zebra", zebra.uri, ZPL)
        reaches(idle, own_format, "sent")
    assert zebra.received[1:] == [content(idle, job_id) for job_id in (locked, old, own_format)]


def test_a_download_says_so_if_the_job_is_made_again_meanwhile(idle, zebra, tmp_path, monkeypatch):
    job_id = submit(idle)
    idle.work()
    answers, ask = [idle.client.job(job_id)], idle.client.job
    idle.client.save_printer("zebra", zebra.uri, TSPL)
    idle.work()
    monkeypatch.setattr(idle.client, "job", lambda job_id: answers.pop() if answers else ask(job_id))
    with pytest.raises(MadeAgain):
        idle.client.download(job_id, tmp_path / "out")
    assert not list(tmp_path.glob("out/*"))
    assert "a.tspl" in [path.name for path in idle.client.download(job_id, tmp_path / "out")]


def test_a_retry_is_for_the_present_printer_and_does_not_bring_back_a_cancelled_print(api, zebra):
    unwanted, wanted = submit(api), submit(api)
    api.client.cancel_delivery(unwanted)
    for job_id in (unwanted, wanted):
        api.client.cancel(job_id)
    api.client.save_printer("zebra", zebra.uri, TSPL)
    for job_id in (unwanted, wanted):
        api.client.retry(job_id)
    work_until(api, wanted, state="sent")
    assert delivery(api, unwanted)["state"] == "failed" and zebra.received == [machine_file(api, wanted, ".tspl")]
    api.client.reprint(unwanted)
    reaches(api, unwanted, "sent")


def test_a_printer_that_can_print_nothing_is_saved_and_lists_its_problems(idle, zebra):
    store(idle, "grey", bytes(16) + b"GRAY" + bytes(16) + b"acsp")
    store(idle, "curve", b"0,0\n100,100\n")
    idle.http.put("/api/v1/presets/labels", json=ZPL)
    setups = {
        "needs its own language": (zebra.uri, {}),
        "the head prints": (zebra.uri, {"preset": "zebra-203", "media": "6x4in"}),
        "is grey": ("", {"inks": "CMYK", "output_profile": "stored:grey"}),
        "cannot be sent to an IPP printer": (f"ipp://127.0.0.1:{free_port()}", {"format": "tiff"}),
    }
    for name, setup in setups.items():
        (problem,) = idle.client.save_printer(name, *setup)["problems"]
        assert name in problem
    assert not idle.client.save_printer("labels", zebra.uri, {"preset": "labels"})["problems"]
    assert not idle.client.save_printer("curve", zebra.uri, ZPL | {"calibration": "stored:curve"})["problems"]
    idle.http.delete("/api/v1/presets/labels")
    idle.http.delete("/api/v1/profiles/curve")
    listed = [(printer["name"], text) for printer in idle.client.printers() for text in printer["problems"]]
    assert {name for name, text in listed if name in text} == {*setups, "labels", "curve"} and len(listed) == 6
    assert [
        (each["subject"], each["message"]) for each in idle.client.troubles() if each["kind"] == "printer"
    ] == listed


@pytest.mark.slow
def test_set_changes_only_what_is_given_and_add_says_what_it_wipes(idle, zebra):
    def printers(*words):
        command = [*RIP, "printers", *words, "--server", idle.url]
        environment = os.environ | {"RIP_PRINTER_PASSWORD": "s@same"}
        return subprocess.run(command, capture_output=True, text=True, check=True, env=environment).stderr

    idle.client.save_printer("zebra", zebra.uri, ZPL | {"speed": 2}, hold="doubt")
    printers("set", "zebra", "--darkness", "20", "--clear", "speed")
    (found,) = idle.client.printers()
    assert (found["uri"], found["hold"], found["ticket"]) == (zebra.uri, "doubt", ZPL | {"darkness": "20"})
    with pytest.raises(TicketError, match="no key 'sped'"):
        idle.client.change_printer("zebra", clear=["sped"])
    said = " ".join(printers("add", "zebra", f"ipp://ann@127.0.0.1:{free_port()}", "--format", "tiff").split())
    assert "wiped dpi = 203, darkness = 20, hold = doubt" in said and "zebra cannot print" in said
    assert idle.execute(select(tables.printers))[0].uri.startswith("ipp://ann:s%40same@")


def test_a_password_is_never_shown_and_is_kept_only_for_the_same_place(api, caplog):
    caplog.set_level(logging.DEBUG)
    place = f"127.0.0.1:{free_port()}"
    shown = [api.client.save_printer("office", f"ipp://ann:sesame@{place}/ipp/print", {"dpi": 50})]
    assert shown[0]["uri"] == f"ipp://ann:***@{place}/ipp/print"
    job_id = submit(api, "office")
    api.work()
    shown += [api.client.save_printer("office", f"ipp://ann:***@{place}/other", {"dpi": 50})]
    shown += [api.client.change_printer("office", hold="doubt")]
    for uri in (f"ipps://ann:***@{place}", f"ipp://bob:***@{place}", "ipp://ann:***@127.0.0.1:9", "ipp://a:sesame@ x"):
        refused = api.http.put("/api/v1/printers/office", json={"uri": uri})
        assert refused.status_code == 422
        shown.append(refused.text)
    assert api.execute(select(tables.printers))[0].uri == f"ipp://ann:sesame@{place}/other"
    pages = (
        "/api/v1/printers",
        "/api/v1/troubles",
        f"/api/v1/jobs/{job_id}/events",
        "/",
        "/printers/setup?printer=office",
    )
    shown += [api.http.get(page).raise_for_status().text for page in pages]
    assert "sesame" not in json.dumps(shown) + caplog.text + repr(api.job(job_id))


@ON_BOTH_DATABASES
def test_after_a_break_the_rest_wait_until_a_person_decides_or_resumes(api, zebra, monkeypatch):
    def states():
        wait_for(lambda: not api.execute(select(tables.printers))[0].holder, "the scheduler to let go")
        assert not api.execute(scheduler._PRINTERS_WITH_WORK)
        return [delivery(api, job_id)["state"] for job_id in ids]

    monkeypatch.setattr(sending, "_BACK_OFF_SECONDS", (3600,))
    zebra.at = lambda point: point == "begun"
    ids = [submit(api) for _ in range(4)]
    work_until(api, ids[0], state="unsure")
    assert states() == ["unsure", "waiting", "waiting", "waiting"] and api.client.printers()[0]["backing_off"]
    assert "broke off a job, so the next waits 60 min" in delivery(api, ids[1])["reason"]
    api.client.confirm_delivery(ids[0])
    reaches(api, ids[1], "unsure")
    assert states() == ["sent", "unsure", "waiting", "waiting"]
    zebra.at = lambda point: False
    api.client.resume_printer("zebra")
    reaches(api, ids[3], "sent")


def test_the_death_of_our_own_worker_does_not_stall_the_printer(idle, zebra, monkeypatch):
    monkeypatch.setattr(sending, "_BACK_OFF_SECONDS", (3600,))
    interrupted, behind = submit(idle), submit(idle)
    idle.work()
    left = {"delivery": "sending", "receipt": {"breaks": 0, "printer": {}}}
    idle.execute(update(tables.jobs).filter_by(id=interrupted).values(left))
    with running_scheduler(idle):
        reaches(idle, behind, "sent")
    assert delivery(idle, interrupted)["state"] == "unsure"


def with_paper(answer, name):
    """Renames the paper that ippeveprinter holds, in the names and in the sizes of its answer."""
    if name == "letter":
        return answer
    for letter, legal in (
        (b"\0\x12na_letter_8.5x11in", b"\0\x11na_legal_8.5x14in"),
        (b"\0\0\x6d\x24", b"\0\0\x8a\xe8"),
    ):
        answer = answer.replace(letter, legal)
    return answer


@pytest.mark.slow
def test_an_ipp_job_is_made_for_what_the_printer_says_at_its_turn(api, tmp_path):
    def made(job_id):
        ticket = api.client.job(job_id)["ticket"]
        return ticket["dpi"], round(paper_size(ticket["media"])[1])

    with IppEverywhere(tmp_path / "ipp") as printer, IppRelay(printer) as relay:
        relay.off()
        api.client.save_printer("office", relay.uri, {"preview": False})
        first = submit(api, "office")
        api.work()
        relay.on()
        work_until(api, first, state="sent")
        relay.rewrite = lambda answer: with_paper(answer, "legal")
        second = submit(api, "office", dpi=300)
        work_until(api, second, state="sent")
        assert [made(first), made(second)] == [("600", 279), ("300", 356)]
        wait_for(lambda: len(printer.printed()) == 2, "both pages")
        assert printer.printed() == [content(api, first), content(api, second)]

        api.execute(update(tables.jobs).values(own=None))  # as 1.1.0 left them
        assert "(paper)" in api.client.reprint(first)["delivery"]["reason"]
        assert not api.client.reprint(second)["delivery"]["outdated"]
        reaches(api, second, "sent")

        papers = itertools.cycle(["letter", "legal"])
        relay.rewrite = lambda answer: with_paper(answer, next(papers))
        third = submit(api, "office", dpi=300)
        assert "keeps changing" in work_until(api, third, outdated=True)["reason"]
        assert api.history(third).count("made again") == 3
        api.client.approve_delivery(third)
        reaches(api, third, "sent")
