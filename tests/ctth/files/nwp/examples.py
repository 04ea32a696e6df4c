"""A small atmosphere whose values are known by formula at every place, and the means to read it back."""

import datetime
import functools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from cloud_detect.core.errors import InputError
from cloud_detect.ctth.files.nwp.reader import read_nwp
from cloud_detect.ctth.inputs.atmosphere import make_atmosphere
from cloud_detect.ctth.segments import locate

NOON = np.datetime64("2014-09-15T12", "ns")
HOUR = np.timedelta64(1, "h")
SCENE_TIME = datetime.datetime(2014, 9, 15, 12, 10)
#: The segments' longitudes and latitudes, on both sides of Greenwich.
CENTRES = np.array([[-4.0, 2.0], [-2.0, 4.0]]), np.array([[52.0, 50.0], [48.0, 46.0]])
# The US Standard Atmosphere of 1976, in hPa, K and m.
LEVELS = np.array([1000.0, 850, 700, 500, 400, 300, 200, 100])
TEMPERATURE = np.array([287.4, 278.7, 268.6, 251.9, 241.4, 228.6, 216.7, 216.7])
HEIGHT = np.array([111.0, 1457, 3012, 5574, 7185, 9164, 11784, 16180])
HUMIDITY = 0.008 * (LEVELS / 1000) ** 3
AXES = ("valid_time", "pressure_level", "latitude", "longitude")


def warmth(longitude, latitude):
    return 0.1 * longitude - 0.5 * (latitude - 50)


def era5(spacing=1.0):
    latitude = np.arange(54, 43.9, -spacing)
    longitude = np.arange(-6, 6.1, spacing)
    pattern = warmth(longitude, latitude[:, None])[None, None]
    fields = {
        "t": (AXES, TEMPERATURE[:, None, None] + pattern, {"units": "K"}),
        "q": (AXES, HUMIDITY[:, None, None] + 0 * pattern, {"units": "kg kg**-1"}),
        "z": (AXES, 9.80665 * (HEIGHT[:, None, None] + 10 * pattern), {"units": "m**2 s**-2"}),
    }
    levels = ("pressure_level", LEVELS, {"units": "hPa"})
    return xr.Dataset(fields, dict(zip(AXES, ([NOON], levels, latitude, longitude), strict=True)))


def single_level(spacing=1.0, **fields):
    """Return constant fields, each given as its value and its unit."""
    ones = xr.ones_like(era5(spacing).t.isel(pressure_level=0, drop=True))
    return xr.Dataset(
        {name: ones.copy(data=value * ones.values).assign_attrs(units=unit) for name, (value, unit) in fields.items()}
    )


def read(*inputs, time=SCENE_TIME, centres=CENTRES):
    """Read paths, and datasets that are saved as 0.nc, 1.nc and so on."""
    paths = []
    for number, given in enumerate(inputs):
        if isinstance(given, xr.Dataset):
            given.to_netcdf(f"{number}.nc")
        paths.append(Path(f"{number}.nc" if isinstance(given, xr.Dataset) else given))
    stacks, file_warnings = read_nwp(paths, [], time, functools.partial(locate, centres), with_land=True)
    atmosphere, value_warnings = make_atmosphere(stacks)
    return atmosphere, [warning.for_command() for warning in (*file_warnings, *value_warnings)]


def refusal(*inputs):
    with pytest.raises(InputError) as caught:
        read(*inputs)
    assert len(str(caught.value).splitlines()) == 1
    return str(caught.value)


def assert_is_example(result):
    atmosphere, warnings = result
    assert warnings == []
    order = np.argsort(-atmosphere.pressure)
    pattern = warmth(*CENTRES)[..., None]
    np.testing.assert_allclose(atmosphere.pressure[order], 100 * LEVELS)
    np.testing.assert_allclose(atmosphere.temperature[..., order], TEMPERATURE + pattern, atol=0.01)
    np.testing.assert_allclose(atmosphere.height[..., order], HEIGHT + 10 * pattern, atol=0.5)
    np.testing.assert_allclose(atmosphere.specific_humidity[..., order], HUMIDITY + 0 * pattern, atol=1e-6)
