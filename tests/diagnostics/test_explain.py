"""``cloud-detect explain``, on the scenes that tests/sounder works by hand."""

import re
from pathlib import Path

import pytest

import cloud_detect
from cloud_detect.core.errors import CloudDetectError
from tests.sounder.examples import one_band, scene
from tests.support import HIRS, SAMPLES, TINY


def explain(cli, text, *options, namelists=None):
    for name, content in {"input.dat": text, **(namelists or {})}.items():
        Path(name).write_text(content)
    return " ".join(cli("explain", "input.dat", *options).out.split())


@pytest.mark.parametrize(
    ("departures", "extra", "phrases"),
    [
        ([3, 0.25, 0, -0.25, 0, 0, 0.25, -0.25], "", ["8 of 8 channels clear", "Band 1: Quick Exit"]),
        (
            [0, 0, 0, -0.25, -1, -3, -6, -9],
            "",
            ["Cold Start", "A is rank 5 (channel 5, -1.000 K)", "starts at A", "stopped at rank 3", "level is 2."],
        ),
        ([0, 0, 0, 0, 0, 0, -2, -4], "", ["not within 0.5 K (R__BT_Threshold) at B or C", "starts at B", "at rank 5"]),
        ([0, 0, 0, 0, 0, 0.5, 1, 2], "", ["Warm Start", "since C is above 0.5 K", "from rank 7", "stopped at rank 4"]),
        ([0] * 8, "L__Do_Quick_Exit=F", ["L__Do_Quick_Exit is off"]),
        ([-999] * 8, "", ["Band 1 has no usable channel"]),
    ],
)
def test_words_and_picture(cli, departures, extra, phrases):
    said = explain(cli, scene(departures), "--obs", 1, "--plot", "why.png", namelists=one_band(8, extra))
    assert [phrase for phrase in phrases if phrase not in said] == []
    assert Path("why.png").read_bytes().startswith(b"\x89PNG")


def test_the_picture_has_the_parts_of_the_user_guides_figure(cli):
    cli("explain", SAMPLES / "iasi_imager.dat", "--obs", 2, "--plot", "why.svg")
    labels = set(re.findall(r"<!-- +(.*?) +-->", Path("why.svg").read_text()))
    assert labels >= {"Clear", "Cloudy", "Smoothed", "Tropopause", "Boundary-layer top", "Within ±0.5 K"}
    assert {letter for label in labels for letter in label.split(", ")} >= set("ABC")


def test_it_agrees_with_the_fortran_on_every_observation_of_the_sample(cli):
    for number, flags in enumerate(cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy, 1):
        said = cli("explain", SAMPLES / "iasi_imager.dat", "--obs", number).out
        assert f"observation {number}, " in said
        assert f": {(~flags).sum()} of 384 channels clear" in said


@pytest.mark.parametrize(
    ("scheme", "phrase"),
    [
        ("revised", "Channel 5: departure -0.333 K (limit 0.639), gradient -0.333 K (limit 0.12): a signature in the "),
        ("old", "Channel 6: departure -1.000 K (limit 1.14), gradient -2.632 sigmas (limit 1.5): a signature in the "),
    ],
)
def test_hirs(cli, scheme, phrase):
    assert phrase + "gradient" in explain(cli, HIRS, "--obs", 2, "--hirs-scheme", scheme, "--plot", "why.png")


def test_release_3_2(cli):
    text = "16\n7\n16 753 1340 1782 2093 2348 2356\n1\n"
    text += "0. 0. 0. 20 90\n220 290 287 287 3*290\n7*290\n10 110 60 70 80 90 100"
    said = explain(cli, text, "--obs", 1, "--release", "3.2")
    assert "The aerosol type is 1 (dust), with an optical depth of 0.21. - Flagged for aerosol: 5 channels" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--obs", 4), "there is no observation 4; it has 3"), (("--obs", 1, "--plot", "why.doc"), "a picture's ending")],
)
def test_refusals(cli, options, message):
    with pytest.raises(CloudDetectError, match=message):
        explain(cli, TINY, *options)
