"""Separates and screens the bands of one page."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.colours import Rgb
from rip_workers.base.packing import Rows, unpack
from rip_workers.color.lookup import SOLID
from rip_workers.color.separation import Separation
from rip_workers.color.swatches import ink_colour
from rip_workers.kernels.sizes import LANES, Array
from rip_workers.kernels.tables import thin
from rip_workers.screens import families
from rip_workers.screens.base import Levels
from rip_workers.screens.ladder import ladder_for
from rip_workers.ticket.inkset import LIGHT_OF, PROCESS_PLATES
from rip_workers.ticket.model import Ticket

_SLICE_PIXELS = 2**20  # separating a band in slices keeps the planes between stages in the CPU's cache
_PICOLITRES_PER_MILLILITRE = 1e9


class Screener:
    """Turns one page's bands of contone into packed drops for each of `inks`.

    `curves` maps a plate's name, or "*" for the others, to a uint16 table from wanted amount to amount to print. If
    `carries` is true, the screen diffuses error, and each band needs the carry of the band above.
    """

    def __init__(
        self,
        ticket: Ticket,
        *,
        page: int,
        width: int,
        channels: tuple[str, ...],
        prescreened: bool = False,
        spot_colours: Mapping[str, Rgb] = {},
        curves: Mapping[str, NDArray[np.uint16]] = {},
    ) -> None:
        self._ticket, self._pixel_shape, self._spot_colours = ticket, (width, len(channels)), spot_colours
        self._prescreened = prescreened
        self._separation = Separation(ticket, channels, curves, prescreened=prescreened)
        self.inks = self._separation.plates
        self._placed = families.place_inks(ticket, page, self.inks)
        self._ladders = [ladder_for(ticket.drops(ink), ticket.bits) for ink in self.inks]
        self._screen = families.plain_threshold() if prescreened else families.make_screen(ticket)
        self._drop_screen = None if prescreened else families.drop_screen(ticket)
        pairs = LIGHT_OF.items() if families.mixes_light_and_full(ticket) and not prescreened else ()
        self._light_of = {self.inks.index(full): self.inks.index(light) for full, light in pairs if light in self.inks}
        self._error_shape = (len(self.inks), *self._screen.error_shape(width))
        self.carries = self._error_shape[1] > 0

    def screen(self, contone: Array, top: int, carry: bytes | None) -> tuple[dict[str, Rows], bytes | None]:
        """Packed rows for every ink of the band that starts at row `top`, and the carry for the band below."""
        if contone.shape[1:] != self._pixel_shape or contone.dtype not in (np.uint8, np.uint16):
            raise ValueError(f"a band of {contone.shape} {contone.dtype} does not fit a page of {self._pixel_shape}")
        contone = np.ascontiguousarray(contone)
        errors = np.zeros(self._error_shape, "<i2")
        if carry is not None:
            errors[:] = np.frombuffer(carry, "<i2").reshape(self._error_shape)
        if self._is_direct():
            plates = list(self._screen.screen(contone, self._placed, self._ladders[0].levels, top, errors))
        else:
            rows = max(_SLICE_PIXELS // contone.shape[1] // LANES, 1) * LANES
            starts = range(0, len(contone), rows)
            slices = [self._screen_slice(contone[start : start + rows], top + start, errors) for start in starts]
            plates = [np.concatenate(pieces) for pieces in zip(*slices, strict=True)]
        if not self._prescreened:
            self._leave_out_drops(plates, top)
        stored = [ladder.stored(plate) for ladder, plate in zip(self._ladders, plates, strict=True)]
        return dict(zip(self.inks, stored, strict=True)), errors.tobytes() if self.carries else None

    def densities(self, ink: str) -> NDArray[np.float64]:
        """How much of a solid each stored value lays down."""
        ladder = self._ladders[self.inks.index(ink)]
        return ladder.by_stored_value(ladder.drops.densities)

    def colour(self, ink: str) -> Rgb:
        """The sRGB colour of the ink's solid on white."""
        return ink_colour(ink, self._ticket, self._spot_colours)

    def millilitres(self, ink: str, drops: Sequence[int]) -> float | None:
        """The ink used, given the count of each stored value, or None if the ticket has no volumes for this ink."""
        sizes = self._ladders[self.inks.index(ink)].drops
        if not sizes.volumes:
            return None
        picolitres = sum(int(drops[value]) * volume for value, volume in zip(sizes.values, sizes.volumes, strict=True))
        return picolitres / _PICOLITRES_PER_MILLILITRE

    def _is_direct(self) -> bool:
        """Whether the kernel can take the band as it is, all inks in one pass."""
        levels = self._ladders[0].levels
        alike = all(ladder.is_even and ladder.levels == levels for ladder in self._ladders)
        return self._separation.changes_nothing and alike and (self._drop_screen is None or levels.steps == 1)

    def _screen_slice(self, contone: Array, top: int, errors: Array) -> list[Rows]:
        """Separate some rows, and return each ink's packed levels."""
        planes = self._separation.planes(contone)
        plates = {}
        for index, plane in enumerate(planes):
            own_errors = errors[index : index + 1]
            if (light := self._light_of.get(index)) is not None:
                plates[index], plates[light] = self._screen_pair(index, plane, light, planes[light], top, own_errors)
            elif index not in self._light_of.values():
                plates[index] = self._screen_plane(index, plane, top, own_errors)
        return [plates[index] for index in range(len(planes))]

    def _screen_plane(self, index: int, plane: Array, top: int, errors: Array) -> Rows:
        """One ink's packed levels. With a drop screen, that picks each drop's size, and the main one its place."""
        ladder, ink = self._ladders[index], [self._placed[index]]
        if self._drop_screen is None or ladder.levels.steps == 1:
            return self._screen.screen(ladder.positions(plane), ink, ladder.levels, top, errors)[0]
        whether = self._screen.screen(ladder.coverages(plane), ink, Levels(1, ladder.levels.bits), top, errors)[0]
        what = self._drop_screen.screen(ladder.sizes(plane), ink, ladder.levels, top, _no_errors(plane))[0]
        return what & self._as_mask(whether)

    def _screen_pair(
        self, full: int, full_plane: Array, light: int, light_plane: Array, top: int, errors: Array
    ) -> tuple[Rows, Rows]:
        """The packed levels of a full ink and its light ink, screened so that no dot gets both.

        The main screen places dots for the sum of the two. A second gives each dot to one of the inks, in proportion to
        their amounts, and a third picks the drop's size.
        """
        ink, on_off, no_errors = [self._placed[full]], Levels(1, self._ticket.bits), _no_errors(full_plane)
        both = np.minimum(full_plane.astype(np.uint32) + light_plane, SOLID).astype(np.uint16)
        share = (full_plane * np.uint32(SOLID) // np.maximum(both, 1)).astype(np.uint16)
        ink_screen = self._drop_screen or families.second_screen("blue-noise")
        is_full = ink_screen.screen(share, ink, on_off, top, no_errors)[0]
        ladders = self._ladders[full], self._ladders[light]
        coverages = [ladder.coverages(both) for ladder in ladders]
        coverage = np.where(unpack(is_full, on_off.bits, both.shape[1])[:, :, None], *coverages)
        whether = self._as_mask(self._screen.screen(coverage, ink, on_off, top, errors)[0])
        size_screen = families.second_screen("blue-noise", turns=2)
        sizes = [size_screen.screen(ladder.sizes(both), ink, ladder.levels, top, no_errors)[0] for ladder in ladders]
        full_mask = self._as_mask(is_full)
        return sizes[0] & whether & full_mask, sizes[1] & whether & ~full_mask

    def _as_mask(self, on_off: Rows) -> Rows:
        """Set all the bits of each packed dot that is 1."""
        return on_off * np.uint8(2**self._ticket.bits - 1)

    def _leave_out_drops(self, plates: list[Rows], top: int) -> None:
        """Remove, in place, the drops that oversampling skips and any unwanted colour under black.

        This comes after screening, so that diffusion counts these drops as printed and no error builds up.
        """
        ticket = self._ticket
        if ticket.oversampling > 1:
            for plate in plates:
                thin(plate, top=top, bits=ticket.bits, every=ticket.oversampling)
        if not ticket.colour_under_black:
            black = self.inks.index("K")
            uncovered = ~self._ladders[black].largest(plates[black])
            for ink, plate in zip(self.inks, plates, strict=True):
                if ink in PROCESS_PLATES and ink != "K":
                    plate &= uncovered


def _no_errors(plane: Array) -> Array:
    """The `errors` argument for a screen that diffuses none."""
    return np.zeros((1, 0, plane.shape[1]), np.int16)


def warm_up(ticket: Ticket) -> None:
    """Load, or compile, the kernels that this ticket uses."""
    channels = ("K",) if ticket.inks.is_grey else ("C", "M", "Y", "K", *ticket.inks.spots)
    channels += ("Spot",) * (not ticket.inks.process and not ticket.inks.spots)
    Screener(ticket, page=1, width=1, channels=channels).screen(np.zeros((1, 1, len(channels)), np.uint8), 0, None)
