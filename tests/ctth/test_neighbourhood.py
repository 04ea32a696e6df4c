"""The neighbourhood method, on scenes whose cloud tops are known."""

import functools

import numpy as np
import pytest

import cloud_detect
from benchmarks import cloud_tops, layered_scenes
from cloud_detect.ctth.imagery import Quality, Status
from tests.ctth.examples import CIRRUS, CLEAR, HEIGHT, OPAQUE, TEMPERATURE, dry, height_of, opaque, retrieve
from tests.twins.neighbourhood import planck

pytestmark = pytest.mark.checked
FRACTIONAL = 10
by_neighbourhood = functools.partial(retrieve, method="neighbourhood")


def cirrus(cloud, below, beta=1.3, shape=(24, 24)):
    """Return T11 and T12 of cirrus at ``cloud`` K over a background at ``below`` K, in dry air."""
    transmittance = np.random.default_rng(0).uniform(0.08, 0.9, shape)
    channels = []
    for micrometres, share in ((10.8, transmittance), (12, transmittance**beta)):
        radiance = share * planck(micrometres, below) + (1 - share) * planck(micrometres, cloud)
        channels.append(14387.77 / micrometres / np.log1p(1 / radiance))
    return np.array(channels)


def layered(seed, **options):
    return layered_scenes.simulate((256, 256), np.random.default_rng(seed), **options)


def scores(scene, **changes):
    top = cloud_tops.retrieve(scene | changes, method="neighbourhood")
    return layered_scenes.score(scene, top.height, top.uncertainty)


@pytest.mark.parametrize(("cloud", "beta"), [(222, 1.1), (235, 1.3), (255, 1.5)])
def test_cirrus_is_found_with_no_clear_pixel_near(cloud, beta):
    top = by_neighbourhood(*cirrus(cloud, 288, beta), CIRRUS)
    np.testing.assert_allclose(top.height, height_of(cloud), atol=400)
    np.testing.assert_allclose(top.temperature, 288 - 6.5e-3 * top.height, atol=0.01)
    np.testing.assert_allclose(top.pressure, 100_000 * np.exp(-top.height / 7500), rtol=1e-5)
    assert (top.status == Status.ARC_METHOD).all()


@pytest.mark.interpreted
@pytest.mark.parametrize(("below", "beside", "over"), [(262, OPAQUE, 14), (305, CLEAR, CIRRUS)])
def test_the_background_is_what_is_seen_beside_the_cirrus(below, beside, over):
    scene = cirrus(230, below, shape=(16, 24))
    scene[..., :8] = below
    top = by_neighbourhood(*scene, np.tile(np.where(np.arange(24) < 8, beside, over), (16, 1)))
    np.testing.assert_allclose(top.height[:, 8:], height_of(230), atol=400)


def test_opaque_cloud_is_placed_as_by_the_arc():
    top = opaque([255.5, 273.375, 200], method="neighbourhood")
    np.testing.assert_allclose(top.height, [[5000, 2250, 11_000]], atol=0.1)
    assert top.quality.tolist() == [[Quality.GOOD, Quality.GOOD, Quality.QUESTIONABLE]]
    assert (top.status == Status.OPAQUE).all()


def test_a_top_below_the_ground_is_that_much_more_uncertain():
    """275 K is at 2000 m, and so 900 m below the second pixel's ground."""
    top = opaque([275, 275], elevation=[[0, 2900]], method="neighbourhood")
    assert top.uncertainty[0, 1] == pytest.approx(np.hypot(top.uncertainty[0, 0], 900), abs=1)


def test_fractional_cloud_takes_the_top_of_low_cloud_nearby():
    t11 = np.tile(np.repeat([268.5, 283.0], 8), (16, 1))
    top = by_neighbourhood(t11, t11, np.where(t11 < 270, OPAQUE, FRACTIONAL))
    np.testing.assert_allclose(top.height, 3000, atol=1)
    assert (top.quality == Quality.GOOD).all()


def test_fractional_cloud_alone_is_low_and_doubtful_and_never_below_its_opaque_height():
    top = by_neighbourhood([[285, 262]], [[285, 262]], FRACTIONAL)
    np.testing.assert_allclose(top.height, [[2000, 4000]], atol=1)
    assert top.quality.tolist() == [[Quality.QUESTIONABLE, Quality.BAD]]


def test_the_uncertainty_of_cirrus_allows_for_its_depth():
    """This layer is thin and fits well, so that little is added to 1000 m for the depth and 150 m for the profile."""
    top = by_neighbourhood(*cirrus(235, 288), CIRRUS)
    assert np.hypot(1000, 150) < top.uncertainty.min() < 1100
    assert (top.quality == Quality.QUESTIONABLE).all()


def test_an_even_veil_is_not_called_good():
    top = by_neighbourhood(np.full((16, 16), 282.0), 281.0, CIRRUS)
    assert (top.uncertainty > np.hypot(1000, 1000)).all()


@pytest.mark.parametrize("options", [{}, {"cirrus_top": 7500, "mean_beta": 1.4}, {"mean_beta": 1.12}])
def test_layered_scenes_meet_the_targets_on_average(options):
    found = [scores(layered(seed, **options)) for seed in (201, 202, 203)]
    mean = layered_scenes.Score(*np.mean([score["All"] for score in found], axis=0))
    assert mean.retrieved == 1
    assert mean.mean_absolute_error <= 400
    assert mean.within_1_km >= 0.93
    assert 0.5 < mean.within_uncertainty < 0.85
    assert all(abs(score["Fractional"].bias) < 500 for score in found)


@pytest.mark.parametrize("fault", ["no humidity", "missing pixels", "wrong types", "one layer", "own type"])
def test_imperfect_inputs_still_give_most_tops(fault):
    scene = layered(204)
    rng = np.random.default_rng(0)
    is_hit = rng.random(scene["ct"].shape) < 0.1
    changes = {
        "no humidity": {"q": None},
        "missing pixels": {"bt": np.where(is_hit, np.nan, scene["bt"])},
        "wrong types": {"ct": np.where(is_hit, rng.integers(1, 16, is_hit.shape), scene["ct"])},
        "one layer": {"ct": np.where(scene["ct"] == 14, CIRRUS, scene["ct"])},
        "own type": {"ct": None},
    }
    found = scores(scene, **changes[fault])["All"]
    assert found.retrieved > 0.88
    assert found.within_1_km > 0.85


@pytest.mark.parametrize("seed", range(20))
def test_noise_gives_every_cloud_a_top_in_the_troposphere_and_a_grade_by_its_uncertainty(seed):
    rng = np.random.default_rng(seed)
    t11 = rng.choice([150, 200, 270, 350]) + rng.choice([0, 1, 50]) * rng.random(rng.integers(1, 40, 2))
    t12 = t11 - rng.choice([0, 0.5, 5]) * rng.normal(rng.choice([-1, 1]), 1, t11.shape)
    t11[rng.random(t11.shape) < 0.05] = rng.choice([np.nan, np.inf, 1e30])
    types = rng.integers(0, 16, t11.shape)
    profiles = dry(TEMPERATURE + rng.normal(0, 1, HEIGHT.shape), surface_height=rng.choice([0, 5000]))
    top = by_neighbourhood(t11, t12, types, profiles, land=types % 2, segment_size=int(rng.choice([5, 13, 32])))
    is_plausible = (np.minimum(t11, t12) >= 150) & (np.maximum(t11, t12) <= 360) & (abs(t11 - t12) <= 20)
    has_value = is_plausible & (types > 4)
    for values in (top.height, top.temperature, top.pressure, top.uncertainty):
        assert (np.isfinite(values) == has_value).all()
    assert not ((top.height < 0) | (top.temperature < 210)).any()
    grades = np.select([~has_value, top.uncertainty <= 500, top.uncertainty <= 1500], [1, 8, 16], 24)
    assert (top.quality == grades).all()


def test_the_method_follows_the_cloud_type_unless_it_is_named():
    scene = cirrus(235, 288)
    given = retrieve(*scene, CIRRUS)
    assert given.uncertainty is None
    assert given.cloud_type is None
    own = retrieve(*scene, None)
    assert own.uncertainty.dtype == np.float32
    assert (own.cloud_type > 4).all()
    assert retrieve(*scene, None, method="arc").uncertainty is None
    with pytest.raises(cloud_detect.SettingsError, match=r"^method: .*'best'"):
        retrieve(*scene, CIRRUS, method="best")
