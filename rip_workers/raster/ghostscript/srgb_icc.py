"""The ICC profile of ideal inks, which pass sRGB through the plates unchanged: C = 1 - R, M = 1 - G, Y = 1 - B."""

import itertools

import numpy as np

from rip_workers.base.lab import SRGB_TO_XYZ
from rip_workers.base.srgb import to_encoded, to_linear
from rip_workers.raster.ghostscript.grey_icc import CURVE, lookup_table, profile_of

_XYZ_ONE = 0x8000 / 0xFFFF


def ideal_inks_profile() -> bytes:
    light = np.array(list(itertools.product((0, 1), repeat=4)))
    to_xyz = lookup_table(
        [to_linear(1 - CURVE)] * 4, light[:, :3] * light[:, 3:] @ SRGB_TO_XYZ.T * _XYZ_ONE, [CURVE] * 3
    )
    inks = np.array([(*cmy, 0) for cmy in itertools.product((1, 0), repeat=3)])
    from_xyz = lookup_table([to_encoded(CURVE)] * 3, inks, [CURVE] * 4, np.linalg.inv(SRGB_TO_XYZ * _XYZ_ONE))
    return profile_of("CMYK", b"XYZ ", to_xyz, from_xyz)
