"""The last stage: the report that lists what a job made."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypedDict

from rip_workers import __version__
from rip_workers.pipeline.job import Job

REPORT_VERSION = 1


class FileEntry(TypedDict):
    name: str
    size: int
    sha256: str


def describe(path: Path) -> FileEntry:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    return {"name": path.name, "size": path.stat().st_size, "sha256": digest.hexdigest()}


def report_name(stem: str) -> str:
    return f"{stem}_report.json"


def write_report(
    job: Job,
    folder: Path,
    *,
    files: Iterable[FileEntry],
    pages: Iterable[dict[str, Any]],
    relief: dict[str, Any] | None,
) -> tuple[Path, dict[str, Any]]:
    report = {
        "report_version": REPORT_VERSION,
        "software": f"stochastic-rip {__version__}",
        "source": job.name,
        "ticket": job.ticket.as_json(),
        "pages": sorted(pages, key=lambda page: page["page"]),
        **({"relief": relief} if relief else {}),
        "files": sorted(files, key=lambda file: file["name"]),
        "warnings": job.warnings,
        "seconds": {stage: round(seconds, 4) for stage, seconds in job.seconds.items()},
    }
    path = folder / report_name(job.stem)
    path.write_text(json.dumps(report, indent=2, ensure_ascii=False) + "\n", "utf-8")
    return path, report
