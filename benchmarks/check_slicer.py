"""Check that PrusaSlicer's command line loads and slices each kind of relief without repairing it.

Usage: python benchmarks/check_slicer.py [--image FILE] [--width 60mm]. Needs prusa-slicer on the PATH.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
from PIL import Image

RIP = Path(sys.executable).with_name("rip")
SETTINGS = ["--layer-height=0.08", "--first-layer-height=0.08", "--skirts=0"]
SETTINGS += ["--extrusion-width=0.25", "--first-layer-extrusion-width=0.25"]
REPAIRS = r"(edges_fixed|degenerate_facets|facets_removed|facets_added|facets_reversed|backwards_edges|open_edges)"
DRAWING = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 60 40">
<rect width="60" height="40" rx="5" fill="#fff"/>
<path d="M15 4l7 28-18-17h22L8 32z" fill="#f80" fill-rule="evenodd"/>
<path d="M40 0h10v10H40zm10 10h10v10H50z" fill="#f0f"/>
<circle cx="40" cy="24" r="9" fill="#8f8" stroke="#88f" stroke-width="3"/></svg>"""


def run(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"failed: {' '.join(map(str, command))}\n{done.stdout[-800:]}{done.stderr[-800:]}")
    return done.stdout


def _nozzles(count: int) -> str:
    return "--nozzle-diameter=" + ",".join(["0.25"] * count)


def draw(path: Path) -> Path:
    """Colour sweeps with noise, and a checkerboard for the most contacts at corners."""
    y, x = np.mgrid[:60, :80]
    picture = 170 + 85 * np.sin(np.dstack([x / 9, y / 7, (x + y) / 13]))
    picture += np.random.default_rng(0).normal(0, 6, picture.shape)
    picture[:16, :16] = np.where((x + y)[:16, :16, None] % 2, (0, 255, 255), (255, 128, 128))
    Image.fromarray(picture.clip(0, 255).astype(np.uint8)).save(path)
    return path


def faults(path: Path, relief: dict, *, whole: bool) -> list[str]:
    """`whole` asks that the G-code has every layer and uses every extruder."""
    parts = [part for part in relief["filaments"] if part["file"] == path.name]
    info = run("prusa-slicer", "--info", path)
    found = [f"{name} {count}" for name, count in re.findall(REPAIRS + r" = +([1-9]\d*)", info)]
    if set(re.findall(r"manifold = (\w+)", info)) != {"yes"}:
        found.append("not manifold")
    if sum(map(int, re.findall(r"number_of_facets = (\d+)", info))) != sum(part["triangles"] for part in parts):
        found.append("triangles differ from the report")
    volume = sum(map(float, re.findall(r"volume = ([\d.]+)", info)))
    if not np.isclose(volume, sum(part["volume_mm3"] for part in parts), rtol=0.005, atol=0.005):
        found.append("volume differs from the report")
    saved, gcode = path.with_name("saved.3mf"), path.with_suffix(".gcode")
    run("prusa-slicer", "--export-3mf", "-o", saved, path)
    with zipfile.ZipFile(saved) as archive:
        settings = archive.read("Metadata/Slic3r_PE_model.config").decode()
    found += [f"{name} {count}" for name, count in re.findall(REPAIRS + r'="([1-9]\d*)"', settings)]
    # Separate objects would be spread over the bed.
    run(
        "prusa-slicer",
        "--export-gcode",
        *SETTINGS,
        _nozzles(4),
        *([] if whole else ["--dont-arrange"]),
        "-o",
        gcode,
        path,
    )
    text = gcode.read_text()
    if not re.search(r"^G1 X\S+ Y\S+ E", text, re.MULTILINE):
        found.append("nothing is extruded")
    tools = {int(tool) + 1 for tool in re.findall(r"^T(\d+)", text, re.MULTILINE)}
    if path.suffix == ".3mf" and len(parts) > 1 and tools != {part["extruder"] for part in parts}:
        found.append(f"extruders {sorted(tools)}")
    if whole and not np.isclose(max(map(float, re.findall(r";Z:(\S+)", text))), relief["size_mm"][2]):
        found.append("the height differs from the report")
    return found


def time_preset(image: Path, preset: str, folder: Path) -> int:
    """Returns 1 if the G-code does not change the filament at just the report's heights."""
    has_extruders = preset in ("photo-relief", "photo-stacks")
    filaments = Path(__file__).parents[1] / "examples" / ("filaments.toml" if has_extruders else "spools.csv")
    run(RIP, "run", image, "--preset", preset, "--filaments", filaments, "-o", folder)
    relief, start = json.loads(next(folder.glob("*_report.json")).read_text())["relief"], time.perf_counter()
    settings = [*SETTINGS, _nozzles(5)] if has_extruders else ["--first-layer-height=0.16"]
    run("prusa-slicer", "--export-gcode", *settings, "-o", folder / "a.gcode", next(folder.glob("*.3mf")))
    print(f"{relief['triangles']:,} triangles, sliced in {time.perf_counter() - start:.0f} s")
    layers = (folder / "a.gcode").read_text().split("\n;Z:")[1:]
    changes = [float(layer.partition("\n")[0]) for layer in layers if "\nM600" in layer]
    listed = [swap["height_mm"] for swap in relief["swaps"]]
    print(f"{len(layers)} layers, with filament changes at {changes}; the report lists {listed}")
    return int(changes != listed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--image", type=Path, help="a picture to use instead of the drawn one")
    parser.add_argument("--width", default="60mm")
    parser.add_argument("--preset", nargs="?", const="photo-relief", help="only time the slicing of this preset")
    options = parser.parse_args()
    failed = False
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        image = options.image or draw(folder / "picture.png")
        if options.preset:
            return time_preset(image, options.preset, folder)
        (folder / "drawing.svg").write_text(DRAWING)
        cases = {
            "exact": [image],
            "traced": [image, "--mesh-outlines=traced", "--min-detail=1mm"],
            "vector": [folder / "drawing.svg"],
        }
        outputs = {
            "stl": ["--format=stl"],
            "other": ["--format=3mf", "--slicer=other"],
            "3mf": ["--format=3mf", "--base-height=0.16mm"],
        }
        for case, source in cases.items():
            for output, flags in outputs.items():
                results = folder / f"{case}-{output}"
                run(RIP, "run", *source, *flags, "--width", options.width, "-o", results)
                relief = json.loads(next(results.glob("*_report.json")).read_text())["relief"]
                for file in dict.fromkeys(part["file"] for part in relief["filaments"]):
                    found = faults(results / file, relief, whole=output == "3mf")
                    print(f"{case:7}{output:6}{file:32}{', '.join(found) or 'sliced, no repair'}", flush=True)
                    failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
