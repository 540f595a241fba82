"""What an operator does on the page."""

import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from tests.support.cluster import Served
from tests.support.printers import LOOPBACK

TOKEN = "sesame"


def new_server(tmp_path_factory):
    return Served(tmp_path_factory.mktemp("served"), "--workers", 2, RIP_API_TOKEN=TOKEN, **LOOPBACK)


def log_in(page, token):
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def submit(page, *paths):
    page.locator("#files").set_input_files(paths)
    press(page, "Submit")
    return page.locator("#jobs tr", has_text=paths[0].name).first


def downloaded(page, click):
    with page.expect_download() as download:
        click()
    return download.value.path()


def field(page, label):
    return page.get_by_label(label, exact=True)


def find_setting(page, words):
    page.get_by_text("All settings").click()
    field(page, "Find a setting").fill(words)


def api(page, method, path, body=None):
    answer = page.request.fetch(
        f"/api/v1/{path}", method=method, data=body, headers={"Authorization": f"Bearer {TOKEN}"}
    )
    assert answer.ok, answer.text()
    return answer.json() if answer.body() else None


def open_form(page, path):
    page.goto(path)
    expect(page.locator("#ticket")).to_be_visible()


def setting(page, label):
    """The field with this label, found under "All settings" if it is not at the front."""
    if not field(page, label).is_visible():
        page.locator("#more").evaluate("more => more.open = true")
        field(page, "Find a setting").fill(label)
    return field(page, label)


def send(page, client, *paths):
    """Submits the form, with these files, and returns the job."""
    page.locator("#files").set_input_files(paths)
    press(page, "Submit")
    expect(page.locator("#submit-message")).to_contain_text("in the queue")
    return newest(client)


def newest(client):
    return client.job(next(client.jobs(limit=1))["id"])


def listed(page, part, name):
    """A row on the page Printers."""
    return page.locator(f"#{part} tr", has=page.locator("th", has_text=name))


def job_row(page, job):
    return page.locator("#jobs tr", has=page.locator(f"a[href='/jobs/{job['id']}']"))


def without_previews(page):
    """Leaves every preview unanswered, as if Submit were always pressed before it came."""
    page.route("**/api/v1/previews", lambda route: None)


def open_done_job(page, served, source, ticket):
    job_id = served.client.submit(source, ticket)["id"]
    page.goto(f"/jobs/{job_id}")
    expect(page.locator("#state")).to_have_text("done")
    return job_id


def drawn(page, canvas="#view"):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    expect(page.locator("#view")).to_have_attribute("aria-busy", "false")
    return np.asarray(Image.open(io.BytesIO(page.locator(canvas).screenshot())).convert("RGB"))[4:-12, 12:-12]
