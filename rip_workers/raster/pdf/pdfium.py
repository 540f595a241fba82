"""Draws and inspects a PDF with PDFium. These functions run in a confined child."""

import ctypes
from collections.abc import Iterator, Sequence

import pypdfium2
from pypdfium2 import raw

from rip_workers.raster.source import Source

Box = tuple[int, int, int, int]  # left, top, right and bottom
_AS_PRINTED = raw.FPDF_ANNOT | raw.FPDF_PRINTING
_WHITE = 0xFFFFFFFF


def draw(source: Source, sizes: dict[int, tuple[int, int]]) -> Iterator[tuple[bytes, list[Box]] | None]:
    """Yields each page at its size in blue, green, red and a spare byte, or None if PDFium cannot open it.

    With it come the places of annotations that have no appearance, which every program draws in its own way.
    """
    document = _opened(source)
    for number, (width, height) in sizes.items():
        try:
            page = document[number - 1] if document else None
        except pypdfium2.PdfiumError:
            page = None
        if page is None:
            yield None
            continue
        pixels = ctypes.create_string_buffer(4 * width * height)
        bitmap = raw.FPDFBitmap_CreateEx(width, height, raw.FPDFBitmap_BGRx, pixels, 4 * width)
        raw.FPDFBitmap_FillRect(bitmap, 0, 0, width, height, _WHITE)
        raw.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, _AS_PRINTED)
        raw.FPDFBitmap_Destroy(bitmap)
        yield pixels.raw, list(_viewer_drawn_annotations(page, width, height))
        page.close()
    if document:
        document.close()


def draw_one(source: Source, number: int, size: tuple[int, int]) -> tuple[bytes, list[Box]] | None:
    return next(draw(source, {number: size}))


def _viewer_drawn_annotations(page: pypdfium2.PdfPage, width: int, height: int) -> Iterator[Box]:
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, index)
        if not annotation:
            continue
        is_generated = not raw.FPDFAnnot_HasKey(annotation, b"AP") or raw.FPDFAnnot_HasKey(
            annotation, b"PDFIUM_HasGeneratedAP"
        )
        is_field = raw.FPDFAnnot_GetSubtype(annotation) == raw.FPDF_ANNOT_WIDGET
        box = raw.FS_RECTF()
        if (is_generated or is_field) and raw.FPDFAnnot_GetRect(annotation, box):
            to_bitmap = pypdfium2.PdfPosConv(page, (0, 0, width, height, 0)).to_bitmap
            xs, ys = zip(to_bitmap(box.left, box.top), to_bitmap(box.right, box.bottom), strict=True)
            yield min(xs), min(ys), max(xs), max(ys)
        raw.FPDFPage_CloseAnnot(annotation)


def page_with_bad_image(source: Source, numbers: Sequence[int]) -> int | None:
    """Returns the first of these pages that has an image which cannot be decoded."""
    document = _opened(source)
    for number in numbers if document else ():
        assert document
        for image in document[number - 1].get_objects([raw.FPDF_PAGEOBJ_IMAGE]):
            bitmap = raw.FPDFImageObj_GetBitmap(image)
            if not bitmap:
                return number
            raw.FPDFBitmap_Destroy(bitmap)
    return None


def text_if_only_text(source: Source, number: int) -> str:
    """Returns a page's text if it shows nothing else, and otherwise no text."""
    try:
        page = pypdfium2.PdfDocument(source.path)[number - 1]
    except pypdfium2.PdfiumError:
        return ""
    kinds = {item.type for item in page.get_objects()}
    return page.get_textpage().get_text_range() if kinds <= {raw.FPDF_PAGEOBJ_TEXT, raw.FPDF_PAGEOBJ_FORM} else ""


def _opened(source: Source) -> pypdfium2.PdfDocument | None:
    try:
        return pypdfium2.PdfDocument(source.path)
    except pypdfium2.PdfiumError:
        return None


def _find_fonts() -> None:
    """Has PDFium list the machine's fonts, which takes longer than drawing a label. Children inherit the list."""
    with pypdfium2.PdfDocument.new() as document:
        page = document.new_page(8, 8)
        for font in (b"Helvetica", b"Times-Roman"):
            text = raw.FPDFPageObj_NewTextObj(document, font, 8)
            raw.FPDFText_SetCharcodes(text, (ctypes.c_uint32 * 1)(ord("a")), 1)
            raw.FPDFPage_InsertObject(page, text)
        page.render().close()


_find_fonts()
