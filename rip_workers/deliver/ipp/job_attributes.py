"""The attributes with which a job asks an IPP printer for its sides, its colour and its paper."""

import math
from typing import Any

from rip_workers.deliver.base import Abilities, PrintJob
from rip_workers.deliver.ipp import paper
from rip_workers.deliver.ipp.abilities import paper_size_of, require_paper, sides_of
from rip_workers.drivers import pwg, urf
from rip_workers.fields.paper import edge_widths

_FIRST_PAGE_SIZE = {"pwg": pwg.first_page_size, "urf": urf.first_page_size}


def job_attributes(print_job: PrintJob, abilities: Abilities) -> dict[str, Any]:
    """Returns a job's attributes. Raises Refused if its first page is larger than any paper of the printer's.

    `sides` is always given, since some printers follow their own default and not the raster's header. `copies` never
    is, since the document holds all copies.
    """
    ticket = print_job.ticket
    if ticket.format not in _FIRST_PAGE_SIZE:
        return {}
    job: dict[str, Any] = {"sides": sides_of(ticket)}
    mode = "color" if ticket.makes_srgb else "monochrome"
    if mode in abilities["print-color-mode-supported"]:
        job["print-color-mode"] = mode
    with print_job.files[0].open("rb") as document:
        drawn = _FIRST_PAGE_SIZE[ticket.format](document)
    width, length = paper_size_of(ticket) or drawn
    size = width, drawn[1] if math.isinf(length) else length
    require_paper(size, abilities)
    is_borderless = ticket.unprintable is not None and not any(edge_widths(ticket.unprintable))
    return job | _media(size, abilities, is_roll=math.isinf(length), is_borderless=is_borderless)


def _media(size: paper.Size, abilities: Abilities, *, is_roll: bool, is_borderless: bool) -> dict[str, Any]:
    """Returns `media` for a size that the printer names, `media-col` for one that it takes otherwise, or nothing."""
    listed = list(paper.named(abilities, "media-supported"))
    same = [medium for medium in listed if not (medium.limit or is_roll) and paper.is_near(medium.size, size)]
    least = [medium.size for medium in listed if medium.limit == "min"]
    margins = {}
    if is_borderless and all(0 in abilities[f"{margin}-supported"] for margin in paper.MARGINS):
        margins = dict.fromkeys(paper.MARGINS, 0)
    if same:
        nearest = min(same, key=lambda medium: math.dist(medium.size, size))
        if not margins:
            return {"media": nearest.name}
        size = nearest.size
    elif is_roll:
        size = size[0], max(size[1], min((length for _, length in least if math.isfinite(length)), default=0))
    elif not any(paper.fits(smallest, size) for smallest in least):
        return {}  # it prints on the paper that the printer holds
    width, length = (round(side * paper.UNITS_PER_MM) for side in size)
    return {"media-col": {"media-size": {"x-dimension": width, "y-dimension": length}, **margins}}
