"""Another product's cloud mask, from arrays and from a file."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from benchmarks import imager_scenes
from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C, NWP
from cloud_detect.ctth.imagery import Quality
from tests.ctth.examples import dry, refusal_of, retrieve, with_warning
from tests.ctth.files.examples import stored

#: K: two clear pixels, and two of mid-level cloud.
T11 = np.array([[288.0, 288, 262, 262]])


def labelled(name=None, **attributes):
    return xr.DataArray([[0, 1, 2, 3]], name=name, attrs=attributes)


def flags(meanings):
    return labelled(flag_values=[0, 1, 2, 3], flag_meanings=meanings)


@pytest.mark.parametrize(
    ("mask", "expected"),
    [
        ([[False, True, True, False]], [2, 7, 7, 2]),
        ([[0, 1, 255, np.nan]], [2, 7, 255, 255]),
        (labelled("cma_extended"), [2, 7, 7, 2]),
        (flags("clear probably_clear probably_cloudy cloudy"), [2, 2, 7, 7]),
        (flags("cloudy uncertain probably_clear confident_clear"), [7, 7, 2, 2]),
        (flags("cloudfree cloud_contaminated snow_ice not_processed"), [2, 7, 2, 255]),
    ],
)
def test_codings(mask, expected):
    t11 = np.where(np.equal([expected], 7), 262.0, 288.0)
    assert retrieve(t11, t11, None, cloud_mask=mask).cloud_type[0].tolist() == expected


@pytest.mark.parametrize(
    ("mask", "fault"),
    [
        (labelled(), "found 3"),
        ([[0, 0.4, 1, 1]], "fractions"),
        (flags("clear cloudy dust smoke"), "dust"),
        (flags("clear cloudy"), "4 for 2"),
        (labelled(flag_masks=[1, 2]), "bits"),
    ],
)
def test_an_ambiguous_mask_is_refused(mask, fault):
    message = refusal_of(T11, T11, None, cloud_mask=mask, error=cloud_detect.InputError)
    assert message.file == "cloud_mask"
    assert fault in message


def test_a_type_and_a_mask_are_refused_together():
    with pytest.raises(cloud_detect.InputError, match="not both"):
        retrieve(T11, T11, 7, cloud_mask=1)


def test_the_cloud_of_a_given_mask_is_no_sample_of_the_clear_sky():
    """Most of the scene is a deck at 4 km. Were that sampled too, the cirrus would be warmer than the ground."""
    t11 = np.tile(np.select([np.arange(128) < 16, np.arange(128) < 48], [288.0, 282.0], 262.0), (32, 1))
    top = retrieve(t11, t11 - 1.5 * (t11 == 282), None, cloud_mask=t11 < 288, land=False)
    assert top.cloud_type[16, [8, 24, 100]].tolist() == [2, 11, 7]
    assert top.height[16, 100] == pytest.approx(4000, abs=1)


def test_probable_cloud_is_at_best_questionable():
    t11 = np.array([[288.0, 288, 283.5, 283.5]])
    top = retrieve(t11, t11, None, cloud_mask=flags("clear probably_clear probably_cloudy cloudy"))
    assert top.mask_confidence[0].tolist() == [1, 0.75, 0.75, 1]
    assert top.quality[0, 2:].tolist() == [Quality.QUESTIONABLE, Quality.GOOD]


def test_a_mask_that_seems_inverted_is_warned_of():
    t11 = np.tile(np.repeat([288.1, 260.1], 10), (20, 1))
    _, warning = with_warning(t11, t11 - 0.1, None, dry(), cloud_mask=t11 > 270)
    assert (warning.kind, warning.file) == ("doubtful_cloud_mask", "cloud_mask")


def test_the_command_keeps_to_the_mask_of_pps(cli):
    is_cloudy = imager_scenes.write(Path(), (64, 128), seed=2)["ct"] > 4
    xr.Dataset({"cma": (("ny", "nx"), is_cloudy.astype("u1"))}).to_netcdf("cma.nc")
    arguments = ("ctth", LEVEL1C, "--cloud-mask", "cma.nc", "--nwp", NWP, "-o", "out")
    assert cli(*arguments).status == 0
    np.testing.assert_array_equal(np.isfinite(stored("ctth_alti")), is_cloudy)
    assert cli(*arguments, "--cloud-type", CLOUD_TYPE).status == 2
