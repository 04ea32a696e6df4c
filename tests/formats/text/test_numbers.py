"""Numbers on their way in and out."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_detect.formats.streams.source import open_source
from cloud_detect.formats.text import chunks
from cloud_detect.formats.text.chunks import make_chunk
from cloud_detect.formats.text.numerals import NOT_A_NUMBER
from cloud_detect.formats.text.scanner import scan
from tests.twins.text import fixed, nearest

pytestmark = [pytest.mark.checked, pytest.mark.interpreted]
both_precisions = pytest.mark.parametrize("real", [np.float32, np.float64])


def decode(words, real):
    """Return each word's value, and whether it is a number."""
    Path("words").write_text(" ".join(words))
    chunk = make_chunk(1 << 16, real)
    with open_source("words") as source:
        (read,) = chunks.chunk_readers(source, 1 << 16)
        scan(chunk, *read(chunk.text.data), 0)
    assert chunk.summary[0]["words"] == len(words)
    return chunk.values[: len(words)], chunk.marks[: len(words)] & NOT_A_NUMBER == 0


def assert_nearest(words, real):
    # Alone among plain numbers a word is decoded byte by byte, and among its like by the vector loops.
    for padding in ([], ["1.5"] * min(17 * len(words), 400)):
        values, are_numbers = decode([*words, *padding], real)
        assert are_numbers.all()
        assert values[: len(words)].tobytes() == np.array([nearest(word, real) for word in words]).tobytes()


@both_precisions
@given(
    st.lists(
        st.from_regex(
            r"[+-]?([0-9]{1,12}\.?[0-9]{0,20}|\.[0-9]{1,9})([eEdD][+-]?[0-9]{1,2}|[+-][0-9])?", fullmatch=True
        ),
        min_size=1,
        max_size=20,
    )
)
@settings(max_examples=60)
def test_numerals_parse_to_the_nearest_float(real, words):
    assert_nearest(words, real)


@given(st.lists(st.floats(width=32, allow_nan=False), min_size=1, max_size=20), st.sampled_from([".9g", ".8E", ".17g"]))
def test_written_numbers_parse_back(numbers, form):
    values, _ = decode([format(number, form) for number in numbers], np.float32)
    assert values.tobytes() == np.array(numbers, np.float32).tobytes()


@given(st.floats(0.125, 1024, width=32))
def test_numerals_at_and_beside_a_tie_are_not_rounded_twice(number):
    tie = Decimal((number + float(np.nextafter(np.float32(number), np.float32("inf")))) / 2)
    assert_nearest([f"{tie:f}", f"{tie:.40f}1", f"{tie:.17g}", f"{tie:.12g}"], np.float32)


@both_precisions
def test_extremes(real):
    words = ["1e-45", "7e-46", "3.4028235e38", "3.4028236e38", "1e400", "1e-400", "4.9e-324", "0e999", "-0.0", "1q1"]
    assert_nearest([*words, "16777217", "99999999", "0." + "0" * 90 + "1", "9" * 100, "inf", "-Infinity"], real)


NANS = ["NaN", "NaN(Q)", "NaNQ", "NaNS", "-nan(ind)", "nan(0x8000)", "nan(snan)", "NaN()", "qNaN", "+sNaN", "2*NaNQ"]
NANS += ["1.#QNAN", "1.#QNAN0", "1.#SNAN", "-1.#IND", "-1.#IND00e+000", "1.#QO", "-1.#IO", "1.#R"]
INFINITIES = ["+Inf", "INF", "+Infinity", "1.#INF", "1.#INF00", "1.#INFE+000"]


@both_precisions
@pytest.mark.parametrize("padding", [[], ["1.5"] * 600], ids=["alone", "among numbers"])
def test_how_other_libraries_print_nan_and_infinity(real, padding):
    words = [*NANS, *INFINITIES, "-Inf", "-1.#INF"]
    expected = [np.nan] * len(NANS) + [np.inf] * len(INFINITIES) + [-np.inf] * 2
    values, are_numbers = decode(words + padding, real)
    assert are_numbers.all()
    np.testing.assert_array_equal(values[: len(words)], expected)
    np.testing.assert_array_equal([nearest(word.removeprefix("2*"), real) for word in words], expected)


def test_what_only_looks_like_nan():
    words = ["nan(", "nan)", "nan(q", "nan(q)1", "nan(1.5)", "nanqq", "inf(q)", "infinity1", "infinityy", "Nancy"]
    words += ["1.#", "1.#0", "2.#INF", "1.0#INF", "01#INF", "1.#INF1", "1.#INFe+", "1.#INFe+01", "1.#e+0", "1.#x"]
    assert not decode(words, np.float32)[1].any()


def test_what_is_not_a_number():
    words = [".", "-", "+.", "1e", "e5", "1e+", "1.2.3", "1-", "--1", "0x10", "1_000", "1/2", "2*", "0*1", "1*2*3"]
    _, are_numbers = decode([*words, "nano", "1f5", "1;", "1" * 101, "1.5e2.0", "\u0663"], np.float32)
    assert not are_numbers.any()


@given(st.floats(width=32) | st.floats(-400, 400, width=32) | st.integers(-8000, 8000).map(lambda n: n / 16))
def test_coordinates_are_written_as_f9_3(run, degrees):
    output = run(f"16\n1\n16\n1\n{degrees!r} 0.0\n1 2\n250\n250\n1\n").output
    assert output[:9].decode() == fixed(np.float32(degrees), 9, 3)


@pytest.mark.parametrize(
    ("position", "line"),
    [
        ("-0.0004 0.0625", b"   -0.000    0.062"),
        ("99999.99 -9999.9999", b"99999.992*********"),
        ("NaN -inf", b"      NaN-Infinity"),
    ],
)
def test_coordinates_that_the_fortran_was_asked_about(run, position, line):
    assert run(f"16\n1\n16\n1\n{position}\n1 2\n250\n250\n1\n").output.startswith(line)
