"""The settings that help to find a fault. They are read from the environment, which children of a server inherit."""

import os
from pathlib import Path

VERBOSE, KEEP_SCRATCH, FRESH_PROCESSES = "RIP_VERBOSE", "RIP_KEEP_SCRATCH", "RIP_FRESH_PROCESSES"


def _is_on(variable: str) -> bool:
    return os.environ.get(variable, "").strip().lower() not in ("", "0", "false", "no", "off")


def is_verbose() -> bool:
    return _is_on(VERBOSE)


def wants_fresh_processes() -> bool:
    """Returns whether every Ghostscript and confined child is started anew, with no fork server and no reuse."""
    return _is_on(FRESH_PROCESSES)


def kept_scratch() -> Path | None:
    """Returns the folder in which jobs leave their scratch files, if they are to be kept."""
    name = os.environ.get(KEEP_SCRATCH)
    return Path(name).absolute() if name else None
