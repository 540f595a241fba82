"""Judges from a file's contents whether it is complete."""

import os
import re
import struct
import zipfile
import zlib
from collections.abc import Callable
from enum import StrEnum, auto
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rip_workers.base.errors import InputError
from rip_workers.base.limits import Limits
from rip_workers.drivers.ready_made import language_of
from rip_workers.raster.readers import DOS_EPS, ZIP, head_of, sniff

_END_BYTES = 2048
_PDF_HEADER_BYTES = 1 << 16
_POSTSCRIPT = ("ps", "eps")
_POSTSCRIPT_ENDS = rb"(showpage|%%EOF|\x04|%-12345X|@PJL[^\n]*)\s*\Z"
_ENDINGS = {
    "pdf": rb"%%EOF",
    "png": rb"IEND.{4}",
    "jpeg": rb"\xff\xd9",
    "gif": rb"\0;\Z",
    "svg": rb"</(\w+:)?svg\s*>\s*(<!--.*-->\s*)?\Z",
    "jp2": rb"\xff\xd9",
    "zpl": rb"\^(?i:XZ)[\s\x03}$]*\Z",
    "tspl": rb"PRINT [^\r\n]*\r?\n",
}
_TIFF_BYTES = {3: 2, 4: 4, 5: 8, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}  # by type of value


class Completeness(StrEnum):
    WHOLE = auto()
    UNCLEAR = auto()  # its format has no way to show it
    UNFINISHED = auto()  # it lacks its usual end, as some whole files do too
    CUT_SHORT = auto()  # it is shorter than its header says


class Inspection(NamedTuple):
    kind: str | None
    completeness: Completeness
    has_start: bool  # it starts with its format's signature


def inspect_file(path: Path) -> Inspection:
    if path.is_dir():
        return Inspection(None, Completeness.UNCLEAR, False)
    with path.open("rb") as file:
        head, tail, size = file.read(_END_BYTES), read_tail(file), os.fstat(file.fileno()).st_size
        try:
            kind = sniff(path)
        except InputError:
            if head.startswith(ZIP):  # a zip's directory comes last
                return Inspection(
                    None, Completeness.WHOLE if zipfile.is_zipfile(file) else Completeness.CUT_SHORT, True
                )
            language = language_of(head_of(path))
            if language:
                return Inspection(language, _by_ending(language, head, tail, False), True)
            return Inspection(None, Completeness.UNCLEAR if any(tail[-512:]) else Completeness.UNFINISHED, False)
        has_start = kind not in _POSTSCRIPT or head.startswith(DOS_EPS) or b"%!" in head[:1024]
        if kind == "pdf":  # without a header, it may be the remainder of another file
            file.seek(0)
            has_start = b"%PDF-" in file.read(_PDF_HEADER_BYTES)
        try:
            stated = _SIZES[kind](file, head) if kind in _SIZES else 0
        except (struct.error, ValueError, OverflowError, OSError):
            stated = size + 1
    return Inspection(
        kind, Completeness.CUT_SHORT if stated > size else _by_ending(kind, head, tail, bool(stated)), has_start
    )


def is_continuation(path: Path, earlier: Inspection) -> bool:
    """Returns whether a file is the remainder of an earlier one with the same name.

    That happens when a writer reopens the name after the earlier file was moved away.
    """
    if not (earlier.kind and path.is_file()):
        return False
    seen = inspect_file(path)
    if seen.has_start:
        return False
    with path.open("rb") as file:
        tail = read_tail(file)
    if (
        earlier.completeness is Completeness.WHOLE
    ):  # a PDF may get an update, and an embedded file's %%EOF may have ended PostScript
        return b"%%EOF" in tail and (b"/Prev" in tail if earlier.kind == "pdf" else earlier.kind in _POSTSCRIPT)
    is_another = seen.kind and not earlier.has_start and earlier.completeness is Completeness.UNCLEAR
    return any(tail) and not is_another


def read_tail(file: BinaryIO) -> bytes:
    file.seek(max(os.fstat(file.fileno()).st_size - _END_BYTES, 0))
    return file.read(_END_BYTES)


def tail_checksum(file: BinaryIO) -> int:
    """Returns a checksum of the file's end. It changes when a preallocated file gets its last content."""
    return zlib.crc32(read_tail(file))


def _by_ending(kind: str, head: bytes, tail: bytes, has_stated_size: bool) -> Completeness:
    if kind in _POSTSCRIPT and not has_stated_size:
        if b"%!PS-Adobe-" in head:
            return Completeness.WHOLE if b"%%EOF" in tail else Completeness.UNFINISHED
        return Completeness.UNCLEAR if re.search(_POSTSCRIPT_ENDS, tail) else Completeness.UNFINISHED
    if kind in _ENDINGS and (kind != "svg" or head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")):
        return Completeness.WHOLE if re.search(_ENDINGS[kind], tail, re.DOTALL) else Completeness.UNFINISHED
    if not any(tail[-512:]):  # Windows gives a file its full size before it copies the content
        return Completeness.UNFINISHED
    return Completeness.WHOLE if has_stated_size else Completeness.UNCLEAR


def _tiff_size(file: BinaryIO, head: bytes) -> int:
    """Returns the size that a TIFF's directories imply. tifffile would skip missing directories and values."""
    order, is_big = "<" if head.startswith(b"II") else ">", b"+" in head[2:4]
    count, offset = ("Q", "Q") if is_big else ("H", "I")
    entry = struct.Struct(f"{order}HH{offset}{offset}")
    room, end, seen = struct.calcsize(offset), 0, set()

    def numbers(place: int, form: str, repeats: int = 1) -> tuple[int, ...]:
        file.seek(place)
        return struct.unpack(f"{order}{repeats}{form}", file.read(min(repeats * struct.calcsize(form), 2**27)))

    (directory,) = numbers(room, offset)
    if not directory:
        raise ValueError("the first directory is written last")
    while directory and directory not in seen:
        seen.add(directory)
        first, places = directory + struct.calcsize(count), {}
        last = first + entry.size * min(numbers(directory, count)[0], 2**16)
        for place in range(first, last, entry.size):
            file.seek(place)
            tag, kind, repeats, value = entry.unpack(file.read(entry.size))
            length = repeats * _TIFF_BYTES.get(kind, 1)
            start = value if length > room else place + entry.size - room
            end = max(end, start + length)
            if tag in (273, 279, 324, 325):  # where the strips or tiles start, and their lengths
                places[tag] = numbers(start, {3: "H", 4: "I"}.get(kind, "Q"), repeats)
        starts, lengths = (places.get(strips) or places.get(tiles, ()) for strips, tiles in ((273, 324), (279, 325)))
        end = max([end, *map(sum, zip(starts, lengths, strict=False))])
        (directory,) = numbers(last, offset)
    return end


def _bmp_size(_file: BinaryIO, head: bytes) -> int:
    """Returns a BMP's expected size. The header's size field is often 0, so the rows are counted too."""
    stated, start, header, width, height, bits, compression = struct.unpack_from("<2xI4xIIii2xHI", head)
    rows = start + -(-width * bits // 32) * 4 * abs(height)
    return rows if header >= 40 and compression in (0, 3) else stated


def _pnm_size(_file: BinaryIO, head: bytes) -> int:
    bare = re.sub(rb"#.*", lambda comment: b" " * len(comment[0]), head)
    found = re.match(rb"P4\s+(\d+)\s+(\d+)\s|P([56])\s+(\d+)\s+(\d+)\s+(\d+)\s", bare)
    if not found:
        return 0
    if found[1]:
        return found.end() + -(-int(found[1]) // 8) * int(found[2])
    return found.end() + (3 if found[3] == b"6" else 1) * int(found[4]) * int(found[5]) * (1 + (int(found[6]) > 255))


def _pdf_size(file: BinaryIO, head: bytes) -> int:
    """Returns the size that a linearized PDF states, unless it has its last lines and is only a little shorter.

    A file whose header or metadata was cut out is such a one. The table at its start ends with `startxref 0`.
    """
    found = re.search(rb"/Linearized[^>]*/L (\d{1,18})", head)
    stated = int(found[1]) if found else 0
    has_end = re.search(rb"startxref\s+[1-9]\d*\s+%%EOF\s*\Z", read_tail(file))
    return 0 if has_end and os.fstat(file.fileno()).st_size > stated / 2 else stated


def _boxes_size(file: BinaryIO, _head: bytes) -> int:
    """Returns the expected size of a HEIC or AVIF file, which is a sequence of boxes that each state their length."""
    end, size, names = 0, os.fstat(file.fileno()).st_size, set()
    while end < size:
        file.seek(end)
        length, name = struct.unpack(">I4s", file.read(8))
        length = struct.unpack(">Q", file.read(8))[0] if length == 1 else length
        if length < 8:
            return 0  # it runs to the end of the file
        end += length
        names.add(name)
    return end + (b"mdat" not in names)


def _raster_size(file: BinaryIO, _head: bytes) -> int:
    """Returns 0 for PWG Raster or Apple Raster whose pages are whole, since more may follow."""
    from rip_workers.raster.office_pages import bytes_of, index_in

    try:
        pages, fault = index_in(bytes_of(Path(file.name)), Limits.max_pages)
    except InputError as error:
        raise ValueError(error) from None
    if fault or not pages:
        raise ValueError(fault)
    return 0


# Each returns the minimum size of the complete file, or 0 if the file does not say.
_SIZES: dict[str, Callable[[BinaryIO, bytes], int]] = {
    "tiff": _tiff_size,
    "bmp": _bmp_size,
    "pnm": _pnm_size,
    "heic": _boxes_size,
    "avif": _boxes_size,
    "webp": lambda _, head: 8 + struct.unpack_from("<4xI", head)[0],
    "pdf": _pdf_size,
    "pwg": _raster_size,
    "urf": _raster_size,
    "eps": lambda _, head: max(map(sum, struct.iter_unpack("<II", head[4:28]))) if head.startswith(DOS_EPS) else 0,
}
