"""The command and Python refuse the same options."""

from pathlib import Path

import pytest

import cloud_detect
from cloud_detect.core.messages import Option
from tests.support import SAMPLES

SAMPLE = SAMPLES / "iasi_imager.dat"


@pytest.mark.parametrize(
    "options",
    [
        {"height": "height", "height_table": "heights.txt"},
        {"background": "a", "departure": "b"},
        {"probability_limit": 0.5},
        {"probability_limit": 0, "scheme": "bayesian"},
        {"probability_limit": 1, "scheme": "bayesian"},
        {"errors": "absent.nc"},
        {"missing_below": -1},
        {"missing_below": 1001},
        {"threads": 0},
        {"scheme": "other"},
        {"irs_grid": "other"},
        {"radiance_units": "hPa"},
        {"units": {"colour": "K"}},
    ],
    ids=str,
)
def test_both_refuse(cli, options):
    with pytest.raises(cloud_detect.SettingsError) as caught:
        cloud_detect.screen_dataset(cloud_detect.read_observations(SAMPLE).to_xarray(), **options)
    assert (caught.value.kind, caught.value.option) == ("bad_option", next(iter(options)))
    words = " ".join(Option(*option).for_command() for option in options.items()).split()
    result = cli("run", SAMPLE, *words)
    assert result.status == 2
    assert words[0] in result.err
    assert not Path("cloud_detection_output.dat").exists()


def test_a_default_that_was_read_from_a_file_is_still_the_default():
    observations = cloud_detect.read_observations(SAMPLE)
    summary = cloud_detect.summarise(observations, cris_resolution=b"normal".decode())
    assert summary.to_dict() == cloud_detect.summarise(observations).to_dict()
    with pytest.raises(TypeError, match="cris_resolution"):
        cloud_detect.summarise(observations, cris_resolution="full")


@pytest.mark.filterwarnings("ignore:.*radiance_units:cloud_detect.CloudDetectWarning")
def test_python_may_state_kelvin_and_an_unknown_surface():
    dataset = cloud_detect.read_observations(SAMPLE).to_xarray()
    stated = cloud_detect.screen_dataset(dataset, radiance_units="K", surface_temperature=float("nan"))
    assert (stated.cloud_flag == cloud_detect.screen_dataset(dataset).cloud_flag).all()


@pytest.mark.parametrize("words", [("--tropopause", "nan"), ("--land-fraction", "inf")], ids=" ".join)
def test_the_command_takes_only_finite_numbers(cli, words):
    result = cli("run", SAMPLE, *words)
    assert result.status == 2
    assert words[0] in result.err
