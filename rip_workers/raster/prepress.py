"""Warns of what would waste material: a ground that prints by mistake, or a size that goes to empty margins."""

import contextlib

from rip_workers.base.messages import Message, keyed
from rip_workers.base.notices import Notice
from rip_workers.raster import read, survey
from rip_workers.raster.page import Document
from rip_workers.raster.request import Checks
from rip_workers.raster.source import Source
from rip_workers.ticket.sections.white import WHITE

_MOST_PAGES = 20  # the pages of a longer document are alike
_MUCH_SMALLER = 0.75


def check_ground(source: Source, document: Document, checks: Checks) -> None:
    """Warns of each page whose ground will print as a box of white ink, or be burnt by a negative."""
    # A drawing may have a spot named White, which only the job's own inks show.
    plain = source if checks.white_box and not read.is_image(document.kind) else source.in_grey()
    for number, ground in survey.grounds(plain, document.kind, _first_pages(document)).items():
        is_white = ground.is_white and not source.reading.clear_ground
        has_own_white = WHITE.casefold() in map(str.casefold, ground.spots)
        if checks.white_box and is_white and not has_own_white:
            cause = Message.of("has a plain ground, which will print as a box of white ink")
        elif (checks.burns and is_white) or (checks.negative and ground.is_transparent):
            kind = "plain" if is_white else "transparent"
            cause = keyed(
                "has a {} ground, which {--negative} will {}", kind, "burn" if checks.burns else "print solid"
            )
        else:
            continue
        text = keyed("page {} {}; to leave it blank, give {--clear-ground}", number, cause)
        source.warn(Notice("plain_ground", text, page=number))


def check_margins(source: Source, document: Document) -> None:
    """Warns of each page whose design comes out much smaller than the size that was asked for."""
    placing = source.placing
    with contextlib.closing(read.opacity(*survey.coarse(source, document.kind, _first_pages(document)))) as pages:
        parts = {page.number: survey.painted_part(page) for page in pages}
    for number, part in parts.items():
        if part is None:
            continue
        shares = (part.right - part.left, part.bottom - part.top)[:: -1 if placing.rotate % 180 else 1]
        asked = [(share, size) for share, size in zip(shares, (placing.width, placing.height), strict=True) if size]
        share, size = max(asked)
        if share < _MUCH_SMALLER:
            key = keyed("{--width}") if size == placing.width else keyed("{--height}")
            cause = keyed("page {} has transparent margins, so its design gets {:.0f} mm", number, share * size)
            text = cause + keyed(" of the {:.0f} mm of {}; to size the design itself, give {--crop} content", size, key)
            source.warn(Notice("wide_margins", text, page=number))


def _first_pages(document: Document) -> list[int] | None:
    return [number for number, *_ in document.pages[:_MOST_PAGES]] if document.pages else None
