"""A sample of departures shows a background that does not belong to the observations."""

import dataclasses
import subprocess
import sys
import warnings

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from benchmarks import odb_rows
from tests import user_files as files
from tests.support import PUBLIC, SAMPLES, needs_public
from tests.user_files import BACKGROUND, SPECTRA, ioda, save, without

KIND = "implausible_departures"
#: IASI: 20 channels in the stratosphere, 60 in the wing of the band and 20 in the window.
CHANNELS = np.r_[1:41:2, 200:440:4, 1000:1100:5]
HIGH = slice(0, 20)
LOW = slice(80, 100)


def scenes(count=60):
    """Return clear scenes whose departures are 0.1 K, for a test to change."""
    background = np.tile(np.linspace(220, 290, 100), (count, 1))
    tops = {"tropopause": 30, "boundary_layer_top": 90}
    return cloud_detect.Observations(
        "IASI", channels=CHANNELS, observed=background + 0.1, background=background, height=np.arange(1, 101), **tops
    )


def found_by(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **keywords)
    messages = (each.message for each in caught if getattr(each.message, "kind", "") == KIND)
    return list(map(str, messages))


def found_in(observations):
    return found_by(cloud_detect.screen, observations)


@pytest.mark.parametrize("error", [2.1, -2.3])
def test_over_15_per_cent_of_the_highest_fifth_must_be_2_kelvin_off(error):
    held = scenes()
    held.observed[:, HIGH] += 1.8
    held.observed[:, :3] = held.background[:, :3] + error
    assert not found_in(held)
    held.observed[:, 3] = held.background[:, 3] + error
    (warning,) = found_in(held)
    assert "20%" in warning


@pytest.mark.parametrize(
    ("count", "warm", "cold", "warns"),
    [(60, 6, 0, 0), (60, 7, 3, 1), (60, 8, 4, 0), (2, 2, 0, 0), (3, 3, 0, 1)],
)
def test_the_lowest_fifth_must_be_warm_often_and_twice_as_often_as_cold(count, warm, cold, warns):
    held = scenes(count)
    held.observed[:warm, LOW] += 3
    held.observed[warm : warm + cold, LOW] -= 3.2
    assert [f"{warm} spectra" in warning for warning in found_in(held)] == [True] * warns


def test_departures_of_zero_are_told_despite_missing_values():
    held = scenes()
    held.observed[:] = held.background
    held.observed[:, 0] = -999
    held.background[:, 1] = np.nan
    (warning,) = found_in(held)
    assert "5,880" in warning


def test_the_sample_is_bounded_and_reaches_the_end():
    held = scenes(2000)
    held.observed[1500:, HIGH] += 8
    (warning,) = found_in(held)
    assert "25%" in warning
    assert "64 observations" in warning


def test_what_has_another_cause_is_not_blamed_on_the_background():
    cloudy = scenes()
    cloudy.observed[:, 20:] -= 10
    assert not found_in(cloudy.select(CHANNELS[20:]))
    assert not found_in(dataclasses.replace(cloudy, height=101 - cloudy.height))
    assert not found_in(dataclasses.replace(cloudy, observed=cloudy.observed - 273.15))
    no_heights = dict.fromkeys(("height", "tropopause", "boundary_layer_top"))
    assert not found_in(dataclasses.replace(cloudy, channels=np.arange(1, 101), **no_heights))


def test_hirs_is_judged_by_its_window():
    held = cloud_detect.read_observations(SAMPLES / "hirs.dat")
    assert found_in(dataclasses.replace(held, observed=held.background, background=held.observed))


@pytest.fixture
def misfit():
    held = files.cris()
    return dataclasses.replace(held, background=np.roll(held.background, 1, axis=0))


def test_text_is_checked_by_inspect_and_summary_alone(misfit, run, cli, tmp_path):
    text = tmp_path / "held.dat"
    (expected,) = found_by(cloud_detect.write_observations, text, misfit)
    expected = expected.removeprefix("observations: ")
    as_text = run(text)
    assert KIND not in as_text.kinds
    assert expected in cli("summary", text).err
    assert expected in found_by(cloud_detect.summarise, text)[0]
    report = cli("inspect", text).out
    assert expected in " ".join(report.split())
    assert "cloud-detect run" not in report
    command = [sys.executable, "-m", "cloud_detect", "summary", "-"]
    assert expected in subprocess.run(command, input=text.read_text(), capture_output=True, text=True).stderr

    as_file = run(save(ioda(misfit)))
    assert as_file.kinds == [KIND]
    assert as_file.output == as_text.output


def test_a_summary_of_text_takes_its_sample_from_every_block(tmp_path):
    held = scenes(4000)
    held.observed[3000:, HIGH] += 8
    found_by(cloud_detect.write_observations, tmp_path / "held.dat", held)
    (warning,) = found_by(cloud_detect.summarise, tmp_path / "held.dat")
    assert "25%" in warning


def test_a_lazy_result_warns_when_it_is_computed(misfit):
    dataset = misfit.to_xarray().chunk(observation=6)
    flags = cloud_detect.screen_dataset(dataset)
    assert len(set(found_by(flags.compute))) == 1
    assert found_by(cloud_detect.summarise, dataset)


@pytest.mark.parametrize(
    ("group", "terms", "other"), [("hofx", "ObsBias", "ObsBias1"), ("hofx0", "ObsBias0", "ObsBias")]
)
def test_jedis_bias_of_zero_is_that_with_the_backgrounds_suffix(run, group, terms, other):
    held = files.cris()
    zeros = np.zeros_like(held.background)
    zeros[0] = -3.3687953e38

    def kinds(zero, sound):
        groups = {group: held.background, zero: zeros, sound: zeros + 0.3}
        variables = {f"{name}/brightnessTemperature": (SPECTRA, values) for name, values in groups.items()}
        return run(save(without(ioda(held), BACKGROUND) | variables)).kinds

    assert kinds(terms, other) == ["unfit_background"]
    assert kinds(other, terms) == []


@pytest.mark.parametrize("column", ["biascorr_fg", "obsbias"])
@pytest.mark.parametrize(("bias", "warns"), [(0.0, True), (0.3, False)])
def test_odbs_bias_of_zero(run, tmp_path, column, bias, warns):
    rows = odb_rows.rows_of(files.cris())
    rows[column] = bias
    odb_rows.append(tmp_path / "held.odb", rows)
    assert ("unfit_background" in run(tmp_path / "held.odb").kinds) == warns


def test_gsis_cold_start(run, tmp_path):
    dataset = xr.load_dataset(SAMPLES / "diag_iasi_metop-b_ges.nc4")
    dataset["Obs_Minus_Forecast_unadjusted"] = dataset["Obs_Minus_Forecast_adjusted"]
    dataset.to_netcdf(tmp_path / "held.nc")
    assert run(tmp_path / "held.nc").kinds.count("unfit_background") == 1


def test_wrfdas_departure_that_is_its_uncorrected_one_but_for_rounding(run):
    held = files.cris()
    spectra = {"tb_obs": held.observed, "tb_bak": held.background, "tb_inv": held.observed - held.background}
    variables = {name: (SPECTRA, values.round(2)) for name, values in spectra.items()}
    assert "unfit_background" in run(save(variables | {"ichan": (SPECTRA[1:], held.channels)})).kinds


@needs_public
@pytest.mark.parametrize("name", ["sounder/diag_iasi_geos.nc4", "sounder/diag_hirs4_ncep.nc4"])
def test_real_spectra_pass_unless_they_are_reversed(name):
    assert not found_by(cloud_detect.read_observations, PUBLIC / name)
    with warnings.catch_warnings(action="ignore"):
        held = cloud_detect.read_observations(PUBLIC / name)
    assert found_in(dataclasses.replace(held, background=2 * held.observed - held.background))
