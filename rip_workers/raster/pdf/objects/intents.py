"""The output intent of a PDF/X file: the profile of the press that it was made for."""

from typing import Any

import pikepdf
from pikepdf import Name, Stream

from rip_workers.base.notices import Notice
from rip_workers.raster.icc import is_press_profile
from rip_workers.raster.pdf.objects.file import dictionaries, opened
from rip_workers.raster.pdf.objects.streams import decoded
from rip_workers.raster.source import Source


def pdfx_intent(pdf: pikepdf.Pdf) -> Any:
    holders = [pdf.Root, *(page.obj for page in pdf.pages[:1])]  # PDF 2.0 may have it on the pages alone
    intents = (intent for holder in holders for intent in dictionaries(holder.get("/OutputIntents")))
    return next((intent for intent in intents if intent.get("/S") == Name.GTS_PDFX), None)


def profile_in(pdf: pikepdf.Pdf, source: Source) -> bytes | None:
    """Returns the intent's CMYK profile, if the job has colour and the file holds one that can be used."""
    if source.colours.inks.is_grey or source.colours.is_srgb:
        return None
    intent = pdfx_intent(pdf)
    if intent is None:
        return None
    stream = intent.get("/DestOutputProfile")
    if not isinstance(stream, Stream) or stream.get("/N") != 4:
        return None
    profile = decoded(stream)
    if profile and is_press_profile(profile):
        return profile
    text = "the profile of the file's output intent is damaged, and is not used; export the file again"
    source.warn(Notice("profile_unused", text))
    return None


def own_profile(source: Source) -> bytes | None:
    with opened(source) as (pdf, _):
        return profile_in(pdf, source)
