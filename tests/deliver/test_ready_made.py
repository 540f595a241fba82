"""Files that are in a printer's own language already."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from rip_api.hotfolder.watcher import Watcher
from rip_workers import InputError, Ticket, run
from rip_workers.deliver.base import machine_files
from rip_workers.deliver.ipp.codec import Status
from rip_workers.drivers.ready_made import language_of
from rip_workers.ticket.formats import FORMATS
from tests.deliver.serving import api, idle, work_until  # noqa: F401
from tests.hotfolder.watching import settle
from tests.support.artwork import write_pdf
from tests.support.ipp_client import Dialog
from tests.support.printers import SocketPrinter
from tests.support.servers import RIP
from tests.support.waiting import wait_for

# ruff: noqa: F811
ZPL = b"^XA^CI28^FO20,20^A0N,40,40^FD%!PS Gr\xc3\xbc\xc3\x9fe %PDF-1^FS^XZ\r\n"
PRESETS = {"zpl": "zebra-203", "tspl": "tspl-203", "escpos": "receipt-58", "brother-ql": "brother-ql", "dymo": "dymo"}
PRESETS |= {"epson": "epson-film", "gcode": "grbl-laser"}


@pytest.fixture
def label(tmp_path):
    (tmp_path / "carrier.zpl").write_bytes(ZPL)
    return tmp_path / "carrier.zpl"


@pytest.fixture
def zebra(idle):
    with SocketPrinter() as printer:
        idle.client.save_printer("p", printer.uri, {"preset": "zebra-203", "media": "2x1in"}, pass_through=True)
        yield printer


@pytest.mark.parametrize("name", [name for name, row in FORMATS.items() if row.machine not in (None, "office")])
def test_each_language_is_told_from_the_others(tmp_path, name):
    report = run(write_pdf(tmp_path / "a.pdf", [(30, 30)]), tmp_path, Ticket(preset=PRESETS[name], preview=False))
    (path,) = (tmp_path / file for file in machine_files(report))
    assert language_of(path.read_bytes()) == name
    with pytest.raises(InputError, match=r"pass_through.*off by default.*reconfigure"):
        run(path, tmp_path / "again")


def test_other_programs_files_are_known_and_text_is_not():
    zpl = b"\xef\xbb\xbf\r\n^xa^xz", b"\x10CT~~CD,~CC^~CT~\r\n^XA", b"~DGR:A.GRF,8,1,FF", b"${\n^XA^XZ}$"
    assert {language_of(data) for data in zpl} == {"zpl"}
    assert language_of(b"; LightBurn\n(cut)\nG00 G17 G40\n") == "gcode" and language_of(b"CLS\r\nPRINT 1\r\n") == "tspl"
    assert not any(map(language_of, (b"G20 summit", b"%!PS\nG0\n", b"Size matters\n", b"%PDF-1.4 ^XA", b"", b"~$lock")))


def test_from_every_way_in_it_arrives_unchanged_in_its_turn_and_once(api, zebra, label, tmp_path):
    api.client.pause_printer("p")
    api.client.submit(write_pdf(tmp_path / "first.pdf"), {"printer": "p"})
    job = api.client.submit(label, {"printer": "p", "copies": 2, "darkness": 9})
    assert [(notice["code"], notice["keys"]) for notice in job["notices"]] == [("no_effect", ["darkness"])]
    answer = Dialog(api.http).print(ZPL, {"media": "custom_2x1in_2x1in"}, document_format="application/vnd.zebra-zpl")
    assert answer.status == Status.OK
    (hot := tmp_path / "hot").mkdir()
    watcher = Watcher(hot, api.client, settle=0)
    (hot / "in").mkdir(exist_ok=True)
    (hot / "in/ticket.toml").write_text('printer = "p"')
    (hot / "in/carrier.zpl").write_bytes(ZPL)
    settle(api, hot, watcher)
    api.client.resume_printer("p")
    work_until(api, "4", state="sent")
    assert b"^GFA" in zebra.received[0] and zebra.received[1:] == [2 * ZPL, ZPL, ZPL]
    assert [path.read_bytes() for path in (hot / "in/out").rglob("*.zpl")] == [ZPL]
    with ThreadPoolExecutor(1) as pool:
        preview = pool.submit(api.client.preview, label, {"printer": "p"})
        wait_for(lambda: api.work() or preview.done(), "the preview")
    assert preview.result()["ready_made"] == "ZPL"
    api.client.reprint("3")
    work_until(api, "3", state="sent")
    assert zebra.received[4:] == [ZPL]


def test_it_is_refused_by_default_and_by_a_printer_of_another_language(idle, zebra, label):
    idle.client.save_printer("plain", zebra.uri, {"preset": "zebra-203"})
    idle.client.save_printer("tsc", zebra.uri, {"preset": "tspl-203"}, pass_through=True)
    for keys, cause in (
        ({"printer": "plain"}, "off by default"),
        ({"printer": "tsc"}, "is tspl"),
        ({"printer": "tsc", "format": "zpl"}, "is tspl"),
    ):
        with pytest.raises(InputError, match=cause):
            idle.client.submit(label, keys)
    for stated in ("application/octet-stream", "application/vnd.zebra-zpl"):
        answer = Dialog(idle.http, "plain").print(ZPL, document_format=stated)
        assert answer.status == Status.FORMAT_NOT_SUPPORTED and "can reconfigure the printer" in answer.message
    assert not list(idle.client.jobs()) and not idle.objects("inputs/")
    job_id = idle.client.submit(label, {"printer": "p"})["id"]
    with pytest.raises(InputError, match="off by default"):
        idle.client.move(job_id, "plain")


def test_one_that_waits_is_held_if_its_printer_no_longer_takes_it(api, zebra, label):
    api.client.pause_printer("p")
    job_id = api.client.submit(label, {"printer": "p"})["id"]
    api.client.change_printer("p", pass_through=False)
    api.client.resume_printer("p")
    assert "off by default" in work_until(api, job_id, outdated=True)["reason"] and not zebra.received
    api.client.change_printer("p", {"darkness": 5}, pass_through=True)
    work_until(api, job_id, state="sent")
    assert zebra.received == [ZPL]


def test_rip_print_sends_it_only_when_asked_to(label):
    with SocketPrinter() as printer:
        command = [*RIP, "print", label, "--to", printer.uri, "--preset", "zebra-203"]
        refused = subprocess.run(command, capture_output=True, text=True)
        assert refused.returncode == 3 and "--pass-through" in refused.stderr
        subprocess.run([*command, "--pass-through"], check=True)
        wait_for(lambda: printer.received == [ZPL], "the label")
