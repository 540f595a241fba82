"""What the stages leave for the report. The fields are the report's own, so their names are fixed."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from rip_workers.raster.page import Barcode


def report_text(report: dict[str, Any]) -> str:
    return json.dumps(report, indent=2, ensure_ascii=False) + "\n"


@dataclass(frozen=True)
class FileEntry:
    name: str
    size: int
    sha256: str

    @classmethod
    def of(cls, path: Path) -> Self:
        with path.open("rb") as file:
            return cls(path.name, path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())


@dataclass(frozen=True)
class InkResult:
    ink: str
    file: str
    colour: str
    coverage_percent: float
    drops: dict[str, int]  # by stored value
    drop_densities: dict[str, float]
    millilitres: float | None
    covers: bool = False  # a white that hides the garment


@dataclass(frozen=True)
class PageResult:
    page: int
    width_px: int
    height_px: int
    width_mm: float
    height_mm: float
    inks: list[InkResult]
    machine_seconds: float | None = None  # an estimate, for a format that says how the machine moves
    barcodes: list[Barcode] | None = None  # those that read on the plate, if they were checked
