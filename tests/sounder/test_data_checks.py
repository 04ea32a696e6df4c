"""Suspicious data keeps the Fortran's flags, and gets one warning for each kind, with a count."""

import pytest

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
        (7, "220.0 230.5 240.0 250.0 -999.0 290.0 290.0 290.0", "no aerosol test could run"),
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
    assert run(filled, missing_below=100)[::2] == (TINY_OUTPUT, [])
    assert run(filled, missing_below=100, corrected=True).flags[0][0] == "01000000"
    assert run(filled, missing_below=50).flags[0][0] == "11111111"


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
