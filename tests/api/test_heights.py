"""The 1 % rule of the user guide's appendix A."""

import numpy as np
import pytest
import xarray as xr

from cloud_detect import InputError, Observations, assign_heights, screen_dataset


@pytest.mark.checked
@pytest.mark.interpreted
@pytest.mark.parametrize(
    ("overcast", "height"),
    [
        ([90, 97, 99.5, 100], 2.8),  # 1 % is four fifths of the way from 3 % to 0.5 %.
        ([90, 97, 99, 100], 3),
        ([110, 103, 100.5, 100], 2.8),
        ([99.5, 99.8, 100, 100], 1),  # It never reaches 1 %.
        ([50, 60, 70, 98], 4),
        ([90, 99.5, 100, 102, 100], 4.5),  # Under an inversion it reaches 1 % twice.
        ([90, np.nan, 99.5, 100], np.nan),
        ([np.nan, 97, 99.5, 100], 2.8),
    ],
)
def test_one_channel(overcast, height):
    np.testing.assert_allclose(assign_heights(100, overcast), height)


def test_many_channels_equal_interpolation_in_a_monotonic_profile():
    rng = np.random.default_rng(0)
    clear = rng.uniform(1, 100, (7, 5))
    effect = np.cumsum(rng.uniform(0, 0.004, (7, 5, 30)), axis=-1)
    expected = [[np.interp(0.02, channel, np.arange(30, 0, -1)) for channel in observation] for observation in effect]
    overcast = np.asfortranarray(clear[..., None] * (1 - effect[..., ::-1]))
    np.testing.assert_allclose(assign_heights(clear, overcast, threshold=0.02), expected)


def test_a_missing_clear_radiance_gives_nan():
    assert np.isnan(assign_heights(np.ma.array([100, 0], mask=[True, False]), [[90, 100]] * 2)).all()


def test_levels_must_be_the_last_axis():
    with pytest.raises(InputError, match=r"expected the shape of clear, \(3,\), and then levels; found \(60, 3\)"):
        assign_heights(np.ones(3), np.ones((60, 3)))


@pytest.mark.parametrize("n_pressures", [3, 5, 6])
def test_only_one_pressure_too_many_for_the_overcast_spectra_is_blamed_on_layers(n_pressures):
    spectra = np.full((1, 2), 250.0)
    overcast = np.full((1, 2, 4), 240.0)
    pressure = np.linspace(100, 1000, n_pressures)
    axes = ("observation", "channel")
    variables = {
        "observed": (axes, spectra),
        "background": (axes, spectra),
        "overcast": ((*axes, "layer"), overcast),
        "pressure": ("level", pressure),
    }
    with pytest.raises(InputError, match="expected the shape") as of_dataset:
        screen_dataset(xr.Dataset(variables, {"channel": [16, 38]}, {"sensor": "IASI"}))
    with pytest.raises(InputError, match="expected the shape") as of_arrays:
        Observations(
            "IASI", channels=[16, 38], observed=spectra, background=spectra, overcast=overcast, pressure=pressure
        )
    for error in (of_dataset, of_arrays):
        assert ("top level" in str(error.value)) == (n_pressures == 5)
