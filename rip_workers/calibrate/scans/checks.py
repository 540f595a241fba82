"""Finds that a scan is not what the machine printed: another's target, a colour target in grey, or no print at all."""

from collections.abc import Iterator

import numpy as np

from rip_workers.base.messages import Message, joined, key_message, keyed
from rip_workers.base.notices import Notice
from rip_workers.calibrate.scans.locate import LocatedTarget
from rip_workers.calibrate.targets import geometry
from rip_workers.press.calibration import conditions
from rip_workers.ticket import Ticket

NEVER_PRINTED = (
    "this is the target's own file, or a scan whose paper is burnt out to pure white; "
    "print the target, and scan the print without automatic corrections"
)
_LEAST_COLOUR = 0.02  # by which red, green and blue light differ somewhere in a colour scan
_MOST_SKEW = 1.0  # pixels by which the marks of a file that was never printed may seem out of line
_LEAST_NOISE = 0.002  # in square roots of light; half a level of 255


def doubts(found: LocatedTarget, ticket: Ticket) -> list[Notice]:
    """Returns a warning for each reason to think that the scan says nothing of this ticket's machine."""
    texts: list[Message | str] = []
    others = list(_differences(found, ticket))
    if others:
        machine = f"the printer {ticket.printer}" if ticket.printer else "these settings"
        cause = keyed("the target was not made for {}: it has {}; ", machine, joined("; ", others))
        texts.append(cause + "scan the right one, or print new targets")
    if _is_grey_scan_of_colour(found, ticket):
        texts.append("the target has colour inks, and the scan is grey; scan it in colour")
    if is_unprinted(found):
        texts.append(NEVER_PRINTED)
    return [Notice("wrong_scan", text) for text in texts]


def _differences(found: LocatedTarget, ticket: Ticket) -> Iterator[Message]:
    """Yields what the target's code says that the ticket does not. Without a printer, defaults are not compared."""
    made = found.printed_with() | {"negative": "on" if found.target.negative else "off"}
    wanted = conditions(ticket) | {"negative": "on" if ticket.negative else "off"}
    if np.allclose(found.dpi, ticket.dpi, rtol=0, atol=0.01):  # the code holds hundredths
        made["dpi"] = wanted["dpi"]
    for key, value in wanted.items():
        if made[key] != value and (ticket.printer or ticket.is_set(key)):
            yield key_message(key) + f" {made[key]}, not {value}"
    inks, shown = geometry.in_target_order(ticket.inks), found.inks(ticket)
    pages = [set(inks[first : first + geometry.MOST_INKS]) for first in range(0, len(inks), geometry.MOST_INKS)]
    if ticket.printer and set(shown) not in pages:
        yield key_message("inks") + f" {','.join(shown)}, not {','.join(inks)}"


def _is_grey_scan_of_colour(found: LocatedTarget, ticket: Ticket) -> bool:
    has_colour_inks = any(ink != "K" and ink not in ticket.inks.spots for ink in found.inks(ticket))
    return has_colour_inks and is_grey_scan(found)


def is_grey_scan(found: LocatedTarget) -> bool:
    return np.percentile(np.ptp(found.scan.overview[::3, ::3], axis=2), 99.9) < _LEAST_COLOUR


def is_unprinted(found: LocatedTarget) -> bool:
    """Returns whether the target lies exactly square on pure white, with no noise, as no scanner gives it."""
    layout = found.target.layout
    marks = found.pixels(geometry.mark_centres(layout)) / found.scan.shrink
    if np.abs(np.diff(marks, axis=0)).min(axis=1).max() > _MOST_SKEW:
        return False
    code, corner = found.target.code(), geometry.code_corners(layout)[0]
    cells = (np.argwhere(code == is_inked)[:, ::-1] + corner + 0.5 for is_inked in (True, False))
    seen = [np.sqrt(found.squares(centres, 0.2, 2)).reshape(-1, 3) for centres in cells]
    is_on_white = max(np.median(each) for each in seen) > 1 - _LEAST_NOISE
    return is_on_white and all(np.median(np.abs(each - np.median(each, axis=0))) < _LEAST_NOISE for each in seen)
