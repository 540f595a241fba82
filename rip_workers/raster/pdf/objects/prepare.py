"""Checks a PDF, plans how each page is rendered, and writes an edited copy where Ghostscript needs one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pikepdf

from rip_workers.base.errors import InputError
from rip_workers.base.notices import ignore
from rip_workers.fields.inkset import MAX_SPOTS
from rip_workers.raster.geometry import Geometry, Lengths, place
from rip_workers.raster.icc import identity
from rip_workers.raster.page import Contents, PictureOnPage
from rip_workers.raster.pdf.objects import colour
from rip_workers.raster.pdf.objects.boxes import PageBox, page_box, place_page
from rip_workers.raster.pdf.objects.cid_fonts import substitute_fonts
from rip_workers.raster.pdf.objects.file import at, opened, save_pages
from rip_workers.raster.pdf.objects.forms import check_printable, fill_fields
from rip_workers.raster.pdf.objects.intents import pdfx_intent, profile_in
from rip_workers.raster.pdf.objects.layers import choose_layers
from rip_workers.raster.pdf.objects.survey import Survey, Traits
from rip_workers.raster.pdf.objects.usage import Findings, Usage
from rip_workers.raster.pdf.page_plan import REPAIRED, Inspection, PagePlan, plain_plan, sized
from rip_workers.raster.sizing import selected_pages
from rip_workers.raster.source import Source
from rip_workers.raster.spots import is_cut, spot_channels

_MOST_LOSSES = 3  # listed in the message for one page


def inspect(source: Source) -> Inspection:
    """Checks the selected pages, and refuses those that have lost content."""
    with opened(source) as (pdf, is_usable_as_is):
        survey, pages = Survey(), _pages(pdf, None, source)
        boxes = _boxes(pages, source)
        plans, edited = _plan(pdf, pages, survey, source)
        edited |= not all(box.is_as_stored for box in boxes.values())
        edited |= colour.untag(survey, counts=(4,))
        if pdf.get_warnings():  # objects are parsed only as the survey reaches them
            source.warn(REPAIRED)
            is_usable_as_is = False
        found = _examine(pages, source, pictures=True)
        plans, first = _with_fonts(plans, found, source), plans[0].number
        profile = profile_in(pdf, source)
        pictures = _pictures(
            pdf, {number: pages[number] for number in pages if found[number].has_pictures}, boxes, source
        )
        labs = colour.stated_labs(survey) if source.colours.library else {}
        from_illustrator = at(pages[first], "/PieceInfo", "/Illustrator") is not None
    plain = all(plan == plain_plan(plan.number, source) for plan in plans)
    ready = is_usable_as_is and plain and not edited and source.colours.inks.is_grey
    extents = {number: box.extent for number, box in boxes.items()}
    may_be_placeholder = from_illustrator and found[first].has_text and not found[first].has_pictures
    return Inspection(
        Contents(extents, ready, identity(profile) if profile else None, pictures, labs), may_be_placeholder
    )


def measure(source: Source) -> Contents:
    """Returns the sizes of the selected pages, and checks nothing."""
    with opened(source) as (pdf, _):
        return Contents({number: box.extent for number, box in _boxes(_pages(pdf, None, source), source).items()})


def prepare(
    source: Source, geometries: Mapping[int, Geometry], folder: str, always_copy: bool
) -> tuple[Path, list[PagePlan]]:
    """Returns the file to give to Ghostscript, and the plans of these pages of it."""
    with opened(source) as (pdf, is_usable_as_is):
        survey, pages = Survey(), _pages(pdf, list(geometries), source)
        boxes = {number: place_page(page, source, geometries[number]) for number, page in pages.items()}
        plans, edited = _plan(pdf, pages, survey, source)
        plans = [sized(plan, geometries[plan.number], boxes[plan.number].size, source) for plan in plans]
        edited |= bool(pdf.get_warnings()) or not all(box.is_as_stored for box in boxes.values())
        if survey.has_unembedded_fonts:
            plans = _with_fonts(plans, _examine(pages, source, pictures=False), source)
        edited |= _edit_colours(pdf, survey, source) or any(plan.fallback_font for plan in plans)
        aliases = {name: alias for plan in plans for name, alias in plan.aliases.items()}
        if aliases:
            colour.rename_spots(survey, aliases)
        if edited or aliases or always_copy or not is_usable_as_is or pdf.get_warnings():
            return save_pages(pdf, pages, folder), plans
    return source.path, plans


def prepare_picture(source: Source, folder: str) -> tuple[Path, PagePlan, Geometry, Lengths]:
    """Returns a copy of the ticket's first page, a plan that lacks its size, its geometry, and its size in the file."""
    with opened(source) as (pdf, _):
        number, page = next(iter(_pages(pdf, None, source).items()))
        choose_layers(pdf, [page], source)
        survey = Survey()
        survey.page(page)  # for its repairs
        _rewrite_fonts(survey, source)
        check_printable(pdf, source)
        fill_fields(page, pdf.Root.get("/AcroForm"), source)
        geometry = place(number, page_box(page, source, None).extent, source.placing, source.warn)
        upright = place_page(page, source, geometry).size
        plan = PagePlan(number, "pngalpha")
        (plan,) = _with_fonts([plan], _examine({number: page}, source, pictures=True), source)
        return save_pages(pdf, {number}, folder), plan, geometry, upright


def count_pages(source: Source) -> int | None:
    """Returns the number of pages, or None if the file cannot be read."""
    try:
        with pikepdf.open(source.path) as pdf:
            return len(pdf.pages)
    except (pikepdf.PdfError, OSError):
        return None


def _pages(pdf: pikepdf.Pdf, numbers: Sequence[int] | None, source: Source) -> dict[int, Any]:
    pages = list(pdf.pages)
    return {number: pages[number - 1].obj for number in numbers or selected_pages(len(pages), source)}


def _boxes(pages: dict[int, Any], source: Source) -> dict[int, PageBox]:
    return {number: page_box(page, source, source.placing.crops.get(number)) for number, page in pages.items()}


def _examine(pages: dict[int, Any], source: Source, *, pictures: bool) -> dict[int, Findings]:
    """Reports each page's lost content, and returns the findings. Without `pictures`, images are not checked."""
    usage = Usage(pictures=pictures)
    found = {number: usage.page(page) for number, page in pages.items()}
    for number, findings in found.items():
        if findings.losses and pictures:
            source.damaged(f"on page {number} {', and '.join(list(findings.losses)[:_MOST_LOSSES])}", page=number)
    return found


def _pictures(
    pdf: pikepdf.Pdf, pages: dict[int, Any], boxes: dict[int, PageBox], source: Source
) -> dict[int, list[PictureOnPage]]:
    """Returns the coarsest pictures of those pages that print any."""
    if not pages:
        return {}
    from rip_workers.raster.pdf.objects.pictures import PictureFinder

    finder, found = PictureFinder(pdf), {}
    for number, page in pages.items():
        printed = place(number, boxes[number].extent, source.placing, ignore).size
        found[number] = finder.on_page(page, boxes[number], max(printed) / max(boxes[number].size))
    return {number: pictures for number, pictures in found.items() if pictures}


def _rewrite_fonts(survey: Survey, source: Source) -> None:
    if survey.may_have_double_byte_text:
        from rip_workers.raster.pdf.objects.double_byte import rewrite_double_byte_fonts

        rewrite_double_byte_fonts(survey, source)


def _with_fonts(plans: list[PagePlan], found: dict[int, Findings], source: Source) -> list[PagePlan]:
    whole = Findings()
    for findings in found.values():
        whole.add(findings)
    fallback = substitute_fonts(list(whole.unembedded_fonts.values()), source)
    return [
        plan._replace(fallback_font=fallback, darker=True) if found[plan.number].unembedded_fonts else plan
        for plan in plans
    ]


def _plan(pdf: pikepdf.Pdf, pages: dict[int, Any], survey: Survey, source: Source) -> tuple[list[PagePlan], bool]:
    """Resolves layers and form fields in `pdf`. Returns the pages' plans, without sizes, and whether it edited."""
    check_printable(pdf, source)
    (edited, unused), form = choose_layers(pdf, pages.values(), source), pdf.Root.get("/AcroForm")
    aliases: dict[str, str] = {}
    # Relative is the default of both PDF and the ticket, so only another intent in the ticket overrides a PDF/X file.
    own_intents = (
        not source.colours.inks.is_grey and source.colours.intent == "relative" and pdfx_intent(pdf) is not None
    )
    plans, cuts = [], set[str]()
    for number, page in pages.items():
        edited |= fill_fields(page, form, source)
        traits = survey.page(page)
        cuts.update(name for name in traits.spots if is_cut(name, source))
        traits = traits._replace(spots=tuple(name for name in traits.spots if name not in cuts))
        plan = plain_plan(number, source)._replace(darker=traits.overprints, own_intents=own_intents)
        if _needs_separations(traits, unused, source):
            own = {name: aliases.setdefault(name, f"RipSpot{len(aliases)}") for name in traits.spots}
            plan = plan._replace(device="tiffsep", aliases=own, unused_spots=tuple(sorted(unused)))
        elif traits.overprints:
            plan = plan._replace(device="pamcmyk32")  # one ink cannot overprint another on a grey device
        if source.colours.inks.is_grey:
            plan = plan._replace(tagged=traits.tagged)
            if plan.device != "pgmraw" and "/Group" in page and not traits.needs_rgb:
                del page["/Group"]  # blending in RGB would lose the overprint
                edited = True
        plans.append(plan)
    _rewrite_fonts(survey, source)
    if cuts:  # the colour None leaves the page as it is, so no hole shows where the line was
        colour.rename_spots(survey, dict.fromkeys(cuts, "None"))
    return plans, edited or survey.edited or bool(cuts)


def _needs_separations(traits: Traits, unused: set[str], source: Source) -> bool:
    spots = [spot for spot in traits.spots if spot not in unused]
    needed = any(spot_channels(spots, source).values()) or bool(spots and traits.overprints)
    if needed and len(traits.spots) > MAX_SPOTS:
        raise InputError(f"a page has {len(traits.spots)} spot colours; convert all but {MAX_SPOTS} to process colour")
    return needed


def _edit_colours(pdf: pikepdf.Pdf, survey: Survey, source: Source) -> bool:
    if source.colours.inks.is_grey:
        return colour.untag(survey, counts=(3, 4))
    # Tagged CMYK is converted only when there is a profile to convert it to.
    edited = colour.untag(survey, counts=(1,) if source.colours.profile else (1, 4))
    return edited | colour.blend_in_device_space(survey) | colour.neutrals_to_black(pdf, survey)
