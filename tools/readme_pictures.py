"""Run the README's first commands, and draw its picture and that of the web page: python -m tools.readme_pictures"""

import re
import shlex
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont, ImageOps

from tests.support.browser import chromium
from tests.support.cluster import Served
from tests.support.printers import LOOPBACK, SocketPrinter
from tests.support.servers import RIP

ROOT = Path(__file__).parent.parent
PICTURES = ROOT / "docs" / "images"
_HEIGHT, _GAP = 330, 24


def commands() -> dict[str, list[str]]:
    """Returns the arguments of each command in the README's first block, by the comment above it."""
    found = re.findall(r"^# (.+?):.*\ninfra/rip (run .*)$", (ROOT / "README.md").read_text(), re.MULTILINE)
    return {title: shlex.split(command) for title, command in found}


def results(folder: Path) -> None:
    panels = {}
    for title, arguments in commands().items():
        subprocess.run([*RIP, *arguments, "-o", folder / title], cwd=ROOT, check=True)
        panels[title] = ImageOps.contain(Image.open(min((folder / title).glob("*_preview.png"))), (400, _HEIGHT), 1)
    sheet = Image.new("RGB", (sum(panel.width + _GAP for panel in panels.values()) + _GAP, _HEIGHT + 80), "#e4e4e4")
    left, font = _GAP, ImageFont.load_default(20)
    for title, panel in panels.items():
        sheet.paste(panel, (left, _GAP + (_HEIGHT - panel.height) // 2), panel.convert("RGBA"))
        ImageDraw.Draw(sheet).text((left + panel.width / 2, _HEIGHT + 52), title, "black", font, "mm")
        left += panel.width + _GAP
    sheet.save(PICTURES / "results.png", optimize=True)


def web_page(folder: Path) -> None:
    with Served(folder, **LOOPBACK) as served, SocketPrinter() as zebra, chromium() as browser:
        served.client.save_printer("Dispatch", zebra.uri, {"preset": "zebra-203", "media": "4x6in"})
        served.client.save_printer("DTF", "", {"preset": "dtf", "roll": "560mm", "margin": "5mm", "gang": True})
        for name, keys in (("poster.pdf", {"inks": "CMYK"}), ("label.ps", {"printer": "Dispatch"})):
            served.ended(served.client.submit(ROOT / "examples" / name, keys, source="hot folder Orders")["id"])
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(f"{served.url}/?printer=DTF")
        page.set_input_files("#files", sorted((ROOT / "examples" / "transfers").glob("*.svg")))
        for label, text in (("Copies", "4"), ("Width", "8cm"), ("Garment colour", "#1d2951")):
            page.get_by_label(label, exact=True).fill(text)
        page.wait_for_selector("#sketch[aria-busy=false] img", timeout=90_000)
        page.locator("#workers").evaluate("names => names.style.visibility = 'hidden'")  # they are host names
        page.screenshot(path=folder / "page.png")
    Image.open(folder / "page.png").save(PICTURES / "web-page.png", optimize=True)


def main() -> None:
    for draw in (results, web_page):
        with tempfile.TemporaryDirectory() as folder:
            draw(Path(folder))


if __name__ == "__main__":
    main()
