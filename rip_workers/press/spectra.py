"""The colour of a measured spectrum, under D50 and for the 2 degree observer."""

import numpy as np

from rip_workers.base.lab import Floats, lab_of_xyz

_NANOMETRES = np.arange(380, 731, 10)
_D50 = (
    *(24.49, 29.87, 49.31, 56.51, 60.03, 57.82, 74.82, 87.25, 90.61, 91.37, 95.11, 91.96),
    *(95.72, 96.61, 97.13, 102.10, 100.75, 102.32, 100.00, 97.74, 98.92, 93.50, 97.69, 99.27),
    *(99.04, 95.72, 98.86, 95.67, 98.19, 103.00, 99.13, 87.38, 91.60, 92.89, 76.85, 86.51),
)
_PERCENT_FROM = 3  # a reflectance above this is in percent


def lab_of_spectra(nanometres: Floats, reflectances: Floats) -> Floats:
    """Converts rows of reflectances, from 0 to 1 or in percent. Beyond its ends, a spectrum is taken to stay level."""
    from coloraide.cmfs import CIE_1931_2DEG  # its package takes long to load

    weights = np.array([CIE_1931_2DEG[int(each)] for each in _NANOMETRES]) * np.array(_D50)[:, None]
    light = np.array([np.interp(_NANOMETRES, nanometres, row) for row in reflectances])
    return lab_of_xyz(light / (100 if light.max() > _PERCENT_FROM else 1) @ (weights / weights.sum(axis=0)))
