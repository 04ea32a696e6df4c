"""Arguments cross into compiled code as one list of 64-bit words: `flatten` writes it and `rebuild` reads it."""

import ctypes
import functools
import struct
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T", bound=tuple[Any, ...])

#: A value's Python type, and then what else sets its compiled type.
Layout = tuple[Any, ...]


def pack_once(value: T) -> T:
    """Return a named tuple as one that is flattened once and for all, because it goes to call after call."""
    words: list[int] = []
    packed = _packed_type(type(value))(*value)
    packed.flattened = flatten(value, words), words
    return packed  # type: ignore[no-any-return]


@functools.cache
def _packed_type(kind: Any) -> Any:
    return type(kind.__name__, (kind,), {"flattened": None})


def flatten(value: Any, words: list[int]) -> Layout:
    """Append a value to ``words``, and return its layout."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        if not (flags.c_contiguous and flags.aligned and value.dtype.isnative):
            raise TypeError("kernels take aligned, C-contiguous arrays in native byte order")
        if not value.size:
            words.append(0)
        elif flags.writeable:  # Three times quicker than the general way.
            words.append(ctypes.addressof(ctypes.c_char.from_buffer(value.data)))
        else:
            words.append(value.ctypes.data)
        words += value.shape
        return np.ndarray, value.dtype, value.ndim
    if isinstance(value, tuple):
        if flattened := getattr(value, "flattened", None):
            words += flattened[1]
            return flattened[0]  # type: ignore[no-any-return]
        return type(value), *[flatten(item, words) for item in value]
    if value is None:
        return (type(None),)
    if isinstance(value, float | np.floating):
        words += struct.unpack("q", struct.pack("d", value))
        return (np.float32 if isinstance(value, np.float32) else np.float64,)
    words.append(value.__index__())
    return (np.bool_ if isinstance(value, bool) else np.int64,)


def describe(layout: Layout) -> str:
    """Return a text that differs for any two layouts that compile differently, the order of named fields included."""
    kind, *parts = layout
    if issubclass(kind, tuple):
        return f"{getattr(kind, '_fields', '')}[{', '.join(map(describe, parts))}]"
    if kind is np.ndarray:
        dtype, n_axes = parts
        return f"{dtype.descr}{n_axes}"  # Much quicker than the type's own text.
    return str(kind.__name__)


def numba_type(layout: Layout) -> Any:
    import numba

    kind, *parts = layout
    if kind is np.ndarray:
        return numba.types.Array(numba.from_dtype(parts[0]), parts[1], "C")
    if kind is type(None):
        return numba.types.none
    if issubclass(kind, tuple):
        return numba.types.BaseTuple.from_types([numba_type(part) for part in parts], None if kind is tuple else kind)
    return numba.from_dtype(np.dtype(kind))


def rebuild(context: Any, builder: Any, kind: Any, next_word: Callable[[], Any]) -> Any:
    """Emit the code that makes a value of numba type ``kind`` from the words of `flatten`."""
    from numba import types

    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(next_word(), array.data.type)
        shape = [next_word() for _ in range(kind.ndim)]
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for extent in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], extent))
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [rebuild(context, builder, item, next_word) for item in kind])
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        double = builder.bitcast(next_word(), context.get_value_type(types.float64))
        return context.cast(builder, double, types.float64, kind)
    return context.cast(builder, next_word(), types.int64, kind)


def take_apart(context: Any, builder: Any, kind: Any, value: Any) -> Iterator[Any]:
    """Emit the code that gives the words of `flatten` for a value of numba type ``kind``. It undoes `rebuild`."""
    from numba import types

    word = context.get_value_type(types.int64)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        yield builder.ptrtoint(array.data, word)
        yield from (builder.extract_value(array.shape, axis) for axis in range(kind.ndim))
    elif isinstance(kind, types.BaseTuple):
        for place, item in enumerate(kind):
            yield from take_apart(context, builder, item, builder.extract_value(value, place))
    elif isinstance(kind, types.Float):
        yield builder.bitcast(context.cast(builder, value, kind, types.float64), word)
    else:
        yield context.cast(builder, value, kind, types.int64)
