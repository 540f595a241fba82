"""Printing to IPP printers of each kind: their formats, paper, margins, refusals and logins."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from rip_workers import Ticket, TicketError, run
from rip_workers.deliver.address import printer_at
from rip_workers.deliver.base import Busy, NotReady, PrintJob, Refused, machine_files
from rip_workers.deliver.guard import Allowlist
from rip_workers.deliver.ipp.abilities import document_format, with_defaults
from tests.raster.artwork import document
from tests.support.cups_raster import read_raster
from tests.support.ipp_printer import (
    CANCEL_JOB,
    CREATE_JOB,
    INKJET,
    LASER,
    PRINT_JOB,
    ROLL,
    SEND_DOCUMENT,
    VALIDATE_JOB,
    MockIppPrinter,
)
from tests.support.servers import RIP

DOTS = 5  # in a millimetre
A4, LONG = (297 * DOTS, 210 * DOTS), "two-sided-long-edge"
ONLY_PRINT_JOB = LASER | {"operations-supported": [2, 4, 11]}


class Observer:
    def __init__(self):
        self.receipts = []

    def commit(self, receipt):
        self.receipts.append(receipt)

    def stalled(self, reason):
        pass


def black(folder, width, height, *, blank=0):
    """Writes a black page with a blank edge, all in millimetres."""
    width, height, blank = (side * 72 / 25.4 for side in (width, height, blank))
    content = f"{blank} {blank} {width - 2 * blank} {height - 2 * blank} re f"
    document(content, size=(width, height)).save(folder / "a.pdf")
    return folder / "a.pdf"


def abilities_of(facts):
    with MockIppPrinter(facts) as mock:
        return json.loads(json.dumps(printer_at(mock.uri, Allowlist()).abilities()))


def printed(facts, source, **keys):
    """Returns the pages that a printer gets, and the attributes of their job."""
    with MockIppPrinter(facts) as mock:
        printer = printer_at(mock.uri, Allowlist())
        ticket = Ticket(**with_defaults(keys | {"preview": False}, printer.abilities()))
        files = [source.parent / name for name in machine_files(run(source, source.parent, ticket))]
        printer.send(PrintJob("id", "a", ticket, files), Observer())
    (sent,) = mock.documents
    return read_raster(sent), mock.job


def ink_box(page):
    """Returns the left, top, right and bottom of a page's ink, in millimetres from its top left corner."""
    rows, columns = (np.flatnonzero(page.inked.any(axis=axis)) for axis in (1, 0))
    return pytest.approx(np.array([columns[0], rows[0], columns[-1] + 1, rows[-1] + 1]) / DOTS, abs=0.45)


@pytest.mark.parametrize(
    ("facts", "given", "chosen"),
    [
        (LASER, {}, {"format": "pwg", "inks": "K", "bits": 8, "media": "210x297mm", "unprintable": "4mm"}),
        (LASER, {"calibration": "a.json"}, {"bits": 1}),
        (LASER, {"screen": "am"}, {"bits": 1}),
        (LASER, {"format": "urf", "sides": LONG}, {"format": "urf", "sheet_back": "manual-tumble"}),
        (LASER, {"sides": LONG}, {"format": "pwg", "sheet_back": "normal"}),
        (LASER | {"pwg-raster-document-sheet-back": []}, {"sides": LONG}, {"format": "urf"}),
        (LASER | {"pwg-raster-document-type-supported": "black_1"}, {}, {"bits": 1}),
        (LASER | {"pwg-raster-document-type-supported": ["black_1", "black_8"]}, {}, {"bits": 8, "grey_type": "black"}),
        (LASER | {"media-ready": [], "media-default": "na_letter_8.5x11in"}, {}, {"media": "210x297mm"}),
        (INKJET, {}, {"format": "urf", "dpi": "127x127", "inks": "CMYK", "unprintable": "3mm, 3mm, 3mm, 12mm"}),
        (INKJET, {"format": "pwg", "inks": "K"}, {"format": "urf", "bits": 8}),
        (INKJET, {"sides": LONG}, {"sheet_back": "rotated", "unprintable": "3mm, 12mm, 3mm, 12mm"}),
        (INKJET | {"urf-supported": "W8,RS300,DM2"}, {"sides": LONG}, {"sheet_back": "flipped", "inks": "K"}),
        (INKJET | {"urf-supported": ["W8", "RS300", "DM1"]}, {"sides": LONG}, {"sheet_back": "normal"}),
        (INKJET | {"media-col-ready": []}, {}, {"unprintable": "22mm"}),
        (INKJET, {"gang": True}, {"sheet": "210x297mm"}),
        (ROLL, {}, {"stock": "62mm"}),
        (ROLL | {"media-ready": []}, {}, {"stock": "62mm"}),
    ],
)
def test_the_ticket_follows_what_the_printer_says(facts, given, chosen):
    abilities = abilities_of(facts)
    values = with_defaults(given, abilities)
    assert chosen.items() <= values.items()
    assert document_format(Ticket(**values), abilities) == Ticket(**values).file_format.media_type


@pytest.mark.parametrize("key", ["sheet", "tile"])
def test_media_that_names_the_paper_is_not_taken_for_each_piece_s_size(key):
    """A printer's own ticket may name its paper as `media`."""
    assert "media" not in with_defaults({"media": "210x297mm", key: "A4"}, abilities_of(LASER))
    assert with_defaults({"media": "50x30mm", key: "A4"}, abilities_of(LASER))["media"] == "50x30mm"


def test_abilities_that_release_1_1_0_stored_still_serve():
    stored = {"document-format-supported": ["application/octet-stream", "image/urf"], "color-supported": [0]}
    stored |= {"pwg-raster-document-type-supported": [], "media-ready": ["iso_a4_210x297mm"]}
    values = with_defaults({}, stored)
    assert values == {"format": "urf", "dpi": "300x300", "inks": "K", "bits": 8, "media": "210x297mm"}
    assert document_format(Ticket(**values), stored) == "image/urf"


@pytest.mark.parametrize(
    ("facts", "keys", "message"),
    [
        (LASER, {"format": "zpl", "dpi": 203}, "not ZPL"),
        (ROLL, {"format": "tspl", "dpi": 203}, "socket://"),
        (INKJET, {"format": "pwg"}, "not PWG Raster"),
        (INKJET, {"format": "urf", "bits": 8, "dpi": 300}, "100x100 or 127x127"),
        (INKJET, {"format": "urf", "bits": 8, "dpi": 127, "sides": LONG}, "backs of sheets rotated"),
        (ROLL, {"format": "urf", "bits": 8, "dpi": 127, "sides": LONG}, "does not print two-sided"),
        (LASER, {"format": "pwg", "dpi": 127, "sheet": "A3"}, "297 x 420 mm is larger"),
    ],
)
def test_a_ticket_that_the_printer_cannot_take_is_refused(facts, keys, message):
    with pytest.raises(Refused, match=message):
        document_format(Ticket(**keys), abilities_of(facts))


@pytest.mark.parametrize(
    "facts",
    [{"printer-device-id": "MFG:Acme;CMD:ZPL;"}, {"document-format-supported": "application/octet-stream"}],
)
def test_zpl_passes_to_a_printer_that_may_speak_it(facts):
    assert document_format(Ticket(format="zpl", dpi=203), abilities_of(LASER | facts)) == "application/octet-stream"


@pytest.mark.parametrize(
    ("facts", "size", "blank", "box"),
    [
        (LASER, (202, 289), 0, (4, 4, 206, 293)),
        (LASER, (210, 297), 5, (5, 5, 205, 292)),
        (LASER, (297, 210), 5, (5, 5, 205, 292)),
        (LASER, (210, 297), 0, (4, 5.7, 206, 291.3)),
        (LASER, (420, 594), 105, (54.5, 56.2, 155.5, 240.8)),
        (INKJET, (204, 282), 0, (3, 3, 207, 285)),
    ],
    ids=["fits", "blank edge", "landscape", "inked edge", "larger than the paper", "uneven margins"],
)
def test_work_is_shrunk_only_if_it_would_not_print_whole(tmp_path, facts, size, blank, box):
    (page,), job = printed(facts, black(tmp_path, *size, blank=blank))
    assert page.inked.shape == A4 and ink_box(page) == box
    assert (job["sides"], job["media"]) == ("one-sided", "iso_a4_210x297mm")
    assert job["print-color-mode"] == ("color" if facts is INKJET else "monochrome")


def test_stickers_share_one_sheet(tmp_path):
    (page,), job = printed(LASER, black(tmp_path, 40, 40), copies=12, sheet="A5")
    assert page.inked.shape == (210 * DOTS, 148 * DOTS) and job["media"] == "iso_a5_148x210mm"
    assert page.inked.sum() == page.inked[20:-20, 20:-20].sum() == 12 * 40 * 40 * DOTS**2


@pytest.mark.parametrize(("tile", "box"), [("A4", (4, 4, 206, 293)), ("190x280mm", (10, 8.5, 200, 288.5))])
def test_tiles_keep_their_scale_and_each_is_a_page_of_the_paper(tmp_path, tile, box):
    pages, job = printed(LASER, black(tmp_path, 250, 300), tile=tile)
    assert [page.inked.shape for page in pages] == 4 * [A4] and job["media"] == "iso_a4_210x297mm"
    assert ink_box(pages[0]) == box and sum(page.inked.sum() for page in pages) == 250 * 300 * DOTS**2


def test_a_roll_s_layout_ends_where_the_paper_does(tmp_path):
    pages, _ = printed(LASER, black(tmp_path, 100, 100), roll="110mm", copies=3)
    assert [(page.inked.shape, page.inked.sum() / DOTS**2) for page in pages] == [(A4, 20000), (A4, 10000)]


def test_marks_lie_whole_within_the_printable_area(tmp_path):
    (page,), _ = printed(LASER, black(tmp_path, 186, 268), marks="crop,label")
    assert page.inked.shape == A4 and page.inked[20:-20, 20:-20].sum() == page.inked.sum()
    assert page.inked[60:1400, 60:990].all() and page.inked[60, 20:45].all() and page.inked[20:45, 60].all()


@pytest.mark.parametrize(
    ("size", "length", "box"), [((50, 30), 36, (6, 3, 56, 33)), ((147, 98), 94.2, (1.6, 3, 60.4, 91.2))]
)
def test_a_label_is_as_wide_as_the_roll_and_as_long_as_its_artwork(tmp_path, size, length, box):
    (page,), job = printed(ROLL, black(tmp_path, *size))
    assert page.inked.shape == (length * DOTS, 62 * DOTS) and ink_box(page) == box
    assert (job["x-dimension"], job["y-dimension"]) == (6200, length * 100) and "media" not in job


def test_a_custom_size_and_borderless_printing_are_asked_for(tmp_path):
    (page,), job = printed(LASER, black(tmp_path, 50, 40), media="120x170mm")
    assert page.inked.shape == (170 * DOTS, 120 * DOTS)
    assert (job["x-dimension"], job["y-dimension"]) == (12000, 17000) and "media-top-margin" not in job
    (page,), job = printed(INKJET, black(tmp_path, 210, 297), unprintable=0, inks="K")
    assert page.inked.all() and (job["x-dimension"], job["media-top-margin"]) == (21000, 0)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"stock": "A5", "tile": "A4"}, "stock"),
        ({"stock": "wide"}, "stock"),
        ({"media": "20x7mm", "unprintable": "4mm"}, "unprintable"),
        ({"unprintable": "1mm, 2mm, 3mm"}, "unprintable"),
    ],
)
def test_paper_that_cannot_hold_the_work_is_refused(keys, key):
    with pytest.raises(TicketError) as caught:
        Ticket(**keys)
    assert set(caught.value.fields) == {key}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """Its file is larger than a socket's buffers, so a printer that hangs up breaks the upload."""
    folder, ticket = tmp_path_factory.mktemp("job"), Ticket(format="pwg", dpi=127, bits=8)
    run(black(folder, 20, 20), folder, ticket)
    (folder / "a.pwg").write_bytes((folder / "a.pwg").read_bytes() + bytes(2**23))
    return PrintJob("id", "a", ticket, [folder / "a.pwg"])


def send(mock, job, login=""):
    observer = Observer()
    printer_at(mock.uri.replace("//", f"//{login}"), Allowlist()).send(job, observer)
    assert len(observer.receipts) == 1 and mock.documents == [job.files[0].read_bytes()]


@pytest.mark.parametrize(
    ("refused", "operations"),
    [(CREATE_JOB, [CREATE_JOB, PRINT_JOB]), (SEND_DOCUMENT, [CREATE_JOB, SEND_DOCUMENT, CANCEL_JOB, PRINT_JOB])],
)
def test_print_job_takes_the_place_of_an_operation_that_is_not_supported(job, refused, operations):
    with MockIppPrinter(LASER, {refused: 0x501}) as mock:
        send(mock, job)
    assert mock.operations == operations and mock.job["sides"] == "one-sided"


@pytest.mark.parametrize(("facts", "operation"), [(LASER, CREATE_JOB), (ONLY_PRINT_JOB, PRINT_JOB)])
@pytest.mark.parametrize("status", [0x400, 0x401, 0x402, 0x403, 0x404, 0x406, 0x40A, 0x500, 0x502, 0x503, 0x507])
def test_only_what_cups_waits_for_is_waited_for(job, facts, operation, status):
    with MockIppPrinter(facts, {operation: status}) as mock, pytest.raises((Busy, Refused)) as caught:
        send(mock, job)
    assert isinstance(caught.value, Busy) == (status in (0x404, 0x502, 0x507))
    assert mock.operations.count(operation) == 1 and not mock.documents


def test_an_error_holds_a_job_unless_the_printer_is_idle(job):
    facts = LASER | {"printer-state-reasons": "media-empty-error"}
    with MockIppPrinter(facts) as mock:
        send(mock, job)
    for state in (4, 5):
        with MockIppPrinter(facts | {"printer-state": state}) as mock, pytest.raises(Busy, match="media-empty-error"):
            send(mock, job)


@pytest.mark.parametrize("facts", [LASER, ONLY_PRINT_JOB], ids=["create", "print"])
@pytest.mark.parametrize("scheme", ["Basic", "MD5", "SHA-256"])
def test_a_login_is_given_in_the_way_that_the_printer_asks(job, facts, scheme):
    with MockIppPrinter(facts, login=(scheme, "ann", "p@ß:w")) as mock:
        with pytest.raises(Refused, match=r"without a login .* ipp://NAME:PASSWORD@HOST"):
            send(mock, job)
        with pytest.raises(Refused, match="check the name and the password") as caught:
            send(mock, job, "ann:sesame@")
        assert "sesame" not in str(caught.value) and not mock.operations
        send(mock, job, "ann:p%40%C3%9F%3Aw@")
    assert mock.operations == ([CREATE_JOB, SEND_DOCUMENT] if facts is LASER else [VALIDATE_JOB, PRINT_JOB])
    assert {header.split()[0] for header in mock.authorizations if header} == {
        scheme if scheme == "Basic" else "Digest"
    }


def test_a_login_of_another_kind_is_refused_and_not_sent(job):
    with MockIppPrinter(LASER, login=("Negotiate", "", "")) as mock, pytest.raises(Refused, match="Basic or Digest"):
        send(mock, job, "ann:sesame@")
    assert not any(mock.authorizations)


def test_to_a_query_a_printer_that_wants_a_login_is_not_ready():
    with MockIppPrinter(LASER, {11: 0x402}) as mock, pytest.raises(NotReady, match="without a login"):
        printer_at(mock.uri, Allowlist()).abilities()


@pytest.mark.slow
def test_the_password_is_in_no_message_log_or_process_list(tmp_path):
    with MockIppPrinter(LASER, login=("Basic", "ann", "sesame")) as mock:
        shown, started = [], []
        mock.at_request = lambda: shown.extend(Path(f"/proc/{each.pid}/cmdline").read_text() for each in started)
        uri = mock.uri.replace("//", "//ann:sesame@")
        command = [*RIP, "--verbose", "print", black(tmp_path, 20, 20), "--to", uri]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
            started.append(process)
            output = process.communicate()[0]
    assert process.returncode == 0 and "IPP CREATE_JOB" in output and "ann:***@" in output, output
    assert shown and not any("sesame" in text or "YW5uOnNlc2FtZQ" in text for text in (*shown, output))
