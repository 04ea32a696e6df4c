"""Our own cloud mask and type: on scenes that can be judged by eye, and on synthetic ones with known cloud."""

import numpy as np
import pytest

import cloud_detect
from benchmarks import imager_scenes, layered_scenes

pytestmark = pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
#: Dry air, so that a clear sky shows the skin's 290 K in both channels.
DRY = cloud_detect.Profiles(
    pressure=100 * imager_scenes.LEVELS,
    temperature=imager_scenes.column(290)[0],
    specific_humidity=np.full(len(imager_scenes.LEVELS), 1e-6),
)
CHEQUER = np.indices((16, 16)).sum(axis=0) % 2


def classify(patch_t11, difference=0.0, surface=290.0, **options):
    """Return the type in the middle of a patch, and that of the scene around it."""
    t11 = np.full((48, 48), surface)
    t12 = t11.copy()
    t11[16:32, 16:32] = patch_t11
    t12[16:32, 16:32] = np.subtract(patch_t11, difference)
    types = cloud_detect.retrieve_cloud_top(t11, t12, None, DRY, **options).cloud_type
    return types[24, 24], types[4, 4]


@pytest.mark.parametrize(
    ("t11", "difference", "expected"),
    [(289.5, 0, 2), (286, 0, 5), (279, 0, 6), (265, 0, 7), (245, 0, 8), (220, 0, 9), (288 - 4 * CHEQUER, 0, 10)],
)
def test_opaque_and_broken_cloud(t11, difference, expected):
    assert classify(t11, difference, land=False) == (expected, 2)


@pytest.mark.parametrize(
    ("t11", "difference", "expected"), [(284, 1.5, 11), (268, 3, 12), (245, 3, 13), (270, 1.2, 14)]
)
def test_cirrus(t11, difference, expected):
    assert classify(t11, difference) == (expected, 2)


def test_the_scene_corrects_the_nwp():
    assert classify(287, surface=287.5) == (2, 2)
    assert classify(287, surface=290)[0] > 4
    assert classify(287, surface=290, land=True) == (1, 1)
    assert classify(290, surface=305, land=True)[0] > 4


def test_high_ground_is_land():
    assert classify(287, elevation=100) == (1, 1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"elevation": [[0, 300]]}, [2, 1]),
        ({"elevation": [[-32768, 300]]}, [2, 1]),
        ({"elevation": [[300, 300]], "land": [[0, np.nan]]}, [2, 1]),
    ],
)
def test_the_type_and_the_surface_bits_have_one_land_mask(options, expected):
    """Clear land is type 1 and surface 1, and clear sea is 2 in both."""
    top = cloud_detect.retrieve_cloud_top([[290.0, 290.0]], [[290.0, 290.0]], None, DRY, **options)
    assert top.cloud_type[0].tolist() == expected
    assert (top.conditions[0] >> 4 & 3).tolist() == expected


@pytest.mark.parametrize("method", ["arc", "neighbourhood"])
def test_high_ground_gives_the_tops_that_a_land_mask_gives(method):
    scene = layered_scenes.simulate((128, 128), np.random.default_rng(101))
    profiles = cloud_detect.Profiles(pressure=DRY.pressure, temperature=scene["t"], specific_humidity=scene["q"])
    is_land = np.indices((128, 128))[1] > 50
    options = {"elevation": 100.0 * is_land, "method": method}
    by_elevation = cloud_detect.retrieve_cloud_top(*scene["bt"], scene["ct"], profiles, **options)
    by_mask = cloud_detect.retrieve_cloud_top(*scene["bt"], scene["ct"], profiles, land=is_land, **options)
    np.testing.assert_array_equal(by_elevation.height, by_mask.height)


def test_a_scene_with_no_clear_pixel():
    assert classify(279, surface=279) == (6, 6)


@pytest.mark.parametrize("t11", [np.nan, 111.0])
def test_a_missing_pixel_has_no_type(t11):
    assert classify(t11) == (255, 2)


@pytest.mark.parametrize("seed", [101, 102])
def test_layered_cloud(seed):
    scene = layered_scenes.simulate((256, 256), np.random.default_rng(seed))
    profiles = cloud_detect.Profiles(pressure=DRY.pressure, temperature=scene["t"], specific_humidity=scene["q"])
    top = cloud_detect.retrieve_cloud_top(*scene["bt"], None, profiles)
    is_cloudy = scene["ct"] > 4
    assert ((top.cloud_type > 4) == is_cloudy).mean() > 0.9
    assert (abs(top.height - scene["height"])[is_cloudy] < 1000).mean() > 0.8
