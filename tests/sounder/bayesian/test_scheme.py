"""The Bayesian scheme, against its slow twin and on synthetic scenes whose cloud is known."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import cloud_detect
from benchmarks import schemes, truth_scenes
from benchmarks.truth_scenes import HEIGHTS
from cloud_detect import CloudDetectWarning, Observations, SettingsError
from cloud_detect.core.block import IMAGER_FIELDS
from cloud_detect.core.flags import CLOUD_TOP_FIELDS
from cloud_detect.core.learnt_errors import ErrorModel
from tests import user_files as files
from tests.support import SAMPLES, TINY
from tests.twins import bayesian as twin

pytestmark = pytest.mark.filterwarnings("ignore:.*(aerosol test|too few for its search|no usable channel)")
FORMS = pytest.mark.parametrize("more", [(), ("overcast", "pressure", "noise")], ids=["ramps", "overcast"])
BAYESIAN = ("--scheme", "bayesian")


@pytest.fixture(scope="module")
def truth():
    return truth_scenes.simulate(600, seed=102)


@pytest.fixture(scope="module")
def few():
    return truth_scenes.simulate(12, seed=103)


def screen(observations, settings=None, **options):
    return cloud_detect.screen(observations, settings, scheme="bayesian", **options)


def changed(observations, **changes):
    return Observations(**vars(observations) | changes)


@pytest.mark.checked
@FORMS
def test_the_twin_agrees_whatever_is_missing_or_tied(few, more):
    @given(
        st.integers(0, 11), st.sampled_from([1, 2, 3, 7, 33, 193]), st.sampled_from([0.001, 5, 100]), st.integers(0, 99)
    )
    @settings(max_examples=30)
    def check(index, count, step, seed):
        one = few.observations("IASI", *HEIGHTS, *more)[index]
        members = np.sort(np.random.default_rng(seed).permutation(np.flatnonzero(few.long_wave))[:count])
        observed = np.where(few.long_wave & ~np.isin(np.arange(len(few.channels)), members), -999, one.observed)
        one = changed(one, observed=observed, height=np.ceil(one.height / step) * step)
        result = screen(one)
        given = [getattr(one, name)[0, members] for name in ("observed", "background", "height")]
        spectra = (few.noise[members], one.overcast[0, members], few.pressure, few.wavenumber[members]) if more else ()
        expected, top = twin.weigh(*given, one.tropopause[0], *spectra)
        usual = (abs(given[0] - given[1]) < 4) & (
            (given[2] > one.tropopause) | (result.cloud_probability[0, members] < 1)
        )
        np.testing.assert_allclose(result.cloud_probability[0, members][usual], expected[usual], atol=2e-3)
        assert result.cloudy[observed < 0].all()
        assert np.isnan(result.cloud_probability[observed < 0]).all()
        if top:
            np.testing.assert_allclose([getattr(result, name)[0] for name in CLOUD_TOP_FIELDS], top, 1e-3, 1e-3)

    check()


@FORMS
@pytest.mark.parametrize("surface", [{"land": 0}, {"land": 1, "frozen": 0}, {"land": 0.2, "frozen": 0.7}], ids=str)
def test_the_twin_agrees_on_the_surface_and_on_errors_learnt_for_some_channels(few, more, surface):
    band = few.long_wave
    rng = np.random.default_rng(1)
    is_learnt = rng.random(band.sum()) < 0.7
    own_error = np.where(is_learnt, rng.uniform(0.1, 0.4, band.sum()), np.nan)
    modes = rng.normal(0, 0.1, (3, band.sum()))
    channels = few.channels[band][is_learnt]
    model = ErrorModel("IASI", channels, None, 0 * channels, own_error[is_learnt], modes[:, is_learnt], 100, False)
    fractions = {"land_fraction": surface["land"], "snow_ice_fraction": surface.get("frozen")}
    some = changed(few.observations("IASI", *HEIGHTS, *more)[:3], **fractions)
    result = screen(some, errors=cloud_detect.LearntErrors(model))
    for index in range(3):
        given = [getattr(some, name)[index, band] for name in ("observed", "background", "height")]
        spectra = (few.noise[band], some.overcast[index, band], few.pressure, few.wavenumber[band]) if more else ()
        expected, _ = twin.weigh(*given, some.tropopause[index], *spectra, own_error=own_error, modes=modes, **surface)
        usual = abs(given[0] - given[1]) < 4
        np.testing.assert_allclose(result.cloud_probability[index, band][usual], expected[usual], atol=2e-3)


@FORMS
def test_a_cold_surface_is_cloud_at_sea_and_may_be_an_error_on_land(few, more):
    sky = few.observations("IASI", *HEIGHTS, *more)[[1, 1, 1]]
    lowest = few.overcast[1, :, -1] - few.overcast[1, :, -3]
    transmittance = lowest / lowest[few.long_wave].max()
    sky = changed(sky, observed=sky.background - 1.2 * transmittance, land_fraction=[0, -999, 1], snow_ice_fraction=0)
    at_sea, unknown, on_land = screen(sky).cloud_probability[:, few.long_wave].max(axis=1)
    assert at_sea > unknown > on_land


def test_low_cloud_tops_have_little_bias(truth):
    error = schemes.screen(truth, schemes.OVERCAST).cloud_top_pressure - truth.cloud_top_pressure
    is_thick = truth.cloud_fraction > 0.2
    assert np.median(abs(error[is_thick])) < 25
    assert abs(np.median(error[is_thick & (truth.cloud_top_pressure > 680)])) < 20


@pytest.mark.interpreted
@FORMS
def test_an_opaque_cloud_and_a_clear_sky(few, more):
    sky = few.observations("IASI", *HEIGHTS, *more)[[0, 0]].select(few.channels[few.long_wave][::4])
    under_cloud = few.overcast[0, few.long_wave, 38][::4]
    result = screen(changed(sky, observed=[sky.background[0], under_cloud]))
    effect = abs(under_cloud - sky.background[0])
    assert result.clear[0].all()
    assert result.cloudy[1, effect > 0.5].all()
    assert (
        result.clear[1, effect < 0.005].mean() > 0.75
    )  # With so few channels, those just above the cloud are in doubt.
    assert result.scenario[:, 0].tolist() == [cloud_detect.Scenario.NO_SIGNATURE, cloud_detect.Scenario.CLOUD_SIGNATURE]
    if more:
        assert result.cloud_top_pressure[1] == pytest.approx(few.pressure[38], abs=60)
        assert result.cloud_fraction.tolist() == pytest.approx([0, 1], abs=0.25)


@pytest.mark.parametrize(("name", "gain"), [(schemes.RAMPS, 0.04), (schemes.OVERCAST, 0.1)])
@pytest.mark.parametrize("heights", [HEIGHTS, ()], ids=["given", "estimated"])
def test_it_keeps_more_clear_data_and_less_cloud(truth, name, gain, heights):
    release = truth_scenes.score(truth, schemes.screen(truth, schemes.RANKED).cloudy)
    result = schemes.screen(truth, name, heights=heights)
    ours = truth_scenes.score(truth, result.cloudy)
    assert (ours.clear_yield > release.clear_yield + gain, ours.leak < release.leak) == (True, True)
    stated = result.cloud_probability[:, truth.long_wave]
    doubtful = (stated > 0.1) & (stated < 0.9)
    assert stated[doubtful].mean() == pytest.approx(
        (abs(truth.cloud_effect[:, truth.long_wave]) > 0.2)[doubtful].mean(), abs=0.08
    )


@FORMS
@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_band_of_a_few_window_channels_notices_thin_cloud(few, more, count):
    windows = few.channels[few.long_wave][few.height[0, few.long_wave].argsort()[-count:]]
    sky = few.observations("IASI", *HEIGHTS, *more)[0].select(windows)
    assert screen(changed(sky, observed=sky.background - 3)).cloudy.all()


def test_cloud_above_the_given_tropopause_is_not_kept(few):
    sky = few.observations("IASI", *HEIGHTS)[0]
    effect = -np.clip(sky.height - (sky.tropopause - 12), 0, None)
    result = screen(changed(sky, observed=sky.background + effect))
    assert not result.clear[effect < -2.5].any()


def test_cloud_above_the_given_tropopause_is_carried_to_other_bands(few):
    """Band 1 is cold only just above the tropopause, where no ramp reaches. Lower channels of other bands see that."""
    sky = few.observations("IASI", *HEIGHTS)[0]
    sky = changed(sky, tropopause=np.sort(sky.height[0, few.long_wave])[80])
    is_above = few.long_wave & (sky.height[0] <= sky.tropopause)
    cloud_top = np.sort(sky.height[0, is_above])[-30]
    result = screen(changed(sky, observed=sky.background - 3 * (is_above & (sky.height >= cloud_top))))
    assert result.clear_level[0, 0] < sky.tropopause[0]
    is_below = ~few.long_wave & (sky.height[0] > sky.tropopause)
    assert is_below.any()
    assert result.cloudy[0, is_below].all()
    assert (result.cloud_probability[0, is_below] == 1).all()


@FORMS
def test_threads_and_the_order_of_channels_do_not_matter(truth, more):
    observations = truth.observations("IASI", *HEIGHTS, *more)
    first = screen(observations, threads=1)
    second = screen(observations[::-1].select(truth.channels[::-1]), threads=3)[::-1].select(truth.channels)
    xr.testing.assert_identical(first.to_xarray(), second.to_xarray())


def test_the_limit_decides_the_flags_and_not_the_probability(truth):
    observations = truth.observations("IASI", *HEIGHTS)
    strict, lax = (screen(observations, probability_limit=limit) for limit in (0.05, 0.3))
    np.testing.assert_array_equal(strict.cloud_probability, lax.cloud_probability)
    assert (strict.cloudy >= lax.cloudy).all()
    assert strict.cloudy.sum() > lax.cloudy.sum()
    has_cloud = lax.scenario[:, 0] == cloud_detect.Scenario.CLOUD_SIGNATURE
    np.testing.assert_array_equal(lax.cloudy[has_cloud], lax.cloud_probability[has_cloud] > 0.3)


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize(
    ("sensor", "limits"),
    [
        ("IASI", (0.09, 0.15)),
        ("CRIS", (0.09, 0.15)),
        ("AIRS", (0.07, 0.15)),
        ("IRS", (0.07, 0.15)),
        ("IASING", (0.05, 0.08)),
    ],
)
def test_the_limit_in_force_is_the_manual_s(sensor, limits):
    scenes = truth_scenes.simulate(30, seed=104, sensor=sensor)
    for more, limit in zip([(), ("overcast", "pressure")], limits, strict=True):
        result = screen(scenes.observations(sensor, *HEIGHTS, *more))
        members = np.ix_(result.scenario[:, 0] == cloud_detect.Scenario.CLOUD_SIGNATURE, scenes.long_wave)
        assert result.cloudy[members].any()
        np.testing.assert_array_equal(result.cloudy[members], result.cloud_probability[members] > limit)


def test_a_band_is_not_cleared_whole_if_the_imager_sees_cloud(few):
    """Of ever colder skies, some are just over the limit, and within the 3 times its odds that clear a whole band."""
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    cloudy = sample[np.full(40, np.flatnonzero(screen(sample).imager)[0])]
    imager = {name: getattr(cloudy, name) for name in ("imager_channels", *IMAGER_FIELDS)}
    sky = few.observations("IASI", *HEIGHTS)[np.zeros(40, int)]
    cooling = np.linspace(-0.5, 1, 40)[:, None] * (sky.height / sky.height.max()) ** 4
    sky = changed(sky, observed=sky.background - cooling)
    for observations, is_cleared in ((sky, True), (changed(sky, **imager), False)):
        result = screen(observations, probability_limit=0.4)
        greatest = result.cloud_probability[:, few.long_wave].max(axis=1)
        is_faint = (greatest > 0.4) & (greatest < 2 / 3)
        assert is_faint.any()
        assert (result.clear[is_faint].all(axis=1) == is_cleared).all()


def test_the_first_band_sets_the_cloud_top_though_all_are_searched(few):
    observations = few.observations("IASI", *HEIGHTS, "overcast", "pressure")
    first_only = screen(observations)
    every_band = screen(observations, cloud_detect.load_settings("IASI", cross_band=False))
    for name in CLOUD_TOP_FIELDS:
        np.testing.assert_array_equal(getattr(every_band, name), getattr(first_only, name))


def test_the_clear_level_is_carried_to_other_bands(few):
    observations = few.observations("IASI", *HEIGHTS)
    result = screen(observations)
    np.testing.assert_array_equal(result.clear[:, ~few.long_wave], (few.height < result.clear_level)[:, ~few.long_wave])
    apart = screen(observations, cloud_detect.load_settings("IASI", cross_band=False))
    assert apart.scenario.shape == (12, 5)
    assert np.isfinite(apart.cloud_probability).all()


@pytest.mark.checked
@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize("value", [0.0, 50.0, 9999.0, 1e30, np.nan, np.inf])
@FORMS
def test_a_wild_value_is_never_clear_and_spoils_no_other(few, more, value):
    observations = few.observations("IASI", *HEIGHTS, *more)
    for columns in ([3], slice(None)):
        observed = few.observed.copy()
        observed[:, columns] = value
        result = screen(changed(observations, observed=observed))
        assert not result.clear[:, columns].any()
        assert np.isfinite(result.cloud_probability[np.isfinite(observed)]).all()


def test_the_imager_makes_cloud_likelier():
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    result = screen(sample)
    without = screen(sample, cloud_detect.load_settings("IASI", use_imager=False))
    sees_cloud = result.imager != 0
    np.testing.assert_array_equal(result.cloudy[~sees_cloud], without.cloudy[~sees_cloud])
    gain = (result.cloud_probability - without.cloud_probability)[sees_cloud]
    assert (gain.min() > -1e-6, gain.max() > 0.05) == (True, True)


@pytest.mark.filterwarnings("ignore:.*departures are zero")
def test_the_twin_agrees_on_what_the_imager_adds(few):
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    cloudy = sample[int(np.flatnonzero(screen(sample).imager)[0])]
    imager = {name: getattr(cloudy, name) for name in ("imager_channels", *IMAGER_FIELDS)}
    sky = few.observations("IASI", *HEIGHTS)[0]
    result = screen(changed(sky, observed=sky.background, **imager))
    background = sky.background[0, few.long_wave]
    expected, _ = twin.weigh(
        background, background, sky.height[0, few.long_wave], sky.tropopause[0], imager_sees_cloud=True
    )
    np.testing.assert_allclose(result.cloud_probability[0, few.long_wave], expected, atol=2e-3)


@pytest.mark.parametrize(
    "spoil", [lambda overcast: overcast + 0.5, lambda overcast: np.where(overcast > 215, -999, overcast)]
)
def test_overcast_spectra_that_will_not_do(few, spoil):
    observations = few.observations("IASI", *HEIGHTS, "overcast", "pressure")
    with pytest.warns(CloudDetectWarning) as caught:
        result = screen(changed(observations, overcast=spoil(few.overcast)))
    assert "overcast_not_used" in [warning.message.kind for warning in caught]
    np.testing.assert_array_equal(result.cloudy, screen(few.observations("IASI", *HEIGHTS)).cloudy)
    assert np.isnan(result.cloud_top_pressure).all()


def test_a_file_of_radiances_with_the_surface_first(cli, few):
    expected = screen(few.observations("IASI", *HEIGHTS, "overcast", "pressure", "noise"))
    dataset = few.observations("IASI", *HEIGHTS, "overcast", "pressure").to_xarray().isel(level=np.s_[::-1])
    unit = {"units": "mW m-2 sr-1 cm"}
    dataset["overcast"] = (dataset.overcast.dims, files.radiance(few.wavenumber[:, None], dataset.overcast), unit)
    noise = files.radiance(few.wavenumber, few.background + few.noise) - files.radiance(few.wavenumber, few.background)
    dataset["noise"] = (dataset.observed.dims, noise, unit)
    dataset.to_netcdf("rttov.nc")
    assert "overcast form" in cli("run", "rttov.nc", "-o", "flags.nc", *BAYESIAN).err
    for flags in (
        xr.load_dataset("flags.nc"),
        cloud_detect.screen_dataset(dataset.chunk(observation=5), scheme="bayesian"),
    ):
        assert (flags.scheme_form, flags.probability_limit) == ("overcast", 0.15)
        np.testing.assert_allclose(flags.cloud_probability, expected.cloud_probability, atol=0.01)
        np.testing.assert_allclose(flags.cloud_top_pressure, expected.cloud_top_pressure, atol=0.1)
    assert "Any cloud has its top at" in cli("explain", "rttov.nc", "--obs", 2, *BAYESIAN).out


@pytest.mark.parametrize(("name", "release"), [("iasi_imager", "2.3"), ("cris", "2.2"), ("cads_iasi", "3.2")])
def test_every_command_takes_it_and_the_other_detectors_are_unchanged(cli, name, release):
    arguments = (SAMPLES / f"{name}.dat", "--release", release)
    cli("run", *arguments, "-o", "ranked.dat")
    assert "ramps form" in cli("run", *arguments, "-o", "bayesian.dat", *BAYESIAN).err
    ranked, bayesian = map(cloud_detect.read_flags, ("ranked.dat", "bayesian.dat"))
    assert 0.7 < (ranked.cloudy == bayesian.cloudy).mean() < 1
    assert not cloud_detect.compare(dataclasses.replace(ranked, cloudy=bayesian.cloudy), bayesian).differs
    cli("batch", *arguments, "--output-dir", "out", *BAYESIAN)
    assert Path(f"out/{name}.out").read_bytes() == Path("bayesian.dat").read_bytes()
    summary = json.loads(cli("summary", *arguments, "--json", *BAYESIAN).out)
    assert summary["clear_share"] == pytest.approx(1 - bayesian.cloudy.mean())
    said = cli(
        "explain",
        *arguments,
        "--obs",
        2,
        "--channel",
        summary["channels"][40]["channel"],
        "--plot",
        "why.svg",
        *BAYESIAN,
    )
    assert "Its probability of cloud is" in " ".join(said.out.split())
    assert "Probability of cloud" in Path("why.svg").read_text()


def test_probabilities_go_back_into_ioda(cli):
    cli("run", SAMPLES / "iasi_ioda.nc4", "-o", "out.nc", "--output-format", "ioda", *BAYESIAN)
    cli("run", SAMPLES / "iasi_ioda.nc4", "-o", "flags.nc", *BAYESIAN)
    written = xr.load_dataset("out.nc", group="CloudDetect").cloudProbability
    np.testing.assert_array_equal(written, xr.load_dataset("flags.nc").cloud_probability)


def test_refusals(cli, few):
    Path("input.dat").write_text(TINY)
    for options in (("--probability-limit", 0.2), (*BAYESIAN, "--probability-limit", 10)):
        assert cli("run", "input.dat", *options).status == 2
    with pytest.raises(SettingsError, match="hyperspectral"):
        cli("run", SAMPLES / "hirs.dat", *BAYESIAN)
    with pytest.raises(SettingsError, match=r"probability_limit.*scheme.*bayesian"):
        cloud_detect.screen(few.observations("IASI", *HEIGHTS), probability_limit=0.2)
