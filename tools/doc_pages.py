"""Runs the commands of a page of the docs, and saves its pictures."""

import re
import shlex
import subprocess
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from tests.support.servers import RIP

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def commands(page: str) -> list[list[str]]:
    blocks = re.findall(r"^```sh\n(.*?)^```", (DOCS / page).read_text(), re.MULTILINE | re.DOTALL)
    return [shlex.split(line)[1:] for block in blocks for line in block.splitlines()]


def run_rip(arguments: list[str], folder: Path) -> None:
    print("rip", shlex.join(arguments), flush=True)
    subprocess.run([*RIP, *arguments], cwd=folder, check=True)


def save_row(name: str, pictures: dict[str, Image.Image], height: int) -> None:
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
