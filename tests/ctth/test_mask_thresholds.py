"""Our own mask, with a case on either side of each threshold. The air is dry, and a clear sky shows 288 K."""

import warnings

import numpy as np
import pytest

import cloud_detect
from cloud_detect.ctth.imagery import Quality
from tests.ctth.examples import HEIGHT, TEMPERATURE, dry, retrieve

#: The air warms from 250 K on the ground to 262 K at 1 km.
POLAR = dry(np.interp(HEIGHT, [0, 1000, 9000], [250, 262, 210]))


def spot(ground, deficit, difference=0.0, profiles=None, **options):
    """Return the tops of an even ground with a square of 6 pixels a side, whose middle is at [24, 24]."""
    t11 = np.full((48, 48), float(ground))
    t11[22:28, 22:28] -= deficit
    return retrieve(t11, t11 - difference * (t11 != ground), None, profiles, **options)


def is_cloudy(top, place=(24, 24)):
    return top.cloud_type[place] > 4


def kinds_of_warning(t11, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cloud_detect.retrieve_cloud_top(np.full((48, 48), t11), t11, None, dry(), **options)
    return [warning.message.kind for warning in caught]


@pytest.mark.parametrize(
    ("land", "deficit", "expected"), [(False, 0.45, False), (False, 1.1, True), (True, 0.8, False), (True, 3.5, True)]
)
def test_the_cold_test(land, deficit, expected):
    assert is_cloudy(spot(288, deficit, land=land)) == expected


@pytest.mark.parametrize(("deficit", "expected"), [(2.2, False), (2.4, True)])
def test_uneven_ground_widens_the_cold_test(deficit, expected):
    """The ground's standard deviation is 1 K, so the margin is 0.8 + 1.5 * 1 = 2.3 K."""
    t11 = 287.0 + 2 * (np.indices((48, 48)).sum(axis=0) % 2)
    t11[24, 24] = 288 - deficit
    assert is_cloudy(retrieve(t11, t11, None, land=True)) == expected


@pytest.mark.parametrize(
    ("deficit", "difference", "expected"), [(0.7, 0.15, False), (0.7, 0.4, True), (0.4, 0.4, False)]
)
def test_thin_cloud_needs_both_an_excess_and_some_cold(deficit, difference, expected):
    assert is_cloudy(spot(288, deficit, difference, land=True)) == expected


@pytest.mark.parametrize(
    ("deficit", "difference", "expected"), [(5, 0.49, False), (5, 0.59, True), (40, 0.85, False), (40, 0.95, True)]
)
def test_the_excess_from_which_cloud_is_cirrus(deficit, difference, expected):
    """It is 0.45 + 0.45 * 5 / 25 = 0.54 K for the faint cloud, and 0.9 K for the strong one."""
    t11 = np.full((64, 128), 288.0)
    t11[:, 64:] -= deficit
    top = retrieve(t11, t11 - difference * (t11 < 288), None, land=False)
    assert (top.cloud_type[32, 100] > 10) == expected


@pytest.mark.parametrize(("difference", "expected"), [(0.55, False), (0.75, True)])
def test_a_noisy_clear_sky_does_not_turn_cirrus_into_low_cloud(difference, expected):
    """The mask's limit is 0.2 + 1.5 * 0.6 = 1.1 K here, but the type's stays 0.45 + 0.45 * 10 / 25 = 0.63 K."""
    t11 = np.full((64, 128), 288.0)
    t11[:, 96:] -= 10
    noise = 1.2 * (np.indices(t11.shape).sum(axis=0) % 2) - 0.6
    top = retrieve(t11, t11 - np.where(t11 < 288, difference, noise), None, land=False)
    assert (top.cloud_type[32, 112] > 10) == expected


@pytest.mark.parametrize(
    ("land", "t11", "expected"), [(False, 284.5, False), (False, 283.5, True), (True, 280, False), (True, 279, True)]
)
def test_how_much_colder_than_the_nwp_the_ground_can_be(land, t11, expected):
    assert is_cloudy(spot(t11, 0, land=land)) == expected


def test_hot_land_with_a_large_difference_is_clear():
    assert (retrieve(np.full((32, 32), 309.0), 306.5, None, land=True).cloud_type == 1).all()


@pytest.mark.parametrize(("elevation", "expected"), [(2000, False), (0, True)])
def test_a_mountain_is_colder(elevation, expected):
    ground = np.zeros((48, 48))
    ground[22:28, 22:28] = elevation
    top = spot(288, 13, profiles=dry(surface_height=0), elevation=ground, land=True)
    assert is_cloudy(top) == expected


@pytest.mark.parametrize(("warmth", "expected"), [(0.5, False), (10, True), (15.5, True), (16.5, False)])
def test_cloud_in_an_inversion_is_warm_but_no_warmer_than_the_air_allows(warmth, expected):
    t11 = np.full((48, 48), 250.0)
    t11[24, 24] += warmth
    assert is_cloudy(retrieve(t11, t11, None, POLAR)) == expected


def test_a_warm_spot_with_no_inversion_is_clear():
    assert not is_cloudy(spot(288, -3, land=True))


def test_a_warm_patch_of_open_sea_under_warmer_air_is_clear():
    warm_air = dry(np.interp(HEIGHT, [0, 1000, 9000], [280, 292, 240]))
    assert not is_cloudy(spot(280, -6, profiles=warm_air, land=False))
    assert is_cloudy(spot(280, -6, profiles=warm_air, land=True))


def test_snow_beside_much_warmer_stratus_is_the_ground():
    t11 = np.tile(np.where(np.arange(128) < 32, 247.0, 260.0), (48, 1))
    np.testing.assert_array_equal(retrieve(t11, t11, None, POLAR).cloud_type > 4, t11 > 250)


@pytest.mark.parametrize(("deficit", "expected"), [(0.3, False), (3, True)])
def test_a_deck_within_the_nwp_s_bound_loses_to_warmer_sea_nearby(deficit, expected):
    t11 = np.tile(np.where(np.arange(128) < 64, 288, 288.0 - deficit), (64, 1))
    assert is_cloudy(retrieve(t11, t11, None, land=False), (32, 110)) == expected


@pytest.mark.parametrize(("core", "expected"), [(275, 10), (235, 11)])
def test_a_thin_edge_is_cirrus_unless_its_core_is_low(core, expected):
    t11 = np.full((48, 48), 288.0)
    t11[20:30, 20:30] = 282
    t11[22:28, 22:28] = core
    assert retrieve(t11, t11 - 1.2 * (t11 == 282), None, land=False).cloud_type[21, 24] == expected


@pytest.mark.parametrize(("deficit", "expected"), [(2.8, 10), (3.2, 5)])
def test_faint_and_uneven_cloud_is_fractional(deficit, expected):
    t11 = np.full((48, 48), 288.0)
    t11[22:28, 22:28] -= deficit - 0.5
    t11[24, 24] -= 0.5
    assert retrieve(t11, t11, None, land=False).cloud_type[24, 24] == expected


@pytest.mark.parametrize(("deficit", "expected"), [(1.4, 10), (1.6, 5)])
def test_a_faint_and_even_sheet_is_opaque(deficit, expected):
    assert spot(288, deficit, land=False).cloud_type[24, 24] == expected


def test_a_doubtful_cloud_has_a_low_confidence_and_grade():
    sure = spot(288, 5, land=False)
    doubtful = spot(288, 5, land=True)
    assert sure.mask_confidence[24, 24] > 0.99
    assert sure.quality[24, 24] == Quality.GOOD
    assert doubtful.mask_confidence[24, 24] == pytest.approx(0.75, abs=0.01)
    assert doubtful.quality[24, 24] == Quality.QUESTIONABLE


def test_ground_that_is_cold_enough_to_be_cloud_has_a_low_confidence():
    assert spot(280.5, 0, land=True).mask_confidence.max() < 0.7


@pytest.mark.parametrize(
    ("t11", "expected"),
    [
        (299, []),
        (301, ["scene_unlike_nwp"]),
        (283, []),
        (281, ["scene_unlike_nwp"]),
        (270, ["no_clear_sky"]),
        (255, []),
    ],
)
def test_land_that_disagrees_grossly_with_the_nwp_is_warned_of(t11, expected):
    assert kinds_of_warning(float(t11), land=True) == expected


@pytest.mark.parametrize("ground", [322.0, 335.0, 359.0])
def test_ground_far_warmer_than_the_nwp_is_still_the_clear_sky(ground):
    assert is_cloudy(spot(ground, ground - 300, land=True))
    assert kinds_of_warning(ground, land=True) == ["scene_unlike_nwp"]


def test_a_fire_does_not_hide_the_ground_around_it():
    t11 = np.full((16, 16), 244.0)
    t11[8, 8] = 359
    top = retrieve(t11, t11, None, dry(TEMPERATURE - 38), land=True)
    assert (top.cloud_type == 1).all()


def test_a_step_between_profiles_shows_no_step_in_the_tops():
    """The second half is 6.5 K warmer, and so its cloud 1,000 m higher. That is spread over one segment."""
    temperature = TEMPERATURE + np.array([[[0], [0], [6.5], [6.5]]])
    height = retrieve(np.full((32, 128), 255.5), 255.5, None, dry(temperature)).height[16]
    np.testing.assert_allclose(height[[0, -1]], [5000, 6000], atol=1)
    assert np.diff(height).max() == pytest.approx(1000 / 32, abs=0.1)


@pytest.mark.parametrize(
    ("land_fraction", "elevation", "expected"), [(0.4, None, 5), (0.6, None, 1), (0.6, 5, 1), (0.4, 5, 5), (0.6, 0, 5)]
)
def test_the_model_s_land_mask_shows_low_land(land_fraction, elevation, expected):
    """Land may be 5 K colder than the NWP has it, and the sea may not."""
    profiles = dry(surface_height=5, land_fraction=land_fraction)
    assert spot(283, 0, profiles=profiles, elevation=elevation).cloud_type[24, 24] == expected


def test_the_land_mask_does_not_change_what_a_given_type_gives():
    with_mask = retrieve([[260.0]], 260, 7, dry(surface_height=5, land_fraction=1))
    without = retrieve([[260.0]], 260, 7, dry(surface_height=5))
    assert with_mask.conditions == without.conditions


@pytest.mark.parametrize(("land", "expected"), [(None, True), (False, False)])
def test_low_cloud_on_an_unknown_surface_is_warned_of(land, expected):
    t11 = np.where(np.arange(48) < 24, 288.0, 282.0)
    assert ("guessed_surface" in kinds_of_warning(np.tile(t11, (48, 1)), land=land)) == expected


def test_one_segment_of_land_shows_no_square():
    ground = np.zeros((5, 5))
    ground[1:3, 1:3] = 100
    is_land = retrieve(np.full((160, 160), 288.0), 288, None, dry(surface_height=ground)).cloud_type == 1
    assert is_land[64, 64]
    assert not is_land[33, 33]


@pytest.mark.parametrize(("land", "sea", "expected"), [(None, 290.4, False), (None, 290.8, True), (False, 290.4, True)])
def test_smooth_sea_near_the_nwp_stands_beside_warm_land_that_no_map_shows(land, sea, expected):
    t11 = np.tile(np.where(np.arange(128) < 64, 297.0, sea), (64, 1))
    assert is_cloudy(retrieve(t11, t11, None, land=land), (32, 70)) == expected
