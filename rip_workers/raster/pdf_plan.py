"""Decides how each page of a PDF is rendered, and writes an edited copy where Ghostscript needs one."""

import contextlib
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import pikepdf

from rip_workers.errors import InputError
from rip_workers.raster import pdf_colour
from rip_workers.raster.page import Document
from rip_workers.raster.pdf import REPAIRED, Sheet, plain_sheet
from rip_workers.raster.pdf_file import opened
from rip_workers.raster.pdf_forms import check_printable, fill_fields
from rip_workers.raster.pdf_layers import choose_layers
from rip_workers.raster.pdf_layout import lay_out
from rip_workers.raster.pdf_survey import Survey, Traits
from rip_workers.raster.profiles import separating_profile
from rip_workers.raster.spots import spot_channels
from rip_workers.raster.task import SizeChooser, Task, printable
from rip_workers.ticket.inkset import MAX_SPOTS
from rip_workers.ticket.units import MM_PER_INCH

_UNPRINTED = ("/Metadata", "/Outlines", "/Names", "/Collection", "/StructTreeRoot", "/PageLabels")


def preflight(path: Path, task: Task) -> Document:
    with opened(path, task) as (pdf, sound):
        survey = Survey(verify=True)
        sheets, edited = _plan(pdf, task.selected(len(pdf.pages)), survey, task)
        edited |= pdf_colour.untag(survey, counts=(4,))
        if pdf.get_warnings():  # objects are parsed only as the survey reaches them
            task.warn(REPAIRED)
            sound = False
    plain = all(sheet == plain_sheet(sheet.number, sheet.size, task) for sheet in sheets)
    ready = sound and plain and not edited and task.ticket.inks.is_grey
    return Document("pdf", [[sheet.number, *sheet.size] for sheet in sheets], ready=ready)


@contextlib.contextmanager
def prepared(
    path: Path, numbers: Sequence[int] | None, task: Task, *, always_copy: bool = False
) -> Iterator[tuple[Path, list[Sheet]]]:
    """The file to give to Ghostscript, and how to render these pages of it (None: the ticket's)."""
    with tempfile.TemporaryDirectory(dir=task.scratch) as folder:
        with opened(path, task) as (pdf, sound):
            survey = Survey(verify=False)
            sheets, edited = _plan(pdf, task.selected(len(pdf.pages)) if numbers is None else numbers, survey, task)
            edited |= _edit_colours(pdf, survey, task)
            if aliases := {name: alias for sheet in sheets for name, alias in sheet.aliases.items()}:
                pdf_colour.rename_spots(survey, aliases)
            if edited or aliases or always_copy or not sound or pdf.get_warnings():
                path = _save(pdf, {sheet.number for sheet in sheets}, folder)
        yield path, sheets


@contextlib.contextmanager
def prepared_picture(path: Path, size: SizeChooser, task: Task) -> Iterator[tuple[Path, Sheet]]:
    """The ticket's first page, to be drawn in RGB with as many pixels as `size` chooses."""
    with tempfile.TemporaryDirectory(dir=task.scratch) as folder:
        with opened(path, task) as (pdf, _):
            number = task.selected(len(pdf.pages))[0]
            page = pdf.pages[number - 1].obj
            if Survey(verify=True).page(page).broken:
                task.damaged(f"on page {number} an image or the drawing breaks off")
            choose_layers(pdf, task)
            check_printable(pdf, task)
            fill_fields(page, pdf.Root.get("/AcroForm"), task)
            width, height, _ = lay_out(page, task)
            pixels = size(*task.placed(width, height), None)
            task.limit_memory(4 * pixels[0] * pixels[1], "the picture")
            path = _save(pdf, {number}, folder)
        yield path, Sheet(number, pixels, "pngalpha", _resolution(pixels, width, height, task), {})


def _plan(pdf: pikepdf.Pdf, numbers: Sequence[int], survey: Survey, task: Task) -> tuple[list[Sheet], bool]:
    check_printable(pdf, task)
    edited, form = choose_layers(pdf, task), pdf.Root.get("/AcroForm")
    pages = list(pdf.pages)
    aliases: dict[str, str] = {}
    sheets = []
    for number in numbers:
        task.check()
        page = pages[number - 1].obj
        layout = lay_out(page, task)
        edited |= layout.edited | fill_fields(page, form, task)
        sheet = plain_sheet(number, task.dots(layout.width, layout.height), task)
        if task.ticket.width or task.ticket.height or 1 in sheet.size:
            sheet = sheet._replace(resolution=_resolution(sheet.size, layout.width, layout.height, task))
        traits = survey.page(page)
        if traits.broken:
            task.damaged(f"on page {number} an image or the drawing breaks off")
        for font in traits.missing_fonts:
            task.font_missing(printable(font))
        if _needs_separations(traits, task):
            own = {name: aliases.setdefault(name, f"RipSpot{len(aliases)}") for name in traits.spots}
            sheet = sheet._replace(device="tiffsep", aliases=own)
        elif traits.overprints:
            sheet = sheet._replace(device="pamcmyk32")  # one ink cannot overprint another on a grey device
        if task.ticket.inks.is_grey:
            sheet = sheet._replace(tagged=traits.tagged)
            if sheet.device != "pgmraw" and "/Group" in page and not traits.needs_rgb:
                del page["/Group"]  # blending in RGB would lose the overprint
                edited = True
        sheets.append(sheet)
    return sheets, edited or survey.edited


def _needs_separations(traits: Traits, task: Task) -> bool:
    printed = any(spot_channels(traits.spots, task).values())
    needed = printed or bool(traits.spots and traits.overprints)
    if needed and len(traits.spots) > MAX_SPOTS:
        raise InputError(f"a page has {len(traits.spots)} spot colours; convert all but {MAX_SPOTS} to process colour")
    return needed


def _resolution(pixels: tuple[int, int], width: float, height: float, task: Task) -> tuple[float, float]:
    """The dpi at which an upright page of this size in millimetres comes out as `pixels`."""
    if task.ticket.rotate in (90, 270):
        width, height = height, width
    return pixels[0] * MM_PER_INCH / width, pixels[1] * MM_PER_INCH / height


def _edit_colours(pdf: pikepdf.Pdf, survey: Survey, task: Task) -> bool:
    if task.ticket.inks.is_grey:
        return pdf_colour.untag(survey, counts=(3, 4))
    # Tagged CMYK is converted only when there is a profile to convert it to.
    edited = pdf_colour.untag(survey, counts=(1,) if separating_profile(task) else (1, 4))
    return edited | pdf_colour.blend_in_inks(survey) | pdf_colour.neutrals_to_black(pdf, survey)


def _save(pdf: pikepdf.Pdf, numbers: Collection[int], folder: str) -> Path:
    """An unencrypted copy of these pages, so Ghostscript never sees the password. Streams are copied as they are."""
    tree = pdf.Root.Pages
    # One blank page stands in for all the others, so the copy is small and the numbers stay.
    blank = pdf.make_indirect(pikepdf.Dictionary(Type=pikepdf.Name.Page, MediaBox=[0, 0, 1, 1], Parent=tree))
    kids, pages = [blank] * max(numbers), list(pdf.pages)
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
