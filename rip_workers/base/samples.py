"""Takes a sample of many items, the same on every run."""

import numpy as np


def evenly_spread(items: np.ndarray, most: int) -> np.ndarray:
    """Returns up to `most` items, sampled at steps of the golden ratio so as not to alias with rows or a pattern."""
    return (
        items[(np.arange(most) * 0.6180339887498949 % 1 * len(items)).astype(np.intp)] if len(items) > most else items
    )
