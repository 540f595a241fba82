"""Opens a PDF with pikepdf, and tells harmless damage from lost content."""

import contextlib
import logging
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pikepdf

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.raster.pdf.reader import REPAIRED
from rip_workers.raster.source import Source

_HEADER_REACH = 1000  # how far into a file qpdf looks for the header
_INFLATE_STEP = 1 << 22

logging.getLogger("pikepdf").addHandler(logging.NullHandler())


@contextlib.contextmanager
def opened(path: Path, task: Source) -> Iterator[tuple[pikepdf.Pdf, bool]]:
    """The PDF, and whether Ghostscript can be trusted with the file as it stands."""
    given = task.ticket.password.get_secret_value() if task.ticket.password else ""
    pikepdf.settings.set_qpdf_limits(flate_max_memory=min(task.limits.max_memory // 4, 2**32 - 1))
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(open(path, "rb"))
        offset = file.read(1 << 16).find(b"%PDF-")
        source = Path(path)
        if offset > _HEADER_REACH:
            copy = stack.enter_context(tempfile.NamedTemporaryFile(dir=task.scratch))
            file.seek(offset)
            shutil.copyfileobj(file, copy)
            copy.flush()
            source = Path(copy.name)
        try:
            password, stated_pages = _password(source, given)
            pdf = stack.enter_context(pikepdf.open(source, password=password))
            repaired = _judge_repairs(pdf, stated_pages, task)
            yield pdf, not (offset or repaired or pdf.is_encrypted)
        except (pikepdf.PdfError, pikepdf.DataDecodingError, RuntimeError, RecursionError) as error:
            cause = excerpt(str(error).replace(str(source), "").lstrip(": "))
            raise InputError(f"the PDF is damaged or truncated and cannot be read ({cause}); export it again") from None


def _password(path: Path, given: str) -> tuple[bytes, Any]:
    """The password that opens the file, and the page count that the file states before any repair."""
    # Old encryption takes Latin-1, and a batch's password must not lock out a file that needs none.
    for attempt in dict.fromkeys((b"", given.encode(errors="replace"), given.encode("latin-1", "replace"))):
        with (
            contextlib.suppress(pikepdf.PasswordError),
            pikepdf.open(path, password=attempt, inherit_page_attributes=False) as pdf,
        ):
            return attempt, at(pdf.Root, "/Pages", "/Count")
    if given:
        raise InputError("the password does not open this PDF; check --password")
    raise InputError("the PDF is encrypted and needs a password; give it with --password")


def _judge_repairs(pdf: pikepdf.Pdf, stated_pages: Any, task: Source) -> bool:
    count = len(pdf.pages)
    notes = " ".join(pdf.get_warnings())
    if isinstance(stated_pages, int) and stated_pages > count:
        task.damaged(f"it announces {stated_pages} pages but holds {count}")
    elif "reconstruct" in notes and any(not isinstance(item, pikepdf.Object | int) for item in pdf.objects):
        task.damaged("it is truncated, or parts of it are missing")
    elif notes or stated_pages != count:
        task.warn(REPAIRED)
    return bool(notes) or stated_pages != count


def filters(stream: pikepdf.Object) -> list[str]:
    names = stream.get("/Filter")
    return [] if names is None else [str(name) for name in (names if isinstance(names, pikepdf.Array) else [names])]


def drawing_is_cut(stream: pikepdf.Object) -> bool:
    """Whether compressed drawing commands break off. Ghostscript stops there without a word."""
    if filters(stream) != ["/FlateDecode"] or len(data := stream.read_raw_bytes()) <= 2:
        return False
    inflater = zlib.decompressobj(wbits=-15)  # past the header and without the checksum, which some writers get wrong
    data = data[2:]
    try:
        while not inflater.eof and inflater.decompress(data, _INFLATE_STEP):
            data = inflater.unconsumed_tail
    except zlib.error:
        return True
    return not inflater.eof and b"\0\0\xff\xff" not in stream.read_raw_bytes()[-6:]  # flushed, but never closed


def jpeg_is_cut(image: pikepdf.Object) -> bool:
    """Whether a JPEG's last scan has no end. Ghostscript fills the rest with grey without a word."""
    if filters(image) != ["/DCTDecode"]:
        return False
    data = image.read_raw_bytes()
    return b"\xff\xd9" not in data[-64:] and data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda")


def at(item: Any, *keys: str) -> Any:
    """What lies down this path of dictionaries, or None."""
    for key in keys:
        item = item.get(key) if isinstance(item, pikepdf.Dictionary | pikepdf.Stream) else None
    return item


def dictionaries(array: Any) -> list[Any]:
    return [item for item in array if isinstance(item, pikepdf.Dictionary)] if isinstance(array, pikepdf.Array) else []
