"""From an empty server to a running shop, by the page alone."""

import json
import zipfile

import pytest
import tifffile
from playwright.sync_api import expect

from rip_workers import Ticket, run
from tests.http.test_previews import badge
from tests.support.artwork import checksums, write_pdf
from tests.support.printers import SocketPrinter
from tests.support.waiting import wait_for
from tests.web.using import downloaded, field, press, submit

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def no_printers(served):
    yield
    for printer in served.client.printers():
        served.client.delete_printer(printer["name"])


@pytest.fixture
def profile(tmp_path, pdf):
    """Ghostscript's own, as a composite carries it."""
    run(pdf, tmp_path / "composite", Ticket(dpi=10, inks="CMYK", composite=True))
    with tifffile.TiffFile(next((tmp_path / "composite").glob("*.tif"))) as file:
        (path := tmp_path / "My film (gloss).icc").write_bytes(file.pages[0].tags["InterColorProfile"].value)
    return path


def add_printer(page, kind, name):
    page.get_by_role("link", name="Add a printer").click()
    page.get_by_role("link", name=kind).click()
    field(page, "Name").fill(name)


def is_folded(page):
    return not page.locator("#more").evaluate("more => more.open")


def test_to_a_label_at_a_socket_printer(page, tmp_path, pdf, errors):
    add_printer(page, "Label or receipt printer", "Front desk")
    field(page, "Label or paper size").fill("4x6in")
    field(page, "Address").fill("127.0.0.1:no port")
    press(page, "Save")
    expect(page.locator("#address-error")).not_to_be_empty()
    assert "422" in errors.pop()
    with SocketPrinter() as zebra:
        field(page, "Address").fill(f"127.0.0.1:{zebra.port}")
        assert is_folded(page)
        press(page, "Save")
        press(page, "Print a test page")
        expect(page.locator("#trial-message")).to_contain_text("was sent to Front desk")
        page.get_by_role("link", name="Send it a job").click()
        field(page, "Copies").fill("3")
        page.locator("#files").set_input_files(pdf)
        expect(page.locator("#sketch-facts")).to_contain_text("101.6 × 152.4 mm")
        press(page, "Submit")
        expect(page.locator("#jobs tr", has_text=pdf.name).first.locator(".state")).to_have_text("sentFront desk")
    run(pdf, tmp_path / "expected", Ticket(preset="zebra-203", media="4x6in", copies=3))
    assert zebra.received[1:] == [next((tmp_path / "expected").glob("*.zpl")).read_bytes()] and is_folded(page)


def test_to_a_transfer_sheet_with_an_uploaded_profile(page, served, tmp_path, profile, errors):
    add_printer(page, "Transfer or UV printer", "DTF")
    field(page, "Roll width").fill("300mm")
    field(page, "Resolution (dpi)").fill("150")
    field(page, "Upload: Calibration").set_input_files(profile)
    press(page, "Save")
    expect(page.locator("#key-calibration-error")).to_contain_text("belongs under “Colour profile (ICC)”")
    field(page, "Calibration").select_option("")
    field(page, "Upload: Colour profile (ICC)").set_input_files(profile)
    assert is_folded(page)
    press(page, "Save")
    assert len(zipfile.ZipFile(downloaded(page, lambda: press(page, "Download a test page"))).namelist()) >= 6
    page.get_by_role("link", name="Send it a job").click()
    expect(field(page, "Colour profile (ICC)")).to_have_value("stored:My film gloss")
    expect(page.locator("#key-calibration option")).to_have_count(1)
    page.locator("#files").set_input_files(
        files := [badge(tmp_path / name, dpi=(300, 300)) for name in ("a.png", "b.png")]
    )
    field(page, "Pack the files together").check()
    field(page, "Copies of a.png").fill("4")
    field(page, "Width of b.png").fill("12cm")
    field(page, "Cut line").fill("outline")
    expect(page.locator("#sketch[aria-busy=false] #medium svg path")).to_have_count(5)
    expect(field(page, "Show the white ink")).to_be_visible()
    assert is_folded(page)
    press(page, "Submit")
    page.locator("#jobs tr", has_text="a.png").first.get_by_role("link").click()
    zipfile.ZipFile(downloaded(page, page.get_by_role("link", name="Download all").click)).extractall(tmp_path / "made")
    keys = {
        "preset": "dtf",
        "roll": "300mm",
        "dpi": 150,
        "gang": True,
        "cut": "outline",
        "output_profile": str(profile),
    }
    run(files, tmp_path / "expected", Ticket(**keys, pieces="a.png=4; b.png=12cm"))
    assert checksums(tmp_path / "made") == checksums(tmp_path / "expected")
    assert json.loads(next((tmp_path / "made").glob("*.json")).read_text())["colour"]["profile_from"] == "ticket"


def test_presets_printers_and_files_are_saved_changed_and_deleted(page, served, profile):
    served.client.save_printer("UV", "", {"preset": "uv-white", "choke": "0.3mm"})
    page.goto("/?printer=UV")
    field(page, "Upload: Colour profile (ICC)").set_input_files(profile.rename(profile.with_name("wood.icc")))
    press(page, "Save as preset")
    field(page, "Name").fill("On wood")
    page.keyboard.press("Enter")
    expect(page.locator("#submit-message")).to_contain_text("Saved")
    for name, label, text in (("UV", "Roll width", "1m"), ("On wood", "Resolution (dpi)", "360")):
        page.goto("/printers")
        page.locator("tr", has=page.locator("th", has_text=name)).first.get_by_role("link", name="Change").click()
        field(page, label).fill(text)
        press(page, "Save")
        expect(page.locator("#setup")).to_be_hidden()
    ticket = served.client.check_ticket({"printer": "UV", "preset": "On wood"})
    assert ticket == Ticket(preset="uv-white", choke="0.3mm", roll="1m", dpi=360).as_json() | {
        "printer": "UV",
        "output_profile": "stored:wood",
    }
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.accept()))
    for part, name in (("#files", "wood.icc"), ("#presets", "On wood"), ("#printers", "UV")):
        press(row := page.locator(f"{part} tr", has_text=name), "Delete")
        expect(row).to_have_count(0)
    assert "Jobs for preset On wood will then be refused" in asked[0]


def test_questions_are_answered_in_the_queue(page, served, tmp_path):
    with SocketPrinter() as zebra:
        served.client.save_printer("Zebra", zebra.uri, {"preset": "zebra-203", "media": "4x6in"}, hold="doubt")
        page.goto("/?printer=Zebra")
        field(page, "Crop").select_option("label")
        row = submit(page, write_pdf(tmp_path / "no label.pdf", [(612, 792)]))
        expect(row).to_contain_text("is in doubt")
        press(page.locator("#troubles"), "Show them")
        expect(page.locator("#jobs .badge")).to_have_text(["needs approval"])
        zebra.at = lambda point: point == "begun"
        press(row, "Approve")
        expect(row).to_contain_text("Did it print?")
        zebra.at = lambda point: False
        press(row, "Print it again")
        wait_for(lambda: len(zebra.received) == 2 and zebra.received[1].rstrip().endswith(b"^XZ"), "the label")
        expect(page.locator("#troubles")).to_be_hidden()


def test_300_jobs_are_cancelled_in_three_clicks(page, served, pdf):
    press(page, "Pause everything")
    expect(page.locator("#troubles")).to_contain_text("The queue is paused")
    for _ in range(300):
        served.client.submit(pdf)
    page.reload()
    expect(page.locator("#figure-waiting")).to_have_text("300")
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.accept()))
    field(page, "Select all jobs that match").click()
    press(page.locator("#many"), "Cancel")
    expect(page.locator("#queue-message")).to_have_text("300 jobs cancelled.")
    press(page, "Resume everything")
    expect(page.locator("#troubles")).to_be_hidden()
    assert len(asked) == 1 and len(list(served.client.jobs(states=["cancelled"]))) == 300
