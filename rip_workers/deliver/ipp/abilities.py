"""Derives ticket defaults from an IPP printer's capabilities, and checks tickets against them."""

import re
from collections.abc import Mapping
from typing import Any, cast

from rip_workers.deliver.base import Abilities, Refused
from rip_workers.drivers.pwg import PwgOptions
from rip_workers.ticket import Ticket

FORMATS, DPIS, TYPES = (
    "document-format-supported",
    "pwg-raster-document-resolution-supported",
    "pwg-raster-document-type-supported",
)
REQUESTED_ATTRIBUTES = [
    FORMATS,
    DPIS,
    TYPES,
    "color-supported",
    "media-default",
    "media-ready",
    "media-supported",
    "pwg-raster-document-sheet-back",
]
_KEYS = {
    "srgb_8": {"inks": "CMYK", "bits": 8},
    "black_1": {"inks": "K", "bits": 1},
    "sgray_8": {"inks": "K", "bits": 8},
}
_MAX_DPI = 600  # more makes far larger files, and no better page on an office printer
# Assumed for a printer that has never responded. Nearly every printer supports these.
DEFAULT_ABILITIES: Abilities = {FORMATS: ["image/pwg-raster"], DPIS: [[300, 300]], TYPES: ["sgray_8"]}


def with_defaults(values: Mapping[str, Any], abilities: Abilities) -> dict[str, Any]:
    """Returns a ticket's values, with missing keys filled in from the printer's capabilities."""
    if str(values.get("format", "pwg")).lower() != "pwg":
        return dict(values)
    dpis = sorted(abilities.get(DPIS) or DEFAULT_ABILITIES[DPIS])
    across, down = next((dpi for dpi in reversed(dpis) if max(dpi) <= _MAX_DPI), dpis[0])
    keys: dict[str, Any] = {"format": "pwg", "dpi": f"{across}x{down}"}
    types = [name for name in _KEYS if name in abilities.get(TYPES, ())]
    if abilities.get("color-supported") != [1]:
        types.sort(key=lambda name: name == "srgb_8")
    asked = {key: str(values[key]).upper() for key in ("inks", "bits") if key in values}
    fitting = (name for name in types if all(str(_KEYS[name][key]) == value for key, value in asked.items()))
    keys |= _KEYS.get(next(fitting, ""), {})
    ready, default = abilities.get("media-ready") or [], (abilities.get("media-default") or [""])[0]
    size = size_of(default if default in ready or not ready else ready[0])
    if size:
        keys["media"] = size
    return keys | dict(values)


def size_of(medium: object) -> str | None:
    """Returns the size in a name such as iso_a4_210x297mm."""
    found = re.search(r"_([\d.]+x[\d.]+(mm|in))$", str(medium))
    return found[1] if found else None


def document_format(ticket: Ticket, abilities: Abilities) -> str:
    """Returns the media type to declare for the ticket's files. Raises Refused if the printer does not support them."""
    formats, own = abilities.get(FORMATS) or [], ticket.file_format.media_type
    if own not in formats:
        if ticket.format != "pwg" and ticket.file_format.inks and "application/octet-stream" in formats:
            return "application/octet-stream"  # a label printer passes its own language through
        raise Refused(f"the printer supports {', '.join(map(str, formats))}, not {own}; change the format")
    if ticket.format == "pwg":
        dpis, types = abilities.get(DPIS), abilities.get(TYPES)
        if dpis and list(ticket.dpi) not in dpis:
            supported = " or ".join(f"{x}x{y}" for x, y in dpis)
            raise Refused(f"the printer supports {supported} dpi; change dpi, or drop it")
        kind = "srgb_8" if ticket.makes_srgb else "black_1" if ticket.bits == 1 else "sgray_8"
        if types and kind not in types:
            raise Refused(f"the printer supports {', '.join(map(str, types))}, not {kind}; drop inks and bits")
        if sides_of(ticket) != "one-sided" and abilities.get("pwg-raster-document-sheet-back") != ["normal"]:
            raise Refused("the printer prints on one side only, or needs back sides flipped or rotated; drop sides")
    return own


def sides_of(ticket: Ticket) -> str:
    return cast(PwgOptions, ticket).sides
