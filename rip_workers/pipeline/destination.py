"""Putting results into a user's folder: whole files only, and never over those of other artwork."""

import json
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rip_workers.errors import TicketError
from rip_workers.names import numbered, stem_of
from rip_workers.pipeline.report import report_name
from rip_workers.scratch import scratch_folder, sweep_scratch


def free_stem(name: str, folder: Path | None, taken: Collection[str] = ()) -> str:
    """A stem that neither this batch nor, by the reports in the folder, a file of another name has used."""
    folded = {stem.casefold() for stem in taken}
    stems = (stem for stem in numbered(stem_of(name)) if stem.casefold() not in folded)
    return next(stem for stem in stems if not folder or _source_of(folder / report_name(stem)) in (None, name))


def _source_of(report: Path) -> str | None:
    try:
        return json.loads(report.read_bytes())["source"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder whose files move into `folder` if the block succeeds. The report moves last."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            sweep_scratch(folder)
            stage = stack.enter_context(scratch_folder(folder))
        except OSError as error:
            raise TicketError(f"cannot write to {folder} ({error.strerror}); choose another output folder") from None
        yield stage
        for path in sorted(stage.iterdir(), key=lambda path: (path.suffix == ".json", path.name)):
            path.replace(folder / path.name)
