"""The artwork and tickets whose files were recorded from version 1.1.0.

No result depends on Ghostscript, a font or an ICC library: the artwork is untagged pictures in the job's own colours.
"""

import base64
import hashlib
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from tests.release.samples import write_artwork

WHITE = {"inks": "CMYK", "dpi": 300, "white": "alpha"}
LABEL_PRESETS = "thermal-label zebra-203 zebra-300 tspl-203 receipt-58 receipt-80 laser grbl-laser"
TICKETS: dict[str, list[dict[str, Any]]] = {
    "ramps.tif": [
        {"preset": "laser", "dpi": 600},
        *({"preset": name} for name in ("laser", "greyscale-head", "six-ink-photo", "screen-film", "cyanotype")),
        {"screen": "refined"},
        {"screen": "refined", "inks": "CMYK", "bits": 2, "seed": 3},
        {"screen": "refined", "dpi": "600x300", "spread_width": "0.1mm"},
        {"inks": "CMYK", "joint_inks": True, "density": 15},
        {"inks": "CcMmYK", "joint_inks": True, "bits": 2, "density": 10},
        {"white_point": 15, "black_point": 80, "bits": 8},
        {"inks": "CMYK", "composite": True},
        {"composite": True, "bits": 8},
        {"inks": "CMYK", "negative": True, "sheet": "20x12mm", "copies": 3, "gap": "1mm"},
    ],
    "label.tif": [
        *({"preset": name} for name in LABEL_PRESETS.split()),
        {"dpi": 203},
        {"dpi": 203, "screen": "refined"},
        {"preset": "zebra-203", "zpl_encoding": "hex", "copies": 3, "darkness": 20, "speed": 4, "tracking": "mark"},
        {"preset": "zebra-203", "finishing": "cut", "negative": True, "mirror": True},
        {"preset": "tspl-203", "copies": 2, "darkness": 9, "speed": 3, "tracking": "gap", "tracking_length": "2mm"},
        {"preset": "receipt-58", "copies": 2, "darkness": -2, "speed": 5},
        {"preset": "grbl-laser", "pages": 1, "two_way": False, "power": 60, "feed": 1200, "overscan": "1mm"},
        {"format": "gcode", "pages": 1, "dpi": 127, "two_way_offset": "0.1mm", "full_power": 255},
        {"format": "pwg", "dpi": 300, "copies": 2},
        {"format": "pwg", "dpi": 150, "bits": 8, "media": "2x3in", "sides": "two-sided-long-edge"},
        {"dpi": 300, "solid_lines": True},
        {"dpi": 203, "crop": "content"},
        {"dpi": 203, "crop": "label", "rotate": 180},
        {"dpi": 203, "media": "50x40mm"},
        {"dpi": 203, "media": "28x42mm", "mirror": True},
        {"dpi": 203, "media": "20x15mm", "negative": True},
        {"preset": "thermal-label", "crop": "content", "media": "30x20mm"},
        {"dpi": 203, "copies": 2},
        {"dpi": 203, "sheet": "90x60mm", "copies": 3},
        {"preset": "zebra-203", "roll": "90mm", "copies": 2},
        {"dpi": 203, "tile": "25x20mm", "overlap": "3mm", "pages": 1},
        {"dpi": 203, "tile": "40x35mm", "overlap": "2mm", "marks": "crop", "pages": 1},
        {"dpi": 203, "cut": "outline", "pages": 1},
    ],
    "badge.tif": [
        {"preset": "dtf"},
        {"preset": "uv-white"},
        {"preset": "screen-underbase", "marks": "registration"},  # its own marks include the label, which needs a font
        WHITE,
        WHITE | {"choke": "0.4mm", "white_amount": 70, "highlight": True},
        WHITE | {"choke": "-0.4mm", "dpi": "300x150"},
        WHITE | {"white": "flood", "varnish": "alpha", "varnish_choke": "0.3mm", "varnish_amount": 50},
        WHITE | {"alpha_dots": 45},
        {"dpi": 300, "varnish": "flood"},
        WHITE | {"composite": True, "bits": 8, "channel_names": "White=W1"},
        WHITE | {"composite": True, "bits": 2, "inks": "CcMmYK"},
        WHITE | {"media": "20x20mm", "choke": "0.2mm", "mirror": True},
        WHITE | {"sheet": "40x35mm", "copies": 7, "margin": "2mm", "gap": "1mm"},
        WHITE | {"roll": "35mm", "roll_length": "30mm", "copies": 5, "turn_pieces": False, "mirror": True},
        {"dpi": 300, "margin": "3mm"},
        {"dpi": 300, "bleed": "2mm", "rotate": 90},
        {"dpi": 300, "inks": "CcMmYK", "bits": 2, "bleed": "1mm", "marks": "crop,registration"},
        {"dpi": 300, "sheet": "60x50mm", "copies": 4, "marks": "crop", "negative": True},
        *({"dpi": 300, "cut": "outline", "cut_format": name} for name in ("svg", "hpgl", "dxf")),
        WHITE | {"sheet": "50x45mm", "copies": 3, "cut": "outline", "marks": "registration"},
    ],
    "colours.png": [{"format": "pwg", "inks": "CMYK", "bits": 8, "dpi": 300}],
    "pieces": [
        {"preset": "dtf", "dpi": 300, "gang": True, "roll": "40mm", "pieces": "badge.tif=3; ramps.tif=2, 12mm"},
        {"dpi": 300, "gang": True, "sheet": "30x30mm", "copies": 3, "gap": "2mm"},
    ],
}


def write_label(path: Path) -> Path:
    """Writes two grey pages at 203 dpi, with margins, near-black bars, a ramp, a tint and pale lines."""
    page = np.full((200, 300), 255, np.uint8)
    across = np.arange(240)
    page[20:70, 30:270] = np.where(across * across // 97 % 3 == 0, 255, 30)
    page[80:120, 30:270] = across * 255 // 239
    page[130:170, 30:100] = 180
    page[130:170:8, 120:270] = page[130:170, 120:270:15] = 230
    with tifffile.TiffWriter(path) as file:
        for pixels in (page, page[::-1]):
            file.write(pixels, photometric="minisblack", resolution=(203, 203), metadata=None)
    return path


def write_badge(path: Path) -> Path:
    """Writes a CMYK oval at 300 dpi, with a soft edge, a stripe of white paint and a square in one corner."""
    y, x = np.indices((120, 160))
    alpha = ((3600 - (x - 80) ** 2 * 9 // 16 - (y - 60) ** 2 * 5 // 4) // 4).clip(0, 255)
    alpha[90:, 120:] = 255
    pixels = np.stack([x * 3 // 2, y * 2, (x + y) % 128, x * y // 200, alpha], axis=2).astype(np.uint8)
    pixels[55:65, :, :4] = 0
    options = {"extrasamples": ["unassalpha"], "resolution": (300, 300), "metadata": None}
    tifffile.imwrite(path, pixels, photometric="separated", **options)
    return path


def write_colours(path: Path) -> Path:
    """Writes RGB ramps that state no resolution."""
    y, x = np.indices((40, 60))
    Image.fromarray(np.stack([x * 4, y * 6, x + y], axis=2).astype(np.uint8)).save(path)
    return path


def write_pieces(path: Path) -> Path:
    """Writes a folder of two pictures."""
    path.mkdir()
    write_badge(path / "badge.tif")
    write_artwork(path / "ramps.tif")
    return path


WRITERS = {
    "ramps.tif": write_artwork,
    "label.tif": write_label,
    "badge.tif": write_badge,
    "colours.png": write_colours,
    "pieces": write_pieces,
}


def files_checksums(folder: Path, *, composite: bool = False) -> dict[str, str]:
    """Returns a checksum for each plate, machine file and cut file."""
    paths = sorted(path for path in folder.iterdir() if path.suffix not in (".png", ".json"))
    return {path.name: hashlib.sha256(_content(path, composite)).hexdigest()[:16] for path in paths}


def _content(path: Path, composite: bool) -> bytes:
    """Returns a file's content without what other software decides: Ghostscript's profile, and zlib's packing."""
    if composite:
        with tifffile.TiffFile(path) as file:
            page = file.pages[0]
            tags = [page.shape, int(page.photometric), page.resolution, page.tags.valueof("ImageResources")]
            return repr(tags).encode() + page.asarray().tobytes()
    if path.suffix == ".zpl":
        return re.sub(rb":Z64:([^:]+):\w{4}", lambda z64: zlib.decompress(base64.b64decode(z64[1])), path.read_bytes())
    return path.read_bytes()
