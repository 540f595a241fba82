"""What a printer says of itself is true."""

import io

import pytest
from PIL import Image

from rip_api.ipp import condition
from rip_workers.deliver.ipp.codec import Operation, PrinterState, Status
from rip_workers.ticket import presets
from tests.deliver.serving import work_until
from tests.ipp.test_jobs import SQUARE
from tests.support.ipp_printer import INKJET, ROLL, MockIppPrinter
from tests.support.waiting import wait_for


def margins(medium):
    return [medium[f"media-{edge}-margin"][0] for edge in ("left", "top", "right", "bottom")]


def test_a_label_printer_offers_its_label_and_if_it_crops_a_carrier_s_pages(idle, zebra, dialog):
    said = dialog.described()
    assert (
        said["media-supported"]
        == said["media-ready"]
        == ["na_index-4x6_4x6in", "iso_a4_210x297mm", "na_letter_8.5x11in"]
    )
    assert said["media-default"] == ["na_index-4x6_4x6in"] and said["color-supported"] == [0]
    assert said["pwg-raster-document-resolution-supported"] == [[203, 203]] and "RS203" in said["urf-supported"]
    idle.client.change_printer("p", {"media": "57x32mm", "margin": "1.5mm", "dpi": 300}, clear=["crop"])
    changed = dialog.described()
    assert (
        changed["media-supported"] == ["custom_57x32mm_57x32mm"]
        and margins(changed["media-col-default"][0]) == [150] * 4
    )
    assert changed["printer-resolution-default"] == [[300, 300]] and changed["printer-uuid"] == said["printer-uuid"]
    icon = idle.http.get(said["printer-icons"][0])
    assert Image.open(io.BytesIO(icon.content)).size == (48, 48)


@pytest.mark.parametrize("more", [{}, {"roll": "330mm"}, {"sheet": "A3"}], ids=str)
def test_every_choice_of_every_preset_is_honoured(idle, dialog, more):
    for name in presets.descriptions():
        if more and name not in ("dtf", "epson-dtf"):
            continue
        idle.client.save_printer("p", "", {"preset": name, **more})
        said = dialog.described()
        assert said["printer-is-accepting-jobs"] == [1], name
        choices = [
            {"media": medium}
            for medium in said["media-supported"]
            if not medium.startswith(("custom_min", "custom_max"))
        ]
        choices += [{key: value} for key in ("sides", "print-color-mode") for value in said[f"{key}-supported"]]
        for choice in choices:
            assert dialog.ask(Operation.VALIDATE_JOB, job=choice).status == Status.OK, (name, choice)
        widths = [size["x-dimension"][0] for size in said["media-size-supported"]]
        assert not more or max(max(width) if isinstance(width, list) else width for width in widths) <= 33000


def test_an_ipp_printer_behind_it_gives_its_paper_and_its_present_state(idle, dialog, monkeypatch):
    monkeypatch.setattr(condition, "_FRESH_SECONDS", 0)
    monkeypatch.setattr(condition, "_PATIENCE_SECONDS", 60)
    with MockIppPrinter(dict(INKJET)) as real:
        idle.client.save_printer("p", real.uri)
        said = dialog.described()
        assert said["media-supported"][:2] == ["iso_a4_210x297mm", "iso_a5_148x210mm"] and len(said["media-ready"]) == 1
        assert margins(said["media-col-default"][0]) == [300, 300, 300, 1200] and said["color-supported"] == [1]
        assert len(said["sides-supported"]) == 3 and said["printer-state-reasons"] == ["none"]
        real.facts |= {"printer-state": 5, "printer-state-reasons": ["media-jam-error", "toner-low-report"]}
        said = dialog.described()
        assert (said["printer-state"], said["printer-state-reasons"]) == ([5], ["media-jam-error", "toner-low-report"])
        real.facts = ROLL
        said = dialog.described()
        assert said["media-col-default"][0]["media-size"][0]["x-dimension"] == [6200] and said["printer-state"] == [3]
    assert "offline-report" in dialog.described()["printer-state-reasons"]


def test_a_printer_that_is_off_paused_or_set_up_wrongly_says_so(api, zebra, dialog):
    def state():
        said = dialog.described()
        return *said["printer-state"], *said["printer-state-reasons"][:1], *said["queued-job-count"]

    assert state() == (PrinterState.IDLE, "none", 0)
    zebra.off()
    number = dialog.print(SQUARE).number
    api.work()
    wait_for(lambda: state() == (PrinterState.STOPPED, "offline-report", 1), "the printer to be missed")
    assert "cannot be reached" in dialog.job(number)["job-state-message"]
    zebra.on()
    work_until(api, str(number), state="sent")
    api.client.pause_printer("p")
    assert state() == (PrinterState.STOPPED, "paused", 0)
    assert dialog.ask(Operation.IDENTIFY_PRINTER).status == Status.OK and api.client.printers()[0]["identified"]
    api.client.change_printer("p", {"media": "8x6in"})
    refusal = dialog.print(SQUARE)
    assert refusal.status == Status.NOT_ACCEPTING_JOBS and "the head prints" in refusal.message
    assert dialog.described()["printer-is-accepting-jobs"] == [0]
