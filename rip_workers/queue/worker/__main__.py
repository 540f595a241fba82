"""The Celery worker that the supervisor starts: one task for each kind of step."""

import functools
import logging
import sys
import warnings
from pathlib import Path

from celery import signals
from celery.exceptions import SecurityWarning

from rip_workers.base.debugging import kept_scratch, wants_fresh_processes
from rip_workers.base.errors import ServiceError
from rip_workers.base.logs import start_logging
from rip_workers.base.settings import Settings
from rip_workers.pipeline.page import warm_up
from rip_workers.pipeline.stages import PER_STAGE
from rip_workers.queue.broker import make_app
from rip_workers.queue.services import Services
from rip_workers.queue.worker.execute import run_step
from rip_workers.raster.confined import CHILDREN
from rip_workers.raster.ghostscript.child import POOL
from rip_workers.ticket import Ticket

log = logging.getLogger("rip_workers.queue.worker")


@functools.cache
def _services(wakeup: str) -> Services:
    """Returns this process's connections. They are made on first use, which is in a pool child, after the fork."""
    return Services(Settings.from_environment(), wakeup=Path(wakeup))


def _load_engine() -> None:
    """Loads what the usual job needs before the pool forks, so that its children start at once and share it."""
    import rip_workers.pipeline.bands
    import rip_workers.raster.filters
    import rip_workers.raster.ghostscript.rows
    import rip_workers.raster.pdf.comparison
    import rip_workers.raster.pdf.reader  # noqa: F401

    warm_up(Ticket())


def main(name: str, slots: str, wakeup: str) -> None:
    start_logging("worker")
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery from setting up its own
    warnings.simplefilter("ignore", SecurityWarning)  # about root and pickle, and messages are JSON only
    app = make_app(Settings.from_environment(), retry_forever=True)

    def task(step: int) -> str:
        try:
            return run_step(_services(wakeup), step, worker=name)
        except ServiceError as error:
            log.warning("%s", error)
            return "postponed"

    for kind in PER_STAGE:
        app.task(name=f"rip.{kind}")(task)
    _load_engine()
    POOL.is_open = not (wants_fresh_processes() or kept_scratch())  # a kept Ghostscript's files lie outside its job
    CHILDREN.is_open = not wants_fresh_processes()
    options = [f"--hostname=rip@{name}", f"--concurrency={slots}", "--without-gossip", "--without-mingle"]
    app.worker_main(["--quiet", "worker", *options])


if __name__ == "__main__":
    main(*sys.argv[1:])
