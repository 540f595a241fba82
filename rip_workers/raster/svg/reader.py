"""Renders SVG tile by tile with librsvg. It gets the drawing as bytes with no address, so it can fetch nothing."""

import gzip
import re
import shutil
import subprocess
import threading
import time
import zlib
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, wait
from xml.etree import ElementTree

import numpy as np
import pyvips

from rip_workers.base.errors import InputError
from rip_workers.base.names import excerpt
from rip_workers.base.units import MM_PER_INCH
from rip_workers.raster.bands import reband
from rip_workers.raster.images.colour import ink_chunks
from rip_workers.raster.images.picture import as_picture, decoding
from rip_workers.raster.page import Document, Page
from rip_workers.raster.sizing import SizeChooser, limit_memory, placed_size, plate_size, require_pages, timed_out
from rip_workers.raster.source import Source

_SVG = "{http://www.w3.org/2000/svg}"
_PX_PER_INCH = 96
_PX_PER_UNIT = {"": 1, "px": 1, "in": 96, "mm": 96 / 25.4, "cm": 96 / 2.54, "pt": 96 / 72, "pc": 16, "em": 16, "ex": 8}
_NUMBER = r"[-+]?(?:\d{1,15}\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?"
_GENERIC_FONTS = {"serif", "sans-serif", "sans", "monospace", "cursive", "fantasy", "system-ui", "inherit"}
_TILE_SIDE = 2000  # libvips draws the whole document once for each tile of this size
_STRIP_PIXELS = 12_000_000
_FILTER_MARGIN = 300  # a blur needs the pixels beyond its tile
_TREE_BYTES_PER_BYTE = 20


class SvgFile:
    def __init__(self, source: Source) -> None:
        self._source = source
        require_pages(1, source)
        root = _parsed(source)
        self._check_references(root)
        self._margin = _FILTER_MARGIN if root.find(f".//{_SVG}filter") is not None else 0
        self._width, self._height = self._size(root)
        self.millimetres = self._width * MM_PER_INCH / _PX_PER_INCH, self._height * MM_PER_INCH / _PX_PER_INCH
        root.attrib |= {"width": str(self._width), "height": str(self._height), "x": "0", "y": "0"}
        self._text = ElementTree.tostring(root)

    def _size(self, root: ElementTree.Element) -> tuple[float, float]:
        width, height = (_pixels(root.get(side, "")) for side in ("width", "height"))
        box = [float(number) for number in re.findall(_NUMBER, root.get("viewBox", ""))]
        if width and height:
            return width, height
        if len(box) == 4 and box[2] > 0 and box[3] > 0:
            scale = width / box[2] if width else height / box[3] if height else 1
            return box[2] * scale, box[3] * scale
        return self._reach(root)

    def _reach(self, root: ElementTree.Element) -> tuple[float, float]:
        """Returns how far from the origin the ink reaches, as the size of a drawing that states none."""
        root.attrib |= {"width": str(_TILE_SIDE), "height": str(_TILE_SIDE)}
        rows, columns = np.nonzero(_patiently(ElementTree.tostring(root), self._source)[..., 3])
        if not len(rows) or max(rows.max(), columns.max()) >= _TILE_SIDE - 1:
            raise InputError("the SVG states no size; give it a width and a height, or a viewBox")
        self._source.warn("the SVG states no size, so the page ends where the drawing does")
        return float(columns.max() + 1), float(rows.max() + 1)

    def _check_references(self, root: ElementTree.Element) -> None:
        for element in root.iter():
            name = element.tag.rpartition("}")[2]
            target = (element.get("href") or element.get("{http://www.w3.org/1999/xlink}href") or "#").strip()
            if name in ("image", "use", "feImage", "include") and not target.startswith(("#", "data:")):
                self._source.warn(f"the SVG links to {excerpt(target, 60)!r}, which is not read; embed it to print it")
            elif name == "flowRoot" and "".join(element.itertext()).strip():
                self._source.warn("the SVG has flowed text, which is not printed; convert it to plain text or paths")
        if root.find(f".//{_SVG}text") is not None:
            for family in _missing_fonts(ElementTree.tostring(root, encoding="unicode")):
                self._source.font_missing(excerpt(family))

    def strips(self, size: tuple[int, int]) -> Iterator[Iterator[np.ndarray]]:
        """Yields, for each strip of a picture of this size, its RGBA tiles from left to right."""
        width, height = size
        side = _TILE_SIDE - 2 * self._margin
        rows = max(1, min(side, _STRIP_PIXELS // width))
        for top in range(0, height, rows):
            yield self._tiles(size, top, min(rows, height - top), side)

    def _tiles(self, size: tuple[int, int], top: int, rows: int, side: int) -> Iterator[np.ndarray]:
        turn, margin = self._source.ticket.rotate, self._margin
        for left in range(0, size[0], side):
            columns = min(side, size[0] - left)
            opening = (
                f'<svg xmlns="{_SVG[1:-1]}" width="{columns + 2 * margin}" height="{rows + 2 * margin}">'
                f'<g transform="translate({margin - left + size[0] / 2} {margin - top + size[1] / 2}) rotate({turn}) '
                f"scale({size[turn % 180 > 0] / self._width} {size[turn % 180 == 0] / self._height}) "
                f'translate({-self._width / 2} {-self._height / 2})">'
            )
            tile = _patiently(opening.encode() + self._text + b"</g></svg>", self._source)
            yield tile[margin : margin + rows, margin : margin + columns]


def _parsed(source: Source) -> ElementTree.Element:
    path, most = source.path, source.limits.max_memory // _TREE_BYTES_PER_BYTE
    try:
        with open(path, "rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
        with gzip.open(path) if packed else open(path, "rb") as stream:
            data = stream.read(most + 1)
        if len(data) > most:
            raise InputError(
                f"the SVG is larger than the limit of {most:,} bytes; simplify it, or raise RIP_MAX_MEMORY"
            )
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, OSError, EOFError, zlib.error, ValueError, LookupError) as error:
        raise InputError(f"the SVG is damaged or truncated ({excerpt(str(error))}); export it again") from None
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = _SVG + element.tag
    return root


def _pixels(length: str) -> float | None:
    found = re.fullmatch(rf"\s*({_NUMBER})\s*([a-z]*)\s*", length.lower())
    return max(float(found[1]), 0) * _PX_PER_UNIT[found[2]] if found and found[2] in _PX_PER_UNIT else None


def _missing_fonts(text: str) -> list[str]:
    """Returns the first choices of font that fontconfig does not list."""
    wanted = re.findall(r"font-family\s*[:=]\s*(?:&quot;|[\"'\s])*([^,;\"'&}<]+)", text)
    known = set(_GENERIC_FONTS)
    if wanted and (lister := shutil.which("fc-list")):
        listed = subprocess.run([lister, "--format", "%{family},"], capture_output=True, check=False).stdout
        known |= set(listed.decode(errors="replace").replace("\\", "").casefold().split(","))
    return [family for family in dict.fromkeys(map(str.strip, wanted)) if family.casefold() not in known]


def _patiently(document: bytes, source: Source) -> np.ndarray:
    """Returns the document as RGBA. It draws on a thread, since librsvg cannot be interrupted."""
    result: Future[np.ndarray] = Future()

    def draw() -> None:
        try:
            with decoding():
                image = pyvips.Image.svgload_buffer(document, dpi=_PX_PER_INCH, scale=72 / _PX_PER_INCH, unlimited=True)
                pixels = pyvips.Region.new(image).fetch(0, 0, image.width, image.height)
            result.set_result(np.frombuffer(pixels, np.uint8).reshape(image.height, image.width, 4))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=draw, daemon=True).start()
    deadline = time.monotonic() + source.limits.max_seconds
    while not wait([result], timeout=0.2).done:
        source.check()
        if time.monotonic() > deadline:
            raise timed_out(source.limits)
    return result.result()


def preflight(source: Source, kind: str) -> Document:
    return Document(kind, [[1, *plate_size(*SvgFile(source).millimetres, source)]])


def pages(source: Source, document: Document, numbers: Sequence[int] | None) -> Generator[Page, None, None]:
    svg = SvgFile(source)
    width, height = plate_size(*svg.millimetres, source)

    def inks(tile: np.ndarray) -> np.ndarray:
        picture = as_picture(pyvips.Image.new_from_array(np.ascontiguousarray(tile)), "rgb", alpha=True)
        return np.concatenate(list(ink_chunks(picture, source, greys_on_black=True)))

    chunks = (np.concatenate([inks(tile) for tile in tiles], axis=1) for tiles in svg.strips((width, height)))
    bands = reband(chunks, source.band_rows(width), height)
    yield Page(1, width, height, source.process, False, {}, bands)


def rgba(source: Source, kind: str, size: SizeChooser) -> np.ndarray:
    svg = SvgFile(source)
    width, height = size(*placed_size(*svg.millimetres, source), None)
    limit_memory(4 * width * height, "the picture", source.limits)
    return np.concatenate([np.concatenate(list(tiles), axis=1) for tiles in svg.strips((width, height))])
