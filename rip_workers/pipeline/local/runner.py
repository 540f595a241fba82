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
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.local.pages import PageMaker
from rip_workers.pipeline.local.records import LocalRecords
from rip_workers.pipeline.local.stems import free_stem
from rip_workers.pipeline.stages import Per, stages_for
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
    """Writes the results for `source` into the folder `output`, and returns the report.

    A job that fails leaves no file. `progress` is called, from other threads, with the part done, from 0 to 1.
    """
    path, folder, ticket = Path(source).absolute(), Path(output), ticket or Ticket()
    require_files(ticket)
    require_artwork(path)
    name = base_name(path.name)
    sweep_scratch(Path(tempfile.gettempdir()))
    with staging(folder) as draft, scratch_folder() as scratch:
        (artwork := scratch / "artwork").symlink_to(path)  # no library has to cope with the user's name
        records = LocalRecords(artwork, draft)
        job = Job(name, stem or free_stem(name, folder), ticket, Limits.from_environment(), scratch, draft, records)
        if ticket.printer:
            job.warn("printer has no effect: only a server knows it by name; use `rip submit`, or `rip print --to`")
        results: list[Any] = []
        for stage in stages_for(ticket):
            if stage.per is Per.JOB:
                results = [stage.load()(job)]
            elif stage.per is Per.PART:
                results = [stage.load()(job, part) for part in stage.parts_of(job)]
            elif stage.per is Per.RUN:  # the stages within a page stream along with it
                results = PageMaker(job, stage, progress).make_all()
            if stage.per in (Per.JOB, Per.PART, Per.PAGE):
                records.by_stage[stage.name] = results
    progress(1)
    return results[0]


def require_artwork(path: Path) -> None:
    try:
        if not path.is_file():
            raise InputError("is a folder; name the files in it" if path.is_dir() else "no such file; check the path")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path and its permissions") from None
