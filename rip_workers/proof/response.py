"""How spread ink becomes tone.

Without a measurement, the ink saturates exponentially. A measured response already holds all the gain of spread and
saturation, so applying it on top of them would count that gain twice. Instead a curve is fitted to take the
saturation's place, such that this ticket's screened and spread tints come out as they were measured.
"""

from dataclasses import dataclass

import numpy as np

from rip_workers.base.colours import Rgb
from rip_workers.base.srgb import to_encoded, to_linear
from rip_workers.press.calibration import Tone
from rip_workers.press.convolve import Field
from rip_workers.press.spread import Floats
from rip_workers.proof.layer import SpreadFilter
from rip_workers.screens.direct import PlateScreen
from rip_workers.ticket.model import Ticket

_INK = np.linspace(0, 1, 4096)
_TINTS = np.linspace(0, 1, 26)
_KNOTS = np.linspace(0, 1, 65)
_PATCH = 160  # dots of each tint that are counted, each way
_SETTLING = 16  # dots that diffusion needs to forget the tint above
_STIFFNESS = 0.1


@dataclass(frozen=True)
class Response:
    """A table from spread ink to tone, and a correction for what a fitted table still gets wrong."""

    tones: Field  # the tone for each amount of spread ink, from none to solid
    residue: tuple[Floats, Floats] | None = None  # the tints' means with those tones, and the means that were wanted

    def corrected(self, means: Field) -> Field:
        """Returns mean tones with the error that the fit left taken out."""
        return means if self.residue is None else np.interp(means, *self.residue).astype(np.float32)


def saturating(rate: float) -> Response:
    """Returns the response 1 - exp(-rate * ink), scaled so that a solid is the ink's own colour."""
    return Response((np.expm1(-rate * _INK) / np.expm1(-rate) if rate > 1e-6 else _INK).astype(np.float32))


def measured(ticket: Ticket, ink: str, tone: Tone, spread: SpreadFilter, densities: Floats, colour: Rgb) -> Response:
    """Returns the response with which the ticket's screened and spread tints come out as `tone` says."""
    wanted = np.interp(_TINTS, np.linspace(0, 1, len(tone.response)), tone.response) / 100
    if tone.scale == "area":
        wanted = _as_seen(wanted, ticket.proof_paper, colour)
    shares = _shares(ticket, ink, spread, densities)
    knots = _rising_fit(shares, wanted)
    reached = np.maximum.accumulate(shares @ knots) + 1e-9 * _TINTS
    return Response(np.interp(_INK, _KNOTS, knots).astype(np.float32), (reached, wanted))


def _as_seen(areas: Floats, paper: Rgb, ink: Rgb) -> Floats:
    """Converts dot areas to the proof's tones. Areas mix as light, while the proof's tones mix sRGB values."""
    blank, solid = max(zip(paper, ink, strict=True), key=lambda pair: abs(pair[0] - pair[1]))
    if blank == solid:
        return areas
    seen = 255 * to_encoded(np.interp(areas, (0, 1), to_linear((blank / 255, solid / 255))))
    return (seen - blank) / (solid - blank)


def _shares(ticket: Ticket, ink: str, spread: SpreadFilter, densities: Floats) -> Floats:
    """Screens and spreads each tint, and returns the share of its area at each knot, in the shape (tints, knots).

    The knots are the amounts of spread ink at which the response is fitted.
    """
    steps, spans = (spread.down, spread.across), []
    for step, reach in zip(steps, spread.reach, strict=True):
        margin = (reach + _SETTLING) // step + 1
        spans.append(range(margin, margin + _PATCH // step + 1))
    height, width = ((span.start + span.stop) * step for span, step in zip(spans, steps, strict=True))
    screen, shares = PlateScreen(ticket, [ink], width), []
    for tint in _TINTS:
        drops = screen.screen({ink: np.full((height, width), round(tint * 65535), np.uint16)})[ink]
        field = spread.field(drops, densities, top=0, width=width, rows=spans[0], columns=spans[1])
        knot, beyond = np.divmod(field.ravel().clip(0, 1 - 1e-6).astype(float) * (len(_KNOTS) - 1), 1)
        below, above = (np.bincount(knot.astype(int), share, len(_KNOTS)) for share in (1 - beyond, beyond))
        shares.append((below + np.roll(above, 1)) / field.size)
    return np.array(shares)


def _rising_fit(shares: Floats, wanted: Floats) -> Floats:
    """Returns the smooth, rising tones at the knots, from 0 to 1, that bring the tints nearest to `wanted`."""
    from scipy.optimize import nnls  # slow to load, and only a measured tone response needs it

    summed = np.tri(len(_KNOTS), len(_KNOTS) - 1, -1)  # from the rises between knots to the tones at them
    bends = _STIFFNESS * np.diff(summed, 2, axis=0)
    equations = np.vstack([shares @ summed, bends, 10 * summed[-1]])
    rises = nnls(equations, np.concatenate([wanted, np.zeros(len(bends)), [10]]), maxiter=10_000)[0]
    return (summed @ rises / rises.sum()).round(6)
