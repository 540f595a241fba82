"""Form fields whose values the file leaves for its viewer to draw. Ghostscript draws those that have no appearance."""

from typing import Any

import pikepdf
from pikepdf import Dictionary, Name, Stream, String

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.pdf.objects.file import at, dictionaries
from rip_workers.raster.pdf.objects.survey import entries
from rip_workers.raster.source import Source

_PRINTED = 4  # an annotation's flag
_DEEPEST_FIELD = 50


def check_printable(pdf: pikepdf.Pdf, source: Source) -> None:
    if pdf.Root.get("/NeedsRendering") is True:
        raise InputError("the PDF is a dynamic XFA form, which only Adobe Reader draws; print it to a plain PDF there")
    if "/Collection" in pdf.Root:
        source.warn(Notice("not_printed", "the PDF is a portfolio: only its cover is printed, not the files inside it"))


def fill_fields(page: Any, form: Any, source: Source) -> bool:
    """Drops the stale appearances of text fields, so that Ghostscript draws their values. Returns whether it did."""
    edited = False
    for widget in dictionaries(page.get("/Annots")):
        value, flags = _inherited(widget, "/V"), widget.get("/F")
        if _inherited(widget, "/FT") not in (Name.Tx, Name.Ch) or not isinstance(value, String):
            continue
        text = str(value) if isinstance(flags, int) and flags & _PRINTED else ""
        if not text:
            continue
        appearance = at(widget, "/AP", "/N")
        if isinstance(appearance, Stream) and at(form, "/NeedAppearances") is not True:
            continue
        drawn = appearance.read_bytes() if isinstance(appearance, Stream) else b""
        western = text.encode("cp1252", "replace")
        if western.decode("cp1252") != text:
            if b"Tj" in drawn or b"TJ" in drawn:
                continue
            name = excerpt(str(_inherited(widget, "/T")))
            source.damaged(f"the form field {name!r} has no stored appearance, and not all its letters can be drawn")
        elif b"(" + western + b")" in drawn:
            continue
        widget.V = String(western)
        if "/AP" in widget:
            del widget["/AP"]
        _use_western_fonts(at(form, "/DR", "/Font"))
        edited = True
    return edited


def _inherited(field: Any, key: str) -> Any:
    for _ in range(_DEEPEST_FIELD):
        if field is None or at(field, key) is not None:
            break
        field = at(field, "/Parent")
    return at(field, key)


def _use_western_fonts(fonts: Any) -> None:
    """Gives the form's fonts the encoding that the values are in. Stored appearances keep the original fonts."""
    for key, font in entries(fonts):
        symbols = at(font, "/BaseFont") in (Name.ZapfDingbats, Name.Symbol)
        if at(font, "/Subtype") in (Name.Type1, Name.TrueType) and not symbols:
            fonts[key] = Dictionary({**dict(entries(font)), "/Encoding": Name.WinAnsiEncoding})
