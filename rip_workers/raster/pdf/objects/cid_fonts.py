"""Composite fonts that are not embedded, as Chinese, Japanese and Korean ones often are not.

Where Ghostscript has no font for one, it prints wrong Latin letters or nothing. A test render shows which it has.
"""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name

from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.ghostscript.log import FALLBACK
from rip_workers.raster.ghostscript.process import Ghostscript
from rip_workers.raster.pdf.fallback_font import ADVICE, find_fallback_font
from rip_workers.raster.pdf.objects.file import at
from rip_workers.raster.pdf.objects.survey import font_name, name_text
from rip_workers.raster.request import Reading
from rip_workers.raster.source import Source

# For each set of glyphs: an encoding from Unicode, and a letter of its script.
_SCRIPTS = {
    "Japan1": ("/UniJIS-UCS2-H", "日"),
    "GB1": ("/UniGB-UCS2-H", "日"),
    "CNS1": ("/UniCNS-UCS2-H", "日"),
    "Korea1": ("/UniKS-UCS2-H", "한"),
}
# These fonts have the same glyph numbers for plain Latin letters as the fallback font.
_USUAL_ORDER = re.compile(r"Arial(?!Unicode)|Times ?New ?Roman|Courier ?New|Verdana|Tahoma", re.IGNORECASE)
_CELL = 24  # pixels
_NO_LETTER = "\ue000"


def substitute_fonts(fonts: Sequence[Any], source: Source) -> Path | None:
    """Reports the fonts as missing, and returns the fallback font's file if it is needed and installed.

    It is needed if Ghostscript cannot draw all the fonts. They are then renamed, so that they map to it.
    """
    if not fonts:
        return None
    names = [excerpt(font_name(font)) for font in fonts]
    for name in names:
        source.font_missing(name)
    kinds = [(name_text(at(font.DescendantFonts[0], "/BaseFont")), _ordering(font)) for font in fonts]
    distinct = dict(zip(kinds, fonts, strict=True))
    tested = dict(zip(distinct, _probe_fonts(list(distinct.values()), source), strict=True))
    drawn = [tested[kind] for kind in kinds]
    fallback = None if all(script and latin for script, latin in drawn) else find_fallback_font()
    for font, name, (script, latin) in zip(fonts, names, drawn, strict=True):
        ordering = _ordering(font)
        if ordering == "Identity" and "/ToUnicode" not in font and not script:  # no other font can do better
            wrong = "all but its plain Latin letters" if fallback and _USUAL_ORDER.search(name) else "its letters"
            text = f"the file does not say which letters the missing font {name} shows, so {wrong} print wrongly"
            source.warn(Notice("font_missing", text))
        elif not (fallback or script):
            source.damaged(f"the font {name} is not embedded and no substitute is installed ({ADVICE})")
        elif not (fallback or latin):
            source.doubt(f"the substitute font has no Latin letters ({ADVICE})", part=f"the text in {name}")
        if fallback:
            glyphs = font.DescendantFonts[0]
            font.BaseFont = glyphs.BaseFont = Name(f"/{FALLBACK}{ordering}")
            descriptor = glyphs.get("/FontDescriptor")
            if isinstance(descriptor, Dictionary):
                descriptor.FontName = font.BaseFont
    return fallback


def _ordering(font: Any) -> str:
    stated = str(at(font.DescendantFonts[0], "/CIDSystemInfo", "/Ordering"))
    return stated if stated in _SCRIPTS else "Identity"


def _probe_fonts(fonts: Sequence[Any], source: Source) -> list[tuple[bool, bool]]:
    """Returns, for each font, whether Ghostscript draws the letters of its script, and whether it draws Latin ones.

    Each font gets four cells, one below the other: a letter of its script, a Latin letter, what a missing letter looks
    like, and the garbled text that Helvetica gives for the first.
    """
    height, cells = 4 * _CELL * len(fonts), []
    for font in fonts:
        name, ordering = at(font.DescendantFonts[0], "/BaseFont"), _ordering(font)
        encoding, letter = _SCRIPTS.get(ordering, ("/Identity-H", "W"))
        own = _unembedded_font(name if isinstance(name, Name) else Name.Unnamed, ordering, encoding)
        missing = (
            (own, _NO_LETTER) if ordering in _SCRIPTS else (_unembedded_font(Name.Unnamed, ordering, encoding), letter)
        )
        helvetica = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
        cells += [(own, letter), (own, "W"), missing, (helvetica, letter)]
    with pikepdf.new() as pdf:
        page = pdf.add_blank_page()
        page.MediaBox = Array([0, 0, _CELL, height])
        page.Resources = Dictionary(Font={f"/F{index}": font for index, (font, _) in enumerate(cells)})
        page.Contents = Array(
            pdf.make_stream(f"BT /F{index} 16 Tf 2 {height - _CELL * index - 18} Td <{ord(letter):04x}> Tj ET".encode())
            for index, (_, letter) in enumerate(cells)
        )
        path = source.scratch / "fonts.pdf"
        pdf.save(path)
    quiet = dataclasses.replace(source.for_auxiliary_render(), reading=Reading())
    with Ghostscript(["-sDEVICE=pgmraw", "-r72", "-sOutputFile=-", "-f", "input"], {"input": path}, quiet) as gs:
        pixels = gs.read(_CELL * height + 1000)[-_CELL * height :]
    size = _CELL * _CELL
    seen = [pixels[start : start + size] for start in range(0, size * len(cells), size)]
    return [
        (script not in (b"\xff" * size, missing, garbled), latin not in (b"\xff" * size, missing))
        for script, latin, missing, garbled in (seen[first : first + 4] for first in range(0, len(seen), 4))
    ]


def _unembedded_font(name: Name, ordering: str, encoding: str) -> Dictionary:
    glyphs = Dictionary(
        Type=Name.Font,
        Subtype=Name.CIDFontType0 if ordering in _SCRIPTS else Name.CIDFontType2,
        BaseFont=name,
        CIDSystemInfo=Dictionary(Registry="Adobe", Ordering=ordering, Supplement=0),
        FontDescriptor=Dictionary(Type=Name.FontDescriptor, FontName=name, Flags=4),
    )
    return Dictionary(
        Type=Name.Font, Subtype=Name.Type0, BaseFont=name, Encoding=Name(encoding), DescendantFonts=[glyphs]
    )
