"""Rebuilds the cross-reference table of a whole PDF whose objects are not at the offsets that it states.

qpdf's own repair forgets the objects in object streams, and cannot tell a lost object from a reference that never led
anywhere. The file's old tables still say which objects it should have, so they are read, and only the offsets are new.
"""

import mmap
import re
import shutil
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pikepdf

_PART = re.compile(rb"(?<!\d)(\d{1,10})\s+(\d{1,5})\s+obj\b|(?<![a-z])xref\s")
_OBJECT_END = re.compile(rb"endobj|>>\s*stream[ \t]*(?:\r\n|\n|\r)?")
_STREAM_END = re.compile(rb"\s*endstream")
_TABLE = re.compile(rb"([\d\snf]*+)trailer(.*?)(?:startxref|%%EOF)", re.DOTALL)
_REFERENCE = rb"\d+\s+\d+\s+R"
_TRAILER_KEYS = (
    rb"/Root\s+" + _REFERENCE,
    rb"/Encrypt\s*(?:" + _REFERENCE + rb"|<<)",
    rb"(?s)/ID\s*\[(?:\s*(?:<[^>]*>|\((?:\\.|[^\\])*?\))){2}\s*\]",
)
_END_BYTES = 2048
_AT_OFFSET, _IN_STREAM = 1, 2
_ROW = struct.Struct(">BQI")

Entry = tuple[int, int, int]  # its kind; then an offset and a generation, or an object stream and an index


def write_rebuilt(path: Path, copy: IO[bytes]) -> list[tuple[int, int]] | None:
    """Writes the file with a new table after it, and returns the number and generation of each object.

    Returns None, and writes nothing, unless the file has its end and just the objects that its tables list.
    """
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not re.search(rb"startxref\s+\d+\s+%%EOF(?!.*\bobj\b)", data[-_END_BYTES:], re.DOTALL):
            return None
        try:
            entries, trailer = _read_entries(data)
        except (ValueError, TypeError, LookupError, AttributeError, pikepdf.PdfError, pikepdf.DataDecodingError):
            return None
        header = b"%PDF-1.7\n"  # offsets count from the first header, and the file's own may be anywhere
        copy.write(header)
        shutil.copyfileobj(file, copy)
    start, own = copy.tell() + 1, max(entries) + 1
    numbers = [*sorted(entries), own]
    entries[own] = (_AT_OFFSET, start - len(header), 0)
    rows = b"".join(
        _ROW.pack(kind, place + len(header) * (kind == _AT_OFFSET), index)
        for kind, place, index in map(entries.__getitem__, numbers)
    )
    listed = b" ".join(b"%d 1" % number for number in numbers)
    copy.write(b"\n%d 0 obj\n<</Type/XRef/W[1 8 4]/Size %d/Index[%b]%b" % (own, own + 1, listed, trailer))
    copy.write(b"/Length %d>>\nstream\n%b\nendstream\nendobj\nstartxref\n%d\n%%%%EOF\n" % (len(rows), rows, start))
    copy.flush()
    return [(number, index if kind == _AT_OFFSET else 0) for number, (kind, _, index) in entries.items()]


def _read_entries(data: mmap.mmap) -> tuple[dict[int, Entry], bytes]:
    """Returns where each object really is, and the trailer's keys. Raises ValueError if an object or table is lost."""
    found: dict[int, Entry] = {}
    listed: dict[int, Entry] = {}
    free: set[int] = set()
    trailers, position = [], 0
    while part := _PART.search(data, position):
        rows: Iterator[tuple[int, Entry]] = iter(())
        if part[1]:
            head, stream, position = _read_object(data, part.end())
            found[int(part[1])] = (_AT_OFFSET, part.start(), int(part[2]))
            if stream and re.search(rb"/Type\s*/XRef\b", head):
                free.add(int(part[1]))  # it need not list itself
                rows = _stream_rows(head, data[stream])
                trailers.append(head)
        else:
            table = _TABLE.match(data, part.end())
            if not table:
                raise ValueError("a table is cut short")
            rows, position = _table_rows(table[1]), table.end()
            trailers.append(table[2])
        for number, entry in rows:
            if entry[0] in (_AT_OFFSET, _IN_STREAM):
                listed[number] = entry
            else:
                free.add(number)
    if not listed or found.keys() - listed.keys() - free:
        raise ValueError("a table is lost")
    entries = {number: found[number] if entry[0] == _AT_OFFSET else entry for number, entry in listed.items()}
    if any(kind == _IN_STREAM and (place not in entries or index >> 32) for kind, place, index in entries.values()):
        raise ValueError("an object stream is lost")
    keys = [(re.findall(key, b" ".join(trailers)) or [b""])[-1] for key in _TRAILER_KEYS]
    if keys[1].endswith(b"<<"):
        raise ValueError("the encryption is described in the trailer itself")
    return entries, b"".join(keys)


def _read_object(data: mmap.mmap, start: int) -> tuple[bytes, slice | None, int]:
    """Returns an object's text before any stream, the place of that stream, and where the object ends."""
    end = _OBJECT_END.search(data, start)
    if not end:
        raise ValueError("an object is cut short")
    if end[0] == b"endobj":
        return b"", None, end.end()
    head = data[start : end.start() + 2]
    length = re.search(rb"/Length\s+(\d{1,15})\s*[/>]", head)
    stop = end.end() + int(length[1]) if length else None
    if stop is None or not _STREAM_END.match(data, stop):
        stop = data.find(b"endstream", end.end())
        if stop < 0 or (length and stop - end.end() < int(length[1]) - 2 and b"/Filter" not in head):
            raise ValueError("a stream is cut short")
    return head, slice(end.end(), stop), stop


def _table_rows(table: bytes) -> Iterator[tuple[int, Entry]]:
    words, at = table.split(), 0
    while at < len(words):
        first, count, at = int(words[at]), int(words[at + 1]), at + 2
        for number in range(first, first + count):
            is_used = {b"n": True, b"f": False}[words[at + 2]] and int(words[at]) > 0
            yield number, (_AT_OFFSET if is_used else 0, 0, 0)
            at += 3


def _stream_rows(head: bytes, stored: bytes) -> Iterator[tuple[int, Entry]]:
    keys: Any = pikepdf.Object.parse(re.sub(_REFERENCE, b"null", head))
    with pikepdf.new() as scratch:
        filters = {key: keys[f"/{key}"] for key in ("Filter", "DecodeParms") if f"/{key}" in keys}
        rows = scratch.make_stream(stored, **filters).read_bytes()
    kind, place, index = map(int, keys.W)
    spans, at = [int(value) for value in keys.get("/Index", [0, keys.Size])], 0
    for first, count in zip(spans[::2], spans[1::2], strict=True):
        for number in range(first, first + count):
            row, at = rows[at : at + kind + place + index], at + kind + place + index
            if not row or at > len(rows):
                raise ValueError("a table is cut short")
            fields = (row[:kind] or b"\1", row[kind : kind + place], row[kind + place :])
            yield number, (int.from_bytes(fields[0]), int.from_bytes(fields[1]), int.from_bytes(fields[2]))
