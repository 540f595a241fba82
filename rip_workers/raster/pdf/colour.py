"""Edits a PDF's colours so that Ghostscript keeps black on K alone and CMYK numbers as they are.

Ghostscript sends RGB black, tagged grey and tagged CMYK through profiles, which makes four-colour text. It has no
switch for this that spares other colours and images, so the few operators at fault are rewritten.
"""

import contextlib
import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name, Stream

from rip_workers.raster.pdf.file import at
from rip_workers.raster.pdf.survey import Survey, components, content_streams, entries, is_srgb, name_text

_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)"
_NAME = rb"/[^\s/\[\]()<>{}%]*"
_STRING = rb"\((?:[^()\\]|\\.|\((?:[^()\\]|\\.|\((?:[^()\\]|\\.)*+\))*+\))*+\)"
# Strings, comments, names and inline images are matched only so that nothing inside them is taken for an operator.
_TOKEN = re.compile(
    rb"(?=[(%/BDrRsScCgGkKqQ])(?:" + _STRING + rb"|%[^\r\n]*|" + _NAME + rb"|(?<![A-Za-z])"
    rb"(?:BI[\s/].*?ID\s.*?\sEI(?=\s|\Z)|(rg|RG|scn?|SCN?|cs|CS|Do|[gGkKqQ])(?![A-Za-z0-9*])))",
    re.DOTALL,
)
_LAST_NAME = re.compile(rb"(" + _NAME + rb")\s*\Z")
_LAST_NUMBERS = {
    count: re.compile(rb"(?<![\d.+-])" + rb"\s+".join([rb"(" + _NUMBER + rb")"] * count) + rb"\s*\Z")
    for count in (3, 4)
}
_OPERAND_REACH = 160
_NEUTRAL_SPREAD = 0.002
_DEVICE = {1: Name.DeviceGray, 3: Name.DeviceRGB, 4: Name.DeviceCMYK}


def untag(survey: Survey, *, counts: tuple[int, ...]) -> bool:
    """Makes device colour of the tagged spaces with these numbers of components; of RGB, only if it is sRGB.

    Like the other edits, it says whether anything changed.
    """
    changed = False
    for holder, key in survey.tagged:
        space = holder[key] if isinstance(holder, Array) else holder.get(key)
        if not isinstance(space, Array) or (count := components(space)) not in counts:
            continue
        if count != 3 or (space[0] == Name.ICCBased and is_srgb(space[1])):
            if key in ("/DefaultGray", "/DefaultRGB", "/DefaultCMYK"):
                del holder[key]
            else:
                holder[key] = _DEVICE[count]
            changed = True
    return changed


def blend_in_inks(survey: Survey) -> bool:
    """Makes groups blend in the plate's own colours: by way of RGB, every colour would be separated anew."""
    holders = [holder for holder in survey.groups if at(holder, "/Group", "/CS") != Name.DeviceCMYK]
    for holder in holders:  # a soft mask may share the dictionary, and must keep its space
        holder.Group = Dictionary({key: value for key, value in entries(holder.Group) if key != "/CS"})
    return bool(holders)


def neutrals_to_black(pdf: pikepdf.Pdf, survey: Survey) -> bool:
    """Rewrites the neutral colours of text and line work as device grey, which prints with K alone."""
    changed = False
    for holder, resources in survey.drawings:
        named = entries(resources.get("/ColorSpace")) if isinstance(resources, Dictionary) else []
        spaces = {b"/DeviceRGB": 3} | {
            key.encode(errors="replace"): count
            for key, space in named
            if (count := components(space)) == 3 or (count == 4 and isinstance(space, Array))
        }
        streams = [holder] if isinstance(holder, Stream) else content_streams(holder)
        try:
            commands = b"\n".join(stream.read_bytes() for stream in streams if isinstance(stream, Stream))
        except (pikepdf.PdfError, pikepdf.DataDecodingError):
            continue  # Ghostscript draws what it can of it, and reports the rest
        if (rewritten := rewrite_neutrals(commands, spaces, _forms(resources))) != commands:
            changed = True
            if isinstance(holder, Stream):
                holder.write(rewritten)
            else:
                holder.Contents = pdf.make_stream(rewritten)
    return changed


def _forms(resources: Any) -> Callable[[bytes], bool]:
    """Tells whether the form of a given name sets a colour in the space that it inherits."""

    @functools.cache
    def inherits(name: bytes) -> bool:
        form = at(resources, "/XObject", name.decode(errors="replace"))
        if at(form, "/Subtype") != Name.Form:
            return False
        chosen = set()
        with contextlib.suppress(pikepdf.PdfError, pikepdf.DataDecodingError):
            for operator in (token[1] for token in _TOKEN.finditer(form.read_bytes()) if token[1]):
                if operator.lower().startswith(b"sc") and operator.isupper() not in chosen:
                    return True
                if operator.lower() in (b"cs", b"rg", b"g", b"k"):
                    chosen.add(operator.isupper())
        return False

    return inherits


def rewrite_neutrals(commands: bytes, spaces: Mapping[bytes, int], inherits: Callable[[bytes], bool]) -> bytes:
    """`spaces` gives the number of components of each named space whose neutral colours are to change."""
    if len(spaces) == 1 and not re.search(rb"rg|RG", commands):
        return commands
    current = {False: b"", True: b""}  # the space that the file believes it is in, for filling and for stroking
    original = {False: b"", True: b""}  # the commands that would set the file's own colours again
    saved = []
    pieces, copied = [], 0
    for token in _TOKEN.finditer(commands):
        if not (operator := token[1]):
            continue
        stroking, verb = operator.isupper(), operator.lower()
        before = (commands, max(copied, token.start() - _OPERAND_REACH), token.start())
        set_grey, set_space = (b"G", b"CS") if stroking else (b"g", b"cs")
        start, replacement = token.start(), None
        if operator == b"q":
            saved.append((dict(current), dict(original)))
        elif operator == b"Q":
            current, original = saved.pop() if saved else (current, original)
        elif operator == b"Do":
            if (name := _LAST_NAME.search(*before)) and any(map(spaces.get, current.values())) and inherits(name[1]):
                start = name.start()
                replacement = b" q %s %s Do Q" % (b" ".join(original.values()), name[1])
        elif verb in (b"g", b"k"):
            current[stroking] = original[stroking] = b""
        elif verb == b"cs":
            name = _LAST_NAME.search(*before)
            current[stroking] = name[1] if name else b""
            original[stroking] = b""
            if current[stroking] in spaces:  # choosing a space also chooses its black
                original[stroking] = b"%s %s" % (current[stroking], operator)
                replacement = b"%s 0 %s" % (operator, set_grey)
        else:
            if verb == b"rg":
                current[stroking] = b"/DeviceRGB"
            count = spaces.get(current[stroking])
            if count and (operands := _LAST_NUMBERS[count].search(*before)):
                start = operands.start()
                original[stroking] = b"%s %s %s" % (current[stroking], set_space, commands[start : token.end()])
                if (grey := _as_grey([float(value) for value in operands.groups()])) is not None:
                    replacement = b" %.5f %s" % (grey, set_grey)
                elif verb != b"rg":
                    replacement = b" " + original[stroking]
        if replacement:
            pieces += [commands[copied:start], replacement]
            copied = token.end()
    return b"".join([*pieces, commands[copied:]])


def _as_grey(colour: list[float]) -> float | None:
    if len(colour) == 4:
        return None if any(colour[:3]) or not colour[3] else 1 - colour[3]
    return colour[1] if max(colour) - min(colour) <= _NEUTRAL_SPREAD else None


def rename_spots(survey: Survey, aliases: Mapping[str, str]) -> None:
    """Ghostscript makes file names of spots' names, so it is shown only names of our own."""

    def alias(name: Any) -> Any:
        return Name("/" + aliases[text]) if (text := name_text(name)) in aliases else name

    renamed = [
        (space, [*map(alias, space[1])] if isinstance(space[1], Array) else alias(space[1]))
        for space in survey.colorants
    ]
    for space, names in renamed:
        space[1] = Array(names) if isinstance(names, list) else names
    for space in survey.colorants:
        if len(space) > 4 and isinstance(space[4], Dictionary):
            inks = [ink for _, ink in entries(space[4].get("/Colorants")) if isinstance(ink, Array) and len(ink) > 1]
            space[4].Colorants = Dictionary({f"/{name_text(ink[1])}": ink for ink in inks})
