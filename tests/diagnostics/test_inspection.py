import shlex

import pytest

import cloud_detect
from tests import user_files as files
from tests.support import SAMPLES


def suggested(cli, path):
    """Return the report, once its command has worked."""
    report = cli("inspect", path).out
    assert cli(*shlex.split(report.splitlines()[-1])[1:]).status == 0
    return " ".join(report.split())


@pytest.mark.parametrize(
    ("name", "phrase"),
    [("cris", "with 12 observations of CrIS"), ("hirs", "of HIRS"), ("cads_iasi", "-o flags.dat --release 3.2")],
)
def test_text(cli, name, phrase):
    assert phrase in suggested(cli, SAMPLES / f"{name}.dat")


def test_what_an_ioda_file_has_and_lacks(cli):
    variables = files.ioda(files.cris())
    variables["Simulated/brightnessTemperature"] = variables[files.BACKGROUND]
    held = files.save(files.without(variables, files.BACKGROUND, files.HEIGHT), "my file.nc", sensor=None)
    report = suggested(cli, held)
    for phrase in (
        "IODA, with 12 observations of an unknown sensor",
        "observed: ObsValue/brightnessTemperature",
        "height: an estimate from the background",
        "cloud-detect run 'my file.nc' -o flags.nc --sensor CRIS --background Simulated",
    ):
        assert phrase in report


def test_no_command_is_given_that_would_fail(cli):
    report = cli("inspect", files.save(files.without(files.ioda(files.cris()), files.BACKGROUND))).out
    assert "add the first guess of each spectrum" in report
    assert "cloud-detect run" not in report


def test_an_output_and_an_unknown_file(cli):
    assert "an output, with the flags of 12 observations" in cli("inspect", SAMPLES / "cris.expected").out
    with pytest.raises(cloud_detect.InputError, match="found none of them"):
        cli("inspect", files.save({"t": (("x",), [1.0])}))
