"""What ``dataclasses.replace`` keeps of the private records of results and observations."""

import dataclasses

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from tests.support import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")


@pytest.fixture
def sample():
    return cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")


@pytest.fixture
def result(sample):
    """The clearest spectrum comes first, and lacks a channel that has the flag 0."""
    sample = sample[np.argsort(cloud_detect.screen(sample).cloudy.sum(axis=1))]
    sample.observed[0, 5] = -999
    result = cloud_detect.screen(sample)
    assert not result.cloudy[0, 5]
    assert not result.clear[0, 5]
    return result


@pytest.mark.parametrize("key", [np.s_[::-1], np.s_[:, ::-1], np.s_[[0] * 12]], ids=["rows", "columns", "repeats"])
def test_moved_flags_never_call_a_missing_channel_clear(result, key):
    cloud_detect.write_flags("whole.nc", result)
    assert not hasattr(dataclasses.replace(cloud_detect.read_flags("whole.nc"), cloudy=result.cloudy[key]), "clear")
    cloud_detect.write_flags("moved.nc", dataclasses.replace(result, cloudy=result.cloudy[key]))
    written = xr.load_dataset("moved.nc")
    assert "clear_flag" not in written
    np.testing.assert_array_equal(written.cloud_flag, result.cloudy[key])


def test_flags_that_are_set_in_their_places_keep_the_record(result):
    rejected = (np.arange(12) == 1)[:, None] | (np.arange(384) == 9)
    stricter = dataclasses.replace(result, cloudy=result.cloudy | rejected)
    np.testing.assert_array_equal(stricter.clear, result.clear & ~rejected)


@pytest.mark.parametrize("rows", [np.s_[::-1], np.roll(np.arange(12), 5)], ids=["view", "copy"])
def test_a_reordered_array_keeps_its_unit_and_a_converted_one_does_not(sample, rows):
    labelled = dataclasses.replace(sample, latitude=xr.DataArray(np.linspace(0, 1, 12), attrs={"units": "radians"}))
    degrees = np.degrees(np.linspace(0, 1, 12))
    for latitude in (labelled.latitude[rows], degrees[rows]):
        found = cloud_detect.screen(dataclasses.replace(labelled, latitude=latitude)).latitude
        np.testing.assert_allclose(found, degrees[rows], rtol=1e-6)
