"""Separates and screens the bands of one page."""

import functools
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from rip_workers.base.colours import Rgb
from rip_workers.base.packing import Rows, unpack
from rip_workers.color.lookup import SOLID
from rip_workers.color.separation import InkMix, Separation
from rip_workers.color.swatches import ink_colour
from rip_workers.fields.inkset import CMYK, LIGHT_OF, PROCESS_PLATES
from rip_workers.kernels.sharing import share_pale_dots
from rip_workers.kernels.sizes import LANES, THIN_LINE, Array
from rip_workers.kernels.tables import thin
from rip_workers.screens import families
from rip_workers.screens.base import Ink, Levels
from rip_workers.screens.level_map import level_map_for
from rip_workers.screens.lines import Places, find_lines, redraw
from rip_workers.screens.wavefront import Wavefront
from rip_workers.ticket.model import Ticket

_SLICE_PIXELS = 2**20  # separating a band in slices keeps the planes between stages in the CPU's cache
_FINE_STEPS = 16  # with so many drop sizes there is no grain that joint inks could lessen
_SAME_AMOUNT = 0.01  # of the largest drop
_PICOLITRES_PER_MILLILITRE = 1e9


class Screener:
    """Turns one page's bands of contone into packed drops for each of `inks`.

    `curves` maps a plate's name, or "*" for the others, to a uint16 table from wanted amount to amount to print. If
    `carries` is true, the screen diffuses error, and each band needs the carry of the band above. `mix` replaces
    the ticket's settings for separation. A prescreened page gets no adjustment.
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
        mix: InkMix | None = None,
    ) -> None:
        self._ticket, self._pixel_shape, self._spot_colours = ticket, (width, len(channels)), spot_colours
        self._prescreened = prescreened
        mix = mix or InkMix.of(ticket, spot_colours)
        self._separation = (
            Separation(InkMix(mix.inks), channels, {}) if prescreened else Separation(mix, channels, curves)
        )
        self.inks = self._separation.plates
        self._placed = families.place_inks(ticket, page, self.inks, len(mix.inks.process))
        self._level_maps = [level_map_for(ticket.drops(ink), ticket.bits) for ink in self.inks]
        self._screen = families.plain_threshold() if prescreened else families.make_screen(ticket)
        self._drop_screen = None if prescreened else families.drop_screen(ticket)
        pairs = LIGHT_OF.items() if families.mixes_light_and_full(ticket) and not prescreened else ()
        self._light_of = {self.inks.index(full): self.inks.index(light) for full, light in pairs if light in self.inks}
        self._strip = None if prescreened else ticket.screen_kind.strip
        self._joint = len(mix.inks.process) if ticket.joint_inks and not prescreened else 0
        self._joint *= self._joint > 1 and self._level_maps[0].levels.steps < _FINE_STEPS
        rows, columns = self._screen.error_shape(width)
        self._error_shape = (len(self.inks) + self._joint + bool(self._joint), rows, columns)
        self.carries = rows > 0

    def screen(
        self, contone: Array, top: int, carry: bytes | None, *, own: range | None = None, lines: Places | None = None
    ) -> tuple[dict[str, Rows], bytes | None]:
        """Returns packed rows for every ink of the band that starts at row `top`, and the carry for the band below.

        If `contone` has the `halo_rows` that the screen wants, `own` says which of its rows are the band's. `lines` are
        the band's dots from `find_lines`.
        """
        if contone.shape[1:] != self._pixel_shape or contone.dtype not in (np.uint8, np.uint16):
            raise ValueError(f"a band of {contone.shape} {contone.dtype} does not fit a page of {self._pixel_shape}")
        whole, errors = np.ascontiguousarray(contone), np.zeros(self._error_shape, "<i2")
        contone = whole[own.start : own.stop] if own else whole
        if carry is not None:
            errors[:] = np.frombuffer(carry, "<i2").reshape(self._error_shape)
        if self._strip:
            plates = self._screen_strips(whole, top, errors, own)
        elif self._takes_band_unchanged() and not self._joint:
            plates = list(self._screen.screen(contone, self._placed, self._level_maps[0].levels, top, errors))
        elif contone.dtype == np.uint8 and self._curves is not None:
            levels = self._level_maps[0].levels
            plates = list(
                cast(Wavefront, self._screen).screen(contone, self._placed, levels, top, errors, self._curves)
            )
        else:
            rows = max(_SLICE_PIXELS // contone.shape[1] // LANES, 1) * LANES
            starts = range(0, len(contone), rows)
            slices = [self._screen_slice(contone[start : start + rows], top + start, errors) for start in starts]
            plates = [np.concatenate(pieces) for pieces in zip(*slices, strict=True)]
        if not self._prescreened:
            if lines and len(lines[0]) and self._drop_screen is None:
                self._redraw_lines(plates, contone[lines[:2]][None], lines, top)
            self._leave_out_drops(plates, top)
        stored = [level_map.stored(plate) for level_map, plate in zip(self._level_maps, plates, strict=True)]
        return dict(zip(self.inks, stored, strict=True)), errors.tobytes() if self.carries else None

    def densities(self, ink: str) -> NDArray[np.float64]:
        """Returns how much of the largest drop each stored value lays down."""
        level_map = self._level_maps[self.inks.index(ink)]
        return level_map.by_stored_value(level_map.drops.densities)

    def solid(self, ink: str) -> float:
        """Returns the mean density at which the ink covers the medium."""
        return 1 if self._prescreened else self._ticket.ink_amount.number(ink, 100) / 100

    def solid_drop(self, ink: str) -> tuple[int, float]:
        """Returns the stored value of the smallest drop that can make a solid, and the share of dots that need it."""
        densities, solid = self.densities(ink), self.solid(ink)
        if solid == 1:
            return int(densities.argmax()), 1
        value = int(np.where(densities >= solid, densities, np.inf).argmin())
        return value, 1 if densities[value] - solid < _SAME_AMOUNT else solid / densities[value]

    def colour(self, ink: str) -> Rgb:
        """Returns the sRGB colour of the ink's solid on white."""
        return ink_colour(ink, self._ticket, self._spot_colours)

    def millilitres(self, ink: str, drops: Sequence[int]) -> float | None:
        """Returns the ink used, given the count of each stored value, or None if the ticket has no volumes for it."""
        sizes = self._level_maps[self.inks.index(ink)].drops
        if not sizes.volumes:
            return None
        picolitres = sum(int(drops[value]) * volume for value, volume in zip(sizes.values, sizes.volumes, strict=True))
        return picolitres / _PICOLITRES_PER_MILLILITRE

    def _takes_band_unchanged(self) -> bool:
        """Returns whether the kernel can take the band as it is, all inks in one pass."""
        levels = self._level_maps[0].levels
        alike = all(level_map.is_even and level_map.levels == levels for level_map in self._level_maps)
        is_plain = self._separation.changes_nothing and alike
        return is_plain and (self._drop_screen is None or levels.steps == 1)

    @functools.cached_property
    def _curves(self) -> Array | None:
        """For each ink, the position of each 8-bit sample, or None if the kernel cannot apply these tables itself."""
        levels = {level_map.levels for level_map in self._level_maps}
        is_one_pass = len(levels) == 1 and (self._drop_screen is None or levels.pop().steps == 1)
        if not (isinstance(self._screen, Wavefront) and is_one_pass) or self._joint or self._light_of:
            return None
        curves = self._separation.curves()
        if not curves:
            return None
        return np.array(
            [level_map.positions(curve).ravel() for level_map, curve in zip(self._level_maps, curves, strict=True)]
        )

    def _screen_jointly(self, positions: Array, top: int, errors: Array) -> list[Rows]:
        """Screens the first inks. In pale tones, the process inks' sum is screened and its dots are shared among them.

        The last rows of `errors` hold the sum's error, and what each ink is owed.
        """
        count, levels = positions.shape[2], [level_map.levels for level_map in self._level_maps]
        own, owed = errors[len(self.inks) :][:1], errors[len(self.inks) + 1 :].reshape(-1)

        def screen_sum(total: Array) -> Rows:
            return self._screen.screen(total, [Ink()], Levels(1, 1), top, own)[0]

        steps = tuple(each.steps for each in levels[: self._joint])
        left, dots = share_pale_dots(positions, steps, self._ticket.bits, screen_sum, owed)
        plates: list[Rows] = []
        for part in [slice(0, count)] if len(set(levels)) == 1 else [slice(at, at + 1) for at in range(count)]:
            plates.extend(
                self._screen.screen(left[..., part], self._placed[part], levels[part.start], top, errors[part])
            )
        for plate, more in zip(plates, dots, strict=False):
            plate |= more
        return plates

    def _screen_strips(self, contone: Array, top: int, errors: Array, own: range | None) -> list[Rows]:
        """Screens the page's strips that hold the band. The carry is that at the start of the strip where it ends."""
        assert self._strip
        rows, ahead = self._strip
        first, own = (own.start - top % rows, own) if own else (0, range(len(contone)))
        strips, carried = [], errors.copy()
        for start in range(first, own.stop, rows):
            strips.append(self._screen_slice(contone[start : start + rows + ahead], top - own.start + start, carried))
            if min(start + rows, len(contone)) <= own.stop:
                errors[:] = carried
        return [np.concatenate(pieces)[own.start - first : own.stop - first] for pieces in zip(*strips, strict=True)]

    def _redraw_lines(self, plates: list[Rows], pixels: Array, lines: Places, top: int) -> None:
        """Redraws the dots of pale lines. An ink that would be there without the line is a tint, and keeps its dots."""
        planes, backgrounds = map(self._separation.planes, (pixels, pixels * ~lines[2]))
        for plate, plane, background, level_map, ink in zip(
            plates, planes, backgrounds, self._level_maps, self._placed, strict=True
        ):
            shares = (level_map.positions(plane) * (level_map.positions(background) == 0)).ravel() * (
                level_map.levels.steps / SOLID
            )
            redraw(plate, lines, shares, top=top, bits=level_map.levels.bits, key=ink.key)

    def _screen_slice(self, contone: Array, top: int, errors: Array) -> list[Rows]:
        """Separates some rows, and returns each ink's packed levels."""
        if self._joint and self._takes_band_unchanged():
            return self._screen_jointly(contone, top, errors)
        planes = self._separation.planes(contone)
        plates: dict[int, Rows] = {}
        joint = self._joint
        if joint:
            positions = [
                level_map.positions(plane) for level_map, plane in zip(self._level_maps[:joint], planes, strict=False)
            ]
            plates |= enumerate(self._screen_jointly(np.concatenate(positions, axis=2), top, errors))
        for index, plane in list(enumerate(planes))[joint:]:
            own_errors = errors[index : index + 1]
            light = self._light_of.get(index)
            if light is not None:
                plates[index], plates[light] = self._screen_pair(index, plane, light, planes[light], top, own_errors)
            elif index not in self._light_of.values():
                plates[index] = self._screen_plane(index, plane, top, own_errors)
        return [plates[index] for index in range(len(planes))]

    def _screen_plane(self, index: int, plane: Array, top: int, errors: Array) -> Rows:
        """Returns one ink's packed levels. Any drop screen picks each drop's size, and the main screen its place."""
        level_map, ink = self._level_maps[index], [self._placed[index]]
        if self._drop_screen is None or level_map.levels.steps == 1:
            return self._screen.screen(level_map.positions(plane), ink, level_map.levels, top, errors)[0]
        has_drop = self._screen.screen(level_map.coverages(plane), ink, Levels(1, level_map.levels.bits), top, errors)[
            0
        ]
        drop_sizes = self._drop_screen.screen(level_map.sizes(plane), ink, level_map.levels, top, _no_errors(plane))[0]
        return drop_sizes & self._as_mask(has_drop)

    def _screen_pair(
        self, full: int, full_plane: Array, light: int, light_plane: Array, top: int, errors: Array
    ) -> tuple[Rows, Rows]:
        """Returns the packed levels of a full ink and its light ink, screened so that no dot gets both.

        The main screen places dots for the sum of the two. A second gives each dot to one of the inks, in proportion to
        their amounts, and a third picks the drop's size.
        """
        ink, on_off, no_errors = [self._placed[full]], Levels(1, self._ticket.bits), _no_errors(full_plane)
        both = np.minimum(full_plane.astype(np.uint32) + light_plane, SOLID).astype(np.uint16)
        share = (full_plane * np.uint32(SOLID) // np.maximum(both, 1)).astype(np.uint16)
        ink_screen = self._drop_screen or families.second_screen("blue-noise")
        is_full = ink_screen.screen(share, ink, on_off, top, no_errors)[0]
        level_maps = self._level_maps[full], self._level_maps[light]
        coverages = [level_map.coverages(both) for level_map in level_maps]
        coverage = np.where(unpack(is_full, on_off.bits, both.shape[1])[:, :, None], *coverages)
        has_drop = self._as_mask(self._screen.screen(coverage, ink, on_off, top, errors)[0])
        size_screen = families.second_screen("blue-noise", turns=2)
        sizes = [
            size_screen.screen(level_map.sizes(both), ink, level_map.levels, top, no_errors)[0]
            for level_map in level_maps
        ]
        full_mask = self._as_mask(is_full)
        return sizes[0] & has_drop & full_mask, sizes[1] & has_drop & ~full_mask

    def _as_mask(self, on_off: Rows) -> Rows:
        """Sets all the bits of each packed dot that is 1."""
        return on_off * np.uint8(2**self._ticket.bits - 1)

    def _leave_out_drops(self, plates: list[Rows], top: int) -> None:
        """Removes, in place, the drops that oversampling skips and any unwanted colour under black.

        This comes after screening, so that diffusion counts these drops as printed and no error builds up.
        """
        ticket = self._ticket
        if ticket.oversampling > 1:
            for plate in plates:
                thin(plate, top=top, bits=ticket.bits, every=ticket.oversampling)
        if not ticket.colour_under_black:
            black = self.inks.index("K")
            uncovered = ~self._level_maps[black].largest(plates[black])
            for ink, plate in zip(self.inks, plates, strict=True):
                if ink in PROCESS_PLATES and ink != "K":
                    plate &= uncovered


def _no_errors(plane: Array) -> Array:
    """Returns the `errors` argument for a screen that diffuses none."""
    return np.zeros((1, 0, plane.shape[1]), np.int16)


def halo_rows(ticket: Ticket) -> int:
    """Returns the rows that the ticket's screen wants above and below a band."""
    return sum(ticket.screen_kind.strip or ())


def warm_up(ticket: Ticket) -> None:
    """Loads, or compiles, the kernels that this ticket uses."""
    channels = ("K",) if ticket.inks.is_grey else (*CMYK, *ticket.inks.spots)
    channels = channels[len(CMYK) :] if ticket.inks.is_own else channels
    channels += ("Spot",) * (not ticket.inks.process and not ticket.inks.spots)
    dot = np.ones((1, 1, len(channels)), np.uint8)
    Screener(ticket, page=1, width=1, channels=channels).screen(dot, 0, None)
    if ticket.screen_kind.redraws_lines:
        find_lines(dot, dot.repeat(2 * THIN_LINE, axis=0))
