"""Gather rows into spectra. The values wait in temporary files, since the channels are only known at the end."""

import functools
import os
import tempfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.errors import InputError
from cloud_detect.core.fill_values import LEAST_FILL
from cloud_detect.formats.odb.frames import Columns, Places

#: What tells one spectrum from another. Files that were joined may have the same seqno twice.
_KEY = ("seqno", "lat", "lon")
#: Stretches of rows that are of one spectrum. Ordering them takes about 100 bytes of memory for each.
MAX_STRETCHES = 20_000_000


class _Spool:
    """A table of reals in a file that has no name."""

    def __init__(self, width: int) -> None:
        self._file = tempfile.TemporaryFile(prefix="cloud-detect-")  # noqa: SIM115  (see `close`)
        self._width = width

    def append(self, values: NDArray[Any]) -> None:
        self._file.write(np.ascontiguousarray(values, np.float64).data)
        self._file.flush()

    def read(self, rows: slice | Places) -> NDArray[np.float64]:
        if isinstance(rows, slice):
            values = np.empty((rows.stop - rows.start, self._width))
            if values.size:
                os.preadv(self._file.fileno(), [values.data], rows.start * values[0].nbytes)
            return values
        # Mapped anew each time, so that the pages do not add up in the memory of the process.
        return np.array(np.memmap(self._file, np.float64, "r").reshape(-1, self._width)[rows])

    def clear(self) -> None:
        self._file.seek(0)
        self._file.truncate()

    def close(self) -> None:
        self._file.raw.close()  # With no attempt to write what a full disk has refused already.


class OdbTable:
    """The rows of a file, gathered into spectra. Rows are added, and after `finish` any thread may read spectra."""

    def __init__(self, channel: str, by_channel: Sequence[str], by_spectrum: Sequence[str]) -> None:
        self._channel = channel
        self._by_spectrum = list(dict.fromkeys(by_spectrum))
        self._bodies = {name: _Spool(1) for name in (channel, *by_channel)}
        self._heads = _Spool(len(self._by_spectrum))  #: a row for each stretch
        self.clear()

    def clear(self) -> None:
        for spool in (*self._bodies.values(), self._heads):
            spool.clear()
        self._stretches: list[NDArray[np.float64]] = []  #: their first row, their first channel and their key
        self._last_key = np.full(len(_KEY), np.nan)
        self._n_stretches = 0
        self.n_rows = 0
        self.channels = np.empty(0)
        self.filled: set[str] = set()  #: the columns that have any value
        self._locate = functools.lru_cache(8)(self._locate_rows)

    def close(self) -> None:
        for spool in (*self._bodies.values(), self._heads):
            spool.close()

    def add(self, columns: Columns) -> None:
        numbers = columns[self._channel]
        absent = np.full(len(numbers), np.nan)
        self._add_channels(numbers)
        key = [np.nan_to_num(columns.get(name, absent), nan=-np.inf) for name in _KEY]
        is_first = np.zeros(len(numbers), bool)
        for values, last in zip(key, self._last_key, strict=True):
            is_first |= values != np.append(last, values[:-1])
        self._last_key = np.array([values[-1] for values in key])
        firsts = np.flatnonzero(is_first)
        self._n_stretches += len(firsts)
        if self._n_stretches > MAX_STRETCHES:
            raise InputError(
                f"expected at most the limit of {MAX_STRETCHES:,} spectra, or rows if those of a spectrum are not "
                "together; split the file, or sort it with ORDER BY seqno"
            )
        self._stretches.append(np.array([self.n_rows + firsts, numbers[firsts], *(values[firsts] for values in key)]))

        heads = {name: columns.get(name, absent)[firsts] for name in self._by_spectrum}
        self._heads.append(np.transpose(list(heads.values())))
        for name, spool in self._bodies.items():
            spool.append(columns.get(name, absent))
        for name in columns.keys() - self.filled:
            if (abs(heads.get(name, columns[name])) < LEAST_FILL).any():
                self.filled.add(name)
        self.n_rows += len(numbers)

    def _add_channels(self, numbers: NDArray[np.float64]) -> None:
        if len(self.channels):  # Few are new, and looking them up is quicker than sorting.
            numbers = numbers[self.channels.take(np.searchsorted(self.channels, numbers), mode="clip") != numbers]
        self.channels = np.union1d(self.channels, numbers)
        if not (abs(self.channels) < LEAST_FILL).all():
            raise InputError(f"{self._channel}: expected a channel number in every row, found a missing one")
        if len(self.channels) > limits.MAX_CHANNELS:
            raise InputError(f"{self._channel}: expected at most {limits.MAX_CHANNELS:,} channels, found more")

    def finish(self) -> None:
        """Put the stretches in order: that of the file if each spectrum is one stretch, and else that of seqno."""
        first_rows, first_channels, *key = np.concatenate(self._stretches, axis=1)
        self._stretches.clear()
        self._bounds = np.append(first_rows.astype(np.int64), self.n_rows)
        # Two stretches with one key that start with one channel are of two spectra, as when a file was added twice.
        order = np.lexsort([first_channels, *key[::-1]])
        repeat = np.empty_like(order)
        repeat[order] = _count_within_groups(_changes([first_channels, *key], order))
        order = np.lexsort([*key[::-1], repeat])
        starts_spectrum = _changes([repeat, *key], order)
        self.are_together = bool(starts_spectrum.all())
        self._order = np.arange(len(order)) if self.are_together else order
        self._first_stretches = np.append(np.flatnonzero(starts_spectrum), len(order))
        self.n_spectra = len(self._first_stretches) - 1
        self.seqno = key[0][self._order[self._first_stretches[:-1]]]

    def read_by_spectrum(self, names: Sequence[str], spectra: slice) -> NDArray[np.float64]:
        start, stop = self._range(spectra)
        is_slice = self.are_together or start == stop
        rows = slice(start, stop) if is_slice else self._order[self._first_stretches[start:stop]]
        return self._heads.read(rows)[:, list(map(self._by_spectrum.index, names))]

    def read_by_channel(self, name: str, spectra: slice) -> NDArray[np.float64]:
        """Return values by spectrum and channel, with NaN for rows that are not there."""
        start, stop = self._range(spectra)
        values = np.full((stop - start, len(self.channels)), np.nan)
        if stop > start:
            rows, places = self._locate(start, stop)
            values.reshape(-1)[places] = self._bodies[name].read(rows)[:, 0]
        return values

    def _range(self, spectra: slice) -> tuple[int, int]:
        start, stop, _ = spectra.indices(self.n_spectra)
        return start, max(start, stop)

    def _locate_rows(self, start: int, stop: int) -> tuple[slice | Places, Places]:
        """Return the rows of some spectra, and the place of each in a flat array by spectrum and channel."""
        firsts = self._first_stretches[start : stop + 1]
        stretches = self._order[firsts[0] : firsts[-1]]
        lengths = self._bounds[stretches + 1] - self._bounds[stretches]
        rows: slice | Places = slice(self._bounds[start], self._bounds[stop])
        if not self.are_together:
            rows = np.repeat(self._bounds[stretches] - (np.cumsum(lengths) - lengths), lengths)
            rows += np.arange(len(rows))
        width = len(self.channels)
        spectra = np.repeat(np.repeat(np.arange(stop - start), np.diff(firsts)), lengths)
        places = spectra * width + np.searchsorted(self.channels, self._bodies[self._channel].read(rows)[:, 0])
        counts = np.bincount(places)
        if counts.max() > 1:
            spectrum, column = divmod(int(counts.argmax()), width)
            raise InputError(
                f"spectrum {start + spectrum + 1:,} has channel {self.channels[column]:g} twice; "
                "each needs its own seqno or position"
            )
        return rows, places


def _changes(columns: Sequence[NDArray[Any]], order: Places) -> NDArray[np.bool_]:
    """Return whether each item in that order differs from the one before in any column."""
    has_changed = np.zeros(len(order), bool)
    has_changed[0] = True
    for column in columns:
        ordered = column[order]
        has_changed[1:] |= ordered[1:] != ordered[:-1]
    return has_changed


def _count_within_groups(starts_group: NDArray[np.bool_]) -> Places:
    places = np.arange(len(starts_group))
    return places - np.maximum.accumulate(np.where(starts_group, places, 0))
