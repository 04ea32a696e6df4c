"""Add up what a summary needs, block by block. The size of the sums does not depend on the input's length."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block, Booleans, Reals
from cloud_detect.core.flags import AerosolType, FlagBlock, ImagerFlag, Scenario
from cloud_detect.formats.reader import ArrayReader
from cloud_detect.pipelines.reading.departures import judge_sample, sample_of
from cloud_detect.pipelines.screening import Screening
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, unsigned

#: K: the edges of the histograms' bins.
BIN_EDGES = np.linspace(-10, 10, 201)
#: Degrees: the side of a cell of the map.
CELL = 2
#: The flags by channel that only some schemes give, and the keys of their shares.
DETECTORS = {
    "aerosol_affected": "aerosol_share",
    "trace_gas_affected": "trace_gas_share",
    "land_sensitive": "land_share",
}
#: The sums whose first axis is the channel.
BY_CHANNEL = ("usable", "powers", "histograms", *DETECTORS)
#: K. Beyond this the powers would overflow, and the warnings already say that the values are not data.
_LARGEST = 1e30

Sums = dict[str, NDArray[Any]]


class _Departures(NamedTuple):
    usable: NDArray[np.int64]  #: by channel
    powers: Reals  #: (channel, 4): the count of the clear departures, and their sums to the powers 1 to 3
    histograms: NDArray[np.int64]  #: (channel, bin), of the usable departures
    clear_histogram: NDArray[np.int64]
    map: Reals  #: (latitude, longitude, 2): the observations, and the sum of their clear shares


def _allocate(n_channels: int) -> _Departures:
    histograms = np.zeros((n_channels, len(BIN_EDGES) - 1), np.int64)
    cells = np.zeros((180 // CELL, 360 // CELL, 2))
    return _Departures(
        np.zeros(n_channels, np.int64), np.zeros((n_channels, 4)), histograms, histograms[0].copy(), cells
    )


def gather(screening: Screening) -> Sums:
    """Screen an input, and return its sums."""
    reader = screening.reader
    departures = _allocate(len(reader.header.channels))
    counts = _count_flags(screening.empty_flags())
    sample: list[Block] = []

    def process(block: Block, flags: FlagBlock) -> tuple[Block, Booleans, Booleans, Sums]:
        return block, flags.find_usable(), flags.find_clear(), _count_flags(flags)

    def add(screened: tuple[Block, Booleans, Booleans, Sums]) -> None:
        block, usable, clear, more = screened
        _add_departures(
            (block.observed, block.background), (block.longitude, block.latitude), usable, clear, departures
        )
        for name, count in more.items():
            counts[name] += count
        if not isinstance(reader, ArrayReader):  # Only the departures of text have not been checked yet.
            sample.extend(sample_of(block, reader, reader.header.n_observations))

    screening.run(process, add)
    reader.warnings += judge_sample(reader, sample)
    return counts | departures._asdict()


def precompile_sums() -> None:
    for real in (np.float32, np.float64):
        spectra = np.empty((0, 1), real)
        _add_departures((spectra, spectra), (spectra[:, 0], spectra[:, 0]), spectra > 0, spectra > 0, _allocate(1))


def _count_flags(flags: FlagBlock) -> Sums:
    arrays = flags.arrays
    return {name: arrays[name].sum(axis=0, dtype=np.int64) for name in DETECTORS if name in arrays} | {
        "scenario": (arrays["scenario"][..., None] == np.arange(len(Scenario))).sum(axis=0),
        "aerosol": np.bincount(arrays.get("aerosol_type", arrays["aerosol"]), minlength=len(AerosolType)),
        "imager": np.bincount(arrays["imager"], minlength=2 ** len(ImagerFlag)),
    }


@jit.kernel
def _add_departures(
    spectra: tuple[Reals, Reals], position: tuple[Reals, Reals], usable: Booleans, clear: Booleans, sums: _Departures
) -> None:
    """Add some observations to the sums. ``spectra`` are the observed and the background."""
    observed, background = spectra
    n_bins = len(sums.clear_histogram)
    bins_per_kelvin = n_bins / (BIN_EDGES[-1] - BIN_EDGES[0])
    for row in range(len(observed)):
        n_clear = 0
        for column in range(observed.shape[1]):
            if not usable[row, column]:
                continue
            is_clear = clear[row, column]
            departure = np.float64(observed[row, column]) - np.float64(background[row, column])
            kept = choose(is_clear, min(max(departure, -_LARGEST), _LARGEST), 0.0)
            n_clear += is_clear
            sums.usable[column] += 1
            for power, value in enumerate((np.float64(is_clear), kept, kept * kept, kept * kept * kept)):
                sums.powers[column, power] += value
            place = (departure - BIN_EDGES[0]) * bins_per_kelvin
            if 0 <= place < n_bins:
                sums.histograms[column, unsigned(int(place))] += 1
                sums.clear_histogram[unsigned(int(place))] += is_clear
        longitude = position[0][row]
        latitude = position[1][row]
        if abs(longitude) <= 720 and abs(latitude) <= 90:
            cell = sums.map[
                min(int((latitude + 90) / CELL), 180 // CELL - 1), int((longitude + 900) / CELL) % (360 // CELL)
            ]
            cell[0] += 1
            cell[1] += n_clear / observed.shape[1]
