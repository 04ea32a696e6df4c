"""The neighbourhood method's kernels against their slow twins."""

import numpy as np
import pytest

from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.neighbourhood import misfit
from cloud_detect.ctth.neighbourhood.background import Background
from cloud_detect.ctth.segments import Segments
from tests.twins import neighbourhood as twin

pytestmark = [pytest.mark.checked, pytest.mark.interpreted]


@pytest.mark.parametrize("width", [8, 20, 100])
def test_sums_nearby_are_a_convolution(width):
    cells = Cells(Segments((24, width), 32))
    weights = np.exp(-0.5 * (np.arange(-5, 6) / 2) ** 2)
    values = np.random.default_rng(0).random((3 + 2 * 7, cells.shape[1], 2), np.float32)
    np.testing.assert_allclose(cells.sum_nearby(values, 16), twin.convolve(values[2:-2], weights), rtol=1e-5)


def test_a_plane_through_the_centres_of_the_cells_is_kept():
    rows, columns = np.mgrid[-1:5, :4] * 8 + 3.5
    lines, pixels = np.mgrid[:32, :32]
    found = Cells(Segments((32, 32), 32)).to_pixels(rows + 2 * columns)
    np.testing.assert_allclose(found[:, 4:-4], (lines + 2 * pixels)[:, 4:-4])


@pytest.mark.parametrize("seed", range(4))
def test_the_posterior_of_a_cell_is_the_twins(seed):
    rng = np.random.default_rng(seed)
    ground = rng.uniform(0, 3000)
    tropopause = rng.uniform(9000, 16_000)
    cloud_t = 295 - 6.5e-3 * np.minimum(twin.HEIGHTS, tropopause)
    transmittance = rng.uniform(0, 1, (4, 5))
    t11 = (240 + 50 * transmittance).astype(np.float32)
    difference = (50 * (transmittance - transmittance**1.2) + rng.normal(0, 0.2, t11.shape)).astype(np.float32)
    layering = rng.integers(0, 3, t11.shape).astype(np.uint8)
    is_land = rng.random(t11.shape) < 0.5
    below = np.array([[289, 1.0, 0.1], [293, 1.4, 0.6], [280, 0.3, 0.9]])  # By group.

    pixels = misfit.Pixels(t11, difference, layering, is_land, np.array([0, 4]), np.array([0, 5]))
    n_distinct = np.array([[np.count_nonzero(tropopause > twin.HEIGHTS) + 1]])
    candidates = misfit.Candidates(1, misfit.radiances(cloud_t, cloud_t)[None, None], n_distinct)
    sums = np.zeros((1, 1, misfit.COUNT + 1), np.float32)
    unused = np.zeros((1, 1))
    background = Background(*below.T.copy()[:, None, None], low_altitude=unused, low_uncertainty=unused)
    misfit.sum_misfits(pixels, background, candidates, sums)
    cost = np.zeros((1, 1, misfit.N_HEIGHTS))
    misfit.add_cost(sums, 30.0, cost)

    squares = []
    for place in map(tuple, np.argwhere(layering)):
        seen = float(t11[place])
        share = 0.9 if layering[place] == misfit.OVER_CLOUD else 0.1
        clear = below[int(is_land[place])]
        squares.append(twin.pixel_squares(seen, seen - float(difference[place]), clear, below[2], share, cloud_t))
    expected_cost = twin.cell_cost(squares, 30.0)
    np.testing.assert_allclose(cost[0, 0], expected_cost, rtol=1e-3, atol=0.01)

    found = np.zeros((2, 1, 1))
    misfit.moments(cost, np.array([[ground]]), np.array([[tropopause]]), *found)
    np.testing.assert_allclose(found.ravel(), twin.moments(expected_cost, ground, tropopause), atol=2)
