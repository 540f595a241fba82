"""RGB to as many as eight inks, by the tetrahedral interpolation of `colours`, four inks at a time.

A pixel's inks are one 64-bit integer. It is stored whole, and the next pixel overwrites what is too much. A pixel like
the one before takes its inks, and so does a drawing's row, which is most of a drawing.
"""

from collections.abc import Callable

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import any_set, load
from rip_workers.kernels.compiler.memory import copy, peek, poke, poke_eight
from rip_workers.kernels.compiler.tetrahedra import interpolate_bytes
from rip_workers.kernels.loops.colours import path_through
from rip_workers.kernels.sizes import LANES, Array


def separator(is_drawn: bool) -> Callable[..., None]:
    """Builds the kernel for a picture's RGB or RGBA, or for a drawing's channels with their opacity apart."""

    def separate(pixels: Array, cover: Array, low: Array, high: Array, places: Array, depth: int, inks: Array) -> None:
        (height, width, channels), last, entry = pixels.shape, -1, 0
        for y in range(height):
            first = y * width
            if is_drawn and y and _is_repeated(pixels, y) and (not len(cover) or _is_repeated(cover, y)):
                copy(inks, first * depth, inks, (first - width) * depth, width * depth)
                continue
            for index in range(first, first + width):
                at = index * channels
                pixel = peek(pixels, at) | peek(pixels, at + 1) << 8 | peek(pixels, at + 2) << 16
                pixel |= (peek(pixels, at + 3) if is_drawn or channels == 4 else 255) << 24
                if is_drawn:
                    pixel |= (peek(cover, index) if len(cover) else 255) << 32
                if pixel != last:
                    last, entry = pixel, _inks(_paint(pixel) if is_drawn else pixel, low, high, places)
                poke_eight(inks, index * depth, entry)

    return separate


@inlined
def _is_repeated(rows: Array, y: int) -> bool:
    length = rows.size // len(rows)
    for step in range(0, length if length >= LANES else 0, LANES):
        at = y * length + min(step, length - LANES)
        if any_set(load(rows, at) ^ load(rows, at - length)):
            return False
    return length >= LANES


def paint_of(band: Array, cover: Array, rgba: Array) -> None:
    channels, last, paint = band.shape[2], -1, 0
    for index in range(rgba.size):
        at = index * channels
        pixel = peek(band, at) | peek(band, at + 1) << 8 | peek(band, at + 2) << 16 | peek(band, at + 3) << 24
        pixel |= (peek(cover, index) if len(cover) else 255) << 32
        if pixel != last:
            last, paint = pixel, _paint(pixel)
        poke(rgba, index, paint)


@inlined
def _paint(pixel: int) -> int:
    """Returns RGBA for the ideal C, M, Y and K of paint on white, and its opacity. A dot with colour is painted."""
    light, alpha = 255 - (pixel >> 24 & 255), pixel >> 32
    red = 255 - ((255 - (pixel & 255)) * light + 127) // 255
    green = 255 - ((255 - (pixel >> 8 & 255)) * light + 127) // 255
    blue = 255 - ((255 - (pixel >> 16 & 255)) * light + 127) // 255
    alpha = max(alpha, red, green, blue) if alpha or not red | green | blue else 255
    if 0 < alpha < 255:
        half = alpha >> 1
        red, green, blue = (red * 255 + half) // alpha, (green * 255 + half) // alpha, (blue * 255 + half) // alpha
    return (red | green << 8 | blue << 16) ^ 0xFFFFFF | alpha << 24


@inlined
def _inks(rgba: int, low: Array, high: Array, places: Array) -> int:
    alpha = rgba >> 24
    if not alpha:
        return 0
    nodes, shares = path_through(
        peek(places, rgba & 255), peek(places, rgba >> 8 & 255), peek(places, rgba >> 16 & 255)
    )
    entry = interpolate_bytes(low, nodes, shares) | interpolate_bytes(high, nodes, shares) << 32
    if alpha < 255:
        whole, entry = entry, 0
        for shift in range(0, 64, 8):
            entry |= ((whole >> shift & 255) * alpha + 127) // 255 << shift
    return entry
