"""A program as its users wrote them for release 0.3, with which it passes. It must never be changed."""

import dataclasses
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import cloud_detect

warnings.simplefilter("ignore", cloud_detect.CloudDetectWarning)
samples = Path(sys.argv[1])
observations = cloud_detect.read_observations(samples / "cris.dat")
fortran = cloud_detect.read_flags(samples / "cris.expected").cloudy

# A departure may stand for the background, and units may be stated.
dataset = observations.to_xarray()
departures = dataset.drop_vars("background").assign(omb=dataset.observed.astype(float) - dataset.background)
np.testing.assert_array_equal(cloud_detect.screen_dataset(departures, departure="omb").cloud_flag, fortran)
coast = dataclasses.replace(observations, land_fraction=0.5, snow_ice_fraction=0.25)
in_per_cent = dataclasses.replace(observations, land_fraction=50, snow_ice_fraction=0.25, units={"land_fraction": "%"})
np.testing.assert_array_equal(
    cloud_detect.screen(in_per_cent, scheme="bayesian").cloud_probability,
    cloud_detect.screen(coast, scheme="bayesian").cloud_probability,
)
assert cloud_detect.wavenumbers("IRS", [1], irs_grid="flown").round(1).tolist() == [679.7]

# ODB-2 keeps its sequence numbers.
feedback = cloud_detect.read_observations(samples / "iasi_feedback.odb")
np.testing.assert_array_equal(cloud_detect.screen(feedback).seqno, feedback.seqno)
assert len(set(feedback.seqno)) == len(feedback)

# Errors are learnt from a synthetic clear sky, by the library and by the command, and used as an object or a file.
sky = observations[np.zeros(200, int)].select(cloud_detect.load_settings("CrIS").bands[0].channels)
sky = dataclasses.replace(sky, observed=sky.background + np.random.default_rng(1).normal(0, 0.1, sky.observed.shape))
errors = cloud_detect.learn(sky)
assert isinstance(errors, cloud_detect.LearntErrors)
np.testing.assert_array_equal(errors.channels, sorted(sky.channels))
np.testing.assert_allclose(errors.own_error, 0.1, atol=0.04)
assert errors.modes.shape[1:] == errors.mean.shape
errors.save("saved.nc")
cloud_detect.write_observations("sky.nc", sky)
subprocess.run([sys.executable, "-m", "cloud_detect", "learn", "sky.nc", "-o", "learnt.nc", "-q"], check=True)
result = cloud_detect.screen(observations, scheme="bayesian", errors=errors)
for path in ("saved.nc", Path("learnt.nc")):
    np.testing.assert_array_equal(
        cloud_detect.screen(observations, scheme="bayesian", errors=path).cloudy, result.cloudy
    )
summary = cloud_detect.summarise(observations, scheme="bayesian", errors=errors).to_dict()
np.testing.assert_allclose(summary["clear_share"], result.clear.mean(), atol=1e-4)

# The cloud tops take a mask. The profile is the US Standard Atmosphere of 1976.
profiles = cloud_detect.Profiles(
    pressure=100 * np.array([1000.0, 850, 700, 500, 400, 300, 200, 100]),
    temperature=np.array([287.4, 278.7, 268.6, 251.9, 241.4, 228.6, 216.7, 216.7]),
    height=np.array([111.0, 1457, 3012, 5574, 7185, 9164, 11784, 16180]),
    land_fraction=0.0,
)
t11 = np.full((16, 16), 251.9)
top = cloud_detect.retrieve_cloud_top(t11, t11, None, profiles, cloud_mask=np.ones((16, 16), bool))
np.testing.assert_allclose(top.height, 5574, atol=1)
