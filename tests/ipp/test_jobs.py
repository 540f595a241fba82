"""Jobs from a print dialog: their documents, their choices, and their life."""

import gzip
import io
import socket
import subprocess
import zlib
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import update

from rip_workers.deliver.ipp.codec import JobState, Operation, Status, Tag, tagged
from rip_workers.queue import cleanup
from rip_workers.queue.printing import expected
from rip_workers.store import tables
from tests.deliver.serving import work_until
from tests.labels import artwork as labels
from tests.support.ipp_client import Dialog, http_head, request_bytes
from tests.support.languages import read_zpl
from tests.support.waiting import wait_for

SQUARE = labels.pdf("0 0 20 20 re f", size=(72, 72))


def as_format(pdf, media_type):
    if media_type == "application/pdf":
        return pdf
    if media_type in ("image/jpeg", "image/png"):
        labels.picture(pdf, 300).save(file := io.BytesIO(), media_type[6:], dpi=(300, 300), quality=95)
        return file.getvalue()
    device = {"image/pwg-raster": "pwgraster", "image/urf": "appleraster"}[media_type]
    command = ["gs", "-q", f"-sDEVICE={device}", "-r203", "-dcupsColorSpace=18", "-dcupsBitsPerColor=8", "-o-", "-"]
    return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout


def pieces(data, size=1000):
    return (data[at : at + size] for at in range(0, len(data), size))


def deflated(data):
    return zlib.compress(data, wbits=-15)


@pytest.mark.parametrize(
    ("media_type", "compression"),
    [
        ("application/pdf", "none"),
        ("image/jpeg", "none"),
        ("image/png", "none"),
        ("image/pwg-raster", "gzip"),
        ("image/urf", "deflate"),
    ],
)
def test_a_carrier_s_page_in_each_format_gives_a_label_that_scans(
    api, zebra, dialog, carriers_page, media_type, compression
):
    document = {"none": bytes, "gzip": gzip.compress, "deflate": deflated}[compression](
        as_format(carriers_page, media_type)
    )
    asked = {"document_format": media_type, "compression": compression, "job_name": "Parcel <b>1/2</b> für Zoë"}
    number = dialog.print(pieces(document), {"media": "na_letter_8.5x11in"}, **asked).number
    work_until(api, str(number), state="sent")
    (label,) = read_zpl(bytes(*zebra.received))
    assert len(label) == 1218 and set(labels.read(label < 128)) == labels.BOTH
    job = api.client.job(str(number))
    assert (job["name"], job["source"]) == (asked["job_name"], "ann at 127.0.0.1, by IPP")
    assert dialog.job(number)["job-state"] == JobState.COMPLETED and dialog.job(number)["job-name"] == asked["job_name"]


def ticket_of(api, answer):
    return api.client.job(str(answer.number))["ticket"]


def test_a_dialog_s_choices_become_keys(idle, dialog):
    idle.client.save_printer("p", "", {"format": "pwg", "inks": "CMYK", "bits": 8, "dpi": 50, "rotate": 180})
    choices = {"copies": 3, "page-ranges": tagged(Tag.RANGE, (1, 1), (3, 2**31 - 1)), "media": "iso_a5_148x210mm"}
    choices |= {"orientation-requested": tagged(Tag.ENUM, 4), "print-color-mode": "monochrome"}
    answer = dialog.print(SQUARE, choices, ipp_attribute_fidelity=True)
    wanted = {"copies": 3, "pages": "1,3-", "media": "148x210mm", "rotate": 90, "inks": "K"}
    assert answer.status == Status.OK and wanted.items() <= ticket_of(idle, answer).items()
    custom = {"media-col": {"media-size": {"x-dimension": 7050, "y-dimension": 9000}}, "sides": "two-sided-long-edge"}
    assert {"media": "70.5x90mm", "sides": "two-sided-long-edge"}.items() <= ticket_of(
        idle, dialog.print(SQUARE, custom)
    ).items()
    assert (
        ticket_of(idle, dialog.print(as_format(SQUARE, "image/urf"), choices))["rotate"] == 180
    )  # its sender turned it
    clash = dialog.print(SQUARE, {"copies": 2, "sides": "two-sided-long-edge", "number-up": 1})
    assert clash.status == Status.CONFLICTING_ATTRIBUTES and set(clash.unsupported) == {"copies", "sides"}


def test_landscape_is_a_quarter_turn_anticlockwise(api, zebra, dialog):
    api.client.change_printer("p", {"media": "1x1in"}, clear=["crop"])
    work_until(api, str(dialog.print(SQUARE, {"orientation-requested": tagged(Tag.ENUM, 4)}).number), state="sent")
    rows, columns = np.nonzero(read_zpl(bytes(*zebra.received))[0][:, :203] == 0)
    assert rows.min() > 140 and columns.min() > 140  # from the bottom left corner to the bottom right


@pytest.mark.parametrize(
    "asked",
    [
        {"media": "iso_a3_297x420mm"},
        {"media-col": {"media-size": {"x-dimension": 5000, "y-dimension": 2500}}},
        {"sides": "two-sided-long-edge"},
        {"copies": 0},
        {"copies": "two"},
        {"page-ranges": tagged(Tag.RANGE, (3, 4), (1, 2))},
        {"print-color-mode": "color"},
        {"staple-it": True},
    ],
    ids=str,
)
def test_what_cannot_be_honoured_is_named_and_ignored_or_with_fidelity_refused(idle, zebra, dialog, asked):
    strict = dialog.print(SQUARE, asked, ipp_attribute_fidelity=True)
    assert (strict.status, list(strict.unsupported), strict.jobs) == (Status.ATTRIBUTES_NOT_SUPPORTED, list(asked), [])
    assert not list(idle.client.jobs())
    lenient = dialog.print(SQUARE, asked)
    assert (lenient.status, list(lenient.unsupported)) == (Status.OK_WITH_CHANGES, list(asked))
    assert ticket_of(idle, lenient) == idle.client.check_ticket({"printer": "p"})
    assert [event["message"] for event in idle.client.events("1") if event["kind"] == "not honoured"] == list(asked)


def test_a_bad_document_makes_no_job(idle, zebra, dialog):
    idle.services.limits = replace(idle.services.limits, max_upload=100_000)
    large = SQUARE + bytes(200_000)
    cases = [
        (Status.BAD_REQUEST, b"", {}),
        (Status.FORMAT_NOT_SUPPORTED, b"Dear printer," * 1000, {}),
        (Status.FORMAT_NOT_SUPPORTED, SQUARE, {"document_format": "text/plain"}),
        (Status.FORMAT_ERROR, b"Dear printer", {"document_format": "application/pdf"}),
        (Status.COMPRESSION_NOT_SUPPORTED, SQUARE, {"compression": "compress"}),
        (Status.COMPRESSION_ERROR, SQUARE, {"compression": "gzip"}),
        (Status.COMPRESSION_ERROR, gzip.compress(SQUARE)[:-9], {"compression": "gzip"}),
        (Status.TOO_LARGE, large, {}),
        (Status.TOO_LARGE, pieces(large), {}),
        (Status.TOO_LARGE, gzip.compress(large), {"compression": "gzip"}),
    ]
    assert [dialog.print(document, **asked).status for _, document, asked in cases] == [case[0] for case in cases]
    assert not list(idle.client.jobs()) and not idle.objects("inputs/")
    assert Dialog(idle.http, "other").print(SQUARE).status == Status.NOT_FOUND


@pytest.mark.parametrize("framing", ["Content-Length: 900000", "Transfer-Encoding: chunked"])
def test_an_upload_that_breaks_off_makes_no_job(idle, zebra, framing):
    body = request_bytes(Operation.PRINT_JOB) + SQUARE + bytes(200_000)
    stored = idle.services.settings.data_dir

    def is_storing():
        return any("inputs" in str(path) and path.is_file() for path in stored.rglob("*"))

    with socket.create_connection(("127.0.0.1", int(idle.url.rpartition(":")[2]))) as connection:
        connection.sendall(http_head(framing) + (b"%x\r\n%b\r\n" % (len(body), body) if "chunked" in framing else body))
        wait_for(is_storing, "the upload to begin")
    wait_for(lambda: not is_storing(), "the upload to be dropped")
    assert not list(idle.client.jobs())


def send(dialog, number, document=SQUARE, last=True):
    return dialog.ask(Operation.SEND_DOCUMENT, document, job_id=number, last_document=last)


@pytest.mark.parametrize("idle", ["postgresql"], indirect=True)
def test_a_created_job_holds_nothing_up_and_prints_once_its_document_has_come(api, zebra, dialog):
    number = dialog.ask(Operation.CREATE_JOB, job={"copies": 2}, job_name="Later").number
    other = dialog.print(SQUARE).number
    work_until(api, str(other), state="sent")
    assert dialog.numbers() == [number] and dialog.job(number)["job-state-reasons"] == "job-incoming"
    api.client.rename("printer", "p", "Büro 2")
    dialog = Dialog(api.http, "Büro 2")
    assert send(dialog, number, b"no artwork").status == Status.FORMAT_NOT_SUPPORTED
    assert send(dialog, number, last=False).number == number
    assert send(dialog, number).status == Status.ONLY_ONE_DOCUMENT
    assert send(dialog, number, b"").status == dialog.ask(Operation.CLOSE_JOB, job_id=number).status == Status.OK
    work_until(api, str(number), state="sent")
    assert [len(read_zpl(bytes(data))) for data in zebra.received] == [1, 2]
    assert [job["name"] for job in api.client.jobs()] == ["Untitled", "Later"]
    assert dialog.ask(Operation.GET_JOB_ATTRIBUTES, job_uri=dialog.job(number)["job-uri"]).number == number


def test_a_job_that_is_never_sent_expires(idle, zebra, dialog, monkeypatch):
    monkeypatch.setattr(expected, "MOST_FROM_ONE_ADDRESS", 2)
    late, cancelled = (dialog.ask(Operation.CREATE_JOB).number for _ in range(2))
    assert dialog.ask(Operation.CREATE_JOB).status == Status.BUSY
    assert dialog.ask(Operation.CANCEL_JOB, job_id=cancelled).status == Status.OK
    idle.execute(update(tables.expected_jobs).values(due=tables.expected_jobs.c.due - expected.WAIT_SECONDS))
    assert [dialog.job(number)["job-state"] for number in (late, cancelled)] == [JobState.ABORTED, JobState.CANCELLED]
    assert {send(dialog, number).status for number in (late, cancelled)} == {Status.NOT_POSSIBLE}
    assert dialog.numbers() == [] and dialog.print(SQUARE).number == cancelled + 1
    idle.execute(update(tables.expected_jobs).values(due=0))
    cleanup.run_maintenance(idle.services)
    assert dialog.numbers(which_jobs="all") == [cancelled + 1]


def test_a_job_that_is_cancelled_while_its_document_arrives_is_not_made(idle, zebra, dialog):
    number = dialog.ask(Operation.CREATE_JOB).number

    def document():
        yield SQUARE + bytes(100_000)
        wait_for(lambda: any(idle.services.settings.data_dir.rglob("inputs/*")), "the upload to begin")
        assert dialog.ask(Operation.CANCEL_JOB, job_id=number).status == Status.OK
        yield b"\n"

    assert send(dialog, number, document()).status == Status.JOB_CANCELLED
    assert not list(idle.client.jobs()) and not idle.objects("inputs/")


def test_jobs_are_listed_and_cancelled_wherever_they_stand(idle, zebra, dialog):
    bob = Dialog(idle.http, user="bob")
    made, failed = dialog.print(SQUARE).number, dialog.print(b"%PDF-1.4 and no more").number
    idle.work()
    queued, others = dialog.print(SQUARE).number, bob.print(SQUARE).number
    idle.client.set_priority(str(others), 0)
    assert dialog.numbers() == [others, made, queued] and dialog.numbers(my_jobs=True, limit=1) == [made]
    assert dialog.numbers(which_jobs="completed") == [failed] and dialog.numbers(job_ids=[failed, made]) == [
        made,
        failed,
    ]
    assert dialog.job(failed)["job-state-message"] == idle.client.job(str(failed))["error"]
    assert dialog.ask(Operation.CANCEL_MY_JOBS, job_ids=[queued, others]).status == Status.NOT_POSSIBLE
    assert dialog.ask(Operation.CANCEL_MY_JOBS).status == Status.OK
    assert [dialog.job(number)["job-state"] for number in (made, failed, queued, others)] == [7, 8, 7, 3]
    assert idle.client.job(str(made))["delivery"]["state"] == "failed"
    assert dialog.ask(Operation.CANCEL_JOB, job_id=made).status == Status.NOT_POSSIBLE
