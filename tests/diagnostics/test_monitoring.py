"""Many inputs, the mode, the warning of a bias, and the comparison with an earlier summary."""

import dataclasses
import itertools
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import cloud_detect
from benchmarks import truth_scenes
from cloud_detect import InputError
from cloud_detect.diagnostics.monitoring import Channel, describe_change
from tests.support import ROOT, SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")


@pytest.fixture(scope="module")
def scenes():
    return truth_scenes.simulate(2000, seed=1).observations("IASI", *truth_scenes.HEIGHTS)


@pytest.fixture
def week(scenes):
    return scenes[:1000]


@pytest.fixture
def today(scenes):
    return scenes[1000:]


def with_error(observations, error):
    return dataclasses.replace(observations, observed=observations.observed + error)


def kinds_of_warning(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    return [warning.message.kind for warning in caught]


def test_the_totals_are_those_of_the_joined_file(cli, week):
    reordered = week[250:600].select(week.channels[::-1])
    for name, part in {"all.nc": week[:600], "a.dat": week[:250], "b.nc": reordered, "none.dat": week[:0]}.items():
        cloud_detect.write_observations(name, part)
    Path("list").write_text("b.nc\nnone.dat\n")
    joined = json.loads(cli("summary", "all.nc", "--json").out)
    parts = json.loads(cli("summary", "a.dat", "--inputs-from", "list", "--json", "--plot", "parts.svg").out)
    rows = parts.pop("inputs")
    assert [(row["input"], row["observations"]) for row in rows] == [("a.dat", 250), ("b.nc", 350), ("none.dat", 0)]
    assert rows[0]["clear_share"] == pytest.approx(cloud_detect.screen(week[:250]).clear.mean())
    assert parts.pop("channels") == [pytest.approx(row) for row in joined.pop("channels")]
    assert parts == joined
    assert "by channel and input" in Path("parts.svg").read_text()
    assert cloud_detect.summarise(iter([week[:250], "b.nc"])).to_dict()["clear_share"] == joined["clear_share"]


def test_other_channels_and_no_input_are_refused(week):
    with pytest.raises(InputError, match=rf"channel {week.channels[3]}\b"):
        cloud_detect.summarise([week[:5], week[:5].select(np.delete(week.channels, 3))])
    with pytest.raises(InputError, match=r"cris.dat: .*CrIS.*IASI"):
        cloud_detect.summarise([week[:5], SAMPLES / "cris.dat"])
    with pytest.raises(InputError, match="none"):
        cloud_detect.summarise([])


def test_the_mode_ignores_a_cold_tail_and_needs_enough_values(week):
    departures = np.full(week.observed.shape, 1.25)
    departures[::3] = np.linspace(-9, -1, 334)[:, None]
    departures[:, 1] = np.linspace(-9, 9, 1000)  # Under a fifth lie near any mode.
    observed = week.background + departures
    observed[199:, 2] = -999
    mode = cloud_detect.summarise(dataclasses.replace(week, observed=observed)).mode
    assert mode[0] == pytest.approx(1.25, abs=0.01)
    assert np.isnan(mode[1:3]).all()


@pytest.mark.parametrize("bias", [-0.5, 0, 0.5])
def test_a_bias_draws_a_warning(week, bias):
    assert ("bias" in kinds_of_warning(cloud_detect.summarise, with_error(week, bias))) == bool(bias)


def test_a_drift_and_a_noisy_channel_are_named(cli, week, today):
    cloud_detect.write_observations("week.nc", week)
    Path("week.json").write_text(cli("summary", "week.nc", "--json").out, encoding="utf-16")
    error = np.zeros(today.observed.shape)
    error[:, 20] = -0.5
    error[:, 40] = np.random.default_rng(5).normal(0, 0.8, len(today))
    cloud_detect.write_observations("today.nc", with_error(today, error))
    changed = today.channels[[20, 40]].tolist()
    assert json.loads(cli("summary", "today.nc", "--against", "week.json", "--json").out)["changed_channels"] == changed
    text = cli("summary", "today.nc", "--against", "week.json", "--plot", "today.svg").out
    assert all(f"Channel {channel}: " in text for channel in changed)
    assert "Earlier" in Path("today.svg").read_text()
    assert cloud_detect.summarise(today, against=cloud_detect.summarise(week)).changed_channels == []


@pytest.mark.parametrize(
    ("now", "is_named"),
    [
        (Channel(1, 10_000, 0.19, 0.3, 0), False),
        (Channel(1, 10_000, 0.21, 0.3, 0), True),
        (Channel(1, 100, 0.21, 0.45, 0), False),  # Five standard errors are 0.225 K.
        (Channel(1, 10_000, 0, 0.46, 0), True),
        (Channel(1, 150, 0, 0.49, 0), False),  # A few leaked clouds can do that.
        (Channel(1, 150, 0, 0.6, 0), True),
        (Channel(0, 99, 3, 3, 0.3), False),
        (Channel(0, 0, np.nan, np.nan, 3), True),
    ],
)
def test_the_limits_of_a_change(now, is_named):
    assert bool(describe_change(Channel(1, 10_000, 0, 0.3, 0), now)) == is_named


def test_the_json_of_release_0_3_is_read(cli):
    earlier = ROOT / "tests" / "releases" / "0.3" / "summary.json"
    summary = json.loads(cli("summary", SAMPLES / "cris.dat", "--against", earlier, "--json").out)
    assert (summary["format_version"], summary["changed_channels"]) == (1, [])
    with pytest.raises(InputError, match=r"summary.json: .*IASI.*CrIS"):
        cli("summary", SAMPLES / "iasi_imager.dat", "--against", earlier)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("", "empty"),
        ("IASI, release 2.3", "JSON"),
        ("[1]", "JSON"),
        ('{"format_version": 1, "done": 3}', "JSON"),
        ('{"format_version": 2}', "version 1.*2"),
        ('{"sensor": "CrIS", "observations": 1, "channels": [{"channel": 1, "mean": []}]}', "JSON"),
        ('{"sensor": "CrIS", "observations": 1, "channels": []}', "none of"),
    ],
)
def test_what_is_no_earlier_summary(cli, text, pattern):
    Path("earlier.json").write_text(text)
    with pytest.raises(InputError, match=f"earlier.json: .*{pattern}"):
        cli("summary", SAMPLES / "cris.dat", "--against", "earlier.json")


def own_selection(sensor, name):
    """Return a sample whose listed window channels have been renumbered to neighbours that no band lists."""
    sample = cloud_detect.read_observations(SAMPLES / name)
    listed = {channel for band in cloud_detect.load_settings(sensor).bands for channel in band.channels}
    taken = listed | set(sample.channels)
    channels = sample.channels.copy()
    wavenumbers = cloud_detect.wavenumbers(sensor, channels)
    for column in np.flatnonzero((wavenumbers > 715) & (wavenumbers < 1500)):
        channels[column] = next(n for n in itertools.count(channels[column] + 2) if n not in taken)
        taken.add(channels[column])
    return dataclasses.replace(sample, channels=channels)


def test_a_selection_whose_windows_are_not_searched(cli):
    selection = own_selection("IASI", "iasi_imager.dat")
    cloud_detect.write_observations("own.dat", selection)
    assert "window channels" in cli("run", "own.dat", "-o", "flags").err
    assert "would work" not in cli("inspect", "own.dat").out
    wavenumbers = cloud_detect.wavenumbers("IASI", selection.channels)
    band = selection.channels[(wavenumbers < 985) | ((wavenumbers > 1085) & (wavenumbers < 1240))]
    settings = cloud_detect.load_settings("IASI", channels={1: band})
    assert "channels_do_not_fit" not in kinds_of_warning(cloud_detect.screen, selection, settings)


def test_the_bayesian_scheme_says_when_most_channels_stay_cloudy():
    sample = cloud_detect.read_observations(SAMPLES / "cris.dat")
    assert "channels_outside_bands" not in kinds_of_warning(cloud_detect.screen, sample, scheme="bayesian")
    settings = cloud_detect.load_settings("CrIS", channels=sample.channels[:100])
    assert "channels_outside_bands" in kinds_of_warning(cloud_detect.screen, sample, settings, scheme="bayesian")
