"""Cycles' ranges in blocks, and sums of their powers whose order of additions is fixed.

Left to reorder a sum, LLVM does so differently for each processor and each time that a kernel is
inlined, and damage would change in its last digit from one worker to another.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fleetlife.kernels.simd import I32, I64, Registers, Variable, pointer, steps, switch

LANES = 8
POWER_BITS = 4  # Powers up to 15.
_STEEL_SLOPES = (3, 4, 5)  # As constants, they need the fewest multiplications.


def _typed_ranges(
    typing_context: Any, ends: Any, first: Any, count: Any, gate: Any, out: Any, place: Any
) -> Any:
    """Write the ranges of so many cycles from `first` on to out[place:], zero under the gate.

    Zeros fill the last block, and the place after it is given.
    """

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, ranges = (pointer(context, builder, signature.args[k], args[k]) for k in (0, 4))
        _, first, count, gate, _, place = args
        r, pairs = Registers(builder, ir.DoubleType(), LANES), 2 * LANES
        wide, index = Registers(builder, data.type.pointee, pairs), Variable(builder, I64(0))
        with steps(builder, index, count, LANES) as i:
            both = wide.load(data, builder.shl(builder.add(first, i), I64(1)))
            a, b = (wide.pick(both, both, range(k, pairs, 2)) for k in (0, 1))
            if wide.bits == 32:
                a, b = builder.fpext(a, r.vector), builder.fpext(b, r.vector)
            size = r.call(f"llvm.fabs.v{LANES}f64", builder.fsub(a, b))
            counted = builder.fcmp_ordered(">=", size, r.in_every_lane(gate))
            r.store(builder.select(counted, size, r.vector(None)), ranges, builder.add(place, i))
        r.store(r.vector(None), ranges, builder.add(place, count))
        return builder.add(place, index.get())

    index = types.int64
    return index(ends, index, index, types.float64, out, index), codegen


def _raised(r: Registers, base: Any, power: Any) -> Any:
    """By squaring and multiplying."""
    builder = r.builder
    product = one = r.vector([1.0] * LANES)
    for bit in range(POWER_BITS):
        wanted = cgutils.is_not_null(builder, builder.and_(power, I64(1 << bit)))
        product = builder.fmul(product, builder.select(wanted, base, one))
        base = builder.fmul(base, base)
    return product


def _typed_sum(
    typing_context: Any,
    values: Any,
    first: Any,
    stop: Any,
    power: Any,
    factor: Any,
    low: Any,
    high: Any,
) -> Any:
    """The sum of s**power over s = factor * value with low <= s < high, in whole blocks."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, first, stop, power, *numbers = args
        r = Registers(builder, ir.DoubleType(), LANES)
        data = pointer(context, builder, signature.args[0], array)
        factor, low, high = map(r.in_every_lane, numbers)
        sums = Variable(builder, r.vector(None))

        def add_up(slope: int | None) -> None:
            with steps(builder, Variable(builder, first), stop, LANES) as i:
                s = builder.fmul(factor, r.load(data, i))
                inside = builder.and_(
                    builder.fcmp_ordered(">=", s, low), builder.fcmp_ordered("<", s, high)
                )
                terms = _raised(r, s, I64(slope) if slope else power)
                sums.set(builder.fadd(sums.get(), builder.select(inside, terms, r.vector(None))))

        switch(builder, power, _STEEL_SLOPES, add_up)
        total = sums.get()
        for half in (4, 2, 1):
            parts = (r.pick(total, total, range(k, k + half)) for k in (0, half))
            total = builder.fadd(*parts)
        return builder.extract_element(total, I32(0))

    return types.float64(values, *[types.int64] * 3, *[types.float64] * 3), codegen


fill_ranges: Callable[..., int] = intrinsic(_typed_ranges)
block_power_sum: Callable[..., float] = intrinsic(_typed_sum)
