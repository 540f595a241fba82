"""Calibrate the tests' virtual press, draw the pictures of docs/calibration.md and print its figures.

Run from the project's root: python -m tools.calibration_pictures
"""

import io
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from rip_workers.calibrate.targets.write import write_targets
from rip_workers.pipeline.local.runner import run
from rip_workers.press.files import kernel_of
from rip_workers.ticket import Ticket
from tests.calibrate import loop
from tests.calibrate.press import Press, encode, scan

ROOT = Path(__file__).parent.parent
PICTURES = ROOT / "docs" / "images" / "calibration"
PRESS = Press(radius=0.85, blur_mm=(0.3, 0.26))


def save(name: str, *pictures: Image.Image, height: int, colours: int = 48) -> None:
    """Side by side, and small."""
    scaled = [picture.convert("RGB").resize((picture.width * height // picture.height, height)) for picture in pictures]
    row = np.hstack([np.pad(picture, ((0, 0), (6, 6), (0, 0)), constant_values=255) for picture in scaled])
    Image.fromarray(row).quantize(colours, Image.Quantize.MAXCOVERAGE).save(PICTURES / name, optimize=True)


def calibrate(folder: Path) -> None:
    write_targets(Ticket(dpi=300), folder)
    wedge = scan(PRESS.target(folder, "wedge"), PRESS.fine_dpi, folder / "wedge.png", dpi=300)
    dots = scan(PRESS.target(folder, "dots"), PRESS.fine_dpi, folder / "dots.png", dpi=600)
    tone, spread = loop.tone_of(wedge), loop.spread_of(dots)
    print(*tone.summary, *spread.summary, sep="\n")
    (folder / "visual.json").write_text(tone.profile.updated(spread.profile).text())
    loop.saved(loop.tone_of(wedge, scale="area"), folder / "area.json")
    save("targets.png", *(Image.open(folder / f"{name}_p0001_preview.png") for name in ("wedge", "dots")), height=270)
    save("scan.png", Image.open(wedge), height=340, colours=24)
    save("tone.png", Image.open(io.BytesIO(tone.plot())), height=450)
    save("spread.png", Image.open(io.BytesIO(spread.plot())), height=315, colours=96)


def print_again(folder: Path) -> None:
    def printed(amounts: np.ndarray, **keys: str) -> np.ndarray:
        return PRESS.print({"K": loop.plate_of(amounts, folder, **keys)})

    ramps = {"plain": printed(loop.ramp_amounts())}
    for scale in ("visual", "area"):
        ramps[scale] = printed(loop.ramp_amounts(), calibration=str(folder / f"{scale}.json"))
        before, after = loop.ramp_errors(ramps["plain"], scale), loop.ramp_errors(ramps[scale], scale)
        print(f"{scale}: gain {before[len(before) // 2]:.1f} at 50%, then at most {np.abs(after).max():.1f}")
    profile = str(folder / "visual.json")
    found = kernel_of(Ticket(calibration=profile), "K").widths_mm()
    print("width errors (%):", (100 * np.divide(found, PRESS.blur_mm) - 100).round(1))
    for method in ("off", "high-pass", "inverse"):
        lines = printed(loop.lines_amounts(), calibration=profile, precompensate=method)
        print(f"line contrast, {method}: {loop.line_contrast(lines):.3f}")
    means = [255 * encode(loop.patch_means(ramps[name]) / PRESS.paper) for name in ("plain", "visual")]
    bars = np.kron([means[0], 255 - loop.RAMP * (1 - means[0][-1] / 255), means[1]], np.ones((40, 16)))
    bars[[39, 40, 79, 80]] = 255
    save("ramps.png", Image.fromarray(bars.round().clip(0, 255).astype(np.uint8)), height=120, colours=256)


def prove(folder: Path) -> None:
    proofs = []
    for linearise in (False, True):
        keys = {
            "preset": "cyanotype",
            "dpi": 300,
            "pages": "1",
            "proof_size": 480,
            "proof_crop": "20mm,180mm,16mm,30mm",
        }
        ticket = Ticket(**keys, calibration=str(folder / "visual.json"), linearise=linearise)
        run(ROOT / "examples" / "poster.pdf", folder, ticket)
        proofs.append(Image.open(folder / "poster_p0001_proof.png").copy())
    save("proofs.png", *proofs, Image.open(folder / "poster_p0001_crop.png"), height=480, colours=96)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for step in (calibrate, print_again, prove):
            step(Path(scratch))
