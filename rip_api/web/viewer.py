"""Routes for the result viewer: tiles, thumbnails and meshes. They are not part of the public API."""

import functools
import io
import json
import struct
from typing import Annotated, Any, NamedTuple

import numpy as np
from fastapi import APIRouter, Path, Query, Response
from PIL import Image

from rip_api.http.common import FileName, JobId, Services
from rip_api.http.roles import allow
from rip_workers.base.names import report_name
from rip_workers.drivers.plate import PlateShape
from rip_workers.encode.page import plate_names, viewer_copy_name
from rip_workers.encode.readback import stored_rows
from rip_workers.pipeline.results import piece_picture_name
from rip_workers.proof import tiles
from rip_workers.proof.colours import VIEWER_FILE, InkColours, PressColours, tints_around
from rip_workers.proof.own_inks import ModelColours
from rip_workers.relief.model import Mesh
from rip_workers.relief.result import viewer_mesh_name
from rip_workers.store import queries
from rip_workers.store.objects import ObjectStore
from rip_workers.ticket import Ticket

router = APIRouter(prefix="/view/{id}", include_in_schema=False)
Index = Annotated[int, Path(ge=0, lt=2**31)]
Level = Annotated[int, Path(ge=0, le=20)]
_IMMUTABLE = {"Cache-Control": "private, max-age=86400, immutable"}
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
        shape = ticket.plate_shape(page["width_px"], page["height_px"])
        names = plate_names(ticket, stem, page["page"], (ink["ink"] for ink in page["inks"]))
        for name, ink in zip(names.values(), page["inks"], strict=True):
            plate = _Plate(name, page["page"], shape, ink, viewer_copy_name(ticket, name) or name)
            plates.setdefault(ink["file"], []).append(plate)
    return plates


@router.get("/tiles/{name}/{level}/{across}/{down}")
@allow("sender")
def tile(
    job_id: JobId,
    name: FileName,
    level: Level,
    across: Index,
    down: Index,
    services: Services,
    page: int | None = None,
    ink: str | None = None,
) -> Response:
    """One tile of a plate. `page` and `ink` choose the plate, if the file holds several."""
    in_file = _plates_of(services, job_id).get(name, [])
    chosen = [each for each in in_file if page in (None, each.page) and ink in (None, each.entry["ink"])]
    if not chosen:
        raise queries.NotFound(f"the job has no plate {name!r}")
    cells, entry = _cells(services, job_id, chosen[0], level, across, down), chosen[0].entry
    picture = tiles.tinted(cells, bytes.fromhex(entry["colour"][1:]), covers=entry.get("covers", False))
    return Response(picture, media_type="image/png", headers=_IMMUTABLE)


@router.get("/colours/{level}/{across}/{down}")
@allow("sender")
def colour_tile(
    job_id: JobId,
    level: Level,
    across: Index,
    down: Index,
    services: Services,
    page: int,
    ink: Annotated[list[str], Query()],
    dots: bool = False,
) -> Response:
    """One tile of these inks together, by the job's profile or model. With `dots`, each dot has its solid's colour."""
    press = _press_colours(services.store, _file(services, job_id, VIEWER_FILE).key)
    plates = (each for in_file in _plates_of(services, job_id).values() for each in in_file if each.page == page)
    chosen = {each.entry["ink"]: each for each in plates if each.entry["ink"] in press.strengths.keys() & ink}
    if not chosen:
        raise queries.NotFound("the page has none of those inks")
    cover = {name: _cells(services, job_id, plate, level, across, down) for name, plate in chosen.items()}
    light = press.dots(cover) if dots else press.light(cover, tints_around(cover, 2**level))
    return Response(tiles.coloured(light), media_type="image/png", headers=_IMMUTABLE)


@functools.lru_cache(maxsize=4)
def _press_colours(store: ObjectStore, key: str) -> InkColours:
    data = store.get(key)
    return (ModelColours if "model" in json.loads(data) else PressColours).from_bytes(data)


def _plates_of(services: Services, job_id: str) -> dict[str, list[_Plate]]:
    with services.database.read() as connection:
        stem = queries.get_job(connection, job_id).stem
        report = queries.get_file(connection, job_id, report_name(stem))
    return _plates(services.store, report.key, stem)


def _cells(services: Services, job_id: str, plate: _Plate, level: int, across: int, down: int) -> tiles.Cells:
    name, _, shape, entry, readable = plate
    columns, rows = tiles.area(shape, level, across, down)
    if not (columns and rows):
        raise queries.NotFound("the tile lies outside the plate")
    if tiles.needs_overview(shape, level, rows):
        overview = services.store.get(_file(services, job_id, tiles.overview_name(name)).key)
        return tiles.from_overview(overview, level, columns, rows)
    file = _file(services, job_id, readable)
    stored = stored_rows(
        lambda start, length: b"".join(services.store.chunks(file.key, start, length)), file.size, shape, rows
    )
    densities = np.array([entry["drop_densities"].get(str(value), 0.0) for value in range(2**shape.bits)])
    return tiles.from_plate(stored, shape, densities, level, columns, rows)


@router.get("/thumbnail")
@allow("sender")
def thumbnail(job_id: JobId, services: Services) -> Response:
    with services.database.read() as connection:
        preview = queries.get_file(connection, job_id, queries.get_job(connection, job_id).preview or "preview")
    with Image.open(io.BytesIO(services.store.get(preview.key))) as image:
        image.thumbnail(_THUMBNAIL)
        return Response(tiles.png(image), media_type="image/png", headers=_IMMUTABLE)


@router.get("/pieces/{piece}")
@allow("sender")
def piece(job_id: JobId, piece: Index, services: Services) -> Response:
    """Returns the picture of one piece of a collected job."""
    with services.database.read() as connection:
        found = [
            file for file in queries.files_of(connection, job_id, hidden=True) if file.name == piece_picture_name(piece)
        ]
    if not found:
        raise queries.NotFound("the job has no picture of that piece")
    return Response(services.store.get(found[0].key), media_type="image/png")


@router.get("/meshes/{extruder}")
@allow("sender")
def mesh(job_id: JobId, extruder: Index, services: Services) -> Response:
    """Returns a mesh: the vertex count, the vertices as float32, and the triangles as uint32, all little-endian."""
    solid = Mesh.from_bytes(services.store.get(_file(services, job_id, viewer_mesh_name(extruder)).key))
    parts = (
        struct.pack("<I", len(solid.vertices)),
        solid.vertices.astype("<f4").tobytes(),
        solid.triangles.astype("<u4").tobytes(),
    )
    return Response(b"".join(parts), media_type="application/octet-stream", headers=_IMMUTABLE)
