"""Printers that collect jobs, with the collector and the delivery threads in this process."""

import csv
import io
import json
import subprocess

import pytest
from sqlalchemy import update

from rip_api.hotfolder.watcher import Watcher
from rip_workers import TicketError
from rip_workers.queue.collecting.releasing import Collector
from rip_workers.store import keys, tables
from tests.deliver.test_deliveries import running_scheduler
from tests.hotfolder.watching import names, settle
from tests.support.ipp_client import Dialog
from tests.support.orders import ROLL, orders_in, report_of, write_order
from tests.support.printers import LOOPBACK, SocketPrinter
from tests.support.servers import RIP
from tests.support.waiting import wait_for


class Shop:
    def __init__(self, api, printer, folder):
        self.api, self.client, self.printer, self.folder = api, api.client, printer, folder
        self.collector = Collector(api.services)
        self.client.save_printer("p", printer.uri, ROLL | {"medium_price": 100, "ink_price": 9000}, collect={})

    def order(self, number, **keys):
        return self.client.submit(write_order(self.folder, number), {"printer": "p", "order": f"A{number}", **keys})[
            "id"
        ]

    def work(self):
        for _ in range(4):
            self.api.work()
            self.collector.poll()
        self.api.work()

    def placed(self, *numbers):
        """Returns new jobs whose sheet has not begun, and that sheet."""
        ids = [self.order(number) for number in numbers]
        self.api.work()
        self.client.release_printer("p")
        self.collector.poll()
        return ids, self.client.job(ids[0])["sheet"]

    def printed(self, *, release=False):
        """Returns the orders on each sheet since the last call."""
        if release:
            self.client.release_printer("p")
        self.work()
        wait_for(lambda: not any(self.client.printers()[0]["jobs"].values()), "the deliveries")
        found = [dict(orders_in([data])) for data in self.printer.received]
        self.printer.received.clear()
        return found

    def states(self, ids):
        return [self.client.job(each)["state"] for each in ids]


@pytest.fixture
def shop(make_queue, tmp_path, request):
    database = request.getfixturevalue("postgres_server").new_database() if hasattr(request, "param") else {}
    with make_queue(**LOOPBACK, **database).api() as api, running_scheduler(api), SocketPrinter() as printer:
        yield Shop(api, printer, tmp_path)


on_both_databases = pytest.mark.parametrize("shop", [pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True)


def test_jobs_wait_with_their_cost_and_then_share_a_sheet_and_its_delivery(shop):
    ids = [shop.order(1, copies=3), shop.order(2), shop.order(3, rotate=90, turn_pieces=False)]
    (bad := shop.folder / "bad.png").write_bytes(write_order(shop.folder, 4).read_bytes()[:70])
    failed = shop.client.submit(bad, {"printer": "p"})["id"]
    assert shop.printed() == [] and shop.states([*ids, failed]) == [*["queued"] * 3, "failed"]
    assert "collected" in shop.client.job(ids[0])["waiting"] and shop.client.printers()[0]["collected"] == 3
    (waiting,) = shop.client.collection("p")["sheets"]
    assert [(job["order"], job["pieces"]) for job in waiting["jobs"]] == [("A1", 3), ("A2", 1), ("A3", 1)]
    assert shop.api.http.get(f"/view/{ids[0]}/pieces/1").content.startswith(b"\x89PNG")

    assert shop.printed(release=True) == [{1: 3, 2: 1, 3: 1}]
    jobs = [shop.client.job(each) for each in ids]
    assert {(job["state"], job["delivery"]["state"], job["sheet"]) for job in jobs} == {
        ("done", "sent", jobs[0]["sheet"])
    }
    sheet = shop.client.job(jobs[0]["sheet"])
    assert sum(job["cost"] for job in jobs) == pytest.approx(sheet["cost"])
    assert [job["cost"] for job in jobs] == pytest.approx([job["cost"] for job in waiting["jobs"]], rel=0.05)
    (piece,) = report_of(shop.api.http, jobs[2])["layout"]["pages"][0]["pieces"]
    assert (piece["width_mm"], piece["height_mm"], piece["order"]) == (2.54, 6.773, "A3")
    listed = shop.api.http.get(f"/api/v1/jobs/{sheet['id']}/files/sheet-1_orders.csv").content.decode("utf-8-sig")
    assert [row["order"] for row in csv.DictReader(io.StringIO(listed))] == ["A1", "A1", "A1", "A2", "A3"]


@on_both_databases
def test_a_length_a_wait_and_a_rush_job_each_release_them(shop):
    shop.client.change_printer("p", collect={"length": "9mm", "wait": "1h"})
    for number in (1, 2, 3):
        shop.order(number, copies=15)
    assert shop.printed() == [{1: 15, 2: 15}]
    shop.api.execute(update(tables.jobs).values(created=tables.jobs.c.created - 3601))
    assert shop.printed() == [{3: 15}]
    shop.order(4)
    assert shop.printed() == []
    shop.order(5, priority=2)
    assert shop.printed() == [{4: 1, 5: 1}]
    shop.order(6)
    shop.client.change_printer("p", collect=False)
    assert shop.printed() == [{6: 1}]


def test_only_jobs_that_can_share_a_sheet_do_and_a_changed_printer_counts(shop):
    ids = [shop.order(1), shop.order(2, darkness=20), shop.order(3, choke="1mm")]
    shop.work()
    shop.client.change_printer("p", {"roll": "20mm"})
    assert sorted(shop.printed(release=True), key=len) == [{2: 1}, {1: 1, 3: 1}]
    assert {round(shop.client.job(shop.client.job(each)["sheet"])["size_mm"][0]) for each in ids} == {20}
    with pytest.raises(TicketError, match="roll or a sheet"):
        shop.client.save_printer("other", "", {}, collect={})
    with pytest.raises(TicketError, match="length"):
        shop.client.change_printer("p", collect={"length": "much"})


@on_both_databases
def test_a_job_can_be_taken_out_before_and_after_it_is_placed(shop):
    early = shop.order(9)
    shop.work()
    shop.client.hold(early)
    (kept, held, cancelled, deleted), sheet = shop.placed(1, 2, 3, 4)
    shop.client.hold(held), shop.client.cancel(cancelled), shop.client.delete(deleted)
    assert shop.printed() == [{1: 1}] and shop.states([kept, held, cancelled, sheet]) == [
        "done",
        "held",
        "cancelled",
        "cancelled",
    ]
    with pytest.raises(TicketError, match="given its jobs back"):
        shop.client.retry(sheet)
    shop.client.release(early), shop.client.release(held), shop.client.retry(cancelled)
    assert shop.printed() == [] and shop.printed(release=True) == [{9: 1, 2: 1, 3: 1}]


def test_a_piece_that_is_taken_out_becomes_a_held_job(shop):
    job = shop.order(1, copies=3)
    with pytest.raises(TicketError, match="only while its job waits"):
        shop.client.hold(job, piece=1)
    shop.work()
    for _ in range(2):
        shop.api.http.post(f"/api/v1/jobs/{job}/hold?piece=1", headers={"Idempotency-Key": "once"}).raise_for_status()
    shop.client.change_printer("p", {"gap": "2mm"})
    assert shop.printed(release=True) == [{1: 2}]
    (held,) = shop.client.jobs(states=["held"])
    shop.client.release(held["id"])
    assert shop.printed(release=True) == [{1: 1}]
    shop.client.reprint_order("A1")
    assert shop.printed(release=True) == [{1: 3}]


@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_the_jobs_of_a_sheet_that_is_stopped_are_held(shop, action):
    ids, sheet = shop.placed(1, 2)
    getattr(shop.client, action)(sheet)
    assert shop.printed() == [] and shop.states(ids) == ["held", "held"]
    shop.client.release(ids[1])
    assert shop.printed(release=True) == [{2: 1}]


def test_jobs_and_their_sheet_follow_a_move_a_rename_and_a_change(shop):
    moved, stays = shop.order(1), shop.order(2)
    shop.client.save_printer("q", shop.printer.uri, ROLL)
    shop.work()
    shop.client.move(moved, "q")
    shop.work()
    wait_for(lambda: shop.client.job(moved)["delivery"]["state"] == "sent", "the moved job")
    assert shop.printed() == [{1: 1}]
    shop.client.pause_printer("p")
    shop.client.rename("printer", "p", "film")
    shop.client.release_printer("film")
    shop.work()
    shop.client.change_printer("film", {"roll": "50mm"})
    shop.client.resume_printer("film")
    sheet = shop.client.job(stays)["sheet"]
    wait_for(lambda: shop.work() or shop.client.job(stays)["delivery"]["state"] == "sent", "the sheet")
    assert shop.printed() == [{2: 1}] and round(shop.client.job(sheet)["size_mm"][0]) == 50
    assert [(row["printer"], row["pieces"]) for row in shop.client.usage("printer")] == [("film", 1), ("q", 1)]
    assert (
        "no artwork of its own"
        in shop.api.http.post(f"/api/v1/jobs/{sheet}/rerun", files={"ticket": (None, "{}")}).text
    )


def test_a_job_that_spoils_its_sheet_fails_alone(shop):
    ids = [shop.order(number) for number in (1, 2, 3)]
    shop.work()
    shop.api.services.store.put(keys.of_input(ids[1], "file"), b"no longer a picture")
    assert sorted(shop.printed(release=True), key=min) == [{1: 1}, {3: 1}]
    assert shop.states(ids) == ["done", "failed", "done"]


@on_both_databases
def test_reprints_are_counted_and_the_totals_outlive_the_jobs(shop):
    first, _ = shop.order(1, copies=3), shop.order(2, order="=SUM(A1)")
    shop.printed(release=True)
    shop.client.reprint(first, piece=1, copies=2)
    assert shop.printed(release=True) == [{1: 2}]
    shop.client.reprint_order("A1")
    assert shop.printed(release=True) == [{1: 3}]
    shop.client.reprint(shop.client.job(first)["sheet"])
    assert shop.printed() == [{1: 3, 2: 1}]
    for wrong in (lambda: shop.client.reprint(first, piece=2), lambda: shop.client.reprint_order("A7")):
        with pytest.raises(TicketError, match="no "):
            wrong()

    shop.client.pause_printer("p")
    unprinted = shop.order(3, priority=0)
    shop.work()
    shop.client.cancel_delivery(unprinted)
    sheets = [job["cost"] for job in shop.client.jobs() if job["is_sheet"]][:0:-1]
    for job in list(shop.client.jobs()):
        shop.client.delete(job["id"])
    (total,) = shop.client.usage("printer")
    assert (total["cost"], total["reprint_cost"]) == pytest.approx((sum(sheets) + sheets[0], sum(sheets)))
    rows = csv.DictReader(io.StringIO(shop.client.usage_csv("order").decode("utf-8-sig")))
    assert [(row["order"], row["jobs"], row["reprints"], row["pieces"]) for row in rows] == [
        ("'=SUM(A1)", "2", "1", "2"),
        ("A1", "4", "3", "11"),
    ]


def test_a_hot_folder_and_a_print_dialog_are_collected_and_get_their_results(shop):
    (hot := shop.folder / "hot").mkdir()
    (hot / "ticket.toml").write_text('printer = "p"')
    write_order(hot, 1)
    watcher, dialog = Watcher(hot, shop.client, settle=0), Dialog(shop.api.http)
    settle(shop.api, hot, watcher)
    number = dialog.print(write_order(shop.folder, 2).read_bytes(), {"copies": 2}).number
    assert shop.printed() == [] and shop.printed(release=True) == [{1: 1, 2: 2}]
    settle(shop.api, hot, watcher)
    assert names(hot / "done") == ["order-1.png"] and dialog.job(number)["job-state"] == 9
    assert json.loads((hot / "out/order-1_report.json").read_text())["usage"]["pieces"] == 1


def test_the_command_line(shop):
    def rip(*arguments):
        return subprocess.run(
            [*RIP, *arguments, "--server", shop.api.url], capture_output=True, text=True, check=True
        ).stdout

    rip("printers", "set", "p", "--collect-length", "1m")
    assert "until 1m or 2h" in rip("printers", "set", "p", "--collect-wait", "2h")
    shop.order(1, copies=2)
    shop.work()
    assert rip("printers", "collected", "p").splitlines()[-1].split()[:3] == ["1", "A1", "2"]
    rip("printers", "release", "p")
    assert shop.printed() == [{1: 2}]
    rip("printers", "reprint", "1", "--piece", "1")
    rip("printers", "set", "p", "--no-collect")
    assert shop.printed() == [{1: 1}]
    assert rip("usage", "--by", "order").splitlines()[1].split()[:4] == ["A1", "2", "1", "3"]
