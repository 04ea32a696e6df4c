"""Several files, which do or do not belong together."""

import re

import numpy as np
import pytest

from tests.ctth.files.nwp.examples import HOUR, HUMIDITY, NOON, assert_is_example, era5, read, refusal, single_level


def later(data, hours):
    return data.assign_coords(valid_time=[NOON + hours * HOUR])


def warmer(data):
    return data.assign(t=data.t.copy(data=data.t.values + 3))


SPLITS = {
    "variable": lambda data: [data[["z"]], era5(2.0)[["q"]], data[["t"]]],
    "level": lambda data: [data.isel(pressure_level=level) for level in (3, slice(0, 3), slice(4, None))],
    "time": lambda data: [warmer(later(data, hours)) for hours in (-24, -1, 1)] + [data],
    "region": lambda data: [data.sel(longitude=slice(-6, 0)), data.sel(longitude=slice(0, 6))],
    "copies": lambda data: [data, data.astype("f4")],
}


@pytest.mark.parametrize("split", SPLITS)
@pytest.mark.parametrize("direction", [1, -1])
def test_split_by(split, direction):
    assert_is_example(read(*SPLITS[split](era5())[::direction]))


def test_humidity_on_fewer_levels():
    atmosphere, warnings = read(era5()[["t"]], era5()[["q"]].sel(pressure_level=[1000, 700, 300]))
    assert warnings == []
    # The example's humidity falls with the cube of the pressure, as is assumed above the last level.
    np.testing.assert_allclose(atmosphere.specific_humidity[0, 0, 5:], HUMIDITY[5:])
    share = np.log(1000 / 850) / np.log(1000 / 700)
    assert atmosphere.specific_humidity[0, 0, 1] == pytest.approx(HUMIDITY[0] + share * (HUMIDITY[2] - HUMIDITY[0]))


FAULTS = {
    "0.nc: .*temperature.* 1000 hPa.* 1.nc.* 3 K": lambda data: [data, warmer(data)],
    "1.nc: .* 6 hours": lambda data: [data[["t"]], later(data[["q"]], 24)],
    "1.nc: .*grid.*covers": lambda data: [data[["t"]], data[["z"]].assign_coords(latitude=-data.latitude)],
    "1.nc: .*temperature.*one time": lambda data: [
        data.isel(pressure_level=slice(4)),
        later(data.isel(pressure_level=slice(4, None)), 3),
    ],
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(message):
    assert re.match(message, refusal(*FAULTS[message](era5())))


DOUBTS = {
    "1.nc: q is of 2014-09-15 15:00": lambda data: [data[["t"]], later(data[["q"]], 3)],
    "1.nc: .*q, z.*not used": lambda data: [data[["t"]], later(data, 24)],
    "1.nc: not used": lambda data: [data, data[["t"]].rename(t="u")],
    "1.nc: z: .* 2 of 4": lambda data: [data[["t"]], data[["z"]].sel(longitude=slice(0, 6))],
    "1.nc: z: .*ground": lambda data: [data, single_level(sp=(1013, "hPa"), z=(2000, "m"))],
    "1.nc: z states no unit": lambda data: [data, single_level(z=(2000, ""))],
    "1.nc: .*surface pressure.* 0.nc": lambda data: [
        data.assign(single_level(sp=(1000, "hPa"))),
        single_level(sp=(990, "hPa")),
    ],
    "1.nc: q: .* 1000 to 850 hPa": lambda data: [
        data[["t"]],
        data[["q"]].isel(pressure_level=[0, 1]),
    ],
}


@pytest.mark.parametrize("message", DOUBTS)
def test_doubts(message):
    (warning,) = read(*DOUBTS[message](era5()))[1]
    assert re.match(message, warning)


def test_a_label_that_is_stale_on_the_heights_is_so_on_the_ground():
    data = era5().assign(single_level(orog=(100, "m**2 s**-2")))
    data["z"] = (data.z / 9.80665).assign_attrs(units="m**2 s**-2")
    atmosphere, warnings = read(data)
    assert len(warnings) == 2
    assert (atmosphere.surface_height == 100).all()


def test_the_ground_may_be_of_any_date():
    atmosphere, warnings = read(era5(), later(single_level(z=(100, "m")), -100_000))
    assert warnings == []
    assert (atmosphere.surface_height == 100).all()


@pytest.mark.parametrize(
    ("name", "value", "unit"),
    [("lsm", 0.75, "(0 - 1)"), ("LAND_surface", 0.75, "Proportion"), ("sftlf", 75, "%"), ("FRLAND", 0.75, "1")],
)
def test_the_land_mask_may_be_of_any_date(name, value, unit):
    atmosphere, warnings = read(era5(), later(single_level(**{name: (value, unit)}), -100_000))
    assert warnings == []
    np.testing.assert_allclose(atmosphere.land_fraction, 0.75)


def test_no_land_mask_stops_a_run():
    elsewhere = single_level(lsm=(1, "1"))
    elsewhere["longitude"] = elsewhere.longitude + 90
    atmosphere, (warning,) = read(era5(), single_level(lsm=(1, "1")), single_level(lsm=(0, "1")), elsewhere)
    assert warning.startswith("3.nc: lsm is not used")
    assert (atmosphere.land_fraction == 1).all()
