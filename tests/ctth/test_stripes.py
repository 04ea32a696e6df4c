"""A scene's result does not depend on how it is cut up, and only a few stripes are held at once."""

import tracemalloc

import numpy as np
import pytest

from benchmarks import imager_scenes, layered_scenes
from cloud_detect.ctth import retrieval
from cloud_detect.ctth.imagery import LAND, SEA, SURFACE, Atmosphere, Image
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.settings import METHODS, CtthSettings
from cloud_detect.ctth.stripes import gather, whole_image
from cloud_detect.diagnostics.cloud_top_plot import Picture
from tests.support import numbers_in


def prepare(shape, has_type=True, **options):
    """Return the retrieval of a scene whose profile and clear sky change by segment, and whose first row has no NWP."""
    settings = CtthSettings(**options)
    rng = np.random.default_rng(0)
    scene = layered_scenes.simulate(shape, rng)
    grid = [-(-extent // settings.segment_size) for extent in shape]
    temperature = np.asfortranarray(scene["t"] + rng.normal(0, 0.5, (*grid, 1)))
    temperature[0] = np.nan
    clear_t11 = scene["t"][0] - rng.random(grid)
    image = Image(
        *scene["bt"].astype(np.float32),
        cloud_type=scene["ct"] if has_type else None,
        conditions=(np.where(scene["land"], LAND, SEA) << SURFACE).astype(np.uint16),
        elevation=200.0 * scene["land"],
        clear_t11=clear_t11,
        clear_t12=clear_t11 - 0.7,
    )
    atmosphere = Atmosphere(100 * imager_scenes.LEVELS, temperature, scene["q"], height=scene["z"])
    return Retrieval(whole_image(image, settings.segment_size), atmosphere, settings)


@pytest.mark.checked
@pytest.mark.parametrize(("has_type", "size"), [(True, 32), (True, 7), (False, 21), (False, 7)])
@pytest.mark.parametrize("options", [{"method": "arc", "interpolate": True}, *({"method": name} for name in METHODS)])
def test_stripe_height_and_threads_do_not_matter(monkeypatch, options, has_type, size):
    run = prepare((301, 75), has_type, segment_size=size, **options)
    (whole,) = run.stripes(threads=1)
    warnings = run.warnings()
    assert (warnings[0].kind, numbers_in(warnings[0].for_command())) == ("no_profile", [75 * size, 22_575])
    for pixels, threads in ((1, 3), (75 * 70, 1)):
        monkeypatch.setattr(retrieval, "STRIPE_PIXELS", pixels)
        stripes = list(run.stripes(threads))
        assert [stripe.lines.start for stripe in stripes] + [301] == [0] + [stripe.lines.stop for stripe in stripes]
        np.testing.assert_equal(vars(gather(stripes)), vars(whole.top))
        assert run.warnings() == warnings


@pytest.mark.parametrize(("method", "has_type"), [*((name, True) for name in METHODS), ("neighbourhood", False)])
def test_memory_does_not_grow_with_the_scene(monkeypatch, method, has_type):
    monkeypatch.setattr(retrieval, "STRIPE_PIXELS", 128 * 64)
    list(prepare((64, 64), has_type, method=method).stripes(threads=1))  # Loads the kernels.
    peaks = []
    for lines in (1024, 3072):
        run = prepare((lines, 64), has_type, method=method)
        tracemalloc.start()
        for _ in run.stripes(threads=1):
            pass
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(("has_type", "n_images"), [(True, 2), (False, 5)])
def test_the_picture_shows_what_there_is(monkeypatch, has_type, n_images):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    monkeypatch.setattr(retrieval, "STRIPE_PIXELS", 1)
    run = prepare((1700, 40), has_type)
    picture = Picture(run, (1699, 39))
    for stripe in run.stripes():
        picture.add(stripe)
    picture.draw(figure)
    shown = [axes.images[0].get_array() for axes in figure.axes if axes.images]
    assert len(shown) == n_images
    np.testing.assert_array_equal(shown[0], run.source.read(slice(0, 1700)).t11[::3])
    assert any(axes.get_title("left").startswith("The marked segment") for axes in figure.axes)
