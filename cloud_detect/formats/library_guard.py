"""The guard around a foreign library that reads a user's file, and may hang, crash or raise anything on it."""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cloud_detect.core.errors import CloudDetectError, InputError, errors_about
from cloud_detect.runtime import supervision, system_faults


class Library(NamedTuple):
    """How the library of a format fails."""

    format: str
    #: What it raises for a bad file. `MemoryError` is among them if it allocates whatever size a file declares.
    errors: tuple[type[Exception], ...]
    refusal: Callable[[Exception], InputError]  #: returns our error for one of those

    @contextlib.contextmanager
    def reading(self, name: str, cpu_seconds: float, memory: int = system_faults.AMPLE_MEMORY) -> Iterator[None]:
        """Guard calls that read a file. They are taken to hang after ``cpu_seconds``, and may need ``memory`` bytes."""
        try:
            with supervision.reading(name, cpu_seconds, self.format):
                yield
        except CloudDetectError:
            raise
        except self.errors as error:
            if MemoryError not in self.errors:
                system_faults.raise_if_out_of_memory(error, memory)
            elif system_faults.memory_left() < memory:
                raise MemoryError from None
            with errors_about(name):
                raise self.refusal(error) from None


def reason_of(error: Exception) -> str:
    """Return a library's words for an error, as one short line."""
    return " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
