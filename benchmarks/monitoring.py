"""How well `summary` finds a bias and a changed channel, on the synthetic scenes with real radiative transfer."""

from __future__ import annotations

import dataclasses
import warnings

import numpy as np
import xarray as xr

import cloud_detect
from benchmarks.physical_scenes import SENSORS, find_scenes, unpack
from benchmarks.timing import Setup, print_table
from benchmarks.truth_scenes import HEIGHTS

_SCENES = 1000
_CYCLES = 60


def _summarise(scenes: cloud_detect.Observations, **keywords: object) -> tuple[cloud_detect.Summary, bool]:
    """Return the summary, and whether it warned of a bias."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        summary = cloud_detect.summarise(scenes, **keywords)
    return summary, any(getattr(warning.message, "kind", "") == "bias" for warning in caught)


def _row(sensor: str) -> list[object]:
    file = xr.load_dataset(find_scenes() / f"{sensor.lower()}.nc")
    by_scene = file.isel(state=file.state_index.values).drop_dims("scene")
    scenes = unpack(file, by_scene).observations(sensor, "wavenumber", *HEIGHTS)
    halves = [np.flatnonzero(by_scene.profile.values % 2 == parity) for parity in (0, 1)]
    baselines = [_summarise(scenes[half])[0] for half in halves]
    band = np.flatnonzero(np.isin(scenes.channels, cloud_detect.load_settings(sensor).bands[0].channels))
    rng = np.random.default_rng(2026)  # The rules were tuned on other seeds.
    counts = np.zeros(6, int)
    for number in range(_CYCLES):
        baseline = baselines[number % 2]
        cycle = scenes[rng.choice(halves[1 - number % 2], _SCENES, replace=False)]
        column = rng.choice(band)
        is_chosen = np.arange(len(scenes.channels)) == column
        shift = rng.choice([-0.5, 0.5]) * is_chosen
        noise = rng.normal(0, 3**0.5 * baseline.stddev[column], (_SCENES, 1)) * is_chosen
        spoilt = [dataclasses.replace(cycle, observed=cycle.observed + error) for error in (0, -0.5, 0.5, shift, noise)]
        summaries, warns = zip(*(_summarise(each, against=baseline) for each in spoilt), strict=True)
        named = [scenes.channels[column] in summary.changed_channels for summary in summaries[3:]]
        counts += [*warns[:3], *named, len(summaries[0].changed_channels)]
    return [sensor, *counts]


def skill(setup: Setup) -> None:
    """Biases and changed channels in cycles of the scenes in $CLOUD_DETECT_PHYSICAL_SCENES."""
    warned = ["Warns, with no bias", "At -0.5 K", "At +0.5 K"]
    named = ["Names a shift of 0.5 K", "A doubled spread", "False names"]
    print_table([f"Of {_CYCLES} cycles", *warned, *named], map(_row, SENSORS))
