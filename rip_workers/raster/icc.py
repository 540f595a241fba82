"""The ICC profiles of a job: the ticket's, or else the CMYK profile that Ghostscript itself uses."""

import functools
import io
from pathlib import Path
from typing import TYPE_CHECKING

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.source import Source
from rip_workers.ticket.fields import conflict

if TYPE_CHECKING:
    from numpy import ndarray

INTENTS = ("perceptual", "relative", "saturation", "absolute")  # in the order of their ICC numbers
_COPY_DEFAULT = """
[(%rom%iccprofiles/default_cmyk.icc) (iccprofiles/default_cmyk.icc) (default_cmyk.icc)
 currentuserparams /ICCProfilesDir get (default_cmyk.icc) concatstrings]
{ { findlibfile } stopped { pop false } if { exch pop exit } { pop } ifelse } forall
/source exch def /copy (tmp/copy) (w) file def
{ source 65535 string readstring copy 3 -1 roll writestring not { exit } if } loop copy closefile
"""
_default: dict[str, bytes] = {}


def check_profile(task: Source) -> None:
    """Refuses an output profile that cannot serve the ticket's inks."""
    if task.ticket.output_profile is None:
        return
    space = _space(_read(task.ticket.output_profile))
    if space == "CMYK" and task.ticket.inks.is_grey:
        task.warn("the output profile is for CMYK and is not used, since the job has only K")
    elif space != ("GRAY" if task.ticket.inks.is_grey else "CMYK"):
        raise conflict("output_profile", f"it is for {space}; give a CMYK profile, or a grey one for a job with only K")


def separating_profile(task: Source) -> Path | None:
    """The ticket's profile, where it decides how colours become CMYK."""
    name = task.ticket.output_profile
    return Path(name) if name and not task.ticket.inks.is_grey else None


def cmyk_profile(task: Source) -> bytes:
    if profile := separating_profile(task):
        return _read(str(profile))
    if not _default:
        arguments = ["-dNODISPLAY", "--permit-file-write=tmp/copy", "-c", f"{{ {_COPY_DEFAULT} }} stopped"]
        with Ghostscript(arguments, {}, task) as gs:
            gs.finish()
            copy = gs.folder / "tmp" / "copy"
            if not copy.exists() or not copy.stat().st_size:
                raise ServiceError("Ghostscript's default_cmyk.icc is not found; give a profile with --output-profile")
            _default["cmyk"] = copy.read_bytes()
    return _default["cmyk"]


def srgb_look(cmyk: tuple[float, ...], task: Source) -> tuple[int, int, int]:
    from PIL import Image, ImageCms

    patch = Image.new("CMYK", (1, 1), tuple(round(255 * amount) for amount in cmyk))
    profile = io.BytesIO(cmyk_profile(task))
    seen = ImageCms.profileToProfile(patch, profile, ImageCms.createProfile("sRGB"), ImageCms.Intent(1), "RGB")
    assert seen
    red, green, blue = seen.tobytes()
    return red, green, blue


def grey_curve(task: Source) -> "ndarray | None":
    """For a grey output profile, the ink to print for each of 65536 amounts wanted."""
    name = task.ticket.output_profile
    if not name or not task.ticket.inks.is_grey or _space(profile := _read(name)) != "GRAY":
        return None
    import numpy as np
    from PIL import Image, ImageCms

    ramp = Image.linear_gradient("L").crop((0, 0, 1, 256)).convert("RGB")
    intent = ImageCms.Intent(INTENTS.index(task.ticket.intent))
    grey = ImageCms.profileToProfile(ramp, ImageCms.createProfile("sRGB"), io.BytesIO(profile), intent, "L")
    ink = 255 - np.asarray(grey).ravel()[::-1]
    ink[[0, -1]] = 0, 255
    return np.interp(np.arange(65536) / 257, np.arange(256), ink * 257.0).round().astype(np.uint16)


def _read(name: str) -> bytes:
    try:
        return Path(name).read_bytes()
    except OSError as error:
        raise conflict("output_profile", f"the file cannot be read: {error.strerror}") from None


@functools.lru_cache(maxsize=4)
def _space(profile: bytes) -> str:
    """The colour space of a profile that colours can be converted to."""
    from PIL import ImageCms

    try:
        opened = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        space = opened.profile.xcolor_space.strip()
        if mode := {"CMYK": "CMYK", "GRAY": "L"}.get(space):
            ImageCms.buildTransform(ImageCms.createProfile("sRGB"), opened, "RGB", mode)
    except (OSError, ValueError, ImageCms.PyCMSError):
        raise _unusable() from None
    return space


def _unusable() -> TicketError:
    return conflict("output_profile", "the file is not an ICC output profile; give the printer's .icc or .icm file")
