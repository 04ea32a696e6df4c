"""Tell the system's faults from those of an input. Above all, libraries seldom say that they ran out of memory."""

import contextlib
import errno
import math
import re
from collections.abc import Iterator
from pathlib import Path

#: Bytes. With less left, any failure may be for want of memory: mapping one library, or starting a thread, takes most.
AMPLE_MEMORY = 256 << 20
#: Bytes that a library may take to read a file, besides the values that it unpacks.
MEMORY_TO_READ = 64 << 20
#: The names of a limit in /proc/self/limits, of what counts against it in /proc/self/status, and in a shell.
_LIMITS = ((b"Max address space", b"VmSize:", "ulimit -v"), (b"Max data size", b"VmData:", "ulimit -d"))
#: How the C and C++ libraries, Python, LLVM, zlib, zstd, netCDF, ecCodes and OpenBLAS say it. None has a type for it.
_WORDS_FOR_NO_MEMORY = (
    r"(?i)(out of|not enough|insufficient|cannot allocate) memory|memory allocation|bad_alloc|MemoryError|^Error -4 "
)


class SystemFault(Exception):
    """The system stopped the work. This layer cannot use the errors of `core`, so the commands put it into words."""

    def __init__(self, reason: str, file: str | None = None, ending_signal: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.file = file  #: the one that is to blame
        self.ending_signal = ending_signal  #: by which a command should end, so that its caller sees it


def explain(error: BaseException) -> SystemFault | None:
    """Return the system's fault that is behind an error which nobody expected, if there is one."""
    if isinstance(error, SystemFault):
        return error
    return out_of_memory() if is_for_want_of_memory(error) else None


def out_of_memory() -> SystemFault:
    limits = [f"; {command} allows {limit >> 20:,} MiB" for command, limit, _ in _limits()]
    return SystemFault("out of memory" + "".join(limits))


def raise_if_out_of_memory(error: BaseException, needed: int = AMPLE_MEMORY) -> None:
    """Call this before blaming a library's error on a file or on the installation."""
    if is_for_want_of_memory(error, needed):
        raise MemoryError(out_of_memory().reason) from None


def is_for_want_of_memory(error: BaseException, needed: int = AMPLE_MEMORY) -> bool:
    """Return whether an error says so, or fewer bytes are left than the call that raised it may have ``needed``."""
    if isinstance(error, MemoryError):
        return True
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return True
    words = getattr(error, "strerror", None) or str(error)  # The first is without the name of a file.
    return tells_of_no_memory(words) or memory_left() < needed


def tells_of_no_memory(words_of_library: str) -> bool:
    return re.search(_WORDS_FOR_NO_MEMORY, words_of_library) is not None


def memory_left() -> float:
    """Return the bytes that this process's limits still allow, which are infinite if it has none."""
    return min((limit - used for _, limit, used in _limits()), default=math.inf)


def _limits() -> Iterator[tuple[str, int, int]]:
    """Yield the name of each limit on memory, with the bytes that it allows and those in use. Only Linux tells."""
    with contextlib.suppress(OSError):
        limits = Path("/proc/self/limits").read_bytes()
        for limit_name, use_name, command in _LIMITS:
            limit = re.search(limit_name + rb"\s+(\d+)", limits)
            if limit and (kibibytes := re.search(use_name + rb"\s+(\d+)", Path("/proc/self/status").read_bytes())):
                yield command, int(limit[1]), int(kibibytes[1]) << 10
