"""Adding the printers that have models."""

import pytest
from playwright.sync_api import expect

from tests.support.printers import SocketPrinter
from tests.web.using import field, listed, open_form, press

pytestmark = pytest.mark.slow


def test_an_epson_is_added_with_its_model_its_channels_and_a_cutter(page, shop):
    page.goto("/printers/setup")
    page.get_by_role("link", name="Epson inkjet").click()
    field(page, "Name").fill("Film")
    expect(field(page, "Ink in channel LC")).to_have_value("White")
    expect(page.locator("#key-model-list option[value=escp2-r3000]")).to_have_count(1)
    field(page, "Exact model").fill("escp2-r3000")
    field(page, "Ink in channel LK").select_option("White")
    field(page, "Ink in channel LM").select_option("Nothing")
    field(page, "Cutter").fill("ipp://127.0.0.1")
    press(page, "Save")
    expect(page.locator("#cutter-error")).to_contain_text("not a cutter's address")
    with SocketPrinter() as cutter:
        field(page, "Cutter").fill(f"127.0.0.1:{cutter.port}")
        press(page, "Save")
        with page.expect_download():
            press(page, "Download a test page")
    (saved,) = shop.printers()
    assert saved["cutter"] == cutter.uri and saved["ticket"].keys() == {"preset", "model", "channels"}
    assert set(saved["ticket"]["channels"].split(",")) == {"LC=White", "LM=none", "LK=White"}
    page.goto("/printers")
    expect(listed(page, "printers", "Film")).to_contain_text(f"Cutter: {cutter.uri}")


def test_a_desk_printer_offers_its_own_labels_and_keeps_the_chosen_one(page, shop):
    open_form(page, "/printers/setup?kind=label")
    field(page, "Name").fill("Desk")
    field(page, "Model").select_option("brother-ql")
    expect(page.locator("#key-media-list option[value='62x29']")).to_have_count(1)
    field(page, "Label or paper size").fill("29")
    field(page, "How jobs reach it").select_option("")
    press(page, "Save")
    expect(page.locator("#trial h2")).to_have_text("Desk is set up")
    open_form(page, "/printers/setup?printer=Desk")
    expect(field(page, "Label or paper size")).to_have_value("29")
    press(page, "Save")
    expect(page.locator("#trial h2")).to_have_text("Desk is set up")
    assert shop.printers()[0]["ticket"] == {"preset": "brother-ql", "media": "29"}
