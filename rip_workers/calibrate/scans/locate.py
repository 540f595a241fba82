"""Finding a target in its scan, at any angle, mirrored or in perspective."""

import itertools
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.units import Resolution
from rip_workers.calibrate.targets import geometry
from rip_workers.calibrate.targets.geometry import Target
from rip_workers.fields.inkset import PROCESS_PLATES
from rip_workers.press.marks import corner_orderings, find_marks, perspective, projected
from rip_workers.press.spread import Floats
from rip_workers.raster.scan import Light, Scan
from rip_workers.ticket.model import Ticket, choices

_OTHER_TARGETS_HINT = keyed(
    "Only our own target can be read, which {`rip calibrate targets`} makes; for another wedge, measure its patches "
    "and give them as a CSV of Input,Output or as CGATS"
)
_QUICK_SIDE = 400  # pixels; the marks are looked for in a small copy first
_LEAST_CONTRAST = 0.04  # in square roots of light


@dataclass(frozen=True)
class LocatedTarget:
    """A target that was found in a scan, and where it lies there."""

    scan: Scan
    target: Target
    view: Floats  # the perspective from cells to the overview's pixels, whose first pixel spans 0 to 1

    @property
    def dpi(self) -> Resolution:
        return Resolution(self.target.centi_dpi_x / 100, self.target.centi_dpi_y / 100)

    def pixels(self, cells: Floats) -> Floats:
        """Converts places on the target, in cells, to pixels of the whole scan."""
        return projected(self.view, cells) * self.scan.shrink

    def squares(self, centres: Floats, side: float, count: int) -> Floats:
        """Samples the light in a square of `side` cells round each centre. The shape is (centres, count, count, 3)."""
        return _squares(self.scan.overview, self.view, centres, side, count)

    def printed_with(self) -> dict[str, str]:
        """Returns the dpi, bits and screen that the target was made with, as its code tells them."""
        screen = {geometry.digest("screen", [name]): name for name in choices("screen")}.get(
            self.target.screen, "unknown"
        )
        return {"dpi": str(self.dpi), "bits": str(self.target.bits), "screen": screen}

    def inks(self, ticket: Ticket) -> list[str]:
        """Returns the ink of each strip. The target's code names the process inks, and the ticket the spots."""
        process = [plate for place, plate in enumerate(PROCESS_PLATES) if self.target.process >> place & 1]
        count, spots = (
            self.target.ink_count - len(process),
            [ink for ink in ticket.inks.spots if ink not in PROCESS_PLATES],
        )
        for first in range(len(spots) + 1):
            if geometry.digest("spots", spots[first : first + count]) == self.target.spots:
                return [*process, *spots[first : first + count]]
        raise InputError(
            keyed("the target has spots that the ticket does not name; give the {--inks} that it was made with")
        )


def locate(scan: Scan) -> LocatedTarget:
    """Finds the target by its corner marks, and reads its code. Raises InputError if either fails."""
    roots = np.sqrt(scan.overview)
    if np.ptp(np.percentile(roots[::3, ::3], (0.05, 99.95), axis=(0, 1)), axis=0).max() < _LEAST_CONTRAST:
        raise InputError("the scan is blank or has next to no contrast; scan the printed side, with normal exposure")
    most = 0
    # Look for light marks as well as dark: an engraving on slate or a white ink is lighter than its ground.
    planes = np.moveaxis(roots, 2, 0).copy()
    greys = planes.min(axis=0), 1 - planes.max(axis=0)
    for shrink, grey in itertools.product(sorted({max(min(roots.shape[:2]) // _QUICK_SIDE, 1), 1})[::-1], greys):
        marks = find_marks(np.asarray(Image.fromarray(grey).reduce(shrink))) * shrink
        most = max(most, len(marks))
        for corners, layout in itertools.product(corner_orderings(marks), geometry.LAYOUTS):
            view = perspective(geometry.mark_centres(layout), corners)
            target = _read_code(grey, view, layout)
            if target and target.layout == layout:
                if target.version not in geometry.VERSIONS:
                    raise InputError("the target was made by a later version; update Stochastic RIP")
                return LocatedTarget(scan, target, view)
    if most < 4:
        raise InputError(
            f"found {most} of the target's 4 corner marks; scan the whole target, in focus, at 100 dpi or more. "
            + _OTHER_TARGETS_HINT
        )
    raise InputError(
        "the code between the corner marks cannot be read; scan one target, flat, clean and in focus. "
        + _OTHER_TARGETS_HINT
    )


def ink_weights(paper: Floats, solid: Floats) -> Floats:
    """Returns the mix of red, green and blue that shows an ink best: the channels with nearly the most contrast."""
    contrast = np.abs(paper - solid) / np.maximum(np.maximum(paper, solid), 1e-6)
    strong = contrast >= 0.9 * contrast.max()
    return strong / strong.sum()


def _squares(picture: Light, view: Floats, centres: Floats, side: float, count: int) -> Floats:
    steps = ((np.arange(count) + 0.5) / count - 0.5) * side
    xs, ys = np.moveaxis(projected(view, centres[:, None, None] + np.stack(np.meshgrid(steps, steps), -1)) - 0.5, -1, 0)
    planes = np.moveaxis(np.atleast_3d(picture), 2, 0)
    return np.stack([ndimage.map_coordinates(plane, (ys, xs), order=1, mode="nearest") for plane in planes], -1)


def _read_code(grey: Light, view: Floats, layout: int) -> Target | None:
    cells = np.indices(geometry.CODE_SHAPE)[::-1].reshape(2, -1).T + 0.5
    copies = []
    for corner in geometry.code_corners(layout):
        seen = _squares(grey, view, cells + corner, 0.5, 3).mean(axis=(1, 2, 3)).reshape(geometry.CODE_SHAPE)
        # Each cell is compared with those near it, so that uneven light does not matter.
        dark, light = (ndimage.percentile_filter(seen, rank, (3, 13)) for rank in (10, 90))
        copies.append(seen < (dark + light) / 2)
    return Target.from_codes(*copies)
