"""Opens a PDF with pikepdf, and tells harmless damage from lost content."""

import contextlib
import logging
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import pikepdf

from rip_workers.errors import InputError
from rip_workers.raster.task import Task, printable

_HEADER_REACH = 1000  # how far into a file qpdf looks for the header
_INFLATE_STEP = 1 << 22

logging.getLogger("pikepdf").addHandler(logging.NullHandler())


@contextlib.contextmanager
def opened(path: Path, task: Task) -> Iterator[tuple[pikepdf.Pdf, bool]]:
    """The PDF, and whether Ghostscript can be trusted with the file as it stands."""
    password = task.ticket.password.get_secret_value() if task.ticket.password else ""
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
            pdf = stack.enter_context(_unlocked(source, password))
            repaired = _judge_repairs(pdf, task)
            yield pdf, not (offset or repaired or pdf.is_encrypted)
        except (pikepdf.PdfError, pikepdf.DataDecodingError, RuntimeError, RecursionError) as error:
            cause = printable(str(error).replace(str(source), "").lstrip(": "))
            raise InputError(f"the PDF is damaged or truncated and cannot be read ({cause}); export it again") from None


def _unlocked(path: Path, password: str) -> pikepdf.Pdf:
    # Old encryption takes Latin-1, and a batch's password must not lock out a file that needs none.
    for attempt in dict.fromkeys((password.encode(errors="replace"), password.encode("latin-1", "replace"), b"")):
        with contextlib.suppress(pikepdf.PasswordError):
            return pikepdf.open(path) if not attempt else _with_password(path, attempt)
    if password:
        raise InputError("the password does not open this PDF; check --password")
    raise InputError("the PDF is encrypted and needs a password; give it with --password")


def _with_password(path: Path, password: bytes) -> pikepdf.Pdf:
    with contextlib.suppress(pikepdf.PasswordError):
        return pikepdf.open(path)  # pikepdf would warn of a password that is not needed
    return pikepdf.open(path, password=password)


def _judge_repairs(pdf: pikepdf.Pdf, task: Task) -> bool:
    count = len(pdf.pages)
    notes = " ".join(pdf.get_warnings())
    if not notes:
        return False
    stated = pdf.Root.Pages.get("/Count")
    if re.search(r"Pages tree includes non-dict|non-dictionary|too many errors", notes) or (
        isinstance(stated, int) and stated > count
    ):
        task.damaged("pages are missing")
    elif "reconstruct" in notes and any(not isinstance(item, pikepdf.Object | int) for item in pdf.objects):
        task.damaged("it is truncated, or parts of it are missing")
    task.warn("the PDF's structure was damaged and has been repaired")
    return True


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
