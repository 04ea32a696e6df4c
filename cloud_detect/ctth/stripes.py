"""Cut a scene into stripes of scan lines, work on them side by side, and join the results."""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.ctth.imagery import CloudTop, Image, ImageSource, Stripe
from cloud_detect.ctth.settings import CtthSettings
from cloud_detect.runtime.threads import ordered_map

Item = TypeVar("Item")
Result = TypeVar("Result")


def whole_image(image: Image, segment_size: int = CtthSettings.segment_size) -> ImageSource:
    """Return a source for an image that is in memory. ``segment_size`` only matters to fields that are by segment."""
    return ImageSource(image.t11.shape, lambda lines: image.select(lines, segment_size))


def gather(stripes: Iterable[Stripe]) -> CloudTop:
    """Return the cloud tops of a whole scene, from its stripes in order."""
    parts = [dict(vars(stripe.top)) for stripe in stripes]
    fields = {}
    for name in list(parts[0]):
        pieces = [part.pop(name) for part in parts]  # Frees each field once it is joined.
        if pieces[0] is not None:
            fields[name] = np.concatenate(pieces)
    return CloudTop(**fields)


def map_in_batches(process: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Yield the results in order. No thread runs between two batches, so the caller may stop at any time."""
    remaining = iter(items)
    while batch := list(itertools.islice(remaining, threads)):
        results: list[Result] = []
        ordered_map((functools.partial(list, [item]) for item in batch), process, results.append, len(batch))
        batch.clear()  # Nothing is held longer than it is needed.
        while results:
            yield results.pop(0)


def with_margins(stripes: Iterable[tuple[Item, Reals]], margin: int) -> Iterator[tuple[Item, Reals]]:
    """Extend each stripe's array by ``margin`` rows of those before and after it, or by zeros beyond the scene."""
    waiting: deque[tuple[Item, int]] = deque()
    known: list[Reals] = []  # The rows from the upper margin of the first stripe that waits.

    def release() -> Iterator[tuple[Item, Reals]]:
        while waiting and len(known) >= waiting[0][1] + 2 * margin:
            item, n_rows = waiting.popleft()
            yield item, np.stack(known[: n_rows + 2 * margin])
            del known[:n_rows]

    zeros: list[Reals] = []
    for item, values in stripes:
        if not zeros:
            zeros = [np.zeros_like(values[0])] * margin
            known.extend(zeros)
        waiting.append((item, len(values)))
        known.extend(values)
        yield from release()
    known.extend(zeros)
    yield from release()
