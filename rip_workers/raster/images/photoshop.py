"""Photoshop's image resources, which PSD and TIFF share, and the spot channels that they describe."""

import colorsys
import re
import struct
from collections.abc import Sequence

import numpy as np
import pyvips

from rip_workers.raster.images.colour import lab_to_srgb
from rip_workers.raster.images.picture import Picture, Spot, as_picture
from rip_workers.raster.source import Source
from rip_workers.raster.spots import PROCESS_NAMES

Resources = dict[int, bytes]
CHANNEL_IDS = 1053
_NAMES, _OLD_DISPLAY, _UNICODE_NAMES, _ALTERNATE_COLOURS, _DISPLAY = 1006, 1007, 1045, 1067, 1077
CHANNEL_LISTS = (CHANNEL_IDS, _NAMES, _UNICODE_NAMES, _OLD_DISPLAY, _DISPLAY)
_RGB, _HSB, _CMYK, _LAB, _GREY = 0, 1, 2, 7, 8  # other numbers stand for colour books
_SPOT = 2  # the kind of a channel; 0 and 1 are saved selections


def resources_in(data: bytes) -> Resources:
    """Returns the resource blocks by their numbers, as far as they can be read."""
    resources, at = {}, 0
    while re.match(rb"[\w ]{4}...", data[at : at + 7], re.DOTALL):
        start = at + 12 + data[at + 6] // 2 * 2  # past a name that is padded to an even length
        size = int.from_bytes(data[start - 4 : start])
        resources[int.from_bytes(data[at + 4 : at + 6])] = data[start : start + size]
        at = start + size + size % 2
    return resources


def spots_in(
    channels: Sequence[pyvips.Image], resources: Resources, source: Source, *, after_alpha: bool, every: bool = False
) -> tuple[Spot, ...]:
    """Returns the spots among the channels that follow colour and transparency. With `every`, all of them are inks.

    In every mode, and in TIFF as in PSD, 0 is solid ink. A channel with a name but no stated kind, as scripts write
    them, is a spot if the ticket names it.
    """

    def listed(entries: list, missing: object) -> list:
        """Returns one entry for each channel. Photoshop lists transparency too, and not all other writers do."""
        return (entries[after_alpha and len(entries) > len(channels) :] + [missing] * len(channels))[: len(channels)]

    alternates = dict(_records(resources.get(_ALTERNATE_COLOURS, b"")[4:], "4s10s"))
    names, ids = listed(_names(resources), ""), listed(_records(resources.get(CHANNEL_IDS), "4s"), (b"",))
    asked = {name.casefold() for name in source.colours.inks.spots}
    has_process_set = set(PROCESS_NAMES[:3]) <= {name.casefold() for name in names}
    spots = []
    for index, (colour, kind) in enumerate(listed(_displays(resources), (b"", None))):
        name = names[index] or f"Spot {index + 1}"
        if every or kind == _SPOT or (kind is None and names[index].casefold() in asked):
            swatch = _swatch(colour) or _swatch(alternates.get(ids[index][0], b"")) or _pixel([0], "grey")
            # Photoshop gives these names, with a capital, when it converts a document to Multichannel.
            is_process = every and name.casefold() in PROCESS_NAMES and (name.istitle() or has_process_set)
            spots.append(Spot(name, channels[index].invert(), swatch, is_process))
    return tuple(spots)


def may_start_with_transparency(count: int, resources: Resources) -> bool:
    """Whether the first of `count` channels after the colours is the only one not described, or has that name."""
    names, displays = _names(resources), _displays(resources)
    if len(names) == count and names[:1] == ["Transparency"]:
        return not displays or displays[0][1] != _SPOT
    return count == max(len(names), len(displays), len(resources.get(CHANNEL_IDS, b"")) // 4) + 1


def _displays(resources: Resources) -> list[tuple]:
    """Returns the colour and the kind of each channel."""
    return _records(resources.get(_DISPLAY, b"")[4:], "10s2xB") or _records(resources.get(_OLD_DISPLAY), "10s2xBx")


def _records(data: bytes | None, layout: str) -> list[tuple]:
    record = struct.Struct(">" + layout)
    return list(record.iter_unpack(data[: len(data) - len(data) % record.size])) if data else []


def _names(resources: Resources) -> list[str]:
    wide = _UNICODE_NAMES in resources
    data, names, at = resources.get(_UNICODE_NAMES if wide else _NAMES, b""), [], 0
    while at < len(data):
        start = at + (4 if wide else 1)
        at = start + int.from_bytes(data[at:start]) * (1 + wide)
        names.append(data[start:at].decode("utf-16-be" if wide else "cp1252", "replace").rstrip("\0"))
    return names


def _swatch(colour: bytes) -> Picture | None:
    """Returns one of Photoshop's colour records as a pixel, or None for an entry of a colour book."""
    if not colour:
        return None
    space, *numbers = struct.unpack(">5H", colour)
    parts = [number / 65535 for number in numbers]
    if space in (_RGB, _HSB):
        return _pixel(parts[:3] if space == _RGB else colorsys.hsv_to_rgb(*parts[:3]), "rgb")
    if space == _CMYK:
        return _pixel([1 - part for part in parts], "cmyk")
    if space == _LAB:
        lab = np.array(struct.unpack(">2x3h2x", colour)) / (10000, 25500, 25500) + (0, 128 / 255, 128 / 255)
        return _pixel(lab_to_srgb(pyvips.Image.new_from_array(lab[None, None]), 255, signed=False)(0, 0), "rgb")
    return _pixel([1 - numbers[0] / 10000], "grey") if space == _GREY else None


def _pixel(parts: Sequence[float], space: str) -> Picture:
    values = (np.clip([[parts]], 0, 1) * 255).round().astype(np.uint8)
    return as_picture(pyvips.Image.new_from_array(values), space, alpha=False)
