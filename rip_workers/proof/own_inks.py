"""The colours of a job's own inks by their model, for previews, proofs and the viewer."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from rip_workers.inks.ink_set import OnMedium
from rip_workers.inks.model import InkModel
from rip_workers.inks.stored import model_from, stored_model
from rip_workers.kernels.sizes import Array
from rip_workers.press.calibration import StoredModel
from rip_workers.press.files import calibration_of
from rip_workers.proof.colours import InkColours, overprint_shares
from rip_workers.ticket import Ticket

_AT_ONCE = 1 << 13  # pixels, which then stay in the CPU's cache


@dataclass(frozen=True)
class ModelColours(InkColours):
    model: InkModel

    @classmethod
    def of(cls, ticket: Ticket, medium: OnMedium) -> Self | None:
        """Returns the model's colours, or None if the ticket gives the proof other ones."""
        inks, calibration = medium.model.inks, calibration_of(ticket)
        if any(ink.casefold() in map(str.casefold, inks) for ink, _ in ticket.proof_inks or ()):
            return None
        tones = {ink: tone.response for ink in inks if ticket.linearise and (tone := calibration.tone_of(ink))}
        model = medium.model if medium.has_ground else medium.model.relative()
        return cls(dict.fromkeys(inks, 1), tones, model, has_ground=medium.has_ground)

    def to_bytes(self) -> bytes:
        stored = stored_model(self.model).model_dump(mode="json")
        return json.dumps({"model": stored, "responses": self.responses, "has_ground": self.has_ground}).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        fields = json.loads(data)
        model = model_from(StoredModel(**fields["model"]))
        return cls(dict.fromkeys(model.inks, 1), fields["responses"], model, has_ground=fields["has_ground"])

    def dots(self, cover: Mapping[str, Array]) -> Array:
        half = len(self.model.inks) // 2  # the shares of each half are far fewer than those of all
        solids = self.model.overprints.astype(np.float32).reshape(-1, 3 << half)

        def mean(amounts: Array) -> Array:
            first, second = (overprint_shares(part, amounts.shape[1:]) for part in (amounts[:half], amounts[half:]))
            return ((solids.T @ second).reshape(len(first), 3, -1) * first[:, None]).sum(axis=0).T

        return self._seen(cover, mean)

    def _of_tints(self, wanted: Mapping[str, Array]) -> Array:
        return self._seen(wanted, self.model.srgb)

    def _seen(self, cover: Mapping[str, Array], colours_of: Callable[[Array], Array]) -> Array:
        blank = np.zeros(next(iter(cover.values())).shape, np.float32)
        amounts = np.array([cover.get(ink, blank).ravel() for ink in self.model.inks], np.float32).clip(0, 1)
        light = np.empty((blank.size, 3), np.float32)
        for start in range(0, blank.size, _AT_ONCE):
            part = amounts[:, start : start + _AT_ONCE]
            light[start : start + _AT_ONCE] = colours_of(part if part.any() else part[:, :1])
        return light.reshape(*blank.shape, 3)
