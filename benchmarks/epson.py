"""An A3 transfer as Epson data, against CUPS's own filters with Gutenprint: python -m benchmarks.epson

Both sides print the same PNG on an L1800 at 1440x720 dpi. Ours also makes the white, and so fills six channels.
It needs the packages cups, cups-filters and printer-driver-gutenprint.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
from PIL import Image

from benchmarks.compare import call, race, rip_run
from benchmarks.pictures import cut_out, photograph

_PIXELS, _PPI = (3400, 4850), 300  # A3 within the printer's margins
_LEAST_BYTES = 2**20


def through_cups(source: Path, ppd: Path) -> None:
    options = ("PageSize=A3", "Resolution=1440x720dpi", "StpQuality=Photo", "ColorModel=RGB", f"ppi={_PPI}")
    flags = [part for option in options for part in ("-o", option)]
    command = ["/usr/sbin/cupsfilter", "-e", "-p", str(ppd), "-m", "printer/epson", *flags, str(source)]
    with source.with_suffix(".cups").open("wb") as file:
        log = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, check=True).stderr
        if file.tell() < _LEAST_BYTES or b"HWResolution = [ 1440 720 ]" not in log:
            raise RuntimeError(f"CUPS did not print the page as asked: {log[-2000:].decode()}")


def peak_megabytes(command: list[object]) -> float:
    """Returns the most that the command and all its children held at one time."""
    process, most = psutil.Popen([*map(str, command)], stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            most = max(most, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(0.02)
    return most / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as name:
        source, ppd = Path(name, "transfer.png"), Path(name, "l1800.ppd")
        picture = Image.merge("RGBA", (*photograph().split(), cut_out())).resize(_PIXELS)
        picture.save(source, dpi=(_PPI, _PPI), compress_level=3)
        driver = "/usr/lib/cups/driver/gutenprint.5.3"
        ppd.write_bytes(subprocess.check_output([driver, "cat", "gutenprint.5.3://escp2-l1800/expert"]))
        ours = rip_run(source, "--preset", "epson-dtf", "--media", "A3")
        call(*ours)  # compiles the kernels
        print(f"peak memory of all our processes: {peak_megabytes(ours):.0f} MB")
        peers = {"`cupsfilter` with Gutenprint": partial(through_cups, source, ppd)}
        race("`rip run`, an A3 transfer, `epson-dtf`", partial(call, *ours), {**peers}, rounds=rounds)


if __name__ == "__main__":
    main()
