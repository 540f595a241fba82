"""Printers, presets and stored files that depend on each other, when one is deleted, replaced, renamed or changed."""

import pytest
from PIL import ImageCms
from playwright.sync_api import expect

from rip_workers import Ticket
from rip_workers.base.limits import Limits
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.source import Source
from tests.support.printers import SocketPrinter
from tests.support.waiting import wait_for
from tests.web.using import api, field, job_row, listed, open_form, press, setting

pytestmark = pytest.mark.slow


def printer(page, name):
    return api(page, "GET", f"printers/{name}")


@pytest.fixture
def chain(page, shop, tmp_path):
    """The printer DTF, with the preset Shirts, with the stored profile film."""
    (profile := tmp_path / "film.icc").write_bytes(
        cmyk_profile(Source.of(tmp_path, Ticket(), Limits(), tmp_path, print))
    )
    shop.save_profile("film", profile)
    api(page, "PUT", "presets/Shirts", {"preset": "dtf", "dpi": 100, "output_profile": "stored:film"})
    shop.save_printer("DTF", "", {"preset": "Shirts", "roll": "300mm"})
    page.goto("/printers")
    return profile


def test_a_printer_whose_preset_is_gone_is_saved_only_with_another(page, shop, chain, asked):
    expect(listed(page, "presets", "Shirts")).to_contain_text("Used by printer DTF")
    press(listed(page, "presets", "Shirts"), "Delete")
    expect(listed(page, "printers", "DTF")).to_contain_text("its preset 'Shirts' is gone")
    assert "Jobs for printer DTF will then be refused" in asked[0]
    listed(page, "printers", "DTF").get_by_role("link", name="Change").click()
    expect(field(page, "Model").locator("option:checked")).to_have_text("Shirts (gone)")
    press(page, "Save")
    expect(page.locator("#setup-message")).to_contain_text("The preset Shirts has been deleted")
    assert printer(page, "DTF")["ticket"] == {"preset": "Shirts", "roll": "300mm"}
    field(page, "Model").select_option("dtf")
    expect(field(page, "Roll width")).to_be_visible()
    press(page, "Save")
    expect(page.locator("#trial")).to_be_visible()
    assert printer(page, "DTF")["ticket"] == {"preset": "dtf", "roll": "300mm"}


def test_a_file_in_use_is_replaced_only_by_one_that_fits(page, chain, tmp_path):
    expect(listed(page, "files", "film")).to_contain_text("Used by preset Shirts, printer DTF")
    (rgb := tmp_path / "screen.icc").write_bytes(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    field(page, "Replace film").set_input_files(rgb)
    expect(page.locator("#files-message")).to_contain_text("film is not replaced, since the preset Shirts uses it")
    assert page.request.get("/api/v1/profiles/film").body() == chain.read_bytes()
    field(page, "Replace film").set_input_files(chain.rename(chain.with_name("gloss.icc")))
    expect(listed(page, "files", "film")).to_contain_text("gloss.icc")


def test_neither_a_printer_nor_its_preset_is_saved_so_that_it_cannot_print(page, shop, zebra):
    open_form(page, "/printers/setup?printer=Zebra")
    field(page, "Label or paper size").fill("8x6in")
    press(page, "Save")
    expect(page.locator("#setup-message")).to_contain_text("it is not saved, since it could not print: the labels are")
    api(page, "PUT", "presets/Labels", {"preset": "zebra-203"})
    shop.change_printer("Zebra", {"preset": "Labels"})
    open_form(page, "/printers/setup?preset=Labels")
    setting(page, "File format").select_option("tiff")
    press(page, "Save")
    expect(page.locator("#setup-message")).to_contain_text("the printer Zebra uses this preset, and could not print")
    assert (printer(page, "Zebra")["ticket"]["media"], printer(page, "Zebra")["problems"]) == ("2x1in", [])


def test_everything_can_be_renamed_and_what_names_it_follows(page, shop, chain, pdf):
    job_id = shop.submit(pdf, {"printer": "DTF"})["id"]
    before = shop.check_ticket({"printer": "DTF"})
    for part, name, new_name in (
        ("files", "film", "Film Ü"),
        ("presets", "Shirts", "Tees"),
        ("printers", "DTF", "Left"),
    ):
        press(listed(page, part, name), "Rename…")
        if part == "presets":
            field(page, "New name").fill("dtf")
            press(page, "Rename")
            expect(page.locator("dialog")).to_contain_text("is a built-in preset")
        field(page, "New name").fill(new_name)
        press(page, "Rename")
        expect(listed(page, part, new_name)).to_be_visible()
    assert shop.check_ticket({"printer": "Left"}) == before | {"printer": "Left", "output_profile": "stored:Film Ü"}
    open_form(page, f"/?again={job_id}")
    expect(field(page, "Printer")).to_have_value("Left")
    expect(page.locator("#base-error")).to_be_hidden()


def test_a_deleted_printers_jobs_are_moved_to_another(page, served, shop, zebra, pdf, asked):
    shop.pause_printer("Zebra")
    one, *others = (served.ended(shop.submit(pdf, {"printer": "Zebra", "pages": "1"})["id"]) for _ in range(3))
    with SocketPrinter() as tsc:
        shop.save_printer("TSC", tsc.uri, {"preset": "tspl-203", "media": "2x1in"})
        page.goto("/printers")
        press(listed(page, "printers", "Zebra"), "Delete")
        expect(listed(page, "printers", "Zebra")).to_have_count(0)
        page.goto("/")
        expect(job_row(page, one)).to_contain_text("Its printer is gone")
        press(job_row(page, one), "Move…")
        press(page, "Move")
        expect(job_row(page, one).locator(".state")).to_have_text("sentTSC")
        field(page, "Select all jobs that match").check()
        press(page.locator("#many"), "Move…")
        press(page, "Move")
        expect(page.locator("#queue-message")).to_have_text("2 jobs moved.")
        wait_for(lambda: all(shop.job(job["id"])["delivery"]["state"] == "sent" for job in others), "the labels")
    assert [label.count(b"BITMAP") for label in tsc.received] == [1, 1, 1] and not zebra.received


def test_of_two_changes_to_one_printer_neither_is_lost(page, shop, zebra):
    open_form(page, "/printers/setup?printer=Zebra")
    field(page, "Label or paper size").fill("4x3in")
    shop.change_printer("Zebra", {"darkness": 20}, hold="warnings")
    press(page, "Save")
    expect(page.locator("#setup-message")).to_contain_text("Someone else has just changed “Ask before printing” and")
    expect(page.locator("#key-darkness")).to_have_value("20")
    assert printer(page, "Zebra")["ticket"]["media"] == "2x1in"
    press(page, "Save")
    press(page, "Change it")
    press(page, "Save")
    expect(page.locator("#trial")).to_be_visible()
    saved = printer(page, "Zebra")
    assert (saved["ticket"], saved["hold"]) == ({"preset": "zebra-203", "media": "4x3in", "darkness": "20"}, "warnings")


def test_a_new_printer_does_not_take_anothers_name(page, zebra):
    open_form(page, "/printers/setup?kind=film")
    field(page, "Name").fill("Zebra")
    press(page, "Save")
    expect(page.locator("#name-error")).to_contain_text("Another printer has this name")
    assert printer(page, "Zebra")["uri"] == zebra.uri
