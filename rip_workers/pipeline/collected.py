"""The stages that check a job which is to share a sheet, so that a bad file fails alone."""

import hashlib
import io
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from rip_workers.base.units import Resolution, to_millimetres
from rip_workers.layout.plan import Piece, Plan
from rip_workers.pipeline import sketching
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.layout import piece_looks, planned
from rip_workers.pipeline.results import FileEntry, piece_picture_name
from rip_workers.proof.tiles import png
from rip_workers.ticket import sharing

MOST_PICTURES = 50
_PICTURE_SIDE, _SAMPLES_SIDE = 256, 512


@dataclass(frozen=True)
class Checked:
    """What is known of a job while it waits."""

    kind: str  # jobs of one kind can share a sheet
    pieces: list[Piece]  # each with its inks' millilitres in place of its tones


def layout(job: Job) -> Plan:
    """Lays the job out alone, by its pieces' rectangles."""
    with job.timed("layout"):
        return planned(job, effort=0)[0]


def check(job: Job) -> Checked:
    """Draws every piece, as its sheet will."""
    ticket, plan, pieces = job.ticket, job.plan(), []
    with job.timed("rasterize"):
        for index, look in enumerate(piece_looks(job, plan, warns=True)):
            piece, step = plan.pieces[index], -(-max(look.is_inked.shape) // _SAMPLES_SIDE)
            plates = sketching.separated(np.ascontiguousarray(look.samples[::step, ::step]), look.page.channels, ticket)
            width, height = map(to_millimetres, piece.size, ticket.dpi)
            pieces.append(replace(piece, tones=sketching.ink_in(plates, width * height, ticket)))
            if index < MOST_PICTURES:
                dpi = Resolution(look.dpi.x / step, look.dpi.y / step)
                _add_picture(
                    job, piece.number, sketching.picture(job, plates, dpi, look.page.spot_colours), is_first=not index
                )
    files = {key: FileEntry.of(Path(path)).sha256 for key, path in ticket.files().items()}
    kind = json.dumps([sharing.of_the_sheet(ticket) | files, plan.document().intent], sort_keys=True)
    return Checked(hashlib.sha256(kind.encode()).hexdigest(), pieces)


def _add_picture(job: Job, piece: int, data: bytes, *, is_first: bool) -> None:
    paths = [job.folder / piece_picture_name(piece)]
    small = Image.open(io.BytesIO(data))
    small.thumbnail((_PICTURE_SIDE, _PICTURE_SIDE))
    paths[0].write_bytes(png(small))
    if is_first and job.ticket.preview:
        paths.append(job.page_file(1, "preview.png"))
        paths[1].write_bytes(data)
    job.records.add_files(paths)
