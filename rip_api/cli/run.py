"""`rip run`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rip_api.cli.console import Batch, progress_bar, say, warn
from rip_api.cli.flags import Command, Files, Output, jobs_of, label_of, with_ticket
from rip_workers.base.names import report_name
from rip_workers.base.processes import keep_memory
from rip_workers.pipeline.local import runner
from rip_workers.pipeline.local.sources import paths_of, stem_for
from rip_workers.ticket import Ticket


def command_for(typed: Sequence[str]) -> Command:
    """Returns the command, ready to parse these arguments."""
    return with_ticket(run, typed)


def run(files: Files, output: Output, ticket: Ticket) -> None:
    """Turn artwork into plates or meshes here and now, with no server.

    \b
    rip run poster.pdf -o out --inks CMYK --dpi 1200x600
    rip run label.pdf -o out --preset zebra-203 --media 4x6in
    rip run logo.png -o out --preset dtf --roll 33cm --copies 12
    rip run shirt.pdf -o out --preset screen-film
    rip run photo.jpg -o out --preset grbl-laser --width 10cm
    rip run photo.jpg -o out --preset photo-swaps
    """
    keep_memory()
    batch = Batch()
    stems: list[str] = []
    for paths in jobs_of(files, gang=ticket.gang):
        label = label_of(paths)
        with batch.item(label):
            start = time.perf_counter()
            report = run_one(paths, output, ticket, stems)
            made = f"{len(report['files']) + 1} files in {time.perf_counter() - start:.1f} s"
            layout = report.get("layout")
            if ticket.is_packed and layout:
                made += f", on {layout['length_mm']:.0f} mm of the medium, {layout['used_percent']:.0f}% of it used"
            if "cost" in report:
                made += f", costing {report['cost']['total']:.2f}"
            say(f"{label}: {made}; see {output / report_name(stems[-1])}")
    batch.end()


def run_one(
    paths: list[Path], output: Path, ticket: Ticket, stems: list[str], *, pass_through: bool = False
) -> dict[str, Any]:
    """Runs one job, shows its warnings and returns its report. It gets a stem not in `stems`, which is added there."""
    stem = stem_for(paths, output, stems)
    stems.append(stem)
    with progress_bar(paths[0].name) as progress:
        report, notices = runner.run_with_notices(
            paths_of(paths), output, ticket, stem=stem, progress=progress, pass_through=pass_through
        )
    for notice in notices:
        warn(notice.prefixed(f"{label_of(paths)}: "))
    return report
