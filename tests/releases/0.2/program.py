"""A program as its users wrote them for release 0.2, with which it passes. It must never be changed."""

import dataclasses
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import cloud_detect

samples = Path(sys.argv[1])
observations = cloud_detect.read_observations(samples / "iasi_imager.dat")
fortran = cloud_detect.read_flags(samples / "iasi_imager.expected").cloudy
result = cloud_detect.screen(observations)
np.testing.assert_array_equal(result[3:5].select(channels=[16]).clear, ~fortran[3:5, :1])
np.testing.assert_array_equal(cloud_detect.screen(cloud_detect.Observations(**vars(observations))).cloudy, fortran)
assert not cloud_detect.compare(result, samples / "iasi_imager.expected").differs
assert cloud_detect.summarise(observations).to_dict()["observations"] == len(observations)
assert all(isinstance(text, str) for text in cloud_detect.explain(samples / "iasi_ioda.nc4", 0).warnings)

stricter = dataclasses.replace(result, cloudy=result.cloudy | result.aerosol[:, None])
np.testing.assert_array_equal(stricter.clear, ~fortran & ~result.aerosol[:, None])
arrays = {name: values[2:4] for name, values in vars(result).items() if np.shape(getattr(values, "T", 0))[-1:] == (12,)}
np.testing.assert_array_equal(dataclasses.replace(result, **arrays).clear, ~fortran[2:4])

dataset = observations.to_xarray()
np.testing.assert_array_equal(cloud_detect.screen_dataset(dataset.chunk(observation=5)).cloud_flag, fortran)
np.testing.assert_array_equal(cloud_detect.screen(cloud_detect.Observations.from_xarray(dataset)).cloudy, fortran)

# A background that is named like a departure is subtracted.
departure = dataset.observed.astype(float) - dataset.background
named = dataset.drop_vars("background").assign(fg_departure=departure)
np.testing.assert_array_equal(cloud_detect.screen_dataset(named, background="fg_departure").cloud_flag, fortran)

# The unit of radiances leaves temperatures as they are, and is found if it is not given.
wavenumber = cloud_detect.wavenumbers("IASI", observations.channels)
radiance = 1.191042972e-5 * wavenumber**3 / np.expm1(1.438776877 * wavenumber / observations.observed.astype(float))
axes = dataset.observed.dims
mixed = dataset.assign(observed=(axes, radiance), background=(axes, observations.background))
flags = cloud_detect.screen_dataset(mixed, radiance_units="mW m-2 sr-1 (cm-1)-1")
np.testing.assert_array_equal(flags.cloud_flag, fortran)
flags = cloud_detect.screen_dataset(dataset.assign(observed=(axes, radiance / 1000, {"units": "W m-2 sr-1"})))
np.testing.assert_array_equal(flags.cloud_flag, fortran)

# Estimated heights are in K, and a program may put its own tropopause beside them.
estimated = cloud_detect.read_observations(samples / "iasi_imager.dat", height="estimate")
own = dataclasses.replace(estimated, tropopause=estimated.tropopause + 10)
cloud_detect.write_observations("own.nc", own)
np.testing.assert_array_equal(xr.load_dataset("own.nc").tropopause, estimated.tropopause + 10)

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    cloud_detect.screen(dataclasses.replace(observations, height=None))
assert "estimated" in str(caught[0].message)
assert caught[0].filename == __file__
assert str(pickle.loads(pickle.dumps(cloud_detect.InputError("sent to another process")))) == "sent to another process"

ioda = "run", samples / "iasi_ioda.nc4", "-o", "flagged.nc4", "--output-format", "ioda", "--scheme", "bayesian"
subprocess.run([sys.executable, "-m", "cloud_detect", *ioda], capture_output=True, check=True)
assert "cloudProbability" in xr.open_datatree("flagged.nc4")["CloudDetect"]
