"""Error diffusion in raster order, 64 rows at a time.

A pixel waits for its left neighbour and for the row above as far as two pixels to its right. If each row trails the one
above by SKEW pixels, one pixel from each of 64 rows can be decided at once. A tile of the band is transposed so that
those pixels form a vector, which also separates the inks. Error for the row below moves up one lane; lane 0 takes it
from `errors`, and the last lane leaves it there for the next 64 rows. Drops are packed in their lanes and transposed
back.

`sizes` defines the units. At step s of the tile at `left`, lane n decides the pixel at x = left + s - SKEW * n. Lanes
that are off the page see blank paper. The kernel's arrays are:

- `band`: the samples, as rows of bytes with the inks interleaved.
- `plates`: the packed rows of each ink in turn. They start as zeros, so a blank tile need not be written.
- `errors[ink, row below, MARGIN + x]`: the error for the next 64 rows. It is updated in place, which is safe because
  the last lane writes well behind where lane 0 reads.
- `settings[ink]`: the noise key, the span of the blue noise, and the offset across and down.
- `mask`: the blue noise, from `skewed_mask`. A step's thresholds are adjacent, and the next step's are a row further.
- `tones`: the table of a tone-dependent filter, with a row of TONE_BINS signed bytes for each figure.
- `curves[ink]`: the amount for each 8-bit sample, from `for_shuffles`. It is 0 for 0.
- `columns[step, byte of the pixel, lane]`: the transposed tile. A 16-bit sample is two vectors, the low bytes first.
- `packed[byte of the row, lane]`: the tile's packed drops, a byte to each word. `whole_bytes` is the same memory.
- `staging`: LANES rows of TILE bytes, on their way into or out of a transpose.
- `states[ink]`: STATE_VECTORS vectors. The inks take turns on each tile, so each parks its registers here.
"""

from collections.abc import Callable

from rip_workers.kernels.compiler.export import inlined
from rip_workers.kernels.compiler.lanes import (
    Lanes,
    any_set,
    fill,
    lane,
    load,
    load_through,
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

_LINE = 64  # bytes in a cache line
_DELAYS = REACH * SKEW  # for each row below, a ring of the finished sums of the last SKEW steps
# Between tiles an ink keeps these vectors, after the sums under the filter and the error on its way to the lanes below.
_RECENT_INK, _LOW_KEY, _HIGH_KEY = range(PLACES + _DELAYS, STATE_VECTORS)


def diffuser(weights: tuple[int, ...], lost: int, by_tone: bool, plain: bool, curved: bool) -> Callable[..., None]:
    """Builds the kernel for one filter, as `sliding_filter` takes it. With `by_tone`, `tones` sets the threshold too.

    A `plain` kernel is the usual case with its tests compiled out: 8-bit samples, at most 16 levels, and no noise.
    A `curved` one takes 8-bit samples through `curves`.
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
        curves: Array,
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
        """Screens a band that starts at page row `top`. The module's docstring describes the arrays."""
        height, length = band.shape
        inks = len(settings)
        pixel_bytes = length // width
        sample_bytes = 1 if plain else pixel_bytes // inks
        to_fraction = 16 if plain else 1 << (16 - fraction_bits)  # a shift, done as a multiplication
        lag, error_pitch = SKEW * pixel_bytes, errors.shape[2]
        byte_shift = 3 - (bits > 1) - (bits > 2) - (bits > 4)  # log2 of the dots in a byte
        sums, delayed = registers(PLACES), registers(_DELAYS)
        for first_row in range(0, height, LANES):
            rows = min(LANES, height - first_row)
            trail = SKEW * rows  # how far behind lane 0 a lane below the last row would be
            _start_rows(states, settings, top + first_row)
            for left in range(0, width + BLANK_RUN + trail, TILE):
                gather(band, first_row, rows, left * pixel_bytes, lag, TILE * pixel_bytes, columns, staging)
                for ink in range(inks):
                    state = ink * STATE_VECTORS * LANES
                    error_at = ink * depth * error_pitch + MARGIN + left
                    column = ink * sample_bytes * LANES
                    ahead = first_row * length + (left + TILE) * pixel_bytes + ink * sample_bytes * TILE + _LINE
                    recent_ink = load(states, state + _RECENT_INK * LANES)
                    if (
                        rows > REACH
                        and _has_no_pending_error(states, state, errors, error_at + error_pitch, depth)
                        and _is_blank(columns, column, sample_bytes, pixel_bytes)
                    ):
                        # Nothing prints and all error dies here, so the rows below get none.
                        for below in range(depth):
                            clear(errors, error_at + below * error_pitch - trail, TILE)
                        for step in range(TILE):
                            _prefetch_next(band, ahead, step, length - lag, sample_bytes)
                        continue

                    # The skewed mask keeps the threshold of (x, y) in row x + SKEW * y, column y.
                    blue_noise_span, mask_y = peek(settings, 4 * ink + 1), top + first_row + peek(settings, 4 * ink + 3)
                    mask_x = peek(settings, 4 * ink + 2) + left + SKEW * mask_y
                    mask_at = (mask_x & (MASK_SIDE - 1)) * MASK_PITCH + (mask_y & (MASK_SIDE - 1))
                    for place in range(NEXT, places):
                        sums[place] = load(states, state + place * LANES)
                    for slot in range(depth * SKEW):
                        delayed[slot] = load(states, state + (PLACES + slot) * LANES)
                    byte = fill(0)
                    for step in range(TILE):
                        _prefetch_next(band, ahead, step, length - lag, sample_bytes)
                        if curved:
                            amount = load_through(columns, column, curves, ink * curves.shape[1])
                        else:
                            amount = load(columns, column)
                            amount = amount * 257 if sample_bytes == 1 else amount | load(columns, column + LANES) << 8
                        column += pixel_bytes * LANES
                        position = unsigned_high(amount, scale)
                        fraction = position * to_fraction  # the level overflows out of the word
                        part = fraction >> 4
                        # `recent_ink` is zero where error must die. Ink sets bits in it and each pixel shifts one out,
                        # so it lasts for at most BLANK_RUN blank pixels, and fewer after a pale tone.
                        recent_ink = recent_ink >> 1 | amount

                        blue = load(mask, mask_at + step * MASK_PITCH)
                        tone_bin, threshold = fill(0), fill(LEVEL // 2)
                        if by_tone:
                            prefetch(mask, mask_at + (step + 4) * MASK_PITCH, 3)
                            prefetch(mask, mask_at + (step + 4) * MASK_PITCH + LANES // 2, 3)
                            tone_bin = _tone_bin(part)
                            threshold = _toned_threshold(tones, tone_bin, fraction, blue)
                        elif not plain and blue_noise_span:
                            threshold = threshold + signed_high(blue, blue_noise_span)
                        if not plain and noise:
                            low_key = load(states, state + _LOW_KEY * LANES)
                            random = white(fill(left + step), low_key, load(states, state + _HIGH_KEY * LANES))
                            threshold = threshold + signed_high(random, noise)

                        # A sum for the row below is finished when the lane is REACH pixels past it. The lane below is
                        # SKEW pixels behind, so it is due there SKEW - REACH steps later, and waits in `delayed`. Error
                        # for two rows down joins the sums that the lane below makes for its own next row.
                        due, entering = (step + REACH) & (SKEW - 1), fill(0)
                        from_above = shift_in(delayed[due], peek(errors, error_at + step))
                        poke(errors, error_at + step - trail, lane(delayed, due, rows - 1))
                        if depth == 2:
                            entering = shift_in(delayed[SKEW + due], peek(errors, error_at + error_pitch + step))
                            poke(errors, error_at + error_pitch + step - trail, lane(delayed, SKEW + due, rows - 1))

                        wanted = part + from_above + sums[NEXT]
                        # A tone that is exactly a level gets only that level. This takes no second comparison: without
                        # AVX-512's mask registers, LLVM joins two by way of bytes, and the next pixel waits for that.
                        spent = where(wanted > threshold, part + (LEVEL - 1) & LEVEL, 0)
                        error = wanted - spent
                        if by_tone:  # negative weights and wide thresholds could let the error grow without bound
                            error = minimum(maximum(error, -MAX_ERROR), MAX_ERROR)
                        pass_on(sums, where(recent_ink == 0, 0, error), entering, tones, tone_bin)
                        for below in range(depth):
                            delayed[below * SKEW + (step & (SKEW - 1))] = sums[(below + 1) * SPAN]

                        # Shift the dot's level in. Every step stores, and a byte's last store holds all of its dots.
                        level = (
                            position + spent >> 12 if plain else unsigned_high(position, to_fraction) + (spent >> 12)
                        )
                        byte = byte * (1 << bits) + level
                        store(packed, (step >> byte_shift) * LANES, byte)

                    for place in range(NEXT, places):
                        store(states, state + place * LANES, sums[place])
                    for slot in range(depth * SKEW):
                        store(states, state + (PLACES + slot) * LANES, delayed[slot])
                    store(states, state + _RECENT_INK * LANES, recent_ink)
                    _write_tile(plates, ink * height + first_row, rows, left, bits, packed, whole_bytes, staging)

    return diffuse


@inlined
def _write_tile(
    plates: Array, top: int, rows: int, left: int, bits: int, packed: Array, columns: Array, staging: Array
) -> None:
    """Narrows the tile's packed words to bytes, and transposes them into the plate's rows.

    Each row trails the one above by SKEW dots, which is `bits` whole bytes.
    """
    size = TILE * bits >> 3
    for index in range(0, size * LANES, LANES):
        store(columns, index, load(packed, index))
    scatter(plates, top, rows, left * bits >> 3, bits, size, columns, staging)


@inlined
def _prefetch_next(band: Array, ahead: int, step: int, pitch: int, sample_bytes: int) -> None:
    """Asks for one cache line of the next tile, so that the wait for memory hides behind the arithmetic.

    The first 64 steps ask for a line of each lane's row, and the other 64 for one further along.
    """
    prefetch(band, ahead + (step & (LANES - 1)) * pitch + (step & _LINE) * sample_bytes, 2)


@inlined
def _start_rows(states: Array, settings: Array, y: int) -> None:
    """Resets every ink's state for the 64 rows from page row `y` on, and gives each lane its row's noise key.

    `white` adds x to the low key. The lane's lag is taken off that key here, so that all lanes can pass lane 0's x.
    """
    clear(states, 0, states.size)
    for ink in range(len(settings)):
        for row in range(LANES):
            key = row_key(peek(settings, 4 * ink), y + row)
            poke(states, (ink * STATE_VECTORS + _LOW_KEY) * LANES + row, key - SKEW * row)
            poke(states, (ink * STATE_VECTORS + _HIGH_KEY) * LANES + row, key >> 16)


@inlined
def _is_blank(columns: Array, first: int, sample_bytes: int, pixel_bytes: int) -> bool:
    """Returns whether one ink's samples are zero throughout the tile."""
    inked = fill(0)
    for step in range(TILE):
        column = first + step * pixel_bytes * LANES
        inked = inked | load(columns, column) | load(columns, column + (sample_bytes - 1) * LANES)
    return not any_set(inked)


@inlined
def _has_no_pending_error(states: Array, state: int, errors: Array, second_row_at: int, depth: int) -> bool:
    """Returns whether no error is pending, and none would be at the end of a blank tile.

    Error for the second row passes through lane 0's sums before it dies in lane 1, so the tile's last stretch of it
    must be zero too.
    """
    if any_set(load(states, state + _RECENT_INK * LANES)):
        return False
    under_way = load(errors, second_row_at + TILE - LANES) if depth == 2 else fill(0)
    for slot in range(_RECENT_INK):
        under_way = under_way | load(states, state + slot * LANES)
    return not any_set(under_way)


@inlined
def _tone_bin(part: Lanes) -> Lanes:
    """Returns the tone bin of each part, in the form that `look_up` takes.

    A part p and its mirror LEVEL - 1 - p make the same pattern with the two levels swapped, so the bin depends on the
    rarer level's share, 0 to 2047. It is `min(rarer // 32, 8 + rarer // 256)`: nine narrow bins where dots are far
    apart, then seven wide ones. Both terms are formed times 256, which leaves the bin in the high byte. The low byte,
    0x80, picks zero, so `look_up` gives the table's signed byte times 256.
    """
    rarer = minimum(part, LEVEL - 1 - part)
    return minimum(rarer << 3, rarer + 0x0800) & 0x0F00 | 0x80


@inlined
def _toned_threshold(tones: Array, tone_bin: Lanes, fraction: Lanes, blue: Lanes) -> Lanes:
    """Returns a tone-dependent filter's threshold: `LEVEL / 2 + (part - LEVEL / 2) * follow / 16`, plus blue noise.

    `^ 0x8000` takes a half off the fraction and makes it signed. The noise spans `modulation / 16` levels.

    Following the tone undoes diffusion's sharpening and its late start in pale tints.
    In the palest tones the blue noise spans several levels, so the mask places the dots and diffusion only corrects it.
    """
    followed = signed_high(fraction ^ 0x8000, look_up(tones, FOLLOW * TONE_BINS, tone_bin))
    modulation = signed_high(blue, look_up(tones, MODULATION * TONE_BINS, tone_bin))
    return LEVEL // 2 + followed + modulation
