"""How two outputs differ."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from cloud_detect.core.errors import InputError, plural
from cloud_detect.formats.flag_input import Fields, FlagFile, open_flag_file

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


@dataclasses.dataclass
class _Count:
    total: int = 0
    raised: int = 0
    lowered: int = 0
    first: str = ""


class Comparison:
    def __init__(self, path_a: str, path_b: str) -> None:
        self._counts: dict[str, _Count] = {}
        self._size = 0
        self._differing = 0
        self._moved = 0
        self._first_moved = 0
        self._only_in_one: set[str] = set()
        with open_flag_file(path_a) as file_a, open_flag_file(path_b) as file_b:
            self._files = file_a, file_b
            if file_a.channels and file_b.channels and file_a.channels != file_b.channels:
                raise self._mismatch("channels", "one list", "another")
            pairs = itertools.zip_longest(file_a.blocks, file_b.blocks, fillvalue={"cloudy": np.empty((0, 0))})
            for a, b in pairs:
                if len(a["cloudy"]) != len(b["cloudy"]):
                    sizes = (self._count_rest(file, block) for file, block in zip(self._files, (a, b), strict=True))
                    raise self._mismatch("observations", *(f"{size:,}" for size in sizes))
                if a["cloudy"].shape != b["cloudy"].shape:
                    raise self._mismatch("channels", f"{a['cloudy'].shape[1]:,}", f"{b['cloudy'].shape[1]:,}")
                self._add(a, b)

    @property
    def differs(self) -> bool:
        return bool(self._differing or self._moved)

    def _count_rest(self, file: FlagFile, block: Fields) -> int:
        return self._size + sum(len(fields["cloudy"]) for fields in itertools.chain([block], file.blocks))

    def _mismatch(self, what: str, in_a: str, in_b: str) -> InputError:
        file_a, file_b = self._files
        return InputError(f"expected the same {what}, found {in_a} in {file_a.name} and {in_b} in {file_b.name}")

    def _add(self, a: Fields, b: Fields) -> None:
        size = len(a["cloudy"])
        channels = self._files[0].channels or self._files[1].channels
        differing = np.zeros(size, bool)
        self._only_in_one = a.keys() ^ b.keys()
        for kind in _KINDS:
            if kind not in a or kind not in b:
                continue
            count = self._counts.setdefault(kind, _Count())
            old = a[kind].reshape(size, -1)
            new = b[kind].reshape(size, -1)
            changed = old != new
            count.total += old.size
            count.raised += int(np.count_nonzero(new > old))
            count.lowered += int(np.count_nonzero(new < old))
            differing |= changed.any(axis=1)
            if not count.first and changed.any():
                row, column = np.argwhere(changed)[0]
                count.first = f"observation {self._size + row + 1}"
                if a[kind].ndim == 2:
                    count.first += f", channel {channels[column]}" if channels else f", flag {column + 1} of the list"
        with np.errstate(invalid="ignore"):
            moved = np.any([abs(a[axis] - b[axis]) > _SAME_PLACE for axis in ("longitude", "latitude")], axis=0)
        if moved.any() and not self._moved:
            self._first_moved = self._size + int(moved.argmax()) + 1
        self._moved += int(moved.sum())
        self._differing += int(differing.sum())
        self._size += size

    def _describe_counts(self) -> list[str]:
        lines = []
        for kind, count in self._counts.items():
            title, low, high = _KINDS[kind]
            changed = count.raised + count.lowered
            if changed:
                lines.append(f"{title}: {changed:,} of {count.total:,} differ, first in {count.first}.")
                lines.append(f"  {count.raised:,} {low} in A and {high} in B")
                lines.append(f"  {count.lowered:,} {high} in A and {low} in B")
            else:
                lines.append(f"{title}: the same.")
        return lines

    def describe(self) -> str:
        lines = [f"A: {self._files[0].name}", f"B: {self._files[1].name}"]
        observations = plural(self._size, "observation")
        if self._differing:
            lines.append(
                f"The flags differ in {self._differing:,} of {observations} ({self._differing / self._size:.2%})."
            )
            lines += self._describe_counts()
        else:
            lines.append(f"The flags are the same in all {observations}.")
        if self._moved:
            lines.append(f"The positions differ in {self._moved:,}, first in observation {self._first_moved}.")
        if self._only_in_one:
            lines.append("Only one is of release 3.2, so only cloud flags and the presence of aerosol were compared.")
        return "\n".join(lines) + "\n"
