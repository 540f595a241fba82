"""A data folder that version 1.1.0 wrote opens, finishes and prints. Neither this test nor its archive may be removed.

record_1_1_0.py says what each job and printer in it is.
"""

import hashlib
import json
import sqlite3
import tarfile
import threading
from contextlib import ExitStack, closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from rip_api.network import free_port
from tests.release.label_resets import ZPL_RESET, without_resets
from tests.release.samples import write_artwork
from tests.support.cluster import Served
from tests.support.printers import LOOPBACK, IppEverywhere, SocketPrinter
from tests.support.waiting import wait_for

ARCHIVE = Path(__file__).with_name("data-1.1.0.tar.xz")
with tarfile.open(ARCHIVE) as archive:
    RECORDED = json.load(archive.extractfile("data/expected.json"))
JOBS = RECORDED["jobs"]
ID = {name: job["id"] for name, job in JOBS.items()}
DONE = [name for name, job in JOBS.items() if job["shown"]["state"] == "done"]
LAID_OUT = ["half-laid-out", "held-laid-out"]  # a later version may start these again
RESUMED = ["half-plain", "half-cropped", "half-in-doubt", "half-joined"]
GAINS_RESETS = "half-in-doubt"  # its label is written after the upgrade, so it also resets the origin and direction
SOCKETS = [printer["name"] for printer in RECORDED["printers"] if printer["uri"].startswith("socket:")]
SECRET = "whsec_c2VzYW1lIHNlZWRzIGFuZCBtb3Jl"


def unpack(folder, addresses):
    """Unpacks the data folder, and gives printers other addresses while its tables are still those of 1.1.0."""
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    with closing(sqlite3.connect(folder / "data/database/rip.sqlite")) as database, database:
        assert database.execute("SELECT version_num FROM alembic_version").fetchall() == [("0004",)]
        database.executemany(
            "UPDATE printers SET uri = ? WHERE name = ?", [(uri, name) for name, uri in addresses.items()]
        )


def cut_to(recorded, found):
    """Returns `found` without the keys that later versions have added."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        return {key: cut_to(recorded[key], found[key]) for key in recorded if key in found}
    return found


def files_of(job):
    return {file["name"]: file["sha256"] for file in job["files"]}


def for_the_machine(files):
    """Returns the checksums of all but the report and the previews."""
    return {name: digest for name, digest in files.items() if not name.endswith((".png", ".json"))}


def history(client, name):
    return [event["kind"] for event in client.events(ID[name])]


def sha256(data):
    return hashlib.sha256(data).hexdigest()


@pytest.fixture
def opened(tmp_path, make_queue):
    """The folder behind the API alone: nothing is made or sent unless a test asks, and the IPP printer is off."""
    office = f"ipp://127.0.0.1:{free_port()}/ipp/print"
    unpack(tmp_path, {"office": office})
    with make_queue(**LOOPBACK).api() as queue:
        queue.office = office
        yield queue


def test_the_printers_are_whole(opened):
    found = {printer["name"]: printer for printer in opened.client.printers()}
    recorded = {printer["name"]: dict(printer) for printer in RECORDED["printers"]}
    recorded["office"]["uri"] = opened.office
    assert list(found) == list(recorded) and cut_to(recorded, found) == recorded


def test_an_ipp_printer_that_is_off_keeps_its_abilities(opened):
    recorded = RECORDED["office_ticket"]
    assert cut_to(recorded, opened.client.check_ticket({"printer": "office"})) == recorded


def test_jobs_keep_their_states_deliveries_warnings_and_history(opened):
    listed = {job["id"]: job for job in opened.client.jobs()}
    assert sorted(listed) == sorted(ID.values())
    for name in JOBS.keys() - LAID_OUT:
        recorded = JOBS[name]["shown"]
        assert cut_to(recorded, opened.client.job(ID[name])) == recorded, name
        assert cut_to(recorded, listed[ID[name]]) == recorded, name
        assert history(opened.client, name) == JOBS[name]["history"], name
    assert {name for name in JOBS if listed[ID[name]]["in_doubt"]} == {"in-doubt", "half-in-doubt"}
    states = {job["delivery"]["state"] for job in listed.values() if job["delivery"]}
    assert states == {"waiting", "sending", "sent", "unsure", "failed"}


def test_done_jobs_keep_their_files_and_views(opened, tmp_path):
    for name in DONE:
        paths = opened.client.download(ID[name], tmp_path / name)
        assert {path.name: sha256(path.read_bytes()) for path in paths} == JOBS[name]["files"], name
        assert opened.http.get(f"/jobs/{ID[name]}").status_code == 200, name
        assert opened.http.get(f"/view/{ID[name]}/thumbnail").content.startswith(b"\x89PNG"), name


def test_the_stored_preset_and_calibration_still_print_the_same(opened, tmp_path):
    assert [profile["name"] for profile in opened.client.profiles()] == ["press"]
    keys = {"preset": "shop", "noise": 20, "seed": opened.client.job(ID["half-plain"])["ticket"]["seed"]}
    job_id = opened.client.submit(write_artwork(tmp_path / "art.tif", pages=2), keys)["id"]
    opened.work()
    assert for_the_machine(files_of(opened.client.job(job_id))) == for_the_machine(JOBS["half-plain"]["files"])


def test_unfinished_jobs_finish_with_the_recorded_files(opened, tmp_path):
    client = opened.client
    opened.work()
    assert client.job(ID["held-laid-out"])["state"] == "held"
    client.release(ID["held-laid-out"])
    opened.work()
    for name in (*RESUMED, *LAID_OUT):
        job = client.job(ID[name])
        assert job["state"] == "done", (name, job["error"])
        found = for_the_machine(files_of(job))
        if name == GAINS_RESETS:
            labels = [path for path in client.download(ID[name], tmp_path / name) if path.suffix == ".zpl"]
            found |= {path.name: sha256(without_resets(path.read_bytes())) for path in labels}
        assert found == for_the_machine(JOBS[name]["files"]), name
    for name in RESUMED:
        before = JOBS[name]["history"]
        assert history(client, name)[: len(before) + 1] == [*before, "done"], name
        assert client.job(ID[name])["warnings"] == JOBS[name]["shown"]["warnings"], name
    doubted = client.job(ID["half-in-doubt"])
    assert doubted["in_doubt"] and doubted["delivery"]["needs_approval"]
    assert not opened.objects("work/")


@contextmanager
def webhook(calls):
    """Yields the URL of a webhook that puts each call's checked body in `calls`, under its id."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            calls[self.headers["webhook-id"]] = Webhook(SECRET).verify(body, dict(self.headers))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/news"
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The folder under `rip serve`, with every printer on. Each test decides about jobs that no other one does."""
    folder, calls = tmp_path_factory.mktemp("release"), {}
    press = folder / "press"
    press.mkdir()
    with ExitStack() as stack:
        printers = {name: stack.enter_context(SocketPrinter()) for name in (*SOCKETS, "removed")}
        office = stack.enter_context(IppEverywhere(folder / "ipp"))
        addresses = {name: printer.uri for name, printer in printers.items()}
        unpack(folder, addresses | {"office": office.uri, "folder": f"{press}/"})
        variables = LOOPBACK | {
            "RIP_PRINTER_FOLDERS": str(press),
            "RIP_RETENTION_DAYS": "0",  # the recorded jobs are old
            "RIP_WEBHOOK_URL": stack.enter_context(webhook(calls)),
            "RIP_WEBHOOK_SECRET": SECRET,
        }
        served = stack.enter_context(Served(folder, "--workers", 1, **variables))
        served.printers, served.office, served.press, served.calls = printers, office, press, calls
        yield served


def delivery(served, name):
    return served.client.job(ID[name])["delivery"]


def wait_until_sent(served, name):
    wait_for(lambda: delivery(served, name)["state"] == "sent", f"{name} to be sent")


def times_printed(served, name):
    """Returns how often the job's socket printer has been sent the recorded bytes."""
    (digest,) = for_the_machine(JOBS[name]["files"]).values()
    received = served.printers[JOBS[name]["shown"]["printer"]].received
    if name == GAINS_RESETS:
        received = [without_resets(data) if ZPL_RESET in data else b"" for data in received]
    return [*map(sha256, received)].count(digest)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["waiting", "warned", "half-joined"])
def test_a_waiting_delivery_reaches_its_socket_once(served, name):
    wait_until_sent(served, name)
    assert times_printed(served, name) == 1


@pytest.mark.slow
def test_waiting_deliveries_reach_the_ipp_printer_and_the_folder(served):
    wait_until_sent(served, "for-office")
    printed = wait_for(served.office.printed, "the IPP printer to print")
    assert [*map(sha256, printed)] == [JOBS["for-office"]["files"]["label.pwg"]]
    wait_until_sent(served, "for-folder")
    delivered = {path.name: sha256(path.read_bytes()) for path in served.press.iterdir()}
    assert delivered == for_the_machine(JOBS["for-folder"]["files"])


@pytest.mark.slow
def test_a_delivery_that_was_on_its_way_is_unsure_and_prints_only_when_asked(served):
    wait_until_sent(served, "behind-sending")
    found = delivery(served, "sending")
    assert (found["state"], found["undecided"]) == ("unsure", True) and "may have printed" in found["reason"]
    assert len(served.printers["crashed"].received) == times_printed(served, "behind-sending") == 1
    served.client.reprint(ID["sending"])
    wait_until_sent(served, "sending")
    assert times_printed(served, "sending") == 1


@pytest.mark.slow
def test_an_unsure_delivery_can_be_confirmed_and_is_not_printed(served):
    wait_until_sent(served, "half-joined")  # the printer's last job
    assert delivery(served, "unsure")["state"] == "unsure"
    assert served.client.confirm_delivery(ID["unsure"])["delivery"]["state"] == "sent"
    assert times_printed(served, "unsure") == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sent", "delivery-cancelled"])
def test_an_ended_delivery_prints_only_when_asked(served, name):
    wait_until_sent(served, "half-joined")  # the printer's last job
    assert times_printed(served, name) == 0
    served.client.reprint(ID[name])
    wait_until_sent(served, name)
    assert times_printed(served, name) == 1


@pytest.mark.slow
def test_the_job_of_a_removed_printer_can_be_reprinted_once_that_is_back(served):
    served.client.save_printer("removed", served.printers["removed"].uri, {"preset": "zebra-203"})
    served.client.reprint(ID["printer-removed"])
    wait_until_sent(served, "printer-removed")
    assert times_printed(served, "printer-removed") == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["warned-unapproved", "in-doubt", "half-in-doubt"])
def test_a_job_that_its_printer_holds_prints_once_it_is_approved(served, name):
    assert served.ended(ID[name])["state"] == "done"
    wait_until_sent(served, "warned")  # so the delivery scheduler has run
    assert delivery(served, name)["needs_approval"] and times_printed(served, name) == 0
    served.client.approve_delivery(ID[name])
    wait_until_sent(served, name)
    assert times_printed(served, name) == 1


@pytest.mark.slow
def test_a_paused_printer_prints_once_it_is_resumed(served):
    wait_until_sent(served, "waiting")  # so the delivery scheduler has run
    assert delivery(served, "paused")["reason"] == "the printer is paused" and not served.printers["paused"].received
    served.client.resume_printer("paused")
    wait_until_sent(served, "paused")
    assert times_printed(served, "paused") == 1


@pytest.mark.slow
def test_news_that_was_waiting_reaches_the_webhook(served):
    recorded = RECORDED["hooks"]
    wait_for(lambda: all(hook in served.calls for hook in recorded), "the old news")
    assert recorded and {hook: served.calls[hook] for hook in recorded} == recorded
