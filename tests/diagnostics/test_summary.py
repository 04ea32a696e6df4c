import json
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

import cloud_detect
from tests.support import SAMPLES, TINY


def test_shares_of_a_clear_a_cloudy_and_a_dusty_scene(cli):
    Path("input.dat").write_text(TINY)
    summary = json.loads(cli("summary", "input.dat", "--json").out)
    shares = {"no_usable_channel": 0, "quick_exit": 2 / 3, "warm_start": 0, "cold_start": 1 / 3}
    assert (summary["aerosol_share"], summary["bands"]) == (1 / 3, [{"band": 1, "scenario_shares": shares}])
    moments = {"mean": -1.5, "stddev": 1.5, "skew": 0, "mode": None}
    assert summary["channels"][4] == {"channel": 1340, "usable_share": 1, "clear_share": 2 / 3, **moments}
    assert "1340 100.0% 66.7% -1.500 1.500 0.00" in " ".join(cli("summary", "input.dat").out.split())


def test_moments_are_those_of_the_departures_that_the_fortran_calls_clear(cli):
    sample = cloud_detect.read_observations(SAMPLES / "cris.dat")
    departures = sample.observed.astype(float) - sample.background
    clear = ~cloud_detect.read_flags(SAMPLES / "cris.expected").cloudy
    channels = json.loads(cli("summary", SAMPLES / "cris.dat", "--json").out)["channels"]
    assert [channel["clear_share"] for channel in channels] == pytest.approx(clear.mean(axis=0))
    for column in np.flatnonzero(clear.sum(axis=0) > 2):
        values = departures[clear[:, column], column]
        found = [channels[column][key] for key in ("mean", "stddev", "skew")]
        assert found == pytest.approx([values.mean(), values.std(), scipy.stats.skew(values)], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "release", "phrase"),
    [("iasi_imager", "2.3", "quick exit"), ("hirs", "2.3", "no signature"), ("cads_iasi", "3.2", "Trace gas")],
)
def test_each_scheme_has_a_summary_and_a_picture(cli, name, release, phrase):
    assert phrase in cli("summary", SAMPLES / f"{name}.dat", "--release", release, "--plot", "summary.svg").out
    for title in ("Clear share by channel", "Departures of all channels", "Clear share in cells"):
        assert title in Path("summary.svg").read_text()


@pytest.mark.parametrize("body", ["0\n", "1\nNaN 0.\n1 2\n-1 NaN\n250 inf\n1 2\n"], ids=["empty", "missing"])
def test_nothing_to_summarise_is_null(cli, body):
    Path("input.dat").write_text("16\n2\n16 38\n" + body)
    summary = json.loads(cli("summary", "input.dat", "--json", "--plot", "summary.png").out)
    assert [channel["mean"] for channel in summary["channels"]] == [None, None]


def test_a_detector_that_did_not_run_is_left_out(cli):
    assert "imager: " in cli("summary", SAMPLES / "iasi_imager.dat").out
    Path("input.dat").write_text(TINY.replace(" 2356\n", " 2400\n"))
    printed = cli("summary", "input.dat").out
    assert ("imager" in printed, "Aerosol" in printed) == (False, False)
    summary = json.loads(cli("summary", "input.dat", "--json").out)
    assert (summary["imager_cloudy_share"], summary["aerosol_share"]) == (None, None)
