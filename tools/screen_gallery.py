"""Remake the pictures and the table of docs/screens.md: python -m tools.screen_gallery"""

import argparse
import platform
import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from benchmarks import kernels
from rip_workers.base.packing import unpack
from rip_workers.kernels.sizes import Array
from rip_workers.screens.screener import Screener
from rip_workers.ticket.model import Ticket
from tools import scoring

PAGE = Path(__file__).parents[1] / "docs" / "screens.md"
PICTURES = PAGE.parent / "images" / "screens"
SIDE = 192
SPECTRUM_TONE = 85
SCREENS: dict[str, dict[str, Any]] = {
    **{name: {"screen": name} for name in ("stochastic", "refined", "floyd-steinberg")},
    "floyd-steinberg --noise 30": {"screen": "floyd-steinberg", "noise": 30},
    "floyd-steinberg --serpentine": {"screen": "floyd-steinberg", "serpentine": True},
    "floyd-steinberg --serpentine --random-weights 50": {
        "screen": "floyd-steinberg",
        "serpentine": True,
        "random_weights": 50,
    },
    **{name: {"screen": name} for name in ("jarvis", "stucki", "atkinson", "hybrid", "blue-noise", "ordered")},
    **{
        f"ordered --matrix {name}": {"screen": "ordered", "matrix": name}
        for name in ("bayer2", "bayer128", "magic3", "magic5", "combined")
    },
    "am --lpi 85": {"screen": "am", "lpi": 85},
    "threshold": {"screen": "threshold"},
}


def halftoner(keys: dict[str, Any]) -> scoring.Halftoner:
    ticket = Ticket(**keys)

    def halftone(amounts: Array) -> Array:
        width = amounts.shape[1]
        plates, _ = Screener(ticket, page=1, width=width, channels=("K",)).screen(amounts[:, :, None], 0, None)
        return unpack(plates["K"], 1, width)

    return halftone


def still_life() -> Array:
    """A rendered stand-in for a photograph: lit spheres and their shadows on a table, before a mottled wall."""
    y, x = np.mgrid[:SIDE, : 2 * SIDE] / SIDE
    texture = scoring.scene(7, y.shape)
    light = np.where(
        y < 0.55, 0.97 - 0.18 * x + 0.03 * texture, 0.35 + 0.5 * y + 0.05 * np.sin(40 * (x - 1) / (y + 0.1))
    )
    for across, down, radius, albedo in ((1.55, 0.5, 0.2, 0.45), (0.55, 0.48, 0.36, 0.95), (1.12, 0.72, 0.17, 0.75)):
        shadow = np.hypot((x - across - 0.5 * radius) / 1.2, (y - down - 0.9 * radius) * 4) < radius
        light *= 1 - 0.7 * gaussian_filter(shadow.astype(float), 4)
        right, below = (x - across) / radius, (y - down) / radius
        facing = np.clip(-0.5 * right - 0.6 * below + 0.62 * np.sqrt(np.maximum(1 - right**2 - below**2, 0)), 0, 1)
        light = np.where(np.hypot(right, below) < 1, albedo * (0.08 + 0.9 * facing) + 0.5 * facing**60, light)
    return scoring.toned(gaussian_filter(light, 0.6), 255, -255)


def strip(name: str, halftone: scoring.Halftoner, photograph: Array) -> Image.Image:
    ramp = np.tile((255 * np.linspace(0, 1, 2 * SIDE) ** 1.5).round().astype(np.uint8), (SIDE, 1))
    power = np.fft.fftshift(scoring.spectrum(scoring.settled(halftone(scoring.tint(SPECTRUM_TONE)))))
    glow = np.minimum(np.sqrt(power / 4000), 1).repeat(3, axis=0).repeat(3, axis=1)
    gap = np.ones((SIDE, 8))
    panels = np.hstack([1 - halftone(ramp), gap, 1 - halftone(photograph), gap, glow])
    image = Image.new("L", (panels.shape[1], SIDE + 28), 255)
    image.paste(Image.fromarray((panels * 15).round().astype(np.uint8) * 17), (0, 24))
    ImageDraw.Draw(image).text((0, 4), name, fill=0, font=ImageFont.load_default(14))
    return image


def processor_name() -> str:
    details = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    return found[1] if found else platform.machine()


def table(with_speed: bool) -> str:
    speeds = kernels.speeds(SCREENS, runs=5, rows=2048) if with_speed else {}
    lines = ["| `--screen` | PSNR, dB | anisotropy, dB | tone error | onset, rows |" + " times Pillow |" * with_speed]
    lines.append("| --- |" + " ---: |" * (4 + with_speed))
    for name, keys in SCREENS.items():
        psnr, anisotropy, drift, onset = scoring.scores(halftoner(keys)).values()
        pattern = f"{anisotropy:+.1f}" if anisotropy > -80 else "no dots"
        speed = f" {speeds[name] / speeds[kernels.PILLOW]:.1f} |" if with_speed else ""
        lines.append(
            f"| `{name}` | {psnr:.1f} | {pattern} | {drift:.2f} | {onset if onset < 512 else 'never'} |{speed}"
        )
    if with_speed:
        lines.append(
            f"\nSpeed is on one core of an {processor_name()}, where Pillow does {speeds[kernels.PILLOW]:.0f} Mpx/s."
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-speed", action="store_true", help="leave out the speeds, as on a busy machine")
    scores = table(not parser.parse_args().no_speed)
    PAGE.write_text(re.sub(r"(?s)(<!-- scores -->\n).*(<!-- /scores -->)", rf"\1{scores}\n\2", PAGE.read_text()))
    photograph = still_life()
    strips = [np.asarray(strip(name, halftoner(keys), photograph)) for name, keys in SCREENS.items()]
    PICTURES.mkdir(parents=True, exist_ok=True)
    for name, part in (("diffusion", strips[:9]), ("matrices", strips[9:])):
        Image.fromarray(np.vstack(part)).quantize(16).save(PICTURES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
