"""Simple fonts that are not embedded, and whose text is really in GBK, Shift-JIS, Big5 or the Korean code page.

Some programs write such text as Windows holds it, and declare a Western font. Ghostscript would print two accented
letters for each character, so the font is rewritten as the composite font that it should have been.
"""

from collections.abc import Sequence
from typing import Any

from pikepdf import Array, Dictionary, Name

from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.font_names import code_page_of, is_double_byte
from rip_workers.raster.pdf.objects.file import at
from rip_workers.raster.pdf.objects.survey import Survey, entries, font_name, may_be_double_byte, name_bytes
from rip_workers.raster.pdf.objects.usage import commands_of, shown_text
from rip_workers.raster.source import Source

# For each code page: its set of glyphs, and an encoding in which ASCII from the space on has the glyphs from 1 on.
_ENCODINGS = {
    "gbk": ("GB1", "/GBKp-EUC-H"),
    "cp932": ("Japan1", "/90msp-RKSJ-H"),
    "cp950": ("CNS1", "/ETenms-B5-H"),
    "cp949": ("Korea1", "/KSCms-UHC-H"),
}
_HALF_WIDTH = 500
_HALF_WIDTH_JAPANESE = (231, 632)  # the first and last of these glyphs


def rewrite_double_byte_fonts(survey: Survey, source: Source) -> None:
    """Makes composite fonts of the surveyed fonts that show double-byte text, and warns of those it cannot."""
    for font, strings in _text_by_font(survey):
        name, text = name_bytes(font.BaseFont), b"".join(strings)
        code_page = code_page_of(name)
        # A font with an English name is often used for real Western text, so its text must look the part.
        is_likely = is_double_byte(text) or not (name.isascii() or text.isascii())
        if code_page and is_likely and _decodes(strings, code_page):
            _make_composite(font, code_page)
            survey.edited = survey.has_unembedded_fonts = True
        elif is_double_byte(text):
            cause = f"the file does not say which letters the missing font {excerpt(font_name(font))} shows"
            source.warn(Notice("font_missing", f"{cause}, so all but its plain Latin letters print wrongly; embed it"))


def _text_by_font(survey: Survey) -> list[tuple[Any, list[bytes]]]:
    """Returns each font that may be double-byte, with the strings that are shown in it."""
    found: dict[object, tuple[Any, list[bytes]]] = {}
    for holder, resources in survey.drawings:
        fonts = {key: font for key, font in entries(at(resources, "/Font")) if may_be_double_byte(font)}
        for name, strings in shown_text(commands_of(holder)[0]).items() if fonts else ():
            font = None if name is None else fonts.get("/" + name_bytes(name).decode(errors="surrogateescape"))
            if font is not None:
                found.setdefault(font.objgen if font.is_indirect else id(font), (font, []))[1].extend(strings)
    return list(found.values())


def _decodes(strings: Sequence[bytes], code_page: str) -> bool:
    try:
        for string in strings:
            string.decode(code_page)
    except UnicodeDecodeError:
        return False
    return True


def _make_composite(font: Any, code_page: str) -> None:
    if font.Subtype == Name.Type0:  # a direct object that several drawings share
        return
    ordering, encoding = _ENCODINGS[code_page]
    name = Name("/" + font_name(font))
    glyphs = Dictionary(
        Type=Name.Font,
        Subtype=Name.CIDFontType0,
        BaseFont=name,
        CIDSystemInfo=Dictionary(Registry="Adobe", Ordering=ordering, Supplement=2),
        FontDescriptor=Dictionary(Type=Name.FontDescriptor, FontName=name, Flags=4),
        W=[1, _ascii_widths(font), *((*_HALF_WIDTH_JAPANESE, _HALF_WIDTH) if ordering == "Japan1" else ())],
    )
    for key in list(font.keys()):
        del font[key]
    font.Type, font.Subtype, font.BaseFont = Name.Font, Name.Type0, name
    font.Encoding, font.DescendantFonts = Name(encoding), Array([glyphs])


def _ascii_widths(font: Any) -> list[Any]:
    first, widths = font.get("/FirstChar"), font.get("/Widths")
    stated = dict(enumerate(widths, first)) if isinstance(first, int) and isinstance(widths, Array) else {}
    return [stated.get(code) or _HALF_WIDTH for code in range(32, 127)]
