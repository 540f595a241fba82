"""Runs ArgyllCMS, which makes ICC profiles. It is a separate program, and runs as a child with limits."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rip_workers.base.errors import InputError, ServiceError
from rip_workers.base.lab import Floats
from rip_workers.base.limits import Limits
from rip_workers.base.logs import log_command
from rip_workers.base.messages import keyed
from rip_workers.base.names import excerpt

# The limit on the CPU's time also ends a child whose parent has died.
_LAUNCH = 'ulimit -c 0; ulimit -v "$1"; ulimit -t "$2"; shift 2; exec "$@"'
_HEADING = """CTI3
DEVICE_CLASS "OUTPUT"
COLOR_REP "CMYK_LAB"
NUMBER_OF_FIELDS 8
BEGIN_DATA_FORMAT
SAMPLE_ID CMYK_C CMYK_M CMYK_Y CMYK_K LAB_L LAB_A LAB_B
END_DATA_FORMAT
"""


def find_argyll(program: str = "colprof") -> str:
    path = shutil.which(program)
    if not path:
        raise ServiceError(
            keyed("a CMYK profile needs {ArgyllCMS}, which is not installed; {run `apt install argyll`}")
        )
    return path


def make_profile(
    amounts: Floats,
    lab: Floats,
    folder: Path,
    limits: Limits,
    *,
    total: int,
    black: int,
    title: str,
    inverts: bool = True,
) -> Path:
    """Returns the profile of these CMYK patches, in percent. Unless it `inverts`, it only tells the colours of inks."""
    rows = (
        f"{at} {' '.join(f'{value:.4f}' for value in row)}\n" for at, row in enumerate(np.hstack([amounts, lab]), 1)
    )
    folder.mkdir()
    (folder / "chart.ti3").write_text(f"{_HEADING}NUMBER_OF_SETS {len(lab)}\nBEGIN_DATA\n{''.join(rows)}END_DATA\n")
    description = "Stochastic RIP: " + title.encode("ascii", "replace").decode()
    options = [
        "-qm",
        "-nc",
        "-kr",
        f"-l{total}",
        f"-L{black}",
        f"-D{description}",
        "-CNo copyright",
        *["-bn"] * (not inverts),
    ]
    _run("colprof", [*options, "-Oprofile.icc", "chart"], folder, limits)
    return folder / "profile.icc"


def colours_by(profile: Path, amounts: Floats, limits: Limits) -> Floats:
    """Returns the Lab that a profile gives these amounts, as an instrument would read it."""
    lines = "".join(" ".join(f"{amount / 100:.5f}" for amount in row) + "\n" for row in amounts)
    answer = _run("xicclu", ["-v0", "-ff", "-ia", "-pl", profile.name], profile.parent, limits, lines)
    return np.array([line.split()[:3] for line in answer.splitlines() if line.strip()], float)


def _run(program: str, arguments: Sequence[str], folder: Path, limits: Limits, given: str = "") -> str:
    command = [find_argyll(program), *arguments]
    log_command(command, folder)
    try:
        done = subprocess.run(
            ["/bin/sh", "-c", _LAUNCH, program, str(limits.max_memory // 1024), str(limits.max_seconds), *command],
            input=given,
            capture_output=True,
            text=True,
            errors="replace",
            cwd=folder,
            env={"PATH": os.defpath, "HOME": str(folder), "LC_ALL": "C", "ARGYLL_NOT_INTERACTIVE": "1"},
            timeout=limits.max_seconds,
        )
    except subprocess.TimeoutExpired:
        raise InputError(keyed("{ArgyllCMS} took too long; use fewer patches, or raise {RIP_MAX_SECONDS}")) from None
    if done.returncode:
        said = excerpt(" ".join(done.stderr.split()), 200) or f"status {done.returncode}"
        raise InputError(keyed("{ArgyllCMS} could not make the profile ({}); check the measurements", said))
    return done.stdout
