"""Vector registers in LLVM's IR, for the loops that LLVM cannot vectorise by itself.

It vectorises comparisons but not the packing of flagged values, so that is spelt out. AVX-512 has
an instruction for packing, AVX2 takes a permutation from a table, and the portable path stores
lane by lane. A loop in IR also compiles several times as fast as one in Python.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

PORTABLE, AVX2, AVX512 = 0, 32, 64  # Bytes in a register.
_PORTABLE_LANES = 4
I32, I64 = ir.IntType(32), ir.IntType(64)


def _supported() -> tuple[int, ...]:
    # numba's target rather than the host's, so that NUMBA_CPU_NAME=generic is honoured.
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    needs = {AVX2: "+avx2", AVX512: "+avx512f"}
    return (PORTABLE, *(path for path, feature in needs.items() if feature in features))


PATHS = _supported()
FASTEST = PATHS[-1]


def pointer(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    """To the first item of a contiguous array."""
    assert array_type.layout == "C"
    return context.make_array(array_type)(context, builder, array).data


class Variable:
    """A value that loops and branches may change. LLVM keeps it in a register."""

    def __init__(self, builder: Any, value: Any) -> None:
        self._builder, self._place = builder, cgutils.alloca_once_value(builder, value)

    def get(self) -> Any:
        return self._builder.load(self._place)

    def set(self, value: Any) -> None:
        self._builder.store(value, self._place)


@contextmanager
def steps(builder: Any, index: Variable, stop: Any, step: int) -> Iterator[Any]:
    """The body of: while index < stop: body; index += step."""
    with cgutils.for_range_slice(builder, index.get(), stop, I64(step)) as (i, _):
        yield i
        index.set(builder.add(i, I64(step)))


def switch(builder: Any, value: Any, cases: Sequence[int], emit: Callable[[Any], Any]) -> None:
    """Emit the code of each case, and `emit(None)` for any other value."""
    other, end = builder.append_basic_block(), builder.append_basic_block()
    choice = builder.switch(value, other)
    for case in (*cases, None):
        block = other if case is None else builder.append_basic_block()
        if case is not None:
            choice.add_case(value.type(case), block)
        builder.position_at_end(block)
        emit(case)
        builder.branch(end)
    builder.position_at_end(end)


class Registers:
    """Operations on so many lanes of float32 or float64."""

    def __init__(self, builder: Any, element: Any, lanes: int, path: int = PORTABLE) -> None:
        self.builder, self.lanes, self.path = builder, lanes, path
        self.bits = 32 if element == ir.FloatType() else 64
        self.vector = ir.VectorType(element, lanes)
        self.integers = ir.VectorType(ir.IntType(self.bits), lanes)

    @classmethod
    def of_path(cls, builder: Any, element: Any, path: int | None) -> "Registers":
        size = 4 if element == ir.FloatType() else 8
        return cls(builder, element, path // size if path else _PORTABLE_LANES, path or PORTABLE)

    def _address(self, data: Any, index: Any, shift: int) -> Any:
        item = self.builder.gep(data, [self.builder.add(index, I64(shift))])
        return self.builder.bitcast(item, self.vector.as_pointer())

    def load(self, data: Any, index: Any, shift: int = 0) -> Any:
        return self.builder.load(self._address(data, index, shift), align=1, typ=self.vector)

    def store(self, values: Any, data: Any, index: Any, shift: int = 0) -> None:
        self.builder.store(values, self._address(data, index, shift), align=1)

    def prefetch(self, data: Any, index: Any, ahead_bytes: int) -> None:
        """Into the second-level cache. It does no harm beyond the end of the array."""
        ahead = self._address(data, index, ahead_bytes * 8 // self.bits)
        arguments = [self.builder.bitcast(ahead, cgutils.voidptr_t), I32(0), I32(2), I32(1)]
        self.call("llvm.prefetch.p0", *arguments, result=ir.VoidType())

    def pick(self, first: Any, second: Any, places: Sequence[int]) -> Any:
        """Some of the lanes of two registers, which are numbered on from one to the other."""
        return self.builder.shuffle_vector(
            first, second, ir.VectorType(I32, len(places))([*places])
        )

    def in_every_lane(self, value: Any) -> Any:
        empty = ir.VectorType(value.type, self.lanes)(ir.Undefined)
        first = self.builder.insert_element(empty, value, I32(0))
        return self.pick(first, first, [0] * self.lanes)

    def flags(self, comparison: Any) -> Any:
        """A vector of truth values as the low bits of an integer."""
        return self.builder.zext(self.builder.bitcast(comparison, ir.IntType(self.lanes)), I64)

    def append(self, data: Any, length: Variable, values: Any, flags: Any) -> None:
        """Add the flagged values to data[:length]. Up to a register more is overwritten."""
        builder = self.builder
        if self.path == PORTABLE:
            for lane in range(self.lanes):
                place = builder.gep(data, [length.get()])
                builder.store(builder.extract_element(values, I32(lane)), place)
                flag = builder.and_(builder.lshr(flags, I64(lane)), I64(1))
                length.set(builder.add(length.get(), flag))
            return
        flags = builder.and_(flags, I64(2**self.lanes - 1))
        pack = self._compress if self.path == AVX512 else self._permute
        self.store(pack(values, flags), data, length.get())
        length.set(builder.add(length.get(), builder.ctpop(flags)))

    def call(self, name: str, *args: Any, result: Any = None) -> Any:
        signature = ir.FunctionType(result or args[0].type, [arg.type for arg in args])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, args)

    def _compress(self, values: Any, flags: Any) -> Any:
        bits = self.builder.trunc(flags, ir.IntType(self.lanes))
        mask = self.builder.bitcast(bits, ir.VectorType(ir.IntType(1), self.lanes))
        name = f"llvm.x86.avx512.mask.compress.v{self.lanes}f{self.bits}"
        return self.call(name, values, values, mask)

    def _permute(self, values: Any, flags: Any) -> Any:
        builder = self.builder
        words = self.bits // 32  # permps moves 32-bit words; a float64 is two of them.
        table = bytearray(
            word
            for row in range(2**self.lanes)
            for word in sorted(range(8), key=lambda word: not row >> (word // words) & 1)
        )
        name = f"pack{self.bits}"
        start = builder.module.globals.get(name) or cgutils.global_constant(
            builder.module, name, cgutils.make_bytearray(table)
        )
        row_type = ir.VectorType(ir.IntType(8), 8)
        address = builder.gep(builder.bitcast(start, row_type.as_pointer()), [flags])
        order = builder.zext(builder.load(address, align=1, typ=row_type), ir.VectorType(I32, 8))
        floats = builder.bitcast(values, ir.VectorType(ir.FloatType(), 8))
        return builder.bitcast(self.call("llvm.x86.avx2.permps", floats, order), self.vector)
