"""What the stages leave for the report. The fields are the report's own, so their names are fixed."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from rip_workers.inks.request import SpotMix
from rip_workers.raster.page import Barcode


def report_text(report: dict[str, Any]) -> str:
    return json.dumps(report, indent=2, ensure_ascii=False) + "\n"


def piece_picture_name(piece: int) -> str:
    """Returns the hidden file that shows a piece of a collected job."""
    return f".piece-{piece}.png"


def size_and_inks(report: dict[str, Any]) -> dict[str, Any] | None:
    """Returns the size of a report's first page or of its relief, all its inks or filaments, and any cost."""
    relief, pages = report.get("relief"), report["pages"]
    cost = {"cost": report["cost"]["total"]} if "cost" in report else {}
    if relief:
        return {"size_mm": relief["size_mm"], "inks": [filament["name"] for filament in relief["filaments"]], **cost}
    if not pages:
        return None
    inks = dict.fromkeys(plate["ink"] for page in pages for plate in page["inks"])
    return {"size_mm": [pages[0]["width_mm"], pages[0]["height_mm"]], "inks": list(inks), **cost}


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
    blank: bool = False  # nothing but marks prints on it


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
    mixes: list[SpotMix] = field(default_factory=list)  # the report lists them once, for all pages


@dataclass(frozen=True)
class ReadyMade:
    format: str
    file: str
