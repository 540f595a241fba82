"""Decides how each page of a PDF is rendered, and writes an edited copy where Ghostscript needs one."""

import contextlib
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import pikepdf

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.icc import separating_profile
from rip_workers.raster.page import Document
from rip_workers.raster.pdf import colour
from rip_workers.raster.pdf.boxes import place_page
from rip_workers.raster.pdf.file import opened
from rip_workers.raster.pdf.forms import check_printable, fill_fields
from rip_workers.raster.pdf.layers import choose_layers
from rip_workers.raster.pdf.reader import REPAIRED, PagePlan, plain_plan
from rip_workers.raster.pdf.survey import Survey, Traits
from rip_workers.raster.source import SizeChooser, Source
from rip_workers.raster.spots import spot_channels
from rip_workers.ticket.inkset import MAX_SPOTS

_UNPRINTED = ("/Metadata", "/Outlines", "/Names", "/Collection", "/StructTreeRoot", "/PageLabels")


def preflight(path: Path, task: Source) -> Document:
    with opened(path, task) as (pdf, sound):
        survey = Survey(verify=True)
        plans, edited = _plan(pdf, task.selected(len(pdf.pages)), survey, task)
        edited |= colour.untag(survey, counts=(4,))
        if pdf.get_warnings():  # objects are parsed only as the survey reaches them
            task.warn(REPAIRED)
            sound = False
    plain = all(plan == plain_plan(plan.number, plan.size, task) for plan in plans)
    ready = sound and plain and not edited and task.ticket.inks.is_grey
    return Document("pdf", [[plan.number, *plan.size] for plan in plans], ready=ready)


@contextlib.contextmanager
def prepared(
    path: Path, numbers: Sequence[int] | None, task: Source, *, always_copy: bool = False
) -> Iterator[tuple[Path, list[PagePlan]]]:
    """The file to give to Ghostscript, and how to render these pages of it (None: the ticket's)."""
    with tempfile.TemporaryDirectory(dir=task.scratch) as folder:
        with opened(path, task) as (pdf, sound):
            survey = Survey(verify=False)
            plans, edited = _plan(pdf, task.selected(len(pdf.pages)) if numbers is None else numbers, survey, task)
            edited |= _edit_colours(pdf, survey, task)
            if aliases := {name: alias for plan in plans for name, alias in plan.aliases.items()}:
                colour.rename_spots(survey, aliases)
            if edited or aliases or always_copy or not sound or pdf.get_warnings():
                path = _save(pdf, {plan.number for plan in plans}, folder)
        yield path, plans


@contextlib.contextmanager
def prepared_picture(path: Path, size: SizeChooser, task: Source) -> Iterator[tuple[Path, PagePlan]]:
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
            width, height, _ = place_page(page, task)
            pixels = size(*task.placed(width, height), None)
            task.limit_memory(4 * pixels[0] * pixels[1], "the picture")
            path = _save(pdf, {number}, folder)
        yield path, PagePlan(number, pixels, "pngalpha", _resolution(pixels, width, height, task), {})


def _plan(pdf: pikepdf.Pdf, numbers: Sequence[int], survey: Survey, task: Source) -> tuple[list[PagePlan], bool]:
    check_printable(pdf, task)
    edited, form = choose_layers(pdf, task), pdf.Root.get("/AcroForm")
    pages = list(pdf.pages)
    aliases: dict[str, str] = {}
    plans = []
    for number in numbers:
        task.check()
        page = pages[number - 1].obj
        size = place_page(page, task)
        edited |= size.edited | fill_fields(page, form, task)
        plan = plain_plan(number, task.dots(size.width, size.height), task)
        if task.ticket.width or task.ticket.height or 1 in plan.size:
            plan = plan._replace(resolution=_resolution(plan.size, size.width, size.height, task))
        traits = survey.page(page)
        if traits.broken:
            task.damaged(f"on page {number} an image or the drawing breaks off")
        for font in traits.missing_fonts:
            task.font_missing(excerpt(font))
        if _needs_separations(traits, task):
            own = {name: aliases.setdefault(name, f"RipSpot{len(aliases)}") for name in traits.spots}
            plan = plan._replace(device="tiffsep", aliases=own)
        elif traits.overprints:
            plan = plan._replace(device="pamcmyk32")  # one ink cannot overprint another on a grey device
        if task.ticket.inks.is_grey:
            plan = plan._replace(tagged=traits.tagged)
            if plan.device != "pgmraw" and "/Group" in page and not traits.needs_rgb:
                del page["/Group"]  # blending in RGB would lose the overprint
                edited = True
        plans.append(plan)
    return plans, edited or survey.edited


def _needs_separations(traits: Traits, task: Source) -> bool:
    printed = any(spot_channels(traits.spots, task).values())
    needed = printed or bool(traits.spots and traits.overprints)
    if needed and len(traits.spots) > MAX_SPOTS:
        raise InputError(f"a page has {len(traits.spots)} spot colours; convert all but {MAX_SPOTS} to process colour")
    return needed


def _resolution(pixels: tuple[int, int], width: float, height: float, task: Source) -> tuple[float, float]:
    """The dpi at which an upright page of this size in millimetres comes out as `pixels`."""
    if task.ticket.rotate in (90, 270):
        width, height = height, width
    return pixels[0] * MM_PER_INCH / width, pixels[1] * MM_PER_INCH / height


def _edit_colours(pdf: pikepdf.Pdf, survey: Survey, task: Source) -> bool:
    if task.ticket.inks.is_grey:
        return colour.untag(survey, counts=(3, 4))
    # Tagged CMYK is converted only when there is a profile to convert it to.
    edited = colour.untag(survey, counts=(1,) if separating_profile(task) else (1, 4))
    return edited | colour.blend_in_inks(survey) | colour.neutrals_to_black(pdf, survey)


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
