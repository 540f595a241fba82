"""A whole job in one process, with no server."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rip_workers.base.errors import InputError
from rip_workers.base.files import staging
from rip_workers.base.limits import Limits
from rip_workers.base.names import base_name
from rip_workers.base.scratch import scratch_folder, sweep_scratch
from rip_workers.pipeline import lanes
from rip_workers.pipeline.destination import free_stem
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.report import describe, write_report
from rip_workers.ticket import Ticket
from rip_workers.ticket.resolve import require_files


def run(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    ticket: Ticket | None = None,
    *,
    stem: str | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> dict[str, Any]:
    """Write the results for `source` into the folder `output`, and return the report.

    A job that fails leaves no file. `progress` is called, from other threads, with the part done, from 0 to 1.
    """
    path, folder, ticket = Path(source).absolute(), Path(output), ticket or Ticket()
    require_files(ticket)
    require_artwork(path)
    name = base_name(path.name)
    sweep_scratch(Path(tempfile.gettempdir()))
    with staging(folder) as stage, scratch_folder() as scratch:
        job = Job(name, stem or free_stem(name, folder), ticket, Limits.from_environment(), scratch)
        (artwork := scratch / "artwork").symlink_to(path)  # no library has to cope with the user's name
        if ticket.makes_meshes:
            paths, relief = _make_meshes(job, artwork, stage)
            _, report = write_report(job, stage, files=map(describe, paths), pages=[], relief=relief)
        else:
            files, pages = lanes.make_plates(job, artwork, stage, progress)
            _, report = write_report(job, stage, files=files, pages=pages, relief=None)
    progress(1)
    return report


def require_artwork(path: Path) -> None:
    try:
        if not path.is_file():
            raise InputError("is a folder; name the files in it" if path.is_dir() else "no such file; check the path")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path and its permissions") from None


def _make_meshes(job: Job, path: Path, folder: Path) -> tuple[list[Path], dict[str, Any]]:
    from rip_workers.pipeline import relief

    model = relief.quantise(job, path)
    meshes = {filament: relief.mesh(job, model, filament) for filament in model.filaments_used}
    return relief.write(job, model, meshes, folder)
