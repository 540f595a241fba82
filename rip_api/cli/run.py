"""`rip run`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rip_api.cli.console import Batch, complain, progress_bar, say
from rip_api.cli.flags import Command, Files, Output, with_ticket
from rip_workers.base.names import base_name, report_name
from rip_workers.pipeline.local import runner
from rip_workers.pipeline.local.stems import free_stem
from rip_workers.ticket import Ticket


def command_for(typed: Sequence[str]) -> Command:
    """Returns the command, ready to parse these arguments."""
    return with_ticket(run, typed)


def run(files: Files, output: Output, ticket: Ticket) -> None:
    """Turn artwork into plates or meshes here and now, with no server."""
    batch = Batch()
    stems: list[str] = []
    for path in files:
        with batch.item(str(path)):
            start = time.perf_counter()
            report = run_one(path, output, ticket, stems)
            made = f"{len(report['files']) + 1} files in {time.perf_counter() - start:.1f} s"
            say(f"{path}: {made}; see {output / report_name(stems[-1])}")
    batch.end()


def run_one(path: Path, output: Path, ticket: Ticket, stems: list[str]) -> dict[str, Any]:
    """Returns the report, after showing its warnings. The job's stem is none of `stems`, and is added to them."""
    stems.append(stem := free_stem(base_name(path.name), output, stems))
    with progress_bar(path.name) as progress:
        report = runner.run(path, output, ticket, stem=stem, progress=progress)
    for warning in report["warnings"]:
        complain("warning", f"{path}: {warning}")
    return report
