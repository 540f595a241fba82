"""Nests strip-packing problems as SVG pieces, and prints how much of the roll they fill.

    python -m benchmarks.nesting PROBLEM.json... [--times 50] [--dpi 150] [--keep DIR] [KEY=VALUE...]

A problem has a roll's `width`, and `pieces` with an `outline` and `copies`. It is scaled to a roll of 560 mm.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from rip_workers import Ticket, run

ROLL = 560


def write_pieces(problem: Path, folder: Path, times: int, shrink: float) -> float:
    """Writes each piece with its sidecar, and returns their square millimetres."""
    stated, area = json.loads(problem.read_text()), 0.0
    for index, piece in enumerate(stated["pieces"]):
        points = np.array(piece["outline"]) * ROLL / stated["width"] / shrink
        points -= points.min(axis=0)
        (width, height), corners = points.max(axis=0), " ".join(f"{x:.4f},{y:.4f}" for x, y in points)
        size = f'width="{width:.4f}mm" height="{height:.4f}mm" viewBox="0 0 {width:.4f} {height:.4f}"'
        shape = f'<polygon points="{corners}" fill="hsl(0,0%,{10 + 7 * index % 70}%)"/>'
        (folder / f"{index}.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{shape}</svg>')
        (folder / f"{index}.toml").write_text(f"copies = {piece['copies'] * times}")
        area += shapely.Polygon(points).area * piece["copies"] * times
    return area


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arguments", nargs="+")
    parser.add_argument("--times", type=int, default=1, help="as many times the copies, on about the same length")
    parser.add_argument("--dpi", default="150")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_intermixed_args()
    keys = dict(each.split("=", 1) for each in given.arguments if "=" in each)
    keys = ({} if "sheet" in keys else {"roll": f"{ROLL}mm"}) | {"gang": True, "gap": "0mm", "dpi": given.dpi} | keys
    for problem in (Path(each) for each in given.arguments if "=" not in each):
        with tempfile.TemporaryDirectory() as name:
            (folder := Path(name, problem.stem)).mkdir()
            area = write_pieces(problem, folder, given.times, given.times**0.5)
            for nest in (False, True):
                start = time.perf_counter()
                report = run(folder, given.keep or Path(name, "out"), Ticket(**keys, nest=nest))
                seconds, pages = time.perf_counter() - start, report["pages"]
                filled = 100 * area / sum(page["width_mm"] * page["height_mm"] for page in pages)
                count = sum(len(page["pieces"]) for page in report["layout"]["pages"])
                how = "nested" if nest else "by rectangles"
                print(
                    f"{problem.stem}, {how}: {count} pieces fill {filled:.1f}% of {len(pages)} pages, {seconds:.1f} s"
                )


if __name__ == "__main__":
    main()
