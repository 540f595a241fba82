"""Fetches and verifies all files before any is sent, so that an outage of the store cannot interrupt a delivery."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rip_workers.base.names import report_name
from rip_workers.deliver.base import Refused
from rip_workers.pipeline.results import FileEntry
from rip_workers.queue.services import Services
from rip_workers.store.objects import MissingObject
from rip_workers.store.queries import Record, files_of


def fetch_results(services: Services, job: Record, folder: Path, chosen: Callable[[Any], list[str]]) -> list[Path]:
    """Returns copies of the files that `chosen` names, given the job's report."""
    with services.database.read() as connection:
        files = {file.name: file for file in files_of(connection, job.id)}
    try:
        paths = [folder / name for name in chosen(json.loads(services.store.get(files[report_name(job.stem)].key)))]
        for path in paths:
            services.store.fetch(files[path.name].key, path)
            if FileEntry.of(path).sha256 != files[path.name].sha256:
                raise MissingObject
    except (MissingObject, LookupError, ValueError):
        raise Refused("the store has lost the job's files; run it again") from None
    return paths
