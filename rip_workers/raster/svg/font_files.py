"""Writes font files for resvg: those that an SVG carries as @font-face data or SVG fonts, and padded copies."""

import io
import uuid
from pathlib import Path
from xml.etree.ElementTree import Element

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.transformPen import TransformPen
from fontTools.svgLib.path import parse_path
from fontTools.ttLib import TTFont

from rip_workers.raster.svg.installed_fonts import Face
from rip_workers.raster.svg.tree import SVG, pixels

_EM = 1000


def face_of(font: bytes | Element, folder: Path) -> Face | None:
    """Returns the font under a family name that no other has, or None if it is damaged."""
    name = f"embedded{uuid.uuid4().hex}"
    try:
        built = FontBuilder(font=TTFont(io.BytesIO(font))) if isinstance(font, bytes) else _built(font, name)
        built.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
        built.font.flavor, built.font.recalcBBoxes = None, not isinstance(font, bytes)
        built.save(folder / name)
        codes = built.font.getBestCmap() or {}
    except MemoryError:
        raise
    except Exception:  # fontTools raises whatever a damaged table leads to
        return None
    return Face(str(folder / name), [name], lambda letter: ord(letter) in codes)


def padded(face: Face, letters: list[str], folder: Path) -> str:
    """Returns the file of a copy that claims to have these letters too, which are set in other fonts.

    resvg tries each font on a whole line, and replaces it everywhere in that line if it lacks a letter.
    """
    font = TTFont(face.file, fontNumber=face.place, recalcBBoxes=False)
    codes = font.getBestCmap() or {}
    placeholders = dict.fromkeys(map(ord, letters), codes.get(ord(" "), font.getGlyphOrder()[-1]))
    FontBuilder(font=font).setupCharacterMap(placeholders | codes, allowFallback=True)
    path = folder / uuid.uuid4().hex
    font.save(path)
    return str(path)


def _built(font: Element, name: str) -> FontBuilder:
    """Returns an SVG font as OpenType, without its ligatures and kerning."""
    metrics = next(font.iter(f"{SVG}font-face"), font)
    scale = _EM / (pixels(metrics.get("units-per-em", "")) or _EM)
    with_text = ((glyph.get("unicode", ""), glyph) for glyph in font.findall(f"{SVG}glyph")[::-1])
    glyphs = {ord(text): glyph for text, glyph in with_text if len(text) == 1}
    outlines, widths = {}, {}
    for key, glyph in {".notdef": Element("glyph"), **{f"u{code:X}": glyph for code, glyph in glyphs.items()}}.items():
        width = round(scale * pixels(glyph.get("horiz-adv-x") or font.get("horiz-adv-x", "")))
        pen = T2CharStringPen(width, None, roundTolerance=0)
        for part in glyph.iter():
            parse_path(part.get("d", ""), TransformPen(pen, (scale, 0, 0, scale, 0, 0)))
        outlines[key], widths[key] = pen.getCharString(), (width, 0)
    builder = FontBuilder(_EM, isTTF=False)
    builder.setupGlyphOrder(list(outlines))
    builder.setupCharacterMap({code: f"u{code:X}" for code in glyphs})
    builder.setupCFF(name, {}, outlines, {})
    builder.setupHorizontalMetrics(widths)
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupPost()
    return builder
