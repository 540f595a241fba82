"""A numba type for a vector of 64 16-bit integers, its lanes, which LLVM's portable operations work on at once.

Arithmetic wraps, comparisons are signed, `>>` shifts zeros in, and a plain integer stands for itself in every lane.
Arrays are addressed flat, in elements, and nothing is bounds-checked.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from rip_workers.kernels.compiler.export import intrinsic
from rip_workers.kernels.compiler.memory import address, emit_optimisation_barrier
from rip_workers.kernels.compiler.target import processor
from rip_workers.kernels.sizes import LANES

Lanes = Any  # a vector inside a kernel; Python never holds one
BYTE, WORD, LONG = ir.IntType(8), ir.IntType(16), ir.IntType(32)
WORDS = ir.VectorType(WORD, LANES)
# LLVM does not reliably find these three instructions from their portable forms, so on x86 they are named.
_X86 = (
    (
        "+avx512bw",
        512,
        {"signed": "avx512.pmulh.w.512", "unsigned": "avx512.pmulhu.w.512", "pick": "avx512.pshuf.b.512"},
    ),
    ("+avx2", 256, {"signed": "avx2.pmulh.w", "unsigned": "avx2.pmulhu.w", "pick": "avx2.pshuf.b"}),
    ("+ssse3", 128, {"signed": "sse2.pmulh.w", "unsigned": "sse2.pmulhu.w", "pick": "ssse3.pshuf.b.128"}),
)


class _Vector(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"lanes{bits}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), LANES))


_LANES, _FLAGS = _Vector(16), _Vector(1)


def shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    """Emits a vector of the elements at `order`, counting through `first` and on through `second`."""
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(LONG, len(order)), list(order)))


def _word(builder: Any, value: Any) -> Any:
    return builder.trunc(value, WORD) if value.type.width > 16 else builder.zext(value, WORD)


def _broadcast(builder: Any, value: Any) -> Any:
    """Emits a vector with an integer's low 16 bits in every lane. A vector is returned as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.Constant(WORDS, None), _word(builder, value), LONG(0))
    return shuffle(builder, first, first, [0] * LANES)


def _define(function: Any, result: _Vector, generate: Callable[..., Any]) -> None:
    """Teaches numba a function of two operands, at least one of them a vector."""

    def typer(first: Any, second: Any) -> Any:
        return result if _LANES in (first, second) else None

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return generate(builder, *(_broadcast(builder, argument) for argument in arguments))

    type_callable(function)(lambda _context: typer)
    for pair in ((_Vector, _Vector), (_Vector, types.Integer), (types.Integer, _Vector)):
        lower_builtin(function, *pair)(lower)


def _compare(relation: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.icmp_signed(relation, first, second)


def _extreme(relation: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.select(builder.icmp_signed(relation, first, second), first, second)


def _instruction(builder: Any, operation: str, first: Any, second: Any) -> Any:
    """Emits the CPU's own instruction for each register's worth of the vectors, or returns None if it has none."""
    features = processor()[1].split(",")
    for feature, bits, names in _X86:
        if feature in features:
            total = first.type.count
            count = bits // first.type.element.width
            kind = ir.VectorType(first.type.element, count)
            signature = ir.FunctionType(kind, [kind, kind])
            function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{names[operation]}")
            spans = [range(start, start + count) for start in range(0, total, count)]
            pairs = [[shuffle(builder, whole, whole, span) for whole in (first, second)] for span in spans]
            return joined(builder, [builder.call(function, pair) for pair in pairs])
    return None


def joined(builder: Any, pieces: list[Any]) -> Any:
    """Emits the pieces end to end as one vector. Their number must be a power of two."""
    while len(pieces) > 1:
        both = range(2 * pieces[0].type.count)
        pieces = [shuffle(builder, low, high, both) for low, high in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]


def _high_product(operation: str, widen: Callable[..., Any], builder: Any, first: Any, second: Any) -> Any:
    result = _instruction(builder, operation, first, second)
    if result is not None:
        return result
    longs = ir.VectorType(LONG, LANES)
    product = builder.mul(widen(builder, first, longs), widen(builder, second, longs))
    return builder.trunc(builder.lshr(product, longs([16] * LANES)), WORDS)


emit_signed_high = functools.partial(_high_product, "signed", ir.IRBuilder.sext)


def signed_high(first: Lanes, second: Lanes) -> Lanes:
    """Returns `first * second >> 16` of signed numbers."""


def unsigned_high(first: Lanes, second: Lanes) -> Lanes:
    """Returns `first * second >> 16` of unsigned numbers."""


def minimum(first: Lanes, second: Lanes) -> Lanes:
    """Returns the smaller in each lane."""


def maximum(first: Lanes, second: Lanes) -> Lanes:
    """Returns the larger in each lane."""


for _function, _generate in {
    operator.add: ir.IRBuilder.add,
    operator.sub: ir.IRBuilder.sub,
    operator.mul: ir.IRBuilder.mul,
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.xor: ir.IRBuilder.xor,
    operator.lshift: ir.IRBuilder.shl,
    operator.rshift: ir.IRBuilder.lshr,
    minimum: _extreme("<"),
    maximum: _extreme(">"),
    signed_high: emit_signed_high,
    unsigned_high: functools.partial(_high_product, "unsigned", ir.IRBuilder.zext),
}.items():
    _define(_function, _LANES, _generate)
_define(operator.gt, _FLAGS, _compare(">"))
_define(operator.eq, _FLAGS, _compare("=="))


@intrinsic
def fill(_typing: Any, value: Any) -> Any:
    """Returns a vector with `value` in every lane."""
    return _LANES(value), lambda _context, builder, _signature, arguments: _broadcast(builder, arguments[0])


@intrinsic
def where(_typing: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    """Returns `chosen` in the lanes where a comparison held, and `otherwise` in the rest."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(*(_broadcast(builder, argument) for argument in arguments))

    return _LANES(flags, chosen, otherwise), generate


@intrinsic
def any_set(_typing: Any, lanes: Any) -> Any:
    """Returns whether any lane is not zero."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        flags = builder.icmp_signed("!=", arguments[0], ir.Constant(WORDS, None))
        return builder.icmp_signed("!=", builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(lanes), generate


@intrinsic
def set_lanes(_typing: Any, lanes: Any) -> Any:
    """Returns an integer whose bit n is set if lane n is not zero."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.icmp_signed("!=", arguments[0], ir.Constant(WORDS, None)), ir.IntType(LANES))

    return types.int64(lanes), generate


@intrinsic
def lowest_bit(_typing: Any, bits: Any) -> Any:
    """Returns the number of the lowest bit that is set in an integer, which must not be zero."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """Returns a vector of the 64 elements from `array[index]` on. Bytes are widened with zeros."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        stored = ir.VectorType(ir.IntType(array.dtype.bitwidth), LANES)
        value = builder.load(address(context, builder, array, arguments[0], arguments[1], stored), align=1)
        return value if stored == WORDS else builder.zext(value, WORDS)

    return _LANES(array, types.int64), generate


@intrinsic
def load_words(_typing: Any, array: Any, index: Any) -> Any:
    """Returns a vector of 64 words, read from the 128 bytes from `array[index]` on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, array, arguments[0], arguments[1], WORDS), align=1)

    return _LANES(array, types.int64), generate


@intrinsic
def store(_typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Writes a vector from `array[index]` on. An array of bytes gets the low byte of each lane."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        stored = ir.VectorType(ir.IntType(array.dtype.bitwidth), LANES)
        value = arguments[2] if stored == WORDS else builder.trunc(arguments[2], stored)
        builder.store(value, address(context, builder, array, arguments[0], arguments[1], stored), align=1)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def shift_in(_typing: Any, lanes: Any, value: Any) -> Any:
    """Moves every lane up by one, with `value` entering lane 0."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return shuffle(builder, arguments[0], _broadcast(builder, arguments[1]), [2 * LANES - 1, *range(LANES - 1)])

    return _LANES(lanes, value), generate


@intrinsic
def registers(_typing: Any, count: Any) -> Any:
    """Allocates `count` vectors. If every index is known once loops are unrolled, LLVM keeps them in registers."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return builder.bitcast(
            cgutils.alloca_once(builder, ir.ArrayType(WORDS, count.literal_value)), WORDS.as_pointer()
        )

    return types.CPointer(_LANES)(count), generate


@intrinsic
def lane(_typing: Any, vectors: Any, index: Any, place: Any) -> Any:
    """Returns one lane of one of the vectors from `registers`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        words = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), WORD.as_pointer())
        return builder.load(builder.gep(words, [arguments[2]]))

    return types.int16(vectors, types.int64, types.int64), generate


@intrinsic
def look_up(_typing: Any, table: Any, start: Any, places: Any) -> Any:
    """Looks up each byte of `places` among the 16 bytes from `table[start]` on; a byte of 128 gives zero."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return emit_look_up(context, builder, table, *arguments)

    return _LANES(table, types.int64, places), generate


def emit_look_up(context: Any, builder: Any, kind: Any, table: Any, start: Any, places: Any) -> Any:
    """Emits `look_up`. x86's byte shuffle picks within each 16 bytes, so the table is repeated along the vector."""
    entries = builder.load(address(context, builder, kind, table, start, ir.VectorType(BYTE, 16)), align=1)
    indices = builder.bitcast(places, ir.VectorType(BYTE, 2 * LANES))
    repeated = shuffle(builder, entries, entries, [place % 16 for place in range(2 * LANES)])
    picked = _instruction(builder, "pick", repeated, indices)
    if picked is None:
        sixteens = [shuffle(builder, indices, indices, range(first, first + 16)) for first in range(0, 2 * LANES, 16)]
        picked = joined(builder, [_pick_bytes(builder, entries, sixteen) for sixteen in sixteens])
    return builder.bitcast(picked, WORDS)


@intrinsic
def load_through(_typing: Any, array: Any, index: Any, table: Any, start: Any) -> Any:
    """Returns a vector of the 64 bytes from `array[index]` on, each through the table of words at `table[start]`.

    The table comes from `kernels.tables.for_shuffles`, which explains its 16 parts. Without a byte shuffle, each lane
    reads the plain table that follows them.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bytes_ = ir.VectorType(BYTE, LANES)
        samples = builder.load(address(context, builder, array, arguments[0], arguments[1], bytes_), align=1)
        parts = address(context, builder, table, arguments[2], arguments[3], ir.VectorType(BYTE, 16))
        if _instruction(builder, "pick", samples, samples) is None:
            plain, words = builder.bitcast(builder.gep(parts, [LONG(32)]), WORD.as_pointer()), WORDS(None)
            for place in map(LONG, range(LANES)):
                entry = builder.gep(plain, [builder.zext(builder.extract_element(samples, place), LONG)])
                words = builder.insert_element(words, builder.load(entry), place)
            return words
        # As a loop that LLVM cannot unroll, since it would then hold every part at once, and run out of registers.
        lower = cgutils.alloca_once_value(builder, builder.and_(samples, bytes_([127] * LANES)))
        sums = [cgutils.alloca_once_value(builder, bytes_(None)) for _ in range(4)]
        with cgutils.for_range(builder, emit_optimisation_barrier(builder, ir.IntType(64)(8))) as loop:
            places, first = builder.load(lower), builder.mul(loop.index, loop.index.type(4))
            for kind, total in enumerate(sums):
                entries = builder.load(builder.gep(parts, [builder.add(first, first.type(kind))]), align=1)
                repeated = shuffle(builder, entries, entries, [place % 16 for place in range(LANES)])
                builder.store(builder.xor(builder.load(total), _instruction(builder, "pick", repeated, places)), total)
            builder.store(builder.sub(places, bytes_([16] * LANES)), lower)
        found = [builder.load(total) for total in sums]
        is_upper = builder.icmp_signed("<", samples, bytes_(None))
        low, high = (builder.select(is_upper, found[2 + byte], found[byte]) for byte in range(2))
        paired = shuffle(builder, low, high, [place + half for place in range(LANES) for half in (0, LANES)])
        return builder.bitcast(paired, WORDS)

    return _LANES(array, types.int64, table, types.int64), generate


def _pick_bytes(builder: Any, entries: Any, indices: Any) -> Any:
    """Emits the byte shuffle of 16 bytes in portable operations."""
    picked = zeros = ir.Constant(indices.type, None)
    for place in map(LONG, range(16)):
        index = builder.and_(builder.extract_element(indices, place), BYTE(15))
        picked = builder.insert_element(picked, builder.extract_element(entries, index), place)
    return builder.select(builder.icmp_signed("<", indices, zeros), zeros, picked)
