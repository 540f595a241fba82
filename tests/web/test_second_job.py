"""The form keeps what was typed apart from what is inherited, so nothing leaks into the next job."""

import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from rip_workers import Ticket
from rip_workers.store.tables import jobs
from tests.http.test_previews import badge
from tests.support.artwork import write_pdf
from tests.support.ipp_printer import INKJET, MockIppPrinter
from tests.web.using import api, field, listed, newest, open_form, press, send, setting

pytestmark = pytest.mark.slow
TONES = "Input,Output\n0,0\n50,70\n100,100\n"
DTF = {"preset": "dtf", "dpi": 100, "roll": "300mm"}


def save_as_preset(page, name):
    press(page, "Save as preset")
    field(page, "Name").fill(name)
    press(page.locator("dialog"), "Save")
    expect(page.locator("#submit-message")).to_contain_text("Saved")


def run_again(page, shop):
    press(page, "Submit")
    page.wait_for_url("**/jobs/*")
    return newest(shop)


def test_the_keys_of_one_job_reach_neither_the_next_nor_a_preset(page, shop, pdf):
    field(page, "Resolution (dpi)").fill("50")
    for label, text in (("Copies", "4"), ("Pages", "2-3"), ("Priority", "1")):
        setting(page, label).fill(text)
    save_as_preset(page, "Draft")
    expect(page.locator("#submit-message")).to_contain_text("without “Copies” and “Pages” and “Priority”")
    assert shop.check_ticket({"preset": "Draft"}) == Ticket(dpi=50).as_json()
    assert send(page, shop, pdf)["ticket"] == Ticket(dpi=50, copies=4, pages="2-3", priority=1).as_json()
    expect(field(page, "Copies")).to_have_value("")
    assert send(page, shop, pdf)["ticket"] == Ticket(dpi=50).as_json()


@pytest.mark.parametrize("is_of_old_release", [False, True])
def test_run_again_takes_another_printer_or_preset_whole(page, served, shop, pdf, tmp_path, is_of_old_release):
    (table := tmp_path / "tones.csv").write_text(TONES)
    shop.save_profile("old head", table)
    shop.save_printer("Old", "", {"preset": "zebra-203", "calibration": "stored:old head"})
    shop.save_printer("New", "", {"preset": "tspl-203"})
    by_printer, by_preset = (
        shop.submit(pdf, {"copies": 2, **keys})["id"] for keys in ({"printer": "Old"}, {"preset": "zebra-203"})
    )
    if is_of_old_release:
        with served.database.write() as connection:
            connection.execute(update(jobs).values(asked=None, own=None))
    open_form(page, f"/?again={by_printer}")
    expect(field(page, "Copies")).to_have_value("2")
    field(page, "Printer").select_option("New")
    assert run_again(page, shop)["ticket"] == Ticket(preset="tspl-203", copies=2, printer="New").as_json()
    open_form(page, f"/?again={by_preset}")
    expect(field(page, "Preset")).to_have_value("zebra-203")
    field(page, "Preset").select_option("zebra-300")
    assert run_again(page, shop)["ticket"] == Ticket(preset="zebra-300", copies=2).as_json()


def test_run_again_says_that_its_printer_is_gone(page, shop, pdf):
    shop.save_printer("Old", "", {"dpi": 50})
    job_id = shop.submit(pdf, {"printer": "Old"})["id"]
    shop.delete_printer("Old")
    open_form(page, f"/?again={job_id}")
    expect(page.locator("#base-error")).to_contain_text("The printer Old has been deleted")
    press(page, "Submit")
    expect(page.locator("#submit-message")).to_contain_text("there is no printer 'Old'; the page Printers lists")
    assert newest(shop)["id"] == job_id


def test_run_again_asks_for_the_password(page, served, shop, tmp_path):
    locked = write_pdf(tmp_path / "locked.pdf", password="secret")
    first = served.ended(shop.submit(locked, {"dpi": 50, "password": "secret"})["id"])
    open_form(page, f"/?again={first['id']}")
    expect(field(page, "Password")).to_be_visible()
    press(page, "Submit")
    expect(page.locator("#submit-message")).to_contain_text("Correct “Password”")
    assert newest(shop)["id"] == first["id"]
    field(page, "Password").fill("secret")
    assert served.ended(run_again(page, shop)["id"])["state"] == "done"


def test_a_packs_boxes_are_data_and_come_back_with_its_names(page, served, shop, tmp_path):
    shop.save_printer("DTF", "", DTF)
    open_form(page, "/?printer=DTF")
    page.locator("#files").set_input_files([badge(tmp_path / name, dpi=(600, 600)) for name in ("a.png", "b.png")])
    field(page, "Pack the files together").check()
    field(page, "Copies of a.png").fill("3")
    field(page, "Width of a.png").fill("8cm")
    field(page, "Width of b.png").fill("80")
    field(page, "Width of b.png").press("Enter")
    expect(page.locator("#pieces-error")).to_contain_text("b.png: '80' is not a length")
    expect(page.locator("#submit-message")).to_be_empty()
    field(page, "Width of b.png").fill("12,50cm")
    field(page, "Width of b.png").press("Enter")
    expect(page.locator("#sketch-facts")).to_contain_text("4 pieces")
    assert not list(shop.jobs()), "Enter does not submit"
    first = served.ended(send(page, shop)["id"])
    assert first["ticket"]["pieces"] == "a.png=3, 80mm; b.png=125mm"
    open_form(page, f"/?again={first['id']}")
    expect(field(page, "Width of b.png")).to_have_value("125mm")
    field(page, "Copies of a.png").fill("2")
    second = served.ended(run_again(page, shop)["id"])
    assert second["ticket"] == first["ticket"] | {"pieces": "a.png=2, 80mm; b.png=125mm"}
    assert [file["name"] for file in second["files"]] == [file["name"] for file in first["files"]]


def test_what_was_typed_for_a_printer_does_not_outlast_its_change(page, shop, pdf):
    shop.save_printer("DTF", "", DTF)
    open_form(page, "/?printer=DTF")
    field(page, "Roll width").fill("330mm")
    assert send(page, shop, pdf)["ticket"]["roll"] == "330mm"
    open_form(page, "/")
    expect(field(page, "Roll width")).to_have_value("330mm")
    shop.change_printer("DTF", {"roll": "600mm"})
    open_form(page, "/")
    expect(field(page, "Roll width")).to_have_value("600mm")
    field(page, "Roll width").fill("400mm")
    press(page, "Undo Roll width")
    assert send(page, shop, pdf)["ticket"]["roll"] == "600mm"
    field(page, "Roll width").fill("330mm")
    send(page, shop, pdf)
    shop.change_printer("DTF", {"roll": "560mm"})
    expect(field(page, "Roll width")).to_have_value("560mm")  # while the page stays open


def test_a_job_is_not_sent_for_a_printer_that_the_form_has_not_shown(page, shop, pdf):
    shop.save_printer("DTF", "", DTF)
    page.add_init_script("window.setInterval = () => {}")
    open_form(page, "/?printer=DTF")
    page.locator("#files").set_input_files(pdf)
    shop.change_printer("DTF", {"roll": "600mm"})
    press(page, "Submit")
    expect(page.locator("#submit-message")).to_contain_text("The printer has just been changed")
    expect(field(page, "Roll width")).to_have_value("600mm")
    assert not list(shop.jobs())


def test_a_preset_from_dtf_loses_its_white_plate_with_white_off(page, shop, pdf):
    field(page, "Preset").select_option("dtf")
    expect(field(page, "White ink")).to_be_visible()
    setting(page, "Resolution (dpi)").fill("100")
    save_as_preset(page, "Shirts")
    field(page, "White ink").select_option("off")
    assert send(page, shop, pdf)["inks"] == ["C", "M", "Y", "K"]


def test_a_preset_from_a_zebra_job_makes_zpl_and_overrides_no_printer(page, shop):
    shop.save_printer("Zebra", "", {"preset": "zebra-203", "media": "4x6in"})
    shop.save_printer("TSC", "", {"preset": "tspl-203", "media": "2x1in"})
    open_form(page, "/?printer=Zebra")
    field(page, "Crop").select_option("label")
    save_as_preset(page, "Parcels")
    page.goto("/printers")
    listed(page, "presets", "Parcels").get_by_role("link", name="Change").click()
    setting(page, "Rotate").select_option("180")
    press(page, "Save")
    page.wait_for_url("**/printers")
    own = {"crop": "label", "rotate": 180}
    assert shop.check_ticket({"preset": "Parcels"}) == Ticket(preset="zebra-203", media="4x6in", **own).as_json()
    on_other = Ticket(preset="tspl-203", media="2x1in", printer="TSC", **own)
    assert shop.check_ticket({"preset": "Parcels", "printer": "TSC"}) == on_other.as_json()


def test_an_office_printer_shows_that_it_chooses_its_inks_and_can_be_set_to_black(page, shop):
    with MockIppPrinter(INKJET) as office:
        open_form(page, "/printers/setup?kind=office")
        field(page, "Name").fill("Office")
        field(page, "Address").fill(office.uri)
        expect(field(page, "Inks")).to_have_value("As the printer says")
        press(page, "Save")
        page.get_by_role("link", name="Send it a job").click()
        expect(field(page, "Inks")).to_have_value("CMYK")
        open_form(page, "/printers/setup?printer=Office")
        field(page, "Inks").select_option(label="Black only")
        press(page, "Save")
        page.get_by_role("link", name="Send it a job").click()
        expect(field(page, "Inks")).to_have_value("K")
    assert api(page, "POST", "tickets/check", {"printer": "Office"})["inks"] == "K"
