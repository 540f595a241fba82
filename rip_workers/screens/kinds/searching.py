"""The screen that searches for the best place of each drop."""

import functools

from rip_workers.kernels.sizes import Array
from rip_workers.press.files import kernel_of
from rip_workers.screens.base import Ink, Screen
from rip_workers.screens.kinds.diffusion import stochastic
from rip_workers.screens.refined import Refined, eye_weights
from rip_workers.ticket.model import Ticket


def refined(ticket: Ticket) -> Screen:
    @functools.cache
    def weights(ink: Ink) -> Array:
        spread = kernel_of(ticket, ink.name)
        return eye_weights(ticket.dpi, spread.at(ticket.dpi) if spread else None)

    return Refined(stochastic(ticket), weights)
