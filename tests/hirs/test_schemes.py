"""The equations and tables of Krzeminski et al. (2009), worked by hand on both sides of each threshold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cloud_detect
from cloud_detect import Scenario
from tests.twins import hirs as twin

pytestmark = [pytest.mark.interpreted, pytest.mark.checked]
BOTH_SIDES = pytest.mark.parametrize("margin", [-1e-4, 1e-4], ids=["within", "beyond"])
#: Thresholds that are never exceeded, to leave one test alone.
NO_GRADIENT = {"gradient_thresholds": [99] * 6}
NO_SIGMA = {"sigma_factor": 999}
NO_OLD_CHECK = {"old_gradient_threshold": 999, "old_sigma_factor": 999}
NO_TABLE_1 = {"old_window_minima": np.zeros((15, 5)), "old_window_maxima": np.zeros((15, 5))}


def screen(long_wave, scheme="revised", surface=290.0, latitude=0.0, **changes):
    """``long_wave`` holds the departures of channels 2 to 8. The other twelve have none."""
    observed = 250 + np.array([[0, *long_wave, *[0] * 11]], float)
    observations = cloud_detect.Observations(
        "HIRS",
        channels=range(1, 20),
        observed=observed,
        background=[250] * 19,
        latitude=latitude,
        surface_temperature=surface,
    )
    return cloud_detect.screen(observations, cloud_detect.load_settings("HIRS", **changes), hirs_scheme=scheme)


def cloudy(*args, **options):
    return [channel for channel, flag in enumerate(screen(*args, **options).cloudy[0, :15], 1) if flag]


def first_cloudy(*args, **options):
    return min([*cloudy(*args, **options), 9])


def unsmoothed(s):
    """Return the departures whose smoothed values, by equation 5, are those given for channels 2 to 8."""
    matrix = (np.eye(7) + np.eye(7, k=1) + np.eye(7, k=-1)) / 3
    matrix[[0, -1]] = np.eye(7)[[0, -1]]
    # Only the smoothed values that a test relies on are given, since the seven together are not independent.
    rows = [channel - 2 for channel in s]
    return np.linalg.lstsq(matrix[rows], list(s.values()), rcond=None)[0]


def ramp(channel, *steps):
    """Return departures whose smoothed values are 0 above ``channel``, and then change by these steps."""
    s = dict.fromkeys(range(2, channel), 0.0) | dict(enumerate(np.cumsum(steps), channel))
    return unsmoothed({key: value for key, value in s.items() if key >= channel - 2})


TABLE_1 = {
    1: [(-40, 40)] * 5,
    2: [(-40, 40)] * 5,
    3: [(-40, 40)] * 5,
    4: [(-12, 12), (-10, 10), (-5, 5), (-8, 8), (-8, 8)],
    5: [(-6, 6), (-4, 4), (-2, 3), (-4, 4), (-4, 4)],
    6: [(-6, 6), (-4, 4), (-2, 3), (-4, 4), (-4, 4)],
    7: [(-1, 2)] * 5,
    8: [(-1, 2)] * 5,
    10: [(-1.5, 3)] * 5,
    11: [(-2, 4)] * 5,
    12: [(-10, 10)] * 5,
    13: [(-1.8, 3), (-1.5, 3), (-1.2, 3), (-1.5, 3), (-1.8, 3)],
    14: [(-3, 3), (-2.5, 3), (-1.6, 3), (-2, 3), (-2.5, 3)],
    15: [(-4, 4), (-3, 3), (-2, 3), (-3, 3), (-3, 3)],
}


@pytest.mark.parametrize(
    ("latitude", "band"), [(-90, 0), (-60, 0), (-59.9, 1), (-30, 1), (-29.9, 2), (30, 2), (30.1, 3), (60, 3), (60.1, 4)]
)
def test_equations_1_and_2_limit_the_window_departure_by_latitude(latitude, band):
    for limit in {limit for row in TABLE_1.values() for limit in row[band]}:
        windows = [limit - 1e-4, limit + 1e-4]
        if 2 * limit == int(2 * limit):  # Only a multiple of 0.5 survives adding 250 K exactly.
            windows.append(limit)
        for window in windows:
            expected = [channel for channel, row in TABLE_1.items() if not row[band][0] < window < row[band][1]]
            assert cloudy([0] * 6 + [window], "old", latitude=latitude, **NO_OLD_CHECK) == expected


OLD_SIGMAS = {2: 0.25, 3: 0.26, 4: 0.26, 5: 0.29, 6: 0.38, 7: 0.50, 8: 0.84}


@BOTH_SIDES
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("channel", range(3, 9))
@pytest.mark.parametrize(("above", "from_there"), [(0.5, 2.0), (2.0, 3.0)], ids=["equation 3", "equation 4"])
def test_the_old_gradient_check(above, from_there, channel, sign, margin):
    departures = [sign * sigma * (above if i < channel else from_there + margin) for i, sigma in OLD_SIGMAS.items()]
    assert first_cloudy(departures, "old", **NO_TABLE_1) == (channel if margin > 0 else 9)


def test_equation_5_smooths_over_three_channels():
    # One cold channel lowers channels 4, 5 and 6 by a third each: 0.6 K is within 3 sigma, and 0.66 K is not.
    options = NO_GRADIENT | {"confirm_sigma_test": False}
    assert [first_cloudy([0, 0, 0, departure, 0, 0, 0], **options) for departure in (-1.8, -1.98)] == [9, 4]
    # Channel 8 keeps its own: 0.48 K makes a gradient of 0.48 - 0.16, and 0.42 K one of 0.28.
    assert [first_cloudy([0] * 6 + [departure]) for departure in (0.42, 0.48)] == [9, 8]


@BOTH_SIDES
@pytest.mark.parametrize(("channel", "limit"), [(3, 0.22), (4, 0.22), (5, 0.12), (6, 0.25), (7, 0.23)])
def test_equation_6_sees_a_fall_beyond_table_4(channel, limit, margin):
    only_this = {"gradient_thresholds": dict.fromkeys({*range(3, 9)} - {channel}, 99)} | NO_SIGMA
    assert first_cloudy(ramp(channel, -limit - margin, -1), **only_this) == (channel if margin > 0 else 9)
    assert first_cloudy(ramp(channel, 1, 1), **only_this) == 9


@BOTH_SIDES
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(("channel", "sigma"), [(3, 0.423), (4, 0.214), (5, 0.213), (6, 0.283), (7, 0.415), (8, 0.685)])
def test_equation_7_sees_three_sigmas(channel, sigma, sign, margin):
    only_this = {"sigmas": dict.fromkeys({*range(3, 9)} - {channel}, 99), "confirm_sigma_test": False} | NO_GRADIENT
    assert first_cloudy([sign * (3 * sigma + margin)] * 7, **only_this) == (channel if margin > 0 else 9)


@BOTH_SIDES
@pytest.mark.parametrize("channel", range(3, 8))
def test_equation_8_confirms_with_the_next_gradient(channel, margin):
    only_this = {"gradient_thresholds": dict.fromkeys({*range(3, 9)} - {channel}, 99)} | NO_SIGMA
    assert first_cloudy(ramp(channel, -0.5, -0.4 - margin), **only_this) == (channel if margin > 0 else 9)


def test_an_unconfirmed_signature_lets_the_search_go_on():
    # Smoothed: 0, 0, -0.3, -0.3, -0.3, -1, -3. Channel 4's fall is not confirmed, and channel 7's is.
    assert first_cloudy([0, 0, 0, -0.9, 0, 0, -3]) == 7


def test_a_flat_large_departure_passes_unless_the_switch_says_otherwise():
    assert [first_cloudy([-1.5] * 7, confirm_sigma_test=confirm) for confirm in (True, False)] == [9, 3]


@pytest.mark.parametrize(("surface", "first"), [(273.99, 5), (274, 8), (-1, 8)])
def test_equation_9_reverses_the_sign_over_a_cold_surface(surface, first):
    # Smoothed: 0, 0, 0, 0.15, 0.45, 0.9, 1.35.
    result = screen([0, 0, 0, 0, 0.45, 0.9, 1.35], surface=surface)
    assert result.clear_level == first - 1
    assert result.scenario == (Scenario.WARM_CLOUD_SIGNATURE if first == 5 else Scenario.CLOUD_SIGNATURE)


@BOTH_SIDES
def test_equation_10_reverses_it_only_if_the_window_is_warm(margin):
    # Smoothed: 0, 0, 0, 0.15, 0.3, 0.47, 0.5.
    assert first_cloudy([0, 0, 0, 0, 0.45, 0.45, 0.5 + margin], surface=260) == (5 if margin > 0 else 9)


@BOTH_SIDES
@pytest.mark.parametrize("sign", [-1, 1])
def test_equation_11_is_symmetric(sign, margin):
    assert first_cloudy([0] * 6 + [sign * (0.45 + margin)]) == (8 if margin > 0 else 9)


@pytest.mark.parametrize(
    ("scheme", "first", "short_wave"),
    [
        ("revised", 8, [10, 13]),
        ("revised", 7, [9, 10, 11, 13, 14, 15]),
        ("revised", 6, [9, 10, 11, 13, 14, 15]),
        ("revised", 5, [9, 10, 11, 12, 13, 14, 15]),
        ("old", 8, [9, 10, 13]),
        ("old", 7, [9, 10, 11, 13, 14]),
        ("old", 6, [9, 10, 11, 13, 14, 15]),
        ("old", 5, [9, 10, 11, 12, 13, 14, 15]),
    ],
)
def test_table_3_maps_the_other_channels(scheme, first, short_wave):
    tight = {"sigmas": {first: 0.01}, "old_sigmas": {first: 0.01}, "confirm_sigma_test": False}
    assert cloudy([0.1] * 7, scheme, **tight) == [*range(first, 9), *short_wave]


@pytest.mark.parametrize("scheme", ["revised", "old"])
@pytest.mark.filterwarnings("ignore:.*departures are zero")
def test_a_clear_scene_is_clear_up_to_channel_15(scheme):
    result = screen([0] * 7, scheme)
    assert (result.cloudy[0].tolist(), result.scenario) == ([False] * 15 + [True] * 4, Scenario.NO_SIGNATURE)


@pytest.mark.parametrize(("scheme", "first"), [("revised", 5), ("old", 6)])
def test_a_test_that_needs_a_missing_value_sees_cloud(scheme, first):
    with pytest.warns(cloud_detect.CloudDetectWarning, match="one of channels 2 to 8 is missing"):
        assert first_cloudy([0.01, 0, 0, 0, -999, 0, 0], scheme) == first


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@given(st.integers(0, 2**32), st.sampled_from(["revised", "old"]), st.booleans())
@settings(max_examples=60)
def test_the_kernels_equal_the_twin(seed, scheme, confirm):
    rng = np.random.default_rng(seed)
    size = 40
    channels = rng.permutation([channel for channel in range(1, 21) if 2 <= channel <= 8 or rng.random() < 0.8])
    cloud = rng.choice([0, 0, -0.2, -1, 0.2, 0.5], (size, 1)) * np.maximum(channels - rng.integers(2, 8, (size, 1)), 0)
    observed = 250 + cloud + rng.integers(-8, 9, cloud.shape) * rng.choice([1 / 64, 1 / 8], (size, 1))
    gaps = rng.random(cloud.shape) < 0.02
    observed[gaps] = rng.choice([-999, np.nan, np.inf], gaps.sum())
    surface = rng.choice([-1, 250, 274, 290], size)
    latitude = 15 * rng.integers(-6, 7, size)
    config = cloud_detect.load_settings("HIRS", confirm_sigma_test=confirm)
    observations = cloud_detect.Observations(
        "HIRS",
        channels=channels,
        observed=observed,
        background=np.full(len(channels), 250),
        latitude=latitude,
        surface_temperature=surface,
    )
    result = cloud_detect.screen(observations, config, hirs_scheme=scheme)
    for index, spectrum in enumerate(observed):
        d = {
            channel: value - 250 if 0 <= value < np.inf else None
            for channel, value in zip(channels, spectrum, strict=True)
        }
        assert result.cloudy[index].tolist() == twin.cloud_flags(config, scheme, d, surface[index], latitude[index])
