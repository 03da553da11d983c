"""Vector steps of rainflow counting, written as LLVM intrinsics.

LLVM vectorises comparisons by itself but not the packing of flagged values, so each step is
spelt out: compare a register of neighbours, pack the flagged lanes to the front, store. AVX-512
has an instruction for packing; AVX2 takes a permutation from a table.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

PORTABLE, AVX2, AVX512 = 0, 32, 64  # Bytes in a register.
SLACK = 16  # A step stores a whole register, so outputs need this many spare elements.

_PREFETCH_BYTES = 4096
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _supported() -> tuple[int, ...]:
    # numba's target rather than the host's, so that NUMBA_CPU_NAME=generic is honoured.
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    needs = {AVX2: "+avx2", AVX512: "+avx512f"}
    return (PORTABLE, *(path for path, feature in needs.items() if feature in features))


PATHS = _supported()
FASTEST = PATHS[-1]


class _Registers:
    """Loads and packed stores of one element type at one register width."""

    def __init__(self, context: Any, builder: Any, array_type: Any, path: int) -> None:
        self.context, self.builder, self.array_type, self.path = context, builder, array_type, path
        self.bits = array_type.dtype.bitwidth
        self.lanes = path * 8 // self.bits
        self.vector = ir.VectorType(context.get_data_type(array_type.dtype), self.lanes)

    def _address(self, array: Any, index: Any) -> Any:
        data = self.context.make_array(self.array_type)(self.context, self.builder, array).data
        return self.builder.bitcast(self.builder.gep(data, [index]), self.vector.as_pointer())

    def load(self, array: Any, index: Any, shift: int) -> Any:
        address = self._address(array, self.builder.add(index, _I64(shift)))
        return self.builder.load(address, align=1, typ=self.vector)

    def prefetch(self, array: Any, index: Any) -> None:
        """Ask for memory well ahead, since the processor's own prefetch stops at each page."""
        ahead = self._address(
            array, self.builder.add(index, _I64(_PREFETCH_BYTES * 8 // self.bits))
        )
        arguments = [self.builder.bitcast(ahead, cgutils.voidptr_t), _I32(0), _I32(3), _I32(1)]
        self._call("llvm.prefetch.p0", *arguments, result=ir.VoidType())

    def flags(self, comparison: Any) -> Any:
        """A vector of truth values as the low bits of an integer."""
        return self.builder.zext(self.builder.bitcast(comparison, ir.IntType(self.lanes)), _I64)

    def append(self, array: Any, length: Any, values: Any, flags: Any) -> Any:
        """Store the flagged values at array[length:] and give the new length."""
        pack = self._compress if self.path == AVX512 else self._permute
        self.builder.store(pack(values, flags), self._address(array, length), align=1)
        return self.builder.add(length, self.builder.ctpop(flags))

    def _call(self, name: str, *args: Any, result: Any = None) -> Any:
        signature = ir.FunctionType(result or args[0].type, [arg.type for arg in args])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, args)

    def _compress(self, values: Any, flags: Any) -> Any:
        bits = self.builder.trunc(flags, ir.IntType(self.lanes))
        mask = self.builder.bitcast(bits, ir.VectorType(ir.IntType(1), self.lanes))
        name = f"llvm.x86.avx512.mask.compress.v{self.lanes}f{self.bits}"
        return self._call(name, values, values, mask)

    def _permute(self, values: Any, flags: Any) -> Any:
        builder = self.builder
        words = self.bits // 32  # permps moves 32-bit words; a float64 is two of them.
        table = bytes(
            word
            for row in range(2**self.lanes)
            for word in sorted(range(8), key=lambda word: not row >> (word // words) & 1)
        )
        start = self.context.insert_const_bytes(builder.module, table, f"pack{self.bits}")
        row_type = ir.VectorType(ir.IntType(8), 8)
        address = builder.gep(builder.bitcast(start, row_type.as_pointer()), [flags])
        order = builder.zext(builder.load(address, align=1, typ=row_type), ir.VectorType(_I32, 8))
        floats = builder.bitcast(values, ir.VectorType(ir.FloatType(), 8))
        return builder.bitcast(self._call("llvm.x86.avx2.permps", floats, order), self.vector)


def _reversal_step(path: int) -> Any:
    """step(x, i, out, n): append the reversals in a register from x[i] on.

    Gives the new n, and a number that is not zero if one of the samples was not finite.
    """

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if path not in PATHS:  # Never reached, and this CPU could not compile it.
            return context.get_constant_null(signature.return_type)
        x, i, out, n = args
        registers = _Registers(context, builder, signature.args[0], path)
        registers.prefetch(x, i)
        before, here, after = (registers.load(x, i, shift) for shift in (-1, 0, 1))
        turns = builder.xor(
            builder.fcmp_ordered(">", here, before), builder.fcmp_ordered(">", after, here)
        )
        zero = builder.fsub(here, here)  # NaN for NaN and for infinity.
        bad = registers.flags(builder.fcmp_unordered("uno", zero, zero))
        n = registers.append(out, n, here, registers.flags(turns))
        return context.make_tuple(builder, signature.return_type, [n, bad])

    def step(typing_context: Any, x: Any, i: Any, out: Any, n: Any) -> Any:
        return types.UniTuple(types.int64, 2)(x, types.int64, out, types.int64), codegen

    return intrinsic(step)


def _pair_step(path: int) -> Any:
    """step(x, i, kept, n, start, end, m, carry): move enclosed pairs to start and end.

    The other points go to kept. carry is 1 when x[i] ends a pair that the step before took.
    Gives the new n, m and carry.
    """

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if path not in PATHS:
            return context.get_constant_null(signature.return_type)
        x, i, kept, n, start, end, m, carry = args
        registers = _Registers(context, builder, signature.args[0], path)
        a, b, c, d = (registers.load(x, i, shift) for shift in (-1, 0, 1, 2))
        compare = builder.fcmp_ordered
        pairs = registers.flags(
            builder.select(
                compare(">=", b, c),
                builder.and_(compare("<", a, c), compare(">=", d, b)),
                builder.and_(compare(">", a, c), compare("<=", d, b)),
            )
        )
        taken = builder.or_(builder.or_(pairs, builder.shl(pairs, _I64(1))), carry)
        stay = builder.and_(builder.not_(taken), _I64(2**registers.lanes - 1))
        n = registers.append(kept, n, b, stay)
        registers.append(start, m, b, pairs)
        m = registers.append(end, m, c, pairs)
        carry = builder.lshr(pairs, _I64(registers.lanes - 1))
        return context.make_tuple(builder, signature.return_type, [n, m, carry])

    def step(
        typing_context: Any,
        x: Any,
        i: Any,
        kept: Any,
        n: Any,
        start: Any,
        end: Any,
        m: Any,
        carry: Any,
    ) -> Any:
        index = types.int64
        return types.UniTuple(index, 3)(x, index, kept, index, start, end, index, index), codegen

    return intrinsic(step)


reversals_avx2, reversals_avx512 = _reversal_step(AVX2), _reversal_step(AVX512)
pairs_avx2, pairs_avx512 = _pair_step(AVX2), _pair_step(AVX512)
