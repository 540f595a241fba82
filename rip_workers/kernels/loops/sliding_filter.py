"""The wavefront's error filter, unrolled as the code is generated so that its sums stay in registers.

`sums` has a vector for each place of the filter's grid: the error gathered so far for the pixel under that place.

     .   .   *   3   4       * is the pixel just decided, and 3 is NEXT
     5   6   7   8   9       7 is _BELOW
    10  11  12  13  14

When the filter moves on by a pixel, each sum moves one place left and gains its share of the new error. No later pixel
of the row reaches the sums at 5 and 10, so they are finished, and the wavefront hands them to the rows below.
"""

from typing import Any

from llvmlite import ir
from numba import types

from rip_workers.kernels.compiler.export import intrinsic
from rip_workers.kernels.compiler.lanes import WORDS, emit_look_up, emit_signed_high
from rip_workers.kernels.sizes import FIRST_WEIGHT, LANES, REACH, TONE_BINS

SPAN = 2 * REACH + 1
PLACES = (REACH + 1) * SPAN  # the filter as a flat grid, with the pixel itself in the middle of the first row
NEXT = REACH + 1
_BELOW = SPAN + REACH
_INDEX = ir.IntType(64)


def sliding_filter(weights: tuple[int, ...], lost: int, by_tone: bool) -> Any:
    """Builds `pass_on(sums, error, entering, tones, tone_bin)`, which slides the sums on and adds a pixel's error.

    The next pixel gets what the other weights and `lost` leave, so rounding loses nothing. `entering` is added for the
    pixel below. With `by_tone`, `weights` only marks the places in use, and their values come from `tones`.
    """

    # A sum with no tap to its right in the same row is always zero, and saying so saves its register.
    fed = [any(weights[place + 1 : place - place % SPAN + SPAN]) for place in range(PLACES)]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, error, entering, tones, tone_bin = arguments
        slots = [builder.gep(sums, [_INDEX(place)]) for place in range(PLACES)]
        rest = builder.sub(error, emit_signed_high(builder, error, WORDS([lost] * LANES))) if lost else error
        totals = {}
        for place in range(NEXT, PLACES):
            totals[place] = builder.load(slots[place + 1]) if fed[place] else WORDS(None)
            if weights[place]:
                weight = WORDS([weights[place]] * LANES)
                if by_tone:
                    start = _INDEX((FIRST_WEIGHT + place) * TONE_BINS)
                    weight = emit_look_up(context, builder, signature.args[3], tones, start, tone_bin)
                share = emit_signed_high(builder, error, weight)
                totals[place], rest = builder.add(totals[place], share), builder.sub(rest, share)
        totals[NEXT] = builder.add(totals[NEXT], rest)
        totals[_BELOW] = builder.add(totals[_BELOW], entering)
        for place, total in totals.items():
            builder.store(total, slots[place])

    def typed(_typing: Any, sums: Any, error: Any, entering: Any, tones: Any, tone_bin: Any) -> Any:
        return types.void(sums, error, entering, tones, tone_bin), generate

    return intrinsic(typed)
