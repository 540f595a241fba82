"""Decides how each page of a PDF is rendered, and writes an edited copy where Ghostscript needs one."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pikepdf

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.raster.icc import separating_profile
from rip_workers.raster.pdf import colour
from rip_workers.raster.pdf.boxes import place_page
from rip_workers.raster.pdf.file import REPAIRED, opened, save_pages
from rip_workers.raster.pdf.forms import check_printable, fill_fields
from rip_workers.raster.pdf.layers import choose_layers
from rip_workers.raster.pdf.page_plan import PagePlan, plain_plan, resolution_for
from rip_workers.raster.pdf.survey import Survey, Traits
from rip_workers.raster.sizing import plate_size, selected_pages
from rip_workers.raster.source import Source
from rip_workers.raster.spots import spot_channels
from rip_workers.ticket.inkset import MAX_SPOTS


def inspect(source: Source) -> tuple[list[PagePlan], bool]:
    """Checks the selected pages. Returns their plans, and whether all are plain and the file needs no edit."""
    with opened(source) as (pdf, sound):
        survey = Survey(verify=True)
        plans, edited = _plan(pdf, selected_pages(len(pdf.pages), source), survey, source)
        edited |= colour.untag(survey, counts=(4,))
        if pdf.get_warnings():  # objects are parsed only as the survey reaches them
            source.warn(REPAIRED)
            sound = False
    plain = all(plan == plain_plan(plan.number, plan.size, source) for plan in plans)
    return plans, sound and plain and not edited and source.ticket.inks.is_grey


@contextlib.contextmanager
def prepared(
    source: Source, numbers: Sequence[int] | None, *, always_copy: bool = False
) -> Iterator[tuple[Path, list[PagePlan]]]:
    """Yields the file to give to Ghostscript, and the plans of these pages of it (None: the ticket's pages)."""
    path = source.path
    with tempfile.TemporaryDirectory(dir=source.scratch) as folder:
        with opened(source) as (pdf, sound):
            survey = Survey(verify=False)
            plans, edited = _plan(
                pdf, selected_pages(len(pdf.pages), source) if numbers is None else numbers, survey, source
            )
            edited |= _edit_colours(pdf, survey, source)
            if aliases := {name: alias for plan in plans for name, alias in plan.aliases.items()}:
                colour.rename_spots(survey, aliases)
            if edited or aliases or always_copy or not sound or pdf.get_warnings():
                path = save_pages(pdf, {plan.number for plan in plans}, folder)
        yield path, plans


def _plan(pdf: pikepdf.Pdf, numbers: Sequence[int], survey: Survey, source: Source) -> tuple[list[PagePlan], bool]:
    """Settles layers, boxes and forms in `pdf`. Returns the pages' plans, and whether `pdf` was edited."""
    check_printable(pdf, source)
    edited, form = choose_layers(pdf, source), pdf.Root.get("/AcroForm")
    pages = list(pdf.pages)
    aliases: dict[str, str] = {}
    plans = []
    for number in numbers:
        source.check()
        page = pages[number - 1].obj
        size = place_page(page, source)
        edited |= size.edited | fill_fields(page, form, source)
        plan = plain_plan(number, plate_size(size.width, size.height, source), source)
        if source.ticket.width or source.ticket.height or 1 in plan.size:
            plan = plan._replace(resolution=resolution_for(plan.size, size.width, size.height, source))
        traits = survey.page(page)
        if traits.broken:
            source.damaged(f"on page {number} an image or the drawing breaks off")
        for font in traits.missing_fonts:
            source.font_missing(excerpt(font))
        if _needs_separations(traits, source):
            own = {name: aliases.setdefault(name, f"RipSpot{len(aliases)}") for name in traits.spots}
            plan = plan._replace(device="tiffsep", aliases=own)
        elif traits.overprints:
            plan = plan._replace(device="pamcmyk32")  # one ink cannot overprint another on a grey device
        if source.ticket.inks.is_grey:
            plan = plan._replace(tagged=traits.tagged)
            if plan.device != "pgmraw" and "/Group" in page and not traits.needs_rgb:
                del page["/Group"]  # blending in RGB would lose the overprint
                edited = True
        plans.append(plan)
    return plans, edited or survey.edited


def _needs_separations(traits: Traits, source: Source) -> bool:
    printed = any(spot_channels(traits.spots, source).values())
    needed = printed or bool(traits.spots and traits.overprints)
    if needed and len(traits.spots) > MAX_SPOTS:
        raise InputError(f"a page has {len(traits.spots)} spot colours; convert all but {MAX_SPOTS} to process colour")
    return needed


def _edit_colours(pdf: pikepdf.Pdf, survey: Survey, source: Source) -> bool:
    if source.ticket.inks.is_grey:
        return colour.untag(survey, counts=(3, 4))
    # Tagged CMYK is converted only when there is a profile to convert it to.
    edited = colour.untag(survey, counts=(1,) if separating_profile(source) else (1, 4))
    return edited | colour.blend_in_inks(survey) | colour.neutrals_to_black(pdf, survey)
