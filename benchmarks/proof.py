"""The whole proof of an A4 plate against OpenCV's filter2D alone, with the same 35x35 kernel on the same plate.

Both run on one core, and CPU time is counted. Run: python benchmarks/proof.py [--dpi 1200]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import tifffile

from rip_workers.pipeline.local.runner import run
from rip_workers.press.calibration import Calibration
from rip_workers.press.tone import fit_tone
from rip_workers.proof.simulator import Simulator
from rip_workers.ticket import Ticket

POSTER = Path(__file__).parent.parent / "examples" / "poster.pdf"


def kernels() -> dict[str, np.ndarray]:
    y, x = np.mgrid[-17:18, -17:18]
    halo = np.exp(-np.hypot(x, y) / 1.5) + 0.01 * np.exp(-np.hypot(x, y) / 8)
    return {
        "Gaussian, sigma 5 dots": np.exp(-(x * x + y * y) / 50),
        # The worst case: too sharp to be binned, too wide to be trimmed, and not separable.
        "sharp core, wide halo, noisy": (halo + np.random.default_rng(1).normal(0, 0.001, halo.shape)).clip(0),
    }


def prove(ticket: Ticket, packed: np.ndarray, width: int, folder: Path) -> None:
    inks = {"densities": {"K": np.array([0.0, 1.0])}, "colours": {"K": (0, 0, 0)}}
    simulator = Simulator(ticket, page=1, width=width, height=len(packed), **inks)
    parts = [
        simulator.render(index, {"K": packed[rows.start : rows.stop]}) for index, rows in enumerate(simulator.slices)
    ]
    simulator.write(parts, folder.joinpath)


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dpi", type=int, default=1200)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(POSTER, folder, Ticket(dpi=options.dpi, pages="1", preview=False))
        plate = tifffile.imread(folder / "poster_p0001_K.tif").astype(np.uint8)
        packed, width = np.packbits(plate, axis=1), plate.shape[1]
        plate *= 255
        tone = fit_tone(np.array([0, 25, 50, 75, 100]), np.array([0, 40, 70, 89, 100]), scale="visual")
        (folder / "tone.json").write_text(Calibration(tones={"K": tone}).text())
        indigo = {"proof_paper": "#f3f1eb", "proof_inks": "K=#0a142d", "proof_grain": 1.2}
        print(f"{width} x {len(plate)} dots\n\n| kernel | proof | proof (s) | filter2D (s) | ratio |\n|" + " --- |" * 5)
        for label, kernel in kernels().items():
            np.save(folder / "kernel.npy", kernel := (kernel / kernel.sum()).astype(np.float32))
            peer = best_seconds(partial(cv2.filter2D, plate, -1, kernel), options.repeats)
            spread = {"spread_kernel": str(folder / "kernel.npy"), "spread_kernel_dpi": options.dpi}
            for look, keys in (
                ("plain", {}),
                ("measured, indigo, grain", indigo | {"calibration": f"{folder}/tone.json"}),
            ):
                ticket = Ticket(dpi=options.dpi, simulate=True, **spread, **keys)
                own = best_seconds(partial(prove, ticket, packed, width, folder), options.repeats)
                print(f"| {label} | {look} | {own:.2f} | {peer:.2f} | {own / peer:.2f} |", flush=True)


if __name__ == "__main__":
    main()
