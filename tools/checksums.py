"""Prints the checksums of a broad set of jobs as JSON: python tools/checksums.py [FOLDER...]

Run it on two versions and compare the output, to prove that a change moved no dot. It prints every screen, format, ink
set and preset, the keys that place a page, and every file under the folders given. It uses public names only, so
PYTHONPATH may name any release.
"""

import hashlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from rip_workers import Ticket, run

EXAMPLES = Path(__file__).parents[1] / "examples"
POSTER = EXAMPLES / "poster.pdf"
SCREENS = "stochastic floyd-steinberg jarvis stucki atkinson hybrid blue-noise ordered am threshold"
INK_SETS = "K CMY CMYK CcMmY CcMmYK CcMmYy CcMmYyK CMYK,all K,White"
PRESETS = "cyanotype greyscale-head laser screen-film six-ink-photo thermal-label"
MATRICES = "bayer2 bayer16 bayer128 sheared magic3 magic5 combined blue-noise"
MACHINES = "dtf grbl-laser receipt-58 receipt-80 screen-underbase tspl-203 uv-white zebra-203 zebra-300"
Keys = dict[str, Any]
PLACING: list[Keys] = [
    {"crop": "content", "solid_lines": True},
    {"crop": "label", "media": "60x40mm", "check_barcodes": True},
    {"media": "40x60mm", "inks": "CMYK", "white": "alpha", "choke": "0.5mm", "mirror": True},
    {"width": "40mm", "bleed": "3mm", "marks": "crop,registration,label", "rotate": 270},
    {"width": "30mm", "sheet": "100x90mm", "copies": 5, "cut": "outline", "cut_offset": "1mm", "negative": True},
    {"width": "30mm", "roll": "70mm", "gang": True, "inks": "K", "white": "alpha", "choke": "-0.5mm", "copies": 3},
    {"width": "80mm", "tile": "50x50mm", "overlap": "5mm", "margin": "2mm", "stretch": True},
]


def tickets(tones: Path) -> Iterator[Keys]:
    for screen in SCREENS.split():
        for bits, inks in ((1, "K"), (2, "CMYK"), (4, "K"), (8, "K"), (1, "CcMmYK"), (2, "CcMmYyK,White")):
            yield {"screen": screen, "bits": bits, "inks": inks, "noise": 10 * (bits == 2), "seed": bits}
    yield from ({"inks": inks} for inks in INK_SETS.split())
    yield from ({"preset": preset, "dpi": None, "width": "40mm"} for preset in PRESETS.split())
    yield from ({"preset": preset, "dpi": None, "width": "20mm"} for preset in MACHINES.split())
    yield from ({"format": "pwg", "inks": inks, "bits": 8, "copies": 2} for inks in ("K", "CMYK"))
    yield from ({"screen": "ordered", "matrix": matrix, "inks": "CMYK"} for matrix in MATRICES.split())
    yield from ({"compression": name} for name in ("none", "lzw", "deflate", "g4"))
    yield from ({"format": "bmp", "bits": bits, "polarity": "negative"} for bits in (1, 2, 4, 8))
    yield from ({"rotate": turn, "mirror": turn == 90, "negative": turn == 180} for turn in (90, 180, 270))
    for outlines in ("exact", "traced", "boxes"):
        yield from ({"format": name, "width": "20mm", "mesh_outlines": outlines} for name in ("stl", "3mf"))
    yield {"format": "stl", "width": "15mm", "stack_dither": True, "min_detail": "0.5mm", "ascii_stl": True}
    yield {"compression": "g4", "single_strip": True, "stretch": True, "band_rows": 7}
    yield {"screen": "jarvis", "serpentine": True, "random_weights": 30, "inks": "CMYK"}
    yield {"screen": "hybrid", "ink_spread": 12, "oversampling": 2, "random_weights": 20}
    yield {
        "bits": 2,
        "inks": "CMYK",
        "drop_densities": "typical",
        "drop_ranges": "0.2,0.55,1",
        "drop_volumes": "6,9,12",
    }
    yield {
        "inks": "CcMmYK",
        "black_generation": True,
        "total_ink_limit": 200,
        "colour_under_black": False,
        "gamma": 1.4,
    }
    yield {"inks": "CMYK", "simulate": True, "proof_crop": "5mm,5mm,20mm,20mm", "proof_grain": 2}
    yield {"calibration": str(tones), "simulate": True, "spread_width": "0.4mm", "precompensate": "inverse"}


def digests(folder: Path) -> dict[str, str]:
    paths = (path for path in sorted(folder.iterdir()) if not path.name.endswith("_report.json"))
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def outcome(source: Path, keys: Keys) -> Any:
    """The files' checksums and the report without its times, or the error."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            report = run(source, folder, Ticket(**{key: value for key, value in keys.items() if value is not None}))
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        report.pop("notices", None)  # they repeat the warnings, and not every release has them
        return [
            digests(Path(folder)),
            report | {"seconds": sorted(report["seconds"]), "warnings": sorted(report["warnings"])},
        ]


def targets(command: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.executable, "-P", "-m", "rip_api", "calibrate", *command.split(), "-o", folder]
        subprocess.run(arguments, check=True, capture_output=True)
        return digests(Path(folder))


def main(folders: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        (tones := Path(scratch, "tones.csv")).write_text("Input,Output\n0,0\n25,40\n50,70\n100,100\n")
        jobs = [(POSTER, {"dpi": "120x100"} | keys) for keys in tickets(tones)]
        for name in ("poster.pdf", "label.ps", "sticker.eps", "transfers/sun.svg"):
            jobs += [(EXAMPLES / name, {"dpi": "120x100"} | keys) for keys in PLACING]
        for path in sorted(path for folder in folders for path in Path(folder).rglob("*") if path.is_file()):
            jobs += [
                (path, {"dpi": 60, "bits": 8}),
                (path, {"dpi": 50, "inks": "CMYK,all", "width": "3in", "rotate": 90}),
            ]
            jobs.append((path, {"format": "stl", "width": "8mm", "cell_size": "0.5mm"}))
        results = {f"{path.name} {keys}".replace(scratch, ""): pool.submit(outcome, path, keys) for path, keys in jobs}
        for command in ("targets --dpi 150 --inks CcMmYK", "targets --dpi 203 --format bmp --bits 2", "stacks"):
            results[command] = pool.submit(targets, command)
        print(json.dumps({name: result.result() for name, result in results.items()}, indent=1))


if __name__ == "__main__":
    main(sys.argv[1:])
