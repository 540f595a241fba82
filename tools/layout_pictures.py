"""Run the jobs of docs/white.md and docs/layout.md, and draw their pictures: python -m tools.layout_pictures"""

import tempfile
from pathlib import Path

import numpy as np
import pyvips
from PIL import Image

from rip_workers import Ticket, run

ROOT = Path(__file__).parent.parent
PICTURES = ROOT / "docs" / "images" / "layout"


def save(name: str, *pictures: Image.Image) -> None:
    row = np.hstack(
        [np.pad(picture.convert("RGB"), ((2, 2), (2, 2), (0, 0)), constant_values=160) for picture in pictures]
    )
    Image.fromarray(row).quantize(128, Image.Quantize.MAXCOVERAGE).save(PICTURES / name, optimize=True)


def transfers(folder: Path) -> None:
    ticket = Ticket(preset="dtf", gang=True, roll="560mm", margin="5mm", gap="5mm", garment="#1d2951")
    print(run(ROOT / "examples/transfers", folder, ticket)["warnings"])
    save("transfers.png", Image.open(folder / "transfers_p0001_preview.png"))
    keys = {"simulate": True, "proof_crop": "62mm,50mm,48mm,20mm", "mirror": False}
    run(ROOT / "examples/transfers/sun.svg", folder, Ticket(preset="dtf", garment="#1d2951", **keys))
    save("soft-edge.png", Image.open(folder / "sun_p0001_crop.png"))


def stickers(folder: Path) -> None:
    keys = {"copies": 16, "sheet": "A4", "gap": "1mm", "cut": "CutContour", "marks": "registration,label"}
    print(run(ROOT / "examples/sticker.eps", folder, Ticket(inks="CMYK", **keys))["warnings"])
    preview = Image.open(folder / "sticker_p0001_preview.png")
    bold = (folder / "sticker_p0001_cut.svg").read_bytes().replace(b'"0.1"', b'"0.5"')
    lines = Image.fromarray(
        pyvips.Image.thumbnail_buffer(bold, preview.width, height=preview.height, size="force").numpy()
    )
    save("stickers.png", preview, Image.alpha_composite(preview.convert("RGBA"), lines))


def main() -> None:
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        transfers(Path(folder))
        stickers(Path(folder))


if __name__ == "__main__":
    main()
