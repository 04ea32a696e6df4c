"""Compile the kernels that a run needs, by running the smallest input that needs them."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from cloud_detect.core.messages import Reporter
from cloud_detect.formats.odb.frames import COLUMN, decode_rows
from cloud_detect.formats.streams.sink import scratch_file
from cloud_detect.pipelines import conversion, screening
from cloud_detect.pipelines.options import Options
from cloud_detect.runtime import building, cache, jit, system_faults
from cloud_detect.settings.configuration import SchemeOptions
from cloud_detect.settings.releases import HIRS_RELEASE, RELEASES, Family, Release
from cloud_detect.sounder import heights

#: One observation each. The kernels are the same for every sensor of a family, with or without imager data.
_SMALLEST_INPUTS = {
    Family.CLOUD_DETECT: b"16\n1\n16\n1\n0. 0.\n1 2\n250.\n250.\n1.\n",
    Family.CADS: b"16\n1\n16\n1\n0. 0. 0. 1 2\n250.\n250.\n1.\n",
    Family.HIRS: b"0\n7\n2 3 4 5 6 7 8\n1\n0. 0.\n280.\n7*250.\n7*250.\n",
}


def precompile_all(runs: Iterable[Callable[[], None]], folder: Path | None, shared: bool) -> None:
    """Put the kernels of ``runs`` into a folder, side by side. `jit.is_cached` then tells whether that worked."""
    if not jit.is_cached():
        return
    with jit.recording_calls() as calls:
        for run in runs:
            run()
    try:
        building.fill(folder, [cache.make_entry(*call) for call in calls], shared)
    except Exception as error:  # As when numba has changed. Runs then compile in the ordinary way.
        if system_faults.explain(error):
            raise
        cache.note_problem(f"cannot make code to keep ({type(error).__name__}: {error})")


def precompile_sounders() -> None:
    for release in (*RELEASES.values(), HIRS_RELEASE):
        precompile_screening(release, with_conversion=True)
        if release is not HIRS_RELEASE:
            precompile_screening(release, switches=SchemeOptions(scheme="bayesian"))
        overcast = np.full((1, 1, 2), 250.0, release.precision)
        heights.from_overcast_temperatures(overcast[..., 0], overcast, np.array([700.0]))
    decode_rows(np.empty(0, np.uint8), False, np.empty(0, np.int64), np.empty(0, COLUMN), np.empty((0, 0)))


def precompile_screening(
    release: Release, with_conversion: bool = False, switches: SchemeOptions | None = None
) -> None:
    with scratch_file() as path:
        with open(path, "wb") as file:
            file.write(_SMALLEST_INPUTS[release.family])
        screening.run(path, os.devnull, Options(release.name, switches=switches or SchemeOptions()), Reporter())
        if with_conversion:
            conversion.convert(path, os.devnull, Options(release.name), Reporter())
