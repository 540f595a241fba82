"""The profile that a file is drawn with: the ticket's, a PDF/X file's own, or the default."""

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.raster import confined
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.icc import identity
from rip_workers.raster.page import Document
from rip_workers.raster.pdf.in_child import intents
from rip_workers.raster.pdf.page_plan import READING
from rip_workers.raster.source import Source

_DOCUMENTS = ("pdf", "ps", "eps")


def own_profile(source: Source) -> bytes:
    """Returns the profile of a PDF whose Document has an `intent`."""
    profile = confined.call(source, READING, intents.own_profile)
    assert profile
    return profile


def converts(source: Source, document: Document) -> bool:
    """Whether whole pages are drawn for the press that they were made for, and then converted for the ticket's."""
    if not (source.colours.convert_cmyk and source.colours.profile and document.kind in _DOCUMENTS):
        return False
    made_for = document.intent or identity(cmyk_profile(source.with_profile(None)))
    return made_for != identity(cmyk_profile(source))


def drawn_with(source: Source, document: Document) -> Source:
    """Returns the source with the profile that its reader is to separate with."""
    if source.colours.profile and not converts(source, document):
        return source
    if not document.intent:
        return source.with_profile(None) if source.colours.profile else source
    path = source.scratch / "intent.icc"
    path.write_bytes(own_profile(source))
    return source.with_profile(str(path))


def warn_of_another_press(source: Source, document: Document) -> None:
    if not (document.intent and source.colours.profile) or source.colours.convert_cmyk:
        return
    ours = identity(cmyk_profile(source))
    if ours != document.intent:
        text = keyed(
            "the file's CMYK was made for {!r}, and prints with the same numbers on {!r}; to keep its look "
            "instead, give {--convert-cmyk}, which leaves pure black as it is",
            document.intent[0],
            ours[0],
        )
        source.warn(Notice("other_press", text))
