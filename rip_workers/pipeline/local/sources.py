"""The files and folders that a user names as one job's artwork."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path

from rip_workers.base.errors import InputError
from rip_workers.base.files import files_in
from rip_workers.base.names import GANG_STEM, base_name, chosen_name, job_name, member_names
from rip_workers.pipeline.local.stems import free_stem

Sources = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def paths_of(source: Sources) -> list[Path]:
    named = [source] if isinstance(source, str | os.PathLike) else source
    return [Path(os.path.abspath(path)) if Path(path).name in ("", "..") else Path(path).absolute() for path in named]


def stem_for(source: Sources, folder: Path | None, taken: Collection[str] = ()) -> str:
    """Returns the stem for a job's results in this folder."""
    names = [path.name for path in paths_of(source)]
    return free_stem(job_name(names), folder, taken, wanted=GANG_STEM if len(names) > 1 else "")


def gang_files(paths: Sequence[Path]) -> dict[str, Path]:
    """Returns every file, those within folders too, each under a name of its own."""
    found: list[tuple[str, Path]] = []
    for path in paths:
        if path.is_dir():
            within = f"{chosen_name(base_name(path.name))}/" if len(paths) > 1 else ""
            found += [(within + name, file) for name, file in files_in(path, follow_links=True).items()]
        elif path.is_file():
            found.append((chosen_name(base_name(path.name)), path))
        else:
            raise InputError(f"{base_name(path.name)}: no such file; check the path")
    return dict(zip(member_names(name for name, _ in found), (path for _, path in found), strict=True))
