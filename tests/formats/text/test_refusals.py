"""Bad input gets one message: the file, the line, the observation, what was expected and what was found."""

import gzip
import lzma
import re
from pathlib import Path

import pytest

from tests.support import HIRS, TINY, as_3_2, repeated, with_line

pytestmark = pytest.mark.checked


@pytest.mark.interpreted
@pytest.mark.parametrize("chunk_size", [128, None])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("word", "found"),
    [
        ("missing", "'missing'"),
        ("*********", "too wide for the format"),
        ("230.0;230.0", "not semicolons"),
        (",,", "an empty value"),
        ("2*", "empty values"),
        ("/", "previous observation's values"),
        ("230.000-999.000", "run together"),
        ("\u2212230.0", "not plain ASCII"),
        ("2\0\x003", "binary data"),
        ("2" * 101, "limit of 100 characters"),
        ("2" * 1000, "limit of 100 characters"),
        ("0*230.0", "a repeat count must be"),
        ("99999999999999999999*230.0", "a repeat count must be"),
    ],
    ids=lambda value: ascii(value[:12]),
)
def test_bad_word(refusal, word, found, line_end, chunk_size):
    text = with_line(TINY, 12, f"220.0 230.5 {word} 230.0 260.0 260.0 260.0 260.0").replace("\n", line_end)
    message = refusal(text, chunk_size=chunk_size)
    assert message.startswith(
        "input.dat:12: observation 2: expected value 3 of 8 of the observed brightness temperatures, found "
    )
    assert found in message


def test_a_fault_far_into_a_threaded_run_has_the_right_line(refusal):
    text = with_line(repeated(TINY, 10_000), 4 + 5 * 25_000 + 5, "5.0 oops")
    message = refusal(text, chunk_size=10_000, threads=3)
    assert message.startswith("input.dat:125009: observation 25001: expected value 2 of 8 of the channel heights")


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (1, "99", "1: unknown sensor 99; expected one of AIRS (11), IASI (16), CrIS (27), MTG-IRS (57), IASI-NG (59)"),
        (1, "16.0", "1: expected the sensor number, found '16.0', which is not a whole number"),
        (1, "16;;;", "not semicolons"),
        (1, "IASI", "(line 1, 'IASI', was taken for a title)"),
        (2, "0", "2: expected the channel count, from 1 up to the limit of 20,000, found 0"),
        (2, "20001", "limit of 20,000, found 20001"),
        (2, "9" * 30, "beyond the limit"),
        (3, "16 38 16 51 1340 1782 2348 2356", "3: expected distinct channel numbers, found 16 twice"),
        (3, "200000000*16", "found 16 twice"),
        (3, "16 38 x", "3: expected 8 channel numbers, but after 2 found 'x'"),
        (3, "16,,38", "an empty value"),
        (4, "-1", "4: expected the observation count"),
        (4, "3\n65", "5: expected the imager channel count, from 0 up to the limit of 64, found 65"),
        (4, "3\n0\n0", "6: expected a blank line for the list of 0 imager channel numbers"),
        (4, "3\n1\n2\n257", "7: expected the cluster count, from 0 up to the limit of 256, found 257"),
        (4, "4", "19: observation 4: expected 4 observations, as the header says, but the file ends after 3"),
        (4, "2000000000", "expected 2,000,000,000 observations"),
    ],
)
def test_bad_header(refusal, number, line, message):
    assert message in refusal(with_line(TINY, number, line))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "input.dat:1: expected the sensor number, found an empty file"),
        (b" \n\n", "an empty file"),
        (b"Dear colleague,\nhere is the data.\n", "input.dat:1: expected the sensor number, found 'Dear'"),
        (bytes(range(256)) * 8, "input.dat:1: expected the sensor number"),
        (b"PK\x03\x04" + bytes(40), "a zip archive"),
        (gzip.compress(TINY.encode())[:-30], "the compressed data is cut off"),
        (gzip.compress(TINY.encode())[:-8] + bytes(8), "the compressed data is damaged"),
        (lzma.compress(TINY.encode())[:40] + bytes(200), "the compressed data is damaged"),
        (TINY[:-16], "input.dat:19: observation 3: expected value 6 of 8 of the channel heights, found the end"),
    ],
    ids=range(9),
)
def test_bad_file(refusal, content, message):
    assert message in refusal(content)


def test_a_file_that_is_cut_off_anywhere_is_refused(refusal):
    for size in range(len(TINY) - len("60.0\n") + 1):
        assert re.match(r"input\.dat:\d+: ", refusal(TINY[:size]))


@pytest.mark.parametrize(("name", "reason"), [("absent.dat", "No such file"), (".", "Is a directory")])
def test_unreadable_file(refusal, name, reason):
    assert refusal(Path(name)).startswith(f"{name}: cannot read: {reason}")


@pytest.mark.interpreted
@pytest.mark.parametrize("separator", [" ", "\t", ",", ", "])
@pytest.mark.parametrize("whole_numbers", ["", ",0"])
def test_decimal_commas_throughout(refusal, separator, whole_numbers):
    message = refusal(TINY.replace(" ", separator).replace(".0", whole_numbers).replace(".", ","))
    assert (message.line, message.numbers[0]) == (5, 1)
    assert "decimal points in the longitude" in message
    assert "decimal commas" in message


@pytest.mark.parametrize("chunk_size", [128, None])
@pytest.mark.parametrize("line", ["220 230,5 230 230 260 260 260 260", "220.0 230,5 230.0 230.0 4*260.0"])
def test_one_decimal_comma(refusal, line, chunk_size):
    message = refusal(with_line(TINY, 12, line), chunk_size=chunk_size)
    assert message.startswith("input.dat:12: observation 2: expected decimal points")


@pytest.mark.parametrize("line_end", ["\n", " ! remark\n", ",,\n"])
@pytest.mark.parametrize(("text", "release"), [(TINY, "2.2"), (TINY, "2.3"), (as_3_2(TINY), "3.2"), (HIRS, "2.3")])
def test_a_lost_line_is_named_as_a_cause(refusal, text, release, line_end):
    lines = text.splitlines()
    for lost in range(4, len(lines)):
        message = refusal(line_end.join([*lines[:lost], *lines[lost + 1 :], ""]), release=release)
        assert "a line may be lacking" in message


def test_a_dangling_link_is_named_with_its_target(refusal):
    Path("today.dat").symlink_to("archive/gone.dat")
    Path("latest").symlink_to("2020")
    assert "it is a symbolic link to archive/gone.dat" in refusal(Path("today.dat"))
    assert "latest is a symbolic link to 2020" in refusal(Path("latest/a.dat"))


def test_semicolons_with_decimal_commas(refusal):
    assert "not semicolons" in refusal(TINY.replace(" ", ";").replace(".", ","))


def test_a_short_record_is_blamed_where_it_began(refusal):
    message = refusal(with_line(TINY, 7, "220.0 230.5 240.0"))
    assert "too many" in message
    assert message.numbers[-2:] == [8, 1]  # Its line and its observation.
