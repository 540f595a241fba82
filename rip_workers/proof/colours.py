"""The colours of the process inks by the press's ICC profile, for previews, proofs and the viewer.

The profile includes the press's gain, so it is given the plates' plain coverage. It describes tints, not single dots.
Where single dots show, they get the colours of the solids, times the profile's correction for the tint around them.
"""

import base64
import functools
import io
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from rip_workers.base.processes import core_count
from rip_workers.fields.inkset import CMYK, LIGHT_OF
from rip_workers.kernels.sizes import Array
from rip_workers.press.files import calibration_of
from rip_workers.ticket import Ticket

VIEWER_FILE = ".colours"
TINT_DOTS = 7  # the side of a square that shows a tint and not its dots
_SAMPLES_PER_THREAD = 500_000


@dataclass(frozen=True)
class InkColours(ABC):
    """The colours that some of a job's inks make together."""

    strengths: dict[str, float]  # of each of those inks, relative to its full ink
    responses: dict[str, list[float]]  # the tones that a calibration has made linear, which the colours are known for
    has_ground: bool = field(default=False, kw_only=True)  # they are on the garment, and not on white

    def light(self, cover: Mapping[str, Array], around: Mapping[str, Array] | None = None) -> Array:
        """Returns sRGB from 0 to 1, (rows, width, 3), for each ink's coverage.

        Where pixels are too small to hold a tint, `around` is the coverage of the tint around each.
        """
        if around is None:
            return self._tints(cover)
        floor = np.float32(1 / 255)
        return np.minimum(
            (self.dots(cover) + floor) * (self._tints(around) + floor) / (self.dots(around) + floor) - floor, 1
        )

    def _tints(self, cover: Mapping[str, Array]) -> Array:
        wanted = dict(cover)
        for ink in wanted.keys() & self.responses.keys():
            response = np.divide(self.responses[ink], 100)
            wanted[ink] = np.interp(cover[ink], np.linspace(0, 1, len(response)), response).astype(np.float32)
        return self._of_tints(wanted)

    @abstractmethod
    def dots(self, cover: Mapping[str, Array]) -> Array:
        """Returns the mean of the solids and their overprints, each by the share that it covers."""

    @abstractmethod
    def _of_tints(self, wanted: Mapping[str, Array]) -> Array: ...

    @abstractmethod
    def to_bytes(self) -> bytes: ...


@dataclass(frozen=True)
class PressColours(InkColours):
    profile: bytes

    @classmethod
    def of(cls, ticket: Ticket, profile: bytes, *, is_default: bool) -> Self | None:
        """Returns the profile's colours, or None if the ticket's own ink colours or gain take precedence."""
        inks, calibration = ticket.inks.process, calibration_of(ticket)
        tones = {ink: tone.response for ink in inks if (tone := calibration.tone_of(ink))}
        is_painted = any(ink.upper() in inks for ink, _ in ticket.proof_inks or ())
        has_own_gain = tones or ticket.proof_saturation != Ticket.model_fields["proof_saturation"].default
        if is_painted or (is_default and has_own_gain):
            return None
        lights = {light: ticket.light_ratio_of(full) for full, light in LIGHT_OF.items()}
        return cls({ink: lights.get(ink, 1) for ink in inks}, tones if ticket.linearise else {}, profile)

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self) | {"profile": base64.b64encode(self.profile).decode()}).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        fields = json.loads(data)
        return cls(**fields | {"profile": base64.b64decode(fields["profile"])})

    def dots(self, cover: Mapping[str, Array]) -> Array:
        shares = overprint_shares(self._full_inks(cover), next(iter(cover.values())).shape)
        count = len(shares).bit_length() - 1
        solids = self._srgb(np.arange(len(shares))[None, :, None] >> np.arange(count) & 1)[0]
        return np.tensordot(shares, solids, (0, 0))

    def _of_tints(self, wanted: Mapping[str, Array]) -> Array:
        return self._srgb(np.dstack(self._full_inks(wanted)))

    def _full_inks(self, cover: Mapping[str, Array]) -> list[Array]:
        blank = np.zeros_like(next(iter(cover.values())))
        full = [cover.get(ink, blank) for ink in (CMYK if self.profile[16:20] == b"CMYK" else ["K"])]
        for at, light in enumerate(LIGHT_OF.values()):
            if light in cover:
                full[at] = np.minimum(full[at] + np.float32(self.strengths[light]) * cover[light], 1)
        return full

    def _srgb(self, amounts: np.ndarray) -> Array:
        samples = (amounts * np.float32(255) + np.float32(0.5)).astype(np.uint8)
        return to_srgb(self.profile)(samples) * np.float32(1 / 255)


def overprint_shares(amounts: Iterable[Array], shape: tuple[int, ...]) -> Array:
    """Returns the share that each set of inks covers, if their dots fall at random. Its index has a bit for each."""
    shares = np.ones((1, *shape), np.float32)
    for amount in amounts:
        shares = np.concatenate([shares * (1 - amount), shares * amount])
    return shares


@functools.lru_cache(maxsize=4)
def to_srgb(profile: bytes) -> Callable[[Array], Array]:
    """Returns a relative colorimetric conversion to sRGB: the paper is white, and black is as dark as it prints."""
    from PIL import Image, ImageCms  # a plain grey job needs no Pillow

    mode, intent = "CMYK" if profile[16:20] == b"CMYK" else "L", ImageCms.Intent.RELATIVE_COLORIMETRIC
    transform = ImageCms.buildTransform(io.BytesIO(profile), ImageCms.createProfile("sRGB"), mode, "RGB", intent)

    def convert_rows(amounts: Array) -> Array:
        stored = amounts if mode == "CMYK" else ~amounts
        return np.asarray(transform.apply(Image.frombytes(mode, amounts.shape[1::-1], stored.tobytes())))

    def convert(amounts: Array) -> Array:
        parts = min(core_count(), len(amounts), amounts.size // _SAMPLES_PER_THREAD)
        if parts < 2:
            return convert_rows(amounts)
        with ThreadPoolExecutor(parts) as pool:
            return np.concatenate([*pool.map(convert_rows, np.array_split(amounts, parts))])

    return convert


def tints_around(cover: Mapping[str, Array], dots: float) -> dict[str, Array] | None:
    """Returns the coverage around each pixel, which is the `around` of `InkColours.light`.

    A pixel spans `dots` dots each way. If that is enough to hold a tint, the result is None.
    """
    if dots >= TINT_DOTS - 1:
        return None
    reach = max(round(TINT_DOTS / dots / 3), 1)

    def blurred(plane: Array) -> Array:
        for _ in range(4):  # twice along each axis
            wide = np.pad(plane, ((reach, reach), (0, 0)), "symmetric")
            plane = np.mean([wide[at : at + len(plane)] for at in range(2 * reach + 1)], axis=0).T
        return plane

    return {ink: blurred(plane) for ink, plane in cover.items()}
