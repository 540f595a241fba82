"""What the page says and shows of jobs from other programs."""

import httpx
import pytest
from playwright.sync_api import expect

from tests.deliver.test_ready_made import ZPL
from tests.support.ipp_client import Dialog
from tests.support.waiting import wait_for
from tests.web.using import field, listed, open_form, press

pytestmark = pytest.mark.slow


def test_a_printer_is_opened_and_its_address_takes_a_carrier_s_file(page, served, shop, zebra, tmp_path):
    open_form(page, "/printers/setup?printer=Zebra")
    field(page, "Open to").fill("the office")
    field(page, "Take ready-made files").check()
    press(page, "Save")
    expect(page.locator("#open_to-error")).to_contain_text("'the' is no network")
    field(page, "Open to").fill("127.0.0.1, 192.168.1.0/24")
    press(page, "Save")
    expect(page.locator("#trial")).to_be_visible()
    page.goto("/printers")
    press(listed(page, "printers", "Zebra"), "Print from any program…")
    expect(page.locator("#adding")).to_contain_text("no login from 127.0.0.1/32, 192.168.1.0/24")
    address = field(page, "Its address").input_value()
    expect(page.locator("#adding")).to_contain_text(f"lpadmin -p Zebra -E -m everywhere -v '{address}'")
    assert address == f"ipp://127.0.0.1:{served.port}/ipp/print/Zebra"
    with httpx.Client(base_url=served.url, trust_env=False) as http:
        number = Dialog(http, "Zebra", user="<i>ann").print(ZPL, job_name="<b>Parcel</b> 1/2").number
    page.goto(f"/jobs/{number}")
    expect(page.locator("h1")).to_have_text("<b>Parcel</b> 1/2")
    expect(page.locator("#route")).to_contain_text("from <i>ann at 127.0.0.1")
    expect(page.locator("#waiting")).to_contain_text("goes to it as it is")
    (label := tmp_path / "carrier.zpl").write_bytes(ZPL)
    open_form(page, "/?printer=Zebra")
    page.locator("#files").set_input_files(label)
    expect(page.locator("#sketch-message")).to_have_text("The file is ZPL, and goes to the printer as it is.")
    press(page, "Submit")
    wait_for(lambda: zebra.received == [ZPL, ZPL], "both labels")
