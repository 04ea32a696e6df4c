"""Suspicious data keeps the Fortran's flags, and gets one warning for each kind, with a count."""

from pathlib import Path

import numpy as np
import pytest

import cloud_detect
from tests.support import SAMPLES, TINY, TINY_OUTPUT, repeated, with_line

IMAGER_SAMPLE = (SAMPLES / "iasi_imager.dat").read_text()


@pytest.mark.interpreted
@pytest.mark.parametrize(
    ("number", "line", "kind", "options"),
    [
        (7, "220.0 50.0 240.0 250.0 290.0 290.0 290.0 290.0", "too_cold", ["missing_below"]),
        (8, "220.0 0.0 240.0 250.0 290.0 290.0 290.0 290.0", "too_cold", ["missing_below"]),
        (7, "220.0 9999.0 240.0 250.0 290.0 290.0 290.0 290.0", "too_hot", []),
        (7, "4*-999.0 290.0 290.0 290.0 290.0", "empty_band", []),
        (6, "20000 85000", "levels_out_of_range", ["units"]),
        (9, "500.0 2000.0 30000.0 40000.0 4*100000.0", "levels_out_of_range", ["units"]),
        (6, "50 10", "levels_swapped", []),
        (5, "10.5 120.25", "beyond_the_pole", []),
    ],
)
def test_one_warning_with_a_count(run, number, line, kind, options):
    (warning,) = run(repeated(with_line(TINY, number, line), 20), chunk_size=512).warnings
    assert (warning.kind, warning.options, warning.numbers[-3:]) == (kind, options, [20, 60, 1])


def test_a_fill_value_is_data_unless_declared_missing(run):
    filled = with_line(TINY, 7, "220.0 50.0 240.0 250.0 290.0 290.0 290.0 290.0")
    assert run(filled).flags[0][0] == "11111111"
    output, _, (warning,) = run(filled, missing_below=100)
    assert output == TINY_OUTPUT
    assert (warning.kind, warning.options) == ("missing_channels_cleared", ["corrected"])
    assert run(filled, missing_below=100, corrected=True).flags[0][0] == "01000000"
    assert run(filled, missing_below=50).flags[0][0] == "11111111"


def test_a_missing_aerosol_channel(run):
    text = with_line(TINY, 7, "220.0 230.5 240.0 250.0 -999.0 290.0 290.0 290.0")
    (warning,) = run(repeated(text, 20), chunk_size=512, corrected=True).warnings
    assert (warning.kind, warning.numbers[-3:]) == ("no_aerosol_test", [20, 60, 1])


def test_absent_aerosol_channels(run):
    (warning,) = run(TINY.replace(" 2356\n", " 2400\n")).warnings
    assert (warning.kind, warning.numbers[-3:]) == ("no_aerosol_test", [3, 3, 1])


def test_other_imager_channels(run):
    (warning,) = run(IMAGER_SAMPLE.replace("\n1 2 3\n", "\n3 4 5\n")).warnings
    assert (warning.kind, warning.numbers) == ("other_imager_channels", [3, 4, 5, 2, 3, 12])


def test_imager_record_of_zeros(run):
    (warning,) = run("\n".join([*IMAGER_SAMPLE.splitlines()[:-4], "34*0.0"])).warnings
    assert (warning.kind, warning.numbers) == ("imager_all_zero", [1, 12, 12])


def changed(field, where, value):
    """Return a function that sets part of one array of the IASI sample."""

    def change(arrays):
        arrays[field][where] = value(arrays[field][where]) if callable(value) else value

    return change


@pytest.mark.filterwarnings("ignore:.*the Fortran reads:cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize("release", ["2.3", "3.2"])
@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (changed("height", 3, lambda levels: 61 - levels), "heights_grow_upward"),
        (changed("height", np.s_[3, 120:150], -999), "fill_in_heights"),
        (changed("height", np.s_[3, 120], 9999), "fill_in_heights"),
        (changed("tropopause", 3, -999), "fill_in_tropopause"),
        (changed("boundary_layer_top", 3, np.nan), "fill_in_boundary_layer_top"),
        (changed("imager_stddev", 3, np.nan), "fill_in_imager"),
        (changed("cluster_mean", 3, -999), "fill_in_imager"),
        (changed("cluster_fraction", 3, lambda shares: 100 * shares), "imager_in_per_cent"),
        (changed("longitude", 3, -999), "no_position"),
        (changed("observed", 3, lambda kelvin: kelvin / 4), "radiances_as_temperatures"),
        (changed("background", 3, lambda kelvin: kelvin - 273.15), "departures_as_temperatures"),
        (changed("background", np.s_[3, 0], -999), "missing_channels_cleared"),
    ],
)
def test_a_fault_is_named_for_what_it_is(run, release, change, kind):
    arrays = vars(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")) | {"land_fraction": 0}
    cloud_detect.write_observations("clean.dat", cloud_detect.Observations(**arrays), release=release)
    change(arrays)
    cloud_detect.write_observations("odd.dat", cloud_detect.Observations(**arrays), release=release)
    clean = run(Path("clean.dat"), release=release).warnings
    (warning,) = [
        text for text in run(Path("odd.dat"), release=release).warnings if text.replace("odd", "clean") not in clean
    ]
    assert (warning.kind, warning.numbers[-3:]) == (kind, [1, 12, 4])


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        (lambda channels: channels - 1, "too low"),
        (lambda channels: channels + 1, "too high"),
        (lambda channels: np.arange(len(channels)) + 1, "1 to 384"),
        (lambda channels: np.where(np.arange(len(channels)) < 5, channels, channels + 9000), "5 of the 193"),
    ],
)
def test_a_channel_list_that_does_not_fit_the_bands(run, numbers, message):
    arrays = vars(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat"))
    arrays["channels"] = numbers(arrays["channels"])
    cloud_detect.write_observations("odd.dat", cloud_detect.Observations(**arrays))
    warning = run(Path("odd.dat")).warnings[0]
    assert warning.kind == "channels_do_not_fit"
    assert message in warning


def test_heights_that_are_all_negative_are_no_fill_values():
    arrays = vars(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat"))
    arrays |= {name: arrays[name] - 64 for name in ("height", "tropopause", "boundary_layer_top")}
    expected = cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy
    np.testing.assert_array_equal(cloud_detect.screen(cloud_detect.Observations(**arrays)).cloudy, expected)
