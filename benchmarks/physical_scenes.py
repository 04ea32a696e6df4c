"""The schemes on synthetic scenes from a real radiative-transfer model, which are not distributed with the project.

The folder that CLOUD_DETECT_PHYSICAL_SCENES names has airs.nc, iasi.nc and cris.nc. docs/bayesian.md describes them.
"""

from __future__ import annotations

import dataclasses
import os
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

import cloud_detect
from benchmarks import schemes, truth_scenes
from benchmarks.timing import Setup, print_table
from benchmarks.truth_scenes import HEIGHTS, Scenes

SENSORS = ("AIRS", "IASI", "CrIS")
_LAND, _SNOW_OR_ICE = 1, 2
_LIMITS = (0.05, 0.065, 0.08, 0.1, 0.125, 0.15, 0.18, 0.22, 0.3)
_OVERCAST = (*HEIGHTS, "overcast", "pressure")
#: hPa, below which a cloud is low.
_LOW_CLOUD = 680
#: The namelist of docs/tuning.md.
RETUNED = {
    "departure_threshold": {1: 0.4},
    "gradient_threshold": {1: 0.15},
    "smoothing_width": {1: 20},
    "gradient_interval": {1: 12},
}


class Way(NamedTuple):
    scheme: str
    inputs: tuple[str, ...]
    is_learnt: bool = False
    is_retuned: bool = False


_WAYS = {
    "Release 2.3": Way("ranked", HEIGHTS),
    "Release 2.3, retuned": Way("ranked", HEIGHTS, is_retuned=True),
    "Ramps": Way("bayesian", HEIGHTS),
    "Ramps, learnt errors": Way("bayesian", HEIGHTS, True),
    "Overcast": Way("bayesian", _OVERCAST),
    "Overcast, learnt errors": Way("bayesian", _OVERCAST, True),
    "Release 2.3, estimated heights": Way("ranked", ()),
    "Ramps, estimated heights": Way("bayesian", ()),
}


class Trial:
    """One sensor's scenes, and each way's result on them."""

    def __init__(self, folder: Path, sensor: str) -> None:
        file = xr.load_dataset(folder / f"{sensor.lower()}.nc")
        by_scene = file.isel(state=file.state_index.values).drop_dims("scene")
        self.sensor = sensor
        self.truth = unpack(file, by_scene)
        self.surface = by_scene.surface.values
        self.is_held_out = by_scene.profile.values % 2 == 1  # The even profiles were tuned on.
        self._errors = cloud_detect.learn(self._observations(HEIGHTS))
        self.results = {name: self.screen(way) for name, way in _WAYS.items()}

    def _observations(self, inputs: tuple[str, ...]) -> cloud_detect.Observations:
        return dataclasses.replace(
            self.truth.observations(self.sensor, "wavenumber", "noise", *inputs),
            land_fraction=1.0 * (self.surface == _LAND),
            snow_ice_fraction=1.0 * (self.surface == _SNOW_OR_ICE),
        )

    def screen(self, way: Way, limit: float | None = None) -> cloud_detect.Result:
        errors = self._errors if way.is_learnt else None
        observations = self._observations(way.inputs)
        settings = cloud_detect.load_settings(self.sensor, **RETUNED) if way.is_retuned else None
        return cloud_detect.screen(observations, settings, scheme=way.scheme, probability_limit=limit, errors=errors)

    def score(self, cloudy: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the yield, the leak and the low yield in %."""
        names = ("height", "tropopause", "background", "cloud_effect")
        part = dataclasses.replace(self.truth, **{name: getattr(self.truth, name)[rows] for name in names})
        low_yield = truth_scenes.score(part, cloudy[rows], lowest=0.25).clear_yield
        return 100 * np.array([*truth_scenes.score(part, cloudy[rows])[:2], low_yield])

    def yields_at_the_releases_leak(self, way: Way) -> str:
        swept = [self.screen(way, limit).cloudy for limit in _LIMITS]
        found = []
        for rows in (slice(None), self.is_held_out):
            yields, leaks, _ = np.transpose([self.score(cloudy, rows) for cloudy in swept])
            found.append(np.interp(self.score(self.results["Release 2.3"].cloudy, rows)[1], leaks, yields))
        return "{:.1f} ({:.1f})".format(*found)

    def cloud_top(self, rows: np.ndarray | bool = True, fractions: tuple[float, float] = (0.2, np.inf)) -> str:
        """Return the median error and the bias in hPa, for the clouds whose fraction is in that range."""
        error = self.results["Overcast"].cloud_top_pressure - self.truth.cloud_top_pressure
        error = error[rows & (self.truth.cloud_fraction > fractions[0]) & (self.truth.cloud_fraction <= fractions[1])]
        return f"{np.median(abs(error)):.0f}, {np.median(error):+.0f}"

    def forecasts(self, name: str) -> list[np.ndarray]:
        counted = self.truth.long_wave & (self.truth.height > self.truth.tropopause[:, None])
        return [self.results[name].cloud_probability[counted], abs(self.truth.cloud_effect[counted]) > 0.2]


def unpack(file: xr.Dataset, by_scene: xr.Dataset) -> Scenes:
    wavenumber = file.wavenumber.values.astype(float)
    background = by_scene.background.values
    slope = truth_scenes.planck(wavenumber, background + 0.5) - truth_scenes.planck(wavenumber, background - 0.5)
    return Scenes(
        channels=file.channel.values.astype(int),
        wavenumber=wavenumber,
        long_wave=file.long_wave.values == 1,
        noise=file.noise.values / slope,
        observed=background + file.departure.values,
        background=background,
        overcast=background[..., None] + by_scene.overcast_change.values,
        **{name: by_scene[name].values for name in ("pressure", *HEIGHTS)},
        **{name: file[name].values for name in ("cloud_effect", "cloud_top_pressure", "cloud_fraction")},
    )


def find_scenes() -> Path:
    folder = os.environ.get("CLOUD_DETECT_PHYSICAL_SCENES")
    if not folder:
        sys.exit("CLOUD_DETECT_PHYSICAL_SCENES must name the folder of the scenes.")
    return Path(folder)


def skill(setup: Setup) -> None:
    """Yield, leak, cloud tops and calibration on the scenes in $CLOUD_DETECT_PHYSICAL_SCENES."""
    folder = find_scenes()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cloud_detect.CloudDetectWarning)
        _print_tables([Trial(folder, sensor) for sensor in SENSORS])


def _print_tables(trials: list[Trial]) -> None:
    def scores(name: str, trial: Trial, rows: np.ndarray | slice) -> str:
        return "{:.1f} / {:.2f} / {:.0f}".format(*trial.score(trial.results[name].cloudy, rows))

    parts = {
        "All profiles": lambda trial: slice(None),
        "Held-out profiles": lambda trial: trial.is_held_out,
        "Snow and ice": lambda trial: trial.surface == _SNOW_OR_ICE,
    }
    for title, rows_of in parts.items():
        rows = ([name, *(scores(name, trial, rows_of(trial)) for trial in trials)] for name in _WAYS)
        print_table([f"{title}: yield / leak / low yield, %", *SENSORS], rows)
    swept = {name: way for name, way in _WAYS.items() if way.scheme == "bayesian" and way.inputs}
    rows = ([name, *(trial.yields_at_the_releases_leak(way) for trial in trials)] for name, way in swept.items())
    print_table(["Yield at 2.3's leak, % (held out)", *SENSORS], rows)
    tops = [
        ["All", *(trial.cloud_top() for trial in trials)],
        ["Held out", *(trial.cloud_top(trial.is_held_out) for trial in trials)],
        ["Low cloud", *(trial.cloud_top(trial.truth.cloud_top_pressure > _LOW_CLOUD) for trial in trials)],
        ["Fractions of 0.02 to 0.2", *(trial.cloud_top(fractions=(0.02, 0.2)) for trial in trials)],
    ]
    print_table(["Cloud top, hPa: median error, bias", *SENSORS], tops)
    schemes.print_calibration({name: [trial.forecasts(name) for trial in trials] for name in ("Ramps", "Overcast")})
