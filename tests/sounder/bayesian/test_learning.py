"""Learning the errors of a background, from synthetic departures whose covariance is known."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from cloud_detect import CloudDetectWarning, InputError, Observations, SettingsError
from cloud_detect.sounder.bayesian.learning import Moments
from tests import user_files as files
from tests.support import SAMPLES, command

pytestmark = pytest.mark.filterwarnings("ignore:.*(aerosol test|too few for its search)")
BAYESIAN = ("--scheme", "bayesian")
#: K.
OWN_ERROR = 0.12
SHARED_ERROR = 0.1


def pattern(channels):
    """Return the one error that the channels share. No cloud looks like it."""
    return SHARED_ERROR * np.where(channels % 2, 1.0, -1.0)


def scenes(count, seed=1, bias=0.0, **more):
    """Return CrIS's first band in a clear sky, but for thick cloud in every fourth observation."""
    sample = files.cris()
    sky = sample[np.zeros(count, int)].select(cloud_detect.load_settings("CrIS").bands[0].channels)
    rng = np.random.default_rng(seed)
    errors = rng.normal(0, OWN_ERROR, sky.observed.shape) + rng.normal(size=(count, 1)) * pattern(sky.channels)
    errors[::4] -= np.maximum(sky.height - 35, 0)[::4]
    return Observations(**vars(sky) | {"observed": sky.background + errors + bias} | more)


@pytest.fixture(scope="module")
def given():
    return scenes(800)


@pytest.fixture(scope="module")
def learnt(given):
    return cloud_detect.learn(given)


def probabilities(observations, errors, settings=None):
    return cloud_detect.screen(observations, settings, scheme="bayesian", errors=errors).cloud_probability


def test_it_finds_the_errors_that_were_drawn_and_not_the_cloud(learnt):
    assert "600 clear observations" in str(learnt)
    np.testing.assert_allclose(learnt.own_error, OWN_ERROR, atol=0.025)
    np.testing.assert_allclose(learnt.mean, 0, atol=0.025)
    first, *others = learnt.modes
    np.testing.assert_allclose(first * np.sign(first @ pattern(learnt.channels)), pattern(learnt.channels), atol=0.025)
    assert np.sqrt(np.mean(np.square(others))) < 0.02


def test_the_sums_are_numpys_covariance_by_pairs_whatever_the_parts():
    rng = np.random.default_rng(2)
    departures = rng.normal(1, 1, (300, 3)) + rng.normal(size=(300, 1))
    departures[:100, 2] = np.nan
    moments = Moments()
    moments.add(departures[:100, :2], np.array([0, 1]))
    moments.add(departures[100:, ::-1], np.array([2, 1, 0]))
    mean, covariance = moments.mean_and_covariance(np.arange(3))
    np.testing.assert_allclose(mean, np.nanmean(departures, axis=0))
    np.testing.assert_allclose(covariance[:2, :2], np.cov(departures[:, :2].T))
    np.testing.assert_allclose(covariance[2], np.cov(departures[100:].T)[2])


def test_with_them_fainter_cloud_is_seen(given, learnt):
    faint = np.clip((given.height - 30) / 30, 0, None) ** 2
    cloudy = dataclasses.replace(given, observed=given.observed - 0.8 * faint / faint.max())[1::4]
    is_changed = (0.8 * faint / faint.max())[1::4] > 0.3
    assert probabilities(cloudy, learnt)[is_changed].mean() > probabilities(cloudy, None)[is_changed].mean() + 0.05


def test_open_sea_is_preferred_if_there_is_enough_of_it():
    surface = {"land_fraction": np.arange(900) % 3 == 1, "snow_ice_fraction": np.arange(900) % 3 == 2}
    mixed = scenes(900, **{name: values.astype(float) for name, values in surface.items()})
    assert "225 clear observations over open sea" in str(cloud_detect.learn(mixed))
    assert "over any surface" in str(cloud_detect.learn(mixed[:600]))


def test_a_channel_that_is_seldom_there_keeps_the_built_in_errors(given):
    observed = given.observed.copy()
    observed[50:, 7] = -999
    found = cloud_detect.learn(dataclasses.replace(given, observed=observed))
    assert set(given.channels) - set(found.channels) == {given.channels[7]}
    lacking = given[:4].select(given.channels[7:8])
    lacking = dataclasses.replace(lacking, tropopause=lacking.height[:, 0], boundary_layer_top=lacking.height[:, 0])
    with pytest.warns(CloudDetectWarning, match="have none of the searched channels"):
        np.testing.assert_array_equal(probabilities(lacking, found), probabilities(lacking, None))


def test_channels_are_matched_by_wavenumber(given, learnt):
    """With its guard channels, CrIS's first band is numbered two higher."""
    wavenumbers = files.cris_wavenumbers(given.channels)
    guarded = Observations(**vars(given[:8]) | {"channels": given.channels + 2, "wavenumber": wavenumbers})
    np.testing.assert_array_equal(probabilities(guarded, learnt), probabilities(given[:8], learnt))


def test_a_large_mean_is_reported_as_a_lack_of_bias_correction(given):
    bias = np.where(given.channels == given.channels[20], 0.6, 0)
    with pytest.warns(CloudDetectWarning, match=rf"in 1 of .* in channel {given.channels[20]};.* bias correction"):
        found = cloud_detect.learn(scenes(200, bias=bias))
    assert found.mean[found.channels == given.channels[20]] == pytest.approx(0.6, abs=0.05)


def test_the_command_learns_from_many_files_and_every_command_uses_the_result(cli, given, learnt):
    cloud_detect.write_observations("a.nc", given[:700])
    cloud_detect.write_observations("b.nc", given[700:].select(given.channels[::-1]))
    Path("list").write_text("b.nc\n")
    said = cli("learn", "a.nc", "--inputs-from", "list", "-o", "errors.nc", "--plot", "errors.svg").err
    assert "600 clear observations" in said
    assert said.count("no aerosol test") == 1
    assert "Mean clear departure" in Path("errors.svg").read_text()
    stored = xr.load_dataset("errors.nc")
    assert stored.cloud_detect_format_version == 1
    np.testing.assert_allclose(stored.error_mode, learnt.modes, atol=1e-9)

    using = ("b.nc", *BAYESIAN, "--errors", "errors.nc")
    cli("run", *using, "-o", "flags.nc")
    flags = xr.load_dataset("flags.nc")
    np.testing.assert_allclose(flags.cloud_probability[:, ::-1], probabilities(given[700:], learnt), atol=1e-5)
    assert flags.background_errors == "learnt in errors.nc, from 600 observations"
    assert json.loads(cli("summary", *using, "--json").out)["clear_share"] == pytest.approx(flags.clear_flag.mean())
    explained = " ".join(cli("explain", *using, "--obs", 2).out.split())
    assert f"is at most {flags.cloud_probability[1].max():.2f}" in explained
    assert "learnt errors" in explained
    cli("run", "b.nc", *BAYESIAN, "-o", "flags.nc")
    assert xr.load_dataset("flags.nc").background_errors == "built in"


def test_a_batch_hands_them_to_its_workers_and_notices_new_ones(given, learnt):
    cloud_detect.write_observations("a.nc", given[:8])
    arguments = ("batch", "a.nc", "--output-dir", "out", "--format", "netcdf", *BAYESIAN, "--errors", "errors.nc")
    for errors, more in ((learnt, ("--workers", "1")), (cloud_detect.learn(given[:200]), ())):
        errors.save("errors.nc")
        done = command(*arguments, *more)
        assert done.returncode == 0, done.stderr
        (output,) = Path("out").glob("*.nc")
        np.testing.assert_array_equal(xr.load_dataset(output).cloud_probability, probabilities(given[:8], errors))


def test_refusals(cli, given, learnt):
    with pytest.raises(InputError, match="at least 100 wholly clear observations to learn from, found 75 among 100"):
        cloud_detect.learn(given[:100])
    with pytest.raises(InputError, match=r"iasi_imager.dat: expected observations of CrIS.*found IASI"):
        cloud_detect.learn([given[:4], SAMPLES / "iasi_imager.dat"])
    with pytest.raises(SettingsError, match="needs a hyperspectral sounder"):
        cloud_detect.learn(SAMPLES / "hirs.dat")
    with pytest.raises(SettingsError, match='errors: expected scheme="bayesian"'):
        cloud_detect.screen(given, errors=learnt)

    learnt.save("errors.nc")
    assert cli("run", SAMPLES / "cris.dat", "--errors", "errors.nc").status == 2
    with pytest.raises(SettingsError, match=r"errors.nc: the errors were learnt for CrIS, but .* are of IASI"):
        cli("run", SAMPLES / "iasi_imager.dat", *BAYESIAN, "--errors", "errors.nc")
    with pytest.raises(cloud_detect.OutputError, match="also an input"):
        cli("run", SAMPLES / "cris.dat", "-o", "errors.nc", *BAYESIAN, "--errors", "errors.nc")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.assign_attrs(cloud_detect_format_version=2), "a newer cloud-detect"),
        (lambda file: file.assign_attrs(cloud_detect_content="flags"), "expected a file of errors"),
        (lambda file: file.assign_attrs(sensor="MHS"), "expected a known sensor"),
        (lambda file: file.assign_attrs(clear_observations="many"), "expected a whole number"),
        (lambda file: file.drop_vars("own_error"), "expected the variable own_error"),
        (lambda file: file.transpose(), "error_mode, with numbers by mode and channel"),
        (lambda file: file.isel(channel=[0, 0]), "each once"),
        (lambda file: file.isel(mode=[0] * 7), "at most 6 modes"),
        (lambda file: file.assign(own_error=-file.own_error), "every own_error to be from 0"),
        (lambda file: file.assign(error_mode=file.error_mode.where(file.channel > 50)), "every error_mode"),
    ],
)
def test_a_file_that_was_changed(given, learnt, damage, message):
    learnt.save("errors.nc")
    damage(xr.load_dataset("errors.nc")).drop_encoding().to_netcdf("changed.nc")
    with pytest.raises(InputError, match=f"changed.nc: .*{message}"):
        probabilities(given[:1], "changed.nc")


def test_a_file_that_is_damaged(given, learnt):
    learnt.save("errors.nc")
    whole = Path("errors.nc").read_bytes()
    flipped = bytearray(whole)
    flipped[whole.index(learnt.own_error.tobytes())] ^= 1
    for content in (whole[: len(whole) // 2], flipped, b"16\n"):
        Path("damaged.nc").write_bytes(content)
        with pytest.raises(InputError, match=r"damaged.nc: (cannot read as netCDF|expected the netCDF file of errors)"):
            probabilities(given[:1], "damaged.nc")
