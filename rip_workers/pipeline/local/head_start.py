"""Prepares, in a thread, what a colour job's pages will need while its pictures are still being decoded and checked."""

import contextlib
import contextvars
import logging
import threading
from collections.abc import Iterator

from rip_workers.base.errors import InputError
from rip_workers.pipeline.job import Job
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.read import is_image
from rip_workers.raster.readers import sniff

log = logging.getLogger(__name__)


@contextlib.contextmanager
def head_start(job: Job) -> Iterator[None]:
    """Runs the thread during the block, if the job separates pictures. It only fills caches, and compiles nothing."""
    if not _separates_pictures(job):
        yield
        return
    thread = threading.Thread(target=contextvars.copy_context().run, args=(_prepare, job), daemon=True)
    thread.start()
    try:
        yield
    finally:
        thread.join()


def _separates_pictures(job: Job) -> bool:
    ticket = job.ticket
    if (
        ticket.inks.is_grey
        or not (ticket.inks.process or ticket.inks.is_own)
        or ticket.makes_srgb
        or ticket.makes_meshes
    ):
        return False
    try:
        return is_image(sniff(job.records.artwork()))
    except InputError:  # preflight reports it, unless it is a gang's folder or zip
        return False


def _prepare(job: Job) -> None:
    try:
        # First, so that Ghostscript runs while the libraries load.
        profile = None if job.ticket.inks.is_own else cmyk_profile(job.source())
        from rip_workers.proof.colours import to_srgb
        from rip_workers.raster.white.painting import dot_tile

        if job.ticket.alpha_dots:
            dot_tile(job.ticket.dpi, job.ticket.alpha_dots)
        if job.ticket.preview and profile:
            to_srgb(profile)
        import rip_workers.pipeline.page  # noqa: F401
    except Exception:  # the stage that needs it will meet the same fault, and report it
        log.debug("the head start failed", exc_info=True)
