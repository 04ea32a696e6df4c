"""From arrays to flags."""

import concurrent.futures
import dataclasses
from pathlib import Path

import numpy as np
import pytest

import cloud_detect
from cloud_detect import Scenario
from tests.support import SAMPLES, cloud_group


def arguments(**changes):
    """Return those of the IASI sample, some of them changed."""
    given = vars(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")) | changes
    return {name: value for name, value in given.items() if value is not None}


def screen(**changes):
    return cloud_detect.screen(cloud_detect.Observations(**arguments(**changes)))


@pytest.fixture
def expected():
    return cloud_detect.read_flags(SAMPLES / "iasi_imager.expected")


@pytest.mark.parametrize(
    "convert",
    [
        lambda array: array.astype(np.float64),
        lambda array: array.astype(np.longdouble),
        lambda array: array.astype(">f4"),
        np.asfortranarray,
        lambda array: np.repeat(array, 2, axis=0)[::2],
        np.ma.array,
        lambda array: array.tolist(),
        lambda array: np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape),
    ],
    ids=["double", "long double", "big-endian", "Fortran order", "strided", "masked", "lists", "read-only"],
)
def test_any_kind_of_array_gives_the_fortrans_output(convert):
    given = {name: convert(values) for name, values in arguments().items() if name != "sensor"}
    before = {name: np.array(values) for name, values in given.items()}
    cloud_detect.write_flags("flags.dat", screen(**given))
    assert Path("flags.dat").read_bytes() == (SAMPLES / "iasi_imager.expected").read_bytes()
    for name, values in given.items():
        np.testing.assert_array_equal(values, before[name])


def test_heights_that_are_not_given_are_estimated_with_a_warning():
    with pytest.warns(cloud_detect.CloudDetectWarning, match="heights are estimated from the background"):
        assert screen(height=None, tropopause=None, boundary_layer_top=None).cloudy.any()


@pytest.mark.filterwarnings("ignore:.*and so read as clear")
def test_a_masked_temperature_is_missing_whatever_lies_under_it():
    observed = arguments()["observed"]
    mask = np.random.default_rng(0).random(observed.shape) < 0.1
    masked = np.ma.array(np.where(mask, np.float32(50), observed), mask=mask)
    np.testing.assert_array_equal(screen(observed=masked).cloudy, screen(observed=np.where(mask, -1, observed)).cloudy)
    assert (masked.data[mask] == 50).all()


@pytest.mark.filterwarnings("ignore:.*aerosol")
def test_the_reasons_of_three_scenes_worked_by_hand():
    band = dataclasses.replace(cloud_detect.load_settings("IASI").bands[0], channels=range(1, 9))
    settings = cloud_detect.load_settings("IASI", bands=[band], smoothing_width=1, gradient_interval=2)
    observations = cloud_detect.Observations(
        16,
        channels=range(1, 9),
        observed=250 + np.array([[0] * 8, [0, 0, 0, 0, 0, 0, -2, -4], [0, 0, 0, 0, 0, 0.5, 1, 2]]),
        background=[250] * 8,
        height=np.arange(10, 90, 10),
        tropopause=20,
        boundary_layer_top=60,
        imager_channels=[2],
        cluster_fraction=[0.5, 0.5],
        cluster_mean=[[[280], [280]], [[280.25], [279.75]], [[282], [282]]],
        imager_stddev=[[0.1], [0.9], [0.1]],
        imager_background=[280],
    )
    with pytest.warns(cloud_detect.CloudDetectWarning, match=r"the imager channels are \[2\]"):
        result = cloud_detect.screen(observations, settings)
    assert result.scenario.tolist() == [[Scenario.QUICK_EXIT], [Scenario.COLD_START], [Scenario.WARM_START]]
    assert result.clear_level[1:, 0].tolist() == [40, 30]
    assert result.cloudy.sum(axis=1).tolist() == [0, 4, 5]
    causes = result.imager_inhomogeneous, result.imager_inconsistent, result.imager_far_from_background
    assert np.transpose(causes).tolist() == [[False] * 3, [True, True, False], [False, False, True]]


def test_calls_from_many_threads(expected):
    sizes = [1, 2, 50, 300] * 4
    fields = {name: values for name, values in arguments().items() if "channels" not in name and name != "sensor"}
    inputs = [{name: np.concatenate([values] * size) for name, values in fields.items()} for size in sizes]
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        for size, result in zip(sizes, pool.map(lambda arrays: screen(**arrays), inputs), strict=True):
            np.testing.assert_array_equal(result.cloudy, np.tile(expected.cloudy, (size, 1)))


def test_no_observations():
    result = screen(
        **{name: values[:0] for name, values in arguments().items() if "channels" not in name and name != "sensor"}
    )
    assert (result.cloudy.shape, result.scenario.shape) == ((0, 384), (0, 1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observed": np.zeros(384)}, r"observed: expected the shape \(observations, 384\)"),
        (
            {"background": np.zeros((384, 12))},
            r"background: expected the shape \(12, 384\) or \(384,\), found \(384, 12",
        ),
        ({"tropopause": [1, 2]}, r"tropopause: expected the shape \(12,\) or \(\)"),
        ({"overcast": np.zeros((384, 5))}, "expected pressure too"),
        ({"cluster_mean": None}, "expected cluster_mean too"),
        ({"channels": [1] * 384}, "found 1 twice"),
        ({"channels": np.arange(384) + 0.5}, "expected whole channel numbers"),
        ({"height": "high"}, "height: expected real numbers"),
        ({"sensor": "MODIS"}, "unknown sensor 'MODIS'"),
    ],
)
def test_bad_observations(changes, message):
    with pytest.raises(cloud_detect.CloudDetectError, match=message):
        screen(**changes)


def test_settings_of_another_sensor_are_refused():
    with pytest.raises(cloud_detect.SettingsError, match="the settings are for CRIS"):
        cloud_detect.screen(cloud_detect.Observations(**arguments()), cloud_detect.load_settings("CrIS"))


def test_keywords_do_what_a_namelist_does():
    Path("tuned.nl").write_text(cloud_group("R__BT_Threshold(2) = 0.7, N__Window_Width = 5*3, L__Do_Quick_Exit = F"))
    by_keyword = cloud_detect.load_settings("iasi", departure_threshold={2: 0.7}, smoothing_width=3, quick_exit=False)
    assert by_keyword == cloud_detect.load_settings(16, namelists="tuned.nl") != cloud_detect.load_settings("IASI")


def test_no_namelist_is_read_unless_asked_for():
    Path("IASI_CLDDET.NL").write_text(cloud_group("L__Do_Quick_Exit = F"))
    assert [cloud_detect.load_settings("IASI", namelist_dir=folder).quick_exit for folder in (None, ".")] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"departure_treshold": 1}, "the nearest is departure_threshold"),
        ({"R__BT_Threshold": 1}, "the nearest is departure_threshold"),
        ({"smoothing_width": 2.5}, "expected a whole number, found 2.5"),
        ({"departure_threshold": float("nan")}, "expected a finite number"),
        ({"departure_threshold": {6: 1}}, "expected keys from 1 to 5, found 6"),
        ({"quick_exit": "no"}, "expected True or False"),
        ({"gradient_interval": 0}, "expected at least 1"),
        ({"release": "9"}, "unknown release"),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(cloud_detect.SettingsError, match=message):
        cloud_detect.load_settings("IASI", **changes)


def test_every_public_name_exists():
    assert all(hasattr(cloud_detect, name) for name in cloud_detect.__all__)
    assert not hasattr(cloud_detect, "make_reader")
