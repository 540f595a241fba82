"""A transfer shop's day on the page: collected sheets, costs, reprints, usage and staff."""

import pytest
from playwright.sync_api import expect

from tests.support.orders import ROLL, orders_in, write_order
from tests.support.printers import SocketPrinter
from tests.support.waiting import wait_for
from tests.web.test_twice import DoubleClick, LostAnswer, all_sent
from tests.web.using import downloaded, field, job_row, listed, new_server, open_form, press

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Usage and users outlast their jobs, so this file has a server of its own."""
    with new_server(tmp_path_factory) as served:
        yield served


MARKUP = "<img src=x>"


@pytest.mark.parametrize("pressing", [DoubleClick, LostAnswer])
def test_orders_are_collected_taken_out_printed_and_printed_again(page, shop, tmp_path, asked, pressing):
    twice, order = pressing(page), f"{MARKUP} {pressing.__name__}"
    with SocketPrinter() as printer:
        shop.save_printer("Film", printer.uri, ROLL | {"medium_price": 100})
        open_form(page, "/printers/setup?printer=Film")
        page.get_by_label("Collect jobs").check()
        field(page, "Print once they fill").fill("plenty")
        press(page, "Save")
        expect(page.locator("#collects-error")).to_contain_text("plenty")
        field(page, "Print once they fill").fill("1m")
        press(page, "Save")
        expect(page.locator("#trial h2")).to_have_text("Film is set up")
        open_form(page, "/?printer=Film")
        page.locator("#files").set_input_files(write_order(tmp_path, 1))
        field(page, "Order").fill(order)
        expect(page.locator("#sketch-facts")).to_contain_text("costs about 0.25")
        press(page, "Submit")
        expect(page.locator("#jobs .badge")).to_have_text("collected")
        (first,) = shop.jobs()
        shop.submit(write_order(tmp_path, 2), {"printer": "Film", "copies": 3})

        page.goto("/printers")
        listed(page, "printers", "Film").get_by_role("link", name="Next sheet").click()
        expect(page.locator(".filling img")).to_have_count(4)
        page.get_by_title("Take out this piece of order-2.png").first.click()
        expect(page.locator(".filling img")).to_have_count(3)
        press(page.locator("#sheets tr", has_text="order-2"), "Take out")
        expect(page.locator("#sheets tr a")).to_have_text([f"{order}: order-1.png"])
        page.route("**/collection", lambda route: None)  # the button stays as it is
        twice.press(page, "Print now", "/release$")
        all_sent(page, shop)
        shop.change_printer("Film", collect={"wait": "0.1s"})

        page.goto(f"/jobs/{first['id']}")
        expect(page.locator("#cost tfoot")).to_contain_text("0.25")
        press(page, "Again…")
        field(page, "How many").fill("2")
        twice.press(page, "Print", "/reprint")
        all_sent(page, shop)
        twice.press(page, "All again", "/reprint")
        all_sent(page, shop)
        assert [orders_in([data]) for data in printer.received] == [{1: 1}, {1: 2}, {1: 1}]
    page.goto("/usage")
    page.get_by_label("order").check()
    expect(page.locator("#totals tr", has_text=order).locator("td")).to_contain_text([order, "3", "2", "4"])
    assert order in downloaded(page, page.get_by_text("Download CSV").click).read_text()


def test_an_administrator_adds_a_sender_who_gets_only_what_they_may_use(page, shop, zebra, pdf, asked, errors):
    other = shop.submit(pdf, {"dpi": 20})
    page.goto("/staff")
    press(page, "Add a user…")
    field(page, "Name").fill("Zoë")
    field(page, "Password").fill("short")
    press(page, "Add")
    expect(page.locator("dialog")).to_contain_text("8 characters; ")
    field(page, "Password").fill("correct horse")
    press(page, "Add")
    expect(page.locator("#deeds tr").first).to_contain_text("saved the user Zoë")
    press(page, "Log out")
    field(page, "Name").fill("Zoë")
    field(page, "Password").fill("correct horse")
    page.keyboard.press("Enter")
    expect(page.locator("nav a")).to_have_text(["Queue", "Printers", "Usage", "Account"])
    errors.clear()

    open_form(page, "/?printer=Zebra")
    page.locator("#files").set_input_files(pdf)
    press(page, "Submit")
    expect(page.locator("#jobs .actions button")).to_have_text(["Reprint", "Delete"])
    expect(job_row(page, other)).to_have_count(0)
    page.locator("#jobs a").click()
    expect(page.locator("#history")).to_contain_text("by Zoë")
    page.goto("/printers")
    expect(listed(page, "printers", "Zebra").locator(".actions")).to_be_empty()
    page.goto("/staff")
    press(page, "New token…")
    press(page, "Make it")
    expect(page.locator("#staff-message code")).to_contain_text("rip_")
    expect(page.get_by_role("button", name="Revoke")).to_be_visible()
    page.route("**/v1/users", lambda route: None)
    LostAnswer(page).press(page, "Revoke", "/tokens/")
    wait_for(lambda: not shop.users()[0]["tokens"], "the token to go")
    assert not errors
    shop.delete_user("Zoë")
