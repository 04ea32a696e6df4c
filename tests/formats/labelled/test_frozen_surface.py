"""The fractions of snow and ice, under IODA's names."""

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from tests import user_files as files
from tests.user_files import BY_LOCATION


def held(**fractions):
    sample = files.cris()
    variables = {
        f"MetaData/{name}": (BY_LOCATION, np.resize(values, len(sample)), {"units": unit})
        for name, (values, unit) in fractions.items()
    }
    return files.save(files.ioda(sample) | variables)


@pytest.mark.parametrize(
    ("fractions", "expected"),
    [
        ({"seaIceFraction": ([50.0, 0], "%")}, [0.5, 0]),
        ({"snowCoverFraction": ([0.25, 0], "1"), "seaIceFraction": ([0.5, 1], "1")}, [0.75, 1]),
        ({"snowAreaFraction": ([0.25, 1], "1")}, [0.25, 1]),
        ({"surface_snow_area_fraction": ([25.0, 100], "percent"), "ice_area_fraction": ([0.5, 1], "1")}, [0.75, 1]),
        ({"snowAreaFraction": ([-999.0, -999], "1"), "iceAreaFraction": ([0.5, np.nan], "1")}, [0.5, np.nan]),
    ],
)
def test_either_or_both_in_any_unit(fractions, expected):
    found = cloud_detect.read_observations(held(**fractions)).snow_ice_fraction[:2]
    np.testing.assert_array_equal(np.where(found >= 0, found, np.nan), expected)


def test_the_option_is_believed_and_a_converted_file_keeps_the_surface(cli):
    path = held(land_area_fraction=([0.0, 1], "1"), seaIceFraction=([0.0], "1"))
    cli("convert", path, "ours.nc", "--snow-ice-fraction", 1)
    cli("run", "ours.nc", "-o", "converted.nc", "--scheme", "bayesian")
    cli("run", path, "-o", "stated.nc", "--scheme", "bayesian", "--snow-ice-fraction", 1)
    cli("run", path, "-o", "unfrozen.nc", "--scheme", "bayesian")
    converted, stated, unfrozen = (xr.load_dataset(f"{name}.nc") for name in ("converted", "stated", "unfrozen"))
    np.testing.assert_array_equal(converted.cloud_probability, stated.cloud_probability)
    assert abs(stated.cloud_probability - unfrozen.cloud_probability).max() > 0.05
