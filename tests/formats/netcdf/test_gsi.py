"""GSI's radiance diagnostics, in the layout of its setuprad.f90. These files are synthetic."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from tests import user_files as files
from tests.support import numbers_in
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
    assert "departure Obs_Minus_Forecast_adjusted" in outcome.notes[-1]


def test_with_no_option_the_limits_are_estimated_in_hpa(columns):
    columns["Press_Max_Weight_Function"] = columns.pop("height")
    with pytest.warns(cloud_detect.CloudDetectWarning, match="heights are estimated from the peaks"):
        found = cloud_detect.read_observations(save(columns))
    assert ((found.tropopause > 100) & (found.tropopause < found.boundary_layer_top)).all()


def test_snow_and_ice_are_added(columns):
    by_location = {"Land_Fraction": [0.5, 0, 0], "Snow_Fraction": [0.25, 0, -9.99e9], "Ice_Fraction": [0.125, 0, 1]}
    sample = files.cris()
    for name, values in by_location.items():
        columns[name] = np.repeat(np.resize(values, len(sample)), len(sample.channels))
    found = cloud_detect.read_observations(save(columns), **LIMITS)
    assert found.land_fraction[:3].tolist() == [0.5, 0, 0]
    assert found.snow_ice_fraction[:3].tolist() == [0.375, 0, 1]


def test_snow_is_on_land_above_the_sea_and_else_on_ice(columns):
    by_location = {"Land_Fraction": [0, 0, 0.25, 0.25], "Snow_Fraction": [1, 1, 0.5, 0], "Elevation": [1500, 0, 40, 40]}
    for name, values in by_location.items():
        columns[name] = np.repeat(np.resize(values, 12), len(files.cris().channels))
    assert cloud_detect.read_observations(save(columns), **LIMITS).land_fraction[:4].tolist() == [1, 0, 0.75, 0.25]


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
    assert "must be together" in refusal(save(columns, by_channel))
    columns["Channel_Index"][1] = 1
    assert refusal(save(columns)).startswith("diag.nc4: a location has a channel twice")
    columns["Channel_Index"][1] = 0
    assert "expected a Channel_Index from 1 to" in refusal(save(columns))


@pytest.mark.parametrize("marker", [50, 550])
def test_its_markers_are_missing_also_in_ioda(columns, marker):
    columns["Obs_Minus_Forecast_adjusted"][3] += marker - columns["Observation"][3]
    columns["Observation"][3] = marker
    as_ioda = files.ioda(files.cris()) | {files.OBSERVED: (files.SPECTRA, columns["Observation"].reshape(12, -1))}
    for held in (save(columns), files.save(as_ioda)):
        assert np.flatnonzero(cloud_detect.read_observations(held).observed < 0).tolist() == [3]


def test_the_surface_temperature_is_the_mean_of_the_surfaces(columns):
    surfaces = {"Water": (0.25, 280), "Land": (0.75, 300), "Ice": (0, -9.99e9), "Snow": (0, 250)}
    rows = np.ones(len(columns["Observation"]))
    for kind, (fraction, temperature) in surfaces.items():
        columns |= {f"{kind}_Fraction": fraction * rows, f"{kind}_Temperature": temperature * rows}
    columns["tsavg5"] = np.where(columns["Latitude"] == columns["Latitude"][0], 291, -9.99e9)
    assert cloud_detect.read_observations(save(columns)).surface_temperature[:2].tolist() == [291, 295]


def test_an_analysis_draws_a_warning(run, columns):
    xr.load_dataset(save(columns)).assign_attrs(Outer_Loop_Iteration=3).to_netcdf("anl.nc4")
    assert "outer loop 3, so its background is an analysis" in run(Path("anl.nc4")).warnings[0]


@pytest.mark.filterwarnings("ignore:.*heights are estimated")
def test_a_file_with_no_rows(run, columns):
    assert run(save({})).output == b""
    table = xr.load_dataset(save(columns))
    for drop in (True, False):
        assert len(cloud_detect.Observations.from_xarray(table.where(table.Latitude > 90, drop=drop))) == 0


@pytest.mark.parametrize("drop", [True, False])
def test_flags_by_row_after_where(columns, drop):
    table = xr.load_dataset(save(columns))
    is_kept = table.Latitude < 0
    flags = cloud_detect.screen_dataset(table.where(is_kept, drop=drop), **LIMITS)
    expected = cloud_detect.read_flags(files.SAMPLES / "cris.expected").cloudy.ravel()
    np.testing.assert_array_equal(flags.cloud_flag, expected[is_kept] if drop else expected | ~is_kept)
    assert flags.clear_flag.dims == ("nobs",)


def test_flags_by_row_can_be_compared(columns):
    codes = 7 * cloud_detect.read_flags(files.SAMPLES / "cris.expected").cloudy.ravel()
    table = xr.load_dataset(save(columns | {"QC_Flag": codes}))
    assert not cloud_detect.compare(table, cloud_detect.screen_dataset(table, **LIMITS)).differs


@pytest.mark.parametrize("data_vars", ["all", "minimal"])
def test_after_concat(columns, data_vars):
    table = xr.load_dataset(save(columns))
    found = cloud_detect.Observations.from_xarray(xr.concat([table, table], "nobs", data_vars=data_vars))
    np.testing.assert_array_equal(found.observed, np.tile(files.cris().observed, (2, 1)))
    np.testing.assert_array_equal(found.wavenumber, table.wavenumber)


def test_the_codes_of_later_tests_are_clear(cli, columns):
    """The order of the tests is that of qcmod.f90 and setuprad.f90."""
    expected = files.SAMPLES / "cris.expected"
    cloudy = cloud_detect.read_flags(expected).cloudy.ravel()
    codes = np.where(cloudy, 7, np.resize([0, 3, -3, 10, 11, 53, -53, *range(61, 70)], len(cloudy)))
    codes[:5] = [1, 2, 50, -51, 52]
    outcome = cli("compare", save(columns | {"QC_Flag": codes}), expected)
    assert outcome.status == 0
    assert {len(codes) - 5, 5} <= set(numbers_in(outcome.out))


def test_compare_takes_only_what_gsi_judged_for_cloud(cli, columns):
    expected = files.SAMPLES / "cris.expected"
    codes = 7 * cloud_detect.read_flags(expected).cloudy.ravel()
    codes[len(codes) // 2 :] *= -1  # Only monitored.
    codes[:3] = [51, -1, 7 - codes[2]]
    held = save(columns | {"QC_Flag": codes})
    outcome = cli("compare", held, expected)
    assert outcome.status == 1
    assert f"1 of {len(codes) - 2:,} differ, first in observation 1, channel {files.cris().channels[2]}" in outcome.out
    assert "2 others were left out" in outcome.out
    assert str(cloud_detect.compare(expected, xr.load_dataset(held))).splitlines()[-1] == outcome.out.splitlines()[-1]
    with pytest.raises(cloud_detect.InputError, match="expected a file of flags"):
        cloud_detect.read_flags(held)
