"""ICC profiles that give device colour the same greys as Ghostscript's -dUseFastColor.

That switch also ignores embedded profiles and overprint, so pages with either are rendered through these instead.
In each, a table with two points a side weighs the channels, and curves convert between grey and L*.
"""

import itertools
import struct

import numpy as np

from rip_workers.base.colours import GREY_WEIGHTS
from rip_workers.base.srgb import to_linear

CURVE = np.linspace(0, 1, 1021)  # every 8-bit value, and half of one, falls on a point
_L_WHITE, _NO_CHROMA = 0xFF00 / 0xFFFF, 0x8000 / 0xFFFF
_D50 = struct.pack(">3i", 0xF6D6, 0x10000, 0xD32D)


def grey_profile(space: str) -> bytes:
    """Returns the profile for "RGB" or "CMYK". Colours converted to it come out neutral: in CMYK, as K alone."""
    cmyk = space == "CMYK"
    count = len(space)
    corners = np.array(list(itertools.product((0, 1), repeat=count)))
    # The inks can add up to twice solid, so the table holds half their sum and the curve clips it.
    weighed = corners @ ((*GREY_WEIGHTS, 1) if cmyk else GREY_WEIGHTS) / (2 if cmyk else 1)
    greys = np.clip(1 - 2 * CURVE, 0, 1) if cmyk else CURVE
    neutral = np.full_like(CURVE, _NO_CHROMA)
    to_lab = lookup_table([CURVE] * count, np.outer(weighed, (1, 0, 0)), [_lightness(greys), neutral, neutral])
    grey_of_lightness = np.interp(CURVE, _lightness(CURVE), CURVE)
    light = np.repeat((0, 1), 4)
    device = np.outer(1 - light, (0, 0, 0, 1)) if cmyk else np.outer(light, (1, 1, 1))
    from_lab = lookup_table([grey_of_lightness, CURVE, CURVE], device, [CURVE] * count)
    return profile_of(space, b"Lab ", to_lab, from_lab)


def profile_of(space: str, connection: bytes, forward: bytes, backward: bytes) -> bytes:
    """Returns a printer's profile, given its tables to and from the connection space."""
    tags = {b"wtpt": b"XYZ " + bytes(4) + _D50, b"A2B0": forward, b"B2A0": backward}
    directory, body = struct.pack(">I", len(tags)), b""
    start = 132 + 12 * len(tags)
    for name, data in tags.items():
        directory += struct.pack(">4sII", name, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    kind = b"prtr" + space.ljust(4).encode() + connection
    header = struct.pack(">I4xI12s12x4s28x12s48x", start + len(body), 0x02100000, kind, b"acsp", _D50)
    return header + directory + body


def _lightness(grey: np.ndarray) -> np.ndarray:
    """Returns the encoded L* of sRGB greys."""
    linear = to_linear(grey)
    return np.where(linear > 216 / 24389, 1.16 * np.cbrt(linear) - 0.16, linear * 24389 / 2700) * _L_WHITE


def lookup_table(
    before: list[np.ndarray], corners: np.ndarray, after: list[np.ndarray], matrix: np.ndarray | None = None
) -> bytes:
    first = ((np.eye(3) if matrix is None else matrix) * 0x10000).round().astype(">i4").tobytes()
    values = np.concatenate([*before, corners.ravel(), *after])
    shape = struct.pack(">4s4x3Bx36s2H", b"mft2", len(before), len(after), 2, first, len(CURVE), len(CURVE))
    return shape + (values * 0xFFFF).round().astype(">u2").tobytes()
