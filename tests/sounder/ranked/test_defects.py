"""The Fortran's five defects: reproduced by default, and fixed by ``corrected``."""

import pytest

from tests.sounder.examples import one_band, scene
from tests.support import aerosol_group


def both_ways(run, *args):
    return [run(*args, corrected=corrected).flags[0] for corrected in (False, True)]


def test_window_check_compares_the_window_channels(run):
    # The ranking is 2, 3, 1, 4. The window, channels 1 and 4, spans 0.5 K, but the Fortran looks at ranks 2 and 4.
    # Without Quick Exit the search starts and stops at rank 3, the coldest.
    text = scene([-0.25, 0.25, 0.25, 0.25], heights=[3, 1, 2, 4], levels=(1, 4))
    faulty, fixed = both_ways(run, text, one_band(4, "N__Window_Bounds(1,:)=1,4"))
    assert (faulty[0], fixed[0]) == ("0000", "1001")


@pytest.mark.parametrize(
    ("sensor", "number", "missing"),
    [("IASI", 16, "observed"), ("IASI", 16, "background"), ("CRIS", 27, "background")],
)
def test_a_missing_channel_is_never_clear(run, sensor, number, missing):
    text = scene([0] * 4, sensor=number, **{missing: [250, -999, 250, 250]})
    faulty, fixed = both_ways(run, text, one_band(4, sensor=sensor))
    assert (faulty[0], fixed[0]) == ("0000", "0100")


@pytest.mark.parametrize(("second_threshold", "flags"), [(-1.0, [1, 0]), (1.0, [0, 1])], ids=["halves", "both"])
def test_aerosol_tests_are_scored_apart(run, second_threshold, flags):
    tests = aerosol_group(
        "N__Num_Aerosol_Tests=2 N__Num_Aerosol_Chans=4,4 N__Aerosol_Chans(1:2,1:4)=1,1,2,2,3,3,4,4 "
        f"N__Mean_Aerosol_Chans=1 R__Aerosol_TBD(1:2,1:2)=2*1.0,2*{second_threshold}"
    )
    assert [aerosol for _, aerosol in both_ways(run, scene([0] * 4), {"CRIS_AERDET.NL": tests})] == flags


@pytest.mark.parametrize("imager_channels", [[3, 2], [7, 8]], ids=["other order", "other channels"])
def test_imager_thresholds_follow_their_channels(run, imager_channels):
    # IASI's thresholds are 0.75 K for channel 2 and 0.8 K for channel 3, which alone is homogeneous enough here.
    imager = (imager_channels, 1, [1.0, 280, 280, 0.78, 0.9, 280, 280])
    text = scene([0, 0, -0.125, 0], sensor=16, imager=imager)
    faulty, fixed = both_ways(run, text, one_band(4, sensor="IASI"))
    assert (faulty[0], fixed[0]) == ("0011", "0000")


def test_sequence_numbers_widen(run):
    text = "16\n1\n16\n100001\n" + "1. 2.\n1 2\n250\n250\n1\n" * 100_001
    faulty = run(text)
    fixed = run(text, corrected=True)
    assert faulty.output.splitlines()[-9::3] == [
        b"    1.000    2.000" + number + b" ! Longitude, Latitude, ObNumber" for number in (b"99999", *[b"*****"] * 2)
    ]
    assert fixed.output.splitlines()[-9::3] == [
        b"    1.000    2.000" + number + b" ! Longitude, Latitude, ObNumber"
        for number in (b"99999", b" 100000", b" 100001")
    ]
    assert sum("--corrected" in warning for warning in faulty.warnings) == 1
    assert not any("--corrected" in warning for warning in fixed.warnings)
