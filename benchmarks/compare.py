"""Stochastic RIP against Ghostscript and other peers, in turn in one run: python -m benchmarks.compare [GROUP...]

The kernels are compiled first, and then the sides alternate. Times are wall-clock medians of whole processes with
default settings. Long work gets fewer rounds.
"""

import argparse
import random
import shlex
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks import pages
from rip_api.network import free_port
from rip_workers import Ticket
from rip_workers.pipeline.page import warm_up
from tests.support.cluster import Served
from tests.support.printers import LOOPBACK, SocketPrinter

RIP = Path(sys.executable).with_name("rip")
GS = ["gs", "-q", "-dSAFER", "-dBATCH", "-dNOPAUSE"]
_SECONDS_PER_ROUND = 6
Side = Callable[[], object]
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_PILLOW = """
import sys, PIL.Image
PIL.Image.open(sys.stdin.buffer).convert("1").save(sys.argv[1], compression="packbits")
"""


def call(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def rip_run(source: Path, *flags: object) -> list[object]:
    return [RIP, "run", source, "-o", source.parent / "out", *flags]


def tiffscaled(source: Path, dpi: int, name: object = "peer") -> None:
    call(*GS, "-sDEVICE=tiffscaled", "-sCompression=pack", f"-r{dpi}", "-o", source.parent / f"{name}.tif", source)


def tiffpack(source: Path, dpi: int) -> None:
    call(*GS, "-sDEVICE=tiffpack", f"-r{dpi}", "-o", source.parent / "peer.tif", source)


def piped(source: Path, device: str, dpi: int, into: str = "cat") -> None:
    ghostscript = shlex.join([*GS, f"-sDEVICE={device}", f"-r{dpi}", "-o", "-", str(source)])
    call("bash", "-o", "pipefail", "-c", f"{ghostscript} | {into}")


def two_at_once(sources: list[Path], dpi: int) -> None:
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(tiffscaled, sources, [dpi] * len(sources), range(len(sources))))


def through_queue(served: Served, sources: list[Path], dpi: int, **keys: object) -> None:
    """From the first byte of the first upload until the last job is done."""
    start = time.monotonic()
    ids = {served.client.submit(source, {"dpi": dpi, **keys})["id"] for source in sources}
    while next(served.client.jobs(states=["queued", "running"], limit=1), None):
        time.sleep(max(0.1, (time.monotonic() - start) / 200))  # asking takes time from the workers too
    if {job["id"] for job in served.client.jobs(states=["done"], limit=len(ids))} != ids:
        raise RuntimeError("a job failed")


def race(work: str, ours: Side, peers: dict[str, Side], *, rounds: int, pause: float = 0) -> None:
    """Each side starts after a random pause of one to two times `pause` seconds, so that it meets an idle server."""
    sides = {"": ours, **peers}
    times: dict[str, list[float]] = {name: [] for name in sides}
    while len(times[""]) < rounds and sum(map(sum, times.values())) < _SECONDS_PER_ROUND * rounds:
        for name, side in sides.items():
            time.sleep(pause * random.uniform(1, 2))
            start = time.perf_counter()
            side()
            times[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(found) for name, found in times.items()}
    for name in peers:
        own, other = medians[""], medians[name]
        print(f"| {work} | {name} | {own:.3g} s | {other:.3g} s | {own / other:.2f} | {len(times[name])} |", flush=True)


def single_process(folder: Path, rounds: int) -> None:
    for work, kind, count in (("one page", "usual", 1), ("eight pages", "usual", 8)):
        source = pages.write(folder / f"{count}.pdf", kind, pages=count)
        peers = {
            "`gs tiffscaled`": partial(tiffscaled, source, 1200),
            "`gs tiffpack`, its quickest screen": partial(tiffpack, source, 1200),
            "`gs pgmraw`, the floor": partial(piped, source, "pgmraw", 1200),
        }
        race(f"`rip run`, {work}", partial(call, *rip_run(source, "--dpi", 1200)), peers, rounds=rounds)


def colour(folder: Path, rounds: int) -> None:
    source = pages.write(folder / "colour.pdf", "usual")
    ours = partial(call, *rip_run(source, "--inks", "CMYK", "--bits", 2))
    race(
        "`rip run`, CMYK, 2-bit, 600 dpi",
        ours,
        {"`gs pamcmyk32`": partial(piped, source, "pamcmyk32", 600)},
        rounds=rounds,
    )


def spot(folder: Path, rounds: int) -> None:
    plain, spotted = (pages.write(folder / f"{kind}.pdf", kind) for kind in ("usual", "spot"))
    ours, without = (rip_run(source, "--inks", "CMYK,all", "--dpi", 900) for source in (spotted, plain))
    peers: dict[str, Side] = {"the same without the spot": partial(call, *without)}
    race("`rip run`, CMYK with one spot, 900 dpi", partial(call, *ours), peers, rounds=rounds)


def tone_curve(folder: Path, rounds: int) -> None:
    rows = (f"{tone},{100 * (tone / 100) ** 0.7:.2f}\n" for tone in range(0, 101, 5))
    (curve := folder / "curve.csv").write_text("Input,Output\n" + "".join(rows))
    plain = rip_run(pages.write(folder / "8.pdf", "usual", pages=8), "--dpi", 1200)
    (ours := partial(call, *plain, "--calibration", curve))()
    race(
        "`rip run`, eight pages with a tone curve", ours, {"the same without": partial(call, *plain)}, rounds=2 * rounds
    )


def other_pages(folder: Path, rounds: int) -> None:
    for work, source, dpi in (
        ("text only", pages.write(folder / "text.pdf", "text"), 1200),
        ("transparency", pages.write(folder / "transparency.pdf", "transparency"), 1200),
        ("200 labels in one file, 300 dpi", pages.write(folder / "labels.pdf", "label", pages=200), 300),
        ("a roll 10 pages long", pages.write(folder / "roll.pdf", "usual", repeats=10), 1200),
    ):
        peers = {"`gs tiffscaled`": partial(tiffscaled, source, dpi)}
        race(
            f"`rip run`, {work}",
            partial(call, *rip_run(source, "--dpi", dpi)),
            peers,
            rounds=rounds,
        )


def other_tools(folder: Path, rounds: int) -> None:
    """At 600 dpi, since Pillow and ImageMagick refuse a 1200 dpi page as they are installed."""
    source, plate = pages.write(folder / "tools.pdf", "usual"), shlex.quote(str(folder / "peer.tif"))
    tails = {
        "`gs` into Pillow": f"{shlex.join([sys.executable, '-c', _PILLOW])} {plate}",
        "`gs` into netpbm": f"pamditherbw -fs | pamtotiff -packbits > {plate}",
        "`gs` into ImageMagick": f"convert pgm:- -dither FloydSteinberg -remap pattern:gray50 -compress RLE {plate}",
    }
    peers: dict[str, Side] = {name: partial(piped, source, "pgmraw", 600, tail) for name, tail in tails.items()}
    race("`rip run`, one page, 600 dpi", partial(call, *rip_run(source)), peers, rounds=rounds)


def queued(work: str, sources: list[Path], dpi: int, rounds: int, **keys: object) -> None:
    with tempfile.TemporaryDirectory() as name, Served(Path(name), "--flower-port", free_port()) as served:
        through_queue(served, sources[:1] * 2, dpi, **keys)
        peers: dict[str, Side] = {"two `gs tiffscaled` at once": partial(two_at_once, sources, dpi)}
        race(f"`rip serve`, {work}", partial(through_queue, served, sources, dpi, **keys), peers, rounds=rounds)


def ten_jobs(folder: Path, rounds: int) -> None:
    sources = [pages.write(folder / f"job{seed}.pdf", "usual", seed=seed) for seed in range(10)]
    queued("ten jobs of one page", sources, 1200, rounds)


def ten_books(folder: Path, rounds: int) -> None:
    sources = [pages.write(folder / f"book{seed}.pdf", "usual", pages=8, seed=seed) for seed in range(10)]
    queued("ten jobs of eight pages", sources, 1200, rounds)


def labels(folder: Path, rounds: int) -> None:
    sources = [pages.write(folder / f"label{seed}.pdf", "label", seed=seed) for seed in range(1000)]
    queued("1,000 labels as 1,000 jobs", sources, 300, rounds)


def few_labels(folder: Path, rounds: int) -> None:
    sources = [pages.write(folder / f"label{seed}.pdf", "label", seed=seed) for seed in range(200)]
    queued("200 labels as 200 jobs", sources, 300, rounds)


def shipping_labels(folder: Path, rounds: int) -> None:
    sources = [pages.write_shipping_label(folder / f"letter{seed}.pdf", seed=seed) for seed in range(60)]
    queued(
        "60 labels on Letter pages, `zebra-203 --crop label`", sources, 203, rounds, preset="zebra-203", crop="label"
    )


def one_label(folder: Path, rounds: int) -> None:
    """From the first byte of the upload until the printer has the last of the label."""
    source, arrived = pages.write(folder / "label.pdf", "label"), threading.Semaphore(0)
    with Served(folder, "--flower-port", free_port(), **LOOPBACK) as served, SocketPrinter() as printer:
        printer.at = lambda point: point == "read" and arrived.release()
        for name, keys in (("plain ZPL", {"format": "zpl", "dpi": 300}), ("`zebra-300`", {"preset": "zebra-300"})):
            served.client.save_printer("zebra", printer.uri, keys)

            def print_label() -> None:
                served.client.submit(source, {"printer": "zebra"})
                arrived.acquire()

            for _ in range(6):  # each slot loads its code once
                print_label()
            peers: dict[str, Side] = {"`gs tiffscaled`": partial(tiffscaled, source, 300)}
            race(f"`rip serve`, a label to a socket printer, {name}", print_label, peers, rounds=3 * rounds, pause=0.25)


def second_opinion(folder: Path, rounds: int) -> None:
    """The differences are small, so this takes more rounds."""
    command = rip_run(pages.write(folder / "page.pdf", "usual"), "--dpi", 1200)
    off: Side = partial(call, *command, "--second-opinion", "off")
    race("`rip run`, one page", partial(call, *command), {"`--second-opinion off`": off}, rounds=7 * rounds)
    sources = [pages.write(folder / f"label{seed}.pdf", "label", seed=seed) for seed in range(100)]
    with Served(folder, "--flower-port", free_port()) as served:
        (on := partial(through_queue, served, sources, 300))()
        race(
            "`rip serve`, 100 labels",
            on,
            {"`--second-opinion off`": partial(on, second_opinion="off")},
            rounds=2 * rounds,
        )


def memory(folder: Path, rounds: int) -> None:
    """The largest resident set of any process, Ghostscript included."""
    peaks = []
    for repeats in (10, 1):
        command = rip_run(pages.write(folder / "memory.pdf", "usual", repeats=repeats), "--dpi", 1200)
        peaks.append(int(subprocess.check_output([sys.executable, "-c", PEAK, *map(str, command)])) * 1024 / 1e6)
    figures = f"{peaks[0]:.0f} MB | {peaks[1]:.0f} MB | {peaks[0] / peaks[1]:.2f}"
    print(f"| peak memory, page 10 times as long (1.4 Gpx) | the usual page | {figures} | 1 |")


def kernels(folder: Path, rounds: int) -> None:
    subprocess.run([sys.executable, "-m", "benchmarks.kernels"], check=True)


GROUPS = {
    group.__name__: group
    for group in (
        single_process,
        colour,
        spot,
        tone_curve,
        ten_jobs,
        ten_books,
        labels,
        few_labels,
        shipping_labels,
        one_label,
        second_opinion,
        memory,
        other_pages,
        other_tools,
        kernels,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}; by default all")
    parser.add_argument("--rounds", type=int, default=9)
    arguments = parser.parse_args()
    for ticket in (Ticket(), Ticket(inks="CMYK", bits=2)):
        warm_up(ticket)
    print("| work | against | ours | theirs | ratio | rounds |\n| --- | --- | --- | --- | --- | --- |")
    for name in arguments.groups or GROUPS:
        with tempfile.TemporaryDirectory() as folder:
            GROUPS[name](Path(folder), arguments.rounds)


if __name__ == "__main__":
    main()
