"""Planck's law, the sensors' wavenumbers, and heights from the background."""

import numpy as np
import pytest

import cloud_detect
from cloud_detect.core import physics
from cloud_detect.settings.instruments import CRIS, IASI, IASING, IRS
from cloud_detect.sounder import radiances
from cloud_detect.sounder.height_estimate import estimate_heights, estimate_layer_tops, find_regions


def test_planck_gives_the_published_constants_of_stefan_and_wien():
    """CODATA 2018: sigma is 5.670374419e-8 W m-2 K-4, and the peak is at 5.878925757e10 Hz for each K."""
    wavenumbers = np.arange(0.005, 12_000, 0.01)
    spectrum = physics.planck_radiance(wavenumbers, 300.0)
    assert np.pi * spectrum.sum() * 0.01 / 1000 == pytest.approx(5.670374419e-8 * 300**4, rel=1e-8)
    assert wavenumbers[spectrum.argmax()] == pytest.approx(5.878925757e10 * 300 / 2.99792458e10, abs=0.01)


def test_the_textbook_radiance_at_10_micrometres():
    """A black body at 300 K gives 9.924 W m-2 sr-1 µm-1 there."""
    size = radiances.unit_size("W m-2 sr-1 um-1", np.array(1000.0))
    assert radiances.brightness_temperature(1000.0, np.array(9.924 * size)) == pytest.approx(300, abs=0.001)


def test_a_radiance_that_noise_made_negative_is_missing():
    assert (radiances.brightness_temperature(2500.0, np.array([-0.01, 0.0])) < 0).all()


@pytest.mark.parametrize(
    ("sensor", "micrometres"),
    [
        (CRIS, {730: 8.13, 529: 10.20, 704: 9.18, 732: 8.11}),
        (IASI, {1340: 10.21, 2348: 8.12, 1782: 9.17, 2356: 8.11}),
        (IRS, {449: 10.20, 624: 9.18}),
        (IASING, {2679: 10.21, 4695: 8.12, 3563: 9.17, 4711: 8.11}),
    ],
    ids=str,
)
def test_wavelengths_of_the_user_guides_tables(sensor, micrometres):
    found = 1e4 / cloud_detect.wavenumbers(sensor.name, list(micrometres))
    assert found == pytest.approx(list(micrometres.values()), abs=0.006)


@pytest.mark.parametrize("release", ["2.2", "2.3", "3.2"])
def test_full_resolution_keeps_every_wavenumber(release):
    def listed(settings):
        lists = [band.channels for band in settings.bands] + [test.channels for test in settings.aerosol_tests]
        return [channel for channels in lists for channel in channels]

    normal = listed(cloud_detect.load_settings("CrIS", release=release))
    full = listed(cloud_detect.load_settings("CrIS", release=release, cris_resolution="full"))
    assert (full[normal.index(717)], full[normal.index(1149)]) == (720, 1587)
    assert cloud_detect.wavenumbers("CrIS", full, cris_resolution="full") == pytest.approx(
        cloud_detect.wavenumbers("CrIS", normal)
    )


REGIONS = find_regions(np.array([660.0, 690, 700, 720, 750, 900, 2300]))


def test_the_stratosphere_is_mirrored_about_the_coldest_channel():
    estimate = estimate_heights(np.array([[230.0, 212, 210, 240, 270, 290, 235]]), REGIONS)
    # 660 and 2300 cm-1 are mirrored about 210 K and lifted by 15 K. 690 and 700 cm-1 are lifted by 13.5 and 6 K.
    assert estimate.height.tolist() == [[175, 198.5, 204, 240, 270, 290, 170]]
    assert (estimate.tropopause[0], estimate.boundary_layer_top[0]) == (195, 246)


def test_under_a_polar_inversion_the_window_is_still_the_lowest():
    estimate = estimate_heights(np.array([[215.0, 206, 205, 225, 238, 203, 220]]), REGIONS)
    assert estimate.height.tolist() == [[180, 192.5, 199, 225, 238, 273, 175]]


@pytest.mark.parametrize("window", [290, 250], ids=["usual", "mirrored about 270 K"])
def test_ozone_ranks_with_the_surface(window):
    regions = find_regions(np.array([700.0, 750, 900, 1040]))
    estimate = estimate_heights(np.array([[210.0, 270, window, 235]]), regions)
    assert estimate.height[0, 2:].tolist() == [290, 290]


@pytest.mark.parametrize(
    ("are_rough", "inside", "outside"),
    [(False, [687, 2261, 2379], [689, 2259, 2381]), (True, [675, 2273, 2367], [677, 2271, 2369])],
)
def test_rough_wavenumbers_narrow_the_stratosphere(are_rough, inside, outside):
    assert find_regions(np.array(inside), are_rough).stratosphere.all()
    assert not find_regions(np.array(outside), are_rough).stratosphere.any()


def test_limits_have_the_unit_of_the_heights():
    hectopascals = np.array([[20.0, 90, 180, 450, 800, 1000, 10]])
    limits = estimate_layer_tops(hectopascals, np.array([[230.0, 212, 210, 240, 270, 290, 235]]), REGIONS)
    assert np.ravel(limits).tolist() == [450, 800]
