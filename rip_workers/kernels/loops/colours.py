"""Separating RGB by tetrahedral interpolation in a grid of GRID_NODES nodes a side, red varying slowest.

`places[sample]` is where a sample lies along an axis, in 65536ths of a cell. From the node below a colour, the path
to the opposite corner of its cell takes one step along each axis, that with the largest fraction first.
"""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import peek, poke
from rip_workers.kernels.compiler.tetrahedra import interpolate_bytes, interpolate_words
from rip_workers.kernels.sizes import GRID_NODES, Array

_RED, _GREEN, _BLUE = GRID_NODES**2, GRID_NODES, 1  # the steps between nodes


def separate(pixels: Array, grid: Array, places: Array, greys_on_black: int, inks: Array) -> None:
    """Fills `inks` with an integer for each pixel, which holds its four inks at the pixels' own depth.

    Only 8-bit pixels may have alpha, or their greys on black.
    """
    channels = pixels.shape[2]
    for index in range(len(inks)):
        at = index * channels
        alpha = peek(pixels, at + 3) if channels == 4 else 255
        red, green, blue = peek(pixels, at), peek(pixels, at + 1), peek(pixels, at + 2)
        if not alpha:
            entry = 0
        elif greys_on_black and red == green == blue:
            entry = (255 - green) << 24
        else:
            nodes, shares = path_through(peek(places, red), peek(places, green), peek(places, blue))
            if pixels.itemsize == 1:
                entry = interpolate_bytes(grid, nodes, shares)
            else:
                entry = interpolate_words(grid, nodes, shares)
        if 0 < alpha < 255:
            whole, entry = entry, 0
            for shift in range(0, 32, 8):
                entry |= ((whole >> shift & 255) * alpha + 127) // 255 << shift
        poke(inks, index, entry)


@inlined
def path_through(red: int, green: int, blue: int) -> tuple[tuple[int, int, int, int], tuple[int, int, int]]:
    """Returns the path's four nodes and three fractions. Each fraction is sorted with its step in its low bits."""
    node = (red >> 16) * _RED + (green >> 16) * _GREEN + (blue >> 16) * _BLUE
    red, green, blue = (red & 0xFFFF) << 16 | _RED, (green & 0xFFFF) << 16 | _GREEN, (blue & 0xFFFF) << 16 | _BLUE
    most, least = max(red, green, blue), min(red, green, blue)
    end = node + _RED + _GREEN + _BLUE
    middle = red ^ green ^ blue ^ most ^ least
    return (node, node + (most & 0xFFFF), end - (least & 0xFFFF), end), (most >> 16, middle >> 16, least >> 16)
