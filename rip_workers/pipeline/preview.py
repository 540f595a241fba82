"""The stages of a preview: a quick picture of a job's first page on its medium, before the job is run.

The pages, the layout and the cut paths are found at the job's own dpi, so they and any refusal are the job's own. Only
the drawing is coarser, and it is not screened.
"""

import base64
import json
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from rip_workers.base.colours import Rgb
from rip_workers.base.errors import InputError
from rip_workers.base.units import Resolution, to_millimetres
from rip_workers.color.separation import InkMix, Separation
from rip_workers.color.swatches import PROCESS_COLOURS, ink_colour
from rip_workers.drivers.plate import PlateShape
from rip_workers.fields.inkset import CMYK, InkSet
from rip_workers.layout.marks import Marks
from rip_workers.layout.plan import Plan
from rip_workers.layout.summary import summary
from rip_workers.pipeline.job import Drops, Job
from rip_workers.pipeline.layout import planned
from rip_workers.pipeline.page import press_colours_of
from rip_workers.pipeline.rasterize import drawn_pages
from rip_workers.proof.counter import PREVIEW_SIDE
from rip_workers.proof.preview import Preview
from rip_workers.proof.tiles import png
from rip_workers.raster.bands import to_depth
from rip_workers.raster.page import Document, Page
from rip_workers.raster.request import Colours, Effects
from rip_workers.relief.artwork import read_artwork
from rip_workers.relief.figures import preview_picture
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.white import WHITE

_CUT_FILE = ".cut.svg"
_SURVEY_SIDE = 256
_UNSIZED_DPI = 100  # for PostScript, which tells its size only as it is drawn
_COLOURFUL, _COLOURED_SHARE = 48, 0.005  # the spread of R, G and B; and how much of the page must have it


def layout(job: Job) -> Plan:
    """Places the pieces as the job would, and keeps the first sheet's cut paths for `sketch`."""
    plan, cuts = planned(job)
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
    # Solid lines and dots for soft edges say how the machine is to print the page, and not what is on it.
    effects = replace(Effects.of(ticket), check_barcodes=False, solid_lines=False, alpha_dots=None, thinnest=0)
    drawn = _draw(job, PREVIEW_SIDE, Colours.of(ticket), effects)
    plates = _separated(job, drawn)
    size, dpi = (document.pages[0][1:], ticket.dpi) if document.pages else (drawn.pixels.shape[1::-1], drawn.dpi)
    found: dict[str, Any] = {
        "picture": _base64(_picture(job, drawn, plates)),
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
    if not drawn.plan or len(drawn.plan.artworks) == 1:
        with suppress(InputError):  # such as too many spots, which is no fault of a job that does not ask for them
            found |= _survey(job)
    return found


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
    separation = Separation(InkMix(ticket.inks, light_ratios=InkMix.of(ticket).light_ratios), drawn.page.channels, {})
    planes = separation.planes(drawn.pixels)
    plates = {ink: to_depth(plane[..., 0], np.uint8) for ink, plane in zip(separation.plates, planes, strict=True)}
    if not (drawn.plan and ticket.marks):
        return plates
    marks = Marks(drawn.plan, drawn.page.number, job.name, ticket, dict.fromkeys(plates, 255), dpi=drawn.dpi, bits=8)
    return marks.stamped(plates, range(drawn.page.height))


class _ContoneLooks(NamedTuple):
    ticket: Ticket
    spot_colours: Mapping[str, Rgb]

    def densities(self, ink: str) -> np.ndarray:
        return np.linspace(0, 1, 256)

    def solid(self, ink: str) -> float:
        return 1

    def colour(self, ink: str) -> Rgb:
        return ink_colour(ink, self.ticket, self.spot_colours)


def _picture(job: Job, drawn: _Drawn, plates: Drops) -> bytes:
    shape = PlateShape(drawn.page.width, drawn.page.height, drawn.dpi, bits=8, stored_bits=8, negative=False)
    preview = Preview(shape, _ContoneLooks(job.ticket, drawn.page.spot_colours), list(plates), job.ticket)
    preview.add(plates)
    press = press_colours_of(job)
    return preview.write(job.scratch / "sketch.png", press and replace(press, responses={})).read_bytes()


def _survey(job: Job) -> dict[str, Any]:
    """Returns what the artwork holds, whatever inks were asked for."""
    colours = Colours(InkSet(CMYK, all_spots=True), intent=job.ticket.intent, image_greys=job.ticket.image_greys)
    page, pixels, *_ = _draw(job, _SURVEY_SIDE, colours, Effects())
    solids = np.array([PROCESS_COLOURS.get(ink) or page.spot_colours.get(ink, (128,) * 3) for ink in page.channels])
    light = 255 * (1 - pixels[..., None] / 255 * (1 - solids / 255)).prod(axis=2)
    is_coloured = np.ptp(light, axis=2) > _COLOURFUL
    return {"has_colour": bool(is_coloured.mean() > _COLOURED_SHARE), "spots": list(page.channels[len(CMYK) :])}
