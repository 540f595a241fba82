"""Time the relief job against the plain method (linear search, merged boxes, ASCII STL), and count triangles.

Usage: python benchmarks/relief.py [--image FILE] [--runs 5]. The picture is made 640 x 480 and printed 170 mm wide.
"""

import argparse
import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

PIXELS, WIDTH, LAYER_HEIGHT, LAYERS = (640, 480), 170, 0.08, 4
FILAMENTS = np.array([(0, 255, 255), (255, 0, 255), (255, 255, 0), (255, 255, 255)])
SIDES = {  # each normal, and its corners as x + 2y + 4z
    "0 0 -1": (0, 2, 3, 1),
    "0 0 1": (4, 5, 7, 6),
    "0 -1 0": (0, 1, 5, 4),
    "0 1 0": (2, 6, 7, 3),
    "-1 0 0": (0, 4, 6, 2),
    "1 0 0": (1, 3, 7, 5),
}


def plain_job(image: Path, folder: Path) -> int:
    """The number of triangles."""
    pixels = np.asarray(Image.open(image).convert("RGB"), np.float32)
    stacks = [s for height in range(1, LAYERS + 1) for s in itertools.product(range(len(FILAMENTS)), repeat=height)]
    colours = np.array([FILAMENTS[list(stack)].mean(axis=0).round() for stack in stacks], np.float32)
    nearest = np.array(
        [sum((row[:, axis, None] - colours[:, axis]) ** 2 for axis in range(3)).argmin(axis=1) for row in pixels]
    )
    layers = np.array([stack + (-1,) * (LAYERS - len(stack)) for stack in stacks])[nearest]
    cell, rows, triangles = WIDTH / pixels.shape[1], pixels.shape[0], 0
    for filament in range(len(FILAMENTS)):
        facets = []
        for layer in range(LAYERS):
            for left, right, top, bottom in plain_rectangles(layers[..., layer] == filament):
                heights = layer * LAYER_HEIGHT, (layer + 1) * LAYER_HEIGHT
                box = itertools.product(
                    heights, ((rows - bottom) * cell, (rows - top) * cell), (left * cell, right * cell)
                )
                corners = [f"vertex {x:g} {y:g} {z:g}\n" for z, y, x in box]
                for normal, (first, *others) in SIDES.items():
                    for second, third in itertools.pairwise(others):
                        loop = corners[first] + corners[second] + corners[third]
                        facets.append(f"facet normal {normal}\nouter loop\n{loop}endloop\nendfacet\n")
        (folder / f"plain_{filament}.stl").write_text(f"solid plain\n{''.join(facets)}endsolid plain\n")
        triangles += len(facets)
    return triangles


def plain_rectangles(free: np.ndarray) -> list[tuple[int, int, int, int]]:
    found = []
    for top, left in np.argwhere(free).tolist():
        if free[top, left]:
            right, bottom = left + 1, top + 1
            while right < free.shape[1] and free[top, right]:
                right += 1
            while bottom < len(free) and free[bottom, left:right].all():
                bottom += 1
            free[top:bottom, left:right] = False
            found.append((left, right, top, bottom))
    return found


def job(image: Path, folder: Path, **keys: object) -> int:
    # Imported here, so that the plain method's own process does not pay for it.
    from rip_workers import Ticket, run

    return run(image, folder, Ticket(**{"format": "stl", "width": f"{WIDTH}mm", **keys}))["relief"]["triangles"]


def drawn() -> Image.Image:
    """Warm colours with soft shapes and grain, about as busy as a photograph."""
    random = np.random.default_rng(0)
    picture = np.full((*PIXELS[::-1], 3), (175.0, 125.0, 90.0))
    for across, strength in ((6, 45), (40, 12), (320, 7)):
        noise = Image.fromarray(random.integers(0, 256, (across * 3 // 4, across, 3), np.uint8))
        picture += (np.asarray(noise.resize(PIXELS, Image.Resampling.BICUBIC)) - 127.5) * (strength / 74)
    return Image.fromarray(picture.clip(0, 255).astype(np.uint8))


def medians(works: dict[str, Callable[[], object]], runs: int) -> list[float]:
    """Runs take turns, after one round that fills the caches."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(runs + 1):
        for name, work in works.items():
            start = time.perf_counter()
            work()
            seconds[name].append(time.perf_counter() - start)
    found = [statistics.median(values[1:]) for values in seconds.values()]
    for name, median in zip(works, found, strict=True):
        print(f"  {name:44}{median:8.3f} s")
    return found


def compare(picture: Image.Image, folder: Path, runs: int) -> None:
    small, large = folder / "small.png", folder / "large.png"
    picture.save(small)
    Image.fromarray(np.tile(np.asarray(picture), (2, 5, 1))).save(large)
    boxes = plain_job(small, folder)
    print(f"Triangles\n  {'plain method':44}{boxes:9,}")
    for space, (outlines, detail) in itertools.product(("lab", "rgb"), (("boxes", 0), ("exact", 0), ("traced", 1))):
        count = job(small, folder, stack_match=space, mesh_outlines=outlines, min_detail=f"{detail}mm")
        print(f"  {f'{outlines}, {space}, detail {detail} mm':44}{count:9,}  {count / boxes:.1%}")

    print(f"In a running process, as in a worker (median of {runs})")
    works: dict[str, Callable[[], object]] = {
        "plain method": lambda: plain_job(small, folder),
        "job": lambda: job(small, folder),
        "job, ten times the cells": lambda: job(large, folder, width=f"{5 * WIDTH}mm"),
    }
    plain, ours, tenfold = medians(works, runs)
    print(f"  the job is {plain / ours:.1f} times faster; ten times the cells take {tenfold / ours:.1f} times as long")

    print(f"As commands, with start-up (median of {runs})")
    outputs = (folder / f"run{number}" for number in itertools.count())
    rip = [Path(sys.executable).with_name("rip"), "run", small, "--format=stl", f"--width={WIDTH}mm", "-o"]
    works = {
        "plain method": lambda: subprocess.run([sys.executable, __file__, "--plain", small], check=True),
        "rip run": lambda: subprocess.run([*rip, next(outputs)], check=True, stdout=subprocess.DEVNULL),
    }
    plain, ours = medians(works, runs)
    print(f"  rip run is {plain / ours:.1f} times faster")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--image", type=Path, help="a picture to use instead of the drawn one")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--plain", type=Path, help="only run the plain method once on this picture")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.plain:
            plain_job(options.plain, Path(folder))
        else:
            picture = Image.open(options.image).convert("RGB").resize(PIXELS) if options.image else drawn()
            compare(picture, Path(folder), options.runs)


if __name__ == "__main__":
    main()
