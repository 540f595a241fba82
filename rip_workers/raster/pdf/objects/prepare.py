"""Checks a PDF, plans how each page is rendered, and writes an edited copy where Ghostscript needs one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pikepdf

from rip_workers.base.errors import InputError
from rip_workers.fields.inkset import MAX_SPOTS
from rip_workers.raster.icc import identity, separating_profile
from rip_workers.raster.pdf.objects import colour
from rip_workers.raster.pdf.objects.boxes import place_page
from rip_workers.raster.pdf.objects.cid_fonts import settle_fonts
from rip_workers.raster.pdf.objects.file import at, opened, save_pages
from rip_workers.raster.pdf.objects.forms import check_printable, fill_fields
from rip_workers.raster.pdf.objects.intents import pdfx_intent, profile_in
from rip_workers.raster.pdf.objects.layers import choose_layers
from rip_workers.raster.pdf.objects.survey import Survey, Traits
from rip_workers.raster.pdf.objects.usage import Findings, Usage
from rip_workers.raster.pdf.page_plan import REPAIRED, Inspection, PagePlan, plain_plan, resolution_for
from rip_workers.raster.sizing import plate_size, selected_pages
from rip_workers.raster.source import Source
from rip_workers.raster.spots import is_cut, spot_channels

_MOST_LOSSES = 3  # that are named for one page


def inspect(source: Source) -> Inspection:
    """Checks the selected pages, and refuses those that have lost content."""
    with opened(source) as (pdf, sound):
        survey, pages = Survey(), _pages(pdf, None, source)
        plans, edited = _plan(pdf, pages, survey, source)
        edited |= colour.untag(survey, counts=(4,))
        if pdf.get_warnings():  # objects are parsed only as the survey reaches them
            source.warn(REPAIRED)
            sound = False
        found = _examine(pages, source, pictures=True)
        plans, first = _with_fonts(plans, found, source), plans[0].number
        profile = profile_in(pdf, source)
        from_illustrator = at(pages[first], "/PieceInfo", "/Illustrator") is not None
    plain = all(plan == plain_plan(plan.number, plan.size, source) for plan in plans)
    ready = sound and plain and not edited and source.ticket.inks.is_grey
    return Inspection(
        plans,
        ready,
        from_illustrator and found[first].has_text and not found[first].has_pictures,
        identity(profile) if profile else None,
    )


def prepare(
    source: Source, numbers: Sequence[int] | None, folder: str, always_copy: bool
) -> tuple[Path, list[PagePlan]]:
    """Returns the file to give to Ghostscript, and the plans of these pages of it (None: the ticket's pages)."""
    with opened(source) as (pdf, sound):
        survey, pages = Survey(), _pages(pdf, numbers, source)
        plans, edited = _plan(pdf, pages, survey, source)
        edited |= bool(pdf.get_warnings())
        if survey.has_bare_fonts:
            plans = _with_fonts(plans, _examine(pages, source, pictures=False), source)
        edited |= _edit_colours(pdf, survey, source) or any(plan.fallback_font for plan in plans)
        if aliases := {name: alias for plan in plans for name, alias in plan.aliases.items()}:
            colour.rename_spots(survey, aliases)
        if edited or aliases or always_copy or not sound or pdf.get_warnings():
            return save_pages(pdf, pages, folder), plans
    return source.path, plans


def prepare_picture(source: Source, folder: str) -> tuple[Path, PagePlan, tuple[float, float]]:
    """Returns a copy of the ticket's first page, a plan that lacks its size, and its upright size in millimetres."""
    with opened(source) as (pdf, _):
        number, page = next(iter(_pages(pdf, None, source).items()))
        choose_layers(pdf, [page], source)
        Survey().page(page)  # for its repairs
        check_printable(pdf, source)
        fill_fields(page, pdf.Root.get("/AcroForm"), source)
        width, height, *_ = place_page(page, source)
        plan = PagePlan(number, (0, 0), "pngalpha", (0, 0), {})
        (plan,) = _with_fonts([plan], _examine({number: page}, source, pictures=True), source)
        return save_pages(pdf, {number}, folder), plan, (width, height)


def count_pages(source: Source) -> int | None:
    """Returns None if the file cannot be read."""
    try:
        with pikepdf.open(source.path) as pdf:
            return len(pdf.pages)
    except (pikepdf.PdfError, OSError):
        return None


def _pages(pdf: pikepdf.Pdf, numbers: Sequence[int] | None, source: Source) -> dict[int, Any]:
    pages = list(pdf.pages)
    return {number: pages[number - 1].obj for number in numbers or selected_pages(len(pages), source)}


def _examine(pages: dict[int, Any], source: Source, *, pictures: bool) -> dict[int, Findings]:
    """Reports each page's lost content. Without `pictures`, images are taken as whole."""
    usage = Usage(pictures=pictures)
    found = {number: usage.page(page) for number, page in pages.items()}
    for number, findings in found.items():
        if findings.losses and pictures:
            source.damaged(f"on page {number} {', and '.join(list(findings.losses)[:_MOST_LOSSES])}", page=number)
    return found


def _with_fonts(plans: list[PagePlan], found: dict[int, Findings], source: Source) -> list[PagePlan]:
    whole = Findings()
    for findings in found.values():
        whole.add(findings)
    fallback = settle_fonts(list(whole.bare_fonts.values()), source)
    return [
        plan._replace(fallback_font=fallback, darker=True) if found[plan.number].bare_fonts else plan for plan in plans
    ]


def _plan(pdf: pikepdf.Pdf, pages: dict[int, Any], survey: Survey, source: Source) -> tuple[list[PagePlan], bool]:
    """Settles layers, boxes and forms in `pdf`. Returns the pages' plans, and whether `pdf` was edited."""
    check_printable(pdf, source)
    (edited, unused), form = choose_layers(pdf, pages.values(), source), pdf.Root.get("/AcroForm")
    aliases: dict[str, str] = {}
    # PDF's usual intent is ours too, so only another one in the ticket overrules a PDF/X file.
    own_intents = not source.ticket.inks.is_grey and source.ticket.intent == "relative" and pdfx_intent(pdf) is not None
    plans, cuts = [], set[str]()
    for number, page in pages.items():
        size = place_page(page, source, number)
        edited |= size.edited | fill_fields(page, form, source)
        plan = plain_plan(number, plate_size(size.width, size.height, size.source), source)
        if size.source.ticket.width or size.source.ticket.height or 1 in plan.size:
            plan = plan._replace(resolution=resolution_for(plan.size, size.width, size.height, size.source))
        traits = survey.page(page)
        cuts.update(name for name in traits.spots if is_cut(name, source))
        traits = traits._replace(spots=tuple(name for name in traits.spots if name not in cuts))
        plan = plan._replace(darker=traits.overprints, bled=size.bled, own_intents=own_intents)
        if _needs_separations(traits, unused, source):
            own = {name: aliases.setdefault(name, f"RipSpot{len(aliases)}") for name in traits.spots}
            plan = plan._replace(device="tiffsep", aliases=own, unused_spots=tuple(sorted(unused)))
        elif traits.overprints:
            plan = plan._replace(device="pamcmyk32")  # one ink cannot overprint another on a grey device
        if source.ticket.inks.is_grey:
            plan = plan._replace(tagged=traits.tagged)
            if plan.device != "pgmraw" and "/Group" in page and not traits.needs_rgb:
                del page["/Group"]  # blending in RGB would lose the overprint
                edited = True
        plans.append(plan)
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
    if source.ticket.inks.is_grey:
        return colour.untag(survey, counts=(3, 4))
    # Tagged CMYK is converted only when there is a profile to convert it to.
    edited = colour.untag(survey, counts=(1,) if separating_profile(source) else (1, 4))
    return edited | colour.blend_in_inks(survey) | colour.neutrals_to_black(pdf, survey)
