"""How two outputs differ, or an output and the cloud flag of a centre."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.errors import InputError, plural
from cloud_detect.core.messages import printable
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, Report, legend_above, spectral_axis
from cloud_detect.formats.flag_fields import ROWS_PER_BLOCK, Fields, FlagFile
from cloud_detect.settings.grids import exact_wavenumbers

#: What each kind of flag is called, and what its two values mean.
_KINDS = {
    "cloudy": ("Cloud flags", "clear", "cloudy"),
    "aerosol": ("Aerosol flags", "clean", "aerosol"),
    "aerosol_type": ("Aerosol types", "a lower type", "a higher type"),
    "aerosol_affected": ("Aerosol flags by channel", "unflagged", "flagged"),
    "trace_gas_affected": ("Trace-gas flags", "unflagged", "flagged"),
    "land_sensitive": ("Land-sensitivity flags", "unflagged", "flagged"),
}
#: Degrees. Text rounds positions to three decimals.
_SAME_PLACE = 0.0011
#: Degrees. A larger one is a fill value.
_LARGEST_LONGITUDE = 720


@dataclasses.dataclass
class _Count:
    total: int = 0
    raised: Any = 0  #: by column, as is the next
    lowered: Any = 0
    first: str = ""


class Comparison(Report):
    """How two sets of flags, A and B, differ. Get one from `compare`; print it or `plot` it.

    The one panel has, by channel, the share of cloud flags that differ in each direction.
    """

    _n_panels = 1
    _title = "Cloud flags that differ"

    def __init__(self, file_a: FlagFile, file_b: FlagFile) -> None:
        self._names = printable(file_a.name), printable(file_b.name)
        self._producer_flags = file_a.producer_flag, file_b.producer_flag
        self._n_judged: Any = 0  #: by column
        self._channels = file_a.channels or file_b.channels
        self._wavenumbers = _wavenumbers(file_a, file_b)
        self._counts: dict[str, _Count] = {}
        self._size = 0
        self._differing = 0
        self._moved = 0
        self._first_moved = 0
        self._only_in_one: set[str] = set()
        blocks_a = iter(file_a.blocks)
        blocks_b = self._in_order_of(file_a, self._paired_by_seqno(file_a, file_b))
        pairs = itertools.zip_longest(blocks_a, blocks_b, fillvalue={"cloudy": np.empty((0, 0))})
        for a, b in pairs:
            if len(a["cloudy"]) != len(b["cloudy"]):
                sizes = self._count_rest(a, blocks_a), self._count_rest(b, blocks_b)
                raise self._mismatch("observations", *(f"{size:,}" for size in sizes))
            if a["cloudy"].shape != b["cloudy"].shape:
                raise self._mismatch("channels", f"{a['cloudy'].shape[1]:,}", f"{b['cloudy'].shape[1]:,}")
            self._add(a, b)

    @property
    def differs(self) -> bool:
        """Whether any flag or position differs. It is also true if there was nothing to compare."""
        return bool(self._differing or self._moved or not np.any(self._n_judged))

    def _paired_by_seqno(self, file_a: FlagFile, file_b: FlagFile) -> FlagFile:
        """Return B with its observations in the order of A's. If that is another order, B is held in memory."""
        a, b = file_a.seqno, file_b.seqno
        if a is None or b is None or np.array_equal(a, b):
            return file_b
        if len(unpaired := np.setxor1d(a, b)):
            name = self._names[0 if unpaired[0] in a else 1]
            raise InputError(f"expected the same observations, found seqno {unpaired[0]} only in {name}")
        if not len(a) == len(b) == len(np.unique(a)):
            raise self._mismatch("order of observations, since a seqno is repeated", "one", "another")
        blocks = list(file_b.blocks)
        whole = {name: np.concatenate([block.pop(name) for block in blocks]) for name in list(blocks[0])}
        parts = np.split(_places(a, b), range(ROWS_PER_BLOCK, len(a), ROWS_PER_BLOCK))
        return file_b._replace(blocks=({name: values[rows] for name, values in whole.items()} for rows in parts))

    def _in_order_of(self, file_a: FlagFile, file_b: FlagFile) -> Iterator[Fields]:
        """Return the blocks of B, with their channels in the order of A's."""
        if not file_a.channels or not file_b.channels or file_a.channels == file_b.channels:
            return iter(file_b.blocks)
        if set(file_a.channels) != set(file_b.channels):
            raise self._mismatch("channels", "one list", "another")
        columns = _places(file_a.channels, file_b.channels)
        return (
            {name: values[:, columns] if values.ndim == 2 else values for name, values in block.items()}
            for block in file_b.blocks
        )

    def _count_rest(self, block: Fields, later: Iterator[Fields]) -> int:
        return self._size + sum(len(fields["cloudy"]) for fields in itertools.chain([block], later))

    def _mismatch(self, what: str, in_a: str, in_b: str) -> InputError:
        return InputError(f"expected the same {what}, found {in_a} in {self._names[0]} and {in_b} in {self._names[1]}")

    def _add(self, a: Fields, b: Fields) -> None:
        size = len(a["cloudy"])
        channels = self._channels
        differing = np.zeros(size, bool)
        is_judged = np.broadcast_to(a.get("judged", True) & b.get("judged", True), a["cloudy"].shape)
        self._n_judged += np.count_nonzero(is_judged, axis=0)
        if not any(self._producer_flags):
            self._only_in_one = (a.keys() ^ b.keys()) & _KINDS.keys()
        for kind in _KINDS:
            if kind not in a or kind not in b:
                continue
            count = self._counts.setdefault(kind, _Count())
            old = a[kind].reshape(size, -1)
            new = b[kind].reshape(size, -1)
            if kind == "cloudy":
                new = np.where(is_judged, new, old)
            changed = old != new
            count.total += int(is_judged.sum()) if kind == "cloudy" else old.size
            count.raised += np.count_nonzero(new > old, axis=0)
            count.lowered += np.count_nonzero(new < old, axis=0)
            differing |= changed.any(axis=1)
            if not count.first and changed.any():
                row, column = np.argwhere(changed)[0]
                count.first = f"observation {self._size + row + 1}"
                if a[kind].ndim == 2:
                    count.first += f", channel {channels[column]}" if channels else f", flag {column + 1} of the list"
        moved = _has_moved(a, b)
        if moved.any() and not self._moved:
            self._first_moved = self._size + int(moved.argmax()) + 1
        self._moved += int(moved.sum())
        self._differing += int(differing.sum())
        self._size += size

    def _describe_counts(self) -> list[str]:
        lines = []
        for kind, count in self._counts.items():
            title, low, high = _KINDS[kind]
            changed = (count.raised + count.lowered).sum()
            if changed:
                lines.append(f"{title}: {changed:,} of {count.total:,} differ, first in {count.first}.")
                lines.append(f"  {count.raised.sum():,} {low} in A and {high} in B")
                lines.append(f"  {count.lowered.sum():,} {high} in A and {low} in B")
            else:
                lines.append(f"{title}: the same.")
        return lines

    def _describe_agreement(self) -> str:
        count = self._counts["cloudy"]
        share = 1 - (count.raised + count.lowered).sum() / count.total
        n_others = self._size * len(self._n_judged) - count.total
        left_out = f"; {n_others:,} others were left out" if n_others else ""
        return f"They agree on {share:.1%} of the {count.total:,} values that the producer judged for cloud{left_out}."

    def __str__(self) -> str:
        lines = [
            f"{letter}: {name}, by its {printable(flag)}" if flag else f"{letter}: {name}"
            for letter, name, flag in zip("AB", self._names, self._producer_flags, strict=True)
        ]
        if not np.any(self._n_judged):
            is_unjudged = self._size and any(self._producer_flags)
            reason = "The producer judged no value for cloud" if is_unjudged else "There are no flags"
            return "\n".join([*lines, f"{reason}, so nothing was compared."])
        observations = plural(self._size, "observation")
        if self._differing:
            lines.append(
                f"The flags differ in {self._differing:,} of {observations} ({self._differing / self._size:.2%})."
            )
            lines += self._describe_counts()
        else:
            lines.append(f"The flags are the same in all {observations}.")
        if any(self._producer_flags):
            lines.append(self._describe_agreement())
        if self._moved:
            lines.append(f"The positions differ in {self._moved:,}, first in observation {self._first_moved}.")
        if self._only_in_one:
            lines.append("Only one is of release 3.2, so only cloud flags and the presence of aerosol were compared.")
        return "\n".join(lines)

    def _draw(self, axes: Any, panel: int) -> None:
        axes.set_ylabel("Observations, %")
        if count := self._counts.get("cloudy"):
            x = spectral_axis(axes, self._channels or range(1, len(count.raised) + 1), self._wavenumbers)
            if not self._channels:
                axes.set_xlabel("Place in the list of channels")
            judged = np.where(self._n_judged, self._n_judged, np.nan)
            axes.plot(x, 100 * count.raised / judged, "x", ms=4, color=CLOUDY, label="Clear in A, cloudy in B")
            axes.plot(x, 100 * count.lowered / judged, "o", ms=3, color=CLEAR, label="Cloudy in A, clear in B")
            legend_above(axes)


def _places(wanted: ArrayLike, numbers: ArrayLike) -> NDArray[np.intp]:
    """Return where each of ``wanted`` is in ``numbers``, which are the same in another order."""
    return np.argsort(numbers)[np.argsort(np.argsort(wanted))]


def _has_moved(a: Fields, b: Fields) -> NDArray[np.bool_]:
    """Return whether each observation is at two places. Longitudes that differ by whole turns are the same."""
    longitudes = np.array([a["longitude"], b["longitude"]], np.float64)
    with np.errstate(invalid="ignore"):
        east = longitudes[0] - longitudes[1]
        are_angles = (abs(longitudes) <= _LARGEST_LONGITUDE).all(axis=0)
        east = np.where(are_angles, (east + 180) % 360 - 180, east)
        north = a["latitude"] - b["latitude"]
        return np.asarray((abs(east) > _SAME_PLACE) | (abs(north) > _SAME_PLACE))


def _wavenumbers(*files: FlagFile) -> NDArray[np.float64] | None:
    """Return those of the first file that has channel numbers, if they are known."""
    file = next((file for file in files if file.channels), files[0])
    if not file.channels or file.sensor is None:
        return None
    return exact_wavenumbers(file.sensor, Header(file.sensor.number, file.channels, 0, wavenumbers=file.wavenumbers))
