"""Files as people have them give the result of a clean one."""

import bz2
import codecs
import gzip
import lzma
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import SAMPLES, TINY, TINY_OUTPUT, repeated, with_line

pytestmark = pytest.mark.checked

TITLE = "Métop-B, 15 °C, 3.5 µm\n# second line\n"
ORDINARY = {
    "UTF-8 mark": codecs.BOM_UTF8 + TINY.encode(),
    "UTF-16": (TITLE + TINY).encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + TINY.encode("utf-16-be"),
    "UTF-16 without a mark": TINY.encode("utf-16-le"),
    "UTF-16 big-endian without a mark": (TITLE + TINY).encode("utf-16-be"),
    "UTF-32": TINY.encode("utf-32"),
    "UTF-32 big-endian": codecs.BOM_UTF32_BE + TINY.encode("utf-32-be"),
    "UTF-32 without a mark": TINY.encode("utf-32-le"),
    "UTF-32 big-endian without a mark": TINY.encode("utf-32-be"),
    "UTF-8 mark before a code page": codecs.BOM_UTF8 + (TITLE + TINY).encode("cp1252"),
    "code page": (TITLE + TINY.replace("-20.25", "-20.25 ! °S")).encode("cp1252"),
    "CRLF": TINY.replace("\n", "\r\n"),
    "CR": TINY.replace("\n", "\r"),
    "no final line end": TINY.rstrip(),
    "DOS end mark": TINY + "\x1a",
    "title": TITLE + TINY,
    "title that starts with a date": "2020-12-15 granule\n" + TINY,
    "blank lines": "\n \n" + TINY.replace("\n", "\n\n\t\n"),
    "gzip": gzip.compress(TINY.encode()),
    "gzip in two members": gzip.compress(TINY[:50].encode()) + gzip.compress(TINY[50:].encode()),
    "bzip2": bz2.compress(TINY.encode()),
    "xz of UTF-16": lzma.compress(TINY.encode("utf-16")),
    "commas": TINY.replace(" ", ","),
    "commas and blanks": TINY.replace(" ", " , ").replace("\n", ",\n"),
    "commas between whole numbers": re.sub(r"\.0\b", "", TINY).replace(" ", ","),
    "spreadsheet padding": TINY.replace(" ", ",").replace("\n", ",,,\n"),
    "empty rows below the data": TINY + ",,,\n,,,\n",
    "tabs": TINY.replace(" ", "\t"),
    "remarks": TINY.replace("\n", " ! no. 1, see p. 2/3\n"),
    "remarks without a blank": TINY.replace("\n", "!remark\n"),
    "slashes after full records": TINY.replace("\n", " /\n"),
    "one value a line": TINY.replace(" ", "\n"),
    "repeat counts": TINY.replace("290.0 290.0 290.0 290.0", "4*290.0"),
    "exponents": TINY.replace("220.0", "2.2D+02").replace("240.0", "+.24e3").replace("250.0", "2.5+02"),
    "text after the data": TINY + "end of file\n",
}


@pytest.mark.interpreted
@pytest.mark.parametrize("chunk_size", [128, None])
@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_file(run, name, chunk_size):
    assert run(ORDINARY[name], chunk_size=chunk_size)[::2] == (TINY_OUTPUT, [])


def test_a_first_position_without_points_is_no_imager_header(run):
    assert run(with_line(TINY, 5, "10 -20")).output == TINY_OUTPUT.replace(b"10.500  -20.250", b"10.000  -20.000")


@pytest.mark.parametrize("count", ["\n\n3", "3 ! channels, as in v1.0", " " * 80 + "3"])
def test_an_imager_header_is_found_where_the_fortran_misses_it(run, count):
    text = (SAMPLES / "iasi_imager.dat").read_text().replace("\n3\n1 2 3\n", f"\n{count}\n1 2 3\n")
    assert run(text).output == (SAMPLES / "iasi_imager.expected").read_bytes()


@pytest.mark.parametrize("rest", ["", "2\n2 3\n7\n"])
def test_zero_observations_give_an_empty_output(run, rest):
    assert run("16\n2\n16 38\n0\n" + rest)[::2] == (b"", [])


def test_surplus_numbers_get_one_warning(run):
    output, _, (warning,) = run(TINY.replace(" 60.0\n", " 60.0 61.0\n"))
    assert output == TINY_OUTPUT
    assert "surplus numbers at the end of 3 records were ignored, first at line 9, in observation 1" in warning


def test_surplus_channel_numbers_get_a_warning(run):
    output, _, (warning,) = run(TINY.replace("2356", "2356 2357"))
    assert output == TINY_OUTPUT
    assert warning.startswith("input.dat:3: surplus numbers")


def test_observations_beyond_the_count_get_one_warning(run):
    output, _, (warning,) = run(with_line(TINY, 4, "2"))
    assert output == b"".join(TINY_OUTPUT.splitlines(keepends=True)[:6])
    assert warning.startswith("input.dat:15: the data goes on beyond the 2 observations")


def test_the_largest_header_is_read(run):
    numbers = " ".join(map(str, range(1, 20_001)))
    header = f"16\n20000\n{numbers}\n1\n64\n{numbers[: numbers.index(' 65')]}\n256\n"
    outcome = run(header + "0. 0.\n10 50\n20000*250.\n20000*250.\n20000*30.\n256*0.0039 16384*280. 64*.1 64*280.\n")
    assert outcome.flags == [("0" * 20_000, 0)]


@given(chunk_size=st.integers(128, 5000), threads=st.integers(1, 5), packed=st.booleans(), end=st.sampled_from("\n\r"))
@settings(max_examples=30)
def test_chunk_size_does_not_matter(run, chunk_size, threads, packed, end):
    data = (SAMPLES / "iasi_imager.dat").read_bytes().replace(b"\n", b"\r" + end.encode())
    outcome = run(gzip.compress(data, 1) if packed else data, chunk_size=chunk_size, threads=threads)
    assert outcome.output == (SAMPLES / "iasi_imager.expected").read_bytes()


@pytest.mark.parametrize("threads", [1, 2, 3, 8])
def test_thread_count_does_not_matter(run, threads):
    outcome = run(repeated(TINY, 20_000), chunk_size=50_000, threads=threads)
    assert re.sub(rb".{5} !", b"", outcome.output) == re.sub(rb".{5} !", b"", TINY_OUTPUT) * 20_000
    assert [int(line[18:23]) for line in outcome.output.splitlines()[::3]] == list(range(1, 60_001))
