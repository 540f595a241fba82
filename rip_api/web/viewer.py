"""What the page draws a job's results from: tiles, thumbnails and meshes. These routes are no part of the API."""

import functools
import io
import json
import struct
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Path, Response
from PIL import Image

from rip_api.http.common import FileName, JobId, Services
from rip_workers.encode.plate import PlateShape
from rip_workers.pipeline.report import report_name
from rip_workers.proof import tiles
from rip_workers.store import queries
from rip_workers.store.objects import ObjectStore
from rip_workers.ticket import Ticket

router = APIRouter(prefix="/view/{id}", include_in_schema=False)
Index = Annotated[int, Path(ge=0, lt=2**31)]
_UNCHANGING = {"Cache-Control": "private, max-age=86400, immutable"}
_THUMBNAIL = (96, 96)


def _file(services: Services, job_id: str, name: str) -> queries.Record:
    with services.database.read() as connection:
        return queries.get_file(connection, job_id, name)


@functools.lru_cache(maxsize=4)
def _plates(store: ObjectStore, report_key: str) -> dict[str, tuple[PlateShape, dict[str, Any], bool]]:
    """Each plate's shape, its entry in the report, and whether it is one strip."""
    report = json.loads(store.get(report_key))
    ticket = Ticket(**report["ticket"])
    return {
        ink["file"]: (PlateShape.of(ticket, page["width_px"], page["height_px"]), ink, ticket.single_strip)
        for page in report["pages"]
        for ink in page["inks"]
    }


@router.get("/tiles/{name}/{level}/{across}/{down}")
def tile(
    job_id: JobId,
    name: FileName,
    level: Annotated[int, Path(ge=0, le=20)],
    across: Index,
    down: Index,
    services: Services,
) -> Response:
    from rip_workers.encode.readback import stored_rows

    with services.database.read() as connection:
        report = queries.get_file(connection, job_id, report_name(queries.get_job(connection, job_id).stem))
    if name not in (plates := _plates(services.store, report.key)):
        raise queries.NotFound(f"the job has no plate {name!r}")
    shape, ink, single_strip = plates[name]
    columns, rows = tiles.area(shape, level, across, down)
    if not (columns and rows):
        raise queries.NotFound("the tile lies outside the plate")
    if tiles.needs_overview(shape, level, rows):
        overview = services.store.get(_file(services, job_id, tiles.overview_name(name)).key)
        cells = tiles.from_overview(overview, level, columns, rows)
    else:
        file = _file(services, job_id, tiles.striped_name(name) if single_strip else name)
        stored = stored_rows(
            lambda start, length: b"".join(services.store.chunks(file.key, start, length)), file.size, shape, rows
        )
        densities = np.array([ink["drop_densities"].get(str(value), 0.0) for value in range(2**shape.bits)])
        cells = tiles.from_plate(stored, shape, densities, level, columns, rows)
    return Response(tiles.tinted(cells, bytes.fromhex(ink["colour"][1:])), media_type="image/png", headers=_UNCHANGING)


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
    from rip_workers.queue.handlers.meshes import viewer_name
    from rip_workers.relief.model import Mesh

    solid = Mesh.from_bytes(services.store.get(_file(services, job_id, viewer_name(extruder)).key))
    parts = (
        struct.pack("<I", len(solid.vertices)),
        solid.vertices.astype("<f4").tobytes(),
        solid.triangles.astype("<u4").tobytes(),
    )
    return Response(b"".join(parts), media_type="application/octet-stream", headers=_UNCHANGING)
