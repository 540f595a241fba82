"""Builds a ticket's screen, and sets each ink's place in that screen's pattern."""

import functools
import zlib

from rip_workers.base.deferred import load
from rip_workers.kernels.sizes import LEVEL, MASK_SIDE
from rip_workers.screens.base import Ink, Screen
from rip_workers.screens.matrices import Matrix, flat_matrix, named_matrix
from rip_workers.screens.rowwise import RowScreen
from rip_workers.ticket.model import Ticket

_ORDER = ("K", "C", "M", "Y")
# Each was chosen to overlap least with those before it, in the sheared Bayer and both magic matrices.
_OFFSETS = ((0, 0), (23, 0), (47, 1), (70, 1), (89, 11), (34, 17), (9, 18), (58, 18), (77, 27))
_OFFSET_STEP = 7  # for still more inks; it shares no factor with the matrices' sides
_BLUE_NOISE_SPAN = LEVEL // 4


def place_inks(ticket: Ticket, page: int, plates: tuple[str, ...], process_count: int) -> list[Ink]:
    """Returns each plate's noise key and place in the pattern, which keep the inks' dots from falling together."""
    order = (*_ORDER, *(plate for plate in plates if plate not in _ORDER))
    # The seed also moves blue noise. A regular pattern stays where it is.
    moves = not ticket.screen_kind.regular or ticket.matrix == "blue-noise"
    shift = divmod(ticket.seed * 40503 % 65537 if moves else 0, MASK_SIDE)
    inks = []
    for plate in plates:
        index = order.index(plate)
        laps, (usual_across, usual_down) = index // len(_OFFSETS), _OFFSETS[index % len(_OFFSETS)]
        usual = (usual_across + _OFFSET_STEP * laps, usual_down) if ticket.screen_kind.offset_inks else (0, 0)
        given = ticket.screen_offset.numbers(plate)
        across, down = map(int, (*(given or usual), 0)[:2])
        key = zlib.crc32(f"{ticket.seed} {page} {plate}".encode())
        offset, blue_noise_span = (across + shift[0], down + shift[1]), _BLUE_NOISE_SPAN if across or down else 0
        mirrored = not given and index // 3 % 2 == 1
        inks.append(Ink(plate, key, offset, blue_noise_span, mirrored, plates.index(plate) - process_count))
    return inks


def make_screen(ticket: Ticket) -> Screen:
    return load("rip_workers.screens.kinds", ticket.screen_kind.builder)(ticket)


def drop_screen(ticket: Ticket) -> Screen | None:
    """Returns the screen that chooses each drop's size, or None if the main screen does that too."""
    when, own_matrix = ticket.screen_kind.second_matrix, ticket.matrix or ticket.threshold_image
    usual_pair = when == "always" or (when == "with its usual matrix" and not own_matrix)
    if ticket.drop_matrix:
        return second_screen(ticket.drop_matrix)
    if usual_pair and ticket.matrix != "magic5":
        return second_screen("magic5")
    return second_screen("blue-noise") if usual_pair or ticket.drop_ranges else None


def second_screen(name: str, turns: int = 1) -> Screen:
    """Returns a screen on the named matrix, turned so that it is unrelated to the same matrix in another role."""
    return RowScreen(lambda _ink: _turned(name, turns))


def mixes_light_and_full(ticket: Ticket) -> bool:
    """Returns whether a light ink and its full ink share one screen, with the second matrix choosing between them."""
    return ticket.screen_kind.shares_light


def plain_threshold() -> Screen:
    """Returns the screen for artwork that is screened already, which must pass as it is."""
    return RowScreen(lambda _ink: flat_matrix(50))


@functools.cache
def _turned(name: str, turns: int) -> Matrix:
    tile = named_matrix(name).tile
    return Matrix((tile.T if turns == 1 else tile.T[::-1]).copy())
