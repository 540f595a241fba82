"""`rip print`, to each kind of printer."""

import hashlib
import os
import pty
import ssl
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from rip_workers import Ticket, run
from rip_workers.deliver.ipp.abilities import DPIS, TYPES, with_defaults
from tests.support.printers import IppEverywhere, IppRelay, SocketPrinter
from tests.support.servers import RIP
from tests.support.waiting import wait_for

pytestmark = pytest.mark.slow
TSPL = "--format", "tspl", "--dpi", "203"


def rip_print(source, to, *flags, code=0):
    ended = subprocess.run([*RIP, "print", source, "--to", to, *flags], capture_output=True, text=True)
    assert ended.returncode == code, ended.stderr
    return ended.stderr


@pytest.fixture
def label(tmp_path, pdf):
    run(pdf, tmp_path / "expected", Ticket(format="tspl", dpi=203))
    return (tmp_path / "expected/sheet.tspl").read_bytes()


@pytest.fixture(scope="module")
def colour_printer(tmp_path_factory):
    with IppEverywhere(tmp_path_factory.mktemp("ipp"), "-f", "image/pwg-raster", "-s", "9,9") as printer:
        yield printer


def test_to_a_socket(tmp_path, pdf, label):
    with SocketPrinter() as printer:
        rip_print(pdf, printer.uri, *TSPL)
        assert "own language, not tiff" in rip_print(pdf, printer.uri, code=2)
        assert printer.received == [label]
        printer.at = lambda point: point == "begun"
        assert "may have printed" in rip_print(pdf, printer.uri, *TSPL, code=4)
    assert "switch the printer on" in rip_print(pdf, printer.uri, *TSPL, "-o", tmp_path / "kept", code=4)
    assert len(printer.received) == 2 and (tmp_path / "kept/sheet.tspl").read_bytes() == label


def test_to_a_serial_line_byte_for_byte(pdf, label):
    near, far = pty.openpty()
    with ThreadPoolExecutor(1) as pool, open(near, "rb") as line, open(far, "rb"):
        arrived = pool.submit(line.read, len(label))
        rip_print(pdf, os.ttyname(far), *TSPL)
        assert arrived.result(60) == label
        assert "line by line" in rip_print(pdf, os.ttyname(far), "--format", "gcode", "--dpi", "20", code=2)
    assert "plug it in" in rip_print(pdf, f"file://{pdf}.lp0", *TSPL, code=4)


def test_to_a_folder_without_replacing_anything(tmp_path, pdf):
    (folder := tmp_path / "press").mkdir()
    (folder / "sheet_p0002_K.tif").write_text("another job")
    rip_print(pdf, folder, "--dpi", "20", "--pages", "1-2")
    assert sorted(os.listdir(folder)) == ["sheet-2_p0001_K.tif", "sheet-2_p0002_K.tif", "sheet_p0002_K.tif"]


def first_page(document):
    """Its dpi, width, height, bits for each pixel and size's name, from the places that PWG 5102.4 gives."""
    numbers = [struct.unpack_from(">I", document, 4 + place)[0] for place in (276, 372, 376, 388)]
    return *numbers, document[1736:1800].rstrip(b"\0").decode()


def test_an_ipp_printer_s_address_is_enough(colour_printer, pdf):
    rip_print(pdf, colour_printer.uri, "--pages", "1")
    rip_print(pdf, colour_printer.uri, "--pages", "1", "--bits", "1", "--dpi", "300", "--media", "4x6in")
    assert "supports 300x300 or 600x600 dpi" in rip_print(pdf, colour_printer.uri, "--dpi", "72", code=2)
    wanted = [(600, 5100, 6600, 24, "na_letter_8.5x11in"), (300, 1200, 1800, 1, "na_index-4x6_4x6in")]
    assert wait_for(lambda: list(map(first_page, colour_printer.printed()))[-2:] == wanted, "the pages", 30)


def test_ipps_with_and_without_a_fingerprint(colour_printer, pdf):
    uri, small = colour_printer.uri.replace("ipp:", "ipps:"), ("--bits", "1", "--dpi", "300", "--media", "4x6in")
    before = len(colour_printer.printed())
    rip_print(pdf, uri, *small)
    certificate = ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(("127.0.0.1", colour_printer.port)))
    rip_print(pdf, f"{uri}?fingerprint={(right := hashlib.sha256(certificate).hexdigest())}", *small)
    assert right in rip_print(pdf, f"{uri}?fingerprint={'0' * 64}", *small, code=4)
    wait_for(lambda: len(colour_printer.printed()) == before + 2, "both jobs", 30)


def test_a_printer_without_create_job_gets_print_job(colour_printer, pdf):
    with IppRelay(colour_printer) as relay:
        operations = []
        relay.at = lambda point: operations.append(point[0])
        relay.rewrite = lambda answer: answer.replace(b"\x23\0\0\0\4\0\0\0\5", b"\x23\0\0\0\4\0\0\0\4")
        rip_print(pdf, relay.uri, "--bits", "1", "--dpi", "300", "--media", "4x6in")
    assert set(operations) == {11, 2}


@pytest.mark.parametrize(
    ("given", "chosen"),
    [
        # Corrected on purpose: release 1.1.0 sent 1 bit without a calibration too, and that printed far too dark.
        ({}, {"dpi": "600x300", "bits": 8, "inks": "K", "media": "210x297mm"}),
        ({"calibration": "laser.json"}, {"dpi": "600x300", "bits": 1, "inks": "K", "media": "210x297mm"}),
        ({"bits": "8"}, {"bits": "8", "inks": "K"}),
        ({"inks": "cmyk"}, {"bits": 8}),
    ],
)
def test_a_monochrome_printer_gets_our_screen_only_if_calibrated_on_the_paper_that_it_holds(given, chosen):
    abilities = {DPIS: [[1200, 1200], [600, 300]], TYPES: ["srgb_8", "sgray_8", "black_1"], "color-supported": [0]}
    abilities |= {"media-default": ["na_letter_8.5x11in"], "media-ready": ["iso_a4_210x297mm"]}
    assert chosen.items() <= with_defaults(given, abilities).items()


def test_a_cut_that_is_not_sent_is_mentioned(tmp_path, pdf):
    (folder := tmp_path / "press").mkdir()
    assert "the cut is not sent; give -o DIR" in rip_print(pdf, folder, "--dpi", "50", "--cut", "outline")
