"""Tells dark line art from photographs and tints, by the tones around each dot.

How the file drew it plays no part, since many labels arrive as one image.
"""

from typing import NamedTuple

import numpy as np

from rip_workers.color.morphology import neighbours
from rip_workers.kernels.pictures import greatest, smallest

# Tones, from 0 for paper to 255.
_DARK = 193  # over 75%: solid, unless it is a picture's shadow
_DARK_STROKE = 153  # 60%: enough for type and lines
_MIDDLE, _PALE = 110, 80
_CONTRAST = 100  # of a stroke with its ground
_HAIRLINE = 48  # the same for a line that is thinner than a sample, and so was drawn paler
_SMOOTH = 40  # the most that a tone varies where there is no edge
_GRAIN, _NOISE = 3, 32  # the least and the most of what JPEG and scanners add
# Distances, in dots at 203 dpi.
_EDGE, _STROKE, _AREA = 2, 4, 12
REACH = 6 * _AREA  # pixels further away do not affect a dot


class LineArt(NamedTuple):
    solid: np.ndarray
    tone: np.ndarray  # of the other dots, without the blur and noise around the solid ones


def find_line_art(tone: np.ndarray, peaks: list[np.ndarray], unit: tuple[int, int]) -> LineArt:
    """Returns the dots to make solid, and the cleaned tone of the others.

    `tone` is the tone at each dot's centre. `peaks` are the darkest samples down its middle and across it. `unit` is
    the number of dots, down and across, that match one dot at 203 dpi.
    """

    def most(values: np.ndarray, reach: int) -> np.ndarray:
        return greatest(values, reach * unit[0], reach * unit[1])

    def least(values: np.ndarray, reach: int) -> np.ndarray:
        return smallest(values, reach * unit[0], reach * unit[1])

    darkest, ground = most(np.maximum(*peaks), _EDGE), least(tone, _STROKE)
    varies, strong = most(tone, _EDGE) - least(tone, _EDGE), tone >= _DARK_STROKE
    broad = most(least(strong, _AREA), _AREA)
    dark = (tone >= _DARK) | (strong & ~most(broad, _AREA) & (least(tone, _AREA) < _PALE))

    # A third tone is an area that is neither ink nor the palest ground nearby: a tint if flat, and else a picture.
    calm, flat = (varies <= _SMOOTH) & ~dark, varies == 0
    above_ground = tone - np.minimum(tone, least(tone | ~calm * np.uint8(255), _AREA))
    third_tone = calm & ((tone >= _MIDDLE) | (above_ground > _NOISE) | (flat & (above_ground > 4)))
    third_tone = (third_tone & flat) | least(third_tone, 1)  # less is noise
    uneven = least(most(~flat & (ground >= _PALE), _STROKE), 2 * _STROKE + _EDGE)  # more than a border between tints
    shadow = (most(uneven & least(tone >= _DARK, _AREA), 2 * _AREA) & broad) | most(uneven & ~dark, _AREA)
    picture = most(third_tone & ~flat, _AREA) | shadow
    two_tones = ~most(third_tone, _AREA) & ~shadow

    ink = most(darkest, _STROKE - _EDGE)
    is_stroke = two_tones & (ink >= _DARK_STROKE) & (ink - ground >= _CONTRAST) & (ground < _MIDDLE)
    at_edge = is_stroke & (darkest >= _DARK_STROKE)
    solid = at_edge & _is_covered(tone, ink, ground)
    solid |= dark & ~at_edge & ~shadow & ~most(uneven & ~dark, 2 * _AREA)

    cleaned = tone.copy()
    for axis in (0, 1):  # beside a tint, only a dot that lies between ink and a paler tone is an edge
        before, after = neighbours(tone, axis)
        pale, deep = np.minimum(before, after), np.maximum(before, after)
        between = ~two_tones & ~picture & (pale < tone) & (tone < deep) & (deep >= _DARK) & ~dark
        solid |= between & _is_covered(tone, deep, pale)
        np.copyto(cleaned, pale, where=between)
    for axis, peak in enumerate(peaks):
        solid |= ~picture & _hairlines(tone, peak, solid, axis)
    is_noise = (is_stroke | (two_tones & most(solid, _EDGE))) & (tone - ground <= _NOISE)
    np.copyto(cleaned, ground, where=at_edge | is_noise)
    grain = least(most((varies >= _GRAIN) & (darkest <= _NOISE + _GRAIN), _EDGE), _STROKE + _EDGE)  # scanned paper
    cleaned[most(grain, 2 * _AREA) & (cleaned <= _NOISE) & ~most(picture, _AREA)] = 0
    return LineArt(solid, cleaned)


def _is_covered(tone: np.ndarray, ink: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """Whether ink covers a dot's centre. That takes a little over half, as Ghostscript draws shapes a little wide."""
    return (tone - ground) * np.uint16(20) > (ink - ground) * np.uint16(11)


def _hairlines(tone: np.ndarray, peak: np.ndarray, solid: np.ndarray, axis: int) -> np.ndarray:
    """Returns one dot for each thin line that crosses this axis and has no solid dot yet."""
    before, after = neighbours(peak, axis)
    stands_out = peak - np.minimum(peak, np.maximum(*neighbours(tone, axis))) >= _HAIRLINE
    return stands_out & (peak > before) & (peak >= after) & ~greatest(solid, 1 - axis, axis)
