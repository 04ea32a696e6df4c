"""Write the C header through which kernels are called: a struct for each one's arguments, and the shapes of scratch.

A kernel takes the words of `arguments.flatten`. An array is a pointer and its extents, any float is a double, and any
other number has 64 bits. So the structs are the same for both precisions, and a renamed field fails to compile.
"""

import inspect
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from cloud_detect.native import c_text
from cloud_detect.native.catalogue import Buffers, KernelSet
from cloud_detect.runtime.arguments import Layout, flatten
from cloud_detect.runtime.cache import make_entry


def kernel_header(kernel_sets: Sequence[KernelSet], cpus: tuple[str, ...]) -> str:
    """Return the header for a set of kernels in each precision, from the narrowest. ``cpus`` starts with the oldest."""
    first = kernel_sets[0]
    parts = [c_text.GENERATED, '#pragma once\n#include "arena.h"\n#include "cpu.h"\n']
    values = [layout for _, layout in first.calls] + [flatten(value, []) for value in first.other_values]
    structs: dict[Any, list[str]] = {}
    for kind, *layouts in itertools.chain.from_iterable(map(_named_tuples, values)):
        structs.setdefault(kind, _members(kind._fields, layouts))
    parts += [_struct(kind.__name__, members) for kind, members in structs.items()]
    for name, dtype in (first.record_types or {}).items():
        assert all(dtype[field] == np.int64 for field in dtype.names or ())
        parts.append(_struct(name, [f"int64_t {field}" for field in dtype.names or ()]))
    for function, (_, *layouts) in first.calls:
        members = _members(inspect.signature(function).parameters, layouts)
        parts.append(_struct(f"{_name(function)}_arguments", members))
    for name in first.buffers:
        parts.append(_lay_out(name, [kernel_set.buffers[name] for kernel_set in kernel_sets]))
    return "\n".join([*parts, _dispatch(kernel_sets, cpus)])


def _name(function: Callable[..., Any]) -> str:
    return function.__name__.lstrip("_")


def _struct(name: str, members: list[str]) -> str:
    return "typedef struct {\n" + "".join(f"    {member};\n" for member in members) + f"}} {name};\n"


def _named_tuples(layout: Layout) -> Iterator[Layout]:
    """Yield the named tuples in a layout, each after those that it holds, as C must define them."""
    kind, *parts = layout
    if issubclass(kind, tuple):
        for part in parts:
            yield from _named_tuples(part)
    if hasattr(kind, "_fields"):
        yield layout


def _members(names: Any, layouts: Sequence[Layout]) -> list[str]:
    return [f"{_type_of(layout)} {name}" for name, layout in zip(names, layouts, strict=True)]


def _type_of(layout: Layout) -> str:
    kind, *parts = layout
    if kind is np.ndarray:
        return f"Array{parts[1]}"
    if kind is tuple:
        members = _members([f"item_{place}" for place in range(len(parts))], parts)
        return f"struct {{ {'; '.join(members)}; }}"
    if issubclass(kind, tuple):
        return str(kind.__name__)
    return "double" if issubclass(kind, np.floating) else "int64_t"


def _arrays(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, tuple):
        for name, item in value._asdict().items():  # type: ignore[attr-defined]
            yield from _arrays(item, f"{path}.{name}")
    else:
        yield path.lstrip("."), value


def _lay_out(name: str, by_precision: list[Buffers]) -> str:
    """Return a C function that takes the arrays from an arena."""
    narrow = by_precision[0]
    wide = dict(_arrays(by_precision[-1].arrays))
    parameters = [f"{type(narrow.arrays).__name__} *out", "Arena *arena"]
    lines = []
    for path, array in _arrays(narrow.arrays):
        item_size = str(array.itemsize)
        if array.itemsize != wide[path].itemsize:
            item_size = f"precision == SINGLE ? {array.itemsize} : {wide[path].itemsize}"
            parameters[2:] = ["Precision precision"]
        extents = ", ".join(map(str, array.shape))
        lines.append(f"    out->{path} = take_{len(array.shape)}(arena, {item_size}, {extents});\n")
    parameters += [f"int64_t {size}" for size in narrow.sizes]
    return f"static inline void lay_out_{name}({', '.join(parameters)}) {{\n{''.join(lines)}}}\n"


def _dispatch(kernel_sets: Sequence[KernelSet], cpus: tuple[str, ...]) -> str:
    """Return the table of kernels by CPU and precision, and the function that chooses among them."""

    def declare(function: Callable[..., Any], name: str) -> str:
        result = "void" if function.__annotations__["return"] in (None, "None") else "int64_t"
        return f"{result} {name}(const {_name(function)}_arguments *)"

    entries = [[make_entry(*call, cpus) for call in kernel_set.calls] for kernel_set in kernel_sets]
    lines = [_struct("Kernels", [declare(function, f"(*{_name(function)})") for function, _ in kernel_sets[0].calls])]
    declarations = {symbol: entry.function for row in entries for entry in row for symbol in entry.symbols.values()}
    lines += [f"{declare(function, symbol)};" for symbol, function in declarations.items()]
    lines.append("\nstatic inline const Kernels *choose_kernels(Precision precision) {")
    for cpu in reversed(cpus):
        name = cpu.replace("-", "_")
        rows = [[entry.symbols[cpu] for entry in row] for row in entries]
        lines.append(c_text.table("Kernels", f"for_{name}", rows).rstrip())
        condition = "" if cpu == cpus[0] else f"if (is_{name}()) "
        lines.append(f"    {condition}return &for_{name}[precision];")
    return "\n".join([*lines, "}\n"])
