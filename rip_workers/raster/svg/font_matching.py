"""Finds the font for each character of an SVG's text, and reports the fonts and glyphs that are missing."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice
from rip_workers.raster.source import Source
from rip_workers.raster.svg import images
from rip_workers.raster.svg.css import URL, Style
from rip_workers.raster.svg.installed_fonts import Face, ranked
from rip_workers.raster.svg.structure import TEXT_LENGTH_IGNORED
from rip_workers.raster.svg.tree import SVG, by_id, pixels, warn_of_link

_DEFAULT_FAMILY = "Times New Roman"  # as in librsvg
_GENERIC = {"serif", "sans-serif", "sans", "monospace", "cursive", "fantasy", "system-ui", "emoji", "math"}
_NEWER_GENERIC = {  # which fontconfig does not know
    "ui-serif": "serif",
    "ui-sans-serif": "sans-serif",
    "ui-rounded": "sans-serif",
    "ui-monospace": "monospace",
    "fangsong": "serif",
}
_PICTORIAL = re.compile(r"dingbats|dings|symbol|d050000l", re.IGNORECASE)  # fonts with pictures in place of letters
_STRETCHES = {50: "ultra-condensed", 75: "condensed", 87: "semi-condensed", 100: "normal", 125: "expanded"}
_BASELINES = ("dominant-baseline", "alignment-baseline")  # resvg does not inherit them
_MOST_NAMED = 12


class FontMatcher:
    """The fonts and the pieces of text of one drawing."""

    def __init__(self, source: Source) -> None:
        self.files: list[str] = []  # of the fonts in use, once they are named
        self.missing: dict[str, None] = {}  # the characters that no font has
        self.uses_embedded = False
        self.is_rewritten = False  # some text has been given other families
        self._source = source
        self._embedded: dict[str, list[tuple[Style, bytes | Element]]] = {}
        self._loaded: dict[bytes | Element, Face | None] = {}
        self._chosen: dict[tuple[tuple[str, ...], int, bool], list[Face]] = {}
        self._used: dict[tuple[str, int], Face] = {}
        self._letters: set[str] = set()
        self._pieces: list[tuple[Element, Style, list[Face]]] = []

    def embed(self, root: Element, rules: Sequence[Style]) -> None:
        """Registers the SVG fonts in a tree, and the fonts of these @font-face rules."""
        fonts: list[tuple[Style, bytes | Element]] = []
        ids = by_id(root) if rules else {}
        for rule in rules:
            addresses = URL.findall(rule.get("src", ""))
            fonts += [(rule, images.content(address)) for address in addresses if images.is_embedded(address)]
            fonts += [(rule, ids[address[1:]]) for address in addresses if address[0] == "#" and address[1:] in ids]
            if addresses and not any(address[0] == "#" or images.is_embedded(address) for address in addresses):
                warn_of_link(addresses[0], self._source)
        fonts += [(face.attrib, font) for font in root.iter(f"{SVG}font") for face in font.iter(f"{SVG}font-face")]
        for rule, font in fonts:
            self._embedded.setdefault(_key(rule.get("font-family", "")), []).append((rule, font))
        self._chosen.clear()

    def faces(self, style: Style) -> list[Face]:
        """Returns the faces to try for text of this style, in order, and reports if the first choice is missing."""
        request = (_families(style), *_variant(style))
        if request not in self._chosen:
            self._chosen[request] = self._choose(*request)
        return self._chosen[request]

    def _choose(self, families: tuple[str, ...], weight: int, italic: bool) -> list[Face]:
        def distance(entry: tuple[Style, bytes | Element]) -> tuple[bool, int]:
            return _variant(entry[0])[1] != italic, abs(_variant(entry[0])[0] - weight)

        installed = ranked(_readable(families, weight, italic) or (_DEFAULT_FAMILY,), weight, italic)
        if not installed:
            text = "no fonts are found, so the SVG's text is not checked; install fontconfig and a font"
            self._source.warn(Notice("font_missing", text))
        known = {_key(name) for face in installed for name in face.families}
        known |= {*_GENERIC, *_NEWER_GENERIC, _key(installed[0].postscript_name)} if installed else set()
        own: list[Face] = []
        for place, family in enumerate(families):
            for _, font in sorted(self._embedded.get(_key(family), []), key=distance):
                if font not in self._loaded:
                    from rip_workers.raster.svg.font_files import face_of  # fontTools is slow to load

                    self._loaded[font] = face_of(font, self._source.scratch)
                own += filter(None, [self._loaded[font]])
            if _key(family) in known:
                break
            if not own and not place:
                self._source.font_missing(excerpt(family))
        self.uses_embedded |= bool(own)
        return own + installed

    def add(self, element: Element, style: Style) -> None:
        """Registers the text directly within an element, and blanks the characters that no font has."""
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        faces = self.faces(style) if text.strip() else []
        if not faces:
            return
        readable = _readable(_families(style), *_variant(style))
        if readable != _families(style):
            names = ",".join(name if name in _GENERIC else f"'{name}'" for name in readable)
            element.set("style", f"{element.get('style', '')};font-family:{names}".lstrip(";"))
            self.is_rewritten = True
        lost = [letter for letter in dict.fromkeys(text) if not _is_blank(letter) and not _face_with(letter, faces)]
        self.missing |= dict.fromkeys(lost)
        self._letters |= {
            letter for letter in text if letter not in lost and (letter in " \xa0" or not _is_blank(letter))
        }
        blanks = dict.fromkeys(map(ord, lost), "\xa0")  # a plain space could collapse, and shift a list of positions
        element.text = (element.text or "").translate(blanks)
        for child in element:
            child.tail = (child.tail or "").translate(blanks)
        self._pieces.append((element, style, faces))

    def report(self) -> None:
        """Reports the missing glyphs, which fails the job only with strict fonts."""
        if not self.missing:
            return
        names = [f"U+{ord(letter):04X}" + f" ({letter})" * letter.isprintable() for letter in self.missing]
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        fault = f"no font has a glyph for {', '.join(names[:_MOST_NAMED])}{more}"
        if self._source.reading.strict_fonts:
            raise InputError(
                keyed("{}; convert the text to outlines, or accept blanks without {--strict-fonts}", fault),
                code="font_missing",
            )
        text = f"{fault}, so a blank is printed; install a font that does, or convert the text to outlines"
        self._source.warn(Notice("font_missing", text))

    def name_faces(self) -> None:
        """Writes the chosen font into each run of text, since resvg lacks fontconfig. Fallback fonts get a `tspan`."""
        for element, style, faces in self._pieces:
            baselines = "".join(f";{name}:{style[name]}" for name in _BASELINES if name in style)
            element.set("style", f"{element.get('style', '')};{self._named(faces[0])}{baselines}".lstrip(";"))
            children, places = [], [(None, element.text), *((child, child.tail) for child in element)]
            element.text = ""
            for child, text in places:
                if child is not None:
                    children.append(child)
                    child.tail = ""
                for face, run in _runs(text or "", faces):
                    if face is not faces[0]:
                        children.append(Element(f"{SVG}tspan", style=self._named(face) + baselines))
                        children[-1].text = run
                    elif children:
                        children[-1].tail = run
                    else:
                        element.text = run
            element[:] = children
            if "textLength" in element.attrib and children:
                self._source.warn(TEXT_LENGTH_IGNORED)
        for face in self._used.values():
            lacking = [letter for letter in self._letters if not _face_with(letter, [face])]
            if lacking and len(self._used) > 1:
                from rip_workers.raster.svg.font_files import padded

                self.files.append(padded(face, lacking, self._source.scratch))
            else:
                self.files.append(face.file)

    def _named(self, face: Face) -> str:
        self._used[face.file, face.place] = face
        stretch = _STRETCHES[min(_STRETCHES, key=lambda width: abs(width - face.width))]
        return f"font-family:'{face.families[0]}';font-stretch:{stretch}"


def _runs(text: str, faces: list[Face]) -> Iterator[tuple[Face, str]]:
    def next_face(last: Face, letter: str) -> Face:
        stays = _is_blank(letter) and (last.has(letter) or letter not in " \xa0")
        return last if stays else _face_with(letter, faces) or last

    chosen = list(itertools.accumulate(text, next_face, initial=faces[0]))[1:]
    for face, pairs in itertools.groupby(zip(text, chosen, strict=True), lambda pair: pair[1]):
        yield face, "".join(letter for letter, _ in pairs)


def _families(style: Style) -> tuple[str, ...]:
    return tuple(filter(None, (name.strip(" \t\n\"'") for name in style.get("font-family", "").split(","))))


def _readable(families: tuple[str, ...], weight: int, italic: bool) -> tuple[str, ...]:
    """Returns the families to ask fontconfig for, so that it finds letters of the right kind.

    For `fantasy`, and for missing fonts that it counts as such, it may otherwise choose Ghostscript's dingbats.
    """
    families = tuple(_NEWER_GENERIC.get(name.lower(), name) for name in families)
    best = ranked(families, weight, italic)[:1] if families else []
    if best and _PICTORIAL.search(best[0].families[0]):
        is_asked_for = any(_PICTORIAL.search(name) for name in families)
        return families if is_asked_for else ("sans-serif",)
    return families


def _key(family: str) -> str:
    return family.strip(" \"'").replace(" ", "").casefold()


def _variant(style: Style) -> tuple[int, bool]:
    """Returns a style's weight, and whether it slants."""
    weight = style.get("font-weight", "")
    number = 700 if weight.startswith("bold") else min(max(int(pixels(weight)), 0), 1000) or 400
    return number, style.get("font-style", "").startswith(("italic", "oblique"))


def _is_blank(letter: str) -> bool:
    """Whether a character needs no glyph: a space, a joiner or the like."""
    is_selector = "VARIATION SELECTOR" in unicodedata.name(letter, "")
    return letter in "\t\n\r" or is_selector or unicodedata.category(letter) in ("Zs", "Zl", "Zp", "Cf")


def _face_with(letter: str, faces: list[Face]) -> Face | None:
    parts = unicodedata.normalize("NFD", letter)
    return next((face for face in faces if face.has(letter) or all(map(face.has, parts))), None)
