"""The ICC output profile that a ticket names."""

import functools
import hashlib
import io
from pathlib import Path

from rip_workers.base.errors import TicketError
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice, Warn
from rip_workers.fields.inkset import InkSet
from rip_workers.fields.types import conflict

INTENTS = ("perceptual", "relative", "saturation", "absolute")  # in the order of their ICC numbers


def check_output_profile(name: str | None, inks: InkSet, warn: Warn) -> None:
    """Raises if the output profile does not suit these inks. A CMYK profile in a K-only job only gives a warning."""
    if name is None:
        return
    space = _space(read_profile(name))
    if space == "CMYK" and inks.is_grey:
        text = "the output profile is for CMYK and is not used, since the job has only K"
        warn(Notice("profile_unused", text, keys=["output_profile", "inks"]))
    elif space != ("GRAY" if inks.is_grey else "CMYK"):
        raise conflict("output_profile", f"it is for {space}; give a CMYK profile, or a grey one for a job with only K")


def grey_output_profile(name: str | None) -> bytes | None:
    """Returns the profile in this file, if there is one and it is grey."""
    profile = read_profile(name) if name else None
    return profile if profile and _space(profile) == "GRAY" else None


def read_profile(name: str) -> bytes:
    try:
        return Path(name).read_bytes()
    except OSError as error:
        raise conflict("output_profile", f"the file cannot be read: {error.strerror}") from None


@functools.lru_cache(maxsize=4)
def _space(profile: bytes) -> str:
    """Returns a profile's colour space, and refuses one that colours cannot be converted to."""
    from PIL import ImageCms

    try:
        opened = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        space = opened.profile.xcolor_space.strip()
        mode = {"CMYK": "CMYK", "GRAY": "L"}.get(space)
        if mode:
            ImageCms.buildTransform(ImageCms.createProfile("sRGB"), opened, "RGB", mode)
    except (OSError, ValueError, ImageCms.PyCMSError):
        raise _unusable() from None
    return space


def is_press_profile(profile: bytes) -> bool:
    try:
        return _space(profile) == "CMYK"
    except TicketError:
        return False


def identity(profile: bytes) -> list[str]:
    """Returns a valid profile's name and checksum. The checksum skips the header, which programs rewrite."""
    from PIL import ImageCms

    name = ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile.profile_description
    return [excerpt(name or "") or "unnamed", hashlib.sha256(profile[128:]).hexdigest()]


def _unusable() -> TicketError:
    return conflict("output_profile", "the file is not an ICC output profile; give the printer's .icc or .icm file")
