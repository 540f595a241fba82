"""The raster language of Brother's QL label printers: each page is one whole job."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

from rip_workers.base.packing import Rows
from rip_workers.base.units import to_dots, to_millimetres
from rip_workers.drivers import desk_labels
from rip_workers.drivers.desk_labels import DPI, Label
from rip_workers.drivers.format import Format, Holds, Listed, Model
from rip_workers.drivers.options import THERMAL_SCREEN, FinishingOption, ModelOption, chosen_model, edge_conflicts
from rip_workers.drivers.plate import PlateShape
from rip_workers.drivers.printable import PrintableRows
from rip_workers.fields.rules import Conflict
from rip_workers.fields.types import conflict

_FEED = 35  # dots that the printer leaves at each end of a piece of a roll
_CLEARING = bytes(400)  # ends whatever a broken-off job left it waiting for


class _Printer(NamedTuple):
    shortest: int  # of a piece of a roll, in rows
    longest: int = 11811
    pins: int = 720
    has_cutter: bool = True
    has_modes: bool = True  # it speaks other languages too


_PRINTERS = {
    "ql-500": _Printer(295, has_cutter=False, has_modes=False),
    **dict.fromkeys(("ql-550", "ql-560"), _Printer(295, has_modes=False)),
    **dict.fromkeys(("ql-570", "ql-700"), _Printer(150, has_modes=False)),
    "ql-650td": _Printer(295),
    **dict.fromkeys(("ql-580n", "ql-710w", "ql-720nw", "ql-800", "ql-810w", "ql-820nwb"), _Printer(150)),
    **dict.fromkeys(("ql-1050", "ql-1060n"), _Printer(295, 35433, 1296)),
}
_WIDE_PINS_BEFORE = 44  # which a wide head has beyond the labels' edge


class _Stock(NamedTuple):
    label: Label
    first_pin: int  # the pins that lie before its printable part
    feed: int


def _stock(names: str, width: int, length: float, dots: tuple[int, int], first_pin: int, feed: int = 0) -> _Stock:
    """Returns a label whose printable `dots` lie in its middle."""
    across = to_dots(width, DPI) - dots[0]
    down = to_dots(length, DPI) - dots[1] if dots[1] else 2 * _FEED
    edges = across // 2, down // 2, across - across // 2, down - down // 2
    return _Stock(Label(tuple(names.split()), (width, length), edges), first_pin, feed if dots[1] else _FEED)


_STOCKS = (
    _stock("12", 12, math.inf, (106, 0), 29),
    _stock("29", 29, math.inf, (306, 0), 6),
    _stock("38", 38, math.inf, (413, 0), 12),
    _stock("50", 50, math.inf, (554, 0), 12),
    _stock("54", 54, math.inf, (590, 0), 0),
    _stock("62", 62, math.inf, (696, 0), 12),
    _stock("102", 102, math.inf, (1164, 0), 12),
    _stock("17x54", 17, 54, (165, 566), 0),
    _stock("17x87", 17, 87, (165, 956), 0),
    _stock("23x23", 23, 23, (202, 202), 42),
    _stock("29x42", 29, 42, (306, 425), 6),
    _stock("29x90", 29, 90, (306, 991), 6),
    _stock("38x90 39x90", 38, 90, (413, 991), 12),
    _stock("39x48", 39, 48, (425, 495), 6),
    _stock("52x29", 52, 29, (578, 271), 0),
    _stock("62x29", 62, 29, (696, 271), 12),
    _stock("62x100", 62, 100, (696, 1109), 12),
    _stock("102x51", 102, 51, (1164, 526), 12),
    _stock("102x152", 102, 153, (1164, 1660), 12),
    _stock("d12", 12, 12, (94, 94), 113, _FEED),
    _stock("d24", 24, 24, (236, 236), 42),
    _stock("d58", 58, 58, (618, 618), 51),
)


class BrotherOptions(FinishingOption, ModelOption):
    pass


def _labels(model: str) -> list[Label]:
    return [stock.label for stock in _STOCKS if to_dots(stock.label.size[0] - 2, DPI) < _PRINTERS[model].pins]


def _loaded(model: str, values: dict[str, Any]) -> _Stock:
    """Returns the label that has the ticket's size, or else the roll of its width, which is cut to that length."""
    size, labels = desk_labels.given_size(values), _labels(model)
    for wanted in (size, (size[0], math.inf)) if size else ():
        fitting = [stock for stock in _STOCKS if stock.label in labels and stock.label.has_size(wanted)]
        if fitting:
            return min(fitting, key=lambda stock: abs(stock.label.size[0] - wanted[0]))
    raise desk_labels.no_such_label(labels, next(filter(None, map(values.get, desk_labels.MEDIUM_KEYS)), None))


def _completed(values: dict[str, Any]) -> dict[str, Any]:
    model = chosen_model(values.get("model"), _PRINTERS, "ql-")
    values = desk_labels.with_label_size(values, _labels(model))
    return desk_labels.with_edges(values, _loaded(model, values).label) | {"model": model}


def _conflicts(options: Any, shape: PlateShape) -> Iterator[Conflict]:
    yield from edge_conflicts(options, _loaded(options.model, desk_labels.medium_values(options)).label.edges_mm)
    if options.finishing == "cut" and not _PRINTERS[options.model].has_cutter:
        yield Conflict("finishing", f"the {options.model} has no cutter; drop it", given=("model",))


def _require_fit(options: Any, shape: PlateShape) -> None:
    longest = _PRINTERS[options.model].longest
    if shape.height - 2 * _FEED > longest:
        most = f"{to_millimetres(longest, DPI):.0f}mm"
        raise conflict("height", f"the {options.model} prints at most {most} at a time; split the page, or shrink it")


class BrotherWriter:
    def __init__(self, file: BinaryIO, shape: PlateShape, options: Any, inks: Sequence[str]) -> None:
        self._file, self._printer = file, _PRINTERS[options.model]
        label, self._first_pin, feed = _loaded(options.model, desk_labels.medium_values(options))
        self._first_pin += _WIDE_PINS_BEFORE * (self._printer.pins > 720)
        area, is_roll = label.area(shape), math.isinf(label.size[1])
        self._rows = PrintableRows(shape, area)
        self._padding = max(self._printer.shortest - area.height, 0) * is_roll
        file.write(_CLEARING + b"\x1b@" + b"\x1bia\x01" * self._printer.has_modes)
        # The flags make the printer refuse the job if it holds another kind, width or length of label.
        medium = (0x0A, int(label.size[0]), 0) if is_roll else (0x0B, *map(int, label.size))
        file.write(b"\x1biz" + struct.pack("<4BIH", 0xCE, *medium, area.height + self._padding, 0))
        if self._printer.has_cutter:
            cuts = options.finishing != "tear"
            file.write(b"\x1biM%c\x1biA\x01\x1biK%c" % (0x40 * cuts, 0x08 * cuts))
        file.write(b"\x1bid" + struct.pack("<H", feed))

    def add(self, drops: Rows) -> None:
        import numpy as np

        dots = self._rows.cut(drops)[:, ::-1]  # the first pin is at the right
        after = self._printer.pins - self._first_pin - dots.shape[1]
        for row in np.packbits(np.pad(dots, ((0, 0), (self._first_pin, after))), axis=1):
            self._write_row(row.tobytes())

    def _write_row(self, row: bytes) -> None:
        self._file.write(b"g\0%c%b" % (len(row), row))

    def finish(self) -> None:
        for _ in range(self._rows.rows_below + self._padding):
            self._write_row(bytes(self._printer.pins // 8))
        self._file.write(b"\x1a")


def _catalogue() -> Iterator[Listed]:
    for name in _PRINTERS:
        labels = _labels(name)
        takes = {"dpi": str(DPI), "media": " ".join(label.names[0] for label in labels)}
        yield Listed(name, f"Brother {name.upper()}", takes, media=desk_labels.media_of(labels))


DRIVER = Format(
    "Brother QL",
    "prn",
    "application/vnd.brother-ql",
    Holds.JOB,
    BrotherWriter,
    BrotherOptions,
    copies="repeated",
    completed=_completed,
    catalogue=_catalogue,
    bits=(1,),
    inks=("K",),
    head_dpi=(DPI,),
    conflicts=_conflicts,
    require_fit=_require_fit,
    machine="label",
    models={
        "brother-ql": Model(
            "Brother QL",
            "Brother QL-700 with the 62 mm roll; give model and media for another",
            {"format": "brother-ql", "model": "ql-700", "media": "62", **THERMAL_SCREEN},
        )
    },
    asked=("model",),
)
