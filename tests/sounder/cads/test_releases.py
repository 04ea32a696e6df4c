"""How releases 2.2 and 3.2 differ from 2.3."""

import dataclasses
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cloud_detect
from cloud_detect import AerosolType, TraceGasCheck
from tests.sounder.examples import one_band, scene
from tests.support import TINY, as_3_2, cloud_group, command
from tests.twins.text import fixed

pytestmark = pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")


def screen(sensor, release, channels, observed, height=None, land=0.0, corrected=False, **changes):
    observations = cloud_detect.Observations(
        sensor,
        channels=channels,
        observed=[observed],
        background=[250] * len(channels),
        height=height or range(1, len(channels) + 1),
        tropopause=2,
        boundary_layer_top=6,
        land_fraction=land,
    )
    settings = cloud_detect.load_settings(sensor, release=release, **changes)
    return cloud_detect.screen(observations, settings, corrected=corrected)


def digits(flags):
    return "".join(str(int(flag)) for flag in flags[0])


#: Table 1 of the 2.2 user guide: key channels, how many are averaged on each side, and thresholds.
TABLE_1 = {
    "AIRS": ((1278, 914, 950, 1285), (0, 0, 0, 0), (-16.0, 1.8)),
    "CRIS": ((730, 529, 704, 732), (1, 2, 2, 1), (4.0, -0.5)),
    "IASI": ((1340, 2348, 1782, 2356), (5, 5, 5, 5), (0.2, -1.7)),
}


@pytest.mark.parametrize("sensor", TABLE_1)
@pytest.mark.parametrize(("first", "second"), [(-0.01, -0.01), (0.01, -0.01), (-0.01, 0.01)])
def test_2_2_has_the_thresholds_of_its_guide(sensor, first, second):
    keys, _, thresholds = TABLE_1[sensor]
    observed = [280 + thresholds[0] + first, 280, 280 + thresholds[1] + second, 280]
    assert screen(sensor, "2.2", keys, observed).aerosol == (max(first, second) < 0)


@pytest.mark.parametrize("sensor", TABLE_1)
@pytest.mark.parametrize("key", range(4))
def test_2_2_averages_the_channels_of_its_guide(sensor, key):
    keys, reach, _ = TABLE_1[sensor]
    outwards = 1 if keys[key] == max(keys) else -1
    for beyond in (0, 1):  # A test runs only if each of its key channels has a channel within reach.
        channels = [*keys[:key], keys[key] + outwards * (reach[key] + beyond), *keys[key + 1 :]]
        assert screen(sensor, "2.2", channels, [240, 280, 240, 280]).aerosol == (not beyond)


def test_2_2_has_its_aerosol_settings_in_the_cloud_namelist(run, refusal):
    assert [aerosol for _, aerosol in run(TINY, release="2.2").flags] == [0, 0, 1]
    for body in ("L__Do_AerosolDetection = .FALSE.", "R__Aerosol_TBD(1,2) = -3.5"):
        namelist = {"IASI_CLDDET.NL": cloud_group(body)}
        assert [aerosol for _, aerosol in run(TINY, namelist, release="2.2").flags] == [0, 0, 0]
        assert "--release 2.2" in refusal(TINY, namelist)


@pytest.mark.parametrize(("number", "release", "needed"), [(57, "2.2", "2.3"), (97, "2.3", "3.2"), (0, "3.2", "2.3")])
def test_a_sensor_of_another_release(refusal, number, release, needed):
    assert f"needs --release {needed}" in refusal(TINY.replace("16", str(number), 1), release=release)


CHANNELS = [16, 753, 1340, 1782, 2093, 2348, 2356]
HEIGHTS = [10, 110, 60, 70, 80, 90, 100]


@pytest.mark.parametrize(
    ("observed", "land", "kind", "flags"),
    [
        ([220, 290, 290, 290, 290, 290, 290], 0, AerosolType.NONE, "0000000"),
        ([220, 290, 287, 287, 290, 290, 290], 0, AerosolType.DUST, "0101111"),
        ([220, 290, 287, 287, 288, 290, 290], 0, AerosolType.ASH, "1111111"),
        ([220, 288, 287, 287, 290, 290, 290], 0, AerosolType.UNCLASSIFIED, "0111111"),
        ([220, 290, 287, 287, 290, 290, 290], 1, AerosolType.OVER_LAND, "1111111"),
        ([220, 290, -999, 290, 290, 290, 290], 0, AerosolType.UNCLASSIFIED, "0111111"),
    ],
)
def test_the_worked_aerosol_examples(observed, land, kind, flags):
    result = screen("IASI", "3.2", CHANNELS, observed, HEIGHTS, land)
    assert (result.aerosol_type, digits(result.aerosol_affected)) == (kind, flags)
    if kind == AerosolType.DUST:
        assert result.aerosol_optical_depth == pytest.approx(0.21, abs=0.005)


def test_corrected_a_lost_channel_is_no_aerosol():
    assert not screen("IASI", "3.2", CHANNELS, [220, 290, -999, 290, 290, 290, 290], HEIGHTS, corrected=True).aerosol


@pytest.mark.parametrize(
    ("observed", "corrected_flags"), [([249, 249, 250, 250], "1000"), ([-999, -999, 251, 251], "0000")]
)
def test_the_worked_trace_gas_examples(observed, corrected_flags):
    results = (
        screen("CRIS", "3.2", [101, 102, 103, 105], observed, corrected=corrected) for corrected in (False, True)
    )
    assert [digits(result.trace_gas_affected) for result in results] == ["1000", corrected_flags]


def test_corrected_a_trace_gas_check_flags_only_its_own_channels():
    checks = [TraceGasCheck([1], [2], [1], -0.5, -0.5), TraceGasCheck([3], [4], [3], -0.5, -0.5)]
    arguments = "CRIS", "3.2", [1, 2, 3, 4], [249, 250, 250, 250]
    results = (screen(*arguments, corrected=corrected, trace_gas_checks=checks) for corrected in (False, True))
    assert [digits(result.trace_gas_affected) for result in results] == ["1010", "1000"]


@pytest.mark.parametrize(("land", "flags"), [(1, "0100001"), (0.5, "0000000")])
def test_the_worked_land_example(land, flags):
    assert digits(screen("IASI", "3.2", CHANNELS, [290] * 7, HEIGHTS, land).land_sensitive) == flags


def test_a_default_is_widened_from_32_bits_and_a_namelist_value_is_not():
    Path("land").write_text("&Land_Sensitivity_Coeffs R__Level_Thres = 0.9 /")
    results = (
        screen("IASI", "3.2", [1, 2], [250] * 2, [90, 100], 1, namelists=namelists) for namelists in ([], ["land"])
    )
    assert [digits(result.land_sensitive) for result in results] == ["11", "01"]


@pytest.mark.parametrize(("sensor", "flags"), [("CRIS", ["01", "00"]), ("AIRS", ["01", "01"])])
def test_in_3_2_band_1_clears_channels_in_no_band(sensor, flags):
    band = dataclasses.replace(cloud_detect.load_settings(sensor).bands[0], channels=[1])
    assert [
        digits(screen(sensor, release, [1, 2], [250] * 2, bands=[band]).cloudy) for release in ("2.3", "3.2")
    ] == flags


@pytest.mark.parametrize(
    ("sensor", "sizes", "parameters"),
    [
        ("HIRAS", [137], (14, 5, 0.65, 0.10, 229, 549)),
        ("HIRAS-2", [137], (14, 5, 0.65, 0.10, 229, 549)),
        ("GIIRS", [69], (10, 15, 1.0, 0.10, 130, 629)),
        ("IKFS-2", [247, 78, 30], (16, 12, 0.5, 0.02, 373, 1460)),
        ("IRIS", [35], (5, 5, 0.5, 0.02, 20, 100)),
    ],
)
def test_the_new_sensors(sensor, sizes, parameters):
    bands = cloud_detect.load_settings(sensor, release="3.2").bands
    assert [len(band.channels) for band in bands] == sizes
    band = bands[0]
    thresholds = band.departure_threshold, band.gradient_threshold
    assert (band.smoothing_width, band.gradient_interval, *thresholds, *band.window_channels) == pytest.approx(
        parameters
    )


def test_3_2_reads_and_computes_in_64_bits(run):
    # In 32 bits the last departure is 0.5 K, which rules Quick Exit out.
    text = scene([0] * 7 + [-0.499999999])
    assert run(text, one_band(8)).flags[0][0] == "00000111"
    assert b"Cloud flags\n 0 0 0 0 0 0 0 0\n" in run(as_3_2(text), one_band(8), release="3.2").output


@given(st.floats(-400, 400) | st.integers(-4_000_000, 4_000_000).map(lambda n: (n + 0.5) / 10_000))
def test_3_2_writes_coordinates_as_f9_4(run, degrees):
    output = run(f"16\n1\n16\n1\n{degrees!r} 0.0 0.0 1 2\n250\n250\n1\n", release="3.2").output
    assert output.decode().splitlines()[2] == f" {fixed(np.float64(degrees), 9, 4)}    0.0000        1"


def test_a_file_of_the_other_release_gets_a_message_that_names_the_option(refusal):
    assert "--release 3.2" in refusal(as_3_2(TINY))
    assert "--release 2.3" in refusal(TINY, release="3.2")


def test_the_cads_command_prints_the_closing_statistics(run):
    expected = run(as_3_2(TINY), release="3.2").output
    Path("input.dat").rename("cads_input.dat")
    done = command(program=[Path(sys.executable).with_name("CADS")])
    assert Path("cads_output.dat").read_bytes() == expected
    # One scene of three is cloudy, one has aerosol over land, and half of the channels see the surface.
    *lines, last = done.stdout.decode().splitlines()
    assert lines == [
        "",
        "Percentages of positive detections:",
        "             Cloud           Aerosol         Trace Gas  Land sensitivity",
        "          33.33333          33.33333           0.00000          50.00000",
        "",
        "Processing completed",
    ]
    assert re.fullmatch(r"     3 observations were processed in [ \d]{5}\.\d\d seconds", last)
    assert "cads_input.dat is for cloud-detect run --release 3.2" in command("run").stderr
