"""Channel numbers resolved to columns, which are indices into a file's channel list, so that no kernel looks one up."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.uint32]


class ColumnLists(NamedTuple):
    """Lists of columns, end to end: list ``i`` is ``columns[starts[i]:starts[i + 1]]``."""

    starts: NDArray[np.int64]
    columns: Indices


def join(lists: Sequence[Sequence[int]]) -> ColumnLists:
    starts = np.array([0, *itertools.accumulate(map(len, lists))], np.int64)
    return ColumnLists(starts, np.array([column for columns in lists for column in columns], np.uint32))


def find_columns(lists: Iterable[Sequence[int]], channels: Sequence[int]) -> list[list[int]]:
    """Return the columns of each list of channel numbers, leaving out those that ``channels`` lacks."""
    column_of = {channel: column for column, channel in enumerate(channels)}
    columns = []
    for wanted in lists:
        columns.append([column_of[channel] for channel in wanted if channel in column_of])
    return columns
