import httpx
import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.cluster import Served
from tests.support.printers import SocketPrinter
from tests.web.using import TOKEN, log_in, new_server

expect.set_options(timeout=90_000)


_RUNNING = pytest.StashKey[Served]()


@pytest.fixture(scope="module")
def served(request, tmp_path_factory):
    """A server with nothing stored. It serves this folder's next file too, since it is slow to start."""
    stash = request.config.stash
    if _RUNNING not in stash:
        stash[_RUNNING] = new_server(tmp_path_factory).__enter__()
        request.config.add_cleanup(stash[_RUNNING].close)
    yield stash[_RUNNING]
    _delete_all(stash[_RUNNING])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    try:
        return (yield)
    finally:
        if _RUNNING in item.config.stash and not (nextitem and nextitem.path.parent == item.path.parent):
            item.config.stash[_RUNNING].close()
            del item.config.stash[_RUNNING]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def errors(request):
    """What the console showed. A test that provokes a refusal takes Chromium's line about it out, or has `shop`."""
    found = []
    yield found
    assert not [text for text in found if not ("shop" in request.fixturenames and "Failed to load resource" in text)]


@pytest.fixture
def shop(served):
    """The server's client, for a test that provokes refusals. All that the test stored is deleted after it."""
    yield served.client
    _delete_all(served)


def _delete_all(served):
    with httpx.Client(
        base_url=f"{served.url}/api/v1", headers={"Authorization": f"Bearer {TOKEN}"}, trust_env=False
    ) as http:
        http.post("queue/resume")
        for job in list(served.client.jobs()):
            served.client.delete(job["id"])
        for kind in ("printers", "presets", "profiles"):
            for each in http.get(kind).json():
                if not each.get("built_in"):
                    http.delete(f"{kind}/{each['name']}").raise_for_status()


@pytest.fixture
def zebra(shop):
    with SocketPrinter() as printer:
        shop.save_printer("Zebra", printer.uri, {"preset": "zebra-203", "media": "2x1in"})
        yield printer


@pytest.fixture
def asked(page):
    """The questions that the page has put, which are all answered with yes."""
    questions = []
    page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
    return questions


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
