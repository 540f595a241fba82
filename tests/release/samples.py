"""The artwork and tickets whose plates were recorded from the release. They need no Ghostscript and no profile."""

import hashlib

import numpy as np
import tifffile

SCREENS = "stochastic floyd-steinberg jarvis stucki atkinson hybrid blue-noise ordered am threshold"
TICKETS = [
    *(
        {"screen": screen, **keys}
        for screen in SCREENS.split()
        for keys in ({}, {"inks": "CMYK", "bits": 2, "noise": 10, "seed": 3}, {"inks": "CcMmYK", "format": "bmp"})
    ),
    *({"preset": name, "dpi": 600} for name in ("greyscale-head", "laser", "six-ink-photo")),
    {"screen": "floyd-steinberg", "serpentine": True, "random_weights": 40, "gamma": 1.3},
    {"screen": "am", "lpi": 45, "angle": 22.5, "dot_shape": "ellipse", "polarity": "negative"},
]


def write_artwork(path, pages=1):
    """CMYK ramps at 600 dpi, with paper and a solid."""
    y, x = np.indices((70, 150))
    inks = np.stack([x * 2, y * 3, (x + y) % 128, (x * y) // 60], axis=2).clip(0, 255).astype(np.uint8)
    inks[20:30], inks[40:50, :50] = 0, 255
    with tifffile.TiffWriter(path) as file:
        for page in range(pages):
            file.write(np.roll(inks, 9 * page, axis=1), photometric="separated", resolution=(600, 600), metadata=None)
    return path


def plates_checksum(folder):
    plates = sorted(path for path in folder.iterdir() if path.suffix in (".tif", ".bmp"))
    return hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in plates)).hexdigest()[:24]
