"""What a user states is believed, a guess is a warning, and files, xarray and arrays go the same way."""

import dataclasses
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import cloud_detect
from tests import user_files as files
from tests.support import SAMPLES
from tests.user_files import BY_LOCATION, CRIS_FLAGS, HEIGHT, LAYER_TOP, TROPOPAUSE, ioda, save, without

AXES = ("observation", "channel")
HEIGHTS = ("height", "tropopause", "boundary_layer_top")
SI = "W m-2 sr-1 (m-1)-1"
PER_MICROMETRE = "uW cm-2 sr-1 um-1"


@pytest.fixture(scope="module")
def sample():
    return cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")


@pytest.fixture(scope="module")
def fortran():
    return cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy


@pytest.fixture
def dataset(sample):
    return sample.to_xarray().copy(deep=True)


def in_unit(sample, temperatures, unit):
    """Return temperatures in K in another unit."""
    wavenumbers = 644.75 + 0.25 * sample.channels
    milliwatts = files.radiance(wavenumbers, temperatures)
    return {
        "K": np.asarray(temperatures, float),
        "degC": np.asarray(temperatures, float) - 273.15,
        "mW m-2 sr-1 (cm-1)-1": milliwatts,
        SI: 1e-5 * milliwatts,
        "nW/(cm2 sr cm-1)": 100 * milliwatts,
        PER_MICROMETRE: 1e-5 * milliwatts * wavenumbers**2,
    }[unit]


def with_departure(sample, dataset, unit, departure_unit, **labels):
    departure = in_unit(sample, sample.observed, departure_unit) - in_unit(sample, sample.background, departure_unit)
    return dataset.drop_vars("background").assign(
        observed=(AXES, in_unit(sample, sample.observed, unit), {"units": unit}), departure=(AXES, departure, labels)
    )


def caught(function, *args, **options):
    """Return what a function does, and our warnings."""
    with warnings.catch_warnings(record=True) as records:
        warnings.simplefilter("always")
        result = function(*args, **options)
    return result, [record.message for record in records if record.category is cloud_detect.CloudDetectWarning]


def screened(dataset, **options):
    flags, messages = caught(cloud_detect.screen_dataset, dataset, **options)
    return flags.cloud_flag.values, messages


@pytest.mark.parametrize("unit", [SI, "mW m-2 sr-1 (cm-1)-1", "nW/(cm2 sr cm-1)"])
@pytest.mark.parametrize("is_in_kelvin", [False, True])
def test_the_unit_of_a_departure_beside_radiances_is_guessed_aloud(sample, dataset, fortran, unit, is_in_kelvin):
    flags, (warning,) = screened(with_departure(sample, dataset, unit, "K" if is_in_kelvin else unit))
    np.testing.assert_array_equal(flags, fortran)
    assert warning.kind == "guessed_unit"
    assert f" {'K' if is_in_kelvin else unit};" in str(warning)


@pytest.mark.parametrize("options", [{"radiance_units": SI}, {"units": {"departure": SI}}])
def test_an_option_settles_the_unit_of_a_departure(sample, dataset, fortran, options):
    flags = cloud_detect.screen_dataset(with_departure(sample, dataset, SI, SI), **options)
    np.testing.assert_array_equal(flags.cloud_flag, fortran)


@pytest.mark.parametrize("unit", ["K", SI, "nW/(cm2 sr cm-1)"])
def test_a_labelled_departure_may_have_any_unit_and_any_size(sample, dataset, unit):
    held = with_departure(sample, dataset, "mW m-2 sr-1 (cm-1)-1", unit, units=unit)
    np.testing.assert_allclose(cloud_detect.Observations.from_xarray(held).background, sample.background, atol=1e-6)


@pytest.mark.parametrize("unit", ["K", "mW m-2 sr-1 (cm-1)-1"])
def test_an_undeclared_fill_among_departures_is_missing(sample, dataset, unit):
    held = with_departure(sample, dataset, unit, unit, units=unit)
    held.departure[0, 0] = -999
    assert cloud_detect.Observations.from_xarray(held).background[0, 0] < 0


def test_a_fill_among_degrees_celsius_stays_the_usual_one(dataset):
    celsius = (dataset.observed.astype(float) - 273.15).assign_attrs(units="degC")
    celsius[0, 0] = -999
    assert cloud_detect.Observations.from_xarray(dataset.assign(observed=celsius)).observed[0, 0] == -999


def test_a_departure_is_named_by_its_option_or_guessed_aloud(sample, dataset, fortran):
    held = with_departure(sample, dataset, "K", "K")
    flags = cloud_detect.screen_dataset(held.rename(departure="d"), departure="d")
    np.testing.assert_array_equal(flags.cloud_flag, fortran)
    flags, (warning,) = screened(held.rename(departure="innovation"), background="innovation")
    np.testing.assert_array_equal(flags, fortran)
    assert warning.option == "departure"


def test_a_background_is_not_subtracted_for_its_name_alone(dataset, fortran):
    held = dataset.rename(background="for_departures")
    np.testing.assert_array_equal(cloud_detect.screen_dataset(held, background="for_departures").cloud_flag, fortran)


def test_the_option_holds_for_noise(sample, dataset):
    step = in_unit(sample, sample.background + np.float64(0.25), SI) - in_unit(sample, sample.background, SI)
    held = dataset.assign(observed=(AXES, in_unit(sample, sample.observed, SI)), noise=(AXES, step))
    np.testing.assert_allclose(cloud_detect.Observations.from_xarray(held, radiance_units=SI).noise, 0.25, atol=1e-6)


def test_radiances_of_the_size_of_temperatures_follow_the_option(sample, dataset, fortran):
    spectra = {name: in_unit(sample, getattr(sample, name), PER_MICROMETRE) for name in ("observed", "background")}
    assert 175 < np.median(spectra["observed"]) < 330
    held = dataset.assign({name: (AXES, values) for name, values in spectra.items()})
    np.testing.assert_array_equal(cloud_detect.screen_dataset(held, radiance_units=PER_MICROMETRE).cloud_flag, fortran)


def test_a_stated_unit_is_never_replaced(sample, dataset):
    held = dataset.assign(observed=(AXES, in_unit(sample, sample.observed, "mW m-2 sr-1 (cm-1)-1")))
    with pytest.raises(cloud_detect.InputError, match="'mW") as refused:
        cloud_detect.screen_dataset(held, radiance_units=SI)
    assert refused.value.option == "radiance_units"


def test_an_option_that_nothing_takes_is_pointed_out(dataset, fortran):
    flags, (warning,) = screened(dataset, radiance_units=SI)
    np.testing.assert_array_equal(flags, fortran)
    assert warning.kind == "not_used"


def test_a_huge_value_is_missing_whatever_fill_is_declared(sample, run):
    def flags_with(value):
        observed = np.where(sample.channels == 327, np.float32(value), sample.observed)
        cloud_detect.write_observations("held.nc", dataclasses.replace(sample, observed=observed))
        return run(Path("held.nc")).output

    assert flags_with(1e11) == flags_with(-999)


def in_pressures(dataset, **units):
    """A level is 16 hPa, which is exact in every unit."""
    size = {"Pa": 1600.0, "hPa": 16.0}
    return dataset.assign(
        {name: (dataset[name].astype(float) * size[unit]).drop_attrs() for name, unit in units.items()}
    )


def test_arrays_have_the_units_of_their_labels(sample, dataset, fortran):
    units = {"height": "Pa", "tropopause": "hPa", "boundary_layer_top": "hPa"}
    held = in_pressures(dataset, **units)
    observations = dataclasses.replace(sample, **{name: held[name].assign_attrs(units=units[name]) for name in units})
    np.testing.assert_array_equal(cloud_detect.screen(observations).cloudy, fortran)
    np.testing.assert_array_equal(cloud_detect.screen(observations[2:5]).cloudy, fortran[2:5])
    np.testing.assert_array_equal(cloud_detect.screen_dataset(observations.to_xarray()).cloud_flag, fortran)


def test_a_label_does_not_outlive_its_array(sample, dataset, fortran):
    celsius = (dataset.observed.astype(float) - 273.15).assign_attrs(units="degC")
    replaced = dataclasses.replace(dataclasses.replace(sample, observed=celsius), observed=sample.observed)
    np.testing.assert_array_equal(cloud_detect.screen(replaced).cloudy, fortran)


def test_heights_with_no_label_beside_a_labelled_top(dataset, fortran):
    held = in_pressures(dataset, height="Pa", tropopause="hPa", boundary_layer_top="Pa")
    held.tropopause.attrs["units"] = "hPa"
    flags, (warning,) = screened(held)
    np.testing.assert_array_equal(flags, fortran)
    assert warning.option == "height_units"
    np.testing.assert_array_equal(cloud_detect.screen_dataset(held, height_units="Pa").cloud_flag, fortran)


def test_a_top_that_cannot_be_converted_is_estimated_aloud(dataset):
    held = in_pressures(dataset, tropopause="hPa")
    held.tropopause.attrs["units"] = "hPa"
    flags, (warning,) = screened(held, height_units="levels")
    np.testing.assert_array_equal(flags, cloud_detect.screen_dataset(dataset, tropopause="estimate").cloud_flag)
    assert (warning.kind, warning.option) == ("not_used", "height_units")


def test_a_stated_direction_that_the_spectrum_contradicts_is_refused(dataset):
    with pytest.raises(cloud_detect.InputError, match="'km down'"):
        cloud_detect.screen_dataset(dataset, height_units="km")


def test_a_stated_height_unit_holds_for_text(run):
    cris = files.cris()
    from_surface = {name: 61 - getattr(cris, name).astype(float) for name in HEIGHTS}
    cloud_detect.write_observations("held.dat", dataclasses.replace(cris, **from_surface))
    outcome = run(Path("held.dat"), height_units="levels up")
    assert outcome.output == CRIS_FLAGS
    assert outcome.warnings == []


@pytest.fixture
def with_tropopause_pressure():
    """Return an IODA file with no heights, and the rows of a table of them in hPa."""
    cris = files.cris()
    held = without(ioda(cris), HEIGHT, TROPOPAUSE, LAYER_TOP)
    held["MetaData/tropopausePressure"] = (BY_LOCATION, np.full(len(cris), 20_000.0))
    rows = "".join(f"{channel} {16 * height}\n" for channel, height in zip(cris.channels, cris.height[0], strict=True))
    return save(held), rows


@pytest.mark.parametrize("heading", ["channel pressure (hPa)", "# channel p_hPa", "chan top[mb]", "chan p\n- hPa"])
def test_a_table_has_the_unit_of_its_heading(with_tropopause_pressure, heading):
    held, rows = with_tropopause_pressure
    Path("table.txt").write_text(f"{heading}\n{rows}")
    assert cloud_detect.read_observations(held, height_table="table.txt").tropopause[0] == 200


def test_a_tropopause_that_is_passed_over_is_a_warning(with_tropopause_pressure, cli):
    held, rows = with_tropopause_pressure
    Path("table.txt").write_text(rows)
    arguments = "run", held, "-o", "flags.dat", "--height-table", "table.txt", "--quiet"
    assert "--height-units UNIT" in cli(*arguments).err
    assert cli(*arguments, "--height-units", "hPa").err == ""
    assert cli(*arguments, "--tropopause", "estimate").err == ""


def test_every_output_says_that_heights_were_estimated():
    observations, _ = caught(cloud_detect.read_observations, SAMPLES / "cris.dat", height="estimate")
    result, (warning,) = caught(cloud_detect.screen, observations[1:])
    assert warning.kind == "estimated_heights"
    assert result.to_xarray().height_source == "an estimate from the background"
    cloud_detect.write_flags("flags.nc", result)
    assert xr.load_dataset("flags.nc").height_source == "an estimate from the background"
    caught(cloud_detect.write_observations, "kept.nc", observations)
    for kept in (xr.load_dataset("kept.nc"), observations.to_xarray()):
        assert kept.height.cloud_detect_derivation == "an estimate from the background"


def test_estimated_tops_do_not_outlive_their_heights(sample):
    estimated, _ = caught(cloud_detect.read_observations, SAMPLES / "iasi_imager.dat", height="estimate")
    result = cloud_detect.screen(dataclasses.replace(estimated, height=sample.height))
    expected = cloud_detect.screen(dataclasses.replace(sample, tropopause="estimate", boundary_layer_top=None))
    np.testing.assert_array_equal(result.cloudy, expected.cloudy)


@pytest.mark.parametrize("option", ["observed", "background", "departure", "channels", "land_fraction"])
def test_estimate_is_only_for_heights(run, refusal, option):
    outcome = run(SAMPLES / "cris.dat", **{option: "estimate"})
    assert outcome.output == CRIS_FLAGS
    assert f"ignored --{option.replace('_', '-')}" in outcome.warnings[0]
    assert "'estimate'" in refusal(save(ioda(files.cris())), release="3.2", **{option: "estimate"})


@pytest.mark.parametrize(("factor", "unit"), [(100, ""), (100, "m-1"), (1, "1/cm")])
def test_wavenumbers_in_either_unit(sample, dataset, factor, unit):
    wavenumbers = 644.75 + 0.25 * sample.channels
    held = dataset.assign_coords(wavenumber=("channel", factor * wavenumbers, {"units": unit}))
    np.testing.assert_allclose(cloud_detect.Observations.from_xarray(held).wavenumber, wavenumbers)


def test_a_packed_range_that_where_leaves_behind(dataset):
    dataset.observed.attrs["valid_range"] = np.array([5000, 35000], "u2")
    dataset.to_netcdf("packed.nc", encoding={"observed": {"dtype": "u2", "scale_factor": 0.01, "_FillValue": 0}})
    packed = xr.load_dataset("packed.nc")
    flags, (warning,) = screened(packed.where(packed.tropopause > 0))
    np.testing.assert_array_equal(flags, cloud_detect.screen_dataset(packed).cloud_flag)
    assert "valid_range" in str(warning)


def test_a_range_in_whole_kelvins_holds(dataset):
    dataset.observed.attrs["valid_range"] = np.array([100, 400], "i2")
    dataset.observed[:, :300] = 9999
    assert (cloud_detect.Observations.from_xarray(dataset).observed[:, :300] < 0).all()


# Labels that are wrong

MILLIWATTS = "mW m-2 sr-1 (cm-1)-1"
SLIP = "mW m-2 sr-1 cm-1"


@pytest.mark.parametrize(
    ("unit", "labels", "options"),
    [
        (MILLIWATTS, (SLIP, SLIP), {}),
        (MILLIWATTS, (SLIP, "mW/m2/sr/cm"), {}),
        (MILLIWATTS, (MILLIWATTS, SLIP), {}),
        (MILLIWATTS, (SLIP, SLIP), {"units": {"observed": MILLIWATTS}}),
        (MILLIWATTS, ("K", "K"), {"radiance_units": MILLIWATTS}),
        ("nW/(cm2 sr cm-1)", (MILLIWATTS, "mW/(m2.sr.cm-1)"), {"units": {"observed": "nW/(cm2 sr cm-1)"}}),
        ("K", (MILLIWATTS, MILLIWATTS), {}),
    ],
)
def test_a_wrong_label_is_overruled_for_the_departure_and_the_noise(sample, dataset, unit, labels, options):
    held = with_departure(sample, dataset, unit, unit, units=labels[1])
    held.observed.attrs["units"] = labels[0]
    step = in_unit(sample, sample.background + np.float64(0.25), unit) - in_unit(sample, sample.background, unit)
    held["noise"] = (AXES, step, {"units": labels[1]})
    found, messages = caught(cloud_detect.Observations.from_xarray, held, **options)
    np.testing.assert_allclose(found.background, sample.background, atol=1e-4)
    np.testing.assert_allclose(found.noise, 0.25, atol=1e-4)
    assert {message.kind for message in messages} == {"guessed_unit"}


def test_the_usual_slip_of_a_label_changes_no_flag(sample, dataset, fortran):
    held = with_departure(sample, dataset, MILLIWATTS, MILLIWATTS, units=SLIP)
    held.observed.attrs["units"] = SLIP
    np.testing.assert_array_equal(screened(held)[0], fortran)


def test_a_departure_in_kelvin_keeps_a_label_that_was_stale_for_radiances(sample, dataset, fortran):
    held = with_departure(sample, dataset, MILLIWATTS, "K", units="K")
    held.observed.attrs["units"] = "K"
    np.testing.assert_array_equal(cloud_detect.screen_dataset(held, radiance_units=MILLIWATTS).cloud_flag, fortran)


def with_field(dataset, name, value, label):
    return dataset.assign({name: ("observation", np.full(dataset.sizes["observation"], value), {"units": label})})


@pytest.mark.parametrize(
    ("name", "value", "label", "expected", "is_guess"),
    [
        *[("land_fraction", 100.0, label, 1, False) for label in ("percentage", "Percent", "pct", "[%]", "0.01")],
        *[("snow_ice_fraction", 40.0, label, 0.4, True) for label in ("", "1", "fraction", "hundredths")],
        ("land_fraction", 100.0, "", 1, True),
        ("land_fraction", 0.5, "(0 - 1)", 0.5, False),
        ("land_fraction", 0.5, "hPa", 0.5, True),
        ("latitude", 45.0, "radians", 45, True),
        ("latitude", np.pi / 4, "radians", 45, False),
        ("longitude", 45.0, "m", 45, True),
        ("surface_temperature", 290.0, "degC", 290, True),
        ("surface_temperature", -10.0, "degC", 263.15, False),
    ],
)
def test_a_plain_field_is_converted_or_guessed_aloud(dataset, name, value, label, expected, is_guess):
    found, messages = caught(cloud_detect.Observations.from_xarray, with_field(dataset, name, value, label))
    np.testing.assert_allclose(getattr(found, name), expected)
    assert [(message.kind, message.option) for message in messages] == [("guessed_unit", "units")] * is_guess


def test_percentages_give_the_flags_of_fractions(dataset):
    def flags(value, label):
        held = with_field(with_field(dataset, "land_fraction", value, label), "snow_ice_fraction", value, label)
        return cloud_detect.screen_dataset(held, scheme="bayesian").cloud_flag

    np.testing.assert_array_equal(flags(100.0, "percentage"), flags(1.0, "1"))


@pytest.mark.parametrize(
    ("name", "value", "unit"),
    [
        ("land_fraction", 0.5, "hPa"),
        ("land_fraction", 50.0, "1"),
        ("snow_ice_fraction", 0.5, "K"),
        ("latitude", 10.0, "%"),
        ("latitude", 45.0, "rad"),
        ("surface_temperature", 290.0, "degC"),
    ],
)
def test_a_stated_unit_that_a_plain_field_cannot_have_is_refused(dataset, name, value, unit):
    with pytest.raises(cloud_detect.InputError, match=name) as refused:
        cloud_detect.Observations.from_xarray(with_field(dataset, name, value, ""), units={name: unit})
    assert refused.value.option == "units"


def test_cluster_fractions_that_add_up_to_one_are_not_per_cent(dataset, fortran):
    dataset.cluster_fraction.attrs["units"] = "%"
    flags, (warning,) = screened(dataset)
    np.testing.assert_array_equal(flags, fortran)
    assert warning.kind == "guessed_unit"


# One set of scenes, stored in many ways

SPECTRAL_UNITS = st.sampled_from(["K", "degC", "mW m-2 sr-1 (cm-1)-1", SI, "nW/(cm2 sr cm-1)", PER_MICROMETRE])
#: Families of units that can be mixed: from model levels to each, and the way in which it grows.
HEIGHT_UNITS = [
    {"Pa": lambda level: 1600 * level, "hPa": lambda level: 16 * level, "mbar": lambda level: 16 * level},
    {"km up": lambda level: (61 - level) / 4, "m up": lambda level: 250 * (61 - level)},
    {"km down": lambda level: level / 4, "m down": lambda level: 250 * level},
    {"levels": lambda level: level},
    {"levels up": lambda level: 61 - level},
]


@st.composite
def stored_forms(draw):
    """Return, for each variable, its unit, what tells that, and whether its axes are swapped; and the packing."""
    family = draw(st.sampled_from(HEIGHT_UNITS))
    units = {"observed": draw(SPECTRAL_UNITS), draw(st.sampled_from(["background", "departure"])): draw(SPECTRAL_UNITS)}
    units |= {name: draw(st.sampled_from(sorted(family))) for name in HEIGHTS}
    tellers = st.sampled_from(["label", "label", "label", "option", "option", "nothing"])
    forms = {name: (unit, draw(tellers), draw(st.booleans())) for name, unit in units.items()}
    return family, forms, draw(st.sampled_from([None, "i4", "u4"]))


def store(sample, family, forms, packing):
    """Write held.nc, and return the units that only options state."""
    dataset = sample.to_xarray().drop_vars("background")
    stated = {}
    for name, (unit, teller, is_swapped) in forms.items():
        if name in HEIGHTS:
            values = family[unit](getattr(sample, name).astype(float))
        elif name == "departure":
            values = in_unit(sample, sample.observed, unit) - in_unit(sample, sample.background, unit)
        else:
            values = in_unit(sample, getattr(sample, name), unit)
        variable = xr.Variable(AXES[: values.ndim], values)
        if teller == "label":
            variable.attrs = dict(zip(("units", "positive"), unit.split() if name in HEIGHTS else [unit], strict=False))
        elif teller == "option":
            stated[name] = unit
        dataset[name] = variable.T if is_swapped else variable
        if packing and name not in HEIGHTS:
            step = np.ptp(values) / 2e9
            dataset[name].encoding = {"dtype": packing, "scale_factor": step, "add_offset": values.min() - step}
            dataset[name].encoding["_FillValue"] = 0
    dataset.to_netcdf("held.nc")
    return stated


def test_files_xarray_and_arrays_give_the_same_flags_or_name_the_cause(sample, fortran):
    def from_file(stated):
        return cloud_detect.screen(cloud_detect.read_observations("held.nc", units=stated)).cloudy

    def from_xarray(stated):
        flags = cloud_detect.screen_dataset(xr.load_dataset("held.nc"), units=stated)
        return flags.cloud_flag.transpose(*AXES).values

    def from_arrays(stated, is_unpacked):
        arrays = dict(xr.load_dataset("held.nc", mask_and_scale=is_unpacked).data_vars)
        lists = {"channels": sample.channels, "imager_channels": sample.imager_channels}
        return cloud_detect.screen(cloud_detect.Observations("IASI", **lists, **arrays, units=stated)).cloudy

    @given(stored_forms(), st.booleans())
    @settings(max_examples=80)
    def check(form, is_unpacked):
        family, forms, packing = form
        stated = store(sample, family, forms, packing)
        untold = {name for name, (_, teller, _) in forms.items() if teller == "nothing"}
        ways = [from_file, from_xarray]
        if "background" in forms:
            ways.append(lambda stated: from_arrays(stated, is_unpacked))
        outcomes = []
        for way in ways:
            try:
                flags, messages = caught(way, stated)
            except cloud_detect.InputError as error:
                flags, messages = None, [error]
            outcomes.append(flags)
            if not untold:
                assert messages == []
            # One observation in the sample may turn on a rounded threshold.
            if flags is None or (flags != fortran).any(axis=1).sum() > 1:
                assert untold
                assert any(names_a_unit(message) for message in messages), messages
        for flags in outcomes[1:]:
            assert flags is outcomes[0] or (flags != outcomes[0]).any(axis=1).sum() <= 1

    check()


def names_a_unit(message):
    causes = ("departures_as_temperatures", "heights_grow_upward", "levels_swapped", "fill_in_heights")
    return message.option in ("units", "radiance_units", "height_units") or message.kind in causes
