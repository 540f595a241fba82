"""How true the model of inks and the profiles are, on nine measured presses: python -m benchmarks.colour

Every figure is a mean CIEDE2000 by another library. Patches that repeat a fitted one's amounts are not counted.
"""

import tempfile
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.compare import RIP, call
from rip_workers import Ticket, run
from rip_workers.inks.model import InkModel
from rip_workers.inks.stored import model_from
from rip_workers.press.files import calibration_in
from tests.inks import presses

_FIELDS = {200: "4CLR_1 4CLR_2 4CLR_3 4CLR_4", 400: "CMYK_C CMYK_M CMYK_Y CMYK_K"}


def errors_of(name: str, folder: Path) -> list[float]:
    (amounts, lab), others = presses.measured(name), {}
    for count, fields in _FIELDS.items():
        chosen, others[count] = presses.split(amounts, count)
        (folder / "chart.txt").write_text(presses.cgats(f"{fields} LAB_L LAB_A LAB_B", amounts[chosen], lab[chosen]))
        call(RIP, "calibrate", "colour", folder / "chart.txt", "-o", folder / str(count))
    measured, (paper, *solids) = str(folder / "200/profile.json"), lab[presses.corners(amounts)]
    pairs = [
        (InkModel.from_solids("ABCD", solids, ground=paper).lab(amounts.T / 100), lab),
        (model_from(calibration_in(measured).colour).lab(amounts[others[200]].T / 100), lab[others[200]]),
        (presses.printed(folder / "400/profile.icc", amounts[others[400]], "a"), lab[others[400]]),
    ]
    profile = presses.press_profile(name, folder)
    wanted, solids = (
        presses.colours_of_three_inks(profile, folder / "a.png"),
        presses.printed(profile, 100 * np.eye(4)[:3]),
    )
    inks = {ink: "lab({:.1f} {:.1f} {:.1f})".format(*solid) for ink, solid in zip("ABC", solids, strict=True)}
    for keys in ({}, {"calibration": measured}):
        ticket = Ticket(separate=inks, separate_as="tones", dpi=254, bits=8, screen="threshold", **keys)
        (page,) = run(folder / "a.png", folder / "out", ticket)["pages"]
        plates = [tifffile.imread(folder / "out" / plate["file"])[0] / 2.55 for plate in page["inks"]]
        pairs.append((presses.printed(profile, np.column_stack([*plates, np.zeros(len(wanted))])), wanted))
    return [presses.differences(*pair).mean() for pair in pairs]


def main() -> None:
    print("press     solids    200    400 (ICC)   separated: from solids    measured")
    for name in presses.NAMES:
        with tempfile.TemporaryDirectory() as folder:
            print(
                "{:9} {:6.2f} {:6.2f} {:6.2f} {:30.2f} {:11.2f}".format(name, *errors_of(name, Path(folder))),
                flush=True,
            )


if __name__ == "__main__":
    main()
