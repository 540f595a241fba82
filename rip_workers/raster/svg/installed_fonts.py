"""Asks fontconfig's library, which Ghostscript needs too, for the fonts that librsvg will choose from."""

import contextlib
import ctypes
import functools
import os
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_int, c_void_p
from typing import Any, NamedTuple

_LIBRARIES = ("libfontconfig.so.1", "libfontconfig.1.dylib", "/opt/homebrew/lib/libfontconfig.1.dylib")
_USABLE_FORMATS = ("TrueType", "CFF")


class Face(NamedTuple):
    file: str
    families: list[str]  # the first is the one that resvg knows
    has: Callable[[str], bool]  # whether it has a glyph for this character
    postscript_name: str = ""
    width: int = 100  # percent
    place: int = 0  # its index in a font collection


class _FontSet(ctypes.Structure):
    _fields_ = (("count", c_int), ("room", c_int), ("fonts", POINTER(c_void_p)))


@functools.cache
def _library() -> ctypes.CDLL | None:
    for name in _LIBRARIES:
        with contextlib.suppress(OSError):
            library = ctypes.CDLL(name)
            library.FcPatternCreate.restype, library.FcFontSort.restype = c_void_p, POINTER(_FontSet)
            return library
    return None


@functools.cache
def ranked(families: tuple[str, ...], weight: int, italic: bool) -> list[Face]:
    """Returns every usable face, the best match first."""
    library = _library()
    if not library:
        return []
    pattern = c_void_p(library.FcPatternCreate())
    for family in families:
        library.FcPatternAddString(pattern, b"family", family.encode())
    library.FcPatternAddInteger(pattern, b"weight", library.FcWeightFromOpenType(weight))
    library.FcPatternAddInteger(pattern, b"slant", 100 * italic)
    library.FcConfigSubstitute(None, pattern, 0)
    library.FcDefaultSubstitute(pattern)
    found = library.FcFontSort(None, pattern, False, None, byref(c_int()))
    faces = (_face(library, font) for font in (found[0].fonts[: found[0].count] if found else ()))
    return [face for face in faces if face]


@functools.cache
def _face(library: ctypes.CDLL, font: int) -> Face | None:
    def values(getter: Any, kind: Any, name: bytes) -> list[Any]:
        found: list[Any] = []
        while not getter(c_void_p(font), name, len(found), byref(value := kind())):
            found.append(os.fsdecode(value.value) if kind is c_char_p else value.value)
        return found

    file, families, form, postscript = (
        values(library.FcPatternGetString, c_char_p, name) or [""]
        for name in (b"file", b"family", b"fontformat", b"postscriptname")
    )
    letters = values(library.FcPatternGetCharSet, c_void_p, b"charset")
    if form[0] not in _USABLE_FORMATS or not letters or file[0].endswith((".woff", ".woff2")):
        return None
    return Face(
        file[0],
        families,
        lambda letter: bool(library.FcCharSetHasChar(c_void_p(letters[0]), ord(letter))),
        postscript[0],
        (values(library.FcPatternGetInteger, c_int, b"width") or [100])[0],
        sum(values(library.FcPatternGetInteger, c_int, b"index")) & 0xFFFF,
    )
