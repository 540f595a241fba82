"""Reads the comments of PostScript and EPS, and writes the small program that runs the file."""

import mmap
import re
import struct
from typing import NamedTuple

from rip_workers.base.errors import InputError
from rip_workers.base.notices import Notice
from rip_workers.base.units import MM_PER_INCH
from rip_workers.fields.paper import paper_size
from rip_workers.raster.ghostscript.log import NO_SHOWPAGE
from rip_workers.raster.readers import DOCUMENT_START, DOS_EPS, PREAMBLE
from rip_workers.raster.source import Source

_REACH = 1 << 16
_SCAN_BYTES = 8 << 20
_NUMBER = rb"[ \t]*([-+]?(?:\d{1,12}\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)(?![\d.])"
_SETS_PAPER = (b"/PageSize", b"*PageSize", b"%%DocumentMedia", b"%%DocumentPaperSizes", b"%%BeginPaperSize")
_USES_PLATES = (b"/Separation", b"/DeviceN", b"setcustomcolor", b"setoverprint")
_HAS_PROCSETS = (b"%%BeginResource", b"%%BeginProcSet")
# A pdfmark that only reads any file operand to its end: metadata follows the call, and must not be run.
# It is in global memory, so that a program may store it in any dictionary.
_PDFMARK = (
    "userdict /pdfmark currentglobal true setglobal "
    "{ counttomark { dup type /filetype eq { flushfile } { pop } ifelse } repeat pop } bind exch setglobal put"
)


class Program(NamedTuple):
    start: int
    length: int
    box: tuple[float, ...] | None  # of a figure, in points; None for a document on paper
    paper: tuple[float, float]  # in points
    stated_pages: int
    is_truncated: bool
    uses_plates: bool  # it may have spot colours or overprint
    is_native_illustrator: bool  # it is in Illustrator's own format, and defines none of that format's operators


def read_program(source: Source, kind: str) -> Program:
    """Returns what the file's comments and words say about it, without running it."""
    with open(source.path, "rb") as file:
        head, size = file.read(_REACH), file.seek(0, 2)
        if head.startswith(DOS_EPS):
            start, length = struct.unpack("<2I", head[4:12].ljust(8, b"\xff"))
            if start + length > size:
                source.damaged("it is truncated")
        else:
            found = DOCUMENT_START.search(head)
            start = found.start() if found else len(head) - len(PREAMBLE.sub(b"", head, count=1))
            length = size - start
        file.seek(start)
        head = file.read(min(length, _REACH))
        file.seek(max(start, start + length - _REACH))
        tail = file.read(min(length, _REACH))
        words = _words_in(file.fileno(), size, (*_SETS_PAPER, *_USES_PLATES, *_HAS_PROCSETS))
    header = re.split(rb"%%(?:BeginProlog|BeginDocument|BeginSetup|BeginResource|Page:)", head)[0]
    trailer = tail.rpartition(b"%%Trailer")[2] if b"%%Trailer" in tail else b""
    stated_pages = int((_comment(b"Pages", 1, header, trailer) or [0])[0])
    box = _box(b"HiResBoundingBox", header, trailer) or _box(b"BoundingBox", header, trailer)
    sets_paper = not words.isdisjoint(_SETS_PAPER)
    if kind == "ps" and (sets_paper or stated_pages > 1 or source.reading.paper or head.count(b"%%Page:") > 1):
        box = None
    elif kind == "eps" and box is None:
        source.warn(Notice("size_guessed", "the EPS has no usable bounding box, so it is placed on the paper"))
    width, height = (side * 72 / MM_PER_INCH for side in paper_size(source.reading.paper or "a4"))
    media = re.search(rb"%%DocumentMedia:[ \t]*(?:\(.*?\)|\S+)" + _NUMBER * 2, header)
    if media and not source.reading.paper and float(media[1]) > 0 and float(media[2]) > 0:
        width, height = float(media[1]), float(media[2])
    is_truncated = b"(atend)" in header and not trailer and b"%%EOF" not in tail
    uses_plates = not words.isdisjoint(_USES_PLATES)
    is_native_illustrator = bool(re.search(rb"Adobe[ _]Illustrator|%AI\d+_", header)) and words.isdisjoint(
        _HAS_PROCSETS
    )
    return Program(start, length, box, (width, height), stated_pages, is_truncated, uses_plates, is_native_illustrator)


def _words_in(descriptor: int, size: int, words: tuple[bytes, ...]) -> set[bytes]:
    found = set()
    for offset in range(0, size, _SCAN_BYTES):
        with mmap.mmap(descriptor, min(size - offset, _SCAN_BYTES + 64), prot=mmap.PROT_READ, offset=offset) as window:
            found |= {word for word in words if word not in found and window.find(word) >= 0}
    return found


def _comment(name: bytes, count: int, header: bytes, trailer: bytes) -> tuple[float, ...] | None:
    pattern = b"%%" + name + b":" + _NUMBER * count
    found = re.search(pattern, header)
    if not found and re.search(b"%%" + name + rb":\s*\(atend\)", header):
        found = re.search(pattern, trailer)
    return tuple(map(float, found.groups())) if found else None


def _box(name: bytes, header: bytes, trailer: bytes) -> tuple[float, ...] | None:
    box = _comment(name, 4, header, trailer)
    return box if box and box[0] < box[2] and box[1] < box[3] else None


def driver(program: Program) -> str:
    """Returns PostScript that sets the page, runs the file `input`, and shows the page if the file did not."""
    if program.length <= 0:
        raise InputError("the EPS holds a preview but no PostScript; export it again")
    setup = f"<< /PageSize [{program.paper[0]} {program.paper[1]}] >> setpagedevice"
    if program.box:
        left, bottom, right, top = program.box
        setup = (
            f"<< /PageSize [{right - left} {top - bottom}] /Install {{ {-left} {-bottom} translate }} >> setpagedevice "
            "userdict /setpagedevice { pop } put"
        )
    return (
        f"{setup} {_PDFMARK} userdict /quit {{ stop }} bind put "
        f"{{ (input) (r) file dup {program.start} setfileposition {program.length} () /SubFileDecode filter "
        "cvx stopped { $error /newerror get { stop } if } if "
        f"currentpagedevice /PageCount get 0 eq {{ (\\n{NO_SHOWPAGE}\\n) print flush "
        "systemdict /showpage get exec } if } bind exec"
    )
