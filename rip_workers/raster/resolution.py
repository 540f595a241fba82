"""Warns of pictures that have too few pixels for their printed size."""

from collections.abc import Sequence

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.raster.geometry import Extent, Geometry
from rip_workers.raster.page import Contents, Document, PictureOnPage
from rip_workers.raster.source import Source

# The least pixels per inch: at the size that the artwork's maker chose, and where the job enlarges it.
_AT_OWN_SIZE, _ENLARGED = 70, 100
_ARMS_LENGTH = 600  # mm; larger work is seen from further away, and needs fewer in proportion
_SMALLEST = 10  # mm
_MOST_PAGES = 5  # that are named


def check_pictures(contents: Contents, document: Document, source: Source) -> None:
    found = (
        _notice(number, pictures, (contents.extents or {})[number], document.by_page[number], source)
        for number, pictures in contents.pictures.items()
    )
    notices = [notice for notice in found if notice]
    for notice in notices[:_MOST_PAGES]:
        source.warn(notice)
    if len(notices) > _MOST_PAGES:
        text = f"{len(notices) - _MOST_PAGES} more pages have coarse pictures, from page {notices[_MOST_PAGES].page} on"
        source.warn(Notice("coarse_picture", text))


def _notice(
    number: int, pictures: Sequence[PictureOnPage], extent: Extent, geometry: Geometry, source: Source
) -> Notice | None:
    """Returns the warning for a page's coarsest picture, if it needs one."""
    printed = [side - 2 * geometry.bleed * bool(geometry.file_bleed) for side in geometry.size]
    own = extent.size_for(geometry.rotate)[:: -1 if geometry.rotate % 180 else 1]
    scale = max(after / before for after, before in zip(printed, own, strict=True))
    needed = (_ENLARGED if scale > 1.05 else _AT_OWN_SIZE) * min(_ARMS_LENGTH / max(printed), 1)
    needed = min(needed, min(source.placing.dpi) / 2)
    large = [
        each for each in pictures if min(each.box[2] - each.box[0], each.box[3] - each.box[1]) * scale >= _SMALLEST
    ]
    coarsest = min(large, key=lambda picture: picture.ppi, default=None)
    if coarsest is None or round(coarsest.ppi / scale) >= round(needed):
        return None
    left, top, *_ = coarsest.box
    place = "" if extent.pixels else f", {left:.0f} mm from its left and {top:.0f} mm from its top,"
    ppi = coarsest.ppi / scale
    cause = f"the picture on page {number}{place} has only {ppi:.0f} ppi as printed, and will look coarse; "
    remedy = keyed("use one with {:.0f} ppi or more, or a smaller {--width}", needed)
    return Notice("coarse_picture", cause + remedy, page=number)
