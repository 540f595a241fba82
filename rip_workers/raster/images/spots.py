"""Sends a picture's spot channels to plates of their own, or mixes them into its process colours."""

from collections.abc import Iterator

import numpy as np
import pyvips

from rip_workers.base.colours import Rgb
from rip_workers.raster.bands import cmyk_to_grey
from rip_workers.raster.images.colour import as_srgb, ink_chunks
from rip_workers.raster.images.picture import Picture, Spot
from rip_workers.raster.source import Source
from rip_workers.raster.spots import PROCESS_NAMES, spot_channels


def separated(
    picture: Picture, chunks: Iterator[np.ndarray], source: Source
) -> tuple[tuple[str, ...], dict[str, Rgb], Iterator[np.ndarray]]:
    """Returns the spot plates' names and RGB colours, and the picture's `ink_chunks` as process and spot plates."""
    spots, process = picture.spots, len(source.process)
    if not spots:
        return (), {}, chunks
    channels = spot_channels([spot.name for spot in spots if not spot.is_process], source)
    plates = {name: [at for at, spot in enumerate(spots) if spot.name in own] for name, own in channels.items()}
    own_plate = {at for places in plates.values() for at in places}
    as_process = {at: _process_amounts(spot, source) for at, spot in enumerate(spots) if at not in own_plate}

    def merged(chunk: np.ndarray) -> np.ndarray:
        colour, inks = chunk[..., : -len(spots)], chunk[..., -len(spots) :]
        band = np.pad(colour, ((0, 0), (0, 0), (process - colour.shape[2], len(plates))))
        for at, shares in as_process.items():  # overprinted inks each cover their share of the paper that is left
            cover = inks[..., at : at + 1] * (shares / np.float32(255 * picture.solid))
            band[..., :process] += (~band[..., :process] * cover + 0.5).astype(band.dtype)
        for channel, places in enumerate(plates.values(), process):
            band[..., channel] = inks[..., places].max(axis=2, initial=0)
        return band

    spot_colours = {name: _srgb_of(spots[places[0]], source) for name, places in plates.items() if places}
    return tuple(plates), spot_colours, map(merged, chunks)


def _process_amounts(spot: Spot, source: Source) -> np.ndarray:
    """Returns the 8-bit amounts of the job's process inks that stand in for the solid spot."""
    if spot.name.casefold() in PROCESS_NAMES:
        cmyk = np.array([[[255 * (spot.name.casefold() == name) for name in PROCESS_NAMES]]], np.uint8)
        return (cmyk_to_grey(cmyk) if source.colours.inks.is_grey else cmyk)[0, 0]
    inks = next(ink_chunks(spot.swatch, source, greys_on_black=True))[0, 0]
    return np.pad(inks, (len(source.process) - len(inks), 0))


def _srgb_of(spot: Spot, source: Source) -> Rgb:
    red, green, blue = map(int, as_srgb(spot.swatch, source)(0, 0))
    return red, green, blue


def shown_with_spots(
    colour: pyvips.Image, alpha: pyvips.Image, picture: Picture, source: Source
) -> tuple[pyvips.Image, pyvips.Image]:
    """Returns premultiplied 16-bit sRGB, and its alpha from 0 to 1, with the picture's spots printed over them."""
    for spot in picture.spots:
        ink = spot.ink / picture.solid
        on_paper = (colour + (1 - alpha) * 65535) * (1 - ink * [1 - part / 255 for part in _srgb_of(spot, source)])
        alpha = alpha + (1 - alpha) * ink
        colour = on_paper - (1 - alpha) * 65535
    return colour, alpha
