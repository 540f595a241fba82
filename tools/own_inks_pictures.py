"""Run the commands of docs/own-inks.md and docs/new-medium.md, and make their pictures.

python -m tools.own_inks_pictures. The prints and scans are those of the virtual press in tests/calibrate/press.py.
"""

import json
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rip_workers import Ticket, run
from tests.calibrate.press import Press, read_plate, scan
from tests.support.servers import RIP

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
_PRESS = Press(radius=0.65)


def commands(page: str) -> list[list[str]]:
    blocks = re.findall(r"^```sh\n(.*?)^```", (DOCS / page).read_text(), re.MULTILINE | re.DOTALL)
    return [shlex.split(line)[1:] for block in blocks for line in block.splitlines()]


def _run(arguments: list[str], folder: Path) -> None:
    print("rip", shlex.join(arguments), flush=True)
    subprocess.run([*RIP, *arguments], cwd=folder, check=True)


def _save(name: str, pictures: dict[str, Image.Image], height: int) -> None:
    """Saves the pictures side by side, each over any title."""
    sized = [
        each.convert("RGB").resize((each.width * height // each.height, height), Image.Resampling.BOX)
        for each in pictures.values()
    ]
    row, left = (
        Image.new("RGB", (sum(each.width + 8 for each in sized) + 8, height + 16 + 18 * any(pictures)), "#e8e8e8"),
        8,
    )
    for title, picture in zip(pictures, sized, strict=True):
        row.paste(picture, (left, 8))
        ImageDraw.Draw(row).text((left, height + 13), title, "black", ImageFont.load_default(14))
        left += picture.width + 8
    path = DOCS / "images" / name
    path.parent.mkdir(exist_ok=True)
    (row if "Artwork" in pictures else row.quantize(256, dither=Image.Dither.NONE)).save(path, optimize=True)


def _plates(out: Path, stem: str) -> dict[str, Image.Image]:
    (page,) = json.loads((out / f"{stem}_report.json").read_text())["pages"]
    return {plate["ink"]: Image.open(out / plate["file"]).convert("L") for plate in page["inks"]}


def _preview(out: Path, stem: str) -> Image.Image:
    return Image.open(out / f"{stem}_p0001_preview.png").convert("RGB")


def _own_inks(folder: Path) -> None:
    out, (proposal, shirt, poster, best, spot) = folder / "out", commands("own-inks.md")
    _run(proposal, folder)
    _run(shirt, folder)
    films = _plates(out, "badge")
    _save("own-inks/shirt.png", {"White": films["White"], **films, "Preview": _preview(out, "badge")}, 170)
    _run(poster, folder)
    run(ROOT / "examples/poster.pdf", folder / "artwork", Ticket(inks="CMYK", bits=8, dpi=100))
    seen = {
        "Artwork": _preview(folder / "artwork", "poster"),
        **_plates(out, "poster"),
        "Preview": _preview(out, "poster"),
    }
    _save("own-inks/poster.png", seen, 350)
    _run(best, folder)
    _run(spot, folder)
    _save("own-inks/spot.png", {"": _preview(out, "spot")}, 700)
    inks, corners = shirt[shirt.index("--separate") + 1], {}
    for title, trap in (("No trap", 0), ("--trap 0.5mm", "0.5mm")):
        run(ROOT / "examples/badge.svg", folder / "trap", Ticket(separate=inks, trap=trap, dpi=600))
        light = np.full((400, 600, 3), 255.0)
        for plate, colour in zip(
            _plates(folder / "trap", "badge").values(), ((255, 199, 44), (240, 150, 160), (150, 190, 235)), strict=True
        ):
            light[np.asarray(plate)[1300:1700, 1150:1750] == 0] *= np.divide(colour, 255)
        corners[title] = Image.fromarray(light.astype(np.uint8))
    _save("own-inks/trap.png", corners, 260)


def _new_medium(folder: Path) -> None:
    out = folder / "vinyl"
    for arguments in commands("new-medium.md"):
        if arguments[1] in ("tone", "colour", "drift"):
            stem = Path(arguments[2]).stem
            printed = _PRESS.print({ink: read_plate(out / f"{stem}_p0001_{ink}.tif") for ink in "CMYK"})
            scan(printed, _PRESS.fine_dpi, folder / arguments[2], dpi=150, shade=0.1, dust=20)
        _run(arguments, folder)
    _save("new-medium/limits.png", {"": _preview(out, "limits")}, 600)
    _save("new-medium/chart.png", {"": Image.open(folder / "chart.png")}, 560)
    _save("new-medium/strip.png", {"": _preview(out, "strip")}, 130)


def main() -> None:
    Image.MAX_IMAGE_PIXELS = None
    with tempfile.TemporaryDirectory() as name:
        Path(name, "examples").symlink_to(ROOT / "examples")
        _own_inks(Path(name))
        _new_medium(Path(name))


if __name__ == "__main__":
    main()
