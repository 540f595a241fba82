"""The table of a CGATS.17 measurement file, as instruments and ArgyllCMS write them, and its single-ink ramps."""

import re

import numpy as np

from rip_workers.base.errors import TicketError
from rip_workers.base.lab import expanded
from rip_workers.base.units import parse_number
from rip_workers.press.calibration import ANY_INK, Scale
from rip_workers.press.spread import Floats
from rip_workers.press.tone import on_scale

_WORD = re.compile(r'"(?:[^"]|"")*"|#.*|[^\s"]+')
_DEVICE = re.compile(r"(?:CMYK?|K|W|GRAY)_([CMYK])|(?:CMYK?|CcMmYy?K?)[cmy]*_([CMYKcmy])")
_FILTERS = {"C": "D_RED", "M": "D_GREEN", "Y": "D_BLUE"}
_XYZ, _LAB = ("XYZ_X", "XYZ_Y", "XYZ_Z"), ("LAB_L", "LAB_A", "LAB_B")


def is_cgats(text: str) -> bool:
    return re.search(r"^\s*BEGIN_DATA(_FORMAT)?\b", text, re.MULTILINE | re.IGNORECASE) is not None


class Table:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        lines = enumerate(text.split("\n"), 1)
        words = [(line, word) for line, text in lines for word in _WORD.findall(text) if not word.startswith("#")]
        self.fields = [word.strip('"') for _, word in self._between(words, "DATA_FORMAT")]
        self._places = {field.upper(): place for place, field in enumerate(self.fields)}
        rows: dict[int, list[str]] = {}
        for line, word in self._between(words, "DATA"):
            rows.setdefault(line, []).append(word.strip('"'))
        for line, row in rows.items():
            if len(row) != len(self.fields):
                raise TicketError(f"{name}, line {line}: {len(row)} values for {len(self.fields)} fields; correct it")
        self._rows = rows

    def _between(self, words: list[tuple[int, str]], block: str) -> list[tuple[int, str]]:
        plain = [word.upper() for _, word in words]
        try:
            found = words[plain.index(f"BEGIN_{block}") + 1 : plain.index(f"END_{block}")]
        except ValueError:
            found = []
        if not found:
            raise TicketError(f"{self.name}: nothing between BEGIN_{block} and END_{block}; export the file again")
        return found

    def has(self, *fields: str) -> bool:
        return all(field in self._places for field in fields)

    def texts(self, field: str) -> list[str]:
        return [row[self._places[field]] for row in self._rows.values()]

    def numbers(self, field: str) -> Floats:
        place = self.fields.index(field) if field in self.fields else self._places[field]
        values = []
        for line, row in self._rows.items():
            try:
                values.append(parse_number(row[place].replace(",", ".")))  # CGATS has no thousands separator
            except ValueError as error:
                raise TicketError(f"{self.name}, line {line}: {field}: {error}") from None
        return np.array(values)


def read_ramps(text: str, name: str, scale: Scale) -> dict[str, tuple[Floats, Floats]]:
    """Returns, for each ink, the amounts and readings of the patches that hold no other ink."""
    table = Table(text, name)
    inks = _amounts(table)
    ramps = {}
    for ink, amounts in inks.items():
        alone = sum(other != 0 for other in inks.values()) == (amounts != 0)
        if amounts[alone].any():
            light, own = _light(table, ink)[alone], amounts[alone]
            if not ((own == 0).any() and (own == 100).any()):
                raise TicketError(f"{name}: ink {ink} needs a patch of bare paper and one of 100%; measure both")
            light = light / np.maximum(light[own == 0].mean(axis=0), 1e-9)
            ramps[ink] = own, on_scale(light[:, light[own == 100].mean(axis=0).argmin()], scale)
    if not ramps:
        raise TicketError(f"{name}: no patch holds one ink alone; measure a tone wedge")
    return ramps


def _amounts(table: Table) -> dict[str, Floats]:
    inks = {}
    for field in table.fields:
        found = _DEVICE.fullmatch(field.upper() if field.islower() else field)
        if found:
            letter = found[1] or found[2]
            inks[f"L{letter.upper()}" if letter.islower() else letter] = table.numbers(field)
    if not inks and table.has("GRAY"):
        inks[ANY_INK] = table.numbers("GRAY")
    if not inks and table.has("RGB_R", "RGB_G", "RGB_B"):
        levels = np.array([table.numbers(f"RGB_{channel}") for channel in "RGB"])
        if not np.ptp(levels, axis=0).any() and levels.any():
            inks[ANY_INK] = 100 - 100 * levels[0] / levels.max()
    if not inks:
        raise TicketError(
            f"{table.name}: no ink amounts; it needs fields such as CMYK_K or GRAY, or RGB_R, G and B all grey"
        )
    return inks


def _light(table: Table, ink: str) -> Floats:
    """Returns values in proportion to the light that each patch reflects, in the shape (patches, channels)."""
    for field in (_FILTERS.get(ink[-1], "D_VIS"), "D_MAJOR_FILTER"):
        if table.has(field):
            return 10 ** -table.numbers(field).clip(-9, 9)[:, None]
    if table.has(*_XYZ):
        return np.column_stack([table.numbers(field) for field in _XYZ])
    if table.has("LAB_L"):
        middle = (table.numbers("LAB_L") + 16) / 116
        roots = middle[:, None]
        if table.has(*_LAB):
            roots = np.column_stack(
                [middle + table.numbers("LAB_A") / 500, middle, middle - table.numbers("LAB_B") / 200]
            )
        return expanded(roots)
    spectrum = [field for field in table.fields if re.fullmatch(r"(?i)(SPEC\w*?|nm|R_)[4-6]\d\d", field)]
    if spectrum:
        return np.column_stack([table.numbers(field) for field in spectrum])
    raise TicketError(f"{table.name}: no readings for {ink}; export densities, XYZ, Lab or spectra with the patches")


def light_of_lightness(lightness: Floats) -> Floats:
    return expanded((lightness + 16) / 116)
