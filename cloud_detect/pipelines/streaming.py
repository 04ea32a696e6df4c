"""Take the blocks of an input through some work: on threads, in order and in flat memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from cloud_detect.core.block import Block
from cloud_detect.core.messages import Reporter
from cloud_detect.formats.reader import Reader
from cloud_detect.pipelines.options import Options
from cloud_detect.runtime import jit
from cloud_detect.runtime.cores import usable_cores
from cloud_detect.runtime.threads import USEFUL_THREADS, ordered_map

T = TypeVar("T")

#: Bytes of text in a chunk: enough for the Python between the kernels not to count.
CHUNK_SIZE = 4 << 20
_MIN_CHUNK_SIZE = 256 << 10
#: Bytes of text in memory at once, which bounds the memory on a machine with many cores.
_MAX_TEXT_IN_MEMORY = 32 << 20
#: Values that are not worth a thread of their own.
_VALUES_PER_THREAD = 200_000


def compile_for(reader: Reader, process: Callable[[Block], object], options: Options) -> None:
    """Have the kernels that read and process blocks compiled side by side. A block of no observations shows them."""
    jit.compile_ahead(reader.warm_up, lambda: process(reader.empty_block()), cores=options.threads)


def stream(
    reader: Reader,
    process: Callable[[Block], T],
    consume: Callable[[T], object],
    options: Options,
    reporter: Reporter,
    useful_threads: int = USEFUL_THREADS,
) -> None:
    """Process every block on some thread, and consume the results in order."""
    compile_for(reader, process, options)
    total = reader.header.n_observations
    done = 0

    def consume_and_report(sized_result: tuple[int, T]) -> None:
        nonlocal done
        size, result = sized_result
        consume(result)
        done += size
        reporter.advance(done, total)

    worthwhile = 1 + total * reader.values_per_observation // _VALUES_PER_THREAD
    threads = min(
        options.threads or min(usable_cores(), useful_threads), worthwhile, _MAX_TEXT_IN_MEMORY // _MIN_CHUNK_SIZE
    )
    jobs = reader.jobs(options.chunk_size or min(CHUNK_SIZE, _MAX_TEXT_IN_MEMORY // threads))
    ordered_map(jobs, lambda block: (block.size, process(block)), consume_and_report, threads)
    reader.finish()
