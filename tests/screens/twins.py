"""The kernels again, one pixel at a time."""

import json
from collections import defaultdict

import numpy as np

from rip_workers.screens.filters import TUNING_FILE
from rip_workers.screens.matrices import blue_noise

LEVEL = 4096
# Weights by (right, down) without the next pixel's, their divisor, and the part of the error that is dropped.
FILTERS = {
    "floyd-steinberg": ({(-1, 1): 3, (0, 1): 5, (1, 1): 1}, 16, 0),
    "atkinson": (dict.fromkeys([(2, 0), (-1, 1), (0, 1), (1, 1), (0, 2)], 1), 8, 2),
    **{
        name: ({(2, 0): ahead} | {(x - 2, y + 1): rows[y][x] for y in range(2) for x in range(5)}, divisor, 0)
        for name, ahead, rows, divisor in (
            ("jarvis", 5, ((3, 5, 7, 5, 3), (1, 3, 5, 3, 1)), 48),
            ("stucki", 4, ((2, 4, 8, 4, 2), (1, 2, 4, 2, 1)), 42),
        )
    },
}
TUNING = json.loads(TUNING_FILE.read_text())


def white(key, x, y, tap=0):
    """From -32768 to 32767. The threshold's noise is tap 0, and each random weight has its own."""
    row = (key + y * 0x9E3779B1) % 2**32
    row = (row ^ row >> 16) * 0x21F0AAAD % 2**32
    row = (row ^ row >> 15) * 0x735A2D97 % 2**32
    row ^= row >> 15
    value = (x + row) * 0x9E37 % 2**16
    value = (value ^ value >> 8 ^ ((row >> 16) + 0x3C6F * tap)) * 0x88B5 % 2**16
    return ((value ^ value >> 7) * 0xDB2D + 2**15) % 2**16 - 2**15


def split(amount, bits):
    """The level below a 16-bit amount, and how far it is to the next in 4096ths."""
    unit = 256 if bits == 8 else LEVEL
    level, part = divmod(amount * ((2**bits - 1) * unit + 1) >> 16, unit)
    return level, part * (LEVEL // unit)


def widened(plane):
    return (plane.astype(int) * (257 if plane.dtype == np.uint8 else 1)).tolist()


def blue(ink, x, y):
    return int(blue_noise()[(y + ink.offset[1]) % 256, (x + ink.offset[0]) % 256]) - 2**15


def classic(screen):
    weights, divisor, lost = FILTERS[screen]
    return {place: round(weight * 65536 / divisor) for place, weight in weights.items()}, lost * 65536 // divisor


def raster_order(plane, screen, ink, bits, noise):
    """The page lies on blank paper, in which error runs on for a few pixels and dies."""
    drops, errors, span = np.zeros(plane.shape, np.uint8), defaultdict(int), round(noise * LEVEL / 100)
    weights, lost = classic(screen) if screen in FILTERS else ({}, 0)
    for y, row in enumerate(widened(plane)):
        life = 0
        for x, amount in enumerate([*row, *[0] * 16]):
            level, part = split(amount, bits)
            if screen == "stochastic":
                rarer = min(part, LEVEL - 1 - part)
                follow, modulation, *shares = TUNING["bins"][min(rarer // 32, 8 + rarer // 256)]
                weights = {tuple(place): share * 256 for place, share in zip(TUNING["places"], shares, strict=True)}
                shift = ((part * 16 - 2**15) * follow >> 8) + (blue(ink, x, y) * modulation >> 8)
            else:
                shift = blue(ink, x, y) * ink.blue_noise_span >> 16
            wanted = part + errors[x, y]
            up = part > 0 and wanted > LEVEL // 2 + shift + (white(ink.key, x, y) * span >> 16)
            life = life >> 1 | amount
            error = max(-8191, min(wanted - LEVEL * up, 8191)) if life else 0
            rest = error - (error * lost >> 16)
            for (right, down), weight in weights.items():
                errors[x + right, y + down] += error * weight >> 16
                rest -= error * weight >> 16
            errors[x + 1, y] += rest
            if x < len(row):
                drops[y, x] = level + up
    return drops


def threshold_of(tiles, ink, x, y):
    """From -32768 to 32767: the tile's threshold, and the overlay's if there is one, by exclusive or."""
    value = 0
    for tile in tiles:
        if tile.size:
            value ^= int(tile[(y + ink.offset[1]) % tile.shape[0], (x + ink.offset[0]) % tile.shape[1]])
    return value - 2**15


def row_by_row(plane, ink, bits, *, weights_for, lost, tiles, strength, noise, serpentine, random_weights):
    """Diffusion with the weights that `weights_for(part)` gives, and a matrix that moves the threshold."""
    drops, errors, span = np.zeros(plane.shape, np.uint8), defaultdict(int), round(noise * LEVEL / 100)
    jitter = round(random_weights * 65536 / 100)
    for y, row in enumerate(widened(plane)):
        direction = -1 if serpentine and y % 2 else 1
        for x in range(len(row))[::direction]:
            level, part = split(row[x], bits)
            wanted = part + errors[x, y]
            shift = (threshold_of(tiles, ink, x, y) * strength >> 16) + (white(ink.key, x, y) * span >> 16)
            up = part > 0 and wanted > LEVEL // 2 + shift
            error = max(-8191, min(wanted - LEVEL * up, 8191))
            rest = error - (error * lost >> 16)
            for tap, ((right, down), weight) in enumerate(weights_for(part), 1):
                if jitter:
                    weight += weight * (white(ink.key, x, y, tap) % 2**16 - 2**15) * jitter >> 31
                share = (error * weight + 2**15) >> 16
                errors[x + direction * right, y + down] += share
                rest -= share
            errors[x + direction, y] += rest
            drops[y, x] = level + up
    return drops


def classic_by_rows(plane, screen, ink, bits, **options):
    """A classic filter in serpentine order, with random weights, or both."""
    weights, lost = classic(screen)
    matrix = {"tiles": [blue_noise()], "strength": ink.blue_noise_span}
    return row_by_row(plane, ink, bits, weights_for=lambda _part: weights.items(), lost=lost, **matrix, **options)


def hybrid(plane, tiles, ink, bits, *, ink_spread, randomizer, **options):
    """Serpentine diffusion that reaches farther sideways in paler tones, with a matrix on its threshold."""
    widest = min(65535 >> ink_spread, 10)

    def weights_for(part):
        reach = max(round(widest / max(part // 16, 1) ** (1 / 3)), 1) if widest else 0
        behind, below, ahead = (2, 4, 2) if reach > 1 else (3, 5, 1)
        return [((-reach, 1), behind * 4096), ((0, 1), below * 4096), ((reach, 1), ahead * 4096)]

    matrix = {"tiles": tiles, "strength": LEVEL >> randomizer}
    return row_by_row(plane, ink, bits, weights_for=weights_for, lost=0, serpentine=True, **matrix, **options)


def matrix(plane, tile, ink, bits):
    drops = np.zeros(plane.shape, np.uint8)
    for y, row in enumerate(widened(plane)):
        for x, amount in enumerate(row):
            level, part = split(amount, bits)
            drops[y, x] = level + (
                part > tile[(y + ink.offset[1]) % len(tile), (x + ink.offset[0]) % tile.shape[1]] >> 4
            )
    return drops
