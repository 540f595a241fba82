"""Looking at each dot's neighbours, in planes of tones or truth values."""

import numpy as np


def greatest(values: np.ndarray, down: int, across: int) -> np.ndarray:
    """Returns the greatest value within these distances of each dot. Each pass doubles the distance covered."""
    result = values.copy()
    for lines, reach in ((result, down), (result.T, across)):
        covered = 0
        while covered < reach:
            step = min(covered + 1, reach - covered)
            pairs = np.maximum(lines[step:], lines[:-step])
            lines[step:] = pairs
            np.maximum(lines[:-step], pairs, out=lines[:-step])
            covered += step
    return result


def smallest(values: np.ndarray, down: int, across: int) -> np.ndarray:
    return ~greatest(~values, down, across)


def neighbours(values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the value before each dot along an axis, and the one after it. Beyond the edge is 0."""
    padded = np.pad(values.swapaxes(0, axis), ((1, 1), (0, 0)))
    return padded[:-2].swapaxes(0, axis), padded[2:].swapaxes(0, axis)
