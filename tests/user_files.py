"""The synthetic samples, whose flags the Fortran wrote, stored as other programs store such data."""

from pathlib import Path

import netCDF4
import numpy as np

import cloud_detect
from tests.support import SAMPLES

SPECTRA = ("Location", "Channel")
BY_LOCATION = ("Location",)
BY_CHANNEL = ("Channel",)
OBSERVED = "ObsValue/brightnessTemperature"
BACKGROUND = "hofx/brightnessTemperature"
NUMBERS = "MetaData/sensorChannelNumber"
WAVENUMBERS = "MetaData/sensorCentralWavenumber"
HEIGHT = "MetaData/channelHeight"
TROPOPAUSE = "MetaData/tropopause"
LAYER_TOP = "MetaData/boundaryLayerTop"

CRIS_FLAGS = (SAMPLES / "cris.expected").read_bytes()


def cris():
    return cloud_detect.read_observations(SAMPLES / "cris.dat")


def cris_wavenumbers(channels):
    """Return cm-1 at normal resolution, from the edges and the spacing of the three bands."""
    steps = np.select([channels <= 713, channels <= 1146], [0.625, 1.25], 2.5)
    firsts = np.select([channels <= 713, channels <= 1146], [1, 714], 1147)
    return np.select([channels <= 713, channels <= 1146], [650, 1210], 2155) + steps * (channels - firsts)


def radiance(wavenumbers, temperatures):
    """Return mW m-2 sr-1 (cm-1)-1, from Planck's law in SI units and the exact constants of 2019."""
    h, c, k = 6.62607015e-34, 299792458.0, 1.380649e-23
    per_metre = 100.0 * wavenumbers
    return 1e5 * 2 * h * c**2 * per_metre**3 / np.expm1(h * c * per_metre / (k * np.asarray(temperatures, float)))


def ioda(sample):
    """Return, by path, each variable's dimensions, its values and perhaps its attributes."""
    return {
        "Channel": (BY_CHANNEL, sample.channels),
        NUMBERS: (BY_CHANNEL, sample.channels),
        "MetaData/longitude": (BY_LOCATION, sample.longitude),
        "MetaData/latitude": (BY_LOCATION, sample.latitude),
        TROPOPAUSE: (BY_LOCATION, sample.tropopause),
        LAYER_TOP: (BY_LOCATION, sample.boundary_layer_top),
        HEIGHT: (SPECTRA, sample.height),
        OBSERVED: (SPECTRA, sample.observed, {"units": "K"}),
        BACKGROUND: (SPECTRA, sample.background, {"units": "K"}),
    }


def without(variables, *paths):
    return {path: variable for path, variable in variables.items() if path not in paths}


def save(variables, name="held.nc", **attributes):
    """Write the values as they are, with no packing or masking by the library."""
    with netCDF4.Dataset(name, "w") as dataset:
        dataset.setncatts({key: value for key, value in ({"sensor": "cris_npp"} | attributes).items() if value})
        for path, (dimensions, values, *more) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            described = dict(*more)
            fill = described.pop("_FillValue", None)
            variable = dataset.createVariable(path, values.dtype, dimensions, fill_value=fill)
            variable[...] = values
            variable.setncatts(described)
    return Path(name)
