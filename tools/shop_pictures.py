"""Run the commands of docs/transfer-shop.md, and take its pictures: python -m tools.shop_pictures"""

import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page

from tests.support.browser import chromium
from tests.support.cluster import Served
from tests.support.servers import RIP
from tests.support.waiting import wait_for

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def blocks() -> list[list[list[str]]]:
    """Returns the arguments of each command, block by block."""
    found = re.findall(r"^```sh\n(.*?)^```", (DOCS / "transfer-shop.md").read_text(), re.MULTILINE | re.DOTALL)
    return [[shlex.split(line)[1:] for line in block.splitlines()] for block in found]


def _run(served: Served, commands: list[list[str]]) -> None:
    for arguments in commands:
        subprocess.run([*RIP, *arguments], cwd=ROOT, env=os.environ | {"RIP_SERVER": served.url}, check=True)


def _wait_until_printed(served: Served) -> None:
    wait_for(lambda: not list(served.client.jobs(states=["queued", "running"])), "the sheet")


def _save(page: Page, path: Path, height: int) -> None:
    page.wait_for_function("[...document.images].every((image) => image.complete)")
    page.screenshot(path=path, clip={"x": 0, "y": 0, "width": 1200, "height": height})
    Image.open(path).save(path, optimize=True)


def main() -> None:
    set_up, orders, release, reprints, usage = blocks()
    with tempfile.TemporaryDirectory() as folder, Served(Path(folder)) as served, chromium() as browser:
        page = browser.new_context(base_url=served.url, viewport={"width": 1200, "height": 760}).new_page()
        _run(served, set_up + orders)
        page.goto("/printers/sheets?printer=DTF")
        page.get_by_text("3 jobs").wait_for(timeout=90_000)
        _save(page, DOCS / "images/next-sheet.png", 500)
        _run(served, release)
        _wait_until_printed(served)
        page.goto(f"/jobs/{served.client.job('3')['sheet']}")
        page.wait_for_selector("#view[aria-busy=false]")
        _save(page, DOCS / "images/sheet.png", 760)
        _run(served, reprints + release)
        _wait_until_printed(served)
        _run(served, usage)
        page.goto("/usage")
        page.get_by_label("order").check()
        page.get_by_text("A19").wait_for()
        _save(page, DOCS / "images/usage.png", 260)


if __name__ == "__main__":
    main()
