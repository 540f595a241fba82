"""The simulated print of one page, made from its plates in slices that can be rendered independently."""

import math
import struct
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
import pyvips
from numpy.typing import NDArray

from rip_workers.base.colours import Rgb
from rip_workers.base.packing import Rows
from rip_workers.base.units import MM_PER_INCH
from rip_workers.color.swatches import covers, garment_colour, in_print_order
from rip_workers.kernels.jit import kernel
from rip_workers.press.convolve import Field
from rip_workers.press.files import calibration_of, kernel_of
from rip_workers.press.spread import Floats, SpreadKernel
from rip_workers.proof.colours import TINT_DOTS, InkColours
from rip_workers.proof.layer import SpreadFilter, mean_tones, spread_filter
from rip_workers.proof.response import Response, measured, saturating
from rip_workers.ticket.model import Ticket
from rip_workers.ticket.sections.screen import LPI

_SLICE_DOTS = 32_000_000  # over all inks
_SLICE_PIXELS = 1_000_000
_USUAL_WIDTH = 1.2  # dots; the spread where the ticket gives none
_LENGTH = struct.Struct("<Q")


class _View:
    """A picture of an area of the plate, with square pixels. `ys` and `xs` are their edges, in dots."""

    def __init__(self, ticket: Ticket, rows: range, columns: range, *, longest: float, binned: bool) -> None:
        inches = len(rows) / ticket.dpi.y, len(columns) / ticket.dpi.x
        self.dpi, self.binned = min(longest / max(inches), max(ticket.dpi)), binned
        self.height, self.width = (max(round(side * self.dpi), 1) for side in inches)
        self.ys = np.linspace(rows.start, rows.stop, self.height + 1)
        self.xs = np.linspace(columns.start, columns.stop, self.width + 1)

    def rows_from(self, top: float, bottom: float) -> range:
        """Returns the picture's rows that begin between these rows of the plate."""
        return range(*np.searchsorted(self.ys[:-1], (top, bottom)))


class Simulator:
    """Simulates one page's print. `render` each of `slices`, which are spans of plate rows, then `write` them."""

    def __init__(
        self,
        ticket: Ticket,
        *,
        page: int,
        width: int,
        height: int,
        densities: Mapping[str, Floats],
        colours: Mapping[str, Rgb],
        press: InkColours | None = None,
    ) -> None:
        self._ticket, self._page, self._width, self._densities = ticket, page, width, densities
        self._press, self._process = press, [*press.strengths] if press else []
        chosen = {ink.casefold(): colour for ink, colour in ticket.proof_inks or ()}
        self._colours = {
            ink: chosen.get(ink.casefold(), colours[ink])
            for ink in in_print_order(densities, ticket)
            if ink not in self._process
        }
        self._garment = (255, 255, 255) if press and press.has_ground else garment_colour(ticket)
        usual = SpreadKernel.gaussian(*(_USUAL_WIDTH * MM_PER_INCH / per_inch for per_inch in ticket.dpi))
        self._kernels = {ink: kernel_of(ticket, ink) or usual for ink in densities}
        # A clustered screen's tint takes two of its cells.
        cell = max(ticket.dpi) / (ticket.lpi or LPI) if "lpi" in ticket.screen_kind.keys else 0
        self._tint_mm = (
            max(TINT_DOTS / math.sqrt(ticket.dpi.x * ticket.dpi.y), 2 * cell / max(ticket.dpi)) * MM_PER_INCH
        )
        self._tint = SpreadKernel.gaussian(self._tint_mm, self._tint_mm)
        self._calibration = calibration_of(ticket)
        self._responses: dict[tuple[str, int, int], Response] = {}
        proof = _View(ticket, range(height), range(width), longest=ticket.proof_size, binned=True)
        self._views = {"proof.png": proof}
        if ticket.proof_crop:
            left, top, across, down = ticket.proof_crop
            area = _span(top, down, ticket.dpi.y, height), _span(left, across, ticket.dpi.x, width)
            self._views["crop.png"] = _View(ticket, *area, longest=math.inf, binned=False)
        halo = 1 + max(
            spread_filter(spread, ticket.dpi, binned=view.binned).reach[0]
            for spread in (*self._kernels.values(), *[self._tint] * bool(press))
            for view in self._views.values()
        )
        rows = min(_SLICE_DOTS * proof.height // (width * height * len(densities)), _SLICE_PIXELS // proof.width)
        self._cuts = [*proof.ys[: -1 : max(rows, 1)], height]
        self.slices = [
            range(max(int(top) - halo, 0), min(math.ceil(bottom) + halo, height))
            for top, bottom in zip(self._cuts, self._cuts[1:], strict=False)
        ]

    def render(self, index: int, plates: Mapping[str, Rows]) -> bytes:
        """Returns the pixels that slice `index` adds to each picture, given that slice's packed rows of every plate."""
        pieces = [self._pixels(view, index, plates).tobytes() for view in self._views.values()]
        return b"".join(_LENGTH.pack(len(piece)) + piece for piece in pieces)

    def write(self, parts: Iterable[bytes], path_for: Callable[[str], Path]) -> list[Path]:
        """Joins what `render` gave for every slice, in order, writes the pictures as PNG, and returns their paths."""
        pictures = {name: bytearray() for name in self._views}
        for part in parts:
            start = 0
            for pixels in pictures.values():
                end = start + _LENGTH.size + _LENGTH.unpack_from(part, start)[0]
                pixels += part[start + _LENGTH.size : end]
                start = end
        paths = [path_for(name) for name in self._views]
        for path, view, pixels in zip(paths, self._views.values(), pictures.values(), strict=True):
            picture = pyvips.Image.new_from_memory(pixels, view.width, view.height, 1 if self._is_grey else 3, "uchar")
            per_mm = view.dpi / MM_PER_INCH
            picture = picture.copy(xres=per_mm, yres=per_mm, interpretation="b-w" if self._is_grey else "srgb")
            path.write_bytes(picture.pngsave_buffer(compression=1, filter="none"))
        return paths

    @property
    def _is_grey(self) -> bool:
        return len(self._process) < (1 if self._ticket.inks.is_own else 2) and all(
            len(set(colour)) == 1 for colour in (self._garment or self._ticket.proof_paper, *self._colours.values())
        )

    def _pixels(self, view: _View, index: int, plates: Mapping[str, Rows]) -> NDArray[np.uint8]:
        rows = view.rows_from(*self._cuts[index : index + 2])
        pixels = np.empty((len(rows), view.width, 1 if self._is_grey else 3), np.uint8)
        tones = np.zeros((len(self._colours), *pixels.shape[:2]), np.float32)
        for tone, ink in zip(tones, self._colours, strict=True):
            if rows and plates[ink].any():
                tone[:] = self._tone(ink, plates[ink], view, rows, self.slices[index].start, self._kernels[ink])
        grain = np.zeros(pixels.shape[:2], np.float32)
        if self._ticket.proof_grain:
            np.random.default_rng([self._ticket.seed, self._page, index]).standard_normal(dtype=np.float32, out=grain)
            grain *= self._ticket.proof_grain
        # A channel of 0 could not be scaled up to an ink that is lighter than the paper.
        paper = np.maximum(self._garment or self._ticket.proof_paper, 0.25)
        colours = np.array([*self._colours.values()]).reshape(-1, 3)
        is_white = np.array([covers(ink, self._ticket) for ink in self._colours], bool)[:, None]
        absorbed = np.where(is_white, 1, 1 - colours / (255 if self._garment else paper))
        absorbed, added, paper = (part.astype(np.float32) for part in (absorbed, colours * is_white, paper))
        through = self._by_profile(view, rows, plates, self.slices[index].start)
        _overprint(tones, absorbed, added, paper, through, grain, pixels)
        return pixels

    def _by_profile(self, view: _View, rows: range, plates: Mapping[str, Rows], top: int) -> Field:
        """Returns the light that the process inks leave, or no rows if they are treated like the others."""
        if not (self._press and rows):
            return np.ones((0, 0, 3), np.float32)

        def cover(spreads: Mapping[str, SpreadKernel]) -> dict[str, Field]:
            return {ink: self._tone(ink, plates[ink], view, rows, top, spreads[ink]) for ink in self._process}

        shows_dots = MM_PER_INCH / view.dpi < self._tint_mm
        around = cover(dict.fromkeys(self._process, self._tint)) if shows_dots else None
        return np.ascontiguousarray(self._press.light(cover(self._kernels), around), np.float32)

    def _tone(self, ink: str, drops: Rows, view: _View, rows: range, top: int, kernel: SpreadKernel) -> Field:
        spread = spread_filter(kernel, self._ticket.dpi, binned=view.binned)
        response, ys = self._response(ink, spread), view.ys[rows.start : rows.stop + 1]
        densities, tones = self._densities[ink], response.tones
        return response.corrected(
            mean_tones(spread, drops, densities, tones, top=top, width=self._width, ys=ys, xs=view.xs)
        )

    def _response(self, ink: str, spread: SpreadFilter) -> Response:
        if ink in self._process:  # the profile holds the gain
            return saturating(0)
        tone = self._calibration.tone_of(ink)
        if tone is None:
            return saturating(self._ticket.proof_saturation)
        key = (ink, spread.across, spread.down)
        if key not in self._responses:
            self._responses[key] = measured(self._ticket, ink, tone, spread, self._densities[ink], self._colours[ink])
        return self._responses[key]


def _span(start_mm: float, length_mm: float, dpi: float, dots: int) -> range:
    """Converts a span in millimetres to dots.

    Pages of one job differ in size, so a span that runs off the page is moved onto it.
    """
    length = min(max(round(length_mm * dpi / MM_PER_INCH), 1), dots)
    start = min(round(start_mm * dpi / MM_PER_INCH), dots - length)
    return range(start, start + length)


@kernel
def _overprint(
    tones: Field, absorbed: Field, added: Field, paper: Field, through: Field, grain: Field, pixels: NDArray[np.uint8]
) -> None:
    """Writes the colour of the paper under all the inks, plus grain, to `pixels`.

    Each ink takes its share of the light that the others leave. White takes all, and adds its own.
    """
    height, width, channels = pixels.shape
    light, one = np.empty(width, np.float32), np.float32(1)
    for y in range(height):
        for channel in range(channels):
            light[:] = paper[channel]
            for ink in range(len(tones)):
                for x in range(width):
                    light[x] *= one - tones[ink, y, x] * absorbed[ink, channel]
                    light[x] += tones[ink, y, x] * added[ink, channel]
            for x in range(through.shape[1]):
                light[x] *= through[y, x, channel]
            for x in range(width):
                pixels[y, x, channel] = np.int32(min(max(light[x] + grain[y, x] + 0.5, 0.0), 255.0))
