"""GSI's radiance diagnostics, in the layout of its setuprad.f90. These files are synthetic."""

import numpy as np
import pytest

import cloud_detect
from tests import user_files as files
from tests.user_files import CRIS_FLAGS

LIMITS = {"tropopause": "Tropopause", "boundary_layer_top": "Layer_Top"}


@pytest.fixture
def columns():
    sample = files.cris()
    n_channels = len(sample.channels)
    by_location = {"Latitude": sample.latitude, "Longitude": sample.longitude}
    by_location |= {"Tropopause": 16 * sample.tropopause, "Layer_Top": 16 * sample.boundary_layer_top}
    departures = sample.observed - sample.background
    return {name: np.repeat(values, n_channels) for name, values in by_location.items()} | {
        "Channel_Index": np.tile(np.arange(1, n_channels + 1, dtype="i4"), len(sample)),
        "Observation": sample.observed.ravel(),
        "Obs_Minus_Forecast_adjusted": departures.ravel(),
        "Obs_Minus_Forecast_unadjusted": departures.ravel() + 1,
        "height": 16 * sample.height.ravel(),
    }


def save(columns, rows=slice(None)):
    channels = files.cris().channels
    variables = {name: (("nobs",), values[rows]) for name, values in columns.items()}
    variables["sensor_chan"] = (("nchans",), channels.astype("i4"))
    variables["wavenumber"] = (("nchans",), files.cris_wavenumbers(channels))
    return files.save(variables, "diag.nc4", sensor=None, Satellite_Sensor="cris_npp            ")


def test_the_flags_are_those_of_the_text(run, columns):
    outcome = run(save(columns), chunk_size=30_000, **LIMITS)
    assert outcome[::2] == (CRIS_FLAGS, [])
    assert "background from the observed less the departure Obs_Minus_Forecast_adjusted" in outcome.notes[-1]


def test_with_no_option_the_limits_are_estimated_in_hpa(columns):
    columns["Press_Max_Weight_Function"] = columns.pop("height")
    with pytest.warns(cloud_detect.CloudDetectWarning, match="heights are estimated from the peaks"):
        found = cloud_detect.read_observations(save(columns))
    assert ((found.tropopause > 100) & (found.tropopause < found.boundary_layer_top)).all()


def test_locations_that_share_a_position(columns):
    columns["Latitude"][:] = 0
    columns["Longitude"][:] = 0
    np.testing.assert_array_equal(cloud_detect.read_observations(save(columns)).observed, files.cris().observed)


def test_rows_that_were_dropped_and_fill_values_are_missing(columns):
    columns["Obs_Minus_Forecast_adjusted"][1] = -9.99e9
    kept = np.ones(len(columns["Observation"]), bool)
    kept[[0, 500, -1]] = False
    with pytest.warns(cloud_detect.CloudDetectWarning, match="lacks 3 rows"):
        found = cloud_detect.read_observations(save(columns, kept))
    np.testing.assert_array_equal(found.observed.ravel(), np.where(kept, columns["Observation"], -999))
    assert np.flatnonzero(found.background < 0).tolist() == [0, 1, 500, len(kept) - 1]


def test_rows_in_another_order_are_refused(refusal, columns):
    by_channel = np.argsort(columns["Channel_Index"], kind="stable")
    assert "the rows of each location must be together" in refusal(save(columns, by_channel))
    columns["Channel_Index"][1] = 1
    assert refusal(save(columns)).startswith("diag.nc4: a location has a channel twice")
    columns["Channel_Index"][1] = 0
    assert "expected a Channel_Index from 1 to" in refusal(save(columns))
