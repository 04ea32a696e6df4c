"""A program as its users wrote them for release 0.1, with which it passes. It must never be changed."""

import dataclasses
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import cloud_detect

samples = Path(sys.argv[1])
expected = (samples / "iasi_imager.expected").read_bytes()
observations = cloud_detect.read_observations(samples / "iasi_imager.dat")
settings = cloud_detect.load_settings("IASI")
result = cloud_detect.screen(observations, settings, corrected=False, missing_below=0, threads=1)
cloud_detect.write_flags("flags.dat", result)
assert Path("flags.dat").read_bytes() == expected
fortran = cloud_detect.read_flags(samples / "iasi_imager.expected").cloudy


def check(**changes):
    np.testing.assert_array_equal(cloud_detect.screen(dataclasses.replace(observations, **changes)).cloudy, fortran)


def command(*words):
    done = subprocess.run([sys.executable, "-m", "cloud_detect", *map(str, words)], capture_output=True, check=True)
    return done.stdout


# Tables and labelled arrays go by position.
channels = observations.channels
check(
    observed=pd.DataFrame(observations.observed, columns=[f"obs_{channel}" for channel in channels]),
    background=pd.DataFrame(observations.background, columns=[f"bg_{channel}" for channel in channels]),
)
check(
    observed=pd.DataFrame(observations.observed, index=3 * np.arange(len(observations))),
    background=pd.DataFrame(observations.background),
    tropopause=pd.Series(observations.tropopause, index=list("abcdefghijkl")),
)
seconds = np.arange(len(observations), dtype=float)
check(
    observed=xr.DataArray(observations.observed, dims=("spot", "nu"), coords={"time": ("spot", seconds)}),
    background=xr.DataArray(observations.background, dims=("spot", "nu"), coords={"time": ("spot", seconds + 60)}),
)
# Arithmetic in xarray can leave a label that no longer holds.
check(observed=xr.DataArray(observations.observed, attrs={"units": "mW m-2 sr-1 (cm-1)-1", "scale_factor": 0.01}))
check(**{name: values for name, values in vars(observations).items() if isinstance(values, np.ndarray)})

# A result is a dataclass, which can be edited and stored.
by_observation = "longitude", "latitude", "cloudy", "aerosol", "scenario", "clear_level", "imager"
for rows in (slice(2, 7), slice(None, None, -1)):
    some = dataclasses.replace(result, **{name: getattr(result, name)[rows] for name in by_observation})
    cloud_detect.write_flags("some.nc", some)
    np.testing.assert_array_equal(cloud_detect.read_flags("some.nc").cloudy, fortran[rows])
for value in (result, observations):
    np.save("stored.npy", value)
    assert len(np.load("stored.npy", allow_pickle=True).item()) == len(observations)
assert np.array([result, result]).shape == (2,)

# Heights have any unit that grows towards the surface.
command("convert", samples / "iasi_imager.dat", "input.nc")
for attributes in ({"units": "km", "positive": "down"}, {"units": "km"}, {"units": "eta"}):
    dataset = xr.load_dataset("input.nc")
    for name in ("height", "tropopause", "boundary_layer_top"):
        dataset[name] = (dataset[name] / 4).assign_attrs(attributes)
    dataset.to_netcdf("depths.nc")
    assert command("run", "depths.nc", "-o", "-", "--quiet") == expected

try:
    cloud_detect.load_settings("HIRAS")
except cloud_detect.SettingsError as error:
    message = error.args[0]
assert "unknown sensor" in message
