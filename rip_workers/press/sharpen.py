"""Pre-compensation: adding to the artwork the detail that the spread will take away."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.units import Resolution
from rip_workers.kernels.jit import kernel
from rip_workers.press.convolve import Convolution, Field
from rip_workers.press.spread import Floats, SpreadKernel

_TOLERANCE = 0.02
_TAIL = 0.02  # the part of the inverse's weight that may lie beyond its reach


@functools.lru_cache(16)
def detail_filter(spread: SpreadKernel, dpi: Resolution, method: str, damping: float) -> Convolution:
    """Returns the convolution that finds the detail to add for this spread.

    Its weights apply to the differences between a dot's neighbours and the dot. Their weighted sum is the detail.
    """
    values = spread.at(dpi)
    return Convolution.of(-values if method == "high-pass" else _inverse_detail(values, damping), tolerance=_TOLERANCE)


def _inverse_detail(values: Floats, damping: float) -> Floats:
    """Returns the damped inverse of the spread, less the identity.

    The inverse is the filter that minimises |spread * result - artwork|^2 + damping * |result - artwork|^2.
    Damping toward the artwork, and not toward zero, leaves detail that cannot be restored as it is, instead of
    blurring it.
    """
    margins = [(side + 4, side + 4) for side in values.shape]
    gain = np.fft.fft2(np.fft.ifftshift(np.pad(values, margins)))
    detail = np.fft.fftshift(np.fft.ifft2(gain.conj() * (1 - gain) / (np.abs(gain) ** 2 + damping)).real)
    for _ in range(2):
        weight, reach = np.abs(detail).sum(axis=1), len(detail) // 2
        cut = int(np.searchsorted(np.cumsum((weight + weight[::-1])[:reach]), _TAIL * weight.sum()))
        detail = detail[cut : len(detail) - cut].T
    return detail


def sharpened(
    amounts: NDArray[Any], detail: Convolution, strength: float, *, above: int, rows: int
) -> NDArray[np.uint16]:
    """Returns `rows` rows of one ink with the detail added.

    They start `above` rows down in `amounts`. Past the page's edge, the edge's values are repeated.
    """
    down, across = detail.reach
    wanted = np.arange(above - down, above + rows + down).clip(0, len(amounts) - 1)
    padded = np.pad(amounts[wanted], ((0, 0), (across, across)), mode="edge").astype(np.float32)
    if amounts.dtype == np.uint8:
        padded *= 257
    result = np.empty((rows, amounts.shape[1]), np.uint16)
    _add_detail(padded, detail(padded), down, across, detail.total, strength, result)
    return result


@kernel
def _add_detail(
    padded: Field, filtered: Field, down: int, across: int, total: float, strength: float, result: NDArray[np.uint16]
) -> None:
    """Writes each amount plus `strength` times its detail to `result`.

    Paper and solids keep their value, since ringing would put dots on the one and holes in the other.
    """
    for y in range(result.shape[0]):
        amounts = padded[y + down, across:]
        for x in range(result.shape[1]):
            amount = amounts[x]
            detail = filtered[y, x] - total * amount
            moves = (amount > 0) & (amount < 65535) & (abs(detail) > 0.5)  # less is only rounding error
            result[y, x] = np.int32(min(max(amount + strength * detail * moves + 0.5, 0.0), 65535.0))
