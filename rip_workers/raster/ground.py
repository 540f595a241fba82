"""Finds the plain ground that touches a picture's edge, and makes it transparent.

The ground is every pixel of about its colour that is joined to the edge by such pixels, so the same colour inside the
design stays. Pixels at the design's rim are a blend of both: they get the design's colour, and their share of it as
opacity, which leaves no halo. All work is done in strips that depend only on the picture.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.windows import spans
from rip_workers.color.morphology import greatest
from rip_workers.raster.bands import Spool, to_depth
from rip_workers.raster.page import chunk_rows
from rip_workers.raster.source import Source

# A distance is the largest difference from the ground's colour in any channel, of 255.
_SAME_COLOUR, _CLEAN_TOLERANCE, _NOISY_TOLERANCE, _STRONG = 16, 6, 12, 48
_RIPPLE, _RIPPLE_REACH = 0.25, 10  # JPEG ripples: their share of an edge's contrast, and the pixels that they reach
_RIPPLE_STEPS = 3  # the ground grows by this many pixels into ripples that are too dense to pass
_WIDEST_RIM = 16  # pixels, for an enlarged picture's blurred edges
_OPAQUE = 0.85  # a rim pixel with this much of the design's colour is the design itself, with noise


class Ground(NamedTuple):
    colour: tuple[int, ...]  # 8 bits for each channel
    tolerance: int  # the distance that its noise reaches
    share: float  # of the picture's edge


def no_ground_notice(page: int) -> Notice:
    text = keyed(
        "{--clear-ground} has no effect on page {}, which has no plain ground at its edge; cut the design out", page
    )
    return Notice("no_effect", text, page=page)


def edge_of(chunks: Iterator[np.ndarray], size: tuple[int, int]) -> list[np.ndarray]:
    """Returns a picture's top, bottom, left and right edge at 8 bits, one pixel in, since the last may be partial."""
    (width, height), row, rows, sides = size, 0, [], []
    inset = int(min(size) > 8)
    for chunk in chunks:
        rows += [chunk[y - row] for y in (inset, height - 1 - inset) if row <= y < row + len(chunk)]
        sides.append(chunk[:, [inset, width - 1 - inset]])
        row += len(chunk)
    lines = *rows, *np.concatenate(sides).swapaxes(0, 1)
    return [to_depth(line[inset : len(line) - inset], np.uint8) for line in lines]


def is_transparent(opacity_edge: list[np.ndarray]) -> bool:
    """Returns whether the ground is transparent already: most of the edge is, or all four corners."""
    corners = [line[end] for line in opacity_edge[:2] for end in (0, -1)]
    return bool((np.concatenate(opacity_edge) < 128).mean() > 0.5 or np.max(corners) < 128)


def find_ground(edge: list[np.ndarray]) -> Ground | None:
    """Returns the colour that all four corners have, or two corners and much of the edge."""
    pixels = np.concatenate(edge)
    corners = np.array([np.median(part, axis=0) for line in edge[:2] for part in (line[:3], line[-3:])], np.uint8)
    votes = [int((_distance(corners, corner) <= _SAME_COLOUR).sum()) for corner in corners]
    shares = [float((_distance(pixels, corner) <= _SAME_COLOUR).mean()) for corner in corners]
    count, share, best = max(zip(votes, shares, range(4), strict=True))
    if count < 4 and (count < 2 or share < 0.3):
        return None
    matching = pixels[_distance(pixels, corners[best]) <= _SAME_COLOUR]
    colour = np.median(matching, axis=0).round().astype(np.uint8)
    noise = np.percentile(_distance(matching, colour), 98)
    return Ground(tuple(colour.tolist()), max(_CLEAN_TOLERANCE, round(1.5 * noise) + 3), share)


def _distance(pixels: np.ndarray, colour: np.ndarray | tuple[int, ...]) -> np.ndarray:
    planes = zip(np.moveaxis(pixels, -1, 0), np.array(colour, np.uint8), strict=True)
    return np.maximum.reduce([np.maximum(plane, own) - np.minimum(plane, own) for plane, own in planes])


def cleared(pixels: Spool, ground: Ground, source: Source) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields strips of the picture's colours, each with the opacity that is left of it, from 0 to 255."""
    strips = list(spans(pixels.height, max(chunk_rows(pixels.width), 128)))
    measured = (_distance(to_depth(pixels.rows(rows), np.uint8), ground.colour) for rows in strips)
    with Spool(measured, source) as distances:
        is_noisy = ground.tolerance > _CLEAN_TOLERANCE or _has_ripples(distances, strips)
        alike = (_like_ground(distances, rows, ground.tolerance, is_noisy) for rows in strips)
        with Spool(alike, source) as passable, Spool(_joined_to_edge(passable, strips), source) as is_ground:
            for rows in strips:
                window, own = pixels.window(rows, 2 * _WIDEST_RIM + _RIPPLE_REACH + _RIPPLE_STEPS)
                colours, distance, mask = pixels.rows(window).copy(), distances.rows(window), is_ground.rows(window)
                opacity = _unblend_rim(colours, distance, _with_ripples(mask, distance) if is_noisy else mask, ground)
                yield colours[own], opacity[own]


def _has_ripples(distances: Spool, strips: list[range]) -> bool:
    """Returns whether more pixels are just off the ground's colour than smooth edges account for."""
    faint = edges = 0
    for distance in map(distances.rows, strips):
        faint += int(np.count_nonzero((distance >= 2) & (distance <= _NOISY_TOLERANCE)))
        is_strong = distance > _STRONG
        edges += sum(int(np.count_nonzero(np.diff(is_strong, axis=axis))) for axis in (0, 1))
    return faint > edges / 3


def _ripple_limit(distance: np.ndarray) -> np.ndarray:
    return greatest(distance, _RIPPLE_REACH, _RIPPLE_REACH) // round(1 / _RIPPLE)


def _like_ground(distances: Spool, rows: range, tolerance: int, is_noisy: bool) -> np.ndarray:
    """Returns the pixels that may be ground. Noise may stray far, if its mean does not as a pale colour's would."""
    if not is_noisy:
        return distances.rows(rows) <= tolerance
    window, own = distances.window(rows, _RIPPLE_REACH + 2)
    distance, tolerance = distances.rows(window), max(tolerance, _NOISY_TOLERANCE)
    may_be_noise = distance <= np.maximum(_ripple_limit(distance), 2 * tolerance)
    total, count = (_sum_5x5(plane) for plane in (distance * may_be_noise, may_be_noise))
    return (may_be_noise & (total <= tolerance * count))[own]


def _sum_5x5(plane: np.ndarray) -> np.ndarray:
    wide = np.pad(plane, 2).astype(np.uint16)
    across = np.add.reduce([wide[:, start : start + plane.shape[1]] for start in range(5)], dtype=np.uint16)
    return np.add.reduce([across[start : start + len(plane)] for start in range(5)], dtype=np.uint16)


def _joined_to_edge(passable: Spool, strips: list[range]) -> Iterator[np.ndarray]:
    """Yields each strip's passable pixels that are joined to the picture's edge.

    Each strip's regions are numbered, a graph joins them across strips, and its node 0 stands for the edge.
    """
    from scipy import ndimage, sparse

    links, firsts, above = [], [0], None
    for rows in strips:
        regions, count = ndimage.label(passable.rows(rows))
        edges = [regions[:, 0], regions[:, -1], *[regions[0]] * (above is None)]
        outer = np.unique(np.concatenate(edges + [regions[-1]] * (rows is strips[-1])))
        links.append(np.stack([outer[outer > 0] + firsts[-1], np.zeros(np.count_nonzero(outer), int)]))
        if above is not None:
            meet = (above > 0) & (regions[0] > 0)
            links.append(np.stack([above[meet] + firsts[-2], regions[0][meet] + firsts[-1]]))
        above = regions[-1].copy()
        firsts.append(firsts[-1] + count)
    pairs = np.concatenate(links, axis=1)
    graph = sparse.coo_matrix((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(firsts[-1] + 1,) * 2)
    _, groups = sparse.csgraph.connected_components(graph, directed=False)
    for rows, first in zip(strips, firsts, strict=False):
        regions, count = ndimage.label(passable.rows(rows))
        yield np.r_[False, groups[first + 1 : first + count + 1] == groups[0]][regions]


def _with_ripples(is_ground: np.ndarray, distance: np.ndarray) -> np.ndarray:
    is_ripple = distance <= _ripple_limit(distance)
    for _ in range(_RIPPLE_STEPS):
        is_ground = is_ground | (greatest(is_ground, 1, 1) & is_ripple)
    return is_ground


def _unblend_rim(colours: np.ndarray, distance: np.ndarray, is_ground: np.ndarray, ground: Ground) -> np.ndarray:
    """Returns the opacity, and gives the blended pixels of the design's rim their unblended colour, in place."""
    opacity = ~is_ground * np.uint8(255)
    rim, pure = _rim_pixels(distance, is_ground)
    scale = np.iinfo(colours.dtype).max / 255
    blend, design = (colours[places] / scale - ground.colour for places in (rim, pure))
    share = ((blend * design).sum(axis=1) / np.maximum((design**2).sum(axis=1), 1)).clip(0, 1)
    is_blend = np.abs(blend - share[:, None] * design).max(axis=1) <= 0.4 * np.abs(design).max(axis=1)
    places = rim[0][is_blend], rim[1][is_blend]
    colours[places] = colours[pure][is_blend]
    opacity[places] = np.rint(255 * np.where(share < _OPAQUE, share, 1)[is_blend])
    return opacity


def _rim_pixels(distance: np.ndarray, is_ground: np.ndarray) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
    """Returns the pixels on the slope from the ground up to the design, and for each the pixel where its slope ends."""
    pitch = distance.shape[1] + 2
    heights, is_done = np.pad(distance, 1).ravel().astype(np.int16), np.pad(is_ground, 1, constant_values=True).ravel()
    around = np.array([-pitch, -1, 1, pitch, -pitch - 1, -pitch + 1, pitch - 1, pitch + 1])

    def uphill(places: np.ndarray) -> np.ndarray:
        """Returns each place's highest neighbour, or the place itself where the slope has ended."""
        highest = places + around[heights[places[:, None] + around].argmax(axis=1)]
        return np.where(heights[highest] - heights[places] > np.maximum(heights[highest] // 16, 1), highest, places)

    ring, rings = np.flatnonzero(np.pad(greatest(is_ground, 1, 1) & ~is_ground, 1)), []
    for _ in range(_WIDEST_RIM):
        is_done[ring] = True
        ring = ring[uphill(ring) != ring]
        rings.append(ring)
        beside = ring[:, None] + around[:4]
        ring = np.unique(beside[~is_done[beside] & (heights[beside] > heights[ring, None] + 1)])
    rim = ends = np.concatenate(rings)
    for _ in range(_WIDEST_RIM):
        ends = uphill(ends)
    return (rim // pitch - 1, rim % pitch - 1), (ends // pitch - 1, ends % pitch - 1)
