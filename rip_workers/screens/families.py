"""From a ticket to its screen, and to each ink's place in that screen's pattern."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path

from rip_workers.kernels.sizes import LEVEL, MASK_SIDE
from rip_workers.screens.am import ANGLES, SPOT_ANGLES, am_matrix
from rip_workers.screens.base import Ink, Screen
from rip_workers.screens.filters import CLASSIC_FILTERS, hybrid_filters, stochastic_filter
from rip_workers.screens.matrices import Matrix, flat_matrix, image_matrix, named_matrix
from rip_workers.screens.rowwise import RowScreen
from rip_workers.screens.wavefront import Wavefront
from rip_workers.ticket.inkset import LIGHT_OF
from rip_workers.ticket.model import Ticket
from rip_workers.ticket.sections.screen import LPI

_ORDER = ("K", "C", "M", "Y")
# Each was chosen to overlap least with those before it, in the sheared Bayer and both magic matrices.
_OFFSETS = ((0, 0), (23, 0), (47, 1), (70, 1), (89, 11), (34, 17), (9, 18), (58, 18), (77, 27))
_OFFSET_STEP = 7  # for still more inks; it shares no factor with the matrices' sides
_PARTING = LEVEL // 4
_INK_SPREAD = 14
_BLACK_RANDOMIZER = 4
_MATRIX_SCREENS = ("ordered", "hybrid")


def place_inks(ticket: Ticket, page: int, plates: tuple[str, ...]) -> list[Ink]:
    order = (*_ORDER, *(plate for plate in plates if plate not in _ORDER))
    # The seed also moves blue noise. A regular pattern stays where it is.
    moves = ticket.screen not in (*_MATRIX_SCREENS, "am") or ticket.matrix == "blue-noise"
    shift = divmod(ticket.seed * 40503 % 65537 if moves else 0, MASK_SIDE)
    inks = []
    for plate in plates:
        index = order.index(plate)
        laps, (usual_across, usual_down) = index // len(_OFFSETS), _OFFSETS[index % len(_OFFSETS)]
        usual = (0, 0) if ticket.screen == "am" else (usual_across + _OFFSET_STEP * laps, usual_down)
        given = ticket.screen_offset.numbers(plate)
        across, down = map(int, (*(given or usual), 0)[:2])
        key = zlib.crc32(f"{ticket.seed} {page} {plate}".encode())
        offset, parting = (across + shift[0], down + shift[1]), _PARTING if across or down else 0
        mirrored = not given and index // 3 % 2 == 1
        inks.append(Ink(plate, key, offset, parting, mirrored, plates.index(plate) - len(ticket.inks.process)))
    return inks


def make_screen(ticket: Ticket) -> Screen:
    return _MAKERS[ticket.screen](ticket)


def drop_screen(ticket: Ticket) -> Screen | None:
    """The screen that decides what to print, where that is apart from whether to print."""
    usual_pair = ticket.screen == "hybrid" or (
        ticket.screen == "ordered" and not (ticket.matrix or ticket.threshold_image)
    )
    if ticket.drop_matrix:
        return second_screen(ticket.drop_matrix)
    if usual_pair and ticket.matrix != "magic5":
        return second_screen("magic5")
    return second_screen("blue-noise") if usual_pair or ticket.drop_ranges else None


def second_screen(name: str, turns: int = 1) -> Screen:
    """Its matrix is turned, so that it is unrelated to the same matrix in another role."""
    return RowScreen(lambda _ink: _turned(name, turns))


def mixes_light_and_full(ticket: Ticket) -> bool:
    """Whether a light ink and its full ink share one screen, with the second matrix choosing between them."""
    return ticket.screen in _MATRIX_SCREENS


def plain_threshold(percent: float = 50, noise: float = 0) -> Screen:
    return RowScreen(lambda _ink: flat_matrix(percent), noise)


@functools.cache
def _turned(name: str, turns: int) -> Matrix:
    tile = named_matrix(name).tile
    return Matrix((tile.T if turns == 1 else tile.T[::-1]).copy())


def _matrix(ticket: Ticket, usual: str) -> Callable[[Ink], Matrix]:
    name = ticket.matrix or usual
    matrix = image_matrix(Path(ticket.threshold_image)) if ticket.threshold_image else named_matrix(name)
    if ticket.threshold_image or name not in ("magic3", "combined"):
        return lambda _ink: matrix
    mirror = Matrix(*(tile[:, ::-1].copy() for tile in matrix))
    return lambda ink: mirror if ink.mirrored else matrix


def _classic(ticket: Ticket) -> Screen:
    chosen = CLASSIC_FILTERS[ticket.screen]
    if not ticket.serpentine and not ticket.random_weights:
        return Wavefront(chosen, ticket.noise)
    return RowScreen(
        _matrix(ticket, "blue-noise"),
        ticket.noise,
        [chosen],
        strength=lambda ink: ink.parting,
        serpentine=ticket.serpentine,
        random_weights=ticket.random_weights,
    )


def _hybrid(ticket: Ticket) -> Screen:
    def strength(ink: Ink) -> int:
        return LEVEL >> int(ticket.randomizer.number(ink.name, _BLACK_RANDOMIZER if ink.name == "K" else 0))

    filters = hybrid_filters(ticket.ink_spread or _INK_SPREAD, ticket.oversampling)
    matrix = _matrix(ticket, "combined")
    return RowScreen(matrix, ticket.noise, filters, strength, serpentine=True, random_weights=ticket.random_weights)


def _am(ticket: Ticket) -> Screen:
    def matrix(ink: Ink) -> Matrix:
        usual = ANGLES.get(ink.name, SPOT_ANGLES[ink.spot % len(SPOT_ANGLES)])
        angle, shape = ticket.angle.number(ink.name, usual), ticket.dot_shape or "euclidean"
        return am_matrix(ticket.dpi, ticket.lpi or LPI, angle, shape, ink.name in LIGHT_OF.values())

    return RowScreen(matrix, ticket.noise)


_MAKERS: dict[str, Callable[[Ticket], Screen]] = {
    "stochastic": lambda ticket: Wavefront(stochastic_filter(), ticket.noise),
    **dict.fromkeys(CLASSIC_FILTERS, _classic),
    "hybrid": _hybrid,
    "blue-noise": lambda ticket: RowScreen(_matrix(ticket, "blue-noise"), ticket.noise),
    "ordered": lambda ticket: RowScreen(_matrix(ticket, "sheared"), ticket.noise),
    "am": _am,
    "threshold": lambda ticket: plain_threshold(50 if ticket.threshold is None else ticket.threshold, ticket.noise),
}
