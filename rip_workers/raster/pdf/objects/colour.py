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

from rip_workers.fields.own_inks import Lab, is_lab
from rip_workers.raster.pdf.objects.file import at
from rip_workers.raster.pdf.objects.operators import edited
from rip_workers.raster.pdf.objects.survey import Survey, components, content_streams, entries, is_srgb, name_text

_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)")
_SETS_COLOUR = frozenset(b"g G k K rg RG cs CS sc SC scn SCN".split())
_NEUTRAL_SPREAD = 0.002
_DEVICE = {1: Name.DeviceGray, 3: Name.DeviceRGB, 4: Name.DeviceCMYK}


def untag(survey: Survey, *, counts: tuple[int, ...]) -> bool:
    """Replaces tagged colour spaces that have `counts` components by device spaces; RGB ones only if they are sRGB.

    Like the other edits, it returns whether anything changed.
    """
    changed = False
    for holder, key in survey.tagged:
        space = holder[key] if isinstance(holder, Array) else holder.get(key)
        if not isinstance(space, Array):
            continue
        count = components(space)
        if count not in counts:
            continue
        if count != 3 or (space[0] == Name.ICCBased and is_srgb(space[1])):
            if key in ("/DefaultGray", "/DefaultRGB", "/DefaultCMYK"):
                del holder[key]
            else:
                holder[key] = _DEVICE[count]
            changed = True
    return changed


def blend_in_device_space(survey: Survey) -> bool:
    """Makes transparency groups blend in the plate's colours. Blending in RGB would separate every colour again."""
    holders = [holder for holder in survey.groups if at(holder, "/Group", "/CS") != Name.DeviceCMYK]
    for holder in holders:  # a soft mask may share the dictionary, and must keep its space
        holder.Group = Dictionary({key: value for key, value in entries(holder.Group) if key != "/CS"})
    return bool(holders)


def neutrals_to_black(pdf: pikepdf.Pdf, survey: Survey) -> bool:
    """Rewrites the neutral colours of text and line work as device grey, which prints with K alone."""
    changed = False
    for holder, resources in survey.drawings:
        named = entries(resources.get("/ColorSpace")) if isinstance(resources, Dictionary) else []
        spaces = {b"/DeviceRGB": 3}
        for key, space in named:
            count = components(space)
            if count == 3 or (count == 4 and isinstance(space, Array)):
                spaces[key.encode(errors="replace")] = count
        streams = [holder] if isinstance(holder, Stream) else content_streams(holder)
        try:
            commands = b"\n".join(stream.read_bytes() for stream in streams if isinstance(stream, Stream))
        except (pikepdf.PdfError, pikepdf.DataDecodingError):
            continue  # Ghostscript draws what it can of it, and reports the rest
        rewritten = rewrite_neutrals(commands, spaces, _forms(resources))
        if rewritten != commands:
            changed = True
            if isinstance(holder, Stream):
                holder.write(rewritten)
            else:
                holder.Contents = pdf.make_stream(rewritten)
    return changed


def _forms(resources: Any) -> Callable[[bytes], bool]:
    """Returns a test of whether the form of a given name sets a colour in the space that it inherits."""

    @functools.cache
    def inherits(name: bytes) -> bool:
        form = at(resources, "/XObject", name.decode(errors="replace"))
        first: dict[bool, bytes] = {}  # the first colour operator for filling, and for stroking

        def note(operator: bytes, _operands: list[bytes]) -> None:
            if operator in _SETS_COLOUR:
                first.setdefault(operator.isupper(), operator.lower())

        if at(form, "/Subtype") == Name.Form:
            with contextlib.suppress(pikepdf.PdfError, pikepdf.DataDecodingError):
                edited(form.read_bytes(), note)
        return any(operator.startswith(b"sc") for operator in first.values())

    return inherits


def rewrite_neutrals(commands: bytes, spaces: Mapping[bytes, int], inherits: Callable[[bytes], bool]) -> bytes:
    """Returns the commands with neutral colours rewritten as grey. `spaces` maps names to counts of components."""
    if len(spaces) == 1 and b"rg" not in commands and b"RG" not in commands:
        return commands
    neutrals = _NeutralRewriter(spaces, inherits)
    rewritten = edited(commands, neutrals.edit)
    return rewritten if neutrals.changed else commands


class _NeutralRewriter:
    """Follows the colour state through drawing commands. Each dictionary is keyed by whether it is for stroking."""

    def __init__(self, spaces: Mapping[bytes, int], inherits: Callable[[bytes], bool]) -> None:
        self._spaces, self._inherits = spaces, inherits
        self._current = {False: b"", True: b""}  # the colour space according to the original commands
        self._original = {False: b"", True: b""}  # the commands that would set the file's own colour again
        self._saved: list[tuple[dict[bool, bytes], dict[bool, bytes]]] = []
        self.changed = False

    def edit(self, operator: bytes, operands: list[bytes]) -> bytes | None:
        replacement = None
        if operator == b"q":
            self._saved.append((dict(self._current), dict(self._original)))
        elif operator == b"Q" and self._saved:
            self._current, self._original = self._saved.pop()
        elif operator == b"Do" and operands:
            if any(map(self._spaces.get, self._current.values())) and self._inherits(operands[-1]):
                replacement = b" ".join([*operands[:-1], b"q", *self._original.values(), operands[-1], b"Do Q"])
        elif operator in _SETS_COLOUR:
            replacement = self._set_colour(operator, operands)
        self.changed |= replacement is not None
        return replacement

    def _set_colour(self, operator: bytes, operands: list[bytes]) -> bytes | None:
        stroking, verb = operator.isupper(), operator.lower()
        set_grey, set_space = (b"G", b"CS") if stroking else (b"g", b"cs")
        if verb in (b"g", b"k", b"cs"):
            self._current[stroking] = space = operands[-1] if verb == b"cs" and operands else b""
            self._original[stroking] = b"%s %s" % (space, operator) if space in self._spaces else b""
            # Choosing a space also chooses its black.
            return b" ".join([*operands, operator, b"0", set_grey]) if space in self._spaces else None
        if verb == b"rg":
            self._current[stroking] = b"/DeviceRGB"
        count = self._spaces.get(self._current[stroking])
        if not count or len(operands) < count or not all(map(_NUMBER.fullmatch, operands[-count:])):
            return None
        surplus, colour = operands[:-count], operands[-count:]
        self._original[stroking] = b" ".join([self._current[stroking], set_space, *colour, operator])
        grey = _as_grey([float(value) for value in colour])
        if grey is not None:
            return b" ".join([*surplus, b"%.5f" % grey, set_grey])
        # An earlier neutral colour may have left the space as grey.
        return None if verb == b"rg" else b" ".join([*surplus, self._original[stroking]])


def _as_grey(colour: list[float]) -> float | None:
    if len(colour) == 4:
        return None if any(colour[:3]) or not colour[3] else 1 - colour[3]
    return colour[1] if max(colour) - min(colour) <= _NEUTRAL_SPREAD else None


def stated_labs(survey: Survey) -> dict[str, Lab]:
    """Returns the solid's Lab of each spot whose tints run straight to that."""
    labs = {}
    for kind, name, other, tints, *_ in survey.colorants:
        solid = at(tints, "/C1")
        is_in_lab = kind == Name.Separation and isinstance(other, Array) and len(other) and other[0] == Name.Lab
        if is_in_lab and isinstance(solid, Array):
            with contextlib.suppress(TypeError, ValueError):
                lightness, a, b = map(float, solid)
                labs[name_text(name)] = lightness, a, b
    return {name: lab for name, lab in labs.items() if is_lab(lab)}


def rename_spots(survey: Survey, aliases: Mapping[str, str]) -> None:
    """Replaces the spots' names by their aliases, since Ghostscript makes file names of them."""

    def alias(name: Any) -> Any:
        text = name_text(name)
        return Name("/" + aliases[text]) if text in aliases else name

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
