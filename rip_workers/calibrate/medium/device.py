"""A ticket's machine as a colour chart sees it: the inks that artwork can ask for, and how much of them."""

from typing import NamedTuple

import numpy as np

from rip_workers.base.lab import Floats, lab_of_srgb
from rip_workers.base.messages import keyed
from rip_workers.color.swatches import PROCESS_COLOURS
from rip_workers.fields.inkset import CMYK
from rip_workers.fields.types import conflict
from rip_workers.inks.ink_set import OnMedium, named_inks, on_medium
from rip_workers.inks.model import InkModel
from rip_workers.inks.request import Separating
from rip_workers.press.apply import wanted_total
from rip_workers.press.files import calibration_of
from rip_workers.ticket import Ticket


class Device(NamedTuple):
    inks: tuple[str, ...]
    model: InkModel  # for the colours that a PDF viewer shows, and to find the ink that shows best
    medium: OnMedium | None  # None for CMYK

    @classmethod
    def of(cls, ticket: Ticket) -> "Device":
        request = Separating.of(ticket)
        if request and request.inks:
            medium = on_medium(named_inks(request), "flat", request)
            return cls(medium.model.inks, medium.model, medium)
        if "C" not in ticket.inks.process or ticket.makes_meshes:
            key = "separate" if request else "inks"
            raise conflict(
                key, keyed("must name the inks for this page; give {--inks} CMYK, or each ink in {--separate}")
            )
        return cls(CMYK, InkModel.from_solids(CMYK, lab_of_srgb([*PROCESS_COLOURS.values()])), None)

    @property
    def key_ink(self) -> Floats:
        """The amounts for marks and text: the solid that differs most from the ground."""
        contrasts = np.abs(self.model.solids[:, 0] - self.model.ground_lab[0])
        return np.eye(len(self.inks))[contrasts.argmax()]


def total_of(ticket: Ticket, inks: tuple[str, ...]) -> int:
    """Returns the most that artwork may ask of these inks together, in percent, for the ticket's limit to hold."""
    if not ticket.total_ink_limit:
        return 100 * len(inks)
    calibration = calibration_of(ticket)
    each = [
        (calibration.tone_of(ink) if ticket.linearise else None, ticket.ink_limit.number(ink, 100) / 100)
        for ink in inks
    ]
    # A CMYK job counts its white too.
    coats = sum(ticket.amount_of(coat) for coat in ticket.coats) * (not ticket.inks.is_own)
    limit = max(ticket.total_ink_limit - coats, 100) / 100
    return min(round(100 * wanted_total(each, limit)), 100 * len(inks))
