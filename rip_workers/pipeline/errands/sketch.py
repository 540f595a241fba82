"""A quick picture of a job's first page on its medium, before the job is run.

The pages, the layout and the cut paths are found at the job's own dpi, so they and any refusal are the job's own. Only
the drawing is coarser, and it is not screened.
"""

import base64
import itertools
import json
import tempfile
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from rip_workers.base.errors import InputError
from rip_workers.base.units import Resolution, to_millimetres
from rip_workers.fields.inkset import PROCESS_PLATES, parse_inks
from rip_workers.layout.summary import summary
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.layout import layout, plan_of
from rip_workers.pipeline.local.records import LocalRecords
from rip_workers.pipeline.page import make_page
from rip_workers.pipeline.preflight import preflight
from rip_workers.pipeline.rasterize import rasterize
from rip_workers.pipeline.results import PageResult
from rip_workers.proof.counter import PREVIEW_SIDE
from rip_workers.proof.tiles import png
from rip_workers.raster.page import Document
from rip_workers.relief.artwork import read_artwork
from rip_workers.relief.figures import preview_picture
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.layout import LayoutKeys
from rip_workers.ticket.sections.source import SourceKeys
from rip_workers.ticket.sections.white import WHITE, WhiteKeys

# The keys that say what is printed where. The others only say how the machine is to bring that about.
_SHOWN = {*SourceKeys.model_fields, *LayoutKeys.model_fields, *WhiteKeys.model_fields} - {"alpha_dots"}
_SHOWN |= {"crop", "media", "inks", "proof_inks"}
_QUIET = {"second_opinion": "off", "thinnest": 0}
_BARE = {"white": "off", "varnish": "off", "highlight": False, "knockout": False, "garment": None, "marks": ()}
_SURVEY_SIDE = 256
_UNSIZED_DPI = 100  # for PostScript, which tells its size only as it is drawn
_COLOURFUL, _COLOURED_SHARE = 48, 0.005  # the spread of R, G and B; and how much of the page must have it


def sketch(job: Job) -> None:
    found = _relief(job) if job.ticket.makes_meshes else _plates(job)
    (path := job.folder / "sketch.json").write_text(json.dumps(found))
    job.records.add_files([path])


def _png(image: Image.Image) -> str:
    return base64.b64encode(png(image)).decode()


def _relief(job: Job) -> dict[str, Any]:
    relief = read_artwork(job.source())
    return {"picture": _png(Image.fromarray(preview_picture(relief))), "size_mm": list(relief.size), "pages": 1}


def _plates(job: Job) -> dict[str, Any]:
    folder, ticket = Path(tempfile.mkdtemp(dir=job.scratch)), job.ticket
    records = LocalRecords(job.records.artwork(), folder)
    true = replace(
        job, ticket=ticket.model_copy(update={"cut_format": "svg"}), folder=folder, records=records, notices=[]
    )
    found: dict[str, Any] = {}
    if plan := layout(true) if ticket.is_laid_out else None:
        records.by_stage["layout"] = [plan]
        use, cut = summary(plan, ticket), plan.cut_files.get(plan.sheets[0].number)
        found = {key: use[key] for key in ("length_mm", "used_percent")} | {"pieces": len(plan.sheets[0].placements)}
        found["cut"] = cut and (folder / cut).read_text("utf-8")
    records.by_stage["preflight"] = [document := preflight(true)]
    for warning in true.notices:
        job.warn(warning)
    page, picture = _draw(true, PREVIEW_SIDE)
    sides = (
        map(to_millimetres, document.pages[0][1:], ticket.dpi) if document.pages else (page.width_mm, page.height_mm)
    )
    found |= {"picture": _png(picture), "size_mm": list(sides), "pages": document.pages and len(document.pages)}
    found["inks"] = [plate.ink for plate in page.inks]
    for plate in page.inks:
        if plate.ink.casefold() == WHITE.casefold():
            with Image.open(folder / plate.file) as white:
                found["white"] = _png(white)
    if not plan or len(plan.artworks) == 1:
        with suppress(InputError):  # such as too many spots, which is no fault of a job that does not ask for them
            found |= _survey(true)
    return found


def _survey(true: Job) -> dict[str, Any]:
    """Returns what the artwork holds, whatever inks were asked for."""
    page, picture = _draw(true, _SURVEY_SIDE, inks=parse_inks("CMYK,all"), output_profile=None, negative=False, **_BARE)
    coloured = np.ptp(np.asarray(picture.convert("RGB")), axis=2) > _COLOURFUL
    spots = [plate.ink for plate in page.inks if plate.ink not in PROCESS_PLATES]
    return {"has_colour": bool(coloured.mean() > _COLOURED_SHARE), "spots": spots}


def _draw(true: Job, side: int, **keys: Any) -> tuple[PageResult, Image.Image]:
    """Draws the first page with at most `side` pixels along its longer side."""
    ticket, document = true.ticket, true.records.result("preflight", Document)
    times = side / max(document.pages[0][1:]) if document.pages else _UNSIZED_DPI / max(ticket.dpi)
    times = min(max(times, 1 / min(ticket.dpi)), 1)
    keys = {key: getattr(ticket, key) for key in _SHOWN} | _QUIET | keys
    keys["dpi"] = Resolution(ticket.dpi.x * times, ticket.dpi.y * times)
    records = LocalRecords(true.records.artwork(), true.folder)
    records.by_stage["preflight"] = [replace(document, ready=False)]
    if ticket.is_laid_out:
        records.by_stage["layout"] = [plan_of(true).sketched(times)]
        keys["copies"] = ticket.copies
    small = Ticket(bits=8).model_copy(update=keys)
    job = replace(
        true, ticket=small, records=records, fineness=times if times < 1 else None, has_viewer=False, notices=[]
    )
    run = [document.pages[0][0]] if document.pages else None
    with closing(rasterize(job, run, band_samples=4_000_000, threads=1)) as bands:
        page = make_page(job, *next(itertools.groupby(bands, key=lambda band: band.page)))
    with Image.open(job.page_file(page.page, "preview.png")) as picture:
        return page, picture.copy()
