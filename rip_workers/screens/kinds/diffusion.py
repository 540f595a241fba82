"""Screens that pass each dot's error on to its neighbours."""

from rip_workers.kernels.sizes import LEVEL
from rip_workers.screens.base import Ink, Screen
from rip_workers.screens.filters import CLASSIC_FILTERS, hybrid_filters, stochastic_filter
from rip_workers.screens.kinds.matrix import ticket_matrix
from rip_workers.screens.rowwise import RowScreen
from rip_workers.screens.wavefront import Wavefront
from rip_workers.ticket.model import Ticket

_INK_SPREAD = 14
_BLACK_RANDOMIZER = 4


def stochastic(ticket: Ticket) -> Screen:
    return Wavefront(stochastic_filter(), ticket.noise)


def classic(ticket: Ticket) -> Screen:
    chosen = CLASSIC_FILTERS[ticket.screen]
    if not ticket.serpentine and not ticket.random_weights:
        return Wavefront(chosen, ticket.noise)
    return RowScreen(
        ticket_matrix(ticket, "blue-noise"),
        ticket.noise,
        [chosen],
        strength=lambda ink: ink.blue_noise_span,
        serpentine=ticket.serpentine,
        random_weights=ticket.random_weights,
    )


def hybrid(ticket: Ticket) -> Screen:
    def strength(ink: Ink) -> int:
        return LEVEL >> int(ticket.randomizer.number(ink.name, _BLACK_RANDOMIZER if ink.name == "K" else 0))

    filters = hybrid_filters(ticket.ink_spread or _INK_SPREAD, ticket.oversampling)
    matrix = ticket_matrix(ticket, "combined")
    return RowScreen(matrix, ticket.noise, filters, strength, serpentine=True, random_weights=ticket.random_weights)
