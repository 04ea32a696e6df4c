"""Suspicious data keeps the Fortran's flags, and gets one warning for each kind, with a count."""

from pathlib import Path

import numpy as np
import pytest

import cloud_detect
from tests.support import SAMPLES, TINY, TINY_OUTPUT, repeated, with_line

pytestmark = pytest.mark.interpreted

IMAGER_SAMPLE = (SAMPLES / "iasi_imager.dat").read_text()


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (7, "220.0 50.0 240.0 250.0 290.0 290.0 290.0 290.0", "--missing-below 100"),
        (8, "220.0 0.0 240.0 250.0 290.0 290.0 290.0 290.0", "--missing-below 100"),
        (7, "220.0 9999.0 240.0 250.0 290.0 290.0 290.0 290.0", "above 500 K"),
        (7, "4*-999.0 290.0 290.0 290.0 290.0", "no usable channel in band 1"),
        (6, "20000 85000", "far outside the range"),
        (9, "500.0 2000.0 30000.0 40000.0 4*100000.0", "far outside the range"),
        (6, "50 10", "may be swapped"),
        (5, "10.5 120.25", "longitude and latitude may be swapped"),
    ],
)
def test_one_warning_with_a_count(run, number, line, message):
    (warning,) = run(repeated(with_line(TINY, number, line), 20), chunk_size=512).warnings
    assert message in warning
    assert "20 of 60 observations, first in number 1" in warning


def test_a_fill_value_is_data_unless_declared_missing(run):
    filled = with_line(TINY, 7, "220.0 50.0 240.0 250.0 290.0 290.0 290.0 290.0")
    assert run(filled).flags[0][0] == "11111111"
    output, _, (warning,) = run(filled, missing_below=100)
    assert output == TINY_OUTPUT
    assert "and so read as clear" in warning
    assert run(filled, missing_below=100, corrected=True).flags[0][0] == "01000000"
    assert run(filled, missing_below=50).flags[0][0] == "11111111"


def test_a_missing_aerosol_channel(run):
    text = with_line(TINY, 7, "220.0 230.5 240.0 250.0 -999.0 290.0 290.0 290.0")
    (warning,) = run(repeated(text, 20), chunk_size=512, corrected=True).warnings
    assert "no aerosol test could run" in warning
    assert "20 of 60 observations, first in number 1" in warning


def test_absent_aerosol_channels(run):
    (warning,) = run(TINY.replace(" 2356\n", " 2400\n")).warnings
    assert "no aerosol test could run" in warning
    assert "3 of 3" in warning


def test_other_imager_channels(run):
    (warning,) = run(IMAGER_SAMPLE.replace("\n1 2 3\n", "\n3 4 5\n")).warnings
    assert "the imager channels are [3, 4, 5], but N__Imager_Chans is [2, 3]" in warning
    assert "12 observations" in warning


def test_imager_record_of_zeros(run):
    (warning,) = run("\n".join([*IMAGER_SAMPLE.splitlines()[:-4], "34*0.0"])).warnings
    assert "all zeros" in warning
    assert "1 of 12 observations, first in number 12" in warning


def changed(field, where, value):
    """Return a function that sets part of one array of the IASI sample."""

    def change(arrays):
        arrays[field][where] = value(arrays[field][where]) if callable(value) else value

    return change


@pytest.mark.parametrize("release", ["2.3", "3.2"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (changed("height", 3, lambda levels: 61 - levels), "the channel heights grow upward"),
        (changed("height", np.s_[3, 120:150], -999), "channel heights that look like fill values"),
        (changed("height", np.s_[3, 120], 9999), "channel heights that look like fill values"),
        (changed("tropopause", 3, -999), "the tropopause is missing or a fill value"),
        (changed("boundary_layer_top", 3, np.nan), "the boundary-layer top is missing or a fill value"),
        (changed("imager_stddev", 3, np.nan), "the imager record has NaN or fill values"),
        (changed("cluster_mean", 3, -999), "the imager record has NaN or fill values"),
        (changed("cluster_fraction", 3, lambda shares: 100 * shares), "as if in per cent"),
        (changed("longitude", 3, -999), "the longitude or latitude is missing"),
        (changed("observed", 3, lambda kelvin: kelvin / 4), "look like radiances"),
        (changed("background", 3, lambda kelvin: kelvin - 273.15), "look like departures"),
        (changed("background", np.s_[3, 0], -999), "flagged 0, as in the Fortran, and so read as clear"),
    ],
)
def test_a_fault_is_named_for_what_it_is(run, release, change, message):
    arrays = vars(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")) | {"land_fraction": 0}
    cloud_detect.write_observations("clean.dat", cloud_detect.Observations(**arrays), release=release)
    change(arrays)
    cloud_detect.write_observations("odd.dat", cloud_detect.Observations(**arrays), release=release)
    clean = run(Path("clean.dat"), release=release).warnings
    (warning,) = [
        text for text in run(Path("odd.dat"), release=release).warnings if text.replace("odd", "clean") not in clean
    ]
    assert message in warning
    assert "1 of 12 observations, first in number 4" in warning


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        (lambda channels: channels - 1, "one too low, as if numbered from 0"),
        (lambda channels: channels + 1, "one too high"),
        (lambda channels: np.arange(len(channels)) + 1, "numbered 1 to 384, which may be an index"),
        (lambda channels: np.where(np.arange(len(channels)) < 5, channels, channels + 9000), "only 5 of the 193"),
    ],
)
def test_a_channel_list_that_does_not_fit_the_bands(run, numbers, message):
    arrays = vars(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat"))
    arrays["channels"] = numbers(arrays["channels"])
    cloud_detect.write_observations("odd.dat", cloud_detect.Observations(**arrays))
    assert message in run(Path("odd.dat")).warnings[0]


def test_heights_that_are_all_negative_are_no_fill_values():
    arrays = vars(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat"))
    arrays |= {name: arrays[name] - 64 for name in ("height", "tropopause", "boundary_layer_top")}
    expected = cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy
    np.testing.assert_array_equal(cloud_detect.screen(cloud_detect.Observations(**arrays)).cloudy, expected)
