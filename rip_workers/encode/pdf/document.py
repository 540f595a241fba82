"""Writes the PDF of a job's parts. It is written as a stream, since PDF libraries hold all pictures until they save."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from rip_workers.base.colours import Rgb
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.units import MM_PER_INCH
from rip_workers.encode.pdf.parts import Layer, Part

_POINTS = 72  # in an inch
_LONGEST_SIDE = 14400  # units; a longer page gets a larger unit
_MOST_BYTES = 10**10  # what the table of offsets can hold
_INSET = 0.02  # of a dot. Poppler gives a picture a further row and column if it ends exactly on the edge of a pixel
_CUT_WIDTH = 0.25  # points
_CATALOG, _PAGES = 1, 2


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _numbers(*values: float) -> str:
    return " ".join(map(_number, values))


def _name(text: str) -> str:
    return "/" + "".join(chr(byte) if byte < 128 and chr(byte).isalnum() else f"#{byte:02X}" for byte in text.encode())


def _text(text: str) -> str:
    return f"<FEFF{text.encode('utf-16-be').hex()}>"


def _separation(name: str, solid: Sequence[float]) -> str:
    tints = f"<</FunctionType 2 /Domain [0 1] /C0 [0 0 0 0] /C1 [{_numbers(*solid)}] /N 1>>"
    return f"[/Separation {_name(name)} /DeviceCMYK {tints}]"


def _as_cmyk(look: Rgb) -> list[float]:
    """Returns a rough mix for a spot, which only a viewer uses."""
    lightest = max(*look, 1)
    return [*(round(1 - part / lightest, 3) for part in look), round(1 - lightest / 255, 3)]


class _Document:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._offsets = file, {_CATALOG: 0, _PAGES: 0}
        self._pages: list[int] = []
        self._labels: list[str] = []
        self._intent = ""
        file.write(b"%PDF-1.6\n%\xe2\xe3\xcf\xd3\n")

    def _add(self, entries: str, stream: bytes | None = None, *, number: int | None = None) -> int:
        """Writes a dictionary, or with `stream` a stream, and returns the object's number."""
        number = number or len(self._offsets) + 1
        self._offsets[number] = self._file.tell()
        if self._offsets[number] >= _MOST_BYTES:
            raise TicketError(keyed("a PDF ends at 10 GB; give fewer {pages}, or a lower {dpi}"))
        length = "" if stream is None else f" /Length {len(stream)}"
        self._file.write(f"{number} 0 obj\n<<{entries}{length}>>\n".encode())
        if stream is not None:
            self._file.writelines((b"stream\n", stream, b"\nendstream\n"))
        self._file.write(b"endobj\n")
        return number

    def add_part(self, source: BinaryIO, inks: Collection[str] | None) -> None:
        """Adds a composite as one page, or else a page for each of these inks, which by default are all."""
        part = Part.read(source)
        if part.profile and not self._intent:
            profile = _read(source, *part.profile)
            stream = self._add(f"/N {1 if profile[16:20] == b'GRAY' else 4}", profile)
            intent = (
                f"/Type /OutputIntent /S /GTS_PDFX /OutputConditionIdentifier (Custom) /DestOutputProfile {stream} 0 R"
            )
            self._intent = f"/OutputIntents [<<{intent}>>]"
        if part.is_composite:
            self._add_page(source, part, part.layers)
            return
        for layer in part.layers:
            if inks is None or layer.inks[0] in inks:
                self._labels.append(f"{len(self._pages)} <</P {_text(layer.inks[0])}>>")
                self._add_page(source, part, [layer])

    def _add_page(self, source: BinaryIO, part: Part, layers: list[Layer]) -> None:
        size = [dots * _POINTS / dpi for dots, dpi in zip(part.size, part.dpi, strict=True)]
        unit = math.ceil(max(size) / _LONGEST_SIDE)
        across, down = (_POINTS / dpi / unit for dpi in part.dpi)
        images, steps = [], ["/Overprint gs"] * part.is_composite
        for layer in layers:
            for top, rows, *place in layer.strips:
                images.append(self._add(_image(part, layer, rows), _read(source, *place)))
                extent = (part.size[0] - 2 * _INSET) * across, 0, 0, (rows - 2 * _INSET) * down
                corner = _INSET * across, (part.size[1] - top - rows + _INSET) * down
                steps.append(f"q {_numbers(*extent, *corner)} cm /I{images[-1]} Do Q")
        names = list(dict.fromkeys(name for name, _ in part.cuts))
        spaces = [f"/Cut{index} {_separation(name, (0, 1, 0, 0))}" for index, name in enumerate(names)]
        # A spot without ink is still named, so that the page has its separation.
        blank = [layer for layer in layers if layer.spot and not layer.strips]
        spaces += [f"/Blank{index} {_space(layer)}" for index, layer in enumerate(blank)]
        steps += _strokes(part, names, size[1] / unit, unit)
        resources = (
            f"/XObject <<{' '.join(f'/I{image} {image} 0 R' for image in images)}>> /ColorSpace <<{' '.join(spaces)}>> "
            "/ExtGState <</Overprint <</Type /ExtGState /OP true /op true /OPM 1>>>>"
        )
        contents, box = self._add("", "\n".join(steps).encode()), _numbers(0, 0, *(side / unit for side in size))
        page = f"/Type /Page /Parent {_PAGES} 0 R /MediaBox [{box}] /TrimBox [{box}] /Contents {contents} 0 R"
        self._pages.append(self._add(f"{page} /Resources <<{resources}>>" + f" /UserUnit {unit}" * (unit > 1)))

    def finish(self) -> None:
        kids = " ".join(f"{page} 0 R" for page in self._pages)
        self._add(f"/Type /Pages /Count {len(self._pages)} /Kids [{kids}]", number=_PAGES)
        labels = f"/PageLabels <</Nums [{' '.join(self._labels)}]>>" if self._labels else ""
        unscaled = "/ViewerPreferences <</PrintScaling /None>>"
        self._add(f"/Type /Catalog /Pages {_PAGES} 0 R {unscaled} {labels} {self._intent}", number=_CATALOG)
        start, count = self._file.tell(), len(self._offsets) + 1
        table = "".join(f"{self._offsets[number]:010} 00000 n \n" for number in range(1, count))
        trailer = f"trailer\n<</Size {count} /Root {_CATALOG} 0 R>>\nstartxref\n{start}\n%%EOF\n"
        self._file.write(f"xref\n0 {count}\n0000000000 65535 f \n{table}{trailer}".encode())


def _read(source: BinaryIO, offset: int, length: int) -> bytes:
    source.seek(offset)
    return source.read(length)


def _space(layer: Layer) -> str:
    if layer.spot:
        return _separation(layer.spot, _as_cmyk(layer.look))
    return "/DeviceCMYK" if len(layer.inks) > 1 else "/DeviceGray"


def _image(part: Part, layer: Layer, rows: int) -> str:
    size = f"/Width {part.size[0]} /Height {rows} /BitsPerComponent {part.bits}"
    return f"/Type /XObject /Subtype /Image {size} /ColorSpace {_space(layer)} /Filter /FlateDecode"


def _strokes(part: Part, names: list[str], height: float, unit: int) -> Iterator[str]:
    scale = _POINTS / MM_PER_INCH / unit
    for name, points in part.cuts:
        is_closed = points[0] == points[-1]
        first, *rest = (_numbers(x * scale, height - y * scale) for x, y in points[: len(points) - is_closed])
        yield f"/Cut{names.index(name)} CS 1 SCN {_number(_CUT_WIDTH / unit)} w 1 j {first} m"
        yield from (f"{place} l" for place in rest)
        yield "s" if is_closed else "S"


def join(parts: Iterable[Path], path: Path, inks: Sequence[Collection[str]]) -> None:
    with path.open("wb") as file:
        document = _Document(file)
        for part, kept in itertools.zip_longest(parts, inks):
            with part.open("rb") as source:
                document.add_part(source, kept)
        document.finish()
