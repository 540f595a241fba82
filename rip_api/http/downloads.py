"""Routes that stream a job's results from the store."""

import io
import itertools
import re
import time
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from rip_api.http.common import FileName, JobId, Services
from rip_api.http.roles import allow
from rip_workers.queue.control import Conflict
from rip_workers.store import queries
from rip_workers.ticket.formats import FORMATS

router = APIRouter(prefix="/api/v1/jobs", tags=["results"])
_MEDIA_TYPES = {
    **{f".{row.suffix}": row.media_type for row in FORMATS.values()},
    ".png": "image/png",
    ".csv": "text/csv; charset=utf-8",
    ".json": "application/json",
    ".zip": "application/zip",
}
ANY_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"*/*": {}}}}


def attachment(name: str, chunks: Iterator[bytes], headers: dict[str, str] | None = None) -> StreamingResponse:
    first = next(chunks, b"")  # read now, while an error can still be sent as the response
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    headers = {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}",
        **(headers or {}),
    }
    media_type = _MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
    return StreamingResponse(itertools.chain([first], chunks), media_type=media_type, headers=headers)


@router.get("/{id}/files/{name}", response_class=StreamingResponse, responses=ANY_FILE)
@allow("sender")
def download(job_id: JobId, name: FileName, services: Services) -> StreamingResponse:
    with services.database.read() as connection:
        file = queries.get_file(connection, job_id, name)
    return attachment(
        name, services.store.chunks(file.key), {"Content-Length": str(file.size), "ETag": f'"{file.sha256}"'}
    )


@router.get("/{id}/zip", response_class=StreamingResponse, responses=ANY_FILE)
@allow("sender")
def download_all(job_id: JobId, services: Services) -> StreamingResponse:
    """All of the job's files as one zip."""
    with services.database.read() as connection:
        job, files = queries.job_with_files(connection, job_id)
    if job.state != "done":
        raise Conflict(f"the job is {job.state}; it has files once it is done")
    members = ((file.name, file.size, services.store.chunks(file.key)) for file in files)
    return attachment(f"{job.stem}.zip", zipped(members, job.finished))


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        data, self._pieces = b"".join(self._pieces), []
        return data


def zipped(members: Iterable[tuple[str, int, Iterable[bytes]]], made: float) -> Iterator[bytes]:
    """Yields a zip file piece by piece. Each member is a name, a size and the content."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, size, chunks in members:
            entry = zipfile.ZipInfo(name, time.localtime(made)[:6])
            entry.file_size, entry.external_attr = size, 0o100644 << 16
            with archive.open(entry, "w") as member:
                for chunk in chunks:
                    member.write(chunk)
                    yield pipe.drain()
    yield pipe.drain()
