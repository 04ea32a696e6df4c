"""Whatever a file's packing, units and order of axes, the flags are those that the Fortran gives for the text."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import cloud_detect
from tests import user_files as files
from tests.support import SAMPLES
from tests.user_files import BACKGROUND, BY_CHANNEL, CRIS_FLAGS, HEIGHT, NUMBERS, OBSERVED, SPECTRA, ioda, save, without

#: Three values in turn are no spectrum.
not_a_spectrum = pytest.mark.filterwarnings("ignore:.*(highest|lowest) channels")


@pytest.fixture
def cris():
    return files.cris()


def observed_in(variables):
    return cloud_detect.read_observations(save(variables)).observed


@not_a_spectrum
@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (np.int16([-32768, 5000, -2500]), {"scale_factor": 0.01, "add_offset": 200.0, "_FillValue": -32768}),
        (np.int16([-32767, 5000, -2500]), {"scale_factor": "0.01", "add_offset": "200"}),
        (np.uint16([65535, 50000, 35000]).view("i2"), {"scale_factor": 0.005, "_Unsigned": "true", "_FillValue": -1}),
        (np.int16([30000, 25000, 17500]), {"scale_factor": 0.01, "valid_range": np.int16([0, 29000])}),
        (np.int16([30000, 25000, 17500]), {"scale_factor": 0.01, "valid_range": [100.0, 290.0]}),
        (np.float32([999.9, 250, 175]), {"missing_value": [999.9, 888.8]}),
        (np.float32([50, 250, 175]), {"valid_min": 100.1}),
        (np.float64([9.96921e36, 250, 175]), {}),
        (np.float32([1e11, 250, 175]), {"_FillValue": -3.3687953e38}),
        (np.float64([-999, -23.15, -98.15]), {"units": "degC"}),
    ],
)
def test_packing_fill_values_and_units(cris, stored, attributes):
    spectra = np.resize(stored, cris.observed.shape)
    assert observed_in(ioda(cris) | {OBSERVED: (SPECTRA, spectra, attributes)})[0, :3].tolist() == [-999, 250, 175]


def test_an_attribute_that_is_no_number(cris, refusal):
    held = save(ioda(cris) | {OBSERVED: (SPECTRA, cris.observed, {"scale_factor": "none"})})
    assert all(word in refusal(held) for word in (OBSERVED, "scale_factor", "'none'"))


def square(sample):
    """Return as many observations as channels, and the flags for them."""
    rows = np.arange(len(sample.channels)) % len(sample)
    arrays = {name: getattr(sample, name)[rows] for name in ("observed", "background", "height", "tropopause")}
    arrays |= {name: getattr(sample, name)[rows] for name in ("boundary_layer_top", "longitude", "latitude")}
    expected = cloud_detect.read_flags(SAMPLES / "cris.expected").cloudy[rows]
    return cloud_detect.Observations("CrIS", channels=sample.channels, **arrays), expected


@pytest.mark.parametrize("paths", [[OBSERVED], [BACKGROUND], [HEIGHT], [OBSERVED, BACKGROUND, HEIGHT]], ids=str)
def test_transposed_and_square(cris, run, paths):
    sample, expected = square(cris)
    variables = ioda(sample)
    outcome = run(save(variables | {path: (SPECTRA[::-1], variables[path][1].T) for path in paths}))
    assert outcome.warnings == []
    np.testing.assert_array_equal(cloud_detect.read_flags("output.dat").cloudy, expected)


def test_a_variable_on_its_own_channel_axis_goes_by_label(cris, run):
    own_axis = {"band": (("band",), np.r_[9999, cris.channels[::-1]])}
    own_axis[HEIGHT] = (("Location", "band"), np.c_[cris.latitude, cris.height[:, ::-1]])
    assert run(save(ioda(cris) | own_axis))[::2] == (CRIS_FLAGS, [])


def test_an_axis_that_only_its_length_fits_gets_a_warning_or_is_refused(cris, run, refusal):
    outcome = run(save(ioda(cris) | {HEIGHT: (("Location", "z"), cris.height)}))
    assert outcome.kinds == ["guessed_axis"]
    assert "axis z" in outcome.warnings[0]
    sample, _ = square(cris)
    assert "(a, b)" in refusal(save(ioda(sample) | {HEIGHT: (("a", "b"), sample.height)}))


def test_hdf5_with_no_names_for_its_axes(cris, run):
    with h5py.File("held.h5", "w") as file:
        for path, (_, values, *_) in without(ioda(cris), "Channel").items():
            file[path] = values
    assert run(Path("held.h5"), sensor="CrIS")[::2] == (CRIS_FLAGS, [])


def edited(cli, name, change):
    cli("convert", SAMPLES / f"{name}.dat", "ours.nc")
    change(xr.load_dataset("ours.nc")).drop_encoding().to_netcdf("held.nc")
    return Path("held.nc")


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.transpose(*list(data.dims)[::-1]),
        lambda data: data.rename(observation="fov", channel="nchans", imager_channel="avhrr", cluster="class"),
        lambda data: data.coarsen(observation=4).construct(observation=("line", "fov")),
        lambda data: data.assign(observed=data.observed.expand_dims(time=1)),
        lambda data: data.assign(cluster_fraction=(100 * data.cluster_fraction).assign_attrs(units="%")),
        lambda data: data.assign_coords(channel=645 + 0.25 * (data.channel - 1)),
        lambda data: data.drop_attrs().assign_attrs(sensor="Metop-B IASI"),
    ],
    ids=["transposed", "renamed", "scan lines", "a time axis", "per cent", "by wavenumber", "no attributes"],
)
def test_our_netcdf_after_xarray(cli, run, change):
    assert run(edited(cli, "iasi_imager", change))[::2] == ((SAMPLES / "iasi_imager.expected").read_bytes(), [])


def test_one_observation_whose_axis_was_dropped(cli, run):
    expected = run(SAMPLES / "iasi_imager.dat").flags[6]
    assert run(edited(cli, "iasi_imager", lambda data: data.isel(observation=6))).flags == [expected]


@pytest.mark.parametrize(("dropped", "lack"), [("imager_stddev", "imager_stddev"), ("imager_channel", "the numbers")])
def test_half_an_imager_record_is_not_dropped_in_silence(cli, run, dropped, lack):
    (warning,) = run(edited(cli, "iasi_imager", lambda data: data.drop_vars(dropped))).warnings
    assert warning.kind == "not_used"
    assert f"lacks {lack}" in warning


def test_flags_go_by_name_too_and_masked_ones_are_refused(cli):
    cli("run", SAMPLES / "cris.dat", "-o", "flags.nc")
    flags = xr.load_dataset("flags.nc").drop_encoding()
    flags.transpose("band", "channel", "observation").to_netcdf("turned.nc")
    assert cli("compare", SAMPLES / "cris.expected", "turned.nc").status == 0
    flags.assign(cloud_flag=flags.cloud_flag.where(flags.channel != 717)).to_netcdf("masked.nc")
    with pytest.raises(cloud_detect.InputError, match=r"observation 1: .*cloud_flag.*masked"):
        cloud_detect.read_flags("masked.nc")


def with_index(sample, first):
    return without(ioda(sample), NUMBERS) | {"Channel": (BY_CHANNEL, first + np.arange(len(sample.channels)))}


def test_an_index_is_not_taken_for_channel_numbers_on_trust(cris, run, refusal):
    assert "the channel axis is an index, 1 to" in run(save(with_index(cris, 1))).warnings[0]
    assert "found only an index, 0 to" in refusal(save(with_index(cris, 0)))


@pytest.mark.parametrize("first", [0, 1])
def test_the_true_numbers_are_found_beside_an_index(cris, run, first):
    wavenumbers = {files.WAVENUMBERS: (BY_CHANNEL, 100 * files.cris_wavenumbers(cris.channels), {"units": "m-1"})}
    for other in ({"MetaData/sensor_channel": (BY_CHANNEL, cris.channels)}, wavenumbers):
        assert run(save(with_index(cris, first) | other))[::2] == (CRIS_FLAGS, [])
    held = save(with_index(cris, first) | {"Extra/numbers": (BY_CHANNEL, cris.channels)})
    assert run(held, channels="Extra/numbers")[::2] == (CRIS_FLAGS, [])


def test_numbers_by_location_may_have_gaps_but_must_agree(cris, run, refusal):
    numbers = np.tile(cris.channels, (len(cris), 1)).astype("i4")
    numbers[0, -50:] = -2147483643
    assert run(save(ioda(cris) | {NUMBERS: (SPECTRA, numbers)}))[::2] == (CRIS_FLAGS, [])
    numbers[1, 0] += 1
    assert "same channels" in refusal(save(ioda(cris) | {NUMBERS: (SPECTRA, numbers)}))


@not_a_spectrum
def test_an_infinity_is_no_fill_value(cris):
    spectra = np.resize([np.inf, 1e11, 175], cris.observed.shape)
    assert observed_in(ioda(cris) | {OBSERVED: (SPECTRA, spectra)})[0, :3].tolist() == [np.inf, -999, 175]
