"""The language of Dymo's LabelWriter 400 and 450 families and the 4XL. The 550 and 5XL speak another."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

from rip_workers.base.packing import Rows, row_bytes
from rip_workers.base.units import MM_PER_INCH, to_dots, to_millimetres
from rip_workers.drivers import desk_labels
from rip_workers.drivers.desk_labels import DPI, Label
from rip_workers.drivers.format import Format, Holds, Listed, Model
from rip_workers.drivers.options import THERMAL_SCREEN, DarknessOption, ModelOption, chosen_model, edge_conflicts
from rip_workers.drivers.plate import PlateShape
from rip_workers.drivers.printable import PrintableRows
from rip_workers.fields.rules import Conflict
from rip_workers.fields.types import conflict

_PINS = {**dict.fromkeys(("lw-400", "lw-400-turbo", "lw-450", "lw-450-turbo"), 672), "lw-4xl": 1248}
_RESYNC = b"\x1b" * 156  # as long as the longest row, so that it ends one which a broken-off job left open
_DENSITIES = b"cdeg"
_USUAL_EDGES = 18, 70, 12, 18
_LONGEST, _ROLL = 32767, 0xFFFF


def _label(names: str, width: float, length: float, edges: tuple[int, int, int, int]) -> Label:
    """Returns a label whose size is given in points."""
    return Label(tuple(names.split()), (round(width / 72 * MM_PER_INCH, 2), round(length / 72 * MM_PER_INCH, 2)), edges)


_LABELS = (
    _label("30252 99010", 78.96, 252, (18, 69, 12, 18)),
    _label("30321 99012", 101.28, 251.04, (18, 67, 12, 18)),
    _label("30323 99014", 153.12, 285.84, (18, 64, 12, 18)),
    _label("30256", 166.56, 288, (17, 70, 12, 18)),
    _label("30330 11355", 54, 144, (17, 68, 12, 18)),
    _label("30332", 72, 72, (17, 30, 12, 18)),
    _label("30334 11354", 162, 90, (12, 18, 12, 18)),
    _label("30336 11352", 72, 153.12, (17, 27, 12, 18)),
    _label("30346", 36, 135.12, (17, 68, 12, 18)),
    _label("99015", 153.12, 198, (12, 66, 12, 18)),
    _label("1744907", 295.92, 451.92, (17, 66, 16, 17)),
)


class DymoOptions(DarknessOption, ModelOption):
    pass


def _fits(label: Label, model: str) -> bool:
    return to_dots(label.size[0], DPI) - label.edges[0] - label.edges[2] <= _PINS[model]


def _labels(model: str) -> list[Label]:
    return [label for label in _LABELS if _fits(label, model)]


def _loaded(model: str, values: dict[str, Any]) -> Label:
    """Returns the label that has the ticket's size. The printer does not know its labels, so any size will do."""
    size = desk_labels.given_size(values)
    if not size:
        raise desk_labels.no_such_label(_labels(model), values.get("media"))
    edges = next((label.edges for label in _LABELS if label.has_size(size)), _USUAL_EDGES)
    if not _fits(Label((), size, edges), model):
        head = f"{to_millimetres(_PINS[model], DPI):.0f}mm"
        raise conflict("media", f"is wider than the head of the {model}, which prints {head}; give the width first")
    return Label((), size, edges)


def _completed(values: dict[str, Any]) -> dict[str, Any]:
    model = chosen_model(values.get("model"), _PINS, "lw-")
    values = desk_labels.with_label_size(values, _LABELS)
    return desk_labels.with_edges(values, _loaded(model, values)) | {"model": model}


def _conflicts(options: Any, shape: PlateShape) -> Iterator[Conflict]:
    return edge_conflicts(options, _loaded(options.model, desk_labels.medium_values(options)).edges_mm)


class DymoWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: Any, inks: Sequence[str]) -> None:
        label = _loaded(options.model, desk_labels.medium_values(options))
        area = label.area(shape)
        self._file, self._rows, self._row_bytes = file, PrintableRows(shape, area), row_bytes(area.width, 1)
        # The printer feeds at most this far to find the next label.
        length = _ROLL if math.isinf(label.size[1]) else min(to_dots(label.size[1], DPI) + DPI // 2, _LONGEST)
        density = _DENSITIES[2 if options.darkness is None else options.darkness]
        # It keeps its mode, density and left margin from one job to the next, so each is set.
        file.write(_RESYNC + b"\x1bh\x1b%c\x1bB\0" % density)
        file.write(b"\x1bL" + struct.pack(">H", length) + b"\x1bD%c" % self._row_bytes)

    def add(self, drops: Rows) -> None:
        import numpy as np

        self._file.write(b"".join(b"\x16" + row.tobytes() for row in np.packbits(self._rows.cut(drops), axis=1)))

    def finish(self) -> None:
        self._file.write(b"\x1bE")


def _catalogue() -> Iterator[Listed]:
    for name in _PINS:
        labels = _labels(name)
        takes = {"dpi": str(DPI), "media": " ".join(name for label in labels for name in label.names)}
        title = f"Dymo LabelWriter {name.removeprefix('lw-').replace('-turbo', ' Turbo').replace('xl', 'XL')}"
        yield Listed(name, title, takes, media=desk_labels.media_of(labels))


DRIVER = Format(
    "Dymo LabelWriter",
    "prn",
    "application/vnd.dymo-lw",
    Holds.JOB,
    DymoWriter,
    DymoOptions,
    copies="repeated",
    completed=_completed,
    catalogue=_catalogue,
    bits=(1,),
    inks=("K",),
    head_dpi=(DPI,),
    ranges={"darkness": (0, 3)},
    conflicts=_conflicts,
    longest=_LONGEST,
    machine="label",
    models={
        "dymo": Model(
            "Dymo LabelWriter",
            "Dymo LabelWriter 450 with address labels; give model and media for another",
            {"format": "dymo", "model": "lw-450", "media": "30252", **THERMAL_SCREEN},
        )
    },
    asked=("model", "darkness"),
)
