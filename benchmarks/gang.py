"""A gang of 200 PNGs against one image of the same size, in CMYK and white: python -m benchmarks.gang [--metres 5]

With `--against CHECKOUT`, the gang is compared with the same gang in another version, which must give the same plates.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyvips
from PIL import Image, ImageDraw

from benchmarks.compare import PEAK
from rip_workers.base.processes import core_count

_WIDTH, _PER_MM, _FILES_PER_METRE = 560, 300 / 25.4, 40
_CHECKOUT = Path(__file__).parents[1]
_FLAGS = ["--inks", "CMYK", "--white", "alpha", "--choke", "0.2mm", "--dpi", "600"]


def write_design(path: Path, width: float, height: float, seed: int) -> None:
    """A rounded shape with holes, filled like a photograph, at 300 dpi."""
    size, chance = (round(width * _PER_MM), round(height * _PER_MM)), np.random.default_rng(seed)
    picture = Image.fromarray(chance.integers(0, 256, (12, 12, 3), np.uint8)).resize(size, Image.Resampling.BICUBIC)
    picture = Image.fromarray(np.array(picture) ^ chance.integers(0, 4, (*size[::-1], 1), np.uint8))
    draw = ImageDraw.Draw(alpha := Image.new("L", size))
    draw.rounded_rectangle((0, 0, size[0] - 1, size[1] - 1), min(size) / 3, 255)
    for x, y in chance.uniform(0.2, 0.7, (6, 2)) * size:
        draw.ellipse((x, y, x + min(size) / 8, y + min(size) / 8), 0)
    picture.putalpha(alpha)
    picture.save(path, dpi=(300, 300), compress_level=1)


def write_whole(path: Path, folder: Path, page: dict) -> None:
    """The same sheet as one PNG."""
    whole = pyvips.Image.black(round(_WIDTH * _PER_MM), round(page["length_mm"] * _PER_MM), bands=4)
    for piece in page["pieces"]:
        design = pyvips.Image.new_from_file(str(folder / piece["source"]), memory=True)
        place = round(piece["left_mm"] * _PER_MM), round(piece["top_mm"] * _PER_MM)
        whole = whole.insert(design.rot90() if piece["turned"] else design, *place)
    whole.copy(xres=_PER_MM, yres=_PER_MM, interpretation="srgb").pngsave(str(path), compression=1, filter="up")


def timed(source: Path, *flags: str, checkout: Path = _CHECKOUT) -> tuple[float, float]:
    """Returns the seconds, and the peak memory in MB."""
    command = [sys.executable, "-P", "-m", "rip_api", "run", source, "-o", source.parent / "out", *_FLAGS, *flags]
    start, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(checkout.absolute())}
    peak = subprocess.check_output([sys.executable, "-c", PEAK, *map(str, command)], env=environment)
    return time.perf_counter() - start, int(peak) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--metres", type=float, default=5)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    arguments, chance = parser.parse_args(), random.Random(0)
    metres, against = arguments.metres, arguments.against
    if against and not (against / "rip_workers").is_dir():
        parser.error(f"{against} is not a checkout")
    sides = [(chance.uniform(50, 180), chance.uniform(50, 180)) for _ in range(round(metres * _FILES_PER_METRE))]
    scale = math.sqrt(0.935 * _WIDTH * 1000 * metres / sum(width * height for width, height in sides))
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name, "gang")).mkdir()
        paths = [folder / f"{seed}.png" for seed in range(len(sides))]
        with ThreadPoolExecutor(core_count()) as pool:
            list(pool.map(write_design, paths, *np.transpose(sides) * scale, range(len(sides))))
        write_design(Path(name, "warm.png"), 100, 100, 0)  # large enough to compile every kernel
        timed(Path(name, "warm.png"))
        as_gang, report = (folder, "--gang", "--roll", f"{_WIDTH}mm"), Path(name, "out/gang_report.json")
        gang, made = timed(*as_gang), json.loads(report.read_bytes())
        (page,) = made["layout"]["pages"]
        if against:
            timed(Path(name, "warm.png"), checkout=against)
            peer, other = f"the same in {against}", timed(*as_gang, checkout=against)
            if json.loads(report.read_bytes())["files"] != made["files"]:
                raise SystemExit("the two versions made different files")
        else:
            write_whole(Path(name, "whole.png"), folder, page)
            peer, other = "one image", timed(Path(name, "whole.png"))
    print(f"{_WIDTH} x {page['length_mm']:.0f} mm, {page['used_percent']}% used")
    for work, (seconds, memory) in ((f"{len(sides)} files", gang), (peer, other)):
        print(f"| {work} | {seconds:.1f} s | {seconds / other[0]:.2f} | {memory:.0f} MB |")


if __name__ == "__main__":
    main()
