"""Follows a page's drawing commands, to find resources that they use and that are missing or truncated.

Unlike `survey`, it looks only at what is used: a broken image that is merely listed does no harm.
"""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name, Stream, String

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.raster.pdf.objects.file import at, dictionaries
from rip_workers.raster.pdf.objects.operators import instructions
from rip_workers.raster.pdf.objects.streams import decoded, image_is_whole
from rip_workers.raster.pdf.objects.survey import (
    content_streams,
    entries,
    font_name,
    font_programs,
    name_text,
    printed_appearances,
)

# For each operator that names a resource: where that is listed, and what users call it.
_RESOURCE_OPERATORS = {
    "Do": ("/XObject", "image or graphic"),
    "sh": ("/Shading", "gradient"),
    "gs": ("/ExtGState", "graphics setting"),
    "Tf": ("/Font", "font"),
    **dict.fromkeys(("cs", "CS"), ("/ColorSpace", "colour space")),
    **dict.fromkeys(("scn", "SCN"), ("/Pattern", "pattern")),
}
_NEVER_LISTED = {"DeviceGray", "DeviceRGB", "DeviceCMYK", "Pattern"}
_INVISIBLE_TEXT = (3, 7)  # rendering modes, as for the recognised text over a scan
_DEEPEST = 40
INLINE_IMAGE = re.compile(rb"BI\s*/")


@dataclass
class Findings:
    losses: dict[str, None] = field(default_factory=dict)
    unembedded_fonts: dict[int, Any] = field(
        default_factory=dict
    )  # by `id`: composite fonts that show text, not embedded
    has_text: bool = False
    has_pictures: bool = False

    def add(self, other: "Findings") -> None:
        self.losses |= other.losses
        self.unembedded_fonts |= other.unembedded_fonts
        self.has_text |= other.has_text
        self.has_pictures |= other.has_pictures


def _lost(what: str) -> Findings:
    return Findings({what: None})


def resource(chain: Iterable[Any], kind: str, name: Any) -> Any:
    """Looks a name up in the chain of resources, from the innermost outward, as viewers do."""
    for resources in chain:
        holder = at(resources, kind)
        item = holder.get(name) if isinstance(holder, Dictionary) else None
        if item is not None:
            return item
    return None


def resources_within(holder: Any, outer: tuple[Any, ...]) -> tuple[Any, ...]:
    """Returns the chain of resources for a page, form or pattern that is drawn within `outer`."""
    if len(outer) > _DEEPEST:
        raise InputError(f"the PDF nests its parts more than {_DEEPEST} deep; flatten it and export it again")
    return holder.get("/Resources"), *outer


def marked_layer(chain: Iterable[Any], operands: list[Any]) -> Any:
    """Returns the optional content that the operands of a `BDC` name, if any."""
    is_layer = operands and isinstance(operands[-1], Name) and operands[0] == Name.OC
    return resource(chain, "/Properties", operands[-1]) if is_layer else None


def commands_of(holder: Any) -> tuple[bytes, bool]:
    """Returns the drawing commands of a page, form or pattern, and whether they are whole."""
    streams = [holder] if isinstance(holder, Stream) else content_streams(holder)
    parts = [decoded(stream) if isinstance(stream, Stream) else None for stream in streams]
    return b"\n".join(filter(None, parts)), None not in parts


class Usage:
    """Examines each shared object once. Images are read only with `pictures`."""

    def __init__(self, *, pictures: bool) -> None:
        self._pictures = pictures
        self._known: dict[tuple[int, int], Findings] = {}

    def page(self, page: Any) -> Findings:
        found = self._drawing(page, ())
        annotations = page.get("/Annots")
        if isinstance(annotations, Array):
            for appearance in printed_appearances(annotations):
                if isinstance(appearance, Stream):
                    # Appearances that miss a font or a setting are common, and viewers tolerate them.
                    seen = self._item("/XObject", appearance, (page.get("/Resources"),))
                    losses = {loss: None for loss in seen.losses if "missing" not in loss}
                    found.add(Findings(losses, seen.unembedded_fonts, has_pictures=seen.has_pictures))
        return found

    def _drawing(self, holder: Any, outer: tuple[Any, ...]) -> Findings:
        chain, (commands, whole) = resources_within(holder, outer), commands_of(holder)
        found = Findings() if whole else _lost("the drawing is truncated")
        found.has_pictures = bool(INLINE_IMAGE.search(commands))
        used = {
            (*_RESOURCE_OPERATORS[operator], name): None
            for operator, operands in parsed(commands, " ".join(_RESOURCE_OPERATORS))
            for name in operands
            if isinstance(name, Name)
        }
        shown = None
        for kind, word, name in used:
            item, part = resource(chain, kind, name), Findings()
            if isinstance(item, Dictionary | Stream | Array | Name) and (
                kind != "/XObject" or isinstance(item, Stream)
            ):
                part = self._item(kind, item, chain)
            elif name_text(name) not in _NEVER_LISTED:
                part = _lost(f"the {word} {excerpt(name_text(name), 40)} is missing")
            if kind == "/Font" and (part.losses or part.unembedded_fonts):
                shown = shown_text(commands) if shown is None else shown
                part = part if name in shown else Findings()
            found.add(part)
        return found

    def _item(self, kind: str, item: Any, chain: tuple[Any, ...]) -> Findings:
        if not item.is_indirect:
            return self._examine(kind, item, chain)
        if item.objgen not in self._known:
            self._known[item.objgen] = Findings()  # ends a cycle
            self._known[item.objgen] = self._examine(kind, item, chain)
        return self._known[item.objgen]

    def _examine(self, kind: str, item: Any, chain: tuple[Any, ...]) -> Findings:
        if kind == "/Font":
            return self._font(item, chain)
        if kind == "/ExtGState":
            mask = at(item, "/SMask", "/G")
            return self._item("/XObject", mask, chain) if isinstance(mask, Stream) else Findings()
        if at(item, "/Subtype") == Name.Image:
            images = [image for image in (item, item.get("/SMask"), item.get("/Mask")) if isinstance(image, Stream)]
            whole = not self._pictures or all(map(image_is_whole, images))
            found = Findings() if whole else _lost("an image is truncated or does not decode")
            found.has_pictures = True
            return found
        if kind in ("/XObject", "/Pattern") and isinstance(item, Stream):
            return self._drawing(item, chain)
        mesh = at(item, "/Shading") if kind == "/Pattern" else item
        if isinstance(mesh, Stream) and decoded(mesh) is None:
            return _lost("a gradient is truncated")
        return Findings()

    def _font(self, font: Any, chain: tuple[Any, ...]) -> Findings:
        found, programs = Findings(has_text=True), font_programs(font)
        if any(decoded(program) is None for program in programs):
            found.add(_lost(f"the font {excerpt(font_name(font))} is truncated"))
        elif dictionaries(at(font, "/DescendantFonts")) and not programs:
            found.unembedded_fonts[id(font)] = font
        for _, glyph in entries(at(font, "/CharProcs")):
            if isinstance(glyph, Stream):
                found.add(self._item("/XObject", glyph, (font.get("/Resources"), *chain)))
        return found


def parsed(commands: bytes, operators: str, *, named: bool = True) -> list[tuple[str, list[Any]]]:
    """Returns the instructions, or none if the commands are too odd to parse; the second opinion then judges them.

    With `named`, commands that contain no name are skipped without parsing.
    """
    with contextlib.suppress(pikepdf.PdfError, TypeError, ValueError):
        return instructions(commands, operators) if b"/" in commands or not named else []
    return []


def shown_text(commands: bytes) -> dict[Any, list[bytes]]:
    """Returns the strings that are shown and can be seen, by the name of their font."""
    shown: dict[Any, list[bytes]] = {}
    saved: list[tuple[Any, Any]] = []
    font, mode = None, 0
    for operator, operands in parsed(commands, "q Q Tf Tr Tj TJ ' \""):
        if operator == "q":
            saved.append((font, mode))
        elif operator == "Q":
            font, mode = saved.pop() if saved else (font, mode)
        elif operator == "Tf" and operands:
            font = operands[0] if isinstance(operands[0], Name) else None
        elif operator == "Tr" and operands:
            mode = operands[0]
        elif mode not in _INVISIBLE_TEXT:
            parts = operands[-1] if operands and isinstance(operands[-1], Array) else operands
            shown.setdefault(font, []).extend(bytes(part) for part in parts if isinstance(part, String))
    return shown
