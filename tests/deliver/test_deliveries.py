"""A server's deliveries, with the delivery threads in this process. tests/system/ kills real workers."""

import json
import os
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from sqlalchemy import select, update
from standardwebhooks import Webhook

from rip_api.hotfolder.watcher import Watcher
from rip_workers import TicketError
from rip_workers.deliver import folder as folder_module
from rip_workers.queue import cleanup
from rip_workers.queue.delivery import scheduler
from rip_workers.queue.delivery.webhooks import WebhookSender
from rip_workers.store import tables
from tests.hotfolder.watching import names, settle
from tests.support.artwork import write_pdf
from tests.support.printers import LOOPBACK, IppEverywhere, IppRelay, SocketPrinter
from tests.support.servers import RIP
from tests.support.waiting import wait_for

ZPL = {"format": "zpl", "dpi": 203}
SMALL_PWG = {"bits": 1, "dpi": 300, "media": "1x1in"}


@contextmanager
def running_scheduler(api):
    stop, deliveries = threading.Event(), scheduler.DeliveryScheduler(api.services)
    (thread := threading.Thread(target=deliveries.run, args=(stop,))).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        deliveries.wait(10)


@pytest.fixture
def api(make_queue, tmp_path, monkeypatch, request):
    monkeypatch.setattr(scheduler, "_PAUSE", 0.1)
    database = request.getfixturevalue("postgres_server").new_database() if hasattr(request, "param") else {}
    with (
        make_queue(**LOOPBACK, **database, RIP_PRINTER_FOLDERS=str(tmp_path / "press")).api() as api,
        running_scheduler(api),
    ):
        yield api


@pytest.fixture
def zebra(api):
    with SocketPrinter() as printer:
        api.client.save_printer("zebra", printer.uri, ZPL)
        yield printer


def submit(api, printer="zebra", **values):
    """Every job is another picture."""
    source = write_pdf(api.services.settings.data_dir / "a.pdf", [(72, 72)], seed=len(list(api.client.jobs())))
    return api.client.submit(source, {"printer": printer} | values)["id"]


def reaches(api, job_id, state, reason=""):
    def is_there():
        delivery = api.client.job(job_id)["delivery"]
        return delivery["state"] == state and reason in (delivery["reason"] or "")

    wait_for(is_there, f"{state} {reason}", 60)


def content(api, job_id):
    name = api.client.job(job_id)["files"][0]["name"]
    return api.http.get(f"/api/v1/jobs/{job_id}/files/{name}").content


@pytest.mark.parametrize("api", [pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True)
def test_jobs_go_by_priority_then_in_order_and_a_failed_or_held_one_blocks_none(api, zebra):
    first, held, broken, cancelled, last, rush = (
        submit(api, **values) for values in ({}, {}, {"pages": 9}, {}, {}, {"priority": 1})
    )
    api.client.hold(held)
    api.client.cancel(cancelled)
    api.execute(update(tables.steps).filter_by(job_id=first).values(state="waiting"))  # its worker is slow
    api.work()
    reaches(api, rush, "sent")
    api.execute(update(tables.steps).filter_by(job_id=first).values(state="ready"))
    api.work()
    reaches(api, last, "sent")
    reaches(api, broken, "failed", "the job is failed")
    api.client.release(held)
    api.client.retry(cancelled)
    api.work()
    reaches(api, cancelled, "sent")
    assert zebra.received == [content(api, job_id) for job_id in (rush, first, last, held, cancelled)]


@pytest.mark.slow
def test_a_printer_that_is_off_paused_or_stalled_holds_only_its_own_jobs_and_says_why(api, zebra):
    with SocketPrinter() as other:
        api.client.save_printer("other", other.uri, ZPL)
        zebra.off()
        waiting, passing = submit(api), submit(api, "other")
        api.work()
        reaches(api, passing, "sent")
        reaches(api, waiting, "waiting", "cannot be reached")
        assert api.client.pause_printer("zebra")["jobs"] == {"waiting": 1, "sending": 0, "unsure": 0}
        has_paper = threading.Event()
        zebra.on().at = lambda point: not has_paper.wait()
        reaches(api, waiting, "waiting", "paused")
        api.client.resume_printer("zebra")
        reaches(api, waiting, "sending", "out of paper")
        api.client.reprint(passing)
        wait_for(lambda: len(other.received) == 2, "the reprint")
    has_paper.set()
    reaches(api, waiting, "sent")
    assert zebra.received == [content(api, waiting)]
    wait_for(lambda: [printer["reason"] for printer in api.client.printers()] == [None, None], "all to be well")


@pytest.mark.parametrize("api", [pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True)
def test_several_schedulers_send_each_job_once_and_in_order(api, zebra):
    with running_scheduler(api), running_scheduler(api):
        ids = []
        for _ in range(8):
            ids.append(submit(api))
            api.work()
        reaches(api, ids[-1], "sent")
    assert zebra.received == [content(api, job_id) for job_id in ids]


@pytest.mark.slow
def test_a_socket_that_breaks_off_is_unsure_until_a_person_chooses(api, zebra):
    zebra.at = lambda point: point == "begun" and len(zebra.received) < 3
    printed, lost, later = ids = [submit(api) for _ in range(3)]
    api.work()
    reaches(api, later, "sent")
    assert [job["delivery"]["state"] for job in api.client.jobs()] == ["sent", "unsure", "unsure"]
    api.execute(update(tables.jobs).values(finished=0))
    cleanup.expire(api.services)
    assert [job["id"] for job in api.client.jobs()] == ids[1::-1], "retention spares what is undelivered"
    with pytest.raises(TicketError, match="the delivery is unsure"):
        api.client.cancel_delivery(lost)
    for verb, job_id in (("confirm", printed), ("reprint", lost)):
        subprocess.run([*RIP, "printers", verb, job_id, "--server", api.url], check=True)
        reaches(api, job_id, "sent")
    assert zebra.received[3:] == [content(api, lost)]


def test_a_cancelled_delivery_keeps_its_files_and_is_not_printed(api, zebra):
    api.client.pause_printer("zebra")
    unwanted, moved_up, damaged, wanted = (submit(api) for _ in range(4))
    api.work()
    api.client.cancel_delivery(unwanted)
    api.client.set_priority(moved_up, 9)
    ((key,),) = api.execute(
        tables.files.select().with_only_columns(tables.files.c.key).filter_by(job_id=damaged, name="a.zpl")
    )
    api.services.store.put(key, b"^XA^XZ")
    api.client.resume_printer("zebra")
    reaches(api, moved_up, "sent")
    reaches(api, damaged, "failed", "the store has lost")
    assert zebra.received == [content(api, wanted), content(api, moved_up)] and content(api, unwanted)


def test_a_job_s_keys_lie_over_its_printer_s(api, zebra):
    api.client.save_printer("zebra", zebra.uri, {"preset": "zebra-203", "darkness": 20, "speed": 2})
    ticket = api.client.check_ticket({"printer": "zebra", "speed": 4, "screen": "blue-noise"})
    assert [ticket[key] for key in ("format", "darkness", "speed", "serpentine")] == ["zpl", 20, 4, False]
    for values, reason in (({"printer": "nope"}, "no printer"), ({"printer": "zebra", "format": "bmp"}, "language")):
        with pytest.raises(TicketError, match=reason):
            api.client.check_ticket(values)
    for uri, values in ((zebra.uri, {"password": "x"}), (zebra.uri, {"calibration": "a.json"}), ("/", {})):
        with pytest.raises(TicketError):
            api.client.save_printer("other", uri, values)


def test_a_malformed_printer_is_refused(api):
    uri = "socket://127.0.0.1:9"
    bodies = [
        [],
        {},
        {"uri": 5},
        {"uri": uri, "url": uri},
        {"uri": uri, "ticket": []},
        {"uri": uri, "ticket": {"a": 1}},
    ]
    for body in (*map(json.dumps, bodies), "{", json.dumps({"uri": uri, "ticket": {"printer": "other"}})):
        assert api.http.put("/api/v1/printers/a", content=body).status_code == 422, body
    assert not api.client.printers()


@pytest.mark.slow
def test_printers_from_the_command_line(api, zebra):
    def printers(*words):
        return subprocess.check_output([*RIP, "printers", *words, "--server", api.url], text=True)

    printers("add", "desk", zebra.uri, "--preset", "receipt-58")
    job_id = printers("test", "desk").strip()
    api.work()
    reaches(api, job_id, "sent")
    assert zebra.received == [content(api, job_id)] and not api.client.job(job_id)["warnings"]
    assert "the printer is paused" in printers("pause", "desk")
    api.client.reprint(job_id)
    printers("remove", "desk")
    reaches(api, job_id, "failed", "its printer was removed")
    assert "desk" not in printers() and zebra.uri in printers()


@pytest.mark.slow
@pytest.mark.parametrize("moves_before_the_crash", [0, 1, 4])
def test_a_folder_gets_each_file_once_across_a_crash(api, tmp_path, monkeypatch, moves_before_the_crash):
    moved, move, press = [], folder_module.move, tmp_path / "press"

    def move_and_take(source, target):
        if len(moved) == moves_before_the_crash and crashes:
            raise crashes.pop()
        move(source, target)
        moved.append(target.name)
        target.unlink()  # the press takes it at once
        if len(moved) == moves_before_the_crash == 4:
            raise crashes.pop()

    crashes = [ZeroDivisionError()]
    monkeypatch.setattr(folder_module, "move", move_and_take)
    api.client.save_printer("press", f"file://{press}/", {"dpi": 20, "inks": "CMYK"})
    job_id = submit(api, "press")
    api.work()
    reaches(api, job_id, "waiting", "cannot be written")
    press.mkdir()
    reaches(api, job_id, "sent")
    assert moved == [f"a_p0001_{ink}.tif" for ink in "CKMY"] and not crashes and not os.listdir(press)


@pytest.fixture
def office(api, tmp_path):
    with IppEverywhere(tmp_path / "ipp") as printer, IppRelay(printer) as printer.relay:
        api.client.save_printer("office", printer.relay.uri, SMALL_PWG)
        yield printer


@pytest.mark.slow
def test_an_ipp_printer_is_asked_what_it_has_wherever_the_line_breaks(api, office):
    ids = []
    for point in [(operation, when) for operation in (11, 5, 6) for when in ("before", "halfway", "after")]:
        breaks = [point]
        office.relay.at = lambda now, breaks=breaks: now in breaks and breaks.pop()
        ids.append(submit(api, "office"))
        api.work()
        reaches(api, ids[-1], "sent")
        assert not breaks
    wait_for(lambda: len(office.printed()) >= len(ids), "the last page")
    assert office.printed() == [content(api, job_id) for job_id in ids]


def test_an_ipp_printer_that_has_forgotten_the_job_leaves_it_unsure(api, office):
    def restart(point):
        if point == (6, "after"):
            office.kill()
            return office.start().ready()

    office.relay.at, job_id = restart, submit(api, "office")
    api.work()
    reaches(api, job_id, "unsure")


def test_an_ipp_printer_out_of_paper_says_so_and_one_that_cannot_take_a_job_fails_it(api, office):
    def stopped_for_paper(answer):  # an idle printer's error holds no job
        answer = answer.replace(b"printer-state\0\4\0\0\0\3", b"printer-state\0\4\0\0\0\5")
        return answer.replace(b"reasons\0\4none", b"reasons\0\x11media-empty-error")

    office.relay.rewrite = stopped_for_paper
    with pytest.raises(TicketError, match="300x300 or 600x600 dpi"):
        submit(api, "office", dpi=100)
    api.execute(update(tables.printers).values(abilities=None))  # as if it had been off when it was added
    refused, job_id = submit(api, "office", dpi=100), submit(api, "office")
    api.work()
    reaches(api, refused, "failed", "300x300 or 600x600 dpi")
    wait_for(lambda: api.client.job(job_id)["made_again"], "it to be made for what the printer now says", 60)
    api.work()
    reaches(api, job_id, "waiting", "media-empty-error")
    office.relay.rewrite = lambda answer: answer
    reaches(api, job_id, "sent")


def test_a_hot_folder_names_a_printer_and_never_prints_a_page_twice(api, zebra, tmp_path):
    (hot := tmp_path / "hot").mkdir()
    (hot / "ticket.toml").write_text('printer = "zebra"')
    page, watcher = b"10 10 50 50 rectfill showpage\n", Watcher(hot, api.client, settle=0)
    (hot / "a.ps").write_bytes(first := b"%!\n<< /PageSize [72 72] >> setpagedevice\n" + page)
    settle(api, hot, watcher)
    reaches(api, next(api.client.jobs())["id"], "sent")
    (hot / "a.ps").write_bytes(page)
    settle(api, hot, watcher)
    assert len(zebra.received) == 1 and not list(api.client.jobs()) and not names(hot / "out")
    assert (hot / "failed/a.ps").read_bytes() == first + page
    assert "may have printed" in (hot / "failed/a.ps.withdrawn.txt").read_text()


def test_the_webhook_gets_signed_news_once_it_answers_even_after_a_restart(make_queue, pdf):
    secret, statuses, calls = "whsec_c2VzYW1lIHNlZWRzIGFuZCBtb3Jl", [307, 500], []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            calls.append((self.path, self.headers["webhook-id"], Webhook(secret).verify(body, dict(self.headers))))
            self.send_response(statuses.pop() if statuses else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server, SocketPrinter() as printer:
        variables = LOOPBACK | {"RIP_WEBHOOK_URL": f"http://127.0.0.1:{server.server_port}/news"}
        with pytest.raises(TicketError, match="RIP_WEBHOOK_SECRET"):
            make_queue(**variables)
        variables["RIP_WEBHOOK_SECRET"] = secret
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        with make_queue(**variables).api() as api, running_scheduler(api):
            api.client.save_printer("zebra", printer.uri, ZPL)
            api.client.cancel(submit(api))
            submit(api, pages=9)
            job_id = submit(api)
            api.work()
            reaches(api, job_id, "sent")
            WebhookSender(api.services).send_due()
            api.client.delete(job_id)
            api.execute(tables.workers.delete())
        restarted = make_queue(**variables)
        wait_for(lambda: WebhookSender(restarted.services).send_due() or len(calls) == 6, "the second tries")
        server.shutdown()
    kinds = ["job.cancelled", "job.failed", "job.done", "delivery.sent"]
    assert [news["type"] for _, _, news in calls[:4]] == kinds and calls[4:] == calls[:2]
    assert calls[3][2]["data"]["id"] == job_id and not restarted.execute(tables.hooks.select())


@pytest.mark.slow
@pytest.mark.parametrize("api", ["postgres"], indirect=True)
def test_a_printer_holds_jobs_for_approval_while_others_pass(api, zebra, tmp_path):
    def undecided():
        return [job["id"] for job in api.http.get("/api/v1/jobs?undecided=true").json()["jobs"]]

    api.client.save_printer("zebra", zebra.uri, ZPL, hold="doubt")
    letter = write_pdf(tmp_path / "no label.pdf", [(612, 792)])
    doubted = api.client.submit(letter, {"printer": "zebra", "crop": "label", "media": "1x1in"})["id"]
    warned = submit(api, bed="9x9mm")
    api.work()
    reaches(api, warned, "sent")
    held = api.client.job(doubted)
    assert held["in_doubt"] and held["delivery"]["needs_approval"] and undecided() == [doubted]
    assert [each["kind"] for each in api.client.troubles()] == ["decision"]
    api.client.save_printer("zebra", zebra.uri, ZPL, hold="warnings")
    refused, clean = submit(api, bed="9x9mm"), submit(api)
    api.work()
    reaches(api, clean, "sent")
    api.client.cancel_delivery(refused)
    api.client.approve_delivery(doubted)
    reaches(api, doubted, "sent")
    assert zebra.received == [content(api, job_id) for job_id in (warned, clean, doubted)] and not undecided()


def test_a_paused_queue_prints_nothing_and_a_printer_that_is_away_is_shown(api, zebra):
    zebra.off()
    job_id = submit(api)
    api.work()
    wait_for(api.client.troubles, "the trouble")
    assert [(each["subject"], "1 job waiting" in each["message"]) for each in api.client.troubles()] == [
        ("zebra", True)
    ]
    api.http.post("/api/v1/queue/pause")
    zebra.on()
    reaches(api, job_id, "waiting", "the queue is paused")
    wait_for(lambda: not api.execute(select(tables.printers.c.holder))[0].holder, "the scheduler to let go")
    assert not api.execute(scheduler._PRINTERS_WITH_WORK) and not zebra.received
    api.http.post("/api/v1/queue/resume")
    reaches(api, job_id, "sent")
    assert not api.client.troubles()


def test_a_printer_that_loses_its_address_keeps_its_waiting_jobs(api, zebra):
    api.client.pause_printer("zebra")
    job_id = submit(api)
    api.work()
    api.client.save_printer("zebra", "", ZPL)
    reaches(api, job_id, "failed", "no longer has an address")
    with pytest.raises(TicketError, match="has no address"):
        api.client.reprint(job_id)
    assert api.client.job(job_id)["delivery"]["undecided"] and content(api, job_id)
