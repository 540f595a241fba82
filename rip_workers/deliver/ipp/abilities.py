"""Derives ticket defaults from an IPP printer's capabilities, and checks tickets against them.

Any attribute may be missing: printers leave some out, and earlier releases stored fewer.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast

from rip_workers.base.messages import keyed
from rip_workers.deliver.base import Abilities, Refused
from rip_workers.deliver.ipp import paper
from rip_workers.deliver.ipp.rasters import DPIS, RASTER_ATTRIBUTES, SHEET_BACK, TYPES, Raster, raster
from rip_workers.drivers.pwg import PwgOptions
from rip_workers.fields.paper import paper_size, stock_size
from rip_workers.ticket import Ticket

Values = Mapping[str, Any]
FORMATS = "document-format-supported"
_IDENTITY = "printer-device-id", "printer-make-and-model"
REQUESTED_ATTRIBUTES = [
    *(FORMATS, "color-supported", "print-color-mode-supported", "sides-supported"),
    *_IDENTITY,
    *RASTER_ATTRIBUTES,
    *paper.PAPER_ATTRIBUTES,
]
_RASTERS = {"pwg": "image/pwg-raster", "urf": "image/urf"}
_KEYS: dict[str, dict[str, Any]] = {
    "srgb_8": {"inks": "CMYK", "bits": 8},
    "sgray_8": {"inks": "K", "bits": 8},
    "black_8": {"inks": "K", "bits": 8, "grey_type": "black"},
    "black_1": {"inks": "K", "bits": 1},
}
_ASK_FOR_OUR_SCREEN = "calibration", "screen", "lpi", "threshold_image", "spread_kernel", "spread_width"
_MAX_DPI = 600  # more makes far larger files, and no better page on an office printer
_ANY_BYTES = "application/octet-stream"
_PAGE_LANGUAGES = r"pwg-raster|urf|pdf|postscript|pcl"
_ALSO_KNOWN_BY = {"zpl": "zebra|zdesigner", "tspl": r"\btsc\b", "escpos": r"esc.pos|\btm-"}
# Assumed for a printer that has never responded. Nearly every printer supports these.
DEFAULT_ABILITIES: Abilities = {FORMATS: ["image/pwg-raster"], DPIS: [[300, 300]], TYPES: ["sgray_8"]}


def with_defaults(values: Values, abilities: Abilities) -> dict[str, Any]:
    """Returns a ticket's values, with missing keys filled in from the printer's capabilities.

    The format pwg becomes urf for a printer that takes only that, since the page saves every office printer as pwg.
    """
    if str(values.get("format", "pwg")).lower() not in _RASTERS:
        return dict(values)
    if _names_the_paper_twice(values):
        values = {key: value for key, value in values.items() if key != "media"}
    name = _raster_format(values, abilities)
    taken = raster(abilities, name)
    dpis = sorted(taken.dpis or DEFAULT_ABILITIES[DPIS])
    across, down = next((dpi for dpi in reversed(dpis) if max(dpi) <= _MAX_DPI), dpis[0])
    keys = {"dpi": f"{across}x{down}"} | _type_keys(values, abilities, taken) | _paper_keys(values, abilities)
    if _is_two_sided(values) and taken.sheet_back:
        keys["sheet_back"] = taken.sheet_back
    return keys | dict(values) | {"format": name}


def _names_the_paper_twice(values: Values) -> bool:
    """Returns whether `media` is as large as the sheet or the tile. It is then the paper, and no piece's size."""
    with suppress(ValueError):
        page = values.get("sheet") or values.get("tile")
        return paper.is_near(paper_size(str(values.get("media"))), paper_size(str(page)))
    return False


def _is_two_sided(values: Values) -> bool:
    return str(values.get("sides", "")).strip().lower().startswith("two")


def _raster_format(values: Values, abilities: Abilities) -> str:
    """Returns pwg, unless the printer takes only Apple Raster, or describes only that well enough."""
    has_pwg, has_urf = (media_type in (abilities.get(FORMATS) or ()) for media_type in _RASTERS.values())
    if has_urf and not has_pwg:
        return "urf"
    if "format" in values:
        return str(values["format"]).lower()
    apple = raster(abilities, "urf")
    lacks_dpis = apple.dpis and not raster(abilities, "pwg").dpis
    lacks_back = _is_two_sided(values) and apple.sheet_back and not abilities.get(SHEET_BACK)
    return "urf" if has_urf and (lacks_dpis or lacks_back) and str(values.get("bits")) != "1" else "pwg"


def _type_keys(values: Values, abilities: Abilities, taken: Raster) -> dict[str, Any]:
    """Returns the inks and bits: colour if the printer has it, and else grey that it screens for itself."""
    has_colour = abilities.get("color-supported") == [1]
    types = [name for name in _KEYS if name in (taken.types or ("srgb_8", "sgray_8"))]
    wants_screen = any(values.get(key) for key in _ASK_FOR_OUR_SCREEN)
    types.sort(key=lambda name: (name == "srgb_8") * (-2 if has_colour else 2) - (name == "black_1") * wants_screen)
    asked = {key: str(values[key]).upper() for key in ("inks", "bits") if key in values}
    fitting = (name for name in types if all(str(_KEYS[name][key]) == value for key, value in asked.items()))
    return _KEYS.get(next(fitting, ""), {} if asked.get("inks", "K") == "K" and "bits" in asked else {"bits": 8})


def _paper_keys(values: Values, abilities: Abilities) -> dict[str, Any]:
    """Returns the keys that make the printer's paper the page, and keep the work off its unprintable edge.

    A job's own `media` or `sheet` is other paper. Its tiles and its roll lie on the loaded paper if they fit.
    """
    held, keys = paper.loaded(abilities), dict[str, Any]()
    given = next((key for key in ("stock", "sheet", "tile", "roll", "media") if values.get(key)), None)
    size = held.size if held else None
    if given:
        size = None
        with suppress(ValueError):  # the ticket says what is wrong with it
            size = stock_size(str(values[given]))
    if given in ("tile", "roll") and held and size and all(map(_is_within, size, held.size)):
        keys["stock"], size = held.text, held.size
    elif given == "tile" and size:
        keys["stock"] = values["tile"]
    elif held and not given:
        if values.get("gang") in (True, "true"):
            keys["roll" if held.is_roll else "sheet"] = held.text
        else:
            keys["stock" if held.is_roll else "media"] = held.text
    margins = paper.margins(abilities, size)
    if margins:
        if _is_two_sided(values):  # a back may go through the printer either way round
            margins = 2 * list(map(max, margins[:2], margins[2:]))
        keys["unprintable"] = ", ".join(f"{margin:g}mm" for margin in margins[: 4 if len(set(margins)) > 1 else 1])
    return keys


def _is_within(side: float, most: float) -> bool:
    return math.isinf(side) or side <= most + 0.1


def document_format(ticket: Ticket, abilities: Abilities) -> str:
    """Returns the media type to declare for the ticket's files. Raises Refused if the printer does not support them."""
    formats, own = abilities.get(FORMATS) or [], ticket.file_format.media_type
    if own not in formats:
        is_language = ticket.format not in _RASTERS and ticket.file_format.is_language
        if is_language and _ANY_BYTES in formats and _may_speak(ticket.format, abilities):
            return _ANY_BYTES
        listed = ", ".join(str(each) for each in formats if each != _ANY_BYTES)[:300] or "no format that it names"
        remedy = keyed("drop the {format}, or the preset that sets it")
        if is_language:
            remedy += "; if the printer does speak that language, use its socket:// address"
        cause = f"the printer supports {listed}, not {ticket.file_format.title} ({own}); "
        raise Refused(cause + remedy)
    if ticket.format in _RASTERS:
        _require_raster(ticket, raster(abilities, ticket.format))
        _require_sides(ticket, abilities)
        size = paper_size_of(ticket)
        if size:
            require_paper(size, abilities)
    return own


def _may_speak(language: str, abilities: Abilities) -> bool:
    """Returns whether a printer may understand a label printer's language. Nearly all accept any bytes.

    It may if it names that language or its maker, is a raw queue, or lists no format of office printers.
    """
    if _IDENTITY[0] not in abilities:  # stored by release 1.1.0; the printer is asked again before anything is sent
        return True
    identity = " ".join(str(value) for name in _IDENTITY for value in abilities.get(name) or ())
    if re.search(f"{language}|{_ALSO_KNOWN_BY.get(language, language)}|raw printer", identity, re.IGNORECASE):
        return True
    return not re.search(_PAGE_LANGUAGES, " ".join(map(str, abilities[FORMATS])), re.IGNORECASE)


def _require_raster(ticket: Ticket, taken: Raster) -> None:
    if taken.dpis and list(ticket.dpi) not in taken.dpis:
        supported = " or ".join(f"{x}x{y}" for x, y in taken.dpis)
        raise Refused(keyed("the printer supports {} dpi; change {dpi}, or drop it", supported))
    grey = cast(PwgOptions, ticket).grey_type if ticket.format == "pwg" else "sgray"
    kind = "srgb_8" if ticket.makes_srgb else "black_1" if ticket.bits == 1 else f"{grey}_8"
    if taken.types and kind not in taken.types:
        raise Refused(keyed("the printer supports {}, not {}; drop {inks} and {bits}", ", ".join(taken.types), kind))


def _require_sides(ticket: Ticket, abilities: Abilities) -> None:
    sides, listed = sides_of(ticket), abilities.get("sides-supported")
    if sides == "one-sided":
        return
    back = raster(abilities, ticket.format).sheet_back
    if not (sides in listed if listed else back):
        raise Refused(keyed("the printer does not print {}; drop {sides}", sides))
    if back not in (None, "normal") and not cast(PwgOptions, ticket).sheet_back:
        cause = f"the printer wants the backs of sheets {back}, and the job has them upright; "
        raise Refused(cause + keyed("submit it again, or give {sheet_back}"))


def require_paper(size: paper.Size, abilities: Abilities) -> None:
    """Raises Refused if a page of this size is larger than every paper that the printer lists."""
    listed = [*paper.named(abilities, "media-supported")]
    held = paper.loaded(abilities)
    if listed and not any(paper.fits(size, medium.size) for medium in [*listed, *filter(None, [held])]):
        largest = max(listed, key=lambda medium: medium.size)
        page = " x ".join(f"{side:.0f}" for side in size if math.isfinite(side))
        cause = f"a page of {page} mm is larger than the printer's paper, of which the widest is {largest.text}; "
        raise Refused(cause + keyed("give a smaller or an upright {media} or {sheet}, or split the work with {tile}"))


def paper_size_of(ticket: Ticket) -> paper.Size | None:
    """Returns the size of the paper that a ticket's pages are for, if it gives one."""
    return stock_size(ticket.stock) if ticket.stock else ticket.medium_size


def sides_of(ticket: Ticket) -> str:
    return cast(PwgOptions, ticket).sides
