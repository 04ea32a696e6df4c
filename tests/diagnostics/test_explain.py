"""``cloud-detect explain``, on the scenes that tests/sounder works by hand."""

import re
from pathlib import Path

import pytest

import cloud_detect
from cloud_detect.core.errors import CloudDetectError
from tests.sounder.examples import one_band, scene
from tests.support import HIRS, SAMPLES, TINY, with_line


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
    printed = explain(cli, scene(departures), "--obs", 1, "--plot", "why.png", namelists=one_band(8, extra))
    assert [phrase for phrase in phrases if phrase not in printed] == []
    assert Path("why.png").read_bytes().startswith(b"\x89PNG")


def test_the_picture_has_the_parts_of_the_user_guides_figure(cli):
    cli("explain", SAMPLES / "iasi_imager.dat", "--obs", 2, "--plot", "why.svg")
    labels = set(re.findall(r"<!-- +(.*?) +-->", Path("why.svg").read_text()))
    assert labels >= {"Clear", "Cloudy", "Smoothed", "Tropopause", "Boundary-layer top", "Within ±0.5 K"}
    assert {letter for label in labels for letter in label.split(", ")} >= set("ABC")


def test_it_agrees_with_the_fortran_on_every_observation_of_the_sample(cli):
    for number, flags in enumerate(cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy, 1):
        printed = cli("explain", SAMPLES / "iasi_imager.dat", "--obs", number).out
        assert f"observation {number}, " in printed
        assert f": {(~flags).sum()} of 384 channels clear" in printed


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
    printed = explain(cli, text, "--obs", 1, "--release", "3.2")
    assert "The aerosol type is 1 (dust), with an optical depth of 0.21. - Flagged for aerosol: 5 channels" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--obs", 4), "there is no observation 4; it has 3"), (("--obs", 1, "--plot", "why.doc"), "a picture's ending")],
)
def test_refusals(cli, options, message):
    with pytest.raises(CloudDetectError, match=message):
        explain(cli, TINY, *options)


def test_the_reason_for_a_warm_start_is_the_kernels(cli):
    """The search starts just above C, but because A is there and warm, not because of C."""
    printed = explain(cli, scene([0, 3, 3, 3, 3, 3, 2, 4], levels=(2, 7)), "--obs", 1, namelists=one_band(8))
    assert "since even the coldest departure, at A, is above 0.5 K" in printed
    assert "went up from rank 7" in printed


@pytest.mark.parametrize(
    ("number", "channel", "phrases"),
    [
        (
            1,
            38,
            ["Channel 38, at 654.25 cm-1, is clear, with the flag 0", "rank 2 in band 1. That band had a Quick Exit"],
        ),
        (1, 1340, ["clear level is below every channel, and its height of 60 is above that, so it was cleared"]),
        (2, 49, ["is cloudy, with the flag 1", "a departure of -10.000 K", "all from there down are cloudy"]),
        (2, 1340, ["Band 1 decides it, but its height of 60 is not above that band's clear level, at 5"]),
    ],
)
def test_one_channel(cli, number, channel, phrases):
    printed = explain(cli, TINY, "--obs", number, "--channel", channel, "--plot", "why.png")
    assert [phrase for phrase in phrases if phrase not in printed] == []


def test_a_missing_channel_and_the_warnings_of_its_observation(cli):
    text = with_line(TINY, 8, "220.0 -999.0 240.0 250.0 290.0 290.0 290.0 290.0")
    printed = explain(cli, text, "--obs", 1, "--channel", 38)
    for phrase in (
        "7 of 8 channels clear",
        "is not usable, with the flag 0",
        "a defect",
        "Warnings - channels with a m",
    ):
        assert phrase in printed
    assert "Warnings" not in explain(cli, text, "--obs", 2)


def test_one_hirs_channel(cli):
    assert "found cloud from channel 5 on, and it is at or below that" in explain(cli, HIRS, "--obs", 2, "--channel", 6)
