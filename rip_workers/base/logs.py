"""Logging for the services, and for any command with --verbose. A line about a job carries the job's id."""

import logging
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from rip_workers.base.debugging import is_verbose
from rip_workers.base.names import printable

_commands = logging.getLogger("rip_workers.commands")
_job: ContextVar[str] = ContextVar("job", default="-")


@contextmanager
def job_log_context(job_id: str) -> Iterator[None]:
    """Puts this job's id on every line that is logged inside the block."""
    token = _job.set(job_id)
    try:
        yield
    finally:
        _job.reset(token)


class _Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        record.job = _job.get()
        return printable(super().formatMessage(record)).replace("\n", " ")  # a file's name cannot forge a line


def start_logging(part: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(f"%(asctime)s %(levelname)s {part}[%(process)d] job=%(job)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("rip_workers", "rip_api"):
        logging.getLogger(package).setLevel(logging.DEBUG if is_verbose() else logging.INFO)


def log_command(command: Sequence[str], folder: Path | None = None) -> None:
    """Logs an outside command in full, in a form that a shell takes."""
    if _commands.isEnabledFor(logging.DEBUG):
        _commands.debug("running: %s%s", f"cd {shlex.quote(str(folder))} && " if folder else "", shlex.join(command))
