"""Carries each sheet's cut paths from the layout to the writer of a format whose file holds them."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rip_workers.base.names import page_stem
from rip_workers.drivers.plate import CutLine
from rip_workers.pipeline.job import Job


def _path(job: Job, page: int) -> Path:
    return job.folder / f".{page_stem(job.stem, page)}.cuts"


def keep_cuts(job: Job, page: int, cuts: Iterable[tuple[str, np.ndarray]]) -> None:
    _path(job, page).write_text(json.dumps([[name, points.round(4).tolist()] for name, points in cuts]))
    job.records.add_files([_path(job, page)])


def kept_cuts(job: Job, page: int) -> list[CutLine]:
    return [CutLine(*cut) for cut in json.loads(job.records.fetch_file(_path(job, page).name).read_text())]
