"""Naming results in a user's folder so that they never replace those of other artwork."""

import json
from collections.abc import Collection
from pathlib import Path

from rip_workers.base.names import numbered, report_name, stem_of


def free_stem(name: str, folder: Path | None, taken: Collection[str] = ()) -> str:
    """Returns a stem that is not `taken`, and that the folder's reports do not give to a file of another name."""
    folded = {stem.casefold() for stem in taken}
    stems = (stem for stem in numbered(stem_of(name)) if stem.casefold() not in folded)
    return next(stem for stem in stems if not folder or _source_of(folder / report_name(stem)) in (None, name))


def _source_of(report: Path) -> str | None:
    try:
        return json.loads(report.read_bytes())["source"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
