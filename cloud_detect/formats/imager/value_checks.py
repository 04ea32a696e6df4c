"""Notice values that cannot be what their labels say. Each check adds up stripes, and then gives its verdict."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, plural
from cloud_detect.core.imagery import NO_CLOUD_TYPE

#: K
TEMPERATURES = (150.0, 360.0)
#: Fill values that files often fail to declare.
_USUAL_FILLS = (0, -999, -9999, -32768, -32767, 32767, 65535)
#: K, of T11 - T12: well beyond the noise.
_CLEAR_DIFFERENCE = 0.5
#: K, of T11 - T12: only the thinnest cirrus in moist air makes more.
_LARGE_DIFFERENCE = 8.0
_LAST_CLEAR_TYPE = 4
_HIGH_OPAQUE_TYPES = (8, 9)
#: K. High opaque cloud lies above 500 hPa, so it is this much colder than the ground except in a polar winter.
_LEAST_CONTRAST = 10.0
#: K. Few cloud-free scenes span more.
_CLEAR_SPAN = 40.0
_LEAST_SAMPLE = 100


class RangeCheck:
    """Most values must lie within bounds. A few beyond them are bad pixels, which the retrieval flags."""

    def __init__(self, name: str, expected: str, bounds: tuple[float, float], advice: str) -> None:
        self._name = name
        self._expected = expected
        self._bounds = bounds
        self._advice = advice
        self.inside = 0
        self._outside = 0
        self._least = math.inf
        self._greatest = -math.inf

    def add(self, values: Reals) -> None:
        self.inside += int(np.count_nonzero((values >= self._bounds[0]) & (values <= self._bounds[1])))
        outside = values[(values < self._bounds[0]) | (values > self._bounds[1])]
        # Packing may have moved a fill value a little.
        outside = outside[~np.isin(outside.astype(np.float64).round(3), _USUAL_FILLS)]
        if outside.size:
            self._outside += outside.size
            self._least = min(self._least, float(outside.min()))
            self._greatest = max(self._greatest, float(outside.max()))

    def finish(self) -> None:
        if self._outside > self.inside:
            raise InputError(
                f"{self._name}: expected {self._expected} from {self._bounds[0]:g} to {self._bounds[1]:g}, but most "
                f"lie outside that, from {self._least:.4g} to {self._greatest:.4g}; {self._advice}"
            )


class ChannelCheck:
    """Of the temperatures at 11 and 12 µm. Simulated ones may be round numbers, and equal in dry air."""

    def __init__(self, name_11: str, name_12: str, is_simulated: bool = False) -> None:
        self._is_simulated = is_simulated
        self._names = (name_11, name_12)
        advice = "they may be radiances, counts or °C"
        self._ranges = [RangeCheck(name, "temperatures in K", TEMPERATURES, advice) for name in self._names]
        self._pairs = 0
        self._equal = 0
        self._whole = 0
        self._negative = 0
        self._positive = 0
        self._large = 0
        self._coldest = math.inf
        self._warmest = -math.inf

    def add(self, t11: Reals, t12: Reals) -> None:
        self._ranges[0].add(t11)
        self._ranges[1].add(t12)
        is_usable = (np.minimum(t11, t12) >= TEMPERATURES[0]) & (np.maximum(t11, t12) <= TEMPERATURES[1])
        t11 = t11[is_usable]
        difference = t11 - t12[is_usable]
        self._pairs += t11.size
        self._equal += int(np.count_nonzero(abs(difference) < 0.002))
        self._whole += int(np.count_nonzero(t11 == np.rint(t11)))
        self._negative += int(np.count_nonzero(difference < -_CLEAR_DIFFERENCE))
        self._positive += int(np.count_nonzero(difference > _CLEAR_DIFFERENCE))
        self._large += int(np.count_nonzero(difference > _LARGE_DIFFERENCE))
        self._coldest = min(self._coldest, float(t11.min(initial=math.inf)))
        self._warmest = max(self._warmest, float(t11.max(initial=-math.inf)))

    def finish(self) -> list[str]:
        """Return warnings, or raise `InputError`."""
        for name, check in zip(self._names, self._ranges, strict=True):
            check.finish()
            if not check.inside and self._is_simulated:
                return [f"{name} has no value, so our own estimate of the clear sky is used"]
            if not check.inside:
                raise InputError(f"{name}: expected temperatures, but every value is missing")
        both = " and ".join(self._names)
        if not self._pairs:
            raise InputError(f"{both}: no pixel has a temperature in both channels")
        is_measured = not self._is_simulated and self._coldest < self._warmest
        warnings = []
        if self._equal > 0.99 * self._pairs and is_measured:
            warnings.append(f"{both} are identical, so one is a copy; only the tops of opaque cloud can be right")
        # Vapour and ice both absorb more at 12 µm. Dust, ash and polar inversions reverse that, but seldom everywhere.
        colder = f"{both}: 11 µm is colder than 12 µm at {self._negative / self._pairs:.0%} of the pixels"
        if self._negative > max(3 * self._positive, 0.02 * self._pairs):
            warnings.append(f"{colder}; unless that is dust, ash or a polar inversion, the channels are swapped")
        if self._large > 0.5 * self._pairs:
            warnings.append(f"{both}: most pixels differ by over {_LARGE_DIFFERENCE:g} K; one may be another channel")
        if self._whole == self._pairs and is_measured:
            warnings.append(f"{self._names[0]} has only whole numbers, which are counts or too coarse for thin cloud")
        return warnings


class CloudTypeCheck:
    """Of the cloud types, by themselves and against the 11 µm image."""

    def __init__(self) -> None:
        self._counts = np.zeros(NO_CLOUD_TYPE + 1, np.int64)  # By type, of the pixels that have a temperature.
        self._sums = np.zeros(NO_CLOUD_TYPE + 1)
        self._zeros = 0
        self._coldest = math.inf
        self._warmest = -math.inf

    def add(self, types: NDArray[np.uint8], zeros: int, t11: Reals) -> None:
        """``zeros`` is how many pixels the file gives the type 0, which PPS does not have."""
        is_usable = (t11 >= TEMPERATURES[0]) & (t11 <= TEMPERATURES[1])
        types = types[is_usable]
        t11 = t11[is_usable]
        self._counts += np.bincount(types, minlength=len(self._counts))
        self._sums += np.bincount(types, t11, minlength=len(self._sums))
        self._zeros += zeros
        self._coldest = min(self._coldest, float(t11.min(initial=math.inf)))
        self._warmest = max(self._warmest, float(t11.max(initial=-math.inf)))

    def finish(self) -> list[str]:
        """Return warnings, or raise `InputError`."""
        advice = "leave out --cloud-type to have our own"
        present = np.flatnonzero(self._counts[:NO_CLOUD_TYPE])
        if not present.size:
            raise InputError(f"ct: no pixel has a cloud type; {advice}")
        largest = present.max()
        if self._zeros and largest <= _LAST_CLEAR_TYPE:
            raise InputError(
                f"ct: expected cloud types from 1 to 15, found 0 to {largest}, as in a cloud mask; {advice}"
            )

        warnings = []
        if largest <= _LAST_CLEAR_TYPE and self._warmest - self._coldest > _CLEAR_SPAN:
            warnings.append(
                f"the cloud type calls every pixel clear, though 11 µm spans {self._coldest:.0f} to "
                f"{self._warmest:.0f} K; it may be a cloud mask"
            )
        total = int(self._counts.sum())
        untyped = int(self._counts[NO_CLOUD_TYPE])
        if untyped > 0.01 * total:
            warnings.append(f"no cloud type, and so no value ({untyped:,} of {plural(total, 'pixel')})")
        clear = self._mean_t11(range(_LAST_CLEAR_TYPE + 1))
        high = self._mean_t11(_HIGH_OPAQUE_TYPES)
        if clear - high < _LEAST_CONTRAST:
            warnings.append(
                f"the cloud type does not fit the image: its high opaque cloud averages {high:.0f} K, and its clear "
                f"sky {clear:.0f} K; it may be of another scene, turned over, or in another numbering"
            )
        return warnings

    def _mean_t11(self, types: range | tuple[int, ...]) -> float:
        count = self._counts[list(types)].sum()
        return float(self._sums[list(types)].sum() / count) if count >= _LEAST_SAMPLE else math.nan
