"""Radiances, departures, and heights from wherever they can be had."""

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
    assert [warning.rpartition("; ")[2] for warning in outcome.warnings] == [
        "--radiance-units UNIT states the unit"
    ] * 2


def test_radiances_with_a_wrong_label_or_no_usual_unit(cris, run, refusal):
    outcome = run(save(with_radiances(cris, 1, "W m-2 sr-1 m")))
    assert outcome.output == CRIS_FLAGS
    assert "it was taken to be in mW m-2 sr-1 (cm-1)-1" in outcome.warnings[0]
    held = save(with_radiances(cris, 100, ""))
    assert "no usual unit fits its values" in refusal(held)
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
    assert "look like radiances" in warning
    assert_quietly_right(run(Path("held.dat"), radiance_units="mW m-2 sr-1 cm"))


def test_departures(cris, run):
    departures = (SPECTRA, cris.observed.astype(float) - cris.background)
    held = save(without(ioda(cris), BACKGROUND) | {"ombg/brightnessTemperature": departures})
    assert_quietly_right(run(held))
    assert_quietly_right(run(held, background="ombg"))
    warnings = run(save(ioda(cris) | {BACKGROUND: departures})).warnings
    assert ["look like departures" in warning for warning in warnings if "fill" in warning or "like" in warning] == [
        True
    ]


def test_wavenumbers_that_contradict_the_channel_numbers(cris, run):
    held = ioda(cris) | {files.WAVENUMBERS: (BY_CHANNEL, files.cris_wavenumbers(cris.channels) + 0.625)}
    assert "channel 1 has the wavenumber 650.625 cm-1" in run(save(held)).warnings[0]


@pytest.mark.parametrize("release", ["2.2", "2.3"])
def test_cris_at_full_resolution(cris, run, release):
    full = np.interp(
        files.cris_wavenumbers(cris.channels), [650, 1095, 1210, 1750, 2155, 2550], [1, 713, 714, 1578, 1579, 2211]
    )
    held = save(ioda(cris) | dict.fromkeys(("Channel", files.NUMBERS), (BY_CHANNEL, np.rint(full).astype(int))))
    expected = [flags for flags, _ in run(SAMPLES / "cris.dat", release=release).flags]
    for outcome in (run(held, release=release), run(held, release=release, cris_resolution="full")):
        assert ([flags for flags, _ in outcome.flags], outcome.warnings) == (expected, [])
    assert "leave out --cris-resolution full" in run(SAMPLES / "cris.dat", cris_resolution="full").warnings[0]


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
    assert "taken to be in km, growing upward" in outcome.warnings[0]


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
    with pytest.warns(cloud_detect.CloudDetectWarning, match=f"taken to be in {unit}; height_units="):
        guessed = cloud_detect.read_observations(bare)
    stated = cloud_detect.read_observations(bare, units={"tropopause": unit})
    for found in (labelled, guessed, stated):
        np.testing.assert_allclose(found.tropopause, truth.tropopause[:20], atol=1e-4)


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
    assert "boundary layer top from an estimate from the background" in direct.notes[-1]
    cli("convert", held, "kept.nc")
    cli("convert", held, "kept.dat")
    for outcome in (direct, run(Path("kept.nc")), run(SAMPLES / "cris.dat", height="estimate")):
        assert outcome.output == direct.output
        assert "the channel heights are estimated from the background" in outcome.warnings[0]
    assert run(Path("kept.dat")).output == direct.output
    assert "height: an estimate from the background" in Path("kept.dat").read_text().splitlines()[0]
    run(held, output="flags.nc")
    assert xr.load_dataset("flags.nc").height_source == "an estimate from the background"


def test_limits_that_cannot_go_with_estimated_heights_are_not_dropped_in_silence(cris, run):
    assert (
        "the given tropopause had to be estimated too" in run(save(without(ioda(cris), HEIGHT, LAYER_TOP))).warnings[1]
    )


def test_convert_keeps_overcast_spectra_or_says_that_it_cannot(truth, cli):
    cli("convert", rttov(truth), "kept.nc")
    np.testing.assert_allclose(xr.load_dataset("kept.nc").overcast, truth.overcast[:20], atol=1e-3)
    assert "text has no place for overcast, pressure" in cli("convert", "kept.nc", "kept.dat").err


@pytest.mark.parametrize("given", [(), ("height",)], ids=["all", "the limits"])
def test_estimates_keep_as_much_clear_data_and_little_more_cloud(truth, given):
    true = truth_scenes.score(truth, flags_of(truth, "IASI", *truth_scenes.HEIGHTS))
    estimated = truth_scenes.score(truth, flags_of(truth, "IASI", *given))
    assert estimated.clear_yield >= 0.95 * true.clear_yield
    assert estimated.leak <= 1.2 * true.leak
