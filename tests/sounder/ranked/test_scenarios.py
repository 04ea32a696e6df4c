"""A worked example of each scenario and check. The tropopause is at rank 2 and the boundary-layer top at rank 6."""

import pytest

from tests.sounder.examples import one_band, scene
from tests.support import aerosol_group

pytestmark = pytest.mark.interpreted

IMAGER = (
    "L__Do_Imager_Cloud_Detection=T N__Num_Imager_Chans=1 N__Imager_Chans=4 R__Stddev_Threshold=0.75 "
    "R__Coverage_Threshold=0.25 R__FG_Departure_Threshold=1.0"
)


def cloud_flags(run, departures, extra="", **options):
    ((flags, _),) = run(scene(departures, **options), one_band(len(departures), extra)).flags
    return flags


def test_quick_exit_clears_everything(run):
    # Rank 1 is above the tropopause, so its 3 K does not count.
    assert cloud_flags(run, [3, 0.25, 0, -0.25, 0, 0, 0.25, -0.25]) == "00000000"


def test_a_departure_on_the_threshold_rules_quick_exit_out(run):
    # A is rank 2 and looks clear, so the search starts at B, rank 8. The drop at rank 7 is 0.5 K; at rank 6 it is 0.
    assert cloud_flags(run, [0, 0, 0, 0, 0, 0, 0, -0.5]) == "00000111"


def test_cold_start_from_a(run):
    # Rank 5 is the first below -0.5 K. The drops at ranks 4 and 3 are 1 K and 0.25 K, which is not above the limit.
    assert cloud_flags(run, [0, 0, 0, -0.25, -1, -3, -6, -9]) == "00111111"


def test_cold_start_from_b_finds_low_cloud(run):
    # Down to the boundary layer all is flat. B is rank 7; rank 6 still drops by 2 K, and rank 5 by nothing.
    assert cloud_flags(run, [0, 0, 0, 0, 0, 0, -2, -4]) == "00001111"


def test_warm_start_from_the_bottom(run):
    # A is within the threshold and the bottom is warm. From rank 7, the rise ends at rank 4.
    assert cloud_flags(run, [0, 0, 0, 0, 0, 0.5, 1, 2]) == "00011111"


def test_warm_start_from_a_when_the_whole_troposphere_is_warm(run):
    assert cloud_flags(run, [0, 0, 0, 0, 1, 1, 1, 1], levels=(5, 7)) == "00111111"


def test_without_quick_exit_a_flat_scene_is_cloudy_from_its_coldest_rank(run):
    assert cloud_flags(run, [0, 0, 0, 0, -0.125, 0, 0, 0], "L__Do_Quick_Exit=F") == "00001111"


def test_smoothing_hides_one_noisy_channel(run):
    noisy = [0, 0, 0, 0, -1.2, 0, 0, 0]
    assert cloud_flags(run, noisy) == "00111111"
    assert cloud_flags(run, noisy, "N__Window_Width=3") == "00000000"


def test_channels_are_ranked_by_height(run):
    assert cloud_flags(run, [-4, -2, 0, 0, 0, 0, 0, 0], heights=[8, 7, 6, 5, 4, 3, 2, 1]) == "11110000"


def test_cross_band_clears_channels_above_the_clear_level(run):
    # Band 1 is the low-cloud example, so its clear level is 4. Band 2 is never searched, whatever its departures.
    bands = "N__Num_Bands=2 N__Band_Size=8,3 N__Bands(1:3,2)=9,10,11"
    departures = [0, 0, 0, 0, 0, 0, -2, -4, -9, 0, 0]
    heights = [*range(1, 9), 3.5, 4, 5]
    assert cloud_flags(run, departures, bands, heights=heights) == "00001111" + "011"


@pytest.mark.parametrize(
    ("record", "is_clear"),
    [
        ([0.5, 0.5, 280.5, 280.5, 0.5, 280], True),
        ([0.5, 0.5, 280.5, 280.5, 0.75, 280], False),  # The standard deviation is not below its threshold.
        ([0.5, 0.5, 280.25, 279.75, 0.5, 280], False),  # The clusters are on either side of the background.
        ([0.875, 0.125, 280.25, 279.75, 0.5, 280], True),  # So they are here, but one is too small to count.
        ([0.5, 0.5, 281, 281, 0.5, 280], False),  # The mean squared departure is on its threshold.
    ],
)
def test_the_imager_vetoes_quick_exit(run, record, is_clear):
    flags = cloud_flags(run, [0, 0, 0, 0, -0.125, 0, 0, 0], IMAGER, imager=([4], 2, record))
    assert flags == ("00000000" if is_clear else "00001111")


@pytest.mark.parametrize(
    ("observed", "flag"),
    [([280, 281, 280, 282], 1), ([280, 280.5, 280, 282], 0), ([280, 281, 280, 281.5], 0), ([-1, 281, 280, 282], 0)],
)
def test_aerosol_needs_both_differences(run, observed, flag):
    test = aerosol_group("N__Aerosol_Chans(1,:)=1,2,3,4 N__Mean_Aerosol_Chans=1 R__Aerosol_TBD(1,:)=-1.0,-2.0")
    assert run(scene([0] * 4, observed=observed), {"CRIS_AERDET.NL": test}).flags[0][1] == flag


@pytest.mark.parametrize("field", ["observed", "background", "heights"])
@pytest.mark.parametrize("value", ["NaN", "inf", "-Infinity", "1e39"])
def test_a_channel_that_is_not_finite_is_flagged_and_takes_no_part(run, field, value):
    values = list(range(1, 9)) if field == "heights" else [250] * 8
    values[3] = value
    outcome = run(scene([0] * 8, sensor=16, **{field: values}), one_band(8, sensor="IASI"))
    assert outcome.flags[0][0] == "00010000"
    assert any("NaN or infinity" in warning for warning in outcome.warnings)


def test_a_fractional_tropopause_is_used_as_it_is(run):
    departures = [0, 0, 3, 0, 0, 0, 0, 0]
    assert cloud_flags(run, departures, levels=(3.25, 6.5)) == "00000000"
    assert cloud_flags(run, departures, levels=(2.75, 6.5)) != "00000000"
