"""Run the commands of docs/own-inks.md and docs/new-medium.md, and make their pictures.

python -m tools.own_inks_pictures. The prints and scans are those of the virtual press in tests/calibrate/press.py.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from rip_workers import Ticket, run
from tests.calibrate.press import Press, read_plate, scan
from tools.doc_pages import ROOT, commands, run_rip, save_row

_PRESS = Press(radius=0.65)


def _plates(out: Path, stem: str) -> dict[str, Image.Image]:
    (page,) = json.loads((out / f"{stem}_report.json").read_text())["pages"]
    return {plate["ink"]: Image.open(out / plate["file"]).convert("L") for plate in page["inks"]}


def _preview(out: Path, stem: str) -> Image.Image:
    return Image.open(out / f"{stem}_p0001_preview.png").convert("RGB")


def _own_inks(folder: Path) -> None:
    out, (proposal, shirt, poster, best, spot) = folder / "out", commands("own-inks.md")
    run_rip(proposal, folder)
    run_rip(shirt, folder)
    films = _plates(out, "badge")
    save_row("own-inks/shirt.png", {"White": films["White"], **films, "Preview": _preview(out, "badge")}, 170)
    run_rip(poster, folder)
    run(ROOT / "examples/poster.pdf", folder / "artwork", Ticket(inks="CMYK", bits=8, dpi=100))
    seen = {
        "Artwork": _preview(folder / "artwork", "poster"),
        **_plates(out, "poster"),
        "Preview": _preview(out, "poster"),
    }
    save_row("own-inks/poster.png", seen, 350)
    run_rip(best, folder)
    run_rip(spot, folder)
    save_row("own-inks/spot.png", {"": _preview(out, "spot")}, 700)
    inks, corners = shirt[shirt.index("--separate") + 1], {}
    for title, trap in (("No trap", 0), ("--trap 0.5mm", "0.5mm")):
        run(ROOT / "examples/badge.svg", folder / "trap", Ticket(separate=inks, trap=trap, dpi=600))
        light = np.full((400, 600, 3), 255.0)
        for plate, colour in zip(
            _plates(folder / "trap", "badge").values(), ((255, 199, 44), (240, 150, 160), (150, 190, 235)), strict=True
        ):
            light[np.asarray(plate)[1300:1700, 1150:1750] == 0] *= np.divide(colour, 255)
        corners[title] = Image.fromarray(light.astype(np.uint8))
    save_row("own-inks/trap.png", corners, 260)


def _new_medium(folder: Path) -> None:
    out = folder / "vinyl"
    for arguments in commands("new-medium.md"):
        if arguments[1] in ("tone", "colour", "drift"):
            stem = Path(arguments[2]).stem
            printed = _PRESS.print({ink: read_plate(out / f"{stem}_p0001_{ink}.tif") for ink in "CMYK"})
            scan(printed, _PRESS.fine_dpi, folder / arguments[2], dpi=150, shade=0.1, dust=20)
        run_rip(arguments, folder)
    save_row("new-medium/limits.png", {"": _preview(out, "limits")}, 600)
    save_row("new-medium/chart.png", {"": Image.open(folder / "chart.png")}, 560)
    save_row("new-medium/strip.png", {"": _preview(out, "strip")}, 130)


def main() -> None:
    Image.MAX_IMAGE_PIXELS = None
    with tempfile.TemporaryDirectory() as name:
        Path(name, "examples").symlink_to(ROOT / "examples")
        _own_inks(Path(name))
        _new_medium(Path(name))


if __name__ == "__main__":
    main()
