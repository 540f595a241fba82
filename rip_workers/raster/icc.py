"""The ICC profiles of a job: the ticket's, or else the CMYK profile that Ghostscript itself uses."""

import functools
import io
from pathlib import Path

from rip_workers.base.errors import ServiceError, TicketError
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.source import Source
from rip_workers.ticket.fields import conflict

INTENTS = ("perceptual", "relative", "saturation", "absolute")  # in the order of their ICC numbers
_COPY_DEFAULT = """
[(%rom%iccprofiles/default_cmyk.icc) (iccprofiles/default_cmyk.icc) (default_cmyk.icc)
 currentuserparams /ICCProfilesDir get (default_cmyk.icc) concatstrings]
{ { findlibfile } stopped { pop false } if { exch pop exit } { pop } ifelse } forall
/source exch def /copy (tmp/copy) (w) file def
{ source 65535 string readstring copy 3 -1 roll writestring not { exit } if } loop copy closefile
"""
_default: dict[str, bytes] = {}


def check_output_profile(source: Source) -> None:
    """Refuses an output profile that cannot serve the ticket's inks."""
    if source.ticket.output_profile is None:
        return
    space = _space(_read(source.ticket.output_profile))
    if space == "CMYK" and source.ticket.inks.is_grey:
        source.warn("the output profile is for CMYK and is not used, since the job has only K")
    elif space != ("GRAY" if source.ticket.inks.is_grey else "CMYK"):
        raise conflict("output_profile", f"it is for {space}; give a CMYK profile, or a grey one for a job with only K")


def separating_profile(source: Source) -> Path | None:
    """Returns the ticket's profile if it decides how colours become CMYK, as it does in a colour job."""
    name = source.ticket.output_profile
    return Path(name) if name and not source.ticket.inks.is_grey else None


def cmyk_profile(source: Source) -> bytes:
    """Returns the profile that colours are separated with. Ghostscript is asked for its own once in a process."""
    if profile := separating_profile(source):
        return _read(str(profile))
    if not _default:
        arguments = ["-dNODISPLAY", "--permit-file-write=tmp/copy", "-c", f"{{ {_COPY_DEFAULT} }} stopped"]
        with Ghostscript(arguments, {}, source) as gs:
            gs.finish()
            copy = gs.folder / "tmp" / "copy"
            if not copy.exists() or not copy.stat().st_size:
                raise ServiceError("Ghostscript's default_cmyk.icc is not found; give a profile with --output-profile")
            _default["cmyk"] = copy.read_bytes()
    return _default["cmyk"]


def grey_output_profile(source: Source) -> bytes | None:
    """Returns the ticket's profile if it is a grey one in a job with only K."""
    name = source.ticket.output_profile
    return profile if name and source.ticket.inks.is_grey and _space(profile := _read(name)) == "GRAY" else None


def _read(name: str) -> bytes:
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
        if mode := {"CMYK": "CMYK", "GRAY": "L"}.get(space):
            ImageCms.buildTransform(ImageCms.createProfile("sRGB"), opened, "RGB", mode)
    except (OSError, ValueError, ImageCms.PyCMSError):
        raise _unusable() from None
    return space


def _unusable() -> TicketError:
    return conflict("output_profile", "the file is not an ICC output profile; give the printer's .icc or .icm file")
