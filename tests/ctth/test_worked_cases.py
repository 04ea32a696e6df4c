"""The neighbourhood method in moist air and under inversions, worked by hand, and the synthetic climates."""

import numpy as np
import pytest

from benchmarks import climate_skill, climates
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.columns import make_columns
from cloud_detect.ctth.imagery import Atmosphere, Image, Status
from cloud_detect.ctth.neighbourhood import background, method
from cloud_detect.ctth.rows import read_rows
from cloud_detect.ctth.stripes import whole_image
from tests.ctth.examples import CIRRUS, HEIGHT, OPAQUE, PRESSURE, TEMPERATURE, dry, retrieve
from tests.twins.neighbourhood import planck

#: With this humidity, the share of the vapour above a level is (p - p_top) / (p_ground - p_top).
MOIST = np.full(HEIGHT.shape, 3e-3)
#: The air cools by 7.1 K/km to 500 m, is even to 2 km, where the model has blurred an inversion, and then cools again.
BLURRED = dry(np.interp(HEIGHT, [0, 500, 2000, 12_000], [288, 284.45, 284.45, 219.45]))


def moist_rows():
    """Return one pixel under a clear sky that RTTOV puts at 285 and 283 K."""
    one = np.ones((1, 1), np.float32)
    image = Image(250 * one, 249 * one, np.full((1, 1), CIRRUS, np.uint8), clear_t11=285 * one, clear_t12=283 * one)
    return read_rows(whole_image(image), Atmosphere(PRESSURE, TEMPERATURE, MOIST, height=HEIGHT), 32, range(1), None)


def test_vapour_cools_a_candidate_more_at_12_micrometres():
    """At 5 km the air has 255.5 K, and (0.5134 - 0.1184) / 0.8816 = 0.448 of the vapour's 3 and 5 K lies above."""
    rows = moist_rows()
    radiances = method._candidates(rows, Cells(rows.air.segments)).radiance[0, 0, :, 10]
    np.testing.assert_allclose(radiances, [planck(10.8, 254.156), planck(12, 253.26)], rtol=2e-4)


def test_the_first_guess_of_low_cloud_is_13_k_colder_than_the_ground():
    below = background.estimate(moist_rows(), np.zeros((51, 1, 3, 5), np.float32))
    assert below.t11[0, 0, background.LOW_CLOUD] == pytest.approx(275)


@pytest.mark.parametrize(("difference", "expected"), [(1.85, Status.OPAQUE), (1.97, Status.NEIGHBOURHOOD_METHOD)])
def test_the_test_for_thin_cloud_allows_for_the_vapour_above(difference, expected):
    """T11 is that of 3 km, so the limit is 1 + 2 * (1 - 3 / 5.5) = 1.91 K."""
    t11 = 268.5 - 3 * 0.626
    options = {"clear_t11": 285, "clear_t12": 283, "method": "neighbourhood"}
    top = retrieve([[t11]], [[t11 - difference]], OPAQUE, dry(specific_humidity=MOIST), **options)
    assert top.status & ~Status.USING_RTTOV == expected


@pytest.mark.parametrize(("temperature", "vapour_pressure"), [(293.15, 2339.3), (243.15, 38.0), (233.15, 12.84)])
def test_saturation_is_over_water_when_warm_and_over_ice_when_cold(temperature, vapour_pressure):
    """The pressures in Pa are those of the usual tables. Over water the last two would be 51 and 19."""
    atmosphere = Atmosphere(np.array([1e5, 5e4]), np.full(2, temperature), relative_humidity=np.full(2, 100.0))
    humidity = make_columns(atmosphere, np.full((1, 1), np.nan)).humidity[0, 0, -1]
    assert humidity == pytest.approx(0.622 * vapour_pressure / (5e4 - 0.378 * vapour_pressure), rel=0.005)


@pytest.mark.parametrize(
    ("t11", "cloud_type", "land", "height"),
    [
        (280.9, None, False, 1000),
        (280.9, 6, False, 1000),
        (280.9, 7, False, 2546),
        (280.9, 6, True, 2546),
        (271.315, None, False, 2350),
        (270.605, None, False, 4130),
    ],
)
def test_marine_cloud_lies_under_the_inversion_if_it_can(t11, cloud_type, land, height):
    """Under it the top is (288 - T11) / 7.1 km, up to 2.4 km. Above it, it is 2 + (284.45 - T11) / 6.5 km."""
    top = retrieve([[t11]], [[t11]], cloud_type, BLURRED, land=land, method="neighbourhood")
    assert top.height == pytest.approx(height, abs=1)
    assert top.temperature == pytest.approx(t11, abs=0.01)


def test_marine_cloud_is_warmer_than_it_looks_through_the_vapour():
    """The level above, at 1.5 km, has 0.794 of the vapour's 3 K over it: (288 - 278.3 - 2.383) / 7.1 km = 1,031 m."""
    profiles = dry(BLURRED.temperature, specific_humidity=MOIST)
    top = retrieve([[278.3]], 278.3, 6, profiles, clear_t11=285, clear_t12=283, method="neighbourhood")
    assert top.height == pytest.approx(1031, abs=1)


@pytest.mark.parametrize(("t11", "expected"), [(278.5, 5), (278.1, 6)])
def test_marine_cloud_is_typed_through_the_vapour(t11, expected):
    """A top at 1 km has 288 - 7.1 K, and looks 0.858 * 3 K colder: 278.3 K."""
    profiles = dry(BLURRED.temperature, specific_humidity=MOIST)
    top = retrieve(np.full((32, 32), t11), t11, None, profiles, clear_t11=285, clear_t12=283, land=False)
    assert top.cloud_type[16, 16] == expected


@pytest.mark.parametrize(("difference", "is_cloudy"), [(1.1, False), (2.0, True)])
def test_less_vapour_lies_above_a_mountain(difference, is_cloudy):
    """At 2 km a clear sky is 13 K colder, and keeps 1 / e of its 3 K of T11 - T12. This one is 1 K colder still."""
    elevation = np.zeros((48, 48))
    elevation[22:28, 22:28] = 2000
    t11 = np.where(elevation > 0, 271.0, 285.0)
    t12 = t11 - np.where(elevation > 0, difference, 3)
    profiles = dry(specific_humidity=MOIST, surface_height=0)
    top = retrieve(t11, t12, None, profiles, clear_t11=285, clear_t12=282, elevation=elevation, land=True)
    assert (top.cloud_type[24, 24] > 4) == is_cloudy


def test_the_uncertainty_reaches_towards_the_other_solution():
    """256 K fits at 500 m, and is within 1 K up to 1000 + 7 / 6.5 km = 2,077 m."""
    polar = dry(np.interp(HEIGHT, [0, 1000, 9000], [250, 262, 210]))
    top = retrieve([[256.0]], [[256.0]], 5, polar, method="neighbourhood")
    assert top.height == pytest.approx(500, abs=1)
    assert top.uncertainty == pytest.approx(np.hypot(150, 0.6 * 1577), abs=1)


def test_cloud_that_is_nearly_cirrus_is_more_uncertain():
    plain, nearly = (retrieve([[265.0]], [[265 - difference]], None) for difference in (0, 0.8))
    assert nearly.cloud_type == plain.cloud_type
    assert nearly.uncertainty > 3 * plain.uncertainty


@pytest.mark.parametrize("name", climates.CLIMATES)
def test_the_synthetic_climates(name):
    skill = climate_skill.score(climate_skill.make(name, seed, 128) for seed in (801, 802, 803))
    assert skill.clear_kept > 0.8
    assert skill.cloud_found > 0.8
    assert skill.within_twice > 0.6
    assert skill.median_uncertainty < 2000
    assert skill.low_error < (1200 if name == "Desert" else 400)
