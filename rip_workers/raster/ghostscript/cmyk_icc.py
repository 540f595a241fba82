"""The CMYK profile of a job: the ticket's, or else the one that Ghostscript itself uses."""

from rip_workers.base.errors import ServiceError
from rip_workers.base.messages import keyed
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.icc import read_profile
from rip_workers.raster.source import Source

_COPY_DEFAULT = """
[(%rom%iccprofiles/default_cmyk.icc) (iccprofiles/default_cmyk.icc) (default_cmyk.icc)
 currentuserparams /ICCProfilesDir get (default_cmyk.icc) concatstrings]
{ { findlibfile } stopped { pop false } if { exch pop exit } { pop } ifelse } forall
/source exch def /copy (tmp/copy) (w) file def
{ source 65535 string readstring copy 3 -1 roll writestring not { exit } if } loop copy closefile
"""
_default: dict[str, bytes] = {}


def cmyk_profile(source: Source) -> bytes:
    """Returns the profile that colours are separated with. Ghostscript's default is fetched once, and cached."""
    profile = source.colours.profile
    if profile:
        return read_profile(profile)
    if not _default:
        arguments = ["-dNODISPLAY", "--permit-file-write=tmp/copy", "-c", f"{{ {_COPY_DEFAULT} }} stopped"]
        with Ghostscript(arguments, {}, source) as gs:
            gs.finish()
            copy = gs.folder / "tmp" / "copy"
            if not copy.exists() or not copy.stat().st_size:
                raise ServiceError(
                    keyed("{Ghostscript}'s default_cmyk.icc is not found; give a profile with {--output-profile}")
                )
            _default["cmyk"] = copy.read_bytes()
    return _default["cmyk"]
