"""Radiances, departures, and heights from wherever they can be had."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from benchmarks import truth_scenes
from benchmarks.skill import flags_of
from tests import user_files as files
from tests.support import SAMPLES
from tests.user_files import (
    BACKGROUND,
    BY_CHANNEL,
    BY_LOCATION,
    CRIS_FLAGS,
    HEIGHT,
    LAYER_TOP,
    OBSERVED,
    SPECTRA,
    TROPOPAUSE,
    ioda,
    save,
    without,
)


@pytest.fixture
def cris():
    return files.cris()


@pytest.fixture(scope="module")
def truth():
    return truth_scenes.simulate(600, seed=101)


def assert_quietly_right(outcome):
    assert outcome.output == CRIS_FLAGS
    assert outcome.warnings == []


def with_radiances(sample, factor, label):
    wavenumbers = files.cris_wavenumbers(sample.channels)
    return without(ioda(sample), OBSERVED, BACKGROUND) | {
        f"{group}/radiance": (SPECTRA, factor * files.radiance(wavenumbers, values), {"units": label})
        for group, values in (("ObsValue", sample.observed), ("hofx", sample.background))
    }


@pytest.mark.parametrize(("factor", "label"), [(1, "mW/(m2.sr.cm-1)"), (1e-5, "W m-2 sr-1 m")])
def test_radiances(cris, run, factor, label):
    assert_quietly_right(run(save(with_radiances(cris, factor, label))))


@pytest.mark.parametrize(("factor", "label"), [(1e-5, "W m-2 sr-1"), (1e-3, "W m-2 sr-1"), (1, "")])
def test_radiances_whose_unit_is_guessed(cris, run, factor, label):
    outcome = run(save(with_radiances(cris, factor, label)))
    assert outcome.output == CRIS_FLAGS
    assert [(warning.kind, warning.options) for warning in outcome.warnings] == [
        ("guessed_unit", ["radiance_units"])
    ] * 2


def test_radiances_with_a_wrong_label_or_no_usual_unit(cris, run, refusal):
    outcome = run(save(with_radiances(cris, 1, "W m-2 sr-1 m")))
    assert outcome.output == CRIS_FLAGS
    assert outcome.kinds == ["guessed_unit"] * 2
    assert "mW m-2 sr-1 (cm-1)-1" in outcome.warnings[0]
    held = save(with_radiances(cris, 100, ""))
    assert refusal(held).options == ["radiance_units"]
    assert_quietly_right(run(held, radiance_units="nW/(cm2 sr cm-1)"))


def test_radiances_of_a_sensor_with_no_formula_need_wavenumbers(cris, refusal):
    held = with_radiances(cris, 1, "mW m-2 sr-1 cm")
    assert "lacks the wavenumbers" in refusal(save(held, sensor="AIRS"))
    held[files.WAVENUMBERS] = (BY_CHANNEL, files.cris_wavenumbers(cris.channels))
    with pytest.warns(cloud_detect.CloudDetectWarning, match="AIRS's is at 649.61"):
        found = cloud_detect.read_observations(save(held, sensor="AIRS"))
    np.testing.assert_array_equal(found.observed, cris.observed)


def test_scaled_radiances(cris, run, refusal):
    in_si = 1e-5 * files.radiance(files.cris_wavenumbers(cris.channels), cris.observed)
    scaled = {"ObsValue/scaledSpectralRadiance": (SPECTRA, in_si * np.where(cris.channels <= 713, 1e7, 1e9))}
    held = without(ioda(cris), OBSERVED) | scaled
    assert "holds scaled radiances" in refusal(save(held))
    for name, values in {"startChannel": [1, 714], "endChannel": [713, 1305], "channelScaleFactor": [7, 9]}.items():
        held[f"MetaData/{name}"] = (("Location", "Band"), np.tile(values, (len(cris), 1)))
    assert_quietly_right(run(save(held)))


def test_radiances_that_are_scaled_by_numbered_factors(cris, run):
    """As the Met Office stores them. The factors stay in a file in which they have been undone."""
    in_si = 1e-5 * files.radiance(files.cris_wavenumbers(cris.channels), cris.observed)
    held = without(ioda(cris), OBSERVED)
    for name, values in {"startChannel": [1, 714], "endChannel": [713, 1305], "channelScaleFactor": [11, 12]}.items():
        held |= {f"MetaData/{name}{n}": (BY_LOCATION, np.full(len(cris), value)) for n, value in enumerate(values, 1)}
    scaled = np.rint(in_si * np.where(cris.channels <= 713, 1e11, 1e12))
    assert_quietly_right(run(save(held | {"ObsValue/radiance": (SPECTRA, scaled)})))
    undone = (SPECTRA, in_si, {"units": "W m-2 sr-1 m"})
    assert_quietly_right(run(save(held | {"ObsValue/radiance": undone})))


def test_radiances_in_text_are_named_and_can_be_converted(cris, run):
    wavenumbers = files.cris_wavenumbers(cris.channels)
    spectra = {name: files.radiance(wavenumbers, getattr(cris, name)) for name in ("observed", "background")}
    cloud_detect.write_observations("held.dat", cloud_detect.Observations(**vars(cris) | spectra))
    (warning,) = run(Path("held.dat")).warnings
    assert warning.kind == "radiances_as_temperatures"
    assert_quietly_right(run(Path("held.dat"), radiance_units="mW m-2 sr-1 cm"))


def test_departures(cris, run):
    departures = (SPECTRA, cris.observed.astype(float) - cris.background)
    held = save(without(ioda(cris), BACKGROUND) | {"ombg/brightnessTemperature": departures})
    assert_quietly_right(run(held))
    assert_quietly_right(run(held, background="ombg"))
    kinds = run(save(ioda(cris) | {BACKGROUND: departures})).kinds
    assert "departures_as_temperatures" in kinds
    assert not {"too_cold", "radiances_as_temperatures"} & set(kinds)


def test_wavenumbers_that_contradict_the_channel_numbers(cris, run):
    held = ioda(cris) | {files.WAVENUMBERS: (BY_CHANNEL, files.cris_wavenumbers(cris.channels) + 0.625)}
    assert run(save(held)).warnings[0].numbers[:2] == [1, 650.625]


@pytest.mark.parametrize("release", ["2.2", "2.3"])
def test_cris_at_full_resolution(cris, run, release):
    full = np.interp(
        files.cris_wavenumbers(cris.channels), [650, 1095, 1210, 1750, 2155, 2550], [1, 713, 714, 1578, 1579, 2211]
    )
    held = save(ioda(cris) | dict.fromkeys(("Channel", files.NUMBERS), (BY_CHANNEL, np.rint(full).astype(int))))
    expected = [flags for flags, _ in run(SAMPLES / "cris.dat", release=release).flags]
    for outcome in (run(held, release=release), run(held, release=release, cris_resolution="full")):
        assert ([flags for flags, _ in outcome.flags], outcome.warnings) == (expected, [])
    assert "cris_resolution" in run(SAMPLES / "cris.dat", cris_resolution="full").warnings[0].options


@pytest.mark.parametrize(("height", "tropopause", "top"), [("Pa", "hPa", "Pa"), ("mb", "Pa", "kPa")])
def test_pressures_in_different_units(cris, run, height, tropopause, top):
    per_level = {"Pa": 1600.0, "hPa": 16.0, "mb": 16.0, "kPa": 1.6}
    held = ioda(cris)
    for path, unit in ((HEIGHT, height), (TROPOPAUSE, tropopause), (LAYER_TOP, top)):
        held[path] = (held[path][0], held[path][1].astype(float) * per_level[unit], {"units": unit})
    assert_quietly_right(run(save(held)))


def test_altitudes_that_say_so_are_turned_over(cris, run):
    held = ioda(cris)
    for path in (HEIGHT, TROPOPAUSE, LAYER_TOP):
        held[path] = (held[path][0], 0.25 * (61 - held[path][1].astype(float)), {"units": "km"})
    outcome = run(save(held))
    assert outcome.output == CRIS_FLAGS
    assert outcome.kinds[0] == "guessed_unit"
    assert "upward" in outcome.warnings[0]


def rttov(truth, levels=slice(None), **changes):
    """Return what RTTOV's user has: overcast radiances, and no heights."""
    overcast = files.radiance(truth.wavenumber[:, None], truth.overcast[:20, :, levels])
    variables = {
        "channel": (("channel",), truth.channels),
        "pressure": (("level",), truth.pressure[levels]),
        "overcast": (("level", "observation", "channel"), np.moveaxis(overcast, -1, 0), {"units": "mW/m2/sr/cm-1"}),
        **{name: (("observation", "channel"), getattr(truth, name)[:20]) for name in ("observed", "background")},
        **{name: (("observation",), getattr(truth, name)[:20]) for name in ("tropopause", "boundary_layer_top")},
    }
    return save(variables | changes, sensor="IASI")


@pytest.mark.parametrize("levels", [slice(None), slice(None, None, -1)], ids=["top first", "surface first"])
def test_heights_from_overcast_spectra(truth, levels):
    found = cloud_detect.read_observations(rttov(truth, levels))
    np.testing.assert_allclose(found.height, truth.height[:20], atol=0.01)
    np.testing.assert_array_equal(found.tropopause, truth.tropopause[:20])


@pytest.mark.parametrize(("factor", "unit"), [(1, "hPa"), (100, "Pa")])
def test_a_tropopause_pressure_becomes_a_level(truth, factor, unit):
    pressures = factor * truth.pressure[truth.tropopause[:20].astype(int) - 1]
    labelled = cloud_detect.read_observations(rttov(truth, tropopause=(("observation",), pressures, {"units": unit})))
    bare = rttov(truth, tropopause=(("observation",), pressures))
    with pytest.warns(cloud_detect.CloudDetectWarning, match=f" {unit}; height_units="):
        guessed = cloud_detect.read_observations(bare)
    stated = cloud_detect.read_observations(bare, units={"tropopause": unit})
    for found in (labelled, guessed, stated):
        np.testing.assert_allclose(found.tropopause, truth.tropopause[:20], atol=1e-4)


def test_a_number_too_low_for_the_tropopause_as_a_level_is_a_pressure(truth):
    lowest_level = float(len(truth.pressure))
    with pytest.warns(cloud_detect.CloudDetectWarning, match="hPa"):
        found = cloud_detect.read_observations(rttov(truth, tropopause=(("observation",), np.full(20, lowest_level))))
    level = np.interp(lowest_level, truth.pressure, np.arange(1, lowest_level + 1))
    np.testing.assert_allclose(found.tropopause, level, atol=1e-4)


def test_a_fill_among_tropopause_pressures_is_no_level(truth):
    pressures = (("observation",), np.r_[-999, np.full(19, 200.0)], {"units": "hPa"})
    found = cloud_detect.read_observations(rttov(truth, tropopause=pressures))
    assert np.isnan(found.tropopause).tolist() == [True] + [False] * 19


def test_a_level_with_no_pressure_is_refused(truth, refusal):
    assert "pressure" in refusal(rttov(truth, pressure=(("level",), np.r_[-999, truth.pressure[1:]])))


def test_layer_tops_beside_overcast_spectra_may_be_counted_upward(truth):
    from_top = {name: getattr(truth, name)[:20] for name in ("tropopause", "boundary_layer_top")}
    labels = {"units": "levels", "positive": "up"}
    upward = {name: (("observation",), len(truth.pressure) + 1 - top, labels) for name, top in from_top.items()}
    found = cloud_detect.read_observations(rttov(truth, **upward))
    for name, top in from_top.items():
        np.testing.assert_array_equal(getattr(found, name), top)


@pytest.fixture
def cads():
    return cloud_detect.load_settings("IASI", release="3.2")


def counted_upward(name, release, land):
    """Return observations over land or sea, and the same with their 60 levels counted from the surface."""
    sample = cloud_detect.read_observations(SAMPLES / name, release=release)
    sample = dataclasses.replace(sample, land_fraction=np.full(len(sample), land))
    upward = {name: 61 - getattr(sample, name) for name in ("height", "tropopause", "boundary_layer_top")}
    return sample, dataclasses.replace(sample, **upward, height_units="levels up")


def test_levels_counted_upward_are_refused_over_land_even_once_converted(cads):
    sample, upward = counted_upward("iasi_imager.dat", "2.3", 1.0)
    assert cloud_detect.screen(sample, cads).land_sensitive.sum() == 2267
    cloud_detect.write_observations("kept.nc", upward)
    for held in (upward, cloud_detect.read_observations("kept.nc")):
        np.testing.assert_array_equal(cloud_detect.screen(held).cloudy, cloud_detect.screen(sample).cloudy)
        with pytest.raises(cloud_detect.InputError, match="over land") as refused:
            cloud_detect.screen(held, cads)
        assert refused.value.option == "height_units"


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize("unit", ["levels up", "km down"])
def test_heights_with_no_known_top_give_the_same_aerosol_flags_at_sea(cads, unit):
    sample, held = counted_upward("cads_iasi.dat", "3.2", 0.0)
    if unit == "km down":
        negated = {name: -getattr(held, name) / 4 for name in ("height", "tropopause", "boundary_layer_top")}
        held = dataclasses.replace(held, **negated, height_units=unit)
    # Every scene has aerosol that is neither ash nor dust.
    thresholds = [(99.0, 99.0), (-99.0, -99.0), (-99.0, -99.0)]
    tests = [
        dataclasses.replace(test, thresholds=pair) for test, pair in zip(cads.aerosol_tests, thresholds, strict=True)
    ]
    cads = dataclasses.replace(cads, aerosol_tests=tuple(tests))
    expected, found = (cloud_detect.screen(observations, cads) for observations in (sample, held))
    assert 0 < expected.aerosol_affected.mean() < 1
    np.testing.assert_array_equal(found.aerosol_affected, expected.aerosol_affected)
    np.testing.assert_array_equal(found.cloudy, expected.cloudy)


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize(("fill", "missing_below"), [(50, 100), (140, 150), (9999, 0)])
@pytest.mark.parametrize("estimated", [("height", "tropopause", "boundary_layer_top"), ("tropopause",)])
def test_no_estimate_uses_a_missing_background(fill, missing_below, estimated):
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    is_missing = np.arange(len(sample.channels)) == 20

    def flags_with(value):
        spectra = {"background": np.where(is_missing, value, sample.background)}
        spectra["observed"] = np.where(is_missing, -999, sample.observed)
        held = dataclasses.replace(sample, **spectra, **dict.fromkeys(estimated))
        return cloud_detect.screen(held, missing_below=missing_below).cloudy

    np.testing.assert_array_equal(flags_with(fill), flags_with(-999))


def test_the_order_of_the_sources_of_heights(cris):
    def first_height(variables, **options):
        return cloud_detect.read_observations(save(variables), **options).height[0, 0]

    held = ioda(cris) | {"ObsDiag/pressure_level_at_peak_of_weightingfunction": (SPECTRA, cris.height + 1)}
    held["Mine/height"] = (SPECTRA, cris.height + 2)
    assert first_height(held, height="Mine/height") == cris.height[0, 0] + 2
    assert first_height(held) == cris.height[0, 0]
    with pytest.warns(cloud_detect.CloudDetectWarning, match="estimated from the peaks"):
        from_peaks = first_height(without(held, HEIGHT) | {"MetaData/height": (BY_LOCATION, cris.latitude)})
    assert from_peaks == cris.height[0, 0] + 1


def test_only_spectra_will_do_and_convert_keeps_the_estimate(cris, run, cli):
    held = save(without(ioda(cris), HEIGHT, TROPOPAUSE, LAYER_TOP))
    direct = run(held)
    assert "estimate" in direct.notes[-1]
    cli("convert", held, "kept.nc")
    cli("convert", held, "kept.dat")
    for outcome in (direct, run(Path("kept.nc")), run(SAMPLES / "cris.dat", height="estimate")):
        assert outcome.output == direct.output
        assert outcome.kinds[0] == "estimated_heights"
    assert run(Path("kept.dat")).output == direct.output
    assert "height: an estimate from the background" in Path("kept.dat").read_text().splitlines()[0]
    run(held, output="flags.nc")
    assert xr.load_dataset("flags.nc").height_source == "an estimate from the background"


def test_limits_that_cannot_go_with_estimated_heights_are_not_dropped_in_silence(cris, run):
    outcome = run(save(without(ioda(cris), HEIGHT, LAYER_TOP)))
    assert outcome.kinds == ["estimated_heights", "not_used"]
    assert "tropopause" in outcome.warnings[1]


def test_convert_keeps_overcast_spectra_or_says_that_it_cannot(truth, cli):
    cli("convert", rttov(truth), "kept.nc")
    np.testing.assert_allclose(xr.load_dataset("kept.nc").overcast, truth.overcast[:20], atol=1e-3)
    assert "overcast, pressure" in cli("convert", "kept.nc", "kept.dat").err


@pytest.mark.parametrize("given", [(), ("height",)], ids=["all", "the limits"])
def test_estimates_keep_as_much_clear_data_and_little_more_cloud(truth, given):
    true = truth_scenes.score(truth, flags_of(truth, "IASI", *truth_scenes.HEIGHTS))
    estimated = truth_scenes.score(truth, flags_of(truth, "IASI", *given))
    assert estimated.clear_yield >= 0.95 * true.clear_yield
    assert estimated.leak <= 1.2 * true.leak
