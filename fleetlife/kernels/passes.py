"""The two vector passes of rainflow counting: finding reversals, and taking enclosed pairs.

Neither branches on the signal. Each compares a register of neighbours, works out from the bits
which lanes stay, and packs those. `path` is one of `simd.PATHS`.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fleetlife.kernels.simd import I64, PATHS, Registers, Variable, pointer, steps, switch

SLACK = 32  # Whole registers are stored, so outputs need this many spare items.
NOT_FINITE = -1
_PREFETCH_BYTES = 4096  # The processor's own prefetch stops at each page.

Load = Callable[[Registers, Any], Any]


def _reversals(builder: Any, load: Load, length: Any, out: Any, path: Any) -> Any:
    element = out.type.pointee
    one = Registers(builder, element, 1)
    index, n = Variable(builder, I64(1)), Variable(builder, I64(0))
    one.append(out, n, load(one, I64(0)), I64(1))

    def run(r: Registers) -> None:
        stop = builder.sub(length, I64(2 * r.lanes - 1))
        with builder.if_then(builder.icmp_signed("<", index.get(), stop)):
            last = load(one, builder.sub(index.get(), I64(1)))
            behind = Variable(builder, r.pick(last, last, [0] * r.lanes))
            current = Variable(builder, load(r, index.get()))
            with steps(builder, index, stop, r.lanes) as i:
                here, ahead = current.get(), load(r, builder.add(i, I64(r.lanes)))
                before = r.pick(behind.get(), here, range(r.lanes - 1, 2 * r.lanes - 1))
                after = r.pick(here, ahead, range(1, r.lanes + 1))
                rose = builder.fcmp_ordered(">", here, before)
                rises = builder.fcmp_ordered(">", after, here)
                r.append(out, n, here, r.flags(builder.xor(rose, rises)))
                behind.set(here)
                current.set(ahead)

    switch(builder, path, PATHS[1:], lambda own: run(Registers.of_path(builder, element, own)))
    run(one)
    several = builder.zext(builder.icmp_signed(">", length, I64(1)), I64)
    one.append(out, n, load(one, builder.sub(length, I64(1))), several)
    return n.get()


def _typed_reversals(typing_context: Any, x: Any, length: Any, out: Any, path: Any) -> Any:
    """Write the end points and reversals of x[:length] to out, and give their number.

    A flat step counts as falling. The length is at least 1. NOT_FINITE if a sample is not finite.
    """

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, points = (pointer(context, builder, signature.args[k], args[k]) for k in (0, 2))
        element = data.type.pointee
        kinds = [Registers.of_path(builder, element, own) for own in PATHS]
        kinds.append(Registers(builder, element, 1))
        odd = {r.lanes: Variable(builder, r.integers(None)) for r in kinds}

        def load(r: Registers, i: Any) -> Any:
            if r.lanes > 1:
                r.prefetch(data, i, _PREFETCH_BYTES)
            values = r.load(data, i)
            zero = builder.bitcast(builder.fsub(values, values), r.integers)  # If it is finite.
            odd[r.lanes].set(builder.or_(odd[r.lanes].get(), zero))
            return values

        n = _reversals(builder, load, args[1], points, args[3])
        for bits in (own.get() for own in odd.values()):
            whole = builder.bitcast(bits, ir.IntType(bits.type.count * bits.type.element.width))
            n = builder.select(cgutils.is_not_null(builder, whole), I64(NOT_FINITE), n)
        return n

    return types.int64(x, types.int64, out, types.int64), codegen


def _typed_projected(
    typing_context: Any, bending: Any, cos: Any, sin: Any, length: Any, out: Any, path: Any
) -> Any:
    """As `reversals`, of cos * bending[0] + sin * bending[1] in float32, which must be finite."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        rows = array.data, builder.gep(array.data, [builder.extract_value(array.shape, 1)])

        def load(r: Registers, i: Any) -> Any:
            north, east = (
                builder.fmul(r.in_every_lane(weight), r.load(row, i))
                for weight, row in zip(args[1:3], rows, strict=True)
            )
            return builder.fadd(north, east)

        points = pointer(context, builder, signature.args[4], args[4])
        return _reversals(builder, load, args[3], points, args[5])

    index, weight = types.int64, types.float32
    return index(bending, weight, weight, index, out, index), codegen


def _typed_pairs(
    typing_context: Any, points: Any, length: Any, ends: Any, stored: Any, path: Any
) -> Any:
    """Move every enclosed pair of points[:length] to ends[stored:]; give the new `stored`.

    A point is reached if the next of its kind, peak or valley, goes as far. It begins an enclosed
    pair if it is reached and the point before it is not, so pairs never overlap.
    """

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, out = (pointer(context, builder, signature.args[k], args[k]) for k in (0, 2))
        element, length, m = data.type.pointee, args[1], Variable(builder, args[3])
        first, second = (builder.load(builder.gep(data, [I64(k)])) for k in (0, 1))
        from_valley = builder.fcmp_ordered("<", first, second)

        def run(path: int | None) -> None:
            r = Registers.of_path(builder, element, path)
            for shift in (0, r.lanes):  # Nothing is reached by NaN, which ends the last pair.
                r.store(r.vector([float("nan")] * r.lanes), data, length, shift)
            # With the valleys' sign turned, to reach is to be no less.
            even, odd = (
                r.integers([(lane + k) % 2 << r.bits - 1 for lane in range(r.lanes)])
                for k in (1, 0)
            )
            signs = builder.select(from_valley, even, odd)
            n, earlier = Variable(builder, I64(0)), Variable(builder, I64(0b11))

            def turned(values: Any) -> Any:
                bits = builder.xor(builder.bitcast(values, r.integers), signs)
                return builder.bitcast(bits, r.vector)

            with steps(builder, Variable(builder, I64(0)), length, r.lanes) as i:
                here = r.load(data, i)
                own = r.flags(builder.fcmp_ordered(">=", turned(r.load(data, i, 2)), turned(here)))
                reached = builder.or_(builder.shl(own, I64(2)), earlier.get())
                begins = builder.and_(builder.lshr(reached, I64(1)), builder.not_(reached))
                taken = builder.or_(begins, builder.lshr(begins, I64(1)))
                r.append(out, m, here, taken)
                r.append(data, n, here, builder.not_(taken))
                earlier.set(builder.lshr(reached, I64(r.lanes)))

        switch(builder, args[4], PATHS[1:], run)
        return m.get()

    index = types.int64
    return index(points, index, ends, index, index), codegen


reversals: Callable[..., int] = intrinsic(_typed_reversals)
projected_reversals: Callable[..., int] = intrinsic(_typed_projected)
take_pairs: Callable[..., int] = intrinsic(_typed_pairs)
