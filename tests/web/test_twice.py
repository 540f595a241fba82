"""Every action that prints or deletes happens once, after a double click and after a lost answer."""

import re
from functools import partial

import pytest
from playwright.sync_api import expect

from tests.support.grbl import GrblOnSocket
from tests.support.printers import SocketPrinter
from tests.support.waiting import wait_for
from tests.web.using import api, field, job_row, listed, open_form, press

pytestmark = pytest.mark.slow
_LOSE_AN_ANSWER = """(route) => {
    const { open, send } = XMLHttpRequest.prototype;
    let unsent = null;
    window.hearNews = () => (Object.assign(XMLHttpRequest.prototype, { open, send }), unsent.forEach((go) => go()));
    XMLHttpRequest.prototype.open = function (method, url) {
        open.call(Object.assign(this, { method, url }), method, url);
    };
    XMLHttpRequest.prototype.send = function (body) {
        const isAction = this.method !== "GET" && new RegExp(route).test(this.url) && !/count_only/.test(body);
        if (isAction && !unsent) [this.onload, unsent] = [this.onerror, []];
        const isNews = unsent && this.method === "GET" && /v1.(jobs|printers$)/.test(this.url);
        isNews ? unsent.push(() => send.call(this, body)) : send.call(this, body);
    };
}"""


class DoubleClick:
    """The second click comes once the first has had its answer, and so lands on whatever is there by then."""

    def __init__(self, page):
        self._page = page

    def press(self, scope, name, route, meanwhile=lambda: None, shown=lambda: None):
        """`meanwhile` waits for the server to have done it, and `shown` for the page to show that."""
        button, mouse = scope.get_by_role("button", name=name, exact=True), self._page.mouse
        button.click(trial=True)
        box = button.bounding_box()
        mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        with self._page.expect_response(lambda answer: is_action(answer.request, route)):
            mouse.down(), mouse.up()
        meanwhile()
        shown()
        mouse.down(click_count=2), mouse.up(click_count=2)


class LostAnswer:
    """The server does it, the answer is lost, and the button is pressed again. The page hears no news in between."""

    def __init__(self, page):
        self._page = page

    def press(self, scope, name, route, meanwhile=lambda: None, shown=None):
        page = self._page
        page.evaluate(_LOSE_AN_ANSWER, route)
        press(scope, name)
        expect(page.get_by_text(re.compile("No answer came|does not answer")).first).to_be_visible()
        meanwhile()
        with page.expect_response(lambda answer: is_action(answer.request, route, or_count=True)) as again:
            press(scope, name)
        assert again.value.ok
        if "rerun" not in route:  # which leaves the page
            page.evaluate("hearNews()")


def is_action(request, route, or_count=False):
    is_count = "queue/actions" in request.url and request.post_data_json.get("count_only")
    return request.method != "GET" and bool(re.search(route, request.url)) and (or_count or not is_count)


@pytest.fixture(params=[DoubleClick, LostAnswer])
def twice(request, page):
    return request.param(page)


def reaches(shop, job, state):
    def look():
        now = shop.job(job["id"])
        return now["state"] == "done" and now["delivery"]["state"] == state and now

    return wait_for(look, f"the delivery to be {state}")


def label(shop, pdf, **keys):
    return shop.submit(pdf, {"printer": "Zebra", "pages": "1", **keys})


def history(shop, job):
    return [event["kind"] for event in shop.events(job["id"])]


def all_sent(page, shop):
    """Waits until nothing is left to make or print, also of what the page may still be asking for."""
    page.evaluate("fetch('/api/v1/status').then(() => {})")
    wait_for(lambda: not list(shop.jobs(states=["queued", "running", "to_print"])), "the queue to empty")


def test_submit_and_run_again(page, shop, zebra, pdf, twice):
    open_form(page, "/?printer=Zebra")
    page.locator("#files").set_input_files(pdf)
    twice.press(page, "Submit", "/jobs$")
    expect(page.locator("#submit-message")).to_have_text("The job is in the queue.")
    (job,) = shop.jobs()
    open_form(page, f"/?again={job['id']}")
    twice.press(page, "Submit", "/rerun$")
    page.wait_for_url("**/jobs/*")
    all_sent(page, shop)
    assert len(list(shop.jobs())) == len(zebra.received) == 2


def test_reprint_and_delete(page, shop, zebra, pdf, twice, asked):
    older, job = (reaches(shop, label(shop, pdf), "sent") for _ in range(2))
    twice.press(job_row(page, job), "Reprint", "/reprint$", lambda: reaches(shop, job, "sent"))
    all_sent(page, shop)
    assert len(zebra.received) == 3
    page.reload()
    twice.press(job_row(page, job), "Delete", job["id"])
    expect(job_row(page, job)).to_have_count(0)
    assert [each["id"] for each in shop.jobs()] == [older["id"]]


def test_hold_release_and_do_not_print(page, shop, zebra, pdf, twice):
    shop.pause_printer("Zebra")
    row = job_row(page, job := reaches(shop, label(shop, pdf), "waiting"))
    for name, route, badge in (
        ("Hold", "/hold$", "held"),
        ("Release", "/release$", "to print"),
        ("Do not print", "/cancel$", "not printed"),
    ):
        expect(row.locator(".badge")).to_have_text(re.compile("held|to print"))
        twice.press(row, name, route, shown=partial(expect(row.locator(".badge")).to_have_text, badge))
        expect(row.locator(".badge")).to_have_text(badge)
    assert history(shop, job)[-4:] == ["done", "held", "released", "delivery failed"]


def test_approve_print_it_again_and_retry(page, shop, zebra, pdf, twice):
    shop.change_printer("Zebra", hold="warnings")
    row = job_row(page, job := reaches(shop, label(shop, pdf, width="10mm", height="20mm"), "waiting"))
    zebra.at = lambda point: point == "begun"
    twice.press(row, "Approve", "/approve$", lambda: reaches(shop, job, "unsure"))
    zebra.at = lambda point: False
    twice.press(row, "Print it again", "/reprint$", lambda: reaches(shop, job, "sent"))
    all_sent(page, shop)
    assert len(zebra.received) == 2
    shop.change_printer("Zebra", hold="off")
    api(page, "POST", "queue/pause")
    row = job_row(page, job := shop.cancel(label(shop, pdf)["id"]))
    api(page, "POST", "queue/resume")
    twice.press(row, "Retry", "/retry$", lambda: reaches(shop, job, "sent"))
    all_sent(page, shop)
    assert len(zebra.received) == 3


def test_move(page, shop, zebra, pdf, twice):
    shop.pause_printer("Zebra")
    job = reaches(shop, label(shop, pdf), "waiting")
    with SocketPrinter() as other:
        shop.save_printer("Other", other.uri, {"preset": "zebra-203", "media": "2x1in"})
        press(job_row(page, job), "Move…")
        twice.press(page, "Move", "/move$", lambda: reaches(shop, job, "sent"))
        all_sent(page, shop)
    assert (len(other.received), len(zebra.received)) == (1, 0)


def test_a_lasers_start_burns_one_page(page, shop, pdf, twice):
    with GrblOnSocket() as laser:
        shop.save_printer("Laser", laser.uri, {"preset": "grbl-laser", "width": "2mm"})
        job = reaches(shop, shop.submit(pdf, {"printer": "Laser"}), "waiting")
        next_page = partial(wait_for, lambda: shop.job(job["id"])["delivery"]["page"] == 2, "page 2")
        twice.press(job_row(page, job), "Start", "/approve", next_page)
        expect(job_row(page, job)).to_contain_text("page 2 of 3 in place")
    assert history(shop, job).count("approved") == 1


def test_the_test_page_of_the_list_and_of_a_new_printer(page, shop, zebra, twice):
    with SocketPrinter() as above:
        shop.save_printer("Above", above.uri, {"preset": "zebra-203"})
        page.goto("/printers")
        row = listed(page, "printers", "Zebra")
        place = row.bounding_box()["y"]
        twice.press(row, "Print a test page", "/test$")
        expect(page.locator("#printers-message")).to_contain_text("was sent to Zebra")
        assert row.bounding_box()["y"] == place
        open_form(page, "/printers/setup?printer=Zebra")
        field(page, "Label or paper size").fill("2x2in")
        twice.press(page, "Save", "/printers/Zebra")
        twice.press(page, "Print a test page", "/test$")
        expect(page.locator("#trial-message")).to_contain_text("was sent to Zebra")
        all_sent(page, shop)
    assert (len(zebra.received), len(above.received)) == (2, 0)


def test_deleting_printers_presets_and_files(page, shop, pdf, twice, asked):
    for name in ("One", "Two"):
        shop.save_printer(name, "")
        shop.save_profile(name, pdf)
        api(page, "PUT", f"presets/{name}", {"dpi": 50})
    page.goto("/printers")
    for part, route in (("files", "profiles"), ("presets", "presets"), ("printers", "printers")):
        row = listed(page, part, "One")
        twice.press(row, "Delete", f"/{route}/One$", shown=partial(expect(row).to_have_count, 0))
        expect(listed(page, part, "One")).to_have_count(0)
        assert [each["name"] for each in api(page, "GET", route) if not each.get("built_in")] == ["Two"]


@pytest.mark.parametrize(("name", "left", "printed"), [("Approve", 3, 2), ("Cancel", 3, 0), ("Delete", 1, 0)])
def test_acting_on_many(page, shop, zebra, pdf, twice, asked, name, left, printed):
    shop.change_printer("Zebra", hold="warnings")
    spared, *chosen = (reaches(shop, label(shop, pdf, width="10mm", height="20mm"), "waiting") for _ in range(3))
    for job in (spared, *chosen) if name == "Delete" else ():
        shop.cancel_delivery(job["id"])
    for job in chosen:
        job_row(page, job).get_by_role("checkbox").check()
    before = shop.job(spared["id"])
    twice.press(page.locator("#many"), name, "queue/actions")
    expect(page.locator("#queue-message")).to_contain_text(re.compile(r"^2 jobs \w+\.$|have been already"))
    for job in chosen if printed else ():
        reaches(shop, job, "sent")
    assert (len(list(shop.jobs())), len(zebra.received), shop.job(spared["id"])) == (left, printed, before)


def test_a_cut(page, shop, pdf, twice):
    with SocketPrinter() as cutter:
        shop.save_printer("Stickers", "", {"dpi": 50}, cutter=cutter.uri)
        job = shop.submit(pdf, {"printer": "Stickers", "cut": "outline", "pages": "1", "copies": 2})
        row = job_row(page, job)
        expect(row).to_contain_text("Is sheet 1 of 2 loaded in the cutter?")

        def sent():
            wait_for(lambda: shop.job(job["id"])["cut"]["sheet"] == 2, "the first cut")

        twice.press(row, "Cut it", "/cut", sent, shown=partial(expect(row).to_contain_text, "sheet 2 of 2"))
        expect(row).to_contain_text("Is sheet 2 of 2 loaded in the cutter?")
        assert history(shop, job).count("cut started") == len(cutter.received) == 1
        press(row, "Do not cut")
        press(row, "Cut…")
        press(page.locator("dialog"), "Cut it")
        wait_for(lambda: len(cutter.received) == 2, "the first sheet again")


def test_printing_a_page_for_a_new_medium(page, shop, twice):
    shop.save_printer("Vinyl", "", {"inks": "CMYK", "dpi": 50})
    page.goto("/calibration/medium?printer=Vinyl")
    twice.press(page, "Print the strip", "/jobs$")
    expect(page.locator("#drift [role=status]")).to_contain_text("It is job")
    all_sent(page, shop)
    assert [job["name"] for job in shop.jobs()] == ["strip.pdf"]
