"""Sharpening a band against each ink's spread, as the ticket asks."""

from collections.abc import Sequence

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.fields.types import conflict
from rip_workers.press.convolve import Convolution
from rip_workers.press.files import calibration_of, kernel_of
from rip_workers.press.sharpen import detail_filter, sharpened
from rip_workers.ticket.model import Ticket


def reach(ticket: Ticket) -> int:
    """Returns the most rows that any ink's sharpening looks up or down."""
    return max(_detail(ticket, ink).reach[0] for ink in calibration_of(ticket).spreads or ["K"])


def sharpened_band(
    ticket: Ticket, contone: np.ndarray, *, channels: Sequence[str], above: int, rows: int
) -> np.ndarray:
    result = np.zeros((rows, *contone.shape[1:]), np.uint16)
    for index, ink in enumerate(channels):
        amounts = contone[:, :, index]
        if amounts[above : above + rows].any():
            detail = _detail(ticket, ink)
            result[:, :, index] = sharpened(amounts, detail, ticket.precompensate_strength, above=above, rows=rows)
    return result


def _detail(ticket: Ticket, ink: str) -> Convolution:
    spread = kernel_of(ticket, ink)
    if spread is None:
        message = keyed(
            "the calibration holds no spread; add one with {`rip calibrate spread`}, or give {spread_width}"
        )
        raise conflict("precompensate", message)
    return detail_filter(spread, ticket.dpi, ticket.precompensate, ticket.precompensate_damping)
