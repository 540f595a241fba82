"""A palette as a JSON file that needs no other file: the measured palette, and the key to a calibration grid."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rip_workers.base.colours import parse_colour, to_hex
from rip_workers.base.errors import TicketError
from rip_workers.base.messages import keyed
from rip_workers.base.text.files import read_document
from rip_workers.relief.colour.filaments import parse_filament, require_distinct
from rip_workers.relief.colour.palette import MAX_STACKS, NO_FILAMENT, Palette
from rip_workers.ticket.sections.relief import MAX_LAYERS

VERSION = 1
PALETTE = "stochastic-rip stack palette"
KEY = "stochastic-rip stack key"
_MADE_BY = {PALETTE: keyed("{rip calibrate palette}"), KEY: keyed("{rip calibrate stacks}")}


def palette_text(palette: Palette, kind: str = PALETTE, grid: Mapping[str, Any] | None = None) -> str:
    """Returns a palette's JSON file, with one line for each stack so that people can read and correct it.

    Filaments count from 1, like extruders.
    """
    head = {
        "format": kind,
        "version": VERSION,
        "layer_height_mm": palette.layer_height,
        "base_height_mm": palette.base_height,
        "base_filament": palette.base_filament + 1,
        **(grid or {}),
    }
    lists = {
        "filaments": [filament.as_json() for filament in palette.filaments],
        "stacks": [
            {"layers": (stack[stack >= 0] + 1).tolist(), "colour": to_hex(colour)}
            for stack, colour in zip(palette.stacks[1:], palette.colours[1:], strict=True)
        ],
    }
    parts = [f'  "{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, items in lists.items():
        lines = ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in items)
        parts.append(f'  "{key}": [\n{lines}\n  ]')
    return "{\n" + ",\n".join(parts) + "\n}\n"


def read_palette(path: Path) -> Palette:
    return parse_palette(read_document(path), path.name, PALETTE)


def parse_palette(document: Mapping[str, Any], name: str, kind: str) -> Palette:
    if document.get("format") != kind:
        raise TicketError(
            keyed("{}: not a {}; give the file that {} writes", name, kind.partition(" ")[2], _MADE_BY[kind])
        )
    if document.get("version") != VERSION:
        raise TicketError(f"{name}: has version {document.get('version')!r:.20}, not {VERSION}; update Stochastic RIP")
    try:
        return _palette(document, name)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise TicketError(keyed("{}: damaged ({}); correct it or use {} again", name, fault, _MADE_BY[kind])) from None


def _palette(document: Mapping[str, Any], name: str) -> Palette:
    filaments = tuple(parse_filament(entry, name) for entry in document["filaments"])
    require_distinct(filaments, name)
    numbers = range(1, len(filaments) + 1)
    listed = [entry["layers"] for entry in document["stacks"]]
    if not 1 <= len(listed) <= MAX_STACKS:
        raise ValueError(f"it needs 1 to {MAX_STACKS:,} stacks")
    for layers in listed:
        if not 1 <= len(layers) <= MAX_LAYERS or not all(number in numbers for number in layers):
            raise ValueError(f"{layers!r:.60} is not a stack of its filaments")
    stacks = np.full((len(listed) + 1, max(map(len, listed))), NO_FILAMENT, np.int32)
    for stack, layers in zip(stacks[1:], listed, strict=True):
        stack[: len(layers)] = np.subtract(layers, 1)
    colours = np.array([(0, 0, 0), *(parse_colour(entry["colour"]) for entry in document["stacks"])], float)
    layer_height, base_height = float(document["layer_height_mm"]), float(document["base_height_mm"])
    if not (0.01 <= layer_height <= 10 and 0 <= base_height <= 100 and document["base_filament"] in numbers):
        raise ValueError("its layer height or base is out of range")
    base_filament = int(document["base_filament"]) - 1
    return Palette(filaments, stacks, colours, layer_height, base_height, base_filament, "measured")
