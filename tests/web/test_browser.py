"""The page in Chromium, against `rip serve` with a token."""

import json
import re
import tomllib
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from rip_workers import Ticket, run
from tests.calibrate.press import Press, scan
from tests.http.test_previews import SPOTTED
from tests.support.artwork import checksums, write_endless_postscript, write_image, write_pdf
from tests.web.using import (
    TOKEN,
    downloaded,
    drawn,
    field,
    find_setting,
    log_in,
    open_done_job,
    press,
    submit,
    without_previews,
)

pytestmark = pytest.mark.slow


def test_login(page):
    (cookie,) = page.context.cookies()
    assert (cookie["httpOnly"], cookie["sameSite"], TOKEN in cookie["value"]) == (True, "Lax", False)
    page.goto("/login")
    page.context.clear_cookies()
    page.goto("/calibration")
    log_in(page, "wrong")
    expect(page.get_by_text("That is not the token")).to_be_visible()
    log_in(page, TOKEN)
    expect(page.locator("h1")).to_contain_text("Print the targets")
    page.wait_for_load_state("networkidle")
    press(page, "Log out")
    expect(page.get_by_label("Access token")).to_be_visible()
    assert not page.context.cookies()


def test_from_upload_to_download_and_again_with_changes(page, tmp_path, pdf):
    field(page, "Resolution (dpi)").fill("200x100")
    find_setting(page, "bits")
    field(page, "Drop sizes").select_option("2")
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
            field(page, "File format").select_option("bmp")
            press(page, "Submit")


def test_an_error_stands_beside_its_field_and_names_no_flag(page, tmp_path, pdf, errors):
    without_previews(page)
    find_setting(page, "margin")
    field(page, "Margin").fill("170")
    page.get_by_text("All settings").click()
    submit(page, pdf)
    expect(page.locator("#key-margin-error")).to_contain_text("such as 170mm")
    expect(field(page, "Margin")).to_be_focused()
    press(page, "Undo Margin")
    row = submit(page, write_pdf(tmp_path / "locked.pdf", password="secret"))
    expect(row).to_contain_text("“Password”")
    assert "--" not in row.inner_text() and all("422" in error for error in errors)
    errors.clear()


def test_a_preset_keeps_what_was_typed_and_is_saved_and_downloaded(page, served):
    field(page, "Width").fill("40mm")
    for preset in page.request.get("/api/v1/presets").json():
        field(page, "Preset").select_option(preset["name"])
        text = downloaded(page, lambda: press(page, "ticket.toml")).read_text()
        assert Ticket(**tomllib.loads(text)) == Ticket(**preset["ticket"] | {"width": "40mm"})
    field(page, "Preset").select_option("receipt-80")
    expect(page.locator("#key-format")).to_have_value("escpos")
    field(page, "Width").fill("")
    text = downloaded(page, lambda: press(page, "ticket.toml")).read_text()
    assert Ticket(**tomllib.loads(text)) == Ticket(preset="receipt-80", width=None)
    field(page, "Preset").select_option("")
    field(page, "Resolution (dpi)").fill("360")
    press(page, "Save as preset")
    field(page, "Name").fill("Press 2")
    page.keyboard.press("Enter")
    expect(page.locator("#submit-message")).to_contain_text("Saved")
    assert served.client.check_ticket({"preset": "Press 2"})["dpi"] == "360"


def test_a_colour_picture_gets_a_hint_and_the_choice_is_remembered(page, tmp_path):
    (source := tmp_path / "gold.ps").write_text(SPOTTED)
    field(page, "Copies").fill("1")
    field(page, "Resolution (dpi)").fill("50")
    page.locator("#files").set_input_files(source)
    press(page, "Print in colour")
    field(page, "Gold").check()
    expect(page.locator("#sketch-facts")).to_contain_text("C, M, Y, K, Gold")
    expect(page.locator("#grey-hint")).to_be_hidden()
    press(page, "Submit")
    expect(page.locator("#jobs tr", has_text="gold.ps")).to_contain_text(re.compile(r"web page\s+.* × .* mmCMYK, Gold"))
    page.reload()
    expect(field(page, "Gold")).to_be_checked()
    expect(field(page, "Resolution (dpi)")).to_have_value("50")


def test_a_refused_file_with_markup_in_its_name_stays_text(page, tmp_path):
    (source := tmp_path / "<img src=x onerror=alert(1)><b>&amp;'{{7*7}}.pdf").write_text("no artwork")
    without_previews(page)
    row = submit(page, source)
    expect(row).to_contain_text("the file's type is unknown")
    assert not page.locator("b, img[src=x]").count()
    row.get_by_role("link", name=source.name).click()
    expect(page.locator("h1")).to_have_text(source.name)
    expect(page.locator("#history")).to_contain_text(source.name)
    expect(page.locator("#waiting")).to_contain_text("give a PDF")
    assert not page.locator("b, img[src=x]").count()


def test_a_request_that_is_called_off_while_its_refusal_is_read_gives_no_answer(page, errors):
    assert not page.evaluate("""async () => {
        const { request } = await import("/static/common.js");
        const [asking, json] = [new AbortController(), Response.prototype.json];
        let isAnswered = false;
        await new Promise((done) => {
            Response.prototype.json = async function () {
                const answer = await json.call(this);
                if (answer.detail) asking.abort(), setTimeout(done);
                return answer;
            };
            request("GET", "jobs/none", { signal: asking.signal }).then(() => (isAnswered = true));
        });
        return isAnswered;
    }""")
    errors[:] = [error for error in errors if "404" not in error]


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
    assert len(np.unique(dots[..., 0])) == 2 and (dots < 64).mean() == pytest.approx(0.1, abs=0.01)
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


def test_a_swap_relief_is_drawn_and_lists_its_changes(page, served, tmp_path):
    greys = np.repeat(np.uint8([[0] * 10 + [255] * 10]), 20, axis=0)
    ticket = {"preset": "photo-swaps", "width": "20mm", "base_filament": "Black"}
    open_done_job(page, served, write_image(tmp_path / "halves.png", greys), ticket)
    expect(page.locator("#swaps tbody td")).to_have_text(["Start", "Black", "0.64 mm", "White"])
    assert (drawn(page).max(axis=2) < 40).sum() > 10_000
    field(page, "Black").uncheck()
    assert not (drawn(page).max(axis=2) < 40).any()


def test_the_relief_shows_the_colours_of_its_stacks(page, served, tmp_path):
    colours = np.zeros((20, 20, 3), np.uint8)
    colours[:10], colours[10:] = (128, 255, 128), (255, 128, 128)
    open_done_job(page, served, write_image(tmp_path / "mixed.png", colours), {"format": "3mf", "width": "20mm"})

    def rows_of_green_and_red():
        picture = drawn(page).astype(int)
        return [np.nonzero((abs(picture - colour) < 8).all(axis=2))[0] for colour in colours[::10, 0]]

    green, red = rows_of_green_and_red()
    assert len(green) > 10_000 and green.mean() < red.mean()
    field(page, "Expected colours").uncheck()
    assert not any(map(len, rows_of_green_and_red()))


def test_a_calibration_from_target_to_job(page, served, tmp_path, pdf):
    served.client.save_printer("Film", "", {"dpi": 300})
    page.get_by_role("link", name="Calibration").click()
    field(page, "Printer").select_option("Film")
    zipfile.ZipFile(downloaded(page, lambda: press(page, "Download targets"))).extractall(tmp_path)
    machine = Press()
    page.get_by_label("Scan", exact=True).set_input_files(
        scan(machine.target(tmp_path, "wedge"), machine.fine_dpi, tmp_path / "scan.png")
    )
    field(page, "Make the tones even").select_option("area")
    press(page, "Measure")
    expect(page.locator("#results")).to_contain_text("K: 50% prints as")
    expect(page.get_by_alt_text("Plot")).not_to_have_js_property("naturalWidth", 0)
    page.get_by_label("Name", exact=True).fill("press 1")
    press(page, "Save")
    expect(page.locator("#save-message")).to_contain_text("New jobs for Film use it")
    assert "area" in page.request.get("/api/v1/profiles/press 1").text()
    coverages = []
    for ticket in ({"dpi": 300}, {"printer": "Film"}):
        served.client.download(served.ended(served.client.submit(pdf, ticket)["id"])["id"], tmp_path)
        coverages.append(
            json.loads((tmp_path / "sheet_report.json").read_text())["pages"][0]["inks"][0]["coverage_percent"]
        )
    served.client.delete_printer("Film")
    assert coverages[1] < coverages[0] - 5
