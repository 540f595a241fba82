"""The page in Chromium, against `rip serve` with a token."""

import io
import json
import re
import tomllib
import zipfile

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from rip_workers import Ticket, run
from tests.calibrate.press import Press, scan
from tests.support.artwork import checksums, write_endless_postscript, write_image, write_pdf
from tests.support.browser import chromium
from tests.support.cluster import Served

pytestmark = pytest.mark.slow

TOKEN = "sesame"
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("served"), "--workers", 2, RIP_API_TOKEN=TOKEN) as served:
        yield served


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def errors():
    """What the console showed. A test that provokes a refusal takes Chromium's line about it out."""
    found = []
    yield found
    assert not found


@pytest.fixture
def page(browser, served, errors):
    with browser.new_context(base_url=served.url, viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.set_default_timeout(90_000)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: served.url in request.url or errors.append(request.url))
        page.goto("/")
        log_in(page, TOKEN)
        expect(page.locator("#figure-slots")).to_contain_text("of 2")
        yield page


def log_in(page, token):
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def submit(page, *paths):
    page.locator("#files").set_input_files(paths)
    press(page, "Submit")
    return page.locator("#jobs tr", has_text=paths[0].name).first


def open_done_job(page, served, source, ticket):
    job_id = served.client.submit(source, ticket)["id"]
    page.goto(f"/jobs/{job_id}")
    expect(page.locator("#state")).to_have_text("done")
    return job_id


def drawn(page, canvas="#view"):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    expect(page.locator("#view")).to_have_attribute("aria-busy", "false")
    return np.asarray(Image.open(io.BytesIO(page.locator(canvas).screenshot())).convert("RGB"))[4:-12, 12:-12]


def downloaded(page, click):
    with page.expect_download() as download:
        click()
    return download.value.path()


def test_login(page):
    (cookie,) = page.context.cookies()
    assert (cookie["httpOnly"], cookie["sameSite"], TOKEN in cookie["value"]) == (True, "Strict", False)
    page.goto("/login")
    page.context.clear_cookies()
    page.goto("/calibration")
    log_in(page, "wrong")
    expect(page.get_by_text("That is not the token")).to_be_visible()
    log_in(page, TOKEN)
    expect(page.locator("#figure-slots")).to_contain_text("of 2")
    page.goto("/calibration", wait_until="networkidle")
    press(page, "Log out")
    expect(page.get_by_label("Access token")).to_be_visible()
    assert not page.context.cookies()


def test_from_upload_to_download_and_again_with_changes(page, tmp_path, pdf):
    page.get_by_label("dpi", exact=True).fill("200x100")
    page.get_by_label("Bits", exact=True).select_option("2")
    row = submit(page, pdf, write_pdf(tmp_path / "second.pdf"))
    expect(page.locator("#submit-message")).to_have_text("2 jobs are in the queue.")
    expect(row.locator("img")).to_be_visible()
    row.get_by_role("link").click()
    for name, ticket in (
        ("first", Ticket(dpi="200x100", bits=2)),
        ("again", Ticket(dpi="200x100", bits=2, format="bmp")),
    ):
        zipfile.ZipFile(downloaded(page, page.get_by_role("link", name="Download all").click)).extractall(
            tmp_path / name
        )
        run(pdf, tmp_path / f"{name}-expected", ticket)
        assert checksums(tmp_path / name) == checksums(tmp_path / f"{name}-expected")
        if name == "first":
            page.get_by_role("link", name="Run again with changes").click()
            page.get_by_label("Format").select_option("bmp")
            press(page, "Submit")


def test_an_error_stands_beside_its_field(page, pdf, errors):
    (section := page.locator("summary", has_text="Artwork")).click()
    page.get_by_label("Width", exact=True).fill("170")
    section.click()
    submit(page, pdf)
    expect(page.locator("#key-width-error")).to_contain_text("such as 170mm")
    expect(page.get_by_label("Width", exact=True)).to_be_focused()
    assert "422" in errors.pop()


def test_presets_are_picked_saved_and_downloaded(page, served):
    for preset in page.request.get("/api/v1/presets").json():
        page.get_by_label("Preset", exact=True).select_option(preset["name"])
        text = downloaded(page, lambda: press(page, "ticket.toml")).read_text()
        assert Ticket(**tomllib.loads(text)) == Ticket(**preset["ticket"])
    page.get_by_label("Preset", exact=True).select_option("")
    page.get_by_label("dpi", exact=True).fill("360")
    press(page, "Save as preset")
    page.get_by_label("Name", exact=True).fill("Press 2")
    page.keyboard.press("Enter")
    expect(page.locator("#submit-message")).to_contain_text("Saved")
    assert served.client.check_ticket({"preset": "Press 2"})["dpi"] == "360"


def test_a_refused_file_with_markup_in_its_name_stays_text(page, tmp_path):
    (source := tmp_path / "<img src=x onerror=alert(1)><b>&amp;'{{7*7}}.pdf").write_text("no artwork")
    row = submit(page, source)
    expect(row).to_contain_text("the file's type is unknown")
    assert not page.locator("b, img[src=x]").count()
    row.get_by_role("link", name=source.name).click()
    expect(page.locator("h1")).to_have_text(source.name)
    expect(page.locator("#history")).to_contain_text(source.name)
    expect(page.locator("#waiting")).to_contain_text("give a PDF")
    assert not page.locator("b, img[src=x]").count()


def test_steering_a_job_and_finding_it(page, served, tmp_path):
    row = submit(page, write_endless_postscript(tmp_path / "endless.ps"))
    expect(row.locator(".badge")).to_have_text("running")
    row.get_by_role("combobox").select_option("1")
    for action, state in (
        ("Hold", "held"),
        ("Release", "running"),
        ("Cancel", "cancelled"),
        ("Retry", "running"),
        ("Cancel", "cancelled"),
    ):
        press(row, action)
        expect(row.locator(".badge")).to_have_text(state)
    assert next(served.client.jobs(search="endless"))["priority"] == 1
    page.get_by_label("Search").fill("ENDLESS")
    expect(page.locator("#jobs tr")).to_have_count(1)
    page.get_by_label("Filter").select_option("done")
    expect(page.locator("#empty")).to_contain_text("No job matches")


def test_paging(page, served, tmp_path):
    for number in range(27):
        (source := tmp_path / f"paged-{number:02}").touch()
        served.client.submit(source)
    page.get_by_label("Search").fill("paged-")
    names = page.locator("#jobs .name a")
    with page.expect_response(re.compile("search=paged")):
        expect(names.first).to_have_text("paged-26")
    press(page, "Older")
    expect(names).to_have_text(["paged-01", "paged-00"])
    press(page, "Newer")
    expect(names).to_have_count(25)


def test_zoom_from_the_page_to_single_dots_at_the_true_aspect(page, served, tmp_path):
    (source := tmp_path / "tint.ps").write_text(
        "%!PS\n<< /PageSize [144 144] >> setpagedevice 0 0.5 0 0.1 setcmykcolor clippath fill showpage"
    )
    open_done_job(page, served, source, {"dpi": "1200x600", "inks": "CMYK", "simulate": True})
    whole = drawn(page)
    rows, columns = np.nonzero(whole[..., 0].astype(int) - whole[..., 1] > 30)
    assert np.ptp(rows) == pytest.approx(np.ptp(columns), abs=3), "a square page looks square"
    page.get_by_label("M", exact=True).uncheck()
    press(page, "Dots")
    dots = drawn(page)
    assert set(np.unique(dots)) == {0, 255} and (dots == 0).mean() == pytest.approx(0.1, abs=0.01)
    steps = [np.diff(np.flatnonzero(np.diff(dots[..., 0], axis=axis).any(axis=1 - axis))) for axis in (1, 0)]
    assert [np.median(step) for step in steps] == [8, 16]
    page.locator("#view").press("ArrowRight")
    assert np.array_equal(drawn(page)[:, :-60], dots[:, 60:])
    page.get_by_label("Compare with proof").check()
    red, green, _ = drawn(page, "#proof").mean(axis=(0, 1))
    assert red > green + 30


def test_the_relief_turns_and_its_filaments_switch_off(page, served, tmp_path):
    colours = np.zeros((20, 40, 3), np.uint8)
    colours[:, :20], colours[:, 20:] = (0, 255, 255), (255, 255, 0)
    open_done_job(page, served, write_image(tmp_path / "flag.png", colours), {"format": "3mf", "width": "20mm"})

    def cyan_and_yellow(picture):
        difference = picture[..., 2].astype(int) - picture[..., 0]
        return [np.nonzero(mask)[1] for mask in (difference > 100, difference < -100)]

    cyan, yellow = cyan_and_yellow(drawn(page))
    assert cyan.mean() < yellow.mean(), "it is not mirrored"
    for _ in range(11):
        page.locator("#view").press("ArrowLeft")
    cyan, yellow = cyan_and_yellow(drawn(page))
    assert cyan.mean() > yellow.mean(), "half a turn swaps the sides"
    page.get_by_label(re.compile("^ ?cyan", re.I)).uncheck()
    assert [bool(len(found)) for found in cyan_and_yellow(drawn(page))] == [False, True]


def test_a_calibration_from_target_to_job(page, served, tmp_path, pdf):
    page.get_by_role("link", name="Calibration").click()
    page.get_by_label("dpi", exact=True).fill("300")
    zipfile.ZipFile(downloaded(page, lambda: press(page, "Download targets"))).extractall(tmp_path)
    machine = Press()
    page.get_by_label("Scan", exact=True).set_input_files(
        scan(machine.target(tmp_path, "wedge"), machine.fine_dpi, tmp_path / "scan.png")
    )
    press(page, "Measure")
    expect(page.locator("#results")).to_contain_text("K: 50% prints as")
    expect(page.get_by_alt_text("Plot")).not_to_have_js_property("naturalWidth", 0)
    page.get_by_label("Name", exact=True).fill("press 1")
    press(page, "Save")
    expect(page.locator("#profiles")).to_contain_text("stored:press 1")
    coverages = []
    for ticket in ({"dpi": 300}, {"dpi": 300, "calibration": "stored:press 1"}):
        served.client.download(served.ended(served.client.submit(pdf, ticket)["id"])["id"], tmp_path)
        coverages.append(
            json.loads((tmp_path / "sheet_report.json").read_text())["pages"][0]["inks"][0]["coverage_percent"]
        )
    assert coverages[1] < coverages[0] - 5
