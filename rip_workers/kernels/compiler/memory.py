"""Unchecked access to arrays, addressed flat and in elements. Indexing would test every index for a negative value."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rip_workers.kernels.compiler.export import intrinsic

_BYTE, _LONG = ir.IntType(8), ir.IntType(32)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, target: Any) -> Any:
    """Emits a pointer to the element at `index`, cast to point to the LLVM type `target`."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), target.as_pointer())


@intrinsic
def peek(_typing: Any, array: Any, index: Any) -> Any:
    """Returns one element, as a signed 64-bit integer."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value = builder.load(
            address(context, builder, array, arguments[0], arguments[1], context.get_data_type(array.dtype))
        )
        return context.cast(builder, value, array.dtype, types.int64)

    return types.int64(array, types.int64), generate


@intrinsic
def peek_eight(_typing: Any, array: Any, index: Any) -> Any:
    """Returns eight bytes as one integer, the first of them lowest."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, array, arguments[0], arguments[1], ir.IntType(64)), align=1)

    return types.int64(array, types.int64), generate


@intrinsic
def poke_eight(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Stores an integer as eight bytes, the lowest first."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        place = address(context, builder, array, arguments[0], arguments[1], ir.IntType(64))
        builder.store(arguments[2], place, align=1)

    return types.void(array, types.int64, types.int64), generate


@intrinsic
def poke(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Stores the low bits of `value`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], address(context, builder, array, arguments[0], arguments[1], arguments[2].type))

    return types.void(array, types.int64, array.dtype), generate


@intrinsic
def copy(_typing: Any, target: Any, target_start: Any, source: Any, source_start: Any, count: Any) -> Any:
    """Copies `count` elements between arrays of one type."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        to = address(context, builder, target, arguments[0], arguments[1], _BYTE)
        origin = address(context, builder, source, arguments[2], arguments[3], _BYTE)
        cgutils.raw_memcpy(builder, to, origin, arguments[4], target.dtype.bitwidth // 8)

    return types.void(target, types.int64, source, types.int64, types.int64), generate


@intrinsic
def clear(_typing: Any, target: Any, start: Any, count: Any) -> Any:
    """Sets `count` elements to zero."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        size = builder.mul(arguments[2], arguments[2].type(target.dtype.bitwidth // 8))
        cgutils.memset(builder, address(context, builder, target, arguments[0], arguments[1], _BYTE), size, 0)

    return types.void(target, types.int64, types.int64), generate


@intrinsic
def optimisation_barrier(_typing: Any, value: Any) -> Any:
    """Returns the same integer, which LLVM must compute here and may not fold into later steps."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return emit_optimisation_barrier(builder, arguments[0])

    return types.int64(types.int64), generate


def emit_optimisation_barrier(builder: Any, value: Any) -> Any:
    return builder.asm(ir.FunctionType(value.type, [value.type]), "", "=r,0", [value], side_effect=False)


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any, locality: Any) -> Any:
    """Asks for a cache line. An address outside the array is harmless. Locality 3 is the nearest cache, 2 the next."""
    if not isinstance(locality, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_BYTE.as_pointer(), _LONG, _LONG, _LONG])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            function,
            [
                address(context, builder, array, arguments[0], arguments[1], _BYTE),
                _LONG(0),
                _LONG(locality.literal_value),
                _LONG(1),
            ],
        )

    return types.void(array, types.int64, locality), generate
