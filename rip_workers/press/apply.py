"""What a job takes from its calibration. A ticket that has none loads nothing heavy here."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from rip_workers.base.errors import TicketError
from rip_workers.lazy import np
from rip_workers.ticket.model import Ticket

if TYPE_CHECKING:
    from rip_workers.press.convolve import Convolution


def tone_curves(ticket: Ticket) -> Mapping[str, np.ndarray]:
    """For each measured ink, or "*", the amount to print for each of the 65536 amounts that can be wanted."""
    if not (ticket.calibration and ticket.linearise):
        return {}
    from rip_workers.press.files import calibration_of

    spelled = {ink.casefold(): ink for ink in (*ticket.inks.process, *ticket.inks.spots)}
    tones = calibration_of(ticket).tones
    return {spelled.get(ink.casefold(), ink): linearising_curve(tuple(tone.response)) for ink, tone in tones.items()}


@functools.lru_cache(64)
def linearising_curve(response: tuple[float, ...]) -> np.ndarray:
    amounts = np.linspace(0, 65535, len(response))
    rising = np.array(response) + np.linspace(0, 1e-6, len(response))  # a flat stretch has no inverse
    curve = np.rint(np.interp(np.linspace(0, 100, 65536), rising, amounts)).astype(np.uint16)
    curve[[0, -1]] = 0, 65535
    curve.flags.writeable = False
    return curve


def halo_rows(ticket: Ticket) -> int:
    """The rows that `precompensate` needs above and below a band."""
    if ticket.precompensate == "off":
        return 0
    from rip_workers.press.files import calibration_of

    return max(_detail(ticket, ink).reach[0] for ink in calibration_of(ticket).spreads or ["K"])


def precompensate(ticket: Ticket, contone: np.ndarray, *, channels: Sequence[str], above: int, rows: int) -> np.ndarray:
    """The band's own rows, out of a contone with `above` halo rows over them and the lower halo under them."""
    if ticket.precompensate == "off":
        return contone[above : above + rows]
    from rip_workers.press.sharpen import sharpened

    result = np.zeros((rows, *contone.shape[1:]), np.uint16)
    for index, ink in enumerate(channels):
        if (amounts := contone[:, :, index])[above : above + rows].any():
            detail = _detail(ticket, ink)
            result[:, :, index] = sharpened(amounts, detail, ticket.precompensate_strength, above=above, rows=rows)
    return result


def _detail(ticket: Ticket, ink: str) -> Convolution:
    from rip_workers.press.files import kernel_of
    from rip_workers.press.sharpen import detail_filter

    if (spread := kernel_of(ticket, ink)) is None:
        message = "the calibration holds no spread; add one with `rip calibrate spread`, or give spread_width"
        raise TicketError(f"precompensate: {message}", fields={"precompensate": message})
    return detail_filter(spread, ticket.dpi, ticket.precompensate, ticket.precompensate_damping)


def check(ticket: Ticket) -> None:
    """Read every calibration file that the ticket names, so that a bad one is refused before any work."""
    if not (ticket.calibration or ticket.spread_kernel or ticket.spread_width):
        return
    from rip_workers.press.files import calibration_of, kernel_of

    for ink in calibration_of(ticket).spreads or ["K"]:
        if (spread := kernel_of(ticket, ink)) and (ticket.simulate or ticket.precompensate != "off"):
            spread.at(ticket.dpi)
    halo_rows(ticket)


def mismatches(ticket: Ticket) -> list[str]:
    """Warnings for a job that differs from what its calibration measured."""
    if not ticket.calibration:
        return []
    from rip_workers.press.calibration import conditions
    from rip_workers.press.files import calibration_of

    profile, now, warnings = calibration_of(ticket), conditions(ticket), []
    for ink in (*ticket.inks.process, *ticket.inks.spots) if profile.tones else ():
        if (tone := profile.tone_of(ink)) is None:
            warnings.append(f"the calibration has no tone curve for {ink}, which is printed uncorrected")
        elif changed := [f"{key} {was}" for key, was in tone.printed_with.items() if now.get(key, was) != was]:
            warnings.append(f"the tone curve was measured with {', '.join(changed)}; calibrate again for this ticket")
    return list(dict.fromkeys(warnings))
