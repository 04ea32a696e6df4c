"""Load saved code without LLVM, on x86-64 Linux.

Importing llvmlite takes a sixth of a granule's time and half of its memory. A kernel's object file needs little of a
linker: its sections are copied, and absolute addresses filled in. Anything else is left to `compiler.link`.
The layout is that of the System V ABI, chapter 4, and its AMD64 supplement, section 4.4.
"""

import contextlib
import ctypes
import mmap
import os
import re
import struct
import sys
from typing import NamedTuple

_MAGIC = b"\x7fELF\x02\x01"
_X86_64 = 62
_SYMBOLS = 2
_RELOCATIONS = 4
_PLAIN = 1
_UNWINDING = 0x7000_0001  # Tables for exceptions, which no kernel raises.
_IS_WRITABLE = 1
_IS_LOADED = 2
_ABSOLUTE_64 = 1
_MAP_FIXED = 0x10
#: How those of the CPU's flags begin that stand for instructions. The others vary with the kernel and the microcode.
_INSTRUCTION_SETS = re.compile(r"\b(?:abm|adx|a[mpv]x|bmi|erms|f16c|fma|fsrm|gfni|movbe|popcnt|s?sse|tbm|v[ap]|xop)\w*")

_mappings: list[mmap.mmap] = []  # Each holds a loaded kernel.


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int
    entry_size: int

    def content(self, code: bytes) -> bytes:
        return code[self.offset : self.offset + self.size]


def describe_cpu() -> list[object] | None:
    """Return what tells this kind of CPU from others, or None if only LLVM can say."""
    with contextlib.suppress(OSError, KeyError, AttributeError), open("/proc/cpuinfo") as file:
        fields = dict(re.findall(r"(?m)^(\w[\w ]*?)\s*: (.*)", file.read(8192).partition("\n\n")[0]))
        # numpy has asked the CPU itself, which an emulator answers for.
        found = sys.modules["numpy._core._multiarray_umath"].__cpu_features__
        vectors = [found["AVX2"], found["AVX512F"]]
        return [
            fields["vendor_id"],
            fields["cpu family"],
            fields["model"],
            _INSTRUCTION_SETS.findall(fields["flags"]),
            vectors,
        ]
    return None


def load(code: bytes) -> int | None:
    """Map object code into this process and return the address of its kernel, or None if it needs a real linker."""
    if sys.platform != "linux" or not code.startswith(_MAGIC) or struct.unpack_from("<H", code, 18) != (_X86_64,):
        return None
    (table,) = struct.unpack_from("<Q", code, 40)
    (count,) = struct.unpack_from("<H", code, 60)
    sections = list(map(_Section._make, struct.iter_unpack("<IIQQQQIIQQ", code[table : table + 64 * count])))
    loaded = {
        number: section
        for number, section in enumerate(sections)
        if section.flags & _IS_LOADED and section.kind != _UNWINDING
    }
    if any(section.kind != _PLAIN or section.flags & _IS_WRITABLE for section in loaded.values()):
        return None

    image = bytearray()
    starts = {}
    for number, section in loaded.items():
        image += bytes(-len(image) % max(section.alignment, 1))
        starts[number] = len(image)
        image += section.content(code)
    memory = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE)
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    process = ctypes.CDLL(None)
    symbols = _find_symbols(code, sections, {number: base + start for number, start in starts.items()}, process)

    for section in sections:
        if section.kind == _RELOCATIONS and section.info in starts:
            for offset, kind, symbol, addend in struct.iter_unpack("<QIIq", section.content(code)):
                _, address = symbols[symbol]
                if kind != _ABSOLUTE_64 or address is None:
                    return None
                struct.pack_into("<Q", image, starts[section.info] + offset, address + addend)
    memory[:] = image
    if not _make_executable(base, image, process):
        return None
    _mappings.append(memory)
    return dict(symbols).get("kernel")


def _make_executable(base: int, image: bytearray, process: ctypes.CDLL) -> bool:
    """A hardened system may refuse this of memory that was writable, and still let a file be mapped in its place."""
    arguments = ctypes.c_void_p(base), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC
    if process.mprotect(*arguments) == 0:
        return True
    with contextlib.suppress(OSError, AttributeError), open(os.memfd_create("kernel"), "wb") as file:
        file.write(image)
        file.flush()
        process.mmap.restype = ctypes.c_void_p
        return bool(process.mmap(*arguments, mmap.MAP_PRIVATE | _MAP_FIXED, file.fileno(), ctypes.c_long(0)) == base)
    return False


def _find_symbols(
    code: bytes, sections: list[_Section], addresses: dict[int, int], process: ctypes.CDLL
) -> list[tuple[str, int | None]]:
    """Return each symbol's name and address. Those that the code does not define are the C library's."""
    (table,) = (section for section in sections if section.kind == _SYMBOLS)
    names = sections[table.link].content(code)
    symbols = []
    for name_start, _, _, number, offset, _ in struct.iter_unpack("<IBBHQQ", table.content(code)):
        name = names[name_start : names.index(0, name_start)].decode()
        address = addresses[number] + offset if number in addresses else None
        if number == 0 and name:
            address = ctypes.cast(getattr(process, name, None), ctypes.c_void_p).value  # type: ignore[arg-type]
        symbols.append((name, address))
    return symbols
