"""The small picture of a page, made from its real plates and shown at the true aspect ratio."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from rip_workers.base.colours import Rgb
from rip_workers.base.units import Resolution
from rip_workers.proof.counter import PREVIEW_SIDE, CellSize


def overprinted(layers: Sequence[tuple[NDArray[np.float32], Rgb]]) -> Image.Image:
    """Inks of the given densities on white paper; grey where every ink is grey."""
    channels = []
    for channel in range(1 if all(len(set(colour)) == 1 for _, colour in layers) else 3):
        light = np.full(layers[0][0].shape, 255, np.float32)
        for density, colour in layers:
            if colour[channel] != 255:
                light *= 1 - density * np.float32(1 - colour[channel] / 255)
        channels.append(Image.fromarray((light + 0.5).astype(np.uint8)))
    return Image.merge("RGB", channels) if len(channels) == 3 else channels[0]


def write_preview(path: Path, cells: Image.Image, *, width: int, height: int, dpi: Resolution, cell: CellSize) -> None:
    inches = width / dpi.x, height / dpi.y
    per_inch = min(PREVIEW_SIDE / max(inches), max(dpi.x / cell.across, dpi.y / cell.down))
    size = max(round(inches[0] * per_inch), 1), max(round(inches[1] * per_inch), 1)
    if max(abs(size[0] - cells.width), abs(size[1] - cells.height)) > (min(size) > 200):  # one pixel does not show
        cells = cells.resize(size, Image.Resampling.BILINEAR, box=(0, 0, width / cell.across, height / cell.down))
    # Pillow tries every PNG filter on every row, which takes a tenth of a small job's time.
    path.write_bytes(
        imagecodecs.png_encode(np.asarray(cells), level=1, strategy=zlib.Z_RLE, filter=imagecodecs.PNG.FILTER.SUB)
    )
