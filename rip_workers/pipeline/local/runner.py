"""A whole job in one process, with no server."""

import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rip_workers.base.errors import InputError
from rip_workers.base.files import staging
from rip_workers.base.limits import Limits
from rip_workers.base.logs import job_log_context
from rip_workers.base.messages import keyed
from rip_workers.base.names import job_name, safe_name
from rip_workers.base.notices import Notice
from rip_workers.base.scratch import job_scratch, sweep_scratch
from rip_workers.drivers import ready_made
from rip_workers.fields.types import conflict
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.local.head_start import head_start
from rip_workers.pipeline.local.pages import PageMaker
from rip_workers.pipeline.local.records import LocalRecords
from rip_workers.pipeline.local.sources import Sources, gang_files, paths_of, stem_for
from rip_workers.pipeline.stages import Per, stages_for
from rip_workers.raster import confined
from rip_workers.raster.page import share_decoded
from rip_workers.raster.readers import head_of
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket
from rip_workers.ticket.resolve import require_files

log = logging.getLogger(__name__)


class _LocalJob(Job):
    """A job whose stages all have one scratch folder, so that a picture which one has decoded serves the next."""

    def source(self) -> Source:
        source = super().source()
        share_decoded(source.scratch, self.scratch)
        return source


def run(
    source: Sources,
    output: str | os.PathLike[str],
    ticket: Ticket | None = None,
    *,
    stem: str | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> dict[str, Any]:
    """Writes the results for `source` into the folder `output`, and returns the report.

    For a gang, `source` may be a folder, a zip or a list of files.

    A job that fails leaves no file. `progress` is called, from other threads, with the part done, from 0 to 1.
    """
    return run_with_notices(paths_of(source), Path(output), ticket or Ticket(), stem=stem, progress=progress)[0]


def run_with_notices(
    paths: list[Path],
    folder: Path,
    ticket: Ticket,
    *,
    stem: str | None,
    progress: Callable[[float], None],
    pass_through: bool = False,
) -> tuple[dict[str, Any], list[Notice]]:
    """Does what `run` does, and returns the report's notices too, for the caller to word.

    With `pass_through`, a file that is in the ticket's format already becomes the result as it is.
    """
    require_files(ticket)
    if len(paths) != 1 and not ticket.gang:
        raise conflict("gang", "is needed to make one job of several files; turn it on, or run each file alone")
    if len(paths) == 1 and not (ticket.gang and paths[0].is_dir()):
        require_artwork(paths[0])
    language = ready_made.language_of(head_of(paths[0])) if pass_through and not ticket.gang else None
    if language:
        ready_made.require_taken(language, format_name=ticket.format, pass_through=True)
    name = job_name([path.name for path in paths])
    stem = stem or stem_for(paths, folder)
    sweep_scratch(Path(tempfile.gettempdir()))
    with staging(folder) as draft, job_scratch(safe_name(stem)) as scratch, confined.one_job(), job_log_context(name):
        artwork = scratch / "artwork"  # no library has to cope with the user's name
        if len(paths) == 1:
            artwork.symlink_to(paths[0])
        else:
            artwork.mkdir()
            for member, path in gang_files(paths).items():
                (artwork / member).parent.mkdir(parents=True, exist_ok=True)
                (artwork / member).symlink_to(path)
        records = LocalRecords(artwork, draft)
        job = _LocalJob(name, stem, ticket, Limits.from_environment(), scratch, draft, records)
        if ticket.printer:
            text = keyed(
                "{printer} has no effect: only a server knows it by name; use `rip submit`, or `rip print --to`"
            )
            job.warn(Notice("no_effect", text))
        results: list[Any] = []
        with head_start(job):
            for stage in stages_for(ticket, kind=language and "ready-made"):
                if not stage.is_in_page:
                    log.debug("%s", stage.name)
                if stage.per is Per.JOB:
                    results = [stage.load()(job)]
                elif stage.per is Per.PART:
                    results = [stage.load()(job, part) for part in stage.parts_of(job)]
                elif stage.per is Per.RUN:  # the stages within a page stream along with it
                    results = PageMaker(job, stage, progress).make_all()
                if stage.per in (Per.JOB, Per.PART, Per.PAGE):
                    records.by_stage[stage.name] = results
        records.remove_hidden()
    progress(1)
    return results[0], job.notices


def require_artwork(path: Path) -> None:
    try:
        if not path.is_file():
            raise InputError(
                keyed("is a folder; name the files in it, or use {--gang}")
                if path.is_dir()
                else "no such file; check the path"
            )
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path and its permissions") from None
