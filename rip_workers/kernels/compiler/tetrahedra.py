"""Interpolation along a path of four nodes in a table of four 16-bit inks, with the rounding of Little CMS."""

from typing import Any

from llvmlite import ir
from numba import types

from rip_workers.kernels.compiler.export import intrinsic
from rip_workers.kernels.compiler.lanes import BYTE, LONG, WORD, shuffle
from rip_workers.kernels.compiler.memory import address

_INKS = ir.VectorType(LONG, 4)


def _interpolator(bits: int) -> Any:
    """Builds `interpolate(table, nodes, shares)`, which returns four inks of this depth in one integer.

    `nodes` is a tuple of four rows of the table, and `shares` one of three: how much of each step counts, in 65536ths.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, nodes, shares = arguments
        rows = address(context, builder, signature.args[0], table, LONG(0), ir.VectorType(WORD, 4))
        places = [builder.gep(rows, [builder.extract_value(nodes, step)]) for step in range(4)]
        corners = [builder.zext(builder.load(place, align=2), _INKS) for place in places]
        rest, sixteen = _INKS([0x8001] * 4), _INKS([16] * 4)
        for step in range(3):
            share = builder.insert_element(
                _INKS(None), builder.trunc(builder.extract_value(shares, step), LONG), LONG(0)
            )
            change = builder.sub(corners[step + 1], corners[step])
            rest = builder.add(rest, builder.mul(change, shuffle(builder, share, share, [0] * 4)))
        inks = builder.add(corners[0], builder.ashr(builder.add(rest, builder.ashr(rest, sixteen)), sixteen))
        if bits == 16:
            return builder.bitcast(builder.trunc(inks, ir.VectorType(WORD, 4)), ir.IntType(64))
        scaled = builder.mul(builder.and_(inks, _INKS([0xFFFF] * 4)), _INKS([65281] * 4))  # 2**24 / 257
        rounded = builder.lshr(builder.add(scaled, _INKS([1 << 23] * 4)), _INKS([24] * 4))
        return builder.zext(builder.bitcast(builder.trunc(rounded, ir.VectorType(BYTE, 4)), LONG), ir.IntType(64))

    def typed(_typing: Any, table: Any, nodes: Any, shares: Any) -> Any:
        return types.int64(table, types.UniTuple(types.int64, 4), types.UniTuple(types.int64, 3)), generate

    return intrinsic(typed)


interpolate_bytes, interpolate_words = _interpolator(8), _interpolator(16)
