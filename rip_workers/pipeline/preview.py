"""The stages of a preview: a quick picture of a job's first page on its medium, before the job is run.

The pages, the layout and the cut paths are found at the job's own dpi, so they and any refusal are the job's own. Only
the drawing is coarser, and it is not screened; and nesting is looser.
"""

import base64
import json
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from rip_workers.base.errors import InputError
from rip_workers.base.units import Resolution, to_millimetres
from rip_workers.color.swatches import PROCESS_COLOURS
from rip_workers.fields.inkset import CMYK, InkSet
from rip_workers.layout.marks import Marks
from rip_workers.layout.plan import Plan
from rip_workers.layout.summary import summary
from rip_workers.pipeline import cost, sketching
from rip_workers.pipeline.job import Drops, Job
from rip_workers.pipeline.layout import planned
from rip_workers.pipeline.rasterize import drawn_pages
from rip_workers.proof.counter import PREVIEW_SIDE
from rip_workers.proof.tiles import png
from rip_workers.raster.bands import to_depth
from rip_workers.raster.page import Document, Page
from rip_workers.raster.request import Colours, Effects
from rip_workers.relief.artwork import read_artwork
from rip_workers.relief.figures import preview_picture
from rip_workers.ticket.sections.white import WHITE

_CUT_FILE = ".cut.svg"
_SURVEY_SIDE = 256
_EFFORT = 0.05  # of nesting
_UNSIZED_DPI = 100  # for PostScript, which tells its size only as it is drawn
_COLOURFUL, _COLOURED_SHARE = 48, 0.005  # the spread of R, G and B; and how much of the page must have it


def layout(job: Job) -> Plan:
    """Places the pieces as the job would, and keeps the first sheet's cut paths for `sketch`."""
    plan, cuts = planned(job, effort=_EFFORT)
    if job.ticket.cut:
        path = job.folder / _CUT_FILE
        path.write_text("".join(cuts.lines(plan.sheets[0], "svg", turn=0)), "utf-8")
        job.records.add_files([path])
    return plan


def sketch(job: Job) -> None:
    path = job.folder / "sketch.json"
    path.write_text(json.dumps(_relief(job) if job.ticket.makes_meshes else _plates(job)))
    job.records.add_files([path])


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _relief(job: Job) -> dict[str, Any]:
    relief = read_artwork(job.source(), job.ticket)
    picture = png(Image.fromarray(preview_picture(relief)))
    return {"picture": _base64(picture), "size_mm": list(relief.size), "pages": 1}


def _plates(job: Job) -> dict[str, Any]:
    ticket, document = job.ticket, job.records.result("preflight", Document)
    drawn = _draw(job, PREVIEW_SIDE, Colours.of(ticket), Effects.of(ticket).for_sketch())
    plates = _separated(job, drawn)
    size, dpi = (document.pages[0][1:], ticket.dpi) if document.pages else (drawn.pixels.shape[1::-1], drawn.dpi)
    found: dict[str, Any] = {
        "picture": _base64(sketching.picture(job, plates, drawn.dpi, drawn.page.spot_colours)),
        "size_mm": list(map(to_millimetres, size, dpi)),
        "pages": document.pages and len(document.pages),
        "inks": list(plates),
    }
    for ink, plate in plates.items():
        if ink.casefold() == WHITE.casefold():
            found["white"] = _base64(png(Image.fromarray(~plate)))
    if drawn.plan:
        use = summary(job.plan(), ticket)
        found |= {key: use[key] for key in ("length_mm", "used_percent")}
        found["pieces"] = len(drawn.plan.sheets[0].placements)
        found["cut"] = job.records.fetch_file(_CUT_FILE).read_text("utf-8") if ticket.cut else None
    if ticket.is_priced:
        found["cost"] = _estimate(job, plates, found["size_mm"], document)
    if not ticket.inks.is_own and (not drawn.plan or len(drawn.plan.artworks) == 1):
        with suppress(InputError):  # such as too many spots, which is no fault of a job that does not ask for them
            found |= _survey(job)
    return found


def _estimate(job: Job, plates: Drops, size: list[float], document: Document) -> dict[str, Any]:
    """Returns the cost as if all pieces had the first page's ink."""
    ticket, copies = job.ticket, job.ticket.machine_copies
    sizes = [list(map(to_millimetres, page[1:], ticket.dpi)) for page in document.pages or ()] or [size]
    area, first = copies * sum(width * height for width, height in sizes), size[0] * size[1]
    shares, on_first = [cost.Share(ticket.order, None, copies * len(sizes), area)], first
    if ticket.is_laid_out:
        plan = job.plan()
        shares = cost.shares_of(plan, ticket)
        on_first = sum(share.area for share in cost.shares_of(replace(plan, sheets=plan.sheets[:1]), ticket)) / copies
    scale = first * sum(share.area for share in shares) / max(on_first, 1e-9)
    inks = sketching.ink_in(plates, scale, ticket)
    return cost.account(
        cost.Used(copies * len(sizes), copies * sum(height for _, height in sizes), area, inks), shares, ticket
    )["cost"]


class _Drawn(NamedTuple):
    page: Page
    pixels: np.ndarray  # (rows, width, channels), at 8 bits
    dpi: Resolution
    plan: Plan | None  # at that dpi


def _draw(job: Job, side: int, colours: Colours, effects: Effects) -> _Drawn:
    """Draws the first page with at most `side` pixels along its longer side."""
    document, dpi = job.records.result("preflight", Document), job.ticket.dpi
    times = side / max(document.pages[0][1:]) if document.pages else _UNSIZED_DPI / max(dpi)
    times = min(max(times, 1 / min(dpi)), 1)
    source = replace(job.source().for_auxiliary_render(), colours=colours)
    source = source.anti_aliased(times) if times < 1 else source
    plan = job.plan().first_sheet_scaled(times) if job.ticket.is_laid_out else None
    with closing(drawn_pages(job, source, effects, [document.pages[0][0]] if document.pages else None, plan)) as pages:
        page = next(pages)
        return _Drawn(page, np.concatenate([to_depth(band, np.uint8) for band in page.bands]), source.dpi, plan)


def _separated(job: Job, drawn: _Drawn) -> Drops:
    """Returns the 8-bit amounts of each plate, with the marks."""
    ticket = job.ticket
    plates = sketching.separated(drawn.pixels, drawn.page.channels, ticket)
    if not (drawn.plan and ticket.marks):
        return plates
    marks = Marks(drawn.plan, drawn.page.number, job.name, ticket, dict.fromkeys(plates, 255), dpi=drawn.dpi, bits=8)
    return marks.stamped(plates, range(drawn.page.height))


def _survey(job: Job) -> dict[str, Any]:
    """Returns what the artwork holds, whatever inks were asked for."""
    colours = Colours(InkSet(CMYK, all_spots=True), intent=job.ticket.intent, image_greys=job.ticket.image_greys)
    page, pixels, *_ = _draw(job, _SURVEY_SIDE, colours, Effects())
    solids = np.array([PROCESS_COLOURS.get(ink) or page.spot_colours.get(ink, (128,) * 3) for ink in page.channels])
    light = 255 * (1 - pixels[..., None] / 255 * (1 - solids / 255)).prod(axis=2)
    is_coloured = np.ptp(light, axis=2) > _COLOURFUL
    return {"has_colour": bool(is_coloured.mean() > _COLOURED_SHARE), "spots": list(page.channels[len(CMYK) :])}
