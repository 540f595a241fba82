"""CUPS judges the server's printers: by its conformance tests, and by printing to them."""

import re
import shutil
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image

from tests.labels import artwork as labels
from tests.support.artwork import write_pdf
from tests.support.cups import Cupsd, program
from tests.support.ipp_client import path_of
from tests.support.languages import read_zpl
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow


def uri_of(api, printer="p"):
    return api.url.replace("http", "ipp") + path_of(printer)


@contextmanager
def working(api):
    """Runs the queue's steps in a thread."""
    stop = threading.Event()

    def work():
        while not stop.wait(0.02):
            api.work(until=lambda step: stop.is_set())

    (thread := threading.Thread(target=work)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize(
    "ticket", [None, {"format": "pwg", "inks": "CMYK", "bits": 8, "dpi": 50, "media": "A4"}], ids=["label", "office"]
)
def test_the_conformance_tests_pass_but_for_their_misspelt_value(api, zebra, tmp_path, ticket):
    if ticket:
        api.client.save_printer("p", "", ticket)
    for name in ("ipp-1.1", "ipp-2.0", "ipp-everywhere"):
        shutil.copy(Path("/usr/share/cups/ipptool", f"{name}.test"), tmp_path)
    for name in ("document-a4.pdf", "document-letter.pdf", "document-a4.ps", "document-letter.ps"):
        write_pdf(tmp_path / name)
    for name in ("color.jpg", "gray.jpg"):
        Image.new("RGB", (40, 30), "brown").save(tmp_path / name)
    command = [program("ipptool"), "-V", "2.0", "-tI", "-f", "document-a4.pdf", uri_of(api), "ipp-everywhere.test"]
    with working(api):
        output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=250).stdout
    failed, passed = (re.findall(rf"^ +(.+?) *\[{result}\]", output, re.MULTILINE) for result in ("FAIL", "PASS"))
    assert failed == ["PWG 5100.14 section 5.1/5.2 - Required Operations and Attributes"], output
    assert re.findall("EXPECTED: (.*)", output) == ['overrides-supported WITH-VALUE "document-number"']
    assert len(passed) >= 34 and any("5100.12" in name for name in passed)
    assert len(output.partition("[FAIL]")[2].partition("Summary")[0].strip().splitlines()) <= 5, output


def test_a_carrier_s_page_through_cupsd_gives_a_label_that_scans(api, zebra, tmp_path, carriers_page):
    (page := tmp_path / "shipment.pdf").write_bytes(carriers_page)
    three = write_pdf(tmp_path / "three.pdf", [(288, 432)] * 3)
    with Cupsd(tmp_path) as cups, working(api):
        cups.run("lpadmin", "-p", "labels", "-E", "-v", uri_of(api), "-m", "everywhere")
        wait_for(lambda: cups.has_driver("labels"), "the queue")
        for count, options in enumerate((["-o", "media=Letter"], []), 1):
            cups.run("lp", "-d", "labels", "-t", "Parcel 1/2", *options, page)
            wait_for(lambda: len(zebra.received) == count and zebra.received[-1].endswith(b"^XZ\n"), "the label")  # noqa: B023
            (label,) = read_zpl(bytes(zebra.received[-1]))
            assert label.shape[0] == 1218 and set(labels.read(label < 128)) == labels.BOTH
        cups.run("lp", "-d", "labels", "-n", 2, "-P", "2-3", three)
        wait_for(lambda: not cups.run("lpstat", "-o"), "CUPS to see the jobs end")
    assert sum(len(read_zpl(bytes(data))) for data in zebra.received[2:]) == 4
    job = api.client.job("1")
    assert job["name"] == "Parcel 1/2" and "at 127.0.0.1" in job["source"]
