"""The table of output formats. A printer language's row names its file in the package `drivers`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rip_workers.base.deferred import load
from rip_workers.drivers.format import Format, Holds
from rip_workers.drivers.options import BedOptions


def driver(name: str) -> Format:
    return load("rip_workers.drivers", f"{name}:DRIVER")


FORMATS = {
    "tiff": Format("TIFF", "tif", "image/tiff", Holds.INK, "tiff:TiffWriter", viewable=True),
    "bmp": Format("BMP", "bmp", "image/bmp", Holds.INK, "bmp:BmpWriter", most_bytes=2**32, viewable=True),
    "pdf": Format(
        "PDF",
        "pdf",
        "application/pdf",
        Holds.JOB,
        "pdf.parts:PartWriter",
        joiner="pdf.document:join",
        has_page_per_ink=True,
    ),
    "zpl": driver("zpl"),
    "tspl": driver("tspl"),
    "escpos": driver("escpos"),
    "brother-ql": driver("brother_ql"),
    "dymo": driver("dymo"),
    "epson": driver("epson"),
    "pwg": driver("pwg"),
    "urf": driver("urf"),
    "gcode": driver("gcode"),
    "stl": Format("STL", "stl", "model/stl", Holds.INK, "stl:write", BedOptions, meshes=True),
    "3mf": Format("3MF", "3mf", "model/3mf", Holds.JOB, "threemf:write", BedOptions, meshes=True),
}
_KINDS = {"label": "label printers", "office": "office printers", "laser": "lasers", "inkjet": "Epson inkjets"}
COMPOSITES = {
    "tiff": replace(FORMATS["tiff"], holds=Holds.PAGE, writer="composite:CompositeWriter", viewable=False),
    "pdf": replace(FORMATS["pdf"], has_page_per_ink=False, holds_cuts=lambda options: True),
}


def format_names(*, meshes: bool) -> list[str]:
    return [name for name, row in FORMATS.items() if row.meshes == meshes]


def by_kind(rows: Mapping[str, Format | None]) -> str:
    """Returns a sentence that lists names by the kind of machine that the format of each is for."""
    kinds: dict[str, list[str]] = {}
    for name, row in rows.items():
        kinds.setdefault(_KINDS[row.machine] if row and row.machine else "files", []).append(name)
    return "There are, " + "; ".join(f"for {kind}: {', '.join(names)}" for kind, names in kinds.items())


def models_of(name: str, search: str = "") -> list[dict[str, Any]]:
    """Returns what the key `model` can name for a format. Raises TicketError if its driver is not installed."""
    words = search.casefold().split()
    found = ({"format": name, **model._asdict()} for model in FORMATS[name].catalogue())
    return [row for row in found if all(word in f"{name} {row['name']} {row['title']}".casefold() for word in words)]
