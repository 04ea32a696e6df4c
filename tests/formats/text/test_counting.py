"""A header with no observation count gives the flags of one that has it, and is never mistaken for one."""

import gzip
import re

import pytest

from tests.support import HIRS, SAMPLES, TINY, TINY_OUTPUT, as_3_2, command, repeated, with_line

pytestmark = pytest.mark.checked

KINDS = {"2.2": (TINY, "2.2"), "2.3": (TINY, "2.3"), "3.2": (as_3_2(TINY), "3.2"), "HIRS": (HIRS, "2.3")}
every_kind = pytest.mark.parametrize(("text", "release"), KINDS.values(), ids=KINDS)


def without_count(text):
    return re.sub(r"\A((?:.*\n){3}).*\n", r"\1", text)


@every_kind
@pytest.mark.parametrize("times", [1, 20])
@pytest.mark.parametrize("remark", ["", " ! no. 1", " 7"])
@pytest.mark.parametrize("position", ["10.5 -20.25", "10 20", "3 2.5", "2, 1", "0 0", "-10 5", "300 7", "NaNQ 1.#QNAN"])
def test_any_first_position(run, text, release, times, remark, position):
    text = re.sub(r"10\.5 -20\.25(.*)", rf"{position}\1{remark}", repeated(text, times), count=1)
    expected = run(text, release=release)
    outcome = run(without_count(text), release=release)
    assert (outcome.output, outcome.warnings) == (expected.output, expected.warnings)
    count = text.split("\n")[3]
    assert outcome.notes == [
        *expected.notes,
        f"input.dat: the header has no observation count; found {count} observations",
    ]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace(" ", "\n"),
        lambda text: text.replace(" ", ",").replace("\n", ",,,\n") + ",,,\n",
        lambda text: text.rstrip(),
        lambda text: text + "end of file 1\n\x1a",
    ],
)
def test_ordinary_file(run, change):
    assert run(change(without_count(TINY)))[::2] == (TINY_OUTPUT, [])


@pytest.mark.parametrize("position", ["10 20", "2 20.5", "-10 20.5"])
def test_whole_degrees_with_one_value_a_line(run, position):
    text = with_line(TINY, 5, position)
    assert run(without_count(text).replace(" ", "\n")).output == run(text).output


@pytest.mark.parametrize(("name", "count"), [("cris", 12), ("iasi_imager", 12)])
def test_a_sample_from_a_pipe(name, count):
    text = (SAMPLES / f"{name}.dat").read_text()
    assert f"\n{count}\n" in text
    piped = text.replace(f"\n{count}\n", "\n", 1).encode()
    done = command("run", "-", "-o", "-", input=piped, env={"NUMBA_BOUNDSCHECK": "0"})  # Or it would compile again.
    assert done.stdout == (SAMPLES / f"{name}.expected").read_bytes()
    assert "warning" not in done.stderr


def test_a_long_compressed_file_gives_the_same_netcdf(run):
    text = repeated(with_line(TINY, 5, "10 20"), 3000)
    packed = gzip.compress(without_count(text).encode())
    assert run(packed, output="a.nc", chunk_size=50_000, threads=2).output == run(text, output="b.nc").output


@every_kind
@pytest.mark.parametrize("position", ["10.5 -20.25", "1 20", "0 0"])
def test_a_cut_off_observation_is_refused(refusal, text, release, position):
    text = without_count(repeated(text, 2)).replace("10.5 -20.25", position, 1)
    last_number = max(text.rfind(" "), text.rfind("\n", 0, -1)) + 1
    for size in range(re.search(r"(?s).*\n(?=1\d\.5 -)", text).end() + 1, last_number + 1):
        assert "observation" in refusal(text[:size], release=release)


@every_kind
def test_a_lost_line_is_refused(refusal, text, release):
    lines = without_count(repeated(text, 4)).splitlines(keepends=True)
    for lost in range(4, len(lines)):
        assert "a line" in refusal("".join(lines[:lost] + lines[lost + 1 :]), release=release)


def test_a_bad_longitude_is_not_the_end_of_the_data(refusal):
    assert "input.dat:14: observation 3: expected value 1" in refusal(without_count(TINY).replace("12.5", "oops"))


@every_kind
@pytest.mark.parametrize("times", [3, 1000])
def test_the_count_is_not_taken_for_a_lacking_channel(refusal, text, release, times):
    text = repeated(text, times).replace(" 6 ", " 9 ")
    short_list = text.split("\n")[2].rsplit(" ", 1)[0]
    assert "a list that lacks a channel" in refusal(with_line(text, 3, short_list), release=release)


def test_a_wrong_count_is_not_taken_for_a_lacking_channel(refusal):
    short_list = TINY.split("\n")[2].rsplit(" ", 1)[0]
    message = refusal(with_line(with_line(TINY, 3, short_list), 4, "2"))
    assert (message.line, message.numbers) == (4, [2, 8])


@pytest.mark.parametrize("position", ["10.5", "10", "10.5 - 20.25"])
def test_the_count_is_not_taken_for_a_lacking_longitude(refusal, position):
    assert refusal(with_line(TINY, 5, position)).startswith("input.dat:")


def test_the_last_channel_may_have_its_own_line(run):
    assert run(without_count(TINY).replace(" 2356", "\n2356")).output == TINY_OUTPUT


def test_the_other_release_is_noticed(refusal):
    assert "--release 3.2" in refusal(without_count(as_3_2(TINY)))
    assert "--release 2.3" in refusal(without_count(TINY), release="3.2")


@every_kind
@pytest.mark.parametrize("position", ["10.5 -20.25", "10 20"])
@pytest.mark.parametrize("remark", ["", " 2020"])
def test_a_count_stays_a_count(run, refusal, text, release, position, remark):
    text = text.replace("10.5 -20.25", position)
    expected = run(text, release=release)
    count = int(text.split("\n")[3])
    assert run(with_line(text, 4, f"{count}{remark}"), release=release) == expected
    assert "goes on beyond" in run(with_line(text, 4, f"1{remark}"), release=release).warnings[0]
    assert "as the header says" in refusal(with_line(text, 4, f"9{remark}"), release=release)


def test_a_count_and_one_value_a_line_cut_off_anywhere_is_refused(refusal):
    words = TINY.split()
    for size in range(len(words)):
        refusal("\n".join(words[:size]))


@pytest.mark.parametrize("count", ["3.0", "-3"])
def test_a_bad_count_is_no_longitude(refusal, count):
    assert "expected the observation count" in refusal(with_line(TINY, 4, count))
