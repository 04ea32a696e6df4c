"""JEDI's IODA files as input."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest

import cloud_detect
from tests.support import PUBLIC, TINY, TINY_OUTPUT, needs_public

PRESENT = ("brightnessTemperature", "Location", "Channel")
OLDER = ("brightness_temperature", "nlocs", "nchans")
FILL = np.float32(-3.3687953e38)
LEVELS = {"tropopause": 10.0, "boundary_layer_top": 50.0}
TABLE = "channel,height\r\n2356,60\r\n16,5 # top\r\n38,20\r\n49,30\r\n51,40\r\n1340,60\r\n1782,60\r\n2348,60\r\n7,1"


def write(naming=PRESENT, background="HofX", sensor="iasi_metop-b"):
    """Write the observations of `TINY`."""
    Path("tiny.dat").write_text(TINY)
    Path("heights.csv").write_text(TABLE, encoding="utf-8-sig")
    tiny = cloud_detect.read_observations("tiny.dat")
    name, *axes = naming
    variables = {
        f"ObsValue/{name}": tiny.observed,
        f"{background}/{name}": tiny.background,
        "Diag/peak": tiny.height,
        **{f"MetaData/{field}": getattr(tiny, field) for field in ("longitude", "latitude", *LEVELS)},
    }
    with netCDF4.Dataset("ioda.nc4", "w") as dataset:
        if sensor:
            dataset.setncattr("sensor", sensor)
        for axis, values in zip(axes, (range(3), tiny.channels), strict=True):
            dataset.createDimension(axis, len(values))
            dataset.createVariable(axis, "i4", (axis,))[:] = values
        for path, values in variables.items():
            dataset.createVariable(path, "f4", axes[: values.ndim], fill_value=FILL)[:] = values
    return Path("ioda.nc4")


@pytest.mark.parametrize("naming", [PRESENT, OLDER])
@pytest.mark.parametrize("background", ["HofX", "GsiHofXBc"])
def test_with_a_table_and_two_constants(run, naming, background):
    outcome = run(write(naming, background), height_table=Path("heights.csv"), **LEVELS)
    assert outcome.output == TINY_OUTPUT
    assert f"background from {background}/{naming[0]}" in outcome.notes[-1]


def test_with_names_from_the_user(cli):
    names = ["--height", "Diag/peak", "--background", "hofx1", "--sensor", "IASI"]
    names += ["--tropopause", "MetaData/tropopause", "--boundary-layer-top", "/MetaData/boundary_layer_top"]
    assert cli("run", write(background="hofx1", sensor=None), "-o", "-", *names).out == TINY_OUTPUT.decode()


def test_a_fill_value_is_missing():
    with netCDF4.Dataset(write(), "a") as dataset:
        dataset["HofX/brightnessTemperature"][0, 1] = np.ma.masked
    with pytest.warns(cloud_detect.CloudDetectWarning, match="estimated from the peaks"):
        assert cloud_detect.read_observations("ioda.nc4", height="Diag/peak", **LEVELS).background[0, 1] < 0


def test_one_message_names_all_that_is_lacking_and_the_options(refusal):
    message = refusal(write(background="Simulated", sensor=None))
    for part in ("--sensor", "--background"):
        assert part in message
    assert message.endswith("other spectra are in: Simulated")


@pytest.mark.parametrize(
    ("options", "table", "message"),
    [
        ({"tropopause": "MetaData/top"}, TABLE, "--tropopause names 'MetaData/top', which the file does not have"),
        ({"tropopause": "Diag/peak"}, TABLE, "tropopause: expected the shape (3,), found (3, 8)"),
        ({"release": "3.2"}, TABLE, "--land-fraction"),
        ({}, TABLE.replace("49,", "48,"), "heights.csv: found no height for 1 channel of the input, first 49"),
        ({}, TABLE.replace("49,30", "49;30,5"), "heights.csv:5: expected a channel and its height"),
        ({}, TABLE + "\n16,6", "expected one height for channel 16"),
    ],
)
def test_bad_input_options(refusal, options, table, message):
    path = write()
    Path("heights.csv").write_text(table)
    assert message in refusal(path, height_table=Path("heights.csv"), **LEVELS | options)


@needs_public
def test_real_hirs_runs_as_it_is(run):
    path = PUBLIC / "ioda" / "hirs4_metop-a_obs_2020121500_m.nc4"
    assert len(run(path).flags) == 101
    observations = cloud_detect.read_observations(path)
    with netCDF4.Dataset(path) as dataset:
        for field, group in (("observed", "ObsValue"), ("background", "GsiHofXBc")):
            (variable,) = dataset[group].variables.values()
            np.testing.assert_array_equal(getattr(observations, field), variable[:].filled(-999))


@needs_public
def test_real_airs_lacks_a_background(refusal, run):
    path = PUBLIC / "ioda" / "test-AIRS.hdf"
    assert "a background (--background GROUP)" in refusal(path, sensor="AIRS")
    Path("heights").write_text("".join(f"{channel} {10 + channel / 50}\n" for channel in range(1, 2379)))
    outcome = run(path, sensor="AIRS", background="ObsValue", height_table=Path("heights"), **LEVELS)
    assert all(flags.startswith("000") for flags, _ in outcome.flags)
