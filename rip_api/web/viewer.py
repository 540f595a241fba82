"""What the page draws a job's results from: tiles, thumbnails and meshes. These routes are no part of the API."""

import functools
import io
import json
import struct
from typing import Annotated, Any, NamedTuple

import numpy as np
from fastapi import APIRouter, Path, Response
from PIL import Image

from rip_api.http.common import FileName, JobId, Services
from rip_workers.base.names import report_name
from rip_workers.encode.page import plate_names, viewer_copy_name
from rip_workers.encode.plate import PlateShape
from rip_workers.encode.readback import stored_rows
from rip_workers.proof import tiles
from rip_workers.relief.model import Mesh
from rip_workers.relief.result import viewer_mesh_name
from rip_workers.store import queries
from rip_workers.store.objects import ObjectStore
from rip_workers.ticket import Ticket

router = APIRouter(prefix="/view/{id}", include_in_schema=False)
Index = Annotated[int, Path(ge=0, lt=2**31)]
_UNCHANGING = {"Cache-Control": "private, max-age=86400, immutable"}
_THUMBNAIL = (96, 96)


class _Plate(NamedTuple):
    name: str
    page: int
    shape: PlateShape
    entry: dict[str, Any]  # in the report
    readable: str  # the file to read its rows from


def _file(services: Services, job_id: str, name: str) -> queries.Record:
    with services.database.read() as connection:
        return queries.get_file(connection, job_id, name)


@functools.lru_cache(maxsize=4)
def _plates(store: ObjectStore, report_key: str, stem: str) -> dict[str, list[_Plate]]:
    """Returns the plates in each of a job's files."""
    report = json.loads(store.get(report_key))
    ticket, plates = Ticket(**report["ticket"]), dict[str, list[_Plate]]()
    for page in report["pages"]:
        shape = PlateShape.of(ticket, page["width_px"], page["height_px"])
        names = plate_names(ticket, stem, page["page"], (ink["ink"] for ink in page["inks"]))
        for name, ink in zip(names.values(), page["inks"], strict=True):
            plate = _Plate(name, page["page"], shape, ink, viewer_copy_name(ticket, name) or name)
            plates.setdefault(ink["file"], []).append(plate)
    return plates


@router.get("/tiles/{name}/{level}/{across}/{down}")
def tile(
    job_id: JobId,
    name: FileName,
    level: Annotated[int, Path(ge=0, le=20)],
    across: Index,
    down: Index,
    services: Services,
    page: int | None = None,
    ink: str | None = None,
) -> Response:
    """One tile of a plate. `page` and `ink` choose the plate, if the file holds several."""
    with services.database.read() as connection:
        stem = queries.get_job(connection, job_id).stem
        report = queries.get_file(connection, job_id, report_name(stem))
    in_file = _plates(services.store, report.key, stem).get(name, [])
    if not (chosen := [each for each in in_file if page in (None, each.page) and ink in (None, each.entry["ink"])]):
        raise queries.NotFound(f"the job has no plate {name!r}")
    name, _, shape, entry, readable = chosen[0]
    columns, rows = tiles.area(shape, level, across, down)
    if not (columns and rows):
        raise queries.NotFound("the tile lies outside the plate")
    if tiles.needs_overview(shape, level, rows):
        overview = services.store.get(_file(services, job_id, tiles.overview_name(name)).key)
        cells = tiles.from_overview(overview, level, columns, rows)
    else:
        file = _file(services, job_id, readable)
        stored = stored_rows(
            lambda start, length: b"".join(services.store.chunks(file.key, start, length)), file.size, shape, rows
        )
        densities = np.array([entry["drop_densities"].get(str(value), 0.0) for value in range(2**shape.bits)])
        cells = tiles.from_plate(stored, shape, densities, level, columns, rows)
    return Response(
        tiles.tinted(cells, bytes.fromhex(entry["colour"][1:]), covers=entry.get("covers", False)),
        media_type="image/png",
        headers=_UNCHANGING,
    )


@router.get("/thumbnail")
def thumbnail(job_id: JobId, services: Services) -> Response:
    with services.database.read() as connection:
        preview = queries.get_file(connection, job_id, queries.get_job(connection, job_id).preview or "preview")
    with Image.open(io.BytesIO(services.store.get(preview.key))) as image:
        image.thumbnail(_THUMBNAIL)
        image.save(file := io.BytesIO(), "PNG")
    return Response(file.getvalue(), media_type="image/png", headers=_UNCHANGING)


@router.get("/meshes/{extruder}")
def mesh(job_id: JobId, extruder: Index, services: Services) -> Response:
    """The count of vertices, then the vertices as float32, then the triangles as uint32; all little-endian."""
    solid = Mesh.from_bytes(services.store.get(_file(services, job_id, viewer_mesh_name(extruder)).key))
    parts = (
        struct.pack("<I", len(solid.vertices)),
        solid.vertices.astype("<f4").tobytes(),
        solid.triangles.astype("<u4").tobytes(),
    )
    return Response(b"".join(parts), media_type="application/octet-stream", headers=_UNCHANGING)
