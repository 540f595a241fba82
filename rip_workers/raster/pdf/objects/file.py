"""Opens and saves a PDF with pikepdf, and tells harmless damage from lost content."""

import contextlib
import logging
import shutil
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pikepdf

from rip_workers.base.errors import InputError
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.raster.pdf.page_plan import REPAIRED
from rip_workers.raster.source import Source

_UNPRINTED = ("/Metadata", "/Outlines", "/Names", "/Collection", "/StructTreeRoot", "/PageLabels")
_HEADER_REACH = 1000  # how far into a file qpdf looks for the header

logging.getLogger("pikepdf").addHandler(logging.NullHandler())


@contextlib.contextmanager
def opened(source: Source) -> Iterator[tuple[pikepdf.Pdf, bool]]:
    """Yields the PDF, and whether Ghostscript can be trusted with the file as it stands."""
    pikepdf.settings.set_qpdf_limits(flate_max_memory=min(source.limits.max_memory // 4, 2**32 - 1))
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(open(source.path, "rb"))
        offset = file.read(1 << 16).find(b"%PDF-")
        readable = source.path
        if offset > _HEADER_REACH:
            copy = stack.enter_context(tempfile.NamedTemporaryFile(dir=source.scratch))
            file.seek(offset)
            shutil.copyfileobj(file, copy)
            copy.flush()
            readable = Path(copy.name)
        try:
            pdf, repaired = _open_and_report(readable, source, stack)
            yield pdf, not (offset or repaired or pdf.is_encrypted)
        except RecursionError:
            raise
        except (pikepdf.PdfError, pikepdf.DataDecodingError, RuntimeError) as error:
            cause = excerpt(str(error).replace(str(readable), "").lstrip(": "))
            raise InputError(f"the PDF is damaged or truncated and cannot be read ({cause}); export it again") from None


def _password(path: Path, given: str) -> tuple[bytes, Any]:
    """Returns the password that opens the file, and the page count that the file states before any repair."""
    # Old encryption takes Latin-1, and a batch's password must not lock out a file that needs none.
    for attempt in dict.fromkeys((b"", given.encode(errors="replace"), given.encode("latin-1", "replace"))):
        with (
            contextlib.suppress(pikepdf.PasswordError),
            pikepdf.open(path, password=attempt, inherit_page_attributes=False) as pdf,
        ):
            return attempt, at(pdf.Root, "/Pages", "/Count")
    if given:
        raise InputError(keyed("the password does not open this PDF; check {--password}"), code="password")
    raise InputError(keyed("the PDF is encrypted and needs a password; give it with {--password}"), code="password")


def _open_and_report(path: Path, source: Source, stack: contextlib.ExitStack) -> tuple[pikepdf.Pdf, bool]:
    """Returns the PDF and whether it needed repair, which is reported as damage or as a warning."""
    try:
        pdf, repaired, loss = _open(path, source, stack)
    except (pikepdf.PdfError, pikepdf.DataDecodingError):
        rebuilt = _open_rebuilt(path, source, stack)
        if rebuilt is None:
            raise
        pdf, repaired, loss = rebuilt, True, None
    rebuilt = _open_rebuilt(path, source, stack) if loss else None
    if loss and rebuilt is None:
        source.damaged(loss)
    elif repaired:
        source.warn(REPAIRED)
    return pdf if rebuilt is None else rebuilt, repaired


def _open(path: Path, source: Source, stack: contextlib.ExitStack) -> tuple[pikepdf.Pdf, bool, str | None]:
    """Returns the PDF, whether qpdf had to repair it, and what seems to be lost."""
    password, stated_pages = _password(path, source.reading.password)
    pdf = stack.enter_context(pikepdf.open(path, password=password))
    count, loss = len(pdf.pages), None
    notes = " ".join(pdf.get_warnings())
    if isinstance(stated_pages, int) and stated_pages > count:
        loss = f"it announces {stated_pages} pages but holds {count}"
    elif "reconstruct" in notes and any(item is None for item in pdf.objects):
        loss = "it is truncated, or parts of it are missing"
    return pdf, bool(notes) or stated_pages != count, loss


def _open_rebuilt(path: Path, source: Source, stack: contextlib.ExitStack) -> pikepdf.Pdf | None:
    """Returns the PDF with a new cross-reference table, or None if it has lost more than its offsets."""
    from rip_workers.raster.pdf.objects.xref import write_rebuilt

    copy = stack.enter_context(tempfile.NamedTemporaryFile(dir=source.scratch))  # noqa: SIM115 - the stack closes it
    numbers = write_rebuilt(path, copy)
    if numbers is None:
        return None
    try:
        pdf, repaired, loss = _open(Path(copy.name), source, stack)
        has_nulls = any(pdf.get_object(number, generation) is None for number, generation in numbers)
    except (pikepdf.PdfError, pikepdf.DataDecodingError):
        return None
    # An object that qpdf cannot parse becomes null, with a warning.
    has_warnings = bool(pdf.get_warnings())
    return None if loss or (has_nulls and (repaired or has_warnings)) else pdf


def save_pages(pdf: pikepdf.Pdf, numbers: Collection[int], folder: str) -> Path:
    """Writes an unencrypted copy of these pages, so that Ghostscript never sees the password, and returns its path."""
    tree = pdf.Root.Pages
    # Blank pages replace the others, so the copy is small and page numbers are kept. Each is a separate object, since
    # Ghostscript treats a page that is listed twice as a loop.
    blank = {"/Type": pikepdf.Name.Page, "/MediaBox": [0, 0, 1, 1], "/Parent": tree}
    kids, pages = [pdf.make_indirect(pikepdf.Dictionary(blank)) for _ in range(max(numbers))], list(pdf.pages)
    for number in numbers:
        kids[number - 1] = pages[number - 1].obj
        kids[number - 1].Parent = tree
    tree.Kids, tree.Count = pikepdf.Array(kids), len(kids)
    path = Path(folder, "edited.pdf")
    # None of these is printed, and a fault in one makes Ghostscript refuse the file.
    for holder, key in ((pdf.trailer, "/Info"), *((pdf.Root, key) for key in _UNPRINTED)):
        if key in holder:
            del holder[key]
    with open(path, "wb") as file:
        pdf.save(
            file,
            compress_streams=False,
            stream_decode_level=pikepdf.StreamDecodeLevel.none,
            object_stream_mode=pikepdf.ObjectStreamMode.disable,
            fix_metadata_version=False,
        )
    return path


def at(item: Any, *keys: str) -> Any:
    """Returns the value at this path of keys through nested dictionaries, or None."""
    for key in keys:
        item = item.get(key) if isinstance(item, pikepdf.Dictionary | pikepdf.Stream) else None
    return item


def dictionaries(array: Any) -> list[Any]:
    return [item for item in array if isinstance(item, pikepdf.Dictionary)] if isinstance(array, pikepdf.Array) else []
