"""Applies a calibration to a job: tone curves, sharpening, and warnings."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from rip_workers.base.notices import Notice
from rip_workers.press.calibration import Tone, colour_conditions, conditions
from rip_workers.press.files import calibration_of, kernel_of, unit_warnings
from rip_workers.ticket.model import Ticket


def tone_curves(ticket: Ticket) -> Mapping[str, np.ndarray]:
    """Returns, for each measured ink or "*", the amount to print for each of the 65536 amounts that can be wanted."""
    if not (ticket.calibration and ticket.linearise):
        return {}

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


def wanted_total(inks: Sequence[tuple[Tone | None, float]], limit: float) -> float:
    """Returns the most that wanted amounts may add up to, and still print as `limit`. Each ink has a tone and a cap.

    That is with all inks alike, or with some solid. Other mixes of that sum may print more, and are then cut back.
    """
    if not any(tone for tone, _ in inks):
        return limit
    wanted = np.linspace(0, 1, 256)
    curves = (linearising_curve(tuple(tone.response))[::257] / 65535 if tone else wanted for tone, _ in inks)
    printed = [np.minimum(curve, cap) for curve, (_, cap) in zip(curves, inks, strict=True)]
    rises, sums = np.diff(printed) + 1e-9, np.linspace(0, len(inks), len(inks) * 255 + 1)
    orders = rises.T.ravel(), rises.ravel()  # all inks rise together, or one after the other
    return max(float(np.interp(limit, np.r_[0, order.cumsum()], sums)) for order in orders)


def halo_rows(ticket: Ticket) -> int:
    """Returns the rows that `precompensate` needs above and below a band."""
    if ticket.precompensate == "off":
        return 0
    from rip_workers.press import precompensation  # it loads numba

    return precompensation.reach(ticket)


def precompensate(ticket: Ticket, contone: np.ndarray, *, channels: Sequence[str], above: int, rows: int) -> np.ndarray:
    """Returns a band's own rows, sharpened. `contone` has `above` halo rows over them and the lower halo under them."""
    if ticket.precompensate == "off":
        return contone[above : above + rows]
    from rip_workers.press import precompensation

    return precompensation.sharpened_band(ticket, contone, channels=channels, above=above, rows=rows)


def check(ticket: Ticket) -> None:
    """Reads every calibration file that the ticket names, so that a bad one is refused before any work."""

    for ink in calibration_of(ticket).spreads or ["K"]:
        spread = kernel_of(ticket, ink)
        if spread and (ticket.simulate or ticket.precompensate != "off" or ticket.screen == "refined"):
            spread.at(ticket.dpi)
    halo_rows(ticket)


def mismatches(ticket: Ticket) -> list[Notice]:
    """Returns warnings for a job that differs from what its calibration measured, or whose units were guessed."""
    if not ticket.calibration:
        return []

    calibration, now, warnings = calibration_of(ticket), conditions(ticket), [*unit_warnings(ticket)]
    for ink in (*ticket.inks.process, *ticket.inks.spots) if calibration.tones else ():
        tone = calibration.tone_of(ink)
        if tone is None:
            text = f"the calibration has no tone curve for {ink}, which is printed uncorrected"
            warnings.append(Notice("calibration_mismatch", text, keys=["calibration"]))
            continue
        changed = [f"{key} {was}" for key, was in tone.printed_with.items() if now.get(key, was) != was]
        if changed:
            text = f"the tone curve was measured with {', '.join(changed)}; calibrate again for this ticket"
            warnings.append(Notice("calibration_mismatch", text, keys=["calibration"]))
    was = calibration.colour.printed_with if calibration.colour else {}
    now = colour_conditions(ticket, calibration)
    changed = [key for key in was if now.get(key, was[key]) != was[key]]
    if changed:
        text = f"the colour chart was printed with another {', '.join(changed)}; print and measure it again"
        warnings.append(Notice("calibration_mismatch", text, keys=["calibration"]))
    return list(dict.fromkeys(warnings))
