"""Writing a coat into its channel of an 8-bit band, and turning soft opacity into dots.

Rows are taken LANES dots at a time. Most such runs are wholly blank or solid, and need no look at each dot.
`thresholds` is the tile of the dots, which is empty if there are none. A dot prints where a value is above it.
"""

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import any_set, load
from rip_workers.kernels.compiler.memory import peek, poke
from rip_workers.kernels.sizes import LANES, Array


@inlined
def _is_hard(plane: Array, start: int, count: int) -> bool:
    """Returns whether this is a whole run that is all blank or all solid."""
    value = peek(plane, start)
    return count == LANES and (value == 0 or value == 255) and not any_set(load(plane, start) ^ value)


@inlined
def _prints(value: int, thresholds: Array, x: int, y: int) -> bool:
    height, width = thresholds.shape
    return value > peek(thresholds, y % height * width + x % width)


def lay_coat(
    band: Array,
    place: int,
    colours: Array,
    whole: Array,
    choked: Array,
    thresholds: Array,
    amounts: Array,
    top: int,
    palest_shift: int,
    soft_step: int,
) -> None:
    """Fills channel `place` with the coat: `choked`, but `whole` where it has no colour to hide under."""
    height, width, channels = band.shape
    for y in range(height):
        for left in range(0, width, LANES):
            start, count = y * width + left, min(LANES, width - left)
            if _is_hard(choked, start, count) and not any_set(load(choked, start) ^ load(whole, start)):
                amount = peek(amounts, peek(choked, start))
                for at in range(start, start + LANES):
                    poke(band, at * channels + place, amount)
                continue
            for at in range(start, start + count):
                value, full = peek(choked, at), peek(whole, at)
                if value != full:
                    most = 0
                    for index in range(len(colours)):
                        most = max(most, peek(band, at * channels + peek(colours, index)))
                    if most < full >> palest_shift or (value > 0 and full - value < soft_step):
                        value = full
                if thresholds.size and 0 < value < 255:
                    value = 255 if _prints(value, thresholds, at - y * width, top + y) else 0
                poke(band, at * channels + place, peek(amounts, value))


def dot_colours(band: Array, colours: Array, cover: Array, thresholds: Array, opaque: Array, top: int) -> None:
    """Where `cover` is soft, gives the channels `colours` their `opaque[cover, ink]` within a dot, and none outside."""
    height, width, channels = band.shape
    for y in range(height):
        for left in range(0, width, LANES):
            start, count = y * width + left, min(LANES, width - left)
            if _is_hard(cover, start, count):
                continue
            for at in range(start, start + count):
                value = peek(cover, at)
                if 0 < value < 255:
                    prints = _prints(value, thresholds, at - y * width, top + y)
                    for index in range(len(colours)):
                        sample = at * channels + peek(colours, index)
                        poke(band, sample, peek(opaque, 256 * value + peek(band, sample)) if prints else 0)
