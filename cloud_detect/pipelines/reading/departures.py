"""Check a sample of departures, which show a background that does not belong to the observations.

Cloud cannot touch the highest channels, and it seldom warms the lowest. docs/formats.md has the rule.
"""

import numpy as np

from cloud_detect.core.block import Block, Booleans, Reals
from cloud_detect.core.errors import plural
from cloud_detect.core.messages import Extent, Message
from cloud_detect.formats.reader import ArrayReader, Reader, read_rows
from cloud_detect.settings.grids import is_whole_spectrum, rough_wavenumbers
from cloud_detect.settings.instruments import HIRS
from cloud_detect.sounder.height_estimate import find_regions

#: The sample is so many runs of neighbours, since a file is slow to read row by row. Wide rows make them shorter.
_PLACES = 8
_MOST_ROWS = 8
_MOST_VALUES = 250_000
#: K. Others are missing, or are no temperatures, and have their own warnings.
_COLDEST, _WARMEST = 160.0, 350.0
#: K. Rounding, and the way through radiances and back, change less.
_ZERO = 0.002
#: K, and the share of the highest channels' departures that may exceed it.
_HIGH_LIMIT, _HIGH_SHARE = 2.0, 0.15
#: K, and the share of the spectra whose lowest channels may be warmer by that.
_LOW_LIMIT, _LOW_SHARE = 3.0, 0.1
#: So many spectra may be too warm by chance, as under an inversion, and so many values be off, through noise.
_SPECTRA_BY_CHANCE = 2
_VALUES_BY_CHANCE = 3
_HIRS_WINDOW = 8


def check_departures(reader: ArrayReader) -> list[Message]:
    """Read a sample from all over an input, and return its warning, if it has one."""
    runs = _runs(reader, reader.header.n_observations)
    sources = {
        name: np.concatenate([read_rows(name, values, start, stop) for start, stop in runs])
        for name, values in reader.sources.items()
    }
    sample = ArrayReader(reader.contents, reader.header, sources, reader.steps, reader.fields)
    return judge_sample(reader, sample.read(0, len(sources["observed"])))


def sample_of(block: Block, reader: Reader, count: int) -> list[Block]:
    """Return a block's part in the sample of the first ``count`` observations. Text cannot be read ahead."""
    first = block.first_number - 1
    parts = (block.part(max(start - first, 0), max(stop - first, 0)) for start, stop in _runs(reader, count))
    # Copies, which do not keep the whole block in memory.
    return [Block(part.first_number, *map(np.array, part[1:])) for part in parts if part.size]


def _runs(reader: Reader, count: int) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of observations in the sample."""
    length = min(max(_MOST_VALUES // reader.values_per_observation, 1), _MOST_ROWS)
    if count <= _PLACES * length:
        return [(0, count)]
    starts = ((count - length) * place // (_PLACES - 1) for place in range(_PLACES))
    return [(start, start + length) for start in starts]


def judge_sample(reader: Reader, sample: list[Block]) -> list[Message]:
    """Return one warning of what is implausible in some blocks of an input, or none."""
    if not sample:
        return []
    observed, background, height = (
        np.concatenate([getattr(block, name) for block in sample]) for name in ("observed", "background", "height")
    )
    is_known = (np.minimum(observed, background) >= _COLDEST) & (np.maximum(observed, background) <= _WARMEST)
    if not is_known.any():
        return []
    departures = np.subtract(observed, background, out=np.zeros_like(observed), where=is_known)
    is_high, is_above_cloud, is_low = _find_ends(reader, height, is_known)
    n_spectra = int(is_known.any(axis=1).sum())

    def warning(finding: str, numbers: str, causes: str) -> list[Message]:
        extent = Extent(None, f"{numbers}, in a sample of {plural(n_spectra, 'observation')}")
        return [Message(finding, extent, "; ", causes, kind="implausible_departures", file=reader.contents.name)]

    if abs(departures).max() < _ZERO:
        return warning(
            "the departures are zero, so no cloud can show in them",
            f"all {is_known.sum():,} values",
            "the background seems to be the observations themselves, and should be simulated for a clear sky",
        )

    low_departure = (departures * is_low).sum(axis=1) / np.maximum(is_low.sum(axis=1), 1)
    n_warm = (low_departure > _LOW_LIMIT).sum()
    n_cold = (low_departure < -_LOW_LIMIT).sum()
    if n_warm > max(_LOW_SHARE * is_low.any(axis=1).sum(), 2 * n_cold, _SPECTRA_BY_CHANCE):
        return warning(
            "the lowest channels are often warmer than the background, though cloud mostly cools them",
            f"{n_warm} spectra are over {_LOW_LIMIT:g} K too warm and {n_cold} too cold",
            "the departures may have the reversed sign, or the observed and the background be swapped, or the "
            "background be of other channels or places, or have cloud or too cold a surface",
        )

    n_off = (is_high & ((departures > _HIGH_LIMIT) | (is_above_cloud & (departures < -_HIGH_LIMIT)))).sum()
    is_explained = any(known.kind == "unfit_background" for known in reader.warnings)
    if n_off > max(_HIGH_SHARE * is_high.sum(), _VALUES_BY_CHANCE) and not is_explained:
        return warning(
            "the background does not fit the highest channels, where cloud cannot be the cause",
            f"{n_off / is_high.sum():.0%} of their departures exceed {_HIGH_LIMIT:g} K",
            "it may be of other channels or other places, or from a model whose top is too low, or only one of the "
            "two may be unapodized",
        )
    return []


def _find_ends(reader: Reader, height: Reals, is_known: Booleans) -> tuple[Booleans, Booleans, Booleans]:
    """Return which values are in the highest fifth of their spectrum, which no cloud cools, and the lowest fifth.

    Only the long waves count: the sun warms the short ones, and water vapour is known too poorly.
    """
    header = reader.header
    sensor = reader.contents.sensor
    if sensor == HIRS:  # It has no heights, and on an old instrument its highest channels are too noisy to judge.
        none = np.zeros_like(is_known)
        return none, none, is_known & np.equal(header.channels, _HIRS_WINDOW)
    regions = find_regions(rough_wavenumbers(sensor, header))
    height = np.where(is_known, height, np.nan)
    ranked = np.sort(height, axis=1)
    last = np.maximum((~np.isnan(height)).sum(axis=1) - 1, 0)
    rows = np.arange(len(height))
    is_high = height <= ranked[rows, last // 5, None]
    is_low = height >= ranked[rows, last - last // 5, None]
    # An index says nothing of where a channel lies, and has its own warning.
    count = len(header.channels)
    is_index = not header.wavenumbers and max(header.channels) <= count and not is_whole_spectrum(sensor, count)
    return is_high & regions.carbon_dioxide, regions.stratosphere & (not is_index), is_low & regions.long_wave
