"""The units and the checks of `retrieve_cloud_top`, which are those of the files."""

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from cloud_detect import CloudDetectWarning
from tests.ctth.examples import HEIGHT, OPAQUE, PRESSURE, TEMPERATURE

G = 9.80665
#: A cloud of 255.5 K lies 5000 m above sea level in the examples' air, and so 4000 m above this ground.
PROFILES = {
    "pressure": PRESSURE,
    "temperature": TEMPERATURE,
    "specific_humidity": 0 * HEIGHT,
    "height": HEIGHT,
    "surface_height": 1000.0,
}
#: With these, every argument bears on the result.
MOIST = {"specific_humidity": 0.01 * np.exp(-HEIGHT / 2000), "skin_temperature": 285.0}
IMAGE = {"t11": [[255.5]], "t12": [[255.5]]}


def labelled(values, unit):
    return xr.DataArray(values, attrs={"units": unit})


def retrieve(profiles=None, cloud_type=OPAQUE, **image):
    fields = PROFILES | (profiles or {})
    return cloud_detect.retrieve_cloud_top(
        cloud_type=cloud_type, profiles=cloud_detect.Profiles(**fields), **IMAGE | image
    )


@pytest.mark.parametrize(
    "profiles",
    [
        {"height": labelled(G * HEIGHT, "m**2 s**-2")},
        {"height": labelled(HEIGHT / 1000, "km")},
        {"pressure": labelled(PRESSURE / 100, "hPa")},
        {"temperature": labelled(TEMPERATURE - 273.15, "degC")},
        {"surface_height": labelled(G * 1000, "m2 s-2")},
        {"surface_height": None, "surface_pressure": labelled(PRESSURE[2] / 100, "mb")},
    ],
)
def test_the_unit_of_a_profile_is_believed(profiles):
    assert retrieve(profiles).height == pytest.approx(4000, abs=0.1)


@pytest.mark.parametrize(
    "image",
    [
        {"t11": labelled([[-17.65]], "degC"), "t12": labelled([[-17.65]], "°C")},
        {"elevation": labelled([[1.0]], "km")},
        {"elevation": labelled(G * 1000, "m**2 s**-2")},
    ],
)
def test_the_unit_of_an_image_is_believed(image):
    assert retrieve(**image).height == pytest.approx(4000, abs=0.1)


def test_the_units_of_the_correction_are_believed():
    expected = retrieve(MOIST, satellite_zenith=60).height
    moist = {
        "specific_humidity": labelled(1000 * MOIST["specific_humidity"], "g/kg"),
        "skin_temperature": labelled(11.85, "degC"),
    }
    assert retrieve(moist, satellite_zenith=labelled(np.pi / 3, "radians")).height == pytest.approx(expected, abs=0.01)


def test_positions_in_radians_find_their_profile():
    temperature = TEMPERATURE + np.array([0, 6.5])[:, None, None]
    grid = {"temperature": temperature, "latitude": [0, 1], "longitude": labelled(np.radians([20.0]), "rad")}
    top = retrieve(grid, longitude=20, latitude=labelled(np.radians(1), "rad"))
    assert top.height == pytest.approx(5000, abs=0.1)


@pytest.mark.parametrize(("land", "surface"), [(30.0, 2), (70.0, 1), (True, 1)])
def test_land_in_percent(land, surface):
    assert retrieve(land=labelled([[land]], "%")).conditions >> 4 & 3 == surface


def test_a_geopotential_with_no_label_is_refused():
    with pytest.raises(cloud_detect.InputError, match=r"^profiles: height: expected heights in m, found about"):
        retrieve({"height": G * HEIGHT})


def test_an_unknown_unit_is_a_guess():
    with pytest.warns(CloudDetectWarning, match="'ells', which does not settle.* taken to be in m;") as caught:
        top = retrieve(elevation=labelled(1000.0, "ells"))
    assert top.height == pytest.approx(4000, abs=0.1)
    assert caught[0].message.kind == "guessed_unit"
    assert caught[0].message.file == "elevation"


def test_a_surface_pressure_in_hectopascals_with_no_label_is_not_used():
    with pytest.warns(CloudDetectWarning, match="surface_pressure: expected pressures in Pa, found about 700"):
        top = retrieve({"surface_pressure": 700.0})
    assert top.height == pytest.approx(4000, abs=0.1)


def test_levels_that_end_too_low_are_warned_of():
    short = {name: values[:12] for name, values in PROFILES.items() if np.ndim(values)}
    with pytest.warns(CloudDetectWarning, match="below the tropopause"):
        retrieve(short)


@pytest.mark.parametrize(("zenith", "same_as"), [(-60, 60), (-999, 0)])
def test_a_zenith_angle_may_be_signed_or_a_fill_value(zenith, same_as):
    assert retrieve(MOIST, satellite_zenith=zenith).height == retrieve(MOIST, satellite_zenith=same_as).height


@pytest.mark.parametrize(
    ("profiles", "image", "kind"),
    [
        ({}, {"t11": [[np.nan]], "t12": [[np.nan]]}, "no_values"),
        ({}, {"cloud_type": 65535}, "no_cloud_type"),
        ({"latitude": [0], "longitude": [0]}, {"longitude": -999, "latitude": -999}, "no_position"),
    ],
)
def test_an_empty_image_gives_no_tops_and_a_warning(profiles, image, kind):
    with pytest.warns(CloudDetectWarning) as caught:
        top = retrieve(profiles, **image)
    assert np.isnan(top.height).all()
    assert [warning.message.kind for warning in caught] == [kind]
