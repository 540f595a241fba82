"""A virtual press and scanner. They share no code with the product, and their dot model is another one.

The press works on a grid finer than the plate. Each drop is a hard disc, and discs merge, which is mechanical gain.
Light then scatters in the paper, which is optical gain.
"""

from dataclasses import dataclass, field

import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage

SIGMAS = 2.3548  # in a Gaussian's full width at half height
INKS = {
    "K": (0.04, 0.04, 0.04),
    "C": (0.06, 0.45, 0.85),
    "M": (0.8, 0.07, 0.35),
    "Y": (0.95, 0.85, 0.08),
    "LC": (0.5, 0.75, 0.92),
    "LM": (0.9, 0.5, 0.7),
    "Varnish": (0.995, 0.995, 0.995),
}


def read_plate(path):
    return tifffile.imread(path).astype(bool)


def encode(light):
    light = np.clip(light, 0, 1)
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


@dataclass
class Press:
    dpi: tuple = (300, 300)
    radius: float = 0.85  # of a drop, in dots; 0 fills exactly the dot's square
    blur_mm: tuple = (0.12, 0.12)  # full width at half height, across and down
    fine: int = 3
    paper: float = 0.85
    inks: dict = field(default_factory=lambda: INKS)

    @property
    def fine_dpi(self):
        return np.multiply(self.dpi, self.fine)

    def cover(self, plate):
        if self.radius:
            centres = np.zeros(np.multiply(plate.shape, self.fine), bool)
            centres[self.fine // 2 :: self.fine, self.fine // 2 :: self.fine] = plate
            reach = int(self.radius * self.fine)
            y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
            inked = ndimage.binary_dilation(centres, np.hypot(x, y) <= self.radius * self.fine)
        else:
            inked = plate.repeat(self.fine, axis=0).repeat(self.fine, axis=1)
        sigmas = np.multiply(self.blur_mm, self.fine_dpi) / 25.4 / SIGMAS
        return ndimage.gaussian_filter(inked.astype(np.float32), sigmas[::-1])

    def print(self, plates):
        """Reflected light, as (rows, width, channels): one channel for K alone, else three."""
        channels = 1 if set(plates) == {"K"} else 3
        light = np.float32(self.paper)
        for ink, plate in plates.items():
            light = light * (1 - self.cover(plate)[..., None] * (1 - np.float32(self.inks[ink][:channels])))
        return light

    def target(self, folder, name, page=1):
        return self.print(
            {path.stem.split("_")[-1]: read_plate(path) for path in folder.glob(f"{name}_p{page:04d}_*.tif")}
        )


def scan(light, source_dpi, path, *, dpi=300, angle=2.3, noise=0.01, dust=60, shade=0.2, gain=1, flip=False, seed=1):
    """Lay the print askew on the glass, light it unevenly, add dust and noise, and save 8-bit sRGB."""
    random = np.random.default_rng(seed)
    inches = np.divide(light.shape[1::-1], source_dpi)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    size = np.ceil((np.abs([[cos, sin], [sin, cos]]) @ inches + 0.2) * dpi).astype(int)
    over = max(int(np.ceil(max(source_dpi) / dpi)), 2)  # samples in each pixel, each way
    turn = np.array([[cos, sin], [-sin, cos]]) * np.array(source_dpi)[:, None] / (dpi * over)
    matrix = np.column_stack([turn, np.divide(light.shape[1::-1], 2) - turn @ (size * over / 2)]).ravel()
    planes = []
    for plane in np.moveaxis(light, 2, 0):
        laid = Image.fromarray(np.ascontiguousarray(plane, np.float32)).transform(
            tuple(size * over), Image.Transform.AFFINE, tuple(matrix), Image.Resampling.BILINEAR, fillcolor=0.6
        )
        planes.append(np.asarray(laid.reduce(over)))
    seen = np.stack(planes, axis=2)
    y, x = np.ogrid[0 : 1 : size[1] * 1j, 0 : 1 : size[0] * 1j]
    seen *= gain * (1 - shade * (0.6 * x + 1.2 * (y - 0.4) ** 2))[..., None]
    for left, top, side in random.random((dust, 3)):
        row, column, pixels = int(top * size[1]), int(left * size[0]), 1 + int(side * 0.3 / 25.4 * dpi)
        seen[row : row + pixels, column : column + pixels] *= 0.15
    values = encode(seen) + noise * random.standard_normal(seen.shape, np.float32)
    pixels = np.rint(255 * values.clip(0, 1)).astype(np.uint8).squeeze()
    Image.fromarray(pixels[:, ::-1] if flip else pixels).save(path, compress_level=1)
    return path
