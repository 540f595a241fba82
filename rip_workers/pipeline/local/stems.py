"""Naming results in a user's folder so that they never replace those of other artwork."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rip_workers.base.names import numbered, report_name, stem_of
from rip_workers.pipeline.results import report_text


def free_stem(name: str, folder: Path | None, taken: Collection[str] = (), *, wanted: str = "") -> str:
    """Returns a stem that is not `taken`, and that the folder's reports do not give to a file of another name.

    It is `wanted`, or else the name's own stem, with a number if need be.
    """
    folded = {stem.casefold() for stem in taken}
    stems = (stem for stem in numbered(wanted or stem_of(name)) if stem.casefold() not in folded)
    return next(stem for stem in stems if not folder or _source_of(folder / report_name(stem)) in (None, name))


def _source_of(report: Path) -> str | None:
    try:
        return json.loads(report.read_bytes())["source"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def change_stem(folder: Path, old: str, new: str) -> None:
    """Gives all of one job's files, alone in `folder`, another stem, and makes its report name them so."""
    renamed = {path.name: new + path.name.removeprefix(old) for path in folder.iterdir()}

    def follow(entry: dict[str, Any]) -> dict[str, Any]:
        key = "name" if "sha256" in entry else "file"
        return entry | {key: renamed[entry[key]]} if entry.get(key) in renamed else entry

    report = folder / report_name(old)
    report.write_text(report_text(json.loads(report.read_bytes(), object_hook=follow)), "utf-8")
    for name, new_name in renamed.items():
        (folder / name).rename(folder / new_name)
