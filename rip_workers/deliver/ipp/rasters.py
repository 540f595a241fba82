"""What an IPP printer says of the two raster formats, PWG Raster and Apple Raster, in the same terms for both."""

import re
from typing import NamedTuple

from rip_workers.deliver.base import Abilities

DPIS, TYPES = "pwg-raster-document-resolution-supported", "pwg-raster-document-type-supported"
SHEET_BACK, _URF = "pwg-raster-document-sheet-back", "urf-supported"
_MISNAMED_SHEET_BACK = f"{SHEET_BACK}-supported"  # some Brothers have this in its place
RASTER_ATTRIBUTES = [DPIS, TYPES, SHEET_BACK, _MISNAMED_SHEET_BACK, _URF]
_BACKS = {"DM1": "normal", "DM2": "flipped", "DM3": "rotated", "DM4": "manual-tumble"}


class Raster(NamedTuple):
    """What a printer takes in one format. A list is empty if it does not say."""

    dpis: list[list[int]]
    types: list[str]  # by PWG's names, such as sgray_8
    sheet_back: str | None


def raster(abilities: Abilities, format_name: str) -> Raster:
    """Returns what the printer takes in the format `pwg` or `urf`."""
    words = [word.strip().upper() for value in abilities.get(_URF) or () for word in str(value).split(",")]
    apple_back = next((_BACKS[word] for word in words if word in _BACKS), None)
    if format_name == "urf":
        types = {"sgray_8": 8 in _numbers(words, "W"), "srgb_8": 24 in _numbers(words, "SRGB")}
        dpis = [[dpi, dpi] for dpi in _numbers(words, "RS") if dpi]
        return Raster(dpis, [name for name, is_listed in types.items() if is_listed], apple_back)
    stated = [str(back).lower() for name in (SHEET_BACK, _MISNAMED_SHEET_BACK) for back in abilities.get(name) or ()]
    back = next((back for back in stated if back in _BACKS.values()), apple_back)
    dpis = [dpi for dpi in abilities.get(DPIS) or () if isinstance(dpi, list) and min(dpi) > 0]
    return Raster(dpis, [str(name).lower() for name in abilities.get(TYPES) or ()], back)


def _numbers(words: list[str], prefix: str) -> list[int]:
    """Returns the numbers of a word such as RS300-600, which are a list and not a range."""
    found = (re.fullmatch(rf"{prefix}(\d{{1,5}}(?:-\d{{1,5}})*)", word) for word in words)
    return [int(number) for match in found if match for number in match[1].split("-")]
