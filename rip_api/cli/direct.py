"""The work of `rip run`, and a way to it that does without Typer, whose loading is a tenth of a page's time."""

import time
from pathlib import Path
from typing import Any

from rip_api.cli.console import Batch, complain, progress_bar, say
from rip_workers.base.names import base_name
from rip_workers.pipeline import runner
from rip_workers.pipeline.destination import free_stem
from rip_workers.pipeline.report import report_name
from rip_workers.ticket import Ticket, describe

_OWN_FLAGS = {"-o": "output", "--output": "output", "--preset": "preset", "--ticket": "ticket_file"}


def read_plain(arguments: list[str]) -> tuple[list[Path], Path, dict[str, Any]] | None:
    """The files, the output folder and the ticket flags. None for anything but files and `--flag value`."""
    keys = describe.all_keys()
    valued = _OWN_FLAGS | {key.flag: key.name for key in keys if not key.is_switch}
    switches = {key.flag: key.name for key in keys if key.is_switch}
    files, given, words = [], dict[str, Any](), iter(arguments)
    for word in words:
        if word in valued and (value := next(words, None)):
            given[valued[word]] = value
        elif (flag := word.replace("--no-", "--", 1)) in switches:
            given[switches[flag]] = flag == word
        elif word and not word.startswith("-"):
            files.append(Path(word))
        else:
            return None
    return (files, Path(given.pop("output")), given) if files and "output" in given else None


def run_files(files: list[Path], output: Path, ticket: Ticket) -> None:
    batch = Batch()
    stems: list[str] = []
    for path in files:
        with batch.item(str(path)):
            start = time.perf_counter()
            stems.append(stem := free_stem(base_name(path.name), output, stems))
            with progress_bar(path.name) as progress:
                report = runner.run(path, output, ticket, stem=stem, progress=progress)
            for warning in report["warnings"]:
                complain("warning", f"{path}: {warning}")
            made = f"{len(report['files']) + 1} files in {time.perf_counter() - start:.1f} s"
            say(f"{path}: {made}; see {output / report_name(stem)}")
    batch.end()
