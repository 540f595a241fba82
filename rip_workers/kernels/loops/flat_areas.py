"""Sorts pixels into a few plain colours, so that an edge between two never turns into a third.

A pixel whose neighbours are all near one colour is a core of it. Any other is taken for a blend of the two colours that
best explain both it and the mean around it. A JPEG smears colour, but keeps that mean. A colour with no core close by
has to explain it much better. Colours are compared with their alpha multiplied in, where blending is a straight line,
and lightness counts most, since a JPEG keeps that sharp.
"""

import numpy as np

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.memory import peek, poke
from rip_workers.kernels.sizes import CORE_REACH, LONGEST_STEP, Array

Point = tuple[float, float, float, float]
_NEAR = 14.0  # in levels of lightness
_STRANGER = 22.0  # what a colour with no core close by costs, in the same
_MEAN_REACH, _MEAN_WEIGHT = 2, 0.7
_PURE = 6  # of 255: a smaller share is noise
_CALM, _CALM_REACH = 6, 3  # levels, and pixels
_BENT, _STRAIGHT, _FAINT = 0.8, 0.92, 4000  # for `_straightness`
_EXACT, _FAR, _NONE = 64, 128, 255  # marks on a pixel's nearest colour


@inlined
def _point(pixel: int) -> Point:
    red, green, blue, alpha = pixel & 255, pixel >> 8 & 255, pixel >> 16 & 255, (pixel >> 24 & 255) / 255
    luma = 0.299 * red + 0.587 * green + 0.114 * blue
    return alpha * (luma - 128), alpha * 0.3 * (blue - luma), alpha * 0.38 * (red - luma), alpha * 200


@inlined
def _from(points: Array, colour: int, point: Point) -> Point:
    own = points[colour, 0], points[colour, 1], points[colour, 2], points[colour, 3]
    return point[0] - own[0], point[1] - own[1], point[2] - own[2], point[3] - own[3]


@inlined
def _dot(one: Point, other: Point) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2] + one[3] * other[3]


@inlined
def _onto(offset: Point, line: Point, length: float) -> tuple[float, float]:
    """Returns how far along a line, of this squared length, an offset from its start lies, and how far off it."""
    along = _dot(offset, line)
    share = min(max(along / length, 0.0), 1.0)
    return share, np.sqrt(max(_dot(offset, offset) - share * (2 * along - share * length), 0.0))


def find_cores(pixels: Array, palette: Array, points: Array, nearest: Array, cores: Array) -> None:
    for colour in range(len(palette)):
        points[colour, 0], points[colour, 1], points[colour, 2], points[colour, 3] = _point(peek(palette, colour))
    last, label = -1, 0
    for index in range(pixels.size):
        pixel = peek(pixels, index)
        if pixel != last:
            last, least, point = pixel, 1e9, _point(pixel)
            for colour in range(len(palette)):
                offset = _from(points, colour, point)
                if _dot(offset, offset) < least:
                    least, label = _dot(offset, offset), colour
            label |= _FAR if least > _NEAR**2 else _EXACT if least < 1.5 else 0
        poke(nearest, index, label)
    height, width = pixels.shape
    for y in range(height):
        above, row, below = max(y - 1, 0) * width, y * width, min(y + 1, height - 1) * width
        before = here = _column(nearest, above, row, below)
        for x in range(width):
            step = min(x + 1, width - 1)
            after = _column(nearest, above + step, row + step, below + step)
            poke(cores, row + x, here if before == here == after else _NONE)
            before, here = here, after


@inlined
def _column(nearest: Array, above: int, middle: int, below: int) -> int:
    """Returns the colour that three pixels are all near, or _NONE."""
    label = peek(nearest, middle) & ~_EXACT
    is_same = peek(nearest, above) & ~_EXACT == label == peek(nearest, below) & ~_EXACT
    return label if is_same and label < _FAR else _NONE


def find_mixes(
    pixels: Array,
    points: Array,
    costs: Array,
    nearest: Array,
    cores: Array,
    trusts_exact: int,
    first: Array,
    second: Array,
    shares: Array,
) -> None:
    height, width = pixels.shape
    for y in range(height):
        for x in range(width):
            at = y * width + x
            one = other = peek(nearest, at) & (_EXACT - 1)
            share = 0
            is_plain = peek(cores, at) != _NONE or (trusts_exact and peek(nearest, at) & _EXACT)
            if not (is_plain or _is_calm(pixels, y, x)):
                one, other, share = _best_mix(pixels, points, costs, _present(cores, y, x), y, x)
            poke(first, at, one)
            poke(second, at, other)
            poke(shares, at, share)


@inlined
def _is_calm(pixels: Array, y: int, x: int) -> bool:
    """Says whether the colour hardly changes towards some corner. The pixel is then part of a ramp, and no blend."""
    height, width = pixels.shape
    pixel = peek(pixels, y * width + x)
    for row in (max(y - _CALM_REACH, 0), min(y + _CALM_REACH, height - 1)):
        for column in (max(x - _CALM_REACH, 0), min(x + _CALM_REACH, width - 1)):
            most = 0 if row != y and column != x else 255
            for place in (row * width + column, row * width + x, y * width + column):
                other = peek(pixels, place)
                for shift in range(0, 32 if other != pixel else 0, 8):
                    most = max(most, abs((other >> shift & 255) - (pixel >> shift & 255)))
            if most <= _CALM:
                return True
    return False


@inlined
def _present(cores: Array, y: int, x: int) -> int:
    """Returns a bit for each colour that has a core close by."""
    (height, width), present = cores.shape, 0
    for row in range(max(y - CORE_REACH, 0), min(y + CORE_REACH + 1, height)):
        for column in range(max(x - CORE_REACH, 0), min(x + CORE_REACH + 1, width)):
            present |= 1 << (peek(cores, row * width + column) & 31)
    return present


@inlined
def _mean(pixels: Array, y: int, x: int) -> Point:
    (height, width), total, count = pixels.shape, (0.0, 0.0, 0.0, 0.0), 0
    for row in range(max(y - _MEAN_REACH, 0), min(y + _MEAN_REACH + 1, height)):
        for column in range(max(x - _MEAN_REACH, 0), min(x + _MEAN_REACH + 1, width)):
            point, count = _point(peek(pixels, row * width + column)), count + 1
            total = total[0] + point[0], total[1] + point[1], total[2] + point[2], total[3] + point[3]
    return total[0] / count, total[1] / count, total[2] / count, total[3] / count


@inlined
def _best_mix(pixels: Array, points: Array, costs: Array, present: int, y: int, x: int) -> tuple[int, int, int]:
    point, mean = _point(peek(pixels, y * pixels.shape[1] + x)), _mean(pixels, y, x)
    least, best = 1e9, (0, 0, 0.0)
    for one in range(len(points)):
        own = 0.0 if present >> one & 1 else _STRANGER + costs[one]
        if own >= least:
            continue
        offset, around = _from(points, one, point), _from(points, one, mean)
        for other in range(one, len(points)):
            cost = own + (0.0 if other == one or present >> other & 1 else _STRANGER + costs[other])
            if cost >= least:
                continue
            line = _from(points, one, (points[other, 0], points[other, 1], points[other, 2], points[other, 3]))
            length = max(_dot(line, line), 1e-6)
            share, miss = _onto(offset, line, length)
            cost += miss + _MEAN_WEIGHT * _onto(around, line, length)[1]
            if cost < least:
                least, best = cost, ((one, other, share) if share <= 0.5 else (other, one, 1 - share))
    part = int(best[2] * 255)
    return best[0], best[1], part if part >= _PURE else 0


def smooth_steps(
    pure: Array, lines: int, length: int, down: int, across: int, shortest: int, second: Array, shares: Array
) -> None:
    """Finds each hard edge between two lines, and tilts it so that it runs through the middle of the steps at its ends.

    `down` and `across` are the distances between lines and along one, so the same code serves rows and columns.
    """
    for line in range(2, lines - 1):
        start = 0
        while start < length:
            at = line * down + start * across
            upper, lower, count = peek(pure, at - down), peek(pure, at), 1
            if upper != lower and upper != _NONE and lower != _NONE:
                while start + count < length and _is_edge(pure, at + count * across, down, upper, lower):
                    count += 1
                left = _step(pure, at - across, down, upper, lower) if start else 0.0
                right = _step(pure, at + count * across, down, upper, lower) if start + count < length else 0.0
                for place in range(count if count >= shortest else 0):
                    shift = _shift(place + 0.5, count, left, right)
                    target = at + place * across - (down if shift < 0 else 0)
                    if int(abs(shift) * 255) > peek(shares, target):
                        poke(second, target, lower if shift < 0 else upper)
                        poke(shares, target, int(abs(shift) * 255))
            start += count


@inlined
def _is_edge(pure: Array, at: int, down: int, upper: int, lower: int) -> bool:
    return peek(pure, at - down) == upper and peek(pure, at) == lower


@inlined
def _step(pure: Array, at: int, down: int, upper: int, lower: int) -> float:
    """Returns where the edge is, halfway to its next line, if it goes on there; or else 0."""
    if _is_edge(pure, at + down, down, upper, lower):
        return 0.5
    return -0.5 if _is_edge(pure, at - down, down, upper, lower) else 0.0


@inlined
def _shift(place: float, count: int, left: float, right: float) -> float:
    half = min(count, LONGEST_STEP) / 2
    near_left, near_right = max(1 - place / half, 0.0), max(1 - (count - place) / half, 0.0)
    if left == right:  # the crest of a curve
        return left * (near_left + near_right) ** 2
    return left * near_left + right * near_right


def cover(first: Array, second: Array, shares: Array, channels: Array, covered: Array) -> None:
    depth = covered.shape[2]
    for index in range(first.size):
        one, share = peek(channels, peek(first, index)), peek(shares, index)
        if one >= 0:
            poke(covered, index * depth + one, 255 - share)
        other = peek(channels, peek(second, index)) if share else -1
        if other >= 0:
            poke(covered, index * depth + other, peek(covered, index * depth + other) + share)


def soften_edges(covered: Array, softened: Array) -> None:
    """Blurs where one straight edge passes, which does not move it. Enlarging then leaves no ripple along it.

    There the gradients around all point one way. At a corner, a thin line or a meeting of three they do not.
    """
    height, width, depth = covered.shape
    pitch = width * depth
    for y in range(3, height - 3):
        for x in range(3, width - 3):
            at, weight, is_by_edge = y * pitch + x * depth, 1.0, False
            for channel in range(depth):
                if not _is_even(covered, at + channel, 2 * pitch, 2 * depth):
                    is_by_edge, straight = True, _straightness(covered, at + channel, pitch, depth)
                    weight = min(weight, max((straight - _BENT) / (_STRAIGHT - _BENT), 0.0))
            for channel in range(depth if is_by_edge and weight else 0):
                total = 0
                for row in range(-2, 3):
                    for column in range(-2, 3):
                        total += _bell(row) * _bell(column) * peek(covered, at + channel + row * pitch + column * depth)
                own = peek(covered, at + channel)
                poke(softened, at + channel, int(own + weight * (total / 256 - own) + 0.5))


@inlined
def _bell(offset: int) -> int:
    return 6 if not offset else 4 if abs(offset) == 1 else 1


@inlined
def _is_even(covered: Array, at: int, down: int, across: int) -> bool:
    value, others = peek(covered, at), 0
    for row in range(-1, 2):
        for column in range(-1, 2):
            others |= peek(covered, at + row * down + column * across) ^ value
    return not others


@inlined
def _straightness(covered: Array, at: int, pitch: int, depth: int) -> float:
    """Returns the length of the mean gradient, over the mean of its lengths. A faint one counts as straight."""
    sum_across, sum_down, lengths = 0, 0, 0.0
    for row in range(-2, 3):
        for column in range(-2, 3):
            here, weight = at + row * pitch + column * depth, _bell(row) * _bell(column)
            across = peek(covered, here + depth) - peek(covered, here - depth)
            down = peek(covered, here + pitch) - peek(covered, here - pitch)
            sum_across, sum_down = sum_across + weight * across, sum_down + weight * down
            lengths += weight * np.sqrt(across * across + down * down)
    return (np.sqrt(sum_across**2 + sum_down**2) + _FAINT) / (lengths + _FAINT)


def make_solid(band: Array, inks: int) -> None:
    for at in range(0, band.size, band.shape[2]):
        total, most, best = 0, 0, 0
        for ink in range(inks):
            amount = peek(band, at + ink)
            total += amount
            if amount > most:
                most, best = amount, ink
        if total and not total == most == 255:
            for ink in range(inks):
                poke(band, at + ink, 255 if ink == best and total >= 128 else 0)
