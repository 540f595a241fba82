"""Six inks as tones against CMYK, on the same photograph of 11 x 13 in: python -m benchmarks.own_inks

Each figure is the median of whole runs of `rip run`, which take turns. Memory is the most that one process held.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pikepdf import Name

from benchmarks.compare import PEAK, rip_run
from benchmarks.pictures import photograph, write_pdf

SIX = "Yellow=#ffe800,Orange=#ff6c2f,Pink=#ff48b0,Green=#00a95c,Blue=#0078bf,Black=#231f20"
_INKS = {"CMYK": ("--inks", "CMYK"), "six": ("--separate", SIX, "--separate-as", "tones")}


def measured(command: list[object]) -> tuple[float, float]:
    """Returns a command's seconds and megabytes."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", PEAK, *map(str, command)], capture_output=True, check=True)
    return time.perf_counter() - start, int(done.stdout) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    print("| artwork | CMYK | six inks | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        jpeg = Path(name, "photograph.jpg")
        photograph().save(jpeg, dpi=(300, 300), quality=90)
        pdf = write_pdf(Path(name, "page.pdf"), jpeg.read_bytes(), Name.DCTDecode)
        for source, dpi in ((jpeg, 300), (jpeg, 600), (jpeg, 1200), (jpeg, 2400), (pdf, 600), (pdf, 1200)):
            commands = [rip_run(source, *inks, "--dpi", dpi) for inks in _INKS.values()]
            runs = [[measured(command) for command in commands] for _ in range(rounds + 1)][1:]  # the first compiles
            cmyk, six = ([statistics.median(run[at][part] for run in runs) for part in (0, 1)] for at in (0, 1))
            cells = (f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in (cmyk, six))
            print(
                f"| {source.suffix[1:].upper()}, {dpi} dpi | {' | '.join(cells)} | {six[0] / cmyk[0]:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
