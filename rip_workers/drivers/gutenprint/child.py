"""Starts `program.py`, and turns its failures into the product's errors."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rip_workers.base.errors import CrashError, RipError
from rip_workers.base.logs import log_command
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt
from rip_workers.fields.types import conflict

_PROGRAM = Path(__file__).with_name("program.py")
_NO_LIBRARY = 3
_PASSED_ON = ("LD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH", "STP_DATA_PATH", "STP_MODULE_PATH")


def start(request: Mapping[str, Any]) -> "subprocess.Popen[bytes]":
    """Starts the child, with pipes and a scrubbed environment. It ends when its input or its output is closed."""
    command = [sys.executable, "-I", "-S", "-B", str(_PROGRAM), json.dumps(request)]
    log_command(command)
    environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, env=environment, cwd="/", process_group=0, **pipes)


def failure(status: int, messages: bytes) -> RipError:
    """Returns the error for a child that has ended with this status, after writing these messages."""
    if status == _NO_LIBRARY:
        return conflict(
            "format", keyed("needs {Gutenprint 5.3}, which is not installed; {run `apt install libgutenprint9`}")
        )
    said = excerpt(" ".join(messages.decode(errors="replace").split()), 200) or f"status {status}"
    if status < 0:
        return CrashError(keyed("{Gutenprint} was ended by signal {} ({}); check the machine's memory", -status, said))
    return conflict("model", keyed("{Gutenprint} cannot print this page ({}); try another {dpi} or {media}", said))
