"""Notice values of an image that cannot be what their labels say, and a given cloud mask that does not fit it.

Each check adds up stripes, and then gives its verdict. A bad pixel gets no top, so an image that is empty or mostly
bad gives no wrong one, and is only warned of. A given mask is believed all the same.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.fill_values import is_usual_fill
from cloud_detect.core.messages import Extent, Message, Option
from cloud_detect.ctth import imagery
from cloud_detect.ctth.imagery import NO_CLOUD_TYPE, TEMPERATURES, CloudType, Image, Origin, is_within, of_pixels
from cloud_detect.ctth.segments import has_position

#: K, of T11 - T12: less than any packing resolves.
_NO_DIFFERENCE = 0.002
#: K, of T11 - T12: well beyond the noise.
_CLEAR_DIFFERENCE = 0.5
#: K, of T11 - T12: only the thinnest cirrus in moist air makes more.
_LARGE_DIFFERENCE = 8.0
_CLEAR_TYPES = range(CloudType.CLOUD_FREE_LAND, imagery.LAST_CLEAR_TYPE + 1)
_HIGH_OPAQUE_TYPES = (CloudType.HIGH_OPAQUE_CLOUD, CloudType.VERY_HIGH_OPAQUE_CLOUD)
#: K. High opaque cloud lies above 500 hPa, so it is this much colder than the ground except in a polar winter.
_LEAST_CONTRAST = 10.0
#: K. The cloudy pixels of a mask average at least this much colder than its clear ones.
_MASK_CONTRAST = 3.0
#: Pixels. A weather imager's view changes by several degrees across more than these.
_NARROW_SCENE = 200
#: K by which the cloudy pixels must average warmer than the clear ones for the mask to seem inverted.
_INVERTED_CONTRAST = 1.0
#: K. Few cloud-free scenes span more.
CLEAR_SPAN = 40.0
#: Pixels. Fewer tell nothing of a scene.
LEAST_SAMPLE = 100
#: The share of the pixels that may lack a position or a class, as on the edge of a full disc, before a run warns.
MAX_SHARE_LACKING = 0.01
# The classes of a given mask.
_CLEAR, _CLOUDY, _MISSING = range(3)


class ImageChecks:
    """The checks of a scene's values. Call `add` for every stripe, and then `finish`.

    ``origins`` has the name of each field of `Image` that is given.
    """

    def __init__(self, origins: Mapping[str, Origin]) -> None:
        self._origins = origins
        self._channels = _ChannelCheck(origins["t11"], origins["t12"])
        self._clear_sky = None
        if "clear_t11" in origins:
            self._clear_sky = _ChannelCheck(origins["clear_t11"], origins["clear_t12"], is_simulated=True)
        self._types = _Tally()
        self._mask = _Tally()
        self._zenith = _RangeCheck(imagery.ZENITH_ANGLES)
        self._elevation = _RangeCheck(imagery.ELEVATIONS)
        self._measured = 0
        self._unplaced = 0
        self._largest_zenith = 0.0
        self._width = 0

    def add(self, image: Image) -> None:
        self._channels.add(image.t11, image.t12)
        is_measured = np.isfinite(image.t11)
        self._measured += _count(is_measured)
        self._width = image.t11.shape[1]
        if image.longitude is not None and image.latitude is not None:
            self._unplaced += _count(is_measured & ~has_position(image.longitude, image.latitude))
        if image.satellite_zenith is not None:
            zenith = image.satellite_zenith[is_measured]
            self._zenith.add(zenith)
            self._largest_zenith = float(np.fmax.reduce(abs(zenith), initial=self._largest_zenith))
        if image.cloud_type is not None:
            self._types.add(image.cloud_type, image.t11)
        if image.cloud_mask is not None:
            is_cloudy = image.cloud_mask > imagery.CLOUDY_FROM
            self._mask.add(np.where(np.isnan(image.cloud_mask), _MISSING, is_cloudy), image.t11)
        if image.elevation is not None:
            self._elevation.add(image.elevation)
        if self._clear_sky and image.clear_t11 is not None and image.clear_t12 is not None:
            self._clear_sky.add(image.clear_t11, image.clear_t12)

    def finish(self) -> list[Message]:
        """Return warnings, or raise `InputError` for a cloud mask that is given as a cloud type."""
        origins = self._origins
        warnings = self._channels.finish()
        if self._unplaced > MAX_SHARE_LACKING * self._measured:
            extent = of_pixels(self._unplaced, self._measured)
            fault = "no longitude and latitude in range, and so no value"
            warnings.append(Message(fault, extent, kind="no_position", file=origins["longitude"].file))
        if "satellite_zenith" in origins:
            warnings += self._judge_zenith(origins["satellite_zenith"])
        if "cloud_type" in origins:
            warnings += _judge_types(self._types, origins["cloud_type"])
        if "cloud_mask" in origins:
            warnings += _judge_mask(self._mask, origins["cloud_mask"])
        if "elevation" in origins:
            warnings += self._judge_elevation(origins["elevation"])
        if self._clear_sky:
            warnings += self._clear_sky.finish()
        return warnings

    def _judge_zenith(self, origin: Origin) -> list[Message]:
        if 0 < self._largest_zenith <= np.pi / 2 and self._width > _NARROW_SCENE:
            doubt = f"the satellite's zenith angle is at most {self._largest_zenith:.2f} degrees; it may be in radians"
            return [origin.says(doubt, kind="implausible_values")]
        return self._zenith.finish(origin, "zenith angles in degrees", "the unit or the scale may be wrong")

    def _judge_elevation(self, origin: Origin) -> list[Message]:
        warnings = self._elevation.finish(origin, "heights in m", "the unit may be wrong")
        if warnings or self._elevation.inside:
            return warnings
        return [origin.says("no pixel has an elevation, so it is not used", kind="no_values")]


class _RangeCheck:
    """The check that most values lie within bounds, or are fill values."""

    def __init__(self, bounds: tuple[float, float]) -> None:
        self._bounds = bounds
        self.inside = 0
        self._outside = 0
        self._least = math.inf
        self._greatest = -math.inf

    def add(self, values: Reals) -> None:
        self.inside += _count(is_within(values, self._bounds))
        outside = values[(values < self._bounds[0]) | (values > self._bounds[1])]
        is_zero = abs(outside) < _NO_DIFFERENCE
        outside = outside[~is_usual_fill(outside) & ~is_zero]
        if outside.size:
            self._outside += outside.size
            self._least = min(self._least, float(outside.min()))
            self._greatest = max(self._greatest, float(outside.max()))

    def finish(self, origin: Origin, expected: str, advice: str) -> list[Message]:
        if self._outside <= self.inside:
            return []
        fault = (
            f"expected {expected} from {self._bounds[0]:g} to {self._bounds[1]:g}, but most lie outside that, "
            f"from {self._least:.4g} to {self._greatest:.4g}, and are not used; {advice}"
        )
        return [origin.says(fault, kind="implausible_values")]


class _ChannelCheck:
    """The check of the temperatures at 11 and 12 µm. Simulated ones may be round numbers, and equal in dry air."""

    def __init__(self, origin_11: Origin, origin_12: Origin, is_simulated: bool = False) -> None:
        self._origins = (origin_11, origin_12)
        self._is_simulated = is_simulated
        self._ranges = (_RangeCheck(TEMPERATURES), _RangeCheck(TEMPERATURES))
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
        if t11.shape != t12.shape:  # One may be by segment, and the other by pixel.
            return
        is_usable = is_within(t11, TEMPERATURES) & is_within(t12, TEMPERATURES)
        t11 = t11[is_usable]
        difference = t11 - t12[is_usable]
        self._pairs += t11.size
        self._equal += _count(abs(difference) < _NO_DIFFERENCE)
        self._whole += _count(t11 == np.rint(t11))
        self._negative += _count(difference < -_CLEAR_DIFFERENCE)
        self._positive += _count(difference > _CLEAR_DIFFERENCE)
        self._large += _count(difference > _LARGE_DIFFERENCE)
        self._coldest = min(self._coldest, float(t11.min(initial=math.inf)))
        self._warmest = max(self._warmest, float(t11.max(initial=-math.inf)))

    def finish(self) -> list[Message]:
        for origin, check in zip(self._origins, self._ranges, strict=True):
            if warnings := check.finish(origin, "temperatures in K", "they may be radiances, counts or °C"):
                return warnings
            if not check.inside:
                outcome = "our own estimate of the clear sky is used" if self._is_simulated else "no pixel has a top"
                return [origin.says(f"every value is missing, so {outcome}", kind="no_values")]
        # Simulated ones may be by segment, and so few.
        if self._pairs < (1 if self._is_simulated else LEAST_SAMPLE):
            return []
        return [self._origins[0].says(doubt, kind="doubtful_channels") for doubt in self._doubts()]

    def _doubts(self) -> list[str]:
        is_measured = not self._is_simulated and self._coldest < self._warmest
        doubts = []
        if self._equal > 0.99 * self._pairs and is_measured:
            doubts.append("11 and 12 µm are identical, so one is a copy; only the tops of opaque cloud can be right")
        # Vapour and ice both absorb more at 12 µm. Dust, ash and polar inversions reverse that, but seldom everywhere.
        if self._negative > max(3 * self._positive, 0.02 * self._pairs):
            doubts.append(
                f"11 µm is colder than 12 µm at {self._negative / self._pairs:.0%} of the pixels; "
                "unless that is dust, ash or a polar inversion, the channels are swapped"
            )
        if self._large > 0.5 * self._pairs:
            doubts.append(f"11 and 12 µm mostly differ by over {_LARGE_DIFFERENCE:g} K; one may be another channel")
        if self._whole == self._pairs and is_measured:
            doubts.append("it has only whole numbers, which are counts or too coarse for thin cloud")
        return doubts


class _Tally:
    """The pixels that have a temperature, and their T11 (K), by the classes of a given cloud type or mask."""

    def __init__(self) -> None:
        self.counts = np.zeros(NO_CLOUD_TYPE + 1, np.int64)
        self._sums = np.zeros(NO_CLOUD_TYPE + 1)
        self.coldest = math.inf
        self.warmest = -math.inf

    def add(self, classes: NDArray[np.integer], t11: Reals) -> None:
        is_usable = is_within(t11, TEMPERATURES)
        classes = classes[is_usable]
        t11 = t11[is_usable]
        self.counts += np.bincount(classes, minlength=len(self.counts))
        self._sums += np.bincount(classes, t11, minlength=len(self._sums))
        self.coldest = min(self.coldest, float(t11.min(initial=math.inf)))
        self.warmest = max(self.warmest, float(t11.max(initial=-math.inf)))

    def mean_t11(self, *classes: int) -> float:
        """Return the mean T11 of some classes, or NaN if they have too few pixels to tell."""
        count = self.counts[list(classes)].sum()
        return float(self._sums[list(classes)].sum() / count) if count >= LEAST_SAMPLE else math.nan

    def lacking(self, *classes: int) -> Extent | None:
        """Return how many pixels have the ``classes`` that stand for none, if that is worth a warning."""
        total = int(self.counts.sum())
        count = int(self.counts[list(classes)].sum())
        is_telling = total >= LEAST_SAMPLE or count == total
        return of_pixels(count, total) if is_telling and count > MAX_SHARE_LACKING * total else None


def _judge_types(tally: _Tally, origin: Origin) -> list[Message]:
    """Check the cloud types, by themselves and against the 11 µm image."""
    largest = max((int(kind) for kind in CloudType if tally.counts[kind]), default=0)
    is_all_clear = largest in _CLEAR_TYPES
    clear_t11 = tally.mean_t11(*_CLEAR_TYPES)
    # A 0 may be a fill value. But a mask has it for clear sky, and then its cloud would be written as clear.
    if is_all_clear and tally.mean_t11(0) - clear_t11 > _MASK_CONTRAST:
        fault = f"expected cloud types from 1 to 15, found 0 to {largest}, as in a cloud mask; give it as "
        raise InputError(origin.says(fault, Option("cloud_mask")))

    warnings = []
    if is_all_clear and tally.warmest - tally.coldest > CLEAR_SPAN:
        doubt = (
            f"the cloud type calls every pixel clear, though 11 µm spans {tally.coldest:.0f} to "
            f"{tally.warmest:.0f} K; it may be a cloud mask"
        )
        warnings.append(origin.says(doubt, kind="doubtful_cloud_type"))
    if extent := tally.lacking(0, NO_CLOUD_TYPE):
        advice = Message("without ", Option("cloud_type"), " our own is used")
        warnings.append(origin.says("no cloud type, and so no value", extent, "; ", advice, kind="no_cloud_type"))
    high_t11 = tally.mean_t11(*_HIGH_OPAQUE_TYPES)
    if clear_t11 - high_t11 < _LEAST_CONTRAST:
        doubt = (
            f"the cloud type does not fit the image: its high opaque cloud averages {high_t11:.0f} K, and its "
            f"clear sky {clear_t11:.0f} K; it may be of another scene, turned over, or in another numbering"
        )
        warnings.append(origin.says(doubt, kind="doubtful_cloud_type"))
    return warnings


def _judge_mask(tally: _Tally, origin: Origin) -> list[Message]:
    """Check a given cloud mask against the 11 µm image."""
    warnings = []
    if extent := tally.lacking(_MISSING):
        advice = Message("; without ", Option("cloud_mask"), " our own is used")
        warnings.append(origin.says("no cloud mask, and so no value", extent, advice, kind="no_cloud_mask"))
    if tally.counts[_CLEAR] and not tally.counts[_CLOUDY] and tally.warmest - tally.coldest > CLEAR_SPAN:
        doubt = f"the mask has no cloud, though 11 µm spans {tally.coldest:.0f} to {tally.warmest:.0f} K"
        warnings.append(origin.says(doubt, kind="doubtful_cloud_mask"))
    clear_t11 = tally.mean_t11(_CLEAR)
    cloudy_t11 = tally.mean_t11(_CLOUDY)
    if cloudy_t11 - clear_t11 > _INVERTED_CONTRAST:
        doubt = (
            f"the mask's cloud averages {cloudy_t11:.0f} K, and its clear sky only {clear_t11:.0f} K; "
            "unless that is cloud in an inversion, the mask is inverted or of another scene"
        )
        warnings.append(origin.says(doubt, kind="doubtful_cloud_mask"))
    return warnings


def _count(mask: Booleans) -> int:
    return int(np.count_nonzero(mask))
