"""The arc method, on arcs whose cloud top is known."""

import numpy as np
import pytest

from benchmarks import cloud_tops, imager_scenes, scipy_arc
from cloud_detect.ctth.imagery import Quality, Status
from tests.ctth.examples import CIRRUS, CLEAR, HEIGHT, OPAQUE, TEMPERATURE, arc, dry, height_of, retrieve, with_warning
from tests.support import PUBLIC, needs_public, numbers_in

pytestmark = pytest.mark.checked
LAND = np.broadcast_to(np.arange(32) >= 16, (32, 32))


def common_value(values):
    """Return the value that all the pixels with one share."""
    (value,) = np.unique(values[np.isfinite(values)])
    return value


@pytest.mark.interpreted
@pytest.mark.parametrize("free_parameters", [3, 4])
@pytest.mark.parametrize(("cloud", "beta"), [(225, 1.1), (245, 1.3), (272, 1.8)])
def test_the_arc_ends_at_the_cloud_top(cloud, beta, free_parameters):
    t11, t12, types = arc(cloud, beta=beta)
    top = retrieve(t11, t12, types, free_parameters=free_parameters)
    assert common_value(top.height) == pytest.approx(height_of(cloud), abs=30)
    assert (top.status == np.where(types == CLEAR, Status.CLOUD_FREE, Status.ARC_METHOD)).all()
    assert (top.quality == np.where(types == CLEAR, Quality.NO_VALUE, Quality.GOOD)).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_finds_what_scipy_finds(seed):
    strips = cloud_tops.prepare(imager_scenes.simulate((256, 256), np.random.default_rng(seed)))
    parameters, errors = zip(*(scipy_arc.fit(*problem) for problem in cloud_tops.scipy_problems(strips)), strict=True)
    arcs = cloud_tops.our_arcs(strips)
    assert len(arcs) > 20
    np.testing.assert_allclose(arcs["rmse"], errors, atol=1e-4)
    # Only the bounds tell the last two parameters apart.
    np.testing.assert_allclose(arcs["parameters"][:, :2], np.array(parameters)[:, :2], atol=0.01)


def test_a_fit_that_presses_on_a_bound_ends_where_scipys_does():
    scene = imager_scenes.simulate((64, 64), np.random.default_rng(0))
    scene["bt"], scene["ct"] = np.split(arc(262, beta=2.6), [2])
    strips = cloud_tops.prepare(scene | {"ct": scene["ct"][0].astype(np.uint8)})
    ((expected, _),) = [scipy_arc.fit(*problem) for problem in cloud_tops.scipy_problems(strips)]
    (ours,) = cloud_tops.our_arcs(strips)
    assert ours["parameters"][1] == expected[1] == 2
    assert ours["parameters"][0] == pytest.approx(expected[0], abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_synthetic_scenes_reach_the_optimal_accuracy_of_the_atbd(seed):
    for errors in cloud_tops.height_errors(seed).values():
        assert np.isfinite(errors).mean() >= 0.95
        assert abs(np.nanmean(errors)) <= 200
        assert np.nanstd(errors) <= 500


@pytest.mark.parametrize(
    ("scene", "has_value"),
    [
        (arc(245, shape=(4, 5)), True),
        (arc(245, shape=(1, 19)), False),
        (arc(245, noise=0.6), True),
        (arc(245, noise=0.8), False),
        (arc(245, span=(0.45, 1), noise=0), True),  # The quality is 0.55 x 43 / 42.5.
        (arc(245, span=(0.55, 1), noise=0), False),
    ],
    ids=["20 points", "19 points", "close", "scattered", "long", "short"],
)
def test_an_arc_must_be_good_enough(scene, has_value):
    top = retrieve(*scene)
    cloudy = scene[2] == CIRRUS
    assert (np.isfinite(top.height[cloudy]) == has_value).all()
    assert (top.status[cloudy] == (Status.ARC_METHOD if has_value else Status.NO_RELIABLE_METHOD)).all()


def test_an_arc_is_relaxed_by_2_k_at_an_inversion():
    profiles = dry(np.where(HEIGHT >= 3500, TEMPERATURE + 8, TEMPERATURE))  # The base is at 3000 m and 268.5 K.
    near, far = (common_value(retrieve(*arc(cloud, noise=0), profiles).height) for cloud in (266.6, 266.4))
    assert near == 3000
    assert far == pytest.approx(height_of(266.4 - 8), abs=5)


@pytest.mark.parametrize(
    ("t11", "difference", "by_arc"), [(250, 1.01, True), (250, 1.0, False), (279.9, 2, True), (280.2, 2, False)]
)
def test_an_opaque_pixel_may_be_thin(t11, difference, by_arc):
    scene = arc(245)  # It is 280.08 K at 850 hPa.
    scene[:, 0, 0] = t11, t11 - difference, OPAQUE
    top = retrieve(*scene)
    assert top.status[0, 0] == (Status.ARC_METHOD if by_arc else Status.OPAQUE)
    assert top.height[0, 0] == pytest.approx(height_of(245 if by_arc else t11), abs=30)


def test_a_suspect_pixel_falls_back_to_its_opaque_value():
    top = retrieve([[249, 249]], [[247, 247]], [[OPAQUE, CIRRUS]])
    assert top.height[0, 0] == pytest.approx(6000, abs=0.1)
    assert np.isnan(top.height[0, 1])
    assert top.quality.tolist() == [[Quality.QUESTIONABLE, Quality.NO_VALUE]]


def coast(sea, land, **options):
    profiles = dry(skin_temperature=305.0)
    return common_value(retrieve(*np.where(LAND, land, sea), profiles, land=LAND, **options).height)


def test_a_coast_has_two_arcs_to_one_cloud_top():
    sea = arc(235, surface=280)
    land = arc(235, surface=305)
    assert coast(sea, land) == pytest.approx(height_of(235), abs=30)
    assert np.isnan(retrieve(*np.where(LAND, land, sea), dry(skin_temperature=305.0)).height).all()


@pytest.mark.parametrize(("thickest", "cloud"), [(0.15, 238), (0.35, 235)], ids=["alike", "sea is better"])
def test_two_arcs_give_their_mean_or_the_better(thickest, cloud):
    assert coast(arc(235), arc(241, span=(thickest, 1), noise=0)) == pytest.approx(height_of(cloud), abs=30)


def test_two_short_arcs_are_fitted_as_one():
    sea = arc(245, span=(0.6, 1), noise=0)
    land = arc(245, span=(0.2, 0.55), noise=0)
    assert coast(sea, land, clear_t11=288.0, clear_t12=287.0) == pytest.approx(height_of(245), abs=30)


@pytest.mark.parametrize(("n_land", "has_value"), [(102, False), (103, True)])
def test_a_tenth_of_the_points_is_worth_a_combined_fit(n_land, has_value):
    is_land = (np.arange(1024) < n_land).reshape(32, 32)
    scene = np.where(is_land, arc(245, span=(0.2, 0.3), noise=0), arc(245, span=(0.6, 1), noise=0))
    top = retrieve(*scene, land=is_land, clear_t11=288.0, clear_t12=287.0)
    assert np.isfinite(top.height).any() == has_value


def test_two_layers_side_by_side_make_no_arc():
    scene = np.where(LAND, arc(220, beta=1.4), arc(270))
    assert np.isnan(retrieve(*scene).height).all()


def test_cirrus_over_a_low_deck_is_placed_at_the_cirrus():
    t11, t12, _ = arc(230, surface=275, span=(0.1, 0.95))
    top = retrieve(t11, t12, 14)
    assert common_value(top.height) == pytest.approx(height_of(230), abs=50)
    assert (top.status == Status.ARC_METHOD | Status.MULTILAYER_SUSPECTED).all()


@pytest.mark.parametrize(
    ("cloud", "others", "quality"),
    [(230, CIRRUS, Quality.BAD), (262, CIRRUS, Quality.QUESTIONABLE), (262, 10, Quality.GOOD)],
)
def test_fractional_cloud_under_a_cirrus_arc_is_not_good(cloud, others, quality):
    t11, t12, types = arc(cloud)
    types[types == CIRRUS] = others
    types[0, 0] = 10
    assert retrieve(t11, t12, types).quality[0, 0] == quality


def test_much_cloud_without_a_top_names_the_other_method():
    scene = np.concatenate([arc(245, span=(0.1, 0.9)), arc(245, span=(0.1, 0.9), noise=2)], axis=2)
    _, warning = with_warning(*scene, dry())
    assert (warning.kind, warning.option, numbers_in(str(warning))) == ("few_tops", "method", [50])


def test_partial_segments_count():
    scene = np.concatenate([arc(230, shape=(37, 32)), arc(260, shape=(37, 6))], axis=2)
    height = retrieve(*scene).height
    for part, cloud in ((np.s_[32:, :32], 230), (np.s_[:32, 32:], 260), (np.s_[32:, 32:], 260)):
        assert common_value(height[part]) == pytest.approx(height_of(cloud), abs=60)


@pytest.mark.parametrize("rows", [1, 3])
def test_failed_segments_are_interpolated_next_to_good_ones(rows):
    row = [arc(230, noise=0), *[arc(245, noise=3)] * 3, arc(250, noise=0), arc(245, noise=3)]
    scene = np.tile(np.concatenate(row, axis=2), (1, rows, 1))
    plain = retrieve(*scene, interpolate=False)
    filled = retrieve(*scene, interpolate=True)
    expected = height_of(np.array([230, 235, np.nan, 245, 250, np.nan]))
    np.testing.assert_allclose(np.fmax.reduce(filled.height)[::32], expected, atol=10)
    assert filled.quality.max(axis=0)[::32].tolist() == [8, 32, 1, 32, 8, 1]
    assert np.isnan(plain.height[:, 32:128]).all()


def test_threads_and_memory_order_do_not_matter_and_arguments_stay_as_they_are():
    scene = imager_scenes.simulate((128, 192), np.random.default_rng(1))
    arrays = [np.asfortranarray(array) for array in (*scene["bt"].astype(np.float32), scene["ct"])]
    for array in arrays:
        array.flags.writeable = False
    one = retrieve(*scene["bt"], scene["ct"], threads=1)
    many = retrieve(*arrays, threads=3)
    for name, values in vars(one).items():
        np.testing.assert_array_equal(getattr(many, name), values)


@pytest.mark.parametrize("seed", range(20))
def test_noise_gives_values_within_the_troposphere_or_none(seed):
    rng = np.random.default_rng(seed)
    t11 = rng.choice([150, 200, 270, 350]) + rng.choice([0, 1, 50]) * rng.random((21, 40))
    t12 = t11 - rng.choice([0, 0.5, 5]) * rng.normal(rng.choice([-1, 1]), 1, t11.shape)
    top = retrieve(t11, t12, rng.integers(0, 16, t11.shape), land=t11 > t11.mean(), segment_size=10, interpolate=True)
    assert (np.isnan(top.height) == (top.quality == Quality.NO_VALUE)).all()
    assert not ((top.height < 0) | (top.height > 11_000)).any()


@needs_public
def test_on_a_real_seviri_scene_the_fit_is_as_close_as_scipys():
    with np.load(PUBLIC / "ctth" / "seviri_20131112.npz") as real:
        t11 = real["t11"]
        t12 = real["t12"]
    types = np.select([t11 > 276, t11 - t12 > 1], [CLEAR, CIRRUS], OPAQUE).astype(np.uint8)
    t, q, z = imager_scenes.column(280)
    strips = cloud_tops.prepare({"bt": np.array([t11, t12]), "ct": types, "t": t, "q": q, "z": z})
    parameters, errors = zip(*(scipy_arc.fit(*problem) for problem in cloud_tops.scipy_problems(strips)), strict=True)
    arcs = cloud_tops.our_arcs(strips)
    assert (arcs["rmse"] < np.array(errors) + 0.005).all()
    accepted = arcs["quality"] > 0
    assert accepted.sum() > 15
    assert np.mean(abs(arcs["parameters"][:, 0] - np.array(parameters)[:, 0])[accepted] < 0.1) > 0.9
