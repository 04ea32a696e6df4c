"""HIRS through the same reader, settings and writers as the other sensors."""

from pathlib import Path

import pytest

import cloud_detect
from tests.support import HIRS, SAMPLES, cloud_group, with_line
from tests.twins import hirs as twin


def test_sensor_0_is_hirs(run):
    output, _, warnings = run(HIRS)
    assert output == (
        b"   10.500  -20.250    1 ! Longitude, Latitude, ObNumber\n  0  0  0  0  0  0  0  0\n  0\n"
        b"   11.500  -21.250    2 ! Longitude, Latitude, ObNumber\n  0  0  0  1  1  1  1  1\n  0\n"
    )
    assert warnings == []
    assert run(HIRS, hirs_scheme="old").flags[1][0] == "00011110"


def test_namelist_subscripts_are_channel_numbers(run, refusal):
    assert run(HIRS, {"HIRS_CLDDET.NL": cloud_group("R__Grad_Threshold(5) = 0.4")}).flags[1][0] == "00001110"
    assert "out of range; expected 3 to 8" in refusal(HIRS, {"HIRS_CLDDET.NL": cloud_group("R__Sigma(2) = 1")})
    assert "R__Old_Sigma(4) is 0.0" in refusal(HIRS, {"HIRS_CLDDET.NL": cloud_group("R__Old_Sigma(4) = 0")})


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (3, "2 3 4 9 6 7 8 12", "input.dat:3: expected HIRS channels 2 to 8, found no channel 5"),
        (10, "warm", "input.dat:10: observation 2: expected value 1 of 1 of the surface temperature, found 'warm'"),
        (10, "271,5", "found decimal commas"),
    ],
)
def test_bad_input(refusal, number, line, message):
    assert message in refusal(with_line(HIRS, number, line))


def test_a_surface_in_celsius_gets_a_warning(run):
    (warning,) = run(with_line(HIRS, 6, "17.0")).warnings
    assert "it must be in K" in warning


@pytest.mark.parametrize("scheme", ["revised", "old"])
def test_the_sample_as_text_and_as_netcdf_equals_the_twin(cli, run, scheme):
    sample = cloud_detect.read_observations(SAMPLES / "hirs.dat")
    config = cloud_detect.load_settings("HIRS")
    expected = [
        twin.cloud_flags(config, scheme, dict(enumerate(d, 1)), *others)
        for d, *others in zip(
            sample.observed - sample.background, sample.surface_temperature, sample.latitude, strict=True
        )
    ]
    cli("convert", SAMPLES / "hirs.dat", "hirs.nc")
    for path, output in ((SAMPLES / "hirs.dat", "flags.nc"), (Path("hirs.nc"), "flags.dat")):
        run(path, output=output, hirs_scheme=scheme)
        assert cloud_detect.read_flags(output).cloudy.tolist() == expected
