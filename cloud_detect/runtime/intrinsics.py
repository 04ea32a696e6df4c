"""CPU operations that numba does not offer. Each is portable LLVM code, with a plain Python equivalent."""

import ctypes
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cloud_detect.runtime import jit
from cloud_detect.runtime.compiler import cpu_has

T = TypeVar("T")
Bytes = NDArray[np.uint8]

#: An index that is known not to be negative. It spares numba's test for wrap-around, which also stops vectorising.
unsigned = np.uint64


def address_in(context: Any, builder: Any, kind: Any, array: Any, offset: Any, target: Any, size: int) -> Any:
    """Emit the address of ``size`` bytes of an array. They are bounds-checked whenever ordinary indexing is."""
    from numba.core import cgutils

    fields = context.make_array(kind)(context, builder, array)
    if jit.CHECKS_BOUNDS:
        for index in (offset, builder.add(offset, offset.type(size - 1))):
            cgutils.do_boundscheck(context, builder, index, fields.nitems)
    return builder.bitcast(builder.gep(fields.data, [offset]), target.as_pointer())


def _broadcast(builder: Any, value: Any, vector: Any) -> Any:
    """Emit a vector with ``value`` in every element."""
    from llvmlite import ir

    first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _lower_match_bytes(types: Any, text: Any, offset: Any, byte: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from llvmlite import ir

        vector = ir.VectorType(ir.IntType(8), 64)
        block = builder.load(address_in(context, builder, text, args[0], args[1], vector, 64), align=1)
        matches = builder.icmp_unsigned("==", block, _broadcast(builder, args[2], vector))
        bits = builder.bitcast(matches, ir.IntType(64))
        return bits if np.little_endian else builder.bitreverse(bits)

    return types.uint64(text, types.int64, types.uint8), emit


@jit.intrinsic(_lower_match_bytes)
def match_bytes(text: Bytes, offset: int, byte: int) -> np.uint64:
    """Return a word whose bit ``i`` says whether ``text[offset + i]`` is ``byte``."""
    bits = np.packbits(text[offset : offset + 64] == byte, bitorder="little")
    return np.uint64(int.from_bytes(bits.tobytes(), "little"))


def _lower_prefetch(types: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from llvmlite import ir

        int32 = ir.IntType(32)
        pointer = ir.IntType(8).as_pointer()
        element = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        kind = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
        read = int32(0)
        locality = int32(2)
        data = int32(1)
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [builder.bitcast(element, pointer), read, locality, data])
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


@jit.intrinsic(_lower_prefetch)
def prefetch(array: NDArray[Any], index: int) -> None:
    """Tell the CPU that the element at a flat index will soon be read. It is not read now, and need not exist."""


def _lower_count_ones(types: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, args: builder.ctpop(args[0])


@jit.intrinsic(_lower_count_ones)
def count_ones(word: np.uint64) -> int:
    return int(word).bit_count()


def _lower_leading_zeros(types: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero_is_undefined = context.get_constant(types.boolean, False)
        return builder.ctlz(args[0], zero_is_undefined)

    return types.int64(types.uint64), emit


@jit.intrinsic(_lower_leading_zeros)
def leading_zeros(word: np.uint64) -> int:
    return 64 - int(word).bit_length()


def _lower_store_bit_places(types: Any, word: Any, base: Any, places: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from llvmlite import ir

        word, base, array, count = args
        total = builder.ctpop(word)
        int32 = ir.IntType(32)
        has_compress = cpu_has("avx512vbmi2")
        if has_compress:  # One instruction moves the places of the set bits to the front of a vector.
            row = ir.VectorType(ir.IntType(8), 64)
            mask = ir.VectorType(ir.IntType(1), 64)
            compress = builder.module.declare_intrinsic(
                "llvm.x86.avx512.mask.compress.v64i8", fnty=ir.FunctionType(row, [row, row, mask])
            )
            packed = builder.call(compress, [row(list(range(64))), row(None), builder.bitcast(word, mask)])

        def store(first: int, stop: int, word: Any) -> Any:
            vector = ir.VectorType(int32, stop - first)
            offset = builder.add(count, count.type(first))
            target = address_in(context, builder, places, array, offset, vector, stop - first)
            if has_compress:
                found = builder.shuffle_vector(packed, packed, vector(list(range(first, stop))))
                bases = _broadcast(builder, builder.trunc(base, int32), vector)
                builder.store(builder.add(builder.zext(found, vector), bases), target, align=4)
                return word
            for slot in range(stop - first):
                place = builder.add(base, builder.cttz(word, ir.IntType(1)(0)))
                value = builder.trunc(place, int32)
                elements = builder.bitcast(target, int32.as_pointer())
                builder.store(value, builder.gep(elements, [int32(slot)]))
                word = builder.and_(word, builder.sub(word, word.type(1)))
            return word

        # A fixed number of stores costs less than a loop whose end is mispredicted.
        usual = 16 if has_compress else 10
        rest = store(0, usual, word)
        with builder.if_then(builder.icmp_unsigned(">", total, total.type(usual)), likely=False):
            store(usual, 32, rest)
        return builder.add(count, total)

    return types.int64(types.uint64, types.int64, places, types.int64), emit


@jit.intrinsic(_lower_store_bit_places)
def store_bit_places(word: np.uint64, base: int, places: NDArray[np.int32], count: int) -> int:
    """Append to ``places[:count]`` the place of each set bit, plus ``base``, and return the new count.

    At most 32 bits may be set. All 32 elements after ``count`` may be overwritten.
    """
    found = [base + bit for bit in range(64) if int(word) >> bit & 1]
    places[count : count + len(found)] = found
    return count + len(found)


def _lower_choose(types: Any, condition: Any, yes: Any, no: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = types.unliteral(yes)
    return kind(types.boolean, kind, kind), emit


@jit.intrinsic(_lower_choose)
def choose(condition: bool | np.bool_, yes: T, no: T) -> T:
    """Return ``yes if condition else no``, in the type of ``yes`` and without a branch to mispredict."""
    return yes if condition else no


def _lower_convert_decimal(types: Any, text: Any, single: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from llvmlite import ir
        from numba.core import cgutils

        start = context.make_array(text)(context, builder, args[0]).data
        result = cgutils.alloca_once(builder, ir.DoubleType())

        def convert(name: str, kind: Any) -> None:
            function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [start.type] * 2), name)
            value = builder.call(function, [start, start.type(None)])
            builder.store(builder.fpext(value, ir.DoubleType()), result)

        with builder.if_else(args[1]) as (if_single, if_double):
            with if_single:
                convert("strtof", ir.FloatType())
            with if_double:
                convert("strtod", ir.DoubleType())
        return builder.load(result)

    return types.float64(text, types.boolean), emit


@jit.intrinsic(_lower_convert_decimal)
def convert_decimal(text: Bytes, single: bool) -> float:
    """Return the C library's correctly rounded value, in 32 or 64 bits, of a numeral that ends in NUL."""
    function = ctypes.CDLL(None)["strtof" if single else "strtod"]
    function.restype = ctypes.c_float if single else ctypes.c_double
    return float(function(text.tobytes(), None))


#: `dot` keeps this many sums apart, whatever the CPU's vectors hold, so that it rounds alike on every CPU.
DOT_LANES = 32


def _lower_dot(types: Any, first: Any, second: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from llvmlite import ir
        from numba.core import cgutils

        vector = ir.VectorType(ir.DoubleType(), DOT_LANES)
        size = args[2].type
        sums = cgutils.alloca_once_value(builder, vector([0.0] * DOT_LANES))
        with cgutils.for_range_slice(builder, size(0), args[2], size(DOT_LANES)) as (offset, _):
            a = builder.load(address_in(context, builder, first, args[0], offset, vector, DOT_LANES), align=8)
            b = builder.load(address_in(context, builder, second, args[1], offset, vector, DOT_LANES), align=8)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(a, b)), sums)
        total = builder.load(sums)
        while half := total.type.count // 2:
            indices = ir.VectorType(ir.IntType(32), half)
            lower_half = builder.shuffle_vector(total, total, indices(list(range(half))))
            upper_half = builder.shuffle_vector(total, total, indices(list(range(half, 2 * half))))
            total = builder.fadd(lower_half, upper_half)
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(first, second, types.int64), emit


@jit.intrinsic(_lower_dot)
def dot(first: NDArray[Any], second: NDArray[Any], count: int) -> float:
    """Return the sum of the products of the first ``count`` 64-bit floats, a multiple of `DOT_LANES`."""
    sums = (first[:count] * second[:count]).reshape(-1, DOT_LANES).sum(axis=0)
    while half := len(sums) // 2:
        sums = sums[:half] + sums[half:]
    return float(sums[0])


@jit.helper
def to_ordinal(value: float | np.floating) -> int:
    """Return an integer that orders as a number does. Minima of integers vectorise; those of floats do not."""
    bits = int(np.float64(np.float64(value) + 0.0).view(np.int64))  # Adding zero makes -0.0 equal to 0.0.
    return bits ^ ((bits >> 63) & (2**63 - 1))


@jit.helper
def from_ordinal(ordinal: int) -> np.float64:
    return np.int64(ordinal ^ ((ordinal >> 63) & (2**63 - 1))).view(np.float64)


@jit.helper
def to_short_ordinal(value: float | np.floating) -> np.int32:
    """As `to_ordinal`, for the nearest 32-bit float, of which twice as many fit in a vector."""
    bits = np.float32(np.float32(value) + np.float32(0)).view(np.int32)
    return np.int32(bits ^ ((bits >> 31) & (2**31 - 1)))


@jit.helper
def from_short_ordinal(ordinal: np.int32) -> np.float32:
    return np.int32(ordinal ^ ((ordinal >> 31) & (2**31 - 1))).view(np.float32)
