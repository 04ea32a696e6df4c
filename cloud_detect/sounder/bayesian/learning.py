"""Learn the errors of a background from the departures of clear observations. docs/bayesian.md has the method."""

import collections
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block, Booleans
from cloud_detect.core.errors import InputError
from cloud_detect.core.flags import FlagBlock, Scenario
from cloud_detect.core.learnt_errors import MAX_LEARNT_MODES, ErrorModel
from cloud_detect.core.messages import Message
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import Sensor
from cloud_detect.sounder.bayesian.learnt import ChannelList, channels_of, locate, match_channels
from cloud_detect.sounder.bayesian.workspace import Doubles
from cloud_detect.sounder.channel_indices import Indices

#: The values that a channel needs. With fewer, its error is uncertain by over 7 %, and the modes by far more.
MIN_COUNT = 100
#: K. No channel is believed to be more exact.
_LEAST_ERROR = 0.05
#: By then the own errors change by under 1 % a step.
_ITERATIONS = 12
#: A mode cannot be told from the channels' own errors with fewer channels than this for each.
_CHANNELS_PER_MODE = 4
#: The sums for every pair of this many channels take some 200 MB.
MAX_CHANNELS = 2000
#: The share of land, or of snow and ice, that open sea may have.
_NEARLY_NONE = 0.01
#: With this many clear observations over open sea, no others are used: their skin errors would pass for the air's.
_ENOUGH_AT_SEA = 2 * MIN_COUNT
#: K. A mean departure that is surely larger than this, by so many of its standard errors, lacks a bias correction.
LARGE_MEAN = 0.3
_SURELY = 3.0
#: K. A channel stands out if it is this far from the median of so many of like height, in that share of observations.
_FAR = 0.7
_NEIGHBOURS = 9
_MOSTLY = 0.75
#: The observations of each block in which that is looked for.
_SAMPLE_SIZE = 32


class Moments:
    """Sums of departures in K, by pair of channels, so that a missing value costs an observation no other."""

    def __init__(self) -> None:
        self.n_observations = 0
        #: Where both of a pair are there: the count, the sum of the first, and the sum of the products.
        self._sums = np.zeros((3, 0, 0))

    def add(self, departures: Doubles, places: NDArray[np.int64]) -> None:
        """Add departures of shape (observation, place), with NaN where missing. New places make new channels."""
        if not len(departures):
            return
        if (more := int(places.max(initial=-1)) + 1 - len(self.counts)) > 0:
            self._sums = np.pad(self._sums, ((0, 0), (0, more), (0, more)))
        is_there = np.isfinite(departures)
        present = is_there.astype(np.float64)
        values = np.where(is_there, departures, 0.0)
        self._sums[:, places[:, None], places] += [present.T @ present, values.T @ present, values.T @ values]
        self.n_observations += len(departures)

    @property
    def counts(self) -> Doubles:
        """The number of departures of each channel."""
        return np.diagonal(self._sums[0])

    def mean_and_covariance(self, places: NDArray[np.int64]) -> tuple[Doubles, Doubles]:
        """Return the mean in K and the covariance in K squared, which is 0 for channels seldom there together."""
        counts, sums, products = self._sums[:, places[:, None], places]
        means = sums / np.maximum(counts, 1)
        covariance = (products - counts * means * means.T) / np.maximum(counts - 1, 1)
        return means.diagonal().copy(), np.where(counts >= MIN_COUNT / 2, covariance, 0.0)


def find_modes(covariance: Doubles) -> tuple[Doubles, Doubles]:
    """Split a covariance in K squared into each channel's own error and a few modes (mode, channel), both in K.

    This is factor analysis. With the channels divided by their own errors, an eigenvector of eigenvalue e is a mode of
    variance e - 1. What the modes leave is the next guess of the own errors, so the noise need not be known.
    """
    total = covariance.diagonal()
    n_modes = min(MAX_LEARNT_MODES, len(total) // _CHANNELS_PER_MODE)
    own_error = np.sqrt(np.maximum(total / 2, _LEAST_ERROR**2))
    for _ in range(_ITERATIONS):
        values, vectors = np.linalg.eigh(covariance / np.outer(own_error, own_error))
        sizes = np.sqrt(np.maximum(values[::-1][:n_modes] - 1, 0))
        modes = sizes[:, None] * vectors.T[::-1][:n_modes] * own_error
        own_error = np.sqrt(np.maximum(total - (modes**2).sum(axis=0), _LEAST_ERROR**2))
    signs = np.where(modes.sum(axis=1, keepdims=True) < 0, -1, 1)  # An eigenvector's sign is arbitrary.
    return own_error, signs * modes


class ClearSample(NamedTuple):
    departures: Doubles  #: (clear observation, channel) K; NaN where missing
    is_open_sea: Booleans
    outliers: list[list[int]]  #: for a few observations, clear or not: the channels that stand out


def learnt_columns(configuration: Configuration[Settings]) -> Indices:
    """Return the columns of the first searched band. Only there does "wholly clear" speak for every channel."""
    settings = configuration.settings
    listed = [channel for number in settings.searched_bands[:1] for channel in settings.bands[number - 1].channels]
    return np.flatnonzero(np.isin(configuration.header.channels, listed)).astype(np.uint32)


def deciding_columns(configuration: Configuration[Settings]) -> dict[int, int]:
    """Return, by number, the columns of the channels that can keep an observation from being clear."""
    settings = configuration.settings
    reach = range(-(settings.aerosol_mean_width // 2), settings.aerosol_mean_width // 2 + 1)
    of_aerosol = {key + step for test in settings.aerosol_tests for key in test.channels for step in reach}
    of_band = set(learnt_columns(configuration).tolist())
    numbered = enumerate(configuration.header.channels)
    return {channel: column for column, channel in numbered if column in of_band or channel in of_aerosol}


def take_clear(block: Block, flags: FlagBlock, columns: Indices, deciding: dict[int, int]) -> ClearSample:
    """Return the observations in which nothing was found: no cloud in the band or by the imager, and no aerosol."""
    arrays = flags.arrays
    usable = flags.find_usable()[:, columns]
    is_clear = (arrays["scenario"][:, :1] == Scenario.NO_SIGNATURE).any(axis=1)
    is_clear &= ~(usable & (arrays["cloudy"][:, columns] != 0)).any(axis=1)
    is_clear &= (arrays["imager"] == 0) & (arrays["aerosol"] == 0)
    chosen = np.ix_(is_clear, columns)
    departures = np.full(usable[is_clear].shape, np.nan)
    np.subtract(block.observed[chosen], block.background[chosen], out=departures, where=usable[is_clear])
    return ClearSample(departures, _is_open_sea(block)[is_clear], _find_outliers(block, flags, deciding))


def _find_outliers(block: Block, flags: FlagBlock, deciding: dict[int, int]) -> list[list[int]]:
    """Return, for a few observations, the channels that are far from those of like height. Cloud moves them alike."""
    numbers, columns = np.array(list(deciding)), np.array(list(deciding.values()), int)
    usable = flags.find_usable()[:, columns]
    outliers = []
    for row in np.flatnonzero(usable.sum(axis=1) >= _NEIGHBOURS)[:: 1 + block.size // _SAMPLE_SIZE]:
        ranked = np.argsort(block.height[row, columns])
        ranked = ranked[usable[row, ranked]]
        departures = block.observed[row, columns[ranked]] - block.background[row, columns[ranked]]
        medians = np.median(np.lib.stride_tricks.sliding_window_view(departures, _NEIGHBOURS), axis=1)
        is_far = abs(departures - np.pad(medians, _NEIGHBOURS // 2, "edge")) > _FAR
        outliers.append(numbers[ranked[is_far]].tolist())
    return outliers


def _is_open_sea(block: Block) -> Booleans:
    """Return where an observation is known not to be over land, and not known to be over ice."""
    if not len(block.land_fraction):
        return np.zeros(block.size, np.bool_)
    is_sea: Booleans = (block.land_fraction >= 0) & (block.land_fraction <= _NEARLY_NONE)
    if not len(block.snow_ice_fraction):
        return is_sea
    is_frozen = (block.snow_ice_fraction > _NEARLY_NONE) & (block.snow_ice_fraction <= 1)
    return is_sea & ~is_frozen


class Learner:
    """Gathers the clear departures of any number of inputs of one sensor, in memory that does not grow with them."""

    def __init__(self) -> None:
        self._sensor: Sensor | None = None
        self._channels = ChannelList(np.empty(0, np.int64), None)
        self._n_screened = 0
        self._anywhere = Moments()
        self._at_sea = Moments()
        self._n_sampled = 0
        self._outliers: collections.Counter[int] = collections.Counter()

    def admit(self, configuration: Configuration[Settings], columns: Indices) -> NDArray[np.int64]:
        """Take note of an input, and return the places that `add` needs for its ``columns``."""
        sensor = configuration.sensor
        if self._sensor not in (None, sensor):
            raise InputError(f"expected observations of {self._sensor}, as in the first input; found {sensor}")
        self._sensor = sensor
        self._n_screened += configuration.header.n_observations
        numbers, wavenumbers = channels_of(sensor, configuration.header)
        offered = ChannelList(numbers[columns], None if wavenumbers is None else wavenumbers[columns])
        places = match_channels(sensor, offered, self._channels)
        is_new = places < 0
        places[is_new] = len(self._channels.numbers) + np.arange(is_new.sum())
        self._extend(sensor, offered, is_new)
        return places

    def _extend(self, sensor: Sensor, offered: ChannelList, is_new: Booleans) -> None:
        known = self._channels
        if np.isin(offered.numbers[is_new], known.numbers).any():
            raise InputError("its channels are numbered on another grid than an earlier input's; learn from each apart")
        numbers = np.append(known.numbers, offered.numbers[is_new])
        if len(numbers) > MAX_CHANNELS:
            raise InputError(f"expected at most {MAX_CHANNELS:,} channels in the first band, found {len(numbers):,}")
        if known.wavenumbers is None and offered.wavenumbers is None:
            self._channels = ChannelList(numbers, None)
            return
        # One list may have a numbering of its own, so the other gets nominal wavenumbers if it has none.
        earlier, later = (
            locate(sensor, each) if each.wavenumbers is None else each.wavenumbers for each in (known, offered)
        )
        self._channels = ChannelList(numbers, np.append(earlier, later[is_new]))

    def add(self, sample: ClearSample, places: NDArray[np.int64]) -> None:
        self._anywhere.add(sample.departures, places)
        self._at_sea.add(sample.departures[sample.is_open_sea], places)
        self._n_sampled += len(sample.outliers)
        self._outliers.update(channel for channels in sample.outliers for channel in channels)

    def _advice(self) -> str:
        """Say what may be done about too few clear observations."""
        spoilers = [channel for channel, count in self._outliers.most_common() if count > _MOSTLY * self._n_sampled]
        if not spoilers or self._n_screened < MIN_COUNT:
            return "give more inputs, and check that the background is corrected for bias"
        names = ", ".join(f"channel {channel}" for channel in spoilers[:8])
        more = f" and {len(spoilers) - 8:,} more" if len(spoilers) > 8 else ""
        return (
            f"the departure is mostly over {_FAR:g} K from those of like height in {names}{more}; one such channel "
            "can spoil every observation, so correct its bias or leave it out"
        )

    def finish(self) -> ErrorModel:
        """Return the learnt errors. Raise `InputError` if no channel was clear often enough."""
        is_of_open_sea = self._at_sea.counts.max(initial=0) >= _ENOUGH_AT_SEA
        moments = self._at_sea if is_of_open_sea else self._anywhere
        chosen = np.flatnonzero(moments.counts >= MIN_COUNT)
        if self._sensor is None or not len(chosen):
            raise InputError(
                f"expected at least {MIN_COUNT} wholly clear observations to learn from, found "
                f"{moments.counts.max(initial=0):.0f} among {self._n_screened:,}; {self._advice()}"
            )
        numbers, wavenumbers = self._channels
        chosen = chosen[np.argsort(numbers[chosen])]
        mean, covariance = moments.mean_and_covariance(chosen)
        own_error, modes = find_modes(covariance)
        return ErrorModel(
            sensor=self._sensor.name,
            channels=numbers[chosen],
            wavenumbers=None if wavenumbers is None else wavenumbers[chosen],
            mean=mean,
            own_error=own_error,
            modes=modes,
            n_observations=moments.n_observations,
            is_of_open_sea=bool(is_of_open_sea),
        )


def bias_warnings(model: ErrorModel) -> list[Message]:
    standard_errors = model.total_error / np.sqrt(model.n_observations)
    is_biased = abs(model.mean) > LARGE_MEAN + _SURELY * standard_errors
    if not is_biased.any():
        return []
    worst = np.argmax(abs(model.mean) * is_biased)
    text = (
        f"the mean clear departure is over {LARGE_MEAN:g} K in {is_biased.sum():,} of {len(is_biased):,} channels, up "
        f"to {model.mean[worst]:+.2f} K in channel {model.channels[worst]}; the background seems to lack a bias "
        "correction, which the learnt errors do not replace"
    )
    return [Message(text, kind="unfit_background")]
