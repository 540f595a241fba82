"""Error diffusion in raster order, 64 rows at a time.

A pixel waits for its left neighbour and for the row above as far as two pixels to its right. If each row trails the one
above by SKEW pixels, one pixel from each of 64 rows can be decided at once. A tile of the band is transposed so that
those pixels form a vector, which also parts the inks. Error for the row below moves up one lane; lane 0 takes it from
`errors`, and the last lane leaves it there for the next 64 rows. Drops are packed in their lanes and transposed back.
"""

from collections.abc import Callable

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import (
    Lanes,
    any_set,
    fill,
    lane,
    load,
    look_up,
    maximum,
    minimum,
    registers,
    shift_in,
    signed_high,
    store,
    unsigned_high,
    where,
)
from rip_workers.kernels.compiler.memory import clear, peek, poke, prefetch
from rip_workers.kernels.loops.noise import row_key, white
from rip_workers.kernels.loops.sliding_filter import NEXT, PLACES, SPAN, sliding_filter
from rip_workers.kernels.loops.tiles import gather, scatter
from rip_workers.kernels.sizes import (
    BLANK_RUN,
    FOLLOW,
    LANES,
    LEVEL,
    MARGIN,
    MASK_PITCH,
    MASK_SIDE,
    MAX_ERROR,
    MODULATION,
    REACH,
    SKEW,
    STATE_VECTORS,
    TILE,
    TONE_BINS,
    Array,
)

_LINE = 64
_DELAYS = REACH * SKEW
# Between tiles an ink keeps these vectors, after the sums under the filter and the error on its way to the lanes below.
_LIFE, _LOW_KEY, _HIGH_KEY = range(PLACES + _DELAYS, STATE_VECTORS)


def diffuser(weights: tuple[int, ...], lost: int, by_tone: bool, plain: bool) -> Callable[..., None]:
    """The kernel for one filter; see `sliding_filter`. With `by_tone`, the threshold comes from the tone table too.

    A `plain` kernel is the usual case with its tests compiled out: 8-bit samples, at most 16 levels, and no noise.
    """
    depth = max(place // SPAN for place, weight in enumerate(weights) if weight)
    places = (depth + 1) * SPAN
    pass_on = sliding_filter(weights, lost, by_tone)

    def diffuse(
        band: Array,
        plates: Array,
        errors: Array,
        settings: Array,
        mask: Array,
        tones: Array,
        columns: Array,
        packed: Array,
        whole_bytes: Array,
        staging: Array,
        states: Array,
        width: int,
        top: int,
        bits: int,
        scale: int,
        fraction_bits: int,
        noise: int,
    ) -> None:
        """`band` is rows of bytes, `plates` the rows of every ink in turn, zeroed, and `errors` is updated in place.

        `settings` has a row for each ink: its noise key, its parting, and its offset across and down. The arrays from
        `columns` to `states` are room to work in.
        """
        height, length = band.shape
        inks = len(settings)
        pixel_bytes = length // width
        sample_bytes = 1 if plain else pixel_bytes // inks
        to_fraction = 16 if plain else 1 << (16 - fraction_bits)
        lag, error_pitch = SKEW * pixel_bytes, errors.shape[2]
        byte_shift = 3 - (bits > 1) - (bits > 2) - (bits > 4)
        sums, delayed = registers(PLACES), registers(_DELAYS)
        for first_row in range(0, height, LANES):
            rows = min(LANES, height - first_row)
            trail = SKEW * rows
            _start_rows(states, settings, top + first_row)
            for left in range(0, width + BLANK_RUN + trail, TILE):
                gather(band, first_row, rows, left * pixel_bytes, lag, TILE * pixel_bytes, columns, staging)
                for ink in range(inks):
                    state = ink * STATE_VECTORS * LANES
                    error_at = ink * depth * error_pitch + MARGIN + left
                    column = ink * sample_bytes * LANES
                    ahead = first_row * length + (left + TILE) * pixel_bytes + ink * sample_bytes * TILE + _LINE
                    life = load(states, state + _LIFE * LANES)
                    if (
                        rows > REACH
                        and _is_settled(states, state, errors, error_at + error_pitch, depth)
                        and _is_blank(columns, column, sample_bytes, pixel_bytes)
                    ):
                        for below in range(depth):
                            clear(errors, error_at + below * error_pitch - trail, TILE)
                        for step in range(TILE):
                            _prefetch_next(band, ahead, step, length - lag, sample_bytes)
                        continue

                    parting, mask_y = peek(settings, 4 * ink + 1), top + first_row + peek(settings, 4 * ink + 3)
                    mask_x = peek(settings, 4 * ink + 2) + left + SKEW * mask_y
                    mask_at = (mask_x & (MASK_SIDE - 1)) * MASK_PITCH + (mask_y & (MASK_SIDE - 1))
                    for place in range(NEXT, places):
                        sums[place] = load(states, state + place * LANES)
                    for slot in range(depth * SKEW):
                        delayed[slot] = load(states, state + (PLACES + slot) * LANES)
                    byte = fill(0)
                    for step in range(TILE):
                        _prefetch_next(band, ahead, step, length - lag, sample_bytes)
                        amount = load(columns, column)
                        amount = amount * 257 if sample_bytes == 1 else amount | load(columns, column + LANES) << 8
                        column += pixel_bytes * LANES
                        position = unsigned_high(amount, scale)
                        fraction = position * to_fraction
                        part = fraction >> 4
                        life = life >> 1 | amount

                        blue = load(mask, mask_at + step * MASK_PITCH)
                        tone_bin, threshold = fill(0), fill(LEVEL // 2)
                        if by_tone:
                            prefetch(mask, mask_at + (step + 4) * MASK_PITCH, 3)
                            prefetch(mask, mask_at + (step + 4) * MASK_PITCH + LANES // 2, 3)
                            tone_bin = _tone_bin(part)
                            threshold = _toned_threshold(tones, tone_bin, fraction, blue)
                        elif not plain and parting:
                            threshold = threshold + signed_high(blue, parting)
                        if not plain and noise:
                            low_key = load(states, state + _LOW_KEY * LANES)
                            random = white(fill(left + step), low_key, load(states, state + _HIGH_KEY * LANES))
                            threshold = threshold + signed_high(random, noise)

                        # What each lane finished SKEW - REACH steps ago is now due in the lane below.
                        due, entering = (step + REACH) & (SKEW - 1), fill(0)
                        from_above = shift_in(delayed[due], peek(errors, error_at + step))
                        poke(errors, error_at + step - trail, lane(delayed, due, rows - 1))
                        if depth == 2:
                            entering = shift_in(delayed[SKEW + due], peek(errors, error_at + error_pitch + step))
                            poke(errors, error_at + error_pitch + step - trail, lane(delayed, SKEW + due, rows - 1))

                        wanted = part + from_above + sums[NEXT]
                        up = wanted > where(part == 0, 0x7FFF, threshold)  # a tone that is a level gets only that level
                        error = where(up, wanted - LEVEL, wanted)
                        if by_tone:  # weights that are all positive bound the error by themselves
                            error = minimum(maximum(error, -MAX_ERROR), MAX_ERROR)
                        pass_on(sums, where(life == 0, 0, error), entering, tones, tone_bin)
                        for below in range(depth):
                            delayed[below * SKEW + (step & (SKEW - 1))] = sums[(below + 1) * SPAN]

                        byte = byte * (1 << bits) + (position >> 12 if plain else unsigned_high(position, to_fraction))
                        byte = where(up, byte + 1, byte)
                        store(packed, (step >> byte_shift) * LANES, byte)

                    for place in range(NEXT, places):
                        store(states, state + place * LANES, sums[place])
                    for slot in range(depth * SKEW):
                        store(states, state + (PLACES + slot) * LANES, delayed[slot])
                    store(states, state + _LIFE * LANES, life)
                    _write_tile(plates, ink * height + first_row, rows, left, bits, packed, whole_bytes, staging)

    return diffuse


@inlined
def _write_tile(
    plates: Array, top: int, rows: int, left: int, bits: int, packed: Array, columns: Array, staging: Array
) -> None:
    size = TILE * bits >> 3
    for index in range(0, size * LANES, LANES):
        store(columns, index, load(packed, index))
    scatter(plates, top, rows, left * bits >> 3, bits, size, columns, staging)


@inlined
def _prefetch_next(band: Array, ahead: int, step: int, pitch: int, sample_bytes: int) -> None:
    """One cache line of the next tile per step, so that the wait for memory hides behind the arithmetic."""
    prefetch(band, ahead + (step & (LANES - 1)) * pitch + (step & _LINE) * sample_bytes, 2)


@inlined
def _start_rows(states: Array, settings: Array, y: int) -> None:
    clear(states, 0, states.size)
    for ink in range(len(settings)):
        for row in range(LANES):
            key = row_key(peek(settings, 4 * ink), y + row)
            poke(states, (ink * STATE_VECTORS + _LOW_KEY) * LANES + row, key - SKEW * row)
            poke(states, (ink * STATE_VECTORS + _HIGH_KEY) * LANES + row, key >> 16)


@inlined
def _is_blank(columns: Array, first: int, sample_bytes: int, pixel_bytes: int) -> bool:
    inked = fill(0)
    for step in range(TILE):
        column = first + step * pixel_bytes * LANES
        inked = inked | load(columns, column) | load(columns, column + (sample_bytes - 1) * LANES)
    return not any_set(inked)


@inlined
def _is_settled(states: Array, state: int, errors: Array, second_row_at: int, depth: int) -> bool:
    """Whether no error is under way, and none would be at the end of a blank tile."""
    if any_set(load(states, state + _LIFE * LANES)):
        return False
    under_way = load(errors, second_row_at + TILE - LANES) if depth == 2 else fill(0)
    for slot in range(_LIFE):
        under_way = under_way | load(states, state + slot * LANES)
    return not any_set(under_way)


@inlined
def _tone_bin(part: Lanes) -> Lanes:
    """The bin of the rarer level's share, as `look_up` takes it. Bins are narrow where dots are far apart."""
    rarer = minimum(part, LEVEL - 1 - part)
    return minimum(rarer << 3, rarer + 0x0800) & 0x0F00 | 0x80


@inlined
def _toned_threshold(tones: Array, tone_bin: Lanes, fraction: Lanes, blue: Lanes) -> Lanes:
    """The threshold follows the tone, which undoes diffusion's sharpening and its late start in pale tints.

    In the palest tones the blue noise spans several levels, so the mask places the dots and diffusion only corrects it.
    """
    followed = signed_high(fraction ^ 0x8000, look_up(tones, FOLLOW * TONE_BINS, tone_bin))
    modulation = signed_high(blue, look_up(tones, MODULATION * TONE_BINS, tone_bin))
    return LEVEL // 2 + followed + modulation
