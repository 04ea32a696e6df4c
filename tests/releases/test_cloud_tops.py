"""Programs and inputs for the cloud tops, as they were written for each release. They must keep working.

Each test is named for a release on which it passes, and uses only the command and the public names.
"""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import cloud_detect
from benchmarks import imager_scenes
from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C, NWP

pytestmark = pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
SHAPE = (64, 128)
IMAGE = ("ny", "nx")
# The US Standard Atmosphere of 1976, in hPa, K and m.
LEVELS = np.array([1000.0, 850, 700, 500, 400, 300, 200, 100])
TEMPERATURE = np.array([287.4, 278.7, 268.6, 251.9, 241.4, 228.6, 216.7, 216.7])
HEIGHT = np.array([111.0, 1457, 3012, 5574, 7185, 9164, 11784, 16180])


@pytest.fixture
def truth():
    """Write a scene, and return the heights of its clouds."""
    return imager_scenes.write(Path(), SHAPE, seed=2)["height"]


@pytest.fixture
def tops(cli):
    def tops(*options, cloud_type=("--cloud-type", CLOUD_TYPE)):
        result = cli("ctth", LEVEL1C, *cloud_type, "--nwp", NWP, "-o", "out", *options)
        assert result.status == 0
        with netCDF4.Dataset(result.out.strip()) as file:
            return np.ma.filled(file["ctth_alti"][0].astype(float), np.nan)

    return tops


def assert_near(found, expected):
    """The arc is within some 100 m on these scenes, and heights that are integrated add as much."""
    np.testing.assert_array_equal(np.isnan(found), np.isnan(expected))
    assert np.nanmean(abs(found - expected)) < 200


def put(path, name, values, where=...):
    with netCDF4.Dataset(path, "a") as file:
        file[name][where] = values


def describe(path, name=None, **attributes):
    with netCDF4.Dataset(path, "a") as file:
        (file[name] if name else file).setncatts(attributes)


def add(path, name, dimensions, values, **attributes):
    with netCDF4.Dataset(path, "a") as file:
        for dimension, length in zip(dimensions, np.shape(values), strict=True):
            if dimension not in file.dimensions:
                file.createDimension(dimension, length)
        variable = file.createVariable(name, "f4", dimensions)
        variable.setncatts(attributes)
        variable[...] = values


def add_surface(path, name, value, unit):
    add(path, name, ("valid_time", "latitude", "longitude"), np.full((1, 17, 21), value), units=unit)


EMPTY = {
    "no temperatures": lambda: [put(LEVEL1C, name, np.ma.masked) for name in ("image3", "image4")],
    "no 12 µm": lambda: put(LEVEL1C, "image4", np.ma.masked),
    "zeros": lambda: put(LEVEL1C, "image3", 0),
    "nonsense": lambda: put(LEVEL1C, "image3", 111.1),
    "no cloud type": lambda: put(CLOUD_TYPE, "ct", np.ma.masked),
    "cloud type 0": lambda: put(CLOUD_TYPE, "ct", 0),
    "faulty lines": lambda: add(LEVEL1C, "qual_flags", ("ny", "flags"), np.ones((64, 7))),
}


@pytest.mark.parametrize("change", EMPTY)
def test_0_1_an_empty_granule(truth, tops, change):
    EMPTY[change]()
    assert np.isnan(tops()).all()


@pytest.mark.parametrize(("path", "name", "value"), [(LEVEL1C, "image3", 111.1), (CLOUD_TYPE, "ct", 0)])
def test_0_1_a_mostly_bad_granule(truth, tops, path, name, value):
    put(path, name, value, np.s_[..., :96])
    truth[:, :96] = np.nan
    assert_near(tops(), truth)


HARMLESS = {
    "kelvin in brackets": lambda: describe(LEVEL1C, "image3", units="[K]"),
    "an unknown unit": lambda: describe(LEVEL1C, "image3", units="BT"),
    "a stale unit": lambda: describe(LEVEL1C, "image3", units="degC"),
    "a wavenumber for a wavelength": lambda: describe(LEVEL1C, "image3", wavelength=926.0),
    "a broad channel": lambda: describe(LEVEL1C, "image3", wavelength=[10.5, 11.45, 12.4]),
    "a tag twice": lambda: add(LEVEL1C, "image9", IMAGE, np.zeros(SHAPE), id_tag="ch_tb11"),
    "a position in other words": lambda: describe(LEVEL1C, "lat", units="decimal degrees"),
    "a zenith angle of nonsense": lambda: put(LEVEL1C, "satzenith", 300),
    "an end before the start": lambda: describe(LEVEL1C, end_time="2014-09-15 11:59:00"),
    "a later cloud type": lambda: describe(CLOUD_TYPE, time_coverage_start="20140915T1203000Z"),
    "a humidity in other words": lambda: describe(NWP, "q", units="kg water per kg air"),
    "a stale humidity": lambda: describe(NWP, "q", units="g/kg"),
    "an NWP latitude in other words": lambda: describe(NWP, "latitude", units="N"),
    "fills at the upper levels": lambda: put(NWP, "t", -999, np.s_[:, -9:]),
    "a surface pressure of fills": lambda: add_surface(NWP, "sp", -9999, "Pa"),
    "a skin temperature in a wrong unit": lambda: add_surface(NWP, "skt", 15, "K"),
    "an ensemble of another quantity": lambda: add(
        NWP, "tas", ("member", "latitude", "longitude"), np.ones((2, 17, 21))
    ),
}


@pytest.mark.parametrize("change", HARMLESS)
def test_0_1_an_oddity_that_does_no_harm(truth, tops, change):
    HARMLESS[change]()
    assert_near(tops(), truth)


@pytest.mark.parametrize("unit", ["m a.s.l.", "meters above sea level", "Meter ü. NN"])
def test_0_1_an_elevation_from_a_coarse_map(truth, tops, unit):
    place = {"lon": ("x", np.linspace(-20, -12, 128).round()), "lat": ("y", np.linspace(52, 46, 64).round())}
    xr.Dataset({"elevation": (("y", "x"), np.full(SHAPE, 300.0), {"units": unit})}, place).to_netcdf("ground.nc")
    assert_near(tops("--elevation", "ground.nc"), truth - 300)


def test_0_1_a_clear_sky_with_the_time_of_its_nwp(truth, tops):
    with netCDF4.Dataset(NWP) as file:
        clear = np.full((2, 4), file["t"][0, 0, 0, 0] - 1)
    fields = {"clear_t11": (("y", "x"), clear, {"units": "deg K"}), "clear_t12": (("y", "x"), clear - 0.5)}
    xr.Dataset(fields, attrs={"start_time": "2014-09-15 11:00:00"}).to_netcdf("rttov.nc")
    assert_near(tops("--clear-sky", "rttov.nc"), truth)


def test_0_1_only_the_surface_of_a_surface_file(truth, tops):
    shutil.copy(NWP, "surface.nc")
    put("surface.nc", "t", 250)
    add_surface("surface.nc", "sp", 97_500, "Pa")
    add_surface(NWP, "sp", 90_000, "Pa")
    assert_near(tops("--surface", "surface.nc"), truth - 215)  # 975 hPa is that far up.


def test_0_2_profiles_that_only_the_surface_file_has(truth, tops):
    nwp = xr.load_dataset(NWP, decode_times=False)
    nwp[["t"]].to_netcdf(NWP)
    nwp[["q", "z"]].to_netcdf("more.nc")
    assert np.nanmean(abs(tops("--surface", "more.nc") - truth)) < 100


def test_0_2_our_own_cloud_type_and_an_elevation_in_km(truth, tops):
    xr.Dataset({"elevation": (("y", "x"), np.full(SHAPE, 0.3), {"units": "km"})}).to_netcdf("ground.nc")
    found = tops("--elevation", "ground.nc", cloud_type=())
    assert np.nanmedian(abs(found - (truth - 300))) < 200


def test_0_1_plain_arrays():
    profiles = cloud_detect.Profiles(pressure=100 * LEVELS, temperature=TEMPERATURE, height=HEIGHT)
    top = cloud_detect.retrieve_cloud_top([[251.9]], [[251.9]], 7, profiles, land=True, elevation=574)
    assert top.height == pytest.approx(5000, abs=0.1)


def test_0_1_arrays_that_were_converted_and_kept_their_labels():
    def stale(values, unit):
        return xr.DataArray(values, attrs={"units": unit})

    profiles = cloud_detect.Profiles(
        pressure=stale(100 * LEVELS, "hPa"),
        temperature=stale(TEMPERATURE, "degC"),
        height=stale(HEIGHT, "m**2 s**-2"),
        surface_height=stale(574.0, "m**2 s**-2"),
    )
    t11 = stale([[251.9]], "degC")
    top = cloud_detect.retrieve_cloud_top(t11, t11, 7, profiles, land=stale(1.0, "%"))
    assert top.height == pytest.approx(5000, abs=0.1)
    assert top.conditions >> 4 & 3 == 1


def test_0_2_arrays_with_no_cloud_type():
    profiles = cloud_detect.Profiles(pressure=100 * LEVELS, temperature=TEMPERATURE, height=HEIGHT)
    t11 = np.full((16, 16), 251.9)
    top = cloud_detect.retrieve_cloud_top(t11, t11, None, profiles, method="neighbourhood")
    np.testing.assert_allclose(top.height, 5574, atol=0.1)
