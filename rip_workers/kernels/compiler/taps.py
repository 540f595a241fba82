"""Sums of four weighted 8-bit samples, in vectors of 32-bit integers. Each sum is rounded and clipped to a byte."""

from typing import Any

from llvmlite import ir
from numba import types

from rip_workers.kernels.compiler.export import intrinsic
from rip_workers.kernels.compiler.lanes import BYTE, LONG, shuffle
from rip_workers.kernels.compiler.memory import address
from rip_workers.kernels.sizes import LANES, TAP_BITS, TAPS

_WHOLE = 8  # lanes of 32 bits that fill a register


def _load(context: Any, builder: Any, kind: Any, array: Any, index: Any, element: Any, count: int) -> Any:
    """Emits a vector of `count` elements from `array[index]` on, widened to 32 bits."""
    loaded = builder.load(address(context, builder, kind, array, index, ir.VectorType(element, count)), align=1)
    return builder.zext(loaded, ir.VectorType(LONG, count))


def _store_sum(context: Any, builder: Any, kind: Any, array: Any, index: Any, terms: list[Any], kept: int = 0) -> None:
    """Stores the sums as bytes: all of them, or only the first `kept`."""
    longs, count = terms[0].type, terms[0].type.count
    total = longs([1 << (TAP_BITS - 1)] * count)
    for term in terms:
        total = builder.add(total, term)
    total = builder.ashr(total, longs([TAP_BITS] * count))
    for relation, limit in ((">", longs([0] * count)), ("<", longs([255] * count))):
        total = builder.select(builder.icmp_signed(relation, total, limit), total, limit)
    stored = builder.trunc(total, ir.VectorType(BYTE, count))
    if kept:
        stored = builder.trunc(builder.bitcast(stored, ir.IntType(8 * count)), ir.IntType(8 * kept))
    builder.store(stored, address(context, builder, kind, array, index, stored.type), align=1)


def pixel_blender(channels: int) -> Any:
    """Builds `blend(target, at, source, start, weights, first)`, which makes one pixel from four adjacent ones."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kinds, count = signature.args, TAPS * channels
        weights = _load(context, builder, kinds[4], arguments[4], arguments[5], LONG, TAPS)
        if _WHOLE // 2 < channels < _WHOLE:
            return generate_padded(context, builder, kinds, arguments, weights)
        samples = _load(context, builder, kinds[2], arguments[2], arguments[3], BYTE, count)
        products = builder.mul(samples, shuffle(builder, weights, weights, [at // channels for at in range(count)]))
        terms = [shuffle(builder, products, products, range(at, at + channels)) for at in range(0, count, channels)]
        _store_sum(context, builder, kinds[0], arguments[0], arguments[1], terms)

    def generate_padded(context: Any, builder: Any, kinds: Any, arguments: Any, weights: Any) -> None:
        """Takes each tap as a whole vector. The last is loaded up to its end, so as to stay within the row."""
        terms = []
        for tap in range(TAPS):
            back = (_WHOLE - channels) * (tap == TAPS - 1)
            start = builder.add(arguments[3], arguments[3].type(tap * channels - back))
            samples = _load(context, builder, kinds[2], arguments[2], start, BYTE, _WHOLE)
            samples = shuffle(builder, samples, samples, [(at + back) % _WHOLE for at in range(_WHOLE)])
            terms.append(builder.mul(samples, shuffle(builder, weights, weights, [tap] * _WHOLE)))
        _store_sum(context, builder, kinds[0], arguments[0], arguments[1], terms, channels)

    def typed(_typing: Any, target: Any, at: Any, source: Any, start: Any, weights: Any, first: Any) -> Any:
        return types.void(target, types.int64, source, types.int64, weights, types.int64), generate

    return intrinsic(typed)


@intrinsic
def blend_rows(_typing: Any, target: Any, at: Any, source: Any, starts: Any, weights: Any) -> Any:
    """Makes LANES samples from those at four places of `source`. `starts` and `weights` are tuples of four."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        terms = []
        for tap in range(TAPS):
            samples = _load(
                context, builder, source, arguments[2], builder.extract_value(arguments[3], tap), BYTE, LANES
            )
            weight = builder.trunc(builder.extract_value(arguments[4], tap), LONG)
            first = builder.insert_element(samples.type(None), weight, LONG(0))
            terms.append(builder.mul(samples, shuffle(builder, first, first, [0] * LANES)))
        _store_sum(context, builder, target, arguments[0], arguments[1], terms)

    four = types.UniTuple(types.int64, TAPS)
    return types.void(target, types.int64, source, four, four), generate
