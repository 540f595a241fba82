"""Numbers with units, as people type them. Each parser raises ValueError with the remedy."""

import math
import re
import unicodedata
from typing import NamedTuple

MM_PER_INCH = 25.4
_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 0.001, "μm": 0.001, "pt": MM_PER_INCH / 72}
_MM_PER_UNIT |= dict.fromkeys(("in", "inch", "inches", '"'), MM_PER_INCH)
_BYTES_PER_UNIT = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_SECONDS_PER_UNIT = {
    "s sec second seconds": 1,
    "m min minute minutes": 60,
    "h hr hour hours": 3600,
    "d day days": 86_400,
}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
MAX_DPI = 25400


class AmbiguousNumber(ValueError):
    """A comma that may mark decimals or thousands."""


class Resolution(NamedTuple):
    """Dots per inch across (x) and down (y) the page."""

    x: float
    y: float

    def __str__(self) -> str:
        return format_number(self.x) if self.x == self.y else f"{format_number(self.x)}x{format_number(self.y)}"


class PageRanges(NamedTuple):
    """Inclusive spans of page numbers, counted from 1. A span that ends in None runs to the last page."""

    spans: tuple[tuple[int, int | None], ...] = ((1, None),)

    def includes(self, page: int) -> bool:
        return any(first <= page and (last is None or page <= last) for first, last in self.spans)

    @property
    def highest_named(self) -> int:
        """The fewest pages that a document must have for every span to exist."""
        return max(last or first for first, last in self.spans)

    def __str__(self) -> str:
        if self == PageRanges():
            return "all"
        return ",".join(str(first) if first == last else f"{first}-{last or ''}" for first, last in self.spans)


def to_dots(millimetres: float, dpi: float) -> int:
    """Returns the nearest whole number of dots; a half is rounded up."""
    return math.floor(millimetres * dpi / MM_PER_INCH + 0.500001)


def to_millimetres(dots: float, dpi: float) -> float:
    return dots / dpi * MM_PER_INCH


def format_number(number: float) -> str:
    """Returns the shortest text that reads back as exactly this number."""
    return repr(float(number)).removesuffix(".0")


def _normalised(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{value!r} is neither a number nor text")
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    return text.replace("−", "-").replace("–", "-")


def parse_number(value: object) -> float:
    """Reads a number with a decimal point or a decimal comma."""
    text = _normalised(value)
    if _MAYBE_THOUSANDS.fullmatch(text):
        whole, fraction = text.replace(",", ""), text.replace(",", ".")
        raise AmbiguousNumber(f"{value!r} could mean {whole} or {fraction}; write one of those")
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a number; write one like 12 or 0.5")
    return number


def parse_percent(value: object) -> float:
    return parse_number(_normalised(value).removesuffix("%"))


def parse_length(value: object) -> float:
    """Returns a length in millimetres. A bare number is refused, since a guessed unit makes a wrong plate."""
    found = re.fullmatch(r'(.*[\d.,])\s*([a-zμ"]+)', _normalised(value))
    if not found or found[2] not in _MM_PER_UNIT:
        if _normalised(value) in ("0", "0.0"):
            return 0.0
        raise ValueError(f"{value!r} is not a length; give a number with mm, cm, in or pt, such as 170mm")
    millimetres = parse_number(found[1]) * _MM_PER_UNIT[found[2]]
    if not 0 <= millimetres <= 1e9:
        raise ValueError(f"{value!r} is out of range; give a length from 0 to 1000 km")
    return millimetres


def parse_duration(value: object) -> float:
    """Returns a time in seconds. A bare number is refused."""
    found = re.fullmatch(r"(.*[\d.,])\s*([a-z]+)", _normalised(value))
    unit = next((seconds for names, seconds in _SECONDS_PER_UNIT.items() if found and found[2] in names.split()), None)
    if not (found and unit and 0 <= parse_number(found[1]) * unit <= 1e8):
        raise ValueError(f"{value!r} is not a time; give a number with s, min, h or d, such as 30min")
    return parse_number(found[1]) * unit


def parse_size(value: object) -> int:
    """Reads a count of bytes or pixels, with an optional decimal prefix: 500MB, 2G."""
    found = re.fullmatch(r"(.*?)\s*([kmgt]?)(b|px)?", _normalised(value), re.DOTALL)
    assert found
    size = parse_number(found[1]) * _BYTES_PER_UNIT[found[2]]
    if not 0 <= size < 2**63:
        raise ValueError(f"{value!r} is out of range; give a size such as 500MB")
    return round(size)


def parse_resolution(value: object) -> Resolution:
    parts = list(value) if isinstance(value, list | tuple) else re.split(r"[x×*]", _normalised(value))
    try:
        axes = [parse_number(re.sub(r"\s*[dp]pi$", "", _normalised(part))) for part in parts]
    except AmbiguousNumber:
        raise
    except ValueError:
        axes = []
    if len(axes) not in (1, 2):
        raise ValueError(f"{value!r} is not a resolution; write 600 or 1200x600")
    if not all(1 <= axis <= MAX_DPI for axis in axes):
        raise ValueError(f"{value!r} is out of range; give 1 to {MAX_DPI} dpi")
    return Resolution(axes[0], axes[-1])


def parse_pages(value: object) -> PageRanges:
    if isinstance(value, PageRanges):
        return value
    text = ",".join(map(_normalised, value)) if isinstance(value, list | tuple) else _normalised(value)
    if text == "all":
        return PageRanges()
    spans = []
    for part in re.split(r"[,;]", text):
        found = re.fullmatch(r"\s*(\d{1,9})\s*(-\s*(\d{1,9})?)?\s*", part, re.ASCII)
        if not found:
            raise ValueError(f"{value!r} is not a page range; write 1-3,7 or 5- or all")
        first = int(found[1])
        last = int(found[3]) if found[3] else None if found[2] else first
        if first < 1 or (last is not None and last < first):
            raise ValueError(f"{part.strip()!r} is not a page range; pages count upward from 1")
        spans.append((first, last))
    return PageRanges(tuple(spans))
