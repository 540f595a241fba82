"""The filters applied to a drawn page, in order. Each is imported only if the job needs it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from rip_workers.raster import placing, tones
from rip_workers.raster.icc import grey_output_profile
from rip_workers.raster.page import Document, Page
from rip_workers.raster.request import Effects
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from rip_workers.raster.survey import PageGround


class Context(NamedTuple):
    """The inputs of a filter other than its page."""

    source: Source
    effects: Effects
    ground: "PageGround | None" = None  # of a drawing whose ground is to be cleared; an image's reader does that
    anti_aliased: Page | None = None  # the page at a higher resolution, for barcodes, unless the page itself is that
    drawn_with: Source | None = None  # if the page was drawn for another press
    document: Document | None = None


class Filter(NamedTuple):
    apply: Callable[[Page, Context], Page]
    is_needed: Callable[[Context], object] = lambda context: True


def _read_barcodes(page: Page, context: Context) -> Page:
    """Reads the artwork's barcodes on a higher-resolution drawing.

    Bars that the plate's resolution spoils would not read in the contone at that resolution either.
    """
    from rip_workers.raster.labels.barcodes import scanned, with_barcodes_of

    return with_barcodes_of(context.anti_aliased, page) if context.anti_aliased else scanned(page)


def _solid_lines(page: Page, context: Context) -> Page:
    from rip_workers.raster.labels.solid import solid_page

    return solid_page(page, context.source)


def _clear_ground(page: Page, context: Context) -> Page:
    from rip_workers.raster.ground import no_ground_notice
    from rip_workers.raster.transparency import cleared_page

    assert context.ground
    if not context.ground.plain:
        context.source.warn(no_ground_notice(page.number))
        return page
    return cleared_page(page, context.ground.plain, context.ground.by_channel, context.source)


def _convert_cmyk(page: Page, context: Context) -> Page:
    from rip_workers.raster.profiles.conversion import converted_page

    assert context.drawn_with
    return converted_page(page, context.drawn_with, context.source)


def _blank_spots(page: Page, context: Context) -> Page:
    return tones.with_blank_spots(page, context.source)


def _separate(page: Page, context: Context) -> Page:
    from rip_workers.raster.separating.filter import separated_page

    effects = context.effects
    assert context.document
    keeps_opacity = effects.needs_opacity or effects.negative_design
    return separated_page(
        page, context.source, effects.knockout, keeps_opacity=keeps_opacity, kind=context.document.kind
    )


def _mix_spots(page: Page, context: Context) -> Page:
    from rip_workers.raster.separating.mixing import mixed_page

    return mixed_page(page, context.source, context.document.spot_labs if context.document else {})


def _trap(page: Page, context: Context) -> Page:
    from rip_workers.raster.separating.trapping import trapped_page

    return trapped_page(page, context.source, context.effects.trap, context.effects.trapped)


def _place(page: Page, context: Context) -> Page:
    return placing.placed(page, context.source)


def _white(page: Page, context: Context) -> Page:
    from rip_workers.raster.white.coats import coated

    spare = None
    if context.effects.negative_design:
        from rip_workers.raster.transparency import with_spare_opacity

        page, spare = with_spare_opacity(page, context.source)
    return replace(coated(page, page.opacity, context.source, context.effects), opacity=spare)


def _stretch(page: Page, context: Context) -> Page:
    return tones.stretched_page(page, context.source)


def _clip(page: Page, context: Context) -> Page:
    return tones.clipped_page(page, context.source, *context.effects.clipping)


def _negative_design(page: Page, context: Context) -> Page:
    from rip_workers.raster.transparency import negative_design

    return negative_design(page, context.source)


def _mirror(page: Page, context: Context) -> Page:
    return tones.mirrored_page(page)


def _negative(page: Page, context: Context) -> Page:
    return tones.negative_page(page, context.source)


def _grey_profile(page: Page, context: Context) -> Page:
    profile = None if page.prescreened else grey_output_profile(context.effects.output_profile)
    if not profile:
        return page
    from rip_workers.raster.grey_curve import through_profile

    return through_profile(page, profile, context.source.colours.intent)


# Applied to each page of the artwork while it has the channels that it was drawn with.
ON_DRAWING = (
    Filter(_read_barcodes, lambda context: context.effects.check_barcodes),
    Filter(_solid_lines, lambda context: context.effects.solid_lines),
    Filter(_clear_ground, lambda context: context.ground and not context.ground.is_transparent),
    Filter(_convert_cmyk, lambda context: context.drawn_with),
    Filter(_blank_spots, lambda context: not context.source.colours.separating),
    Filter(_separate, lambda context: context.source.colours.chosen),
)
# Applied next. A piece is placed on its sheet afterwards.
ON_ARTWORK = (
    Filter(_mix_spots, lambda context: context.source.colours.library),
    Filter(_place),
    Filter(_white, lambda context: context.effects.coats or context.effects.needs_opacity),
    Filter(_stretch, lambda context: context.effects.stretch),
    Filter(_clip, lambda context: context.effects.clipping != (0, 100)),
    Filter(_trap, lambda context: context.effects.trap),
    Filter(_negative_design, lambda context: context.effects.negative_design),
    Filter(_mirror, lambda context: context.source.placing.mirror),
)
# Applied next to each output page, so these also change the blank space between pieces.
ON_PLATES = (
    Filter(_negative, lambda context: context.effects.negative),
    Filter(_grey_profile, lambda context: context.effects.output_profile),
)


def filtered(page: Page, filters: tuple[Filter, ...], context: Context) -> Page:
    for each in filters:
        if each.is_needed(context):
            page = each.apply(page, context)
    return page
