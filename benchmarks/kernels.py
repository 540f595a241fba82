"""The screens' speed on one core, against Pillow's Floyd-Steinberg: python -m benchmarks.kernels

Each figure is a median of CPU time. The contenders take turns, so that a busy machine slows them alike.
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PIL import Image

from rip_workers.kernels.sizes import Array
from rip_workers.screens.screener import Screener, warm_up
from rip_workers.ticket.model import Ticket

WIDTH = 9921  # A4 at 1200 dpi
ROWS = 4096
BAND_ROWS = {1: 1024, 4: 256}  # by channels: ten million samples
PILLOW = "pillow"
CASES: dict[str, dict[str, Any]] = {
    "floyd-steinberg": {"screen": "floyd-steinberg"},
    "stochastic": {},
    "floyd-steinberg, noise": {"screen": "floyd-steinberg", "noise": 20},
    "floyd-steinberg, CMYK, 2 bits": {"screen": "floyd-steinberg", "inks": "CMYK", "bits": 2},
    "stochastic, CMYK, 2 bits": {"inks": "CMYK", "bits": 2},
    "stochastic, CMYK": {"inks": "CMYK"},
    "stochastic, CMYK, joint inks": {"inks": "CMYK", "joint_inks": True},
    "stochastic, pale CMYK": {"inks": "CMYK", "pale": True},
    "stochastic, pale CMYK, joint inks": {"inks": "CMYK", "joint_inks": True, "pale": True},
    "refined": {"screen": "refined"},
    "floyd-steinberg, serpentine": {"screen": "floyd-steinberg", "serpentine": True},
    "floyd-steinberg, serpentine, random weights": {
        "screen": "floyd-steinberg",
        "serpentine": True,
        "random_weights": 40,
    },
    "stochastic, tone curve": {"gamma": 1.2},
}
_START = """
import time
from rip_workers.ticket.model import Ticket
import numpy
ticket, start = Ticket(), time.perf_counter()
from rip_workers.screens.screener import warm_up
warm_up(ticket)
print(time.perf_counter() - start)
"""


def photograph(rows: int) -> Array:
    """Smooth shapes with fine grain, and neither paper nor solid anywhere."""
    random = np.random.default_rng(0)
    shapes = Image.fromarray(random.integers(8, 240, (rows // 100 + 2, WIDTH // 100), np.uint8))
    smooth = np.asarray(shapes.resize((WIDTH, rows), Image.Resampling.BILINEAR))
    return smooth + random.integers(0, 8, smooth.shape, np.uint8)


def speeds(cases: Mapping[str, Mapping[str, Any]] = CASES, *, runs: int = 7, rows: int = ROWS) -> dict[str, float]:
    """Millions of samples a second for each case's ticket keys, and for PILLOW. A CMYK pixel is four samples."""
    grey = photograph(rows)
    image = Image.fromarray(grey)
    work: dict[str, Callable[[], object]] = {PILLOW: lambda: image.convert("1")}
    for name, keys in cases.items():  # a pale picture is one of which joint inks share out every dot
        ticket = Ticket(**{key: value for key, value in keys.items() if key != "pale"})
        work[name] = _page_screener(ticket, grey // 14 if "pale" in keys else grey)
    seconds: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(runs):
        for name, run in work.items():
            start = time.thread_time()
            run()
            seconds[name].append(time.thread_time() - start)
    return {name: grey.size / statistics.median(times) / 1e6 for name, times in seconds.items()}


def ratios(cases: Mapping[str, Mapping[str, Any]] = CASES, *, runs: int = 7) -> dict[str, float]:
    """How many times as fast as Pillow each case is."""
    measured = speeds(cases, runs=runs)
    return {name: measured[name] / measured[PILLOW] for name in cases}


def start_seconds(runs: int = 5) -> float:
    """From importing the screener to its first band, in a new process with numpy and the ticket already loaded."""
    warm_up(Ticket())
    return statistics.median(float(subprocess.check_output([sys.executable, "-c", _START])) for _ in range(runs))


def _page_screener(ticket: Ticket, grey: Array) -> Callable[[], None]:
    channels = ("K",) if ticket.inks.is_grey else ("C", "M", "Y", "K")
    page = np.dstack(np.split(grey, len(channels)))
    band_rows = BAND_ROWS[len(channels)]
    warm_up(ticket)

    def screen_page() -> None:
        screener, carry = Screener(ticket, page=1, width=WIDTH, channels=channels), None
        for top in range(0, len(page), band_rows):
            _, carry = screener.screen(page[top : top + band_rows], top, carry)

    return screen_page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=7)
    measured = speeds(runs=parser.parse_args().runs)
    for name, speed in measured.items():
        print(f"{name:46}{speed:7.0f} Msamples/s{speed / measured[PILLOW]:7.1f} times Pillow")
    print(f"{'start with cached code':46}{1000 * start_seconds():7.0f} ms")


if __name__ == "__main__":
    main()
