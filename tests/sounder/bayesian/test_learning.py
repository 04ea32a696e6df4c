"""Learning the errors of a background, from synthetic departures whose covariance is known."""

import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from cloud_detect import CloudDetectWarning, InputError, Observations, SettingsError
from cloud_detect.core.block import IMAGER_FIELDS
from cloud_detect.core.messages import Reporter
from cloud_detect.formats.netcdf.errors_file import read_errors
from cloud_detect.pipelines.learning import learn
from cloud_detect.pipelines.options import Options
from cloud_detect.settings.configuration import SchemeOptions
from cloud_detect.settings.instruments import SENSORS
from cloud_detect.sounder.bayesian.learning import Moments
from cloud_detect.sounder.bayesian.learnt import ChannelList, match_channels
from tests import user_files as files
from tests.support import ROOT, SAMPLES, command, numbers_in, unpack_case

pytestmark = pytest.mark.filterwarnings("ignore:.*(aerosol test|too few for its search|no usable channel)")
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


def test_a_land_fraction_that_is_missing_is_not_open_sea():
    found = cloud_detect.learn(scenes(400, land_fraction=np.where(np.arange(400) < 100, 0, -999)))
    assert "300 clear observations over any surface" in str(found)


def test_a_file_gives_back_all_that_was_learnt():
    found = cloud_detect.learn(scenes(400, land_fraction=0))
    found.save("errors.nc")
    model = read_errors("errors.nc")
    assert (model.sensor, model.n_observations, model.is_of_open_sea) == ("CRIS", 300, True)
    for name in ("channels", "mean", "own_error", "modes"):
        np.testing.assert_array_equal(getattr(model, name), getattr(found, name))


@pytest.mark.parametrize("name", ["channels", "wavenumbers", "own_error", "modes"])
def test_a_batch_can_tell_errors_that_differ_in_one_array(learnt, name):
    learnt.save("errors.nc")
    model = read_errors("errors.nc")
    assert repr(dataclasses.replace(model, **{name: getattr(model, name) + 1})) != repr(model)


def test_a_channel_that_is_seldom_there_keeps_the_built_in_errors(given):
    observed = given.observed.copy()
    observed[50:, 7] = -999
    found = cloud_detect.learn(dataclasses.replace(given, observed=observed))
    assert set(given.channels) - set(found.channels) == {given.channels[7]}
    lacking = given[:4].select(given.channels[7:8])
    lacking = dataclasses.replace(lacking, tropopause=lacking.height[:, 0], boundary_layer_top=lacking.height[:, 0])
    with pytest.warns(CloudDetectWarning) as caught:
        np.testing.assert_array_equal(probabilities(lacking, found), probabilities(lacking, None))
    assert "not_used" in [warning.message.kind for warning in caught]


def test_channels_are_matched_by_wavenumber(given, learnt):
    """With its guard channels, CrIS's first band is numbered two higher."""
    wavenumbers = files.cris_wavenumbers(given.channels)
    guarded = Observations(**vars(given[:8]) | {"channels": given.channels + 2, "wavenumber": wavenumbers})
    np.testing.assert_array_equal(probabilities(guarded, learnt), probabilities(given[:8], learnt))


def indexed(observations):
    """Return the same spectra numbered from 1, with their wavenumbers to say which they are."""
    wavenumbers = SENSORS[observations.sensor].grids[0].wavenumbers(observations.channels)
    return dataclasses.replace(observations, channels=np.arange(1, len(wavenumbers) + 1), wavenumber=wavenumbers)


@pytest.fixture
def airs():
    """The first band of a conformance case, which has the sensor's own numbers and no wavenumbers."""
    path, _ = unpack_case(ROOT / "tests" / "conformance" / "2.3" / "airs-default", Path())
    whole = cloud_detect.read_observations(path)
    return whole.select(np.intersect1d(whole.channels, cloud_detect.load_settings("AIRS").bands[0].channels))


def clear_sky(observations, count=200):
    """Return a clear sky in which every third channel is noisier, so that errors on the wrong channels would show."""
    sky = observations[np.zeros(count, int)]
    noise = np.random.default_rng(3).normal(0, np.where(sky.channels % 3, 0.08, 0.25), sky.observed.shape)
    return dataclasses.replace(sky, observed=sky.background + noise)


def test_errors_fit_an_input_however_either_is_numbered(airs):
    sky = clear_sky(airs)
    by_number = cloud_detect.learn(sky)
    by_index = cloud_detect.learn(indexed(sky))
    expected = probabilities(airs, by_number)
    np.testing.assert_allclose(probabilities(airs, by_index), expected, atol=1e-5)
    np.testing.assert_allclose(probabilities(indexed(airs), by_number), expected, atol=1e-5)
    for mixed in ([sky[:100], indexed(sky[100:])], [indexed(sky[:100]), sky[100:]]):
        np.testing.assert_allclose(probabilities(airs, cloud_detect.learn(mixed)), expected, atol=1e-5)


def test_errors_that_release_0_3_learnt_under_an_index_fit_the_sensor_s_own_numbers(airs):
    stored = ROOT / "tests" / "releases" / "0.3" / "errors_airs_indexed.nc"
    renumbered = xr.load_dataset(stored).drop_vars("wavenumber").assign_coords(channel=airs.channels)
    renumbered.drop_encoding().to_netcdf("renumbered.nc")
    np.testing.assert_array_equal(probabilities(airs, stored), probabilities(airs, "renumbered.nc"))


@pytest.mark.parametrize("name", [name for name in SENSORS if name != "HIRS"])
def test_channels_of_any_sensor_are_matched_between_an_index_and_its_own_numbers(name):
    sensor = SENSORS[name]
    own = ChannelList(np.array([20, 21, 23, 60]), None)
    index = ChannelList(np.arange(1, 5), sensor.grids[0].wavenumbers([21, 22, 23, 60]))
    assert match_channels(sensor, own, index).tolist() == [-1, 0, 2, 3]
    assert match_channels(sensor, index, own).tolist() == [1, -1, 2, 3]


@pytest.mark.parametrize(
    ("name", "wanted", "known", "places"),
    [
        # Wavenumbers that were rounded, by more than half a spacing.
        ("AIRS", ([2, 3, 4], None), ([2, 3, 4], [650, 650, 650]), [0, 1, 2]),
        # Two modules of detectors that overlap.
        ("AIRS", ([273, 275], None), ([1], [728.05]), [-1, 0]),
        ("AIRS", ([273], None), ([275], None), [-1]),
        # A channel of full resolution between two of normal resolution.
        ("CRIS", ([716, 717, 718], [1211.25, 1211.875, 1212.5]), ([715, 717], [1211.25, 1213.75]), [0, -1, -1]),
        ("CRIS", ([717], [1211.875]), ([715], [1211.25]), [-1]),
    ],
)
def test_a_neighbour_in_the_spectrum_is_another_channel(name, wanted, known, places):
    lists = [ChannelList(np.array(numbers), at and np.array(at, float)) for numbers, at in (wanted, known)]
    assert match_channels(SENSORS[name], *lists).tolist() == places


@pytest.mark.filterwarnings("ignore:.*departures are zero")
def test_scenes_with_aerosol_or_with_cloud_in_the_imager_are_not_learnt_from():
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    imager = cloud_detect.screen(sample).imager
    rows = np.repeat([np.flatnonzero(imager == 0)[0], np.flatnonzero(imager)[0]], [170, 30])
    sky = sample[np.zeros(200, int)]
    background = sky.background.copy()
    background[:, sky.channels > 1300] = 290
    background[:20, (sky.channels > 1300) & (sky.channels < 1800)] = 287  # Dust, in the first two key channels.
    clusters = {name: getattr(sample[rows], name) for name in IMAGER_FIELDS}
    sky = dataclasses.replace(sky, observed=background, background=background, **clusters)
    # With so lax a limit, the sounder finds every sky clear whatever the imager sees.
    assert cloud_detect.screen(sky, scheme="bayesian", probability_limit=0.9).clear.all()
    cloud_detect.write_observations("sky.nc", sky)
    lax = Options(switches=SchemeOptions(scheme="bayesian", probability_limit=0.9))
    assert learn(["sky.nc"], lax, Reporter()).model.n_observations == 200 - 30 - 20


def test_a_large_mean_is_reported_as_a_lack_of_bias_correction(given):
    bias = np.where(given.channels == given.channels[20], 0.6, 0)
    with pytest.warns(CloudDetectWarning) as caught:
        found = cloud_detect.learn(scenes(200, bias=bias))
    (warning,) = [each.message for each in caught if each.message.kind == "unfit_background"]
    assert numbers_in(str(warning))[:3] == [0.3, 1, len(given.channels)]
    assert numbers_in(str(warning))[-1] == given.channels[20]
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
    with pytest.raises(InputError, match=r"\b100\D+75\D+100\b"):
        cloud_detect.learn(given[:100])
    with pytest.raises(InputError, match=r"iasi_imager.dat: .*CrIS.*IASI"):
        cloud_detect.learn([given[:4], SAMPLES / "iasi_imager.dat"])
    with pytest.raises(SettingsError, match="hyperspectral"):
        cloud_detect.learn(SAMPLES / "hirs.dat")
    with pytest.raises(SettingsError, match=r"errors.*scheme.*bayesian"):
        cloud_detect.screen(given, errors=learnt)

    learnt.save("errors.nc")
    assert cli("run", SAMPLES / "cris.dat", "--errors", "errors.nc").status == 2
    with pytest.raises(SettingsError, match=r"errors.nc: .*CrIS.*IASI"):
        cli("run", SAMPLES / "iasi_imager.dat", *BAYESIAN, "--errors", "errors.nc")
    with pytest.raises(cloud_detect.OutputError, match="also an input"):
        cli("run", SAMPLES / "cris.dat", "-o", "errors.nc", *BAYESIAN, "--errors", "errors.nc")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.assign_attrs(cloud_detect_format_version=2), "a newer cloud-detect"),
        (lambda file: file.assign_attrs(cloud_detect_content="flags"), "expected a file of errors"),
        (lambda file: file.assign_attrs(sensor="MHS"), "expected a known sensor"),
        (lambda file: file.assign_attrs(clear_observations="many"), "clear_observations"),
        (lambda file: file.drop_vars("own_error"), "variable own_error"),
        (lambda file: file.transpose(), "error_mode"),
        (lambda file: file.isel(channel=[0, 0]), "each once"),
        (lambda file: file.isel(mode=[0] * 7), "at most 6 modes"),
        (lambda file: file.assign(own_error=-file.own_error), "every own_error"),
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
        with pytest.raises(InputError, match=r"damaged.nc: .*netCDF"):
            probabilities(given[:1], "damaged.nc")


@pytest.mark.parametrize("biases", [{5: 6}, {0: -6}, {-1: -6}, {20: 6, 90: -6}, {90: -6, 91: -6}])
def test_a_channel_that_spoils_everything_is_named(given, biases):
    bias = np.zeros(len(given.channels))
    bias[list(biases)] = list(biases.values())
    with pytest.raises(InputError) as caught:
        cloud_detect.learn(scenes(200, bias=bias))
    assert set(map(int, re.findall(r"channel (\d+)", str(caught.value)))) == set(given.channels[list(biases)])


@pytest.mark.parametrize(("last", "output"), [("absent", "e.nc"), (".", "e.nc"), ("cut", "absent/e.nc"), ("cut", ".")])
def test_what_is_absent_is_refused_before_any_work(cli, last, output):
    Path("cut").write_text("16")
    with pytest.raises(cloud_detect.CloudDetectError) as caught:
        cli("learn", "cut", last, "-o", output)
    assert caught.value.file == (output if last == "cut" else last)
    with pytest.raises(InputError, match="absent"):
        cloud_detect.learn(["cut", "absent"])
