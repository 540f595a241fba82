"""The queue, a job's page, and what every page must do: speak plainly, fit a phone, and log out."""

import re
import unicodedata

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.cli.test_run import rip
from tests.http.test_previews import badge
from tests.labels import artwork as labels
from tests.support.artwork import write_image, write_pdf
from tests.support.waiting import wait_for
from tests.web.using import TOKEN, api, drawn, field, job_row, newest, open_done_job, open_form, press, setting

pytestmark = pytest.mark.slow
JARGON = r"\brip [a-z]|RIP_|/api/|Ghostscript|PDFium|\{\"|\[object|--[a-z]"


def test_jobs_that_wait_for_a_printer_are_counted_held_and_moved_ahead(page, served, shop, zebra, pdf):
    shop.pause_printer("Zebra")
    held, _, rush = (
        served.ended(shop.submit(pdf, {"printer": "Zebra", "pages": "1", "copies": copies})["id"])
        for copies in (2, 3, 4)
    )
    expect(page.locator("#figure-waiting")).to_have_text("3")
    expect(page.locator("#figure-ended")).to_have_text("0")
    press(job_row(page, held), "Hold")
    with page.expect_response(lambda answer: answer.request.method == "PATCH"):
        job_row(page, rush).get_by_role("combobox").select_option("0")
    for name, count in (("Done", 0), ("Unfinished", 3), ("Queued", 0), ("To print", 3), ("Held", 1)):
        field(page, "Filter by state").select_option(label=name)
        expect(page.locator("#jobs tr")).to_have_count(count)
    shop.resume_printer("Zebra")
    expect(page.locator("#figure-ended")).to_have_text("2")
    assert shop.job(held["id"])["delivery"]["state"] == "waiting"
    press(job_row(page, held), "Release")
    wait_for(lambda: shop.job(held["id"])["delivery"]["state"] == "sent", "the held label")
    assert [re.search(rb"\^PQ(\d)", label)[1] for label in zebra.received] == [b"4", b"3", b"2"]


def test_unticking_one_of_many_leaves_all_the_others(page, shop, pdf, asked):
    api(page, "POST", "queue/pause")
    *_, spared = (shop.submit(pdf) for _ in range(60))
    field(page, "Filter by state").select_option(label="Queued")
    expect(job_row(page, spared)).to_be_visible()
    field(page, "Select all jobs that match").check()
    job_row(page, spared).get_by_role("checkbox").uncheck()
    expect(page.locator("#selected")).to_contain_text("59 jobs")
    press(page.locator("#many"), "Cancel")
    expect(page.locator("#queue-message")).to_have_text("59 jobs cancelled.")
    assert [job["id"] for job in shop.jobs(states=["queued"])] == [spared["id"]]


def test_a_search_ignores_case_and_accents_and_finds_numbers_and_ids(page, served, shop, tmp_path):
    api(page, "POST", "queue/pause")
    names = "Müller.pdf", "Заказ.pdf", unicodedata.normalize("NFD", "Café.pdf")
    one, two, three = (shop.submit(write_pdf(tmp_path / name)) for name in names)
    for search, job in (
        ("MÜLLER", one),
        ("зАКАЗ", two),
        ("café", three),
        (one["id"][:8], one),
        (f"#{two['number']}", two),
    ):
        page.get_by_label("Search").fill(search)
        expect(page.locator("#jobs .name a")).to_have_text([job["name"]])
    expect(job_row(page, two)).to_contain_text(f"#{two['number']} ")
    assert rip("hold", two["number"], "--server", served.url, RIP_API_TOKEN=TOKEN).stdout == f"{two['number']} held\n"
    expect(job_row(page, two).locator(".badge")).to_have_text("held")


def test_a_dropped_folder_gives_its_files(page, shop, tmp_path):
    (tmp_path / "order/back").mkdir(parents=True)
    for name in ("front.pdf", "back/logo.pdf", "Thumbs.db", ".DS_Store"):
        write_pdf(tmp_path / "order" / name)
    field(page, "Resolution (dpi)").fill("50")
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(tmp_path / "order")], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": step, "x": 150, "y": 150, "data": data})
    expect(page.locator("#uploads .link")).to_have_text(["logo.pdf", "front.pdf"])
    press(page, "Submit")
    expect(page.locator("#submit-message")).to_have_text("2 jobs are in the queue.")
    assert {shop.wait(job["id"])["state"] for job in shop.jobs()} == {"done"}


def test_a_file_that_the_preview_refused_is_sent_only_once_that_is_mended(page, served, shop, tmp_path):
    field(page, "Resolution (dpi)").fill("50")
    page.locator("#files").set_input_files(write_pdf(tmp_path / "locked.pdf", password="secret"))
    expect(page.locator("#sketch-message")).to_contain_text("needs a password")
    field(page, "Password").fill("wrong")
    press(page, "Submit")
    expect(page.locator("#uploads .error")).to_contain_text("the password does not open this PDF")
    assert not list(shop.jobs())
    expect(page.locator("#figure-ended")).to_have_text("0")
    field(page, "Password").fill("secret")
    press(page, "Submit")
    expect(page.locator("#submit-message")).to_have_text("The job is in the queue.")
    assert served.ended(newest(shop)["id"])["state"] == "done"
    expect(field(page, "Password")).to_be_hidden()
    expect(field(page, "Password")).to_have_value("")


def test_a_jobs_page_has_its_barcodes_its_time_and_its_total_ink(page, served, shop, pdf, tmp_path):
    (label := tmp_path / "label.pdf").write_bytes(labels.pdf(labels.label()))
    open_done_job(page, served, label, {"preset": "zebra-203"})
    expect(page.locator("#barcodes")).to_contain_text(labels.TRACKING)
    job_id = open_done_job(page, served, pdf, {"preset": "grbl-laser", "width": "30mm", "pages": "1"})
    minutes, seconds = divmod(
        round(api(page, "GET", f"jobs/{job_id}/files/sheet_report.json")["pages"][0]["machine_seconds"]), 60
    )
    expect(page.locator("#use")).to_contain_text(f"takes about {minutes} min {seconds} s")
    job_id = open_done_job(page, served, pdf, {"dpi": 100, "inks": "CMYK", "drop_volumes": "5000"})
    pages = api(page, "GET", f"jobs/{job_id}/files/sheet_report.json")["pages"]
    totals = [sum(ink["millilitres"] for each in some for ink in each["inks"]) for some in (pages[:1], pages)]
    expect(page.locator("#use tfoot td:first-child")).to_have_text(["All inks", "All 3 pages"])
    assert [*map(float, page.locator("#use tfoot td:last-child").all_inner_texts())] == pytest.approx(totals, rel=0.01)


def test_one_plate_shows_on_a_black_garment_and_varnish_tints_nothing(page, served, shop, tmp_path):
    keys = {"preset": "dtf", "dpi": 100, "garment": "#000000", "varnish": "flood"}
    open_done_job(page, served, badge(tmp_path / "badge.png", dpi=(300, 300)), keys)
    for name in ("White", "C", "Y", "K"):
        field(page, name).uncheck()
    red, green, _ = np.moveaxis(drawn(page).astype(int), 2, 0)
    assert (red - green > 100).mean() > 0.05, "the magenta plate"
    open_done_job(
        page, served, write_image(tmp_path / "a.png", np.full((50, 50), 255), dpi=50), {"dpi": 50, "varnish": "flood"}
    )
    picture = drawn(page)
    assert picture[len(picture) // 2, picture.shape[1] // 2].tolist() == [255, 255, 255]
    field(page, "Varnish").check()
    assert drawn(page)[len(picture) // 2, picture.shape[1] // 2, 0] < 230


def test_every_screen_speaks_plainly_and_fits_a_phone(page, served, shop, zebra, pdf, tmp_path):
    api(page, "PUT", "presets/Heavy", {"inks": "CMYK", "density": {"C": 90, "K": 100}, "marks": ["crop", "label"]})
    shop.save_profile("A file with a long name", pdf)
    shop.change_printer("Zebra", {"density": {"K": 90}})
    (broken := tmp_path / "broken.ps").write_text("%!PS\nnonsense showpage")
    failed = [served.ended(shop.submit(*job)["id"]) for job in ((broken,), (pdf, {"width": "900m"}))]
    assert all(re.search(JARGON, job["error"]) for job in failed)
    shop.pause_printer("Zebra")
    waiting = served.ended(shop.submit(pdf, {"printer": "Zebra"})["id"])
    page.set_viewport_size({"width": 360, "height": 740})
    screens = {
        "/": "#jobs tr",
        f"/?again={waiting['id']}": "#medium",
        "/printers": "#files tr",
        "/printers/setup": ".cards",
        "/printers/setup?kind=laser": "#ticket",
        "/printers/setup?printer=Zebra": "#ticket",
        "/printers/setup?preset=Heavy": "#ticket",
        "/calibration": "#ticket",
        "/calibration/medium": "#limits",
        "/printers/sheets?printer=Zebra": "#no-sheets",
        "/usage": "#totals td",
        "/staff": "#deeds tr",
        f"/jobs/{waiting['id']}": "#use",
        **{f"/jobs/{job['id']}": "#advice" for job in failed},
        **dict.fromkeys(("/nowhere", "/jobs/99999", "/printers/setup?printer=%00"), "h1"),
        **dict.fromkeys((f"/api/v1/jobs/{failed[0]['id']}/zip", "/api/v1/profiles/gone"), "h1"),
    }
    cut_off = """() => [...document.querySelectorAll("a, button, select, input:not([type=file])")].filter((each) => {
        const { left, right } = each.getBoundingClientRect();
        const frame = (each.closest(".panel") ?? document.body).getBoundingClientRect();
        return each.checkVisibility() && (left < frame.left || right > Math.min(frame.right, innerWidth));
    }).map((each) => each.outerHTML)"""
    for path, part in screens.items():
        page.goto(path)
        expect(page.locator(part).first).to_be_visible()
        helps = page.locator("[data-help]").evaluate_all("all => all.map((each) => each.dataset.help).join()")
        assert not re.findall(f".{{0,30}}(?:{JARGON}).{{0,30}}", page.locator("body").text_content() + helps), path
        assert not page.evaluate(cut_off), path
    open_form(page, "/")
    setting(page, "Pack the files together").check()
    page.locator("#files").set_input_files(pdf)
    job_row(page, waiting).get_by_role("checkbox").check()
    assert not page.evaluate(cut_off)


def test_a_refused_address_names_no_variable(page, shop):
    open_form(page, "/printers/setup?kind=label")
    field(page, "Name").fill("Far")
    field(page, "How jobs reach it").select_option("path")
    page.locator("#address").fill("/nowhere/lp0")
    press(page, "Save")
    expect(page.locator("#address-error")).to_contain_text("not within the folders and devices that this server may")


def test_a_link_from_another_site_keeps_the_login_and_log_out_ends_it(page, served, shop, errors):
    page.goto(f"data:text/html,<a href='{served.url}/printers'>Our printers</a>")
    page.get_by_role("link").click()
    expect(page.locator("h1")).to_have_text("Printers")
    cookies = page.context.cookies()
    press(page, "Log out")
    expect(page.get_by_label("Access token")).to_be_visible()
    page.context.add_cookies(cookies)
    assert page.request.get("/api/v1/jobs").status == 401
