"""IODA's other layouts, and flags written back into each."""

import shutil
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import cloud_detect
from tests import user_files as files
from tests.support import PUBLIC, SAMPLES, needs_public
from tests.user_files import CRIS_FLAGS, OBSERVED, SPECTRA, ioda, save


@pytest.fixture
def cris():
    return files.cris()


@pytest.fixture
def cloudy():
    return cloud_detect.read_flags(SAMPLES / "cris.expected").cloudy


def flat(sample):
    """Return the layout with no groups."""
    return {"@".join(path.split("/")[::-1]): variable for path, variable in ioda(sample).items()}


def a_variable_a_channel(sample):
    variables = {path: variable for path, variable in flat(sample).items() if variable[0] == ("Location",)}
    variables["sensor_channel@VarMetaData"] = (("nvars",), sample.channels)
    spectra = {"brightness_temperature_{}@ObsValue": sample.observed, "channel_height_{}@MetaData": sample.height}
    for name, values in (spectra | {"brightness_temperature_{}@GsiHofXBc": sample.background}).items():
        variables |= {
            name.format(n): (("Location",), column) for n, column in zip(sample.channels, values.T, strict=True)
        }
    return dict(sorted(variables.items()))


@pytest.mark.parametrize("layout", [ioda, flat, a_variable_a_channel])
def test_layouts(run, cris, layout):
    assert run(save(layout(cris)))[::2] == (CRIS_FLAGS, [])


def test_derived_values_win_as_in_jedi(run, cris):
    both = {OBSERVED: (SPECTRA, cris.observed - 2), f"Derived{OBSERVED}": (SPECTRA, cris.observed)}
    assert run(save(ioda(cris) | both)).output == CRIS_FLAGS


@pytest.mark.parametrize(
    ("label", "name"),
    [("MTG-IRS", "IRS"), ("iasi616_metop-a", "IASI"), ("IASI-NG", "IASING"), ("airs281_aqua", "AIRS"), (221, "IASI")],
)
@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")  # The channels and heights are CrIS's.
def test_labels_of_sensors(cris, label, name):
    assert cloud_detect.read_observations(save(ioda(cris), sensor=label)).sensor == name
    assert cloud_detect.read_observations(save(ioda(cris), sensor=None), sensor=label).sensor == name


def write_back(cli, path, *options):
    """Return the output, once it is known to have all that the input has."""
    assert cli("run", path, "-o", "out.nc", "--output-format", "ioda", *options).status == 0

    def require_same(old, new):
        np.testing.assert_equal({name: new.getncattr(name) for name in old.ncattrs()}, old.__dict__)
        for name, variable in old.variables.items():
            np.testing.assert_array_equal(new[name][...], variable[...])
        for name, group in old.groups.items():
            require_same(group, new[name])

    output = netCDF4.Dataset("out.nc")
    with netCDF4.Dataset(path) as original:
        require_same(original, output)
    return output


def test_flags_go_back_into_a_group(cli, cris, cloudy):
    with write_back(cli, save(ioda(cris))) as output:
        flags = output["CloudDetect/brightnessTemperature"]
        assert (flags.dimensions, flags.dtype) == (SPECTRA, np.int32)
        np.testing.assert_array_equal(flags[:], cloudy)
        assert output["CloudDetect/aerosolFlag"].shape == (len(cris),)
    with write_back(cli, shutil.copy("out.nc", "again.nc")) as output:
        np.testing.assert_array_equal(output["CloudDetect/brightnessTemperature"][:], cloudy)


def test_flags_go_back_into_the_flat_layouts(cli, cris, cloudy):
    with write_back(cli, save(flat(cris))) as output:
        np.testing.assert_array_equal(output["brightnessTemperature@CloudDetect"][:], cloudy)
    with write_back(cli, save(a_variable_a_channel(cris))) as output:
        np.testing.assert_array_equal(
            output[f"brightness_temperature_{cris.channels[90]}@CloudDetect"][:], cloudy[:, 90]
        )


def test_flags_go_back_into_plain_hdf5(cli, cris, cloudy):
    with h5py.File("held.h5", "w") as file:
        for path, (_, values, *_) in ioda(cris).items():
            file[path] = values
    with write_back(cli, "held.h5", "--sensor", "CrIS") as output:
        np.testing.assert_array_equal(output["CloudDetect/brightnessTemperature"][:], cloudy)


def test_damage_that_only_the_copy_meets_is_blamed_on_the_input(refusal, cris):
    with h5py.File("held.h5", "w") as file:
        for path, (_, values, *_) in ioda(cris).items():
            file[path] = values
        file.create_dataset("MetaData/unused", data=np.frombuffer(b"intact", np.uint8), fletcher32=True)
    damaged = Path("held.h5").read_bytes().replace(b"intact", b"broken")
    message = refusal(damaged, output="out.nc", output_format="ioda", sensor="CrIS")
    assert message.startswith("input.dat: cannot read as netCDF")


def test_only_ioda_can_be_copied(refusal):
    assert "needs an IODA input" in refusal(SAMPLES / "cris.dat", output="out.nc", output_format="ioda")
    assert not Path("out.nc").exists()


@needs_public
@pytest.mark.parametrize(
    ("name", "options"),
    [("hirs4_metop-a_obs_2020121500_m.nc4", []), ("test-AIRS.hdf", ["--sensor", "AIRS", "--background", "ObsValue"])],
)
def test_flags_go_back_into_real_files(cli, name, options):
    with write_back(cli, PUBLIC / "ioda" / name, *options) as output:
        flags = output["CloudDetect/brightness_temperature"][:]
    cli("run", PUBLIC / "ioda" / name, "-o", "flags.dat", *options)
    kept = ~np.ma.getmaskarray(flags)[0]
    np.testing.assert_array_equal(flags[:, kept], cloud_detect.read_flags("flags.dat").cloudy)


@pytest.mark.parametrize("is_flat", [False, True])
def test_nothing_of_an_earlier_run_stays_in_an_output(run, is_flat):
    variables = ioda(files.cris())
    if is_flat:
        variables = {"@".join(path.split("/")[::-1]): variable for path, variable in variables.items()}
    run(save(variables), output="once.nc", output_format="ioda")
    run(save(variables), output="bayesian.nc", output_format="ioda", scheme="bayesian")
    assert run(Path("bayesian.nc"), output="twice.nc", output_format="ioda").warnings == []
    with xr.open_datatree("once.nc") as once, xr.open_datatree("twice.nc") as twice:
        assert twice.identical(once)


@pytest.mark.parametrize("layout", [ioda, flat, a_variable_a_channel])
def test_our_ioda_output_is_read_back(cli, cris, layout):
    cli("run", save(layout(cris)), "-o", "out.nc", "--output-format", "ioda")
    cli("run", "held.nc", "-o", "flags.nc")
    for other in ("flags.nc", SAMPLES / "cris.expected"):
        assert cli("compare", "out.nc", other).status == 0
    found = cloud_detect.read_flags("out.nc")
    np.testing.assert_array_equal(found.channels, cris.channels)
    np.testing.assert_array_equal(found.clear, cloud_detect.read_flags("flags.nc").clear)
