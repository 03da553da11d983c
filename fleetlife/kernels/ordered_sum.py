"""A vector sum of powers whose order of additions is fixed.

Left to reorder a sum, LLVM does so differently for each processor and each time that a kernel is
inlined, and damage would change in its last digit from one worker to another.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
POWER_BITS = 4  # Powers up to 15.

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_I32 = ir.IntType(32)


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, LANES)([0] * LANES))


def _raised(builder: Any, base: Any, power: Any) -> Any:
    """By squaring and multiplying."""
    product = one = _VECTOR([1.0] * LANES)
    for bit in range(POWER_BITS):
        wanted = cgutils.is_not_null(builder, builder.and_(power, power.type(1 << bit)))
        product = builder.fmul(product, builder.select(wanted, base, one))
        base = builder.fmul(base, base)
    return product


def _codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, blocks, power, *numbers = args
    factor, low, high = (_in_every_lane(builder, number) for number in numbers)
    data = context.make_array(signature.args[0])(context, builder, array).data
    vectors, zero = builder.bitcast(data, _VECTOR.as_pointer()), _VECTOR([0.0] * LANES)
    sums = cgutils.alloca_once_value(builder, zero)
    with cgutils.for_range(builder, blocks) as loop:
        values = builder.load(builder.gep(vectors, [loop.index]), align=1, typ=_VECTOR)
        s = builder.fmul(factor, values)
        inside = builder.and_(
            builder.fcmp_ordered(">=", s, low), builder.fcmp_ordered("<", s, high)
        )
        terms = builder.select(inside, _raised(builder, s, power), zero)
        builder.store(builder.fadd(builder.load(sums), terms), sums)
    total = ir.DoubleType()(0)
    for lane in range(LANES):
        total = builder.fadd(total, builder.extract_element(builder.load(sums), _I32(lane)))
    return total


def _typed(
    typing_context: Any, values: Any, blocks: Any, power: Any, factor: Any, low: Any, high: Any
) -> Any:
    """The sum of s**power over s = factor * value with low <= s < high, in so many blocks."""
    if values.layout != "C" or values.dtype != types.float64:
        return None
    return types.float64(values, types.int64, types.int64, *[types.float64] * 3), _codegen


block_power_sum: Callable[..., float] = intrinsic(_typed)
