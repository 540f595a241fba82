"""Screens that compare each dot with a threshold, and pass no error on."""

from collections.abc import Callable
from pathlib import Path

from rip_workers.screens.base import Ink, Screen
from rip_workers.screens.matrices import Matrix, flat_matrix, image_matrix, named_matrix
from rip_workers.screens.rowwise import RowScreen
from rip_workers.ticket.model import Ticket


def blue_noise(ticket: Ticket) -> Screen:
    return RowScreen(ticket_matrix(ticket, "blue-noise"), ticket.noise)


def ordered(ticket: Ticket) -> Screen:
    return RowScreen(ticket_matrix(ticket, "sheared"), ticket.noise)


def threshold(ticket: Ticket) -> Screen:
    return RowScreen(lambda _ink: flat_matrix(50 if ticket.threshold is None else ticket.threshold), ticket.noise)


def ticket_matrix(ticket: Ticket, usual: str) -> Callable[[Ink], Matrix]:
    """Returns a function from an ink to its matrix: the ticket's image or named matrix, or else that named `usual`."""
    name = ticket.matrix or usual
    matrix = image_matrix(Path(ticket.threshold_image)) if ticket.threshold_image else named_matrix(name)
    if ticket.threshold_image or name not in ("magic3", "combined"):
        return lambda _ink: matrix
    mirror = Matrix(*(tile[:, ::-1].copy() for tile in matrix))
    return lambda ink: mirror if ink.mirrored else matrix
