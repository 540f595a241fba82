import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.cluster import Served
from tests.support.printers import LOOPBACK
from tests.web.using import TOKEN, log_in

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("served"), "--workers", 2, RIP_API_TOKEN=TOKEN, **LOOPBACK) as served:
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
