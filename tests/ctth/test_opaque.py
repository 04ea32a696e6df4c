"""Matching a brightness temperature to the profile, and the profile's preparation."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from benchmarks import imager_scenes
from benchmarks.imager_scenes import LEVEL1C, NWP
from cloud_detect.ctth.columns import make_columns
from cloud_detect.ctth.correction import clear_sky
from cloud_detect.ctth.imagery import LAND, SEA, Atmosphere, Quality, Status
from tests.ctth.examples import (
    CLEAR,
    HEIGHT,
    OPAQUE,
    PRESSURE,
    TEMPERATURE,
    dry,
    opaque,
    refusal_of,
    retrieve,
    with_warning,
)
from tests.ctth.files.examples import stored
from tests.support import PUBLIC, needs_public, numbers_in

pytestmark = pytest.mark.checked
#: The air cools to 281.5 K at 1000 m, warms to 284 K at 1500 m, and is at 280.75 K at 2000 m.
INVERTED = np.where(HEIGHT >= 1500, TEMPERATURE + 5.75, TEMPERATURE)
NO_ELEVATION = np.full((1, 1), np.nan)
MOIST = 0.01 * np.exp(-HEIGHT / 2000)


@pytest.mark.interpreted
def test_a_cloud_lies_where_the_profile_has_its_temperature():
    top = opaque([255.5, 273.375])
    np.testing.assert_allclose(top.height, [[5000, 2250]], atol=0.1)
    np.testing.assert_allclose(top.temperature, [[255.5, 273.375]], atol=1e-4)
    np.testing.assert_allclose(top.pressure, 100_000 * np.exp(-np.array([[5000, 2250]]) / 7500), rtol=1e-5)
    assert (top.status == Status.OPAQUE).all()
    assert (top.quality == Quality.GOOD).all()


def test_too_cold_is_at_the_tropopause_and_too_warm_at_the_warmest_level():
    with_cold_mesosphere = np.where(HEIGHT > 14_000, 190, TEMPERATURE)
    top = opaque([200, 295], dry(with_cold_mesosphere))
    assert (top.height.tolist(), top.temperature.tolist()) == ([[11_000, 0]], [[216.5, 288]])
    assert (top.quality == Quality.QUESTIONABLE).all()
    assert opaque([295], dry(np.where(HEIGHT == 0, 280, TEMPERATURE))).height == 500


@pytest.mark.interpreted
@pytest.mark.parametrize(
    ("t11", "height", "quality"),
    [
        (285.0, 3 / 6.5e-3, Quality.GOOD),
        (282.0, 6 / 6.5e-3, Quality.BAD),  # The lowest of three.
        (281.0, 1000, Quality.BAD),  # Just within the relaxation.
        (280.9, 1500 + 3.1 / 6.5e-3, Quality.GOOD),
    ],
)
def test_an_inversion(t11, height, quality):
    top = opaque([t11], dry(INVERTED))
    assert top.height == pytest.approx(height, abs=0.1)
    assert (top.quality, top.status) == (quality, Status.OPAQUE | Status.LOW_LEVEL_INVERSION)


@needs_public
@pytest.mark.parametrize("name", ["BOI_20101209T12.csv", "OUN_20230522T12.csv"])
def test_real_inversions_give_the_lowest_solution(name):
    table = np.genfromtxt(PUBLIC / "ctth" / name, delimiter=",", skip_header=1, usecols=(3, 4, 5))
    pressure, height, celsius = table[np.unique(-table[:, 0], return_index=True)[1]].T
    profiles = cloud_detect.Profiles(pressure=100 * pressure, temperature=celsius + 273.15, height=height)
    truth = np.arange(height[0] + 10, 8000, 50)
    t11 = np.interp(truth, height, celsius) + 273.15
    top = opaque(t11, profiles, elevation=height[0])
    found = top.height[0] + height[0]
    quality = top.quality[0]

    assert (top.status & Status.LOW_LEVEL_INVERSION).all()
    assert (found < truth + 1).all()
    assert abs(top.temperature - t11).max() <= 0.5001
    assert abs(found - truth)[quality == Quality.GOOD].max() < 1
    assert (quality[found < truth - 1] == Quality.BAD).all()
    assert 0 < (quality == Quality.BAD).mean() < 0.5


def test_the_correction_is_spread_by_the_vapour_above():
    # With a constant humidity the vapour above a level goes with its pressure, less that of the top.
    share = (PRESSURE[4] - PRESSURE[-1]) / (PRESSURE[0] - PRESSURE[-1])
    profiles = dry(specific_humidity=0.002 + 0 * HEIGHT)
    top = opaque([275 - 3 * share], profiles, clear_t11=285.0, clear_t12=284.0)
    assert (top.height, top.temperature) == (pytest.approx(2000, abs=0.1), pytest.approx(275, abs=1e-3))
    assert top.status == Status.OPAQUE | Status.USING_RTTOV


def test_land_and_sea_have_their_own_correction():
    clear = {"clear_t11": [[285.0, 288.0]], "clear_t12": [[284.0, 287.0]]}
    top = opaque([275, 275], dry(specific_humidity=MOIST), land=[[False, True]], **clear)
    assert top.height[0, 0] < 1900
    assert top.height[0, 1] == pytest.approx(2000, abs=0.1)
    assert (top.conditions >> 4 & 3).tolist() == [[2, 1]]


def test_without_rttov_the_formula_serves_and_grows_with_the_path():
    nadir = opaque([282], dry(specific_humidity=MOIST), satellite_zenith=0)
    slant = opaque([282], dry(specific_humidity=MOIST), satellite_zenith=60)
    assert slant.height < nadir.height < opaque([282]).height
    assert nadir.status == Status.OPAQUE


def test_the_path_stops_growing_at_80_degrees():
    at_75, at_80, at_89 = (opaque([270], dry(specific_humidity=MOIST), satellite_zenith=z).height for z in (75, 80, 89))
    assert at_75 > at_80 == at_89


def test_a_surface_with_no_clear_sky_takes_that_of_the_other():
    clear = {"clear_t11": [[285.0, np.nan]], "clear_t12": [[284.0, np.nan]]}
    top = opaque([275, 275], dry(specific_humidity=MOIST), land=[[False, True]], **clear)
    assert top.height[0, 0] == top.height[0, 1]


def test_the_continuum_gives_the_reference_figures_for_the_tropical_atmosphere():
    # AFGL's tropical profile (Anderson et al. 1986), each kilometre to 12 km.
    hectopascals = [1013, 904, 805, 715, 633, 559, 492, 432, 378, 329, 286, 247, 213]
    kelvin = [299.7, 293.7, 287.7, 283.7, 277.0, 270.3, 263.6, 257.0, 250.3, 243.6, 237.0, 230.1, 223.6]
    ppmv = [25930, 19490, 15340, 8600, 4441, 3346, 2101, 1289, 764, 410, 191, 73, 29]
    # The reference figures are for thin layers. Those of 1 km would add 0.14 K.
    pressure, temperature, vapour = (
        np.exp(np.interp(np.linspace(0, 12, 121), range(13), np.log(table))) for table in (hectopascals, kelvin, ppmv)
    )
    atmosphere = Atmosphere(100 * pressure, temperature, 0.622 * vapour / (1e6 - 0.378 * vapour))
    columns = make_columns(atmosphere, NO_ELEVATION)
    t11, t12 = (clear_sky(columns, np.zeros((1, 1)), 1e4 / micrometres).item() for micrometres in (10.8, 12.0))
    assert (299.7 - t11, t11 - t12) == pytest.approx((3.33, 1.43), abs=0.01)


def test_without_humidity_there_is_no_correction_and_a_flag():
    top, warning = with_warning([[275]], [[275]], OPAQUE, dry(specific_humidity=None))
    assert (warning.kind, warning.count) == ("no_humidity", 1)
    assert (top.height, top.conditions >> 10 & 3) == (pytest.approx(2000, abs=0.1), 2)


@pytest.mark.parametrize(
    "surface", [{}, {"surface_pressure": 89_875.0, "surface_height": 1000.0}], ids=["at sea level", "given"]
)
def test_heights_are_derived_as_in_the_standard_atmosphere(surface):
    # Its table has 281.65 K at 1 km and 898.75 hPa, and 255.65 K at 5 km.
    pressure = np.linspace(100_000, 25_000, 31)
    profiles = cloud_detect.Profiles(
        pressure=pressure, temperature=288.15 * (pressure / 101_325) ** 0.190263, **surface
    )
    assert opaque([255.65], profiles).height == pytest.approx(5000 - surface.get("surface_height", 0), abs=3)


def standard_atmosphere(**surface):
    """Return its profile with no heights. Its table has 670 hPa at 3,356 m, and 255.65 K at 5 km."""
    pressure = np.linspace(100_000, 10_000, 37)
    temperature = np.maximum(288.15 * (pressure / 101_325) ** 0.190263, 216.65)
    return cloud_detect.Profiles(pressure=pressure, temperature=temperature, specific_humidity=0 * pressure, **surface)


def test_a_surface_pressure_alone_places_a_plateau():
    profiles = standard_atmosphere(surface_pressure=67_000)
    columns = make_columns(Atmosphere(profiles.pressure, profiles.temperature, surface_pressure=67_000), NO_ELEVATION)
    assert columns.ground == pytest.approx(3356, abs=3)
    top, warning = with_warning([[255.65]], [[255.65]], OPAQUE, profiles)
    assert (warning.kind, warning.option, warning.count) == ("guessed_ground", "elevation", 1)
    assert top.height == pytest.approx(5000 - 3356, abs=3)
    assert top.conditions >> 4 & 3 == LAND


@pytest.mark.parametrize(
    ("surface", "expected"),
    [
        ({"surface_pressure": 67_000}, LAND),
        ({"surface_pressure": 96_000}, 0),  # A low over the sea, or land at 450 m.
        ({"surface_pressure": 96_000, "land_fraction": 1}, LAND),
        ({"surface_pressure": 91_000, "land_fraction": 0}, SEA),  # A typhoon.
        ({"surface_pressure": 96_000, "surface_height": 0}, SEA),
    ],
)
def test_a_surface_pressure_tells_land_only_beyond_what_weather_can_do(surface, expected):
    assert retrieve([[240.0]], 240, None, standard_atmosphere(**surface)).conditions >> 4 & 3 == expected


def test_a_surface_pressure_alone_places_a_plateau_in_a_file(cli):
    imager_scenes.write(Path(), (64, 128), seed=2)
    nwp = xr.load_dataset(NWP, decode_times=False)[["t", "q"]]
    nwp["sp"] = (("latitude", "longitude"), np.full(nwp["t"].shape[-2:], 67_000.0), {"units": "Pa"})
    nwp.to_netcdf(NWP)
    assert "--elevation (8,192 of 8,192" in cli("ctth", LEVEL1C, "--nwp", NWP, "-o", "out").err
    assert (stored("ctth_conditions").astype(int) >> 4 & 3 == LAND).all()


def test_heights_are_above_each_pixels_ground():
    top = opaque([275, 275, 275], elevation=[[0, 600, 2400]])
    np.testing.assert_allclose(top.height, [[2000, 1400, 0]], atol=0.1)
    assert top.quality.tolist() == [[Quality.GOOD, Quality.GOOD, Quality.QUESTIONABLE]]


def test_an_undeclared_fill_value_is_no_elevation():
    np.testing.assert_allclose(opaque([275, 275], elevation=[[-32768, 600]]).height, [[1400, 1400]], atol=0.1)


def test_levels_under_the_ground_hold_no_cloud():
    top = opaque([286, 275], dry(surface_pressure=PRESSURE[2]))
    np.testing.assert_allclose(top.height, [[0, 1000]], atol=0.1)
    np.testing.assert_allclose(top.pressure, [PRESSURE[[2, 4]]], rtol=1e-5)


def test_levels_may_come_in_any_order_and_have_gaps():
    order = np.random.default_rng(0).permutation(len(HEIGHT))
    gappy = np.ma.masked_where(HEIGHT == 2000, TEMPERATURE)[order]
    top = opaque([275], cloud_detect.Profiles(pressure=PRESSURE[order], temperature=gappy, height=HEIGHT[order]))
    assert (top.height, top.status) == (pytest.approx(2000, abs=0.1), Status.OPAQUE | Status.NWP_LOW_QUALITY)


def test_pixels_that_get_no_value():
    t11 = [[111.1, np.nan, 275, 275, 280, np.inf]]
    t12 = [[102.88, np.nan, np.nan, 275, 280, np.inf]]
    top, warning = with_warning(t11, t12, [[9, 7, 7, 255, CLEAR, 7]], dry(), satellite_zenith=0)
    assert (warning.kind, numbers_in(str(warning))) == ("no_temperature", [150, 360, 3, 6])
    assert np.isnan([top.height, top.pressure, top.temperature]).all()
    assert (top.quality == Quality.NO_VALUE).all()
    assert top.status.tolist() == [[2, 0, 2, 2, Status.CLOUD_FREE, 2]]
    assert (top.conditions & 1).tolist() == [[0, 1, 0, 0, 0, 0]]
    assert (top.conditions >> 8 & 3).tolist() == [[3, 3, 3, 1, 1, 3]]
    assert (top.conditions >> 12 & 3)[0, 3] == 3


@pytest.mark.parametrize(
    "grid", [np.arange(0, 360.0), np.arange(-180, 180.0), np.array([178.0, 179, -180, -179, -178])]
)
@pytest.mark.parametrize("turn", [0, 360])
def test_each_segment_takes_the_nearest_profile_across_the_date_line(grid, turn):
    # At 179 E the air is 1.3 K colder than at the date line, and at 179 W that much warmer.
    temperature = TEMPERATURE + 1.3 * np.clip(grid % 360 - 180, -1, 1)[None, :, None] + np.zeros((2, 1, 1))
    longitude = np.repeat([178.9, 179.8, turn - 179.8, turn - 179.1], [5, 3, 2, 2])[None]
    profiles = dry(temperature, latitude=[11, 10], longitude=grid)
    top = opaque([275] * 12, profiles, longitude=longitude, latitude=10.2, segment_size=5)
    np.testing.assert_allclose(top.height[0], np.repeat([1800, 2000, 2200], [5, 5, 2]), atol=0.1)


def test_segments_beyond_the_grid_get_no_value():
    profiles = dry(np.broadcast_to(TEMPERATURE, (2, 2, len(HEIGHT))), latitude=[0, 1], longitude=[0, 1])
    position = {"longitude": [[0.5] * 5 + [9] * 5], "latitude": 0.5, "segment_size": 5}
    top, warning = with_warning([[275] * 10], [[275] * 10], OPAQUE, profiles, **position)
    assert (warning.kind, warning.count) == ("no_profile", 5)
    assert np.isnan(top.height[0]).tolist() == [False] * 5 + [True] * 5
    assert (top.conditions[0] >> 10 & 3).tolist() == [1] * 5 + [3] * 5


@pytest.mark.parametrize(
    ("change", "keywords"),
    [
        ({"t12": [[275, 275]]}, ["t12", "(1, 1)", "(1, 2)"]),
        ({"t11": [275]}, ["t11", "scan lines"]),
        ({"cloud_type": 19}, ["cloud_type", "19", "old numbering"]),
        ({"profiles": dry(TEMPERATURE - 273.15)}, ["temperature", "in K"]),
        ({"profiles": dry(pressure=PRESSURE / 100)}, ["1000", "hPa"]),
        ({"profiles": dry(TEMPERATURE[1:])}, ["temperature", "shape"]),
        ({"profiles": dry(latitude=[0], longitude=[0])}, ["longitude", "pixels"]),
        ({"clear_t11": 280}, ["clear_t11", "clear_t12"]),
        ({"segment_size": 0}, ["segment_size", "5", "1024"]),
        ({"free_parameters": 5}, ["free_parameters", "3", "4"]),
    ],
)
def test_bad_arguments(change, keywords):
    message = refusal_of(**{"t11": [[275]], "t12": [[275]], "cloud_type": OPAQUE} | change)
    assert [word for word in keywords if word not in message] == []
