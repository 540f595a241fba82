"""The light that layers of filament reflect and pass.

Each layer scatters some light back and absorbs some, in each channel, by the Kubelka-Munk model. The filament's colour
is what a thick piece reflects, which fixes the ratio of the two; its transmission distance fixes their size.
"""

from collections.abc import Sequence

import numpy as np

from rip_workers.relief.colour.filaments import Filament
from rip_workers.relief.colour.spaces import from_linear, to_linear

_FLARE, _WHITEST = 0.05, 0.995  # what real black and white reflect
_DEPTH_AT_TD = 18  # scattering times thickness, at which white passes about a twentieth of the light
# A channel that is absorbed is scattered less, by this power of its reflectance. A higher power fits prints of one
# colour a little better, but leaves too little green in cyan under yellow.
_SCATTERING_EXPONENT = 0.65


def reflected_and_passed(filaments: Sequence[Filament], thickness: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the shares of red, green and blue light that a layer of each filament reflects, and that it passes."""
    thick = _FLARE + (_WHITEST - _FLARE) * to_linear(np.array([filament.colour for filament in filaments]))
    a, b = (1 / thick + thick) / 2, (1 / thick - thick) / 2
    scattering = _DEPTH_AT_TD / np.array([[filament.td] for filament in filaments], float) * thick**_SCATTERING_EXPONENT
    fading = np.exp(-b * scattering * thickness)
    divisor = a * (1 - fading**2) + b * (1 + fading**2)
    return (1 - fading**2) / divisor, 2 * b * fading / divisor


def translucent_colours(filaments: Sequence[Filament], columns: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Returns each column's colour when it is lit from the front and stands on white. `levels` bound its layers."""
    return _seen(_light_by_height(filaments, columns, levels)[-1])


def colours_by_height(filaments: Sequence[Filament], columns: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Returns the colour that each column would have if it ended with each of its layers, at these heights."""
    return _seen(np.stack(_light_by_height(filaments, columns, np.append(0, tops))[1:], axis=1))


def _light_by_height(filaments: Sequence[Filament], columns: np.ndarray, levels: np.ndarray) -> list[np.ndarray]:
    lights = [np.full((len(columns), 3), _WHITEST)]
    for layer, thickness in zip(columns.T, np.diff(levels), strict=True):
        light, (reflected, passed) = lights[-1], (share[layer] for share in reflected_and_passed(filaments, thickness))
        lights.append(np.where(layer[:, None] < 0, light, reflected + passed**2 * light / (1 - reflected * light)))
    return lights


def _seen(light: np.ndarray) -> np.ndarray:
    return from_linear(((light - _FLARE) / (_WHITEST - _FLARE)).clip(0))
