"""Labels decide the order of a dataset's variables, whatever their dimensions are called."""

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from cloud_detect.formats.flag_input import open_flag_file
from tests.support import SAMPLES


def sample(name="iasi_imager"):
    dataset = cloud_detect.read_observations(SAMPLES / f"{name}.dat").to_xarray().reset_coords().drop_encoding()
    return dataset.assign_coords(observation=100 + np.arange(dataset.sizes["observation"]))


def expected(name="iasi_imager"):
    if name == "hirs":  # It has no file of flags, and its text has no labels.
        return cloud_detect.screen(cloud_detect.read_observations(SAMPLES / "hirs.dat")).cloudy
    return cloud_detect.read_flags(SAMPLES / f"{name}.expected").cloudy


def shuffled(array, **names):
    names = {old: new for old, new in names.items() if old in array.dims}
    random = np.random.default_rng(1)
    return array.isel({name: random.permutation(array.sizes[name]) for name in names}).rename(names)


def from_file(dataset):
    dataset.to_netcdf("held.nc")
    return cloud_detect.screen(cloud_detect.read_observations("held.nc")).cloudy


def in_memory(dataset):
    return cloud_detect.screen_dataset(dataset).cloud_flag.values


def lazily(dataset):
    return in_memory(dataset.chunk(observation=5))


@pytest.mark.parametrize("screen", [from_file, in_memory, lazily])
@pytest.mark.parametrize("name", ["iasi_imager", "hirs"])
@pytest.mark.parametrize(
    "names", [{"observation": "location"}, {"channel": "chan"}, {"observation": "a", "channel": "b"}]
)
def test_every_quantity_may_have_its_own_order(screen, name, names):
    dataset = sample(name)
    others = {key: shuffled(array, **names) for key, array in dataset.data_vars.items() if key != "observed"}
    np.testing.assert_array_equal(screen(dataset.assign(others)), expected(name))


@pytest.mark.parametrize(
    "labels",
    [np.arange(12), list("abcdefghijkl"), 1.6e9 + np.arange(12), np.datetime64("2020", "ns") + np.arange(12)],
    ids=["count", "names", "seconds", "times"],
)
def test_labels_of_any_kind(labels):
    dataset = sample().assign_coords(observation=labels)
    dataset["background"] = dataset.background[::-1].rename(observation="location")
    np.testing.assert_array_equal(in_memory(dataset), expected())


@pytest.mark.parametrize("screen", [from_file, in_memory, lazily])
def test_a_variable_may_have_more_observations(screen):
    whole = sample()
    dataset = whole.isel(observation=[7, 2, 3]).assign(background=shuffled(whole.background, observation="location"))
    np.testing.assert_array_equal(screen(dataset), expected()[[7, 2, 3]])


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")  # It has no heights.
def test_groups_may_label_one_dimension_each_in_its_own_order():
    dataset = sample("cris").rename(observation="Location", channel="Channel")
    observed = dataset[["observed"]].rename(observed="brightnessTemperature")
    background = shuffled(dataset.background, Location="Location", Channel="Channel")
    groups = {
        "/": xr.Dataset(attrs={"sensor": "CrIS"}),
        "ObsValue": observed,
        "HofX": background.to_dataset(name="brightnessTemperature"),
        "MetaData": xr.Dataset({"sensorChannelNumber": ("Channel", dataset.Channel.values)}),
    }
    tree = xr.DataTree.from_dict(groups)
    found = cloud_detect.Observations.from_xarray(tree)
    np.testing.assert_array_equal(found.background, dataset.background)


@pytest.mark.parametrize(
    ("name", "dimension", "labels"),
    [
        ("iasi_imager", "location", np.arange(101, 113)),
        ("iasi_imager", "location", np.r_[100, 100:111]),
        ("iasi_imager", "chan", np.arange(384)[::-1]),
        ("iasi_imager", "chan", np.arange(9001, 9385)),
        ("hirs", "chan", np.arange(2, 21)),
    ],
)
def test_labels_that_cannot_be_matched_are_refused(name, dimension, labels):
    dataset = sample(name)
    old = "channel" if dimension == "chan" else "observation"
    dataset["background"] = dataset.background.rename({old: dimension}).assign_coords({dimension: labels})
    with pytest.raises(cloud_detect.InputError, match=f"background: .* {dimension} ") as caught:
        in_memory(dataset)
    assert caught.value.kind == "unmatched_labels"


@pytest.mark.parametrize("labels", [np.arange(384), np.arange(1, 385), np.zeros(384)], ids=["0", "1", "unset"])
def test_a_mere_index_beside_channel_numbers_goes_by_position(labels):
    dataset = sample()
    dataset["background"] = dataset.background.rename(channel="chan").assign_coords(chan=labels)
    np.testing.assert_array_equal(from_file(dataset), expected())


def test_channel_numbers_beside_an_index_decide():
    dataset = sample()
    background = shuffled(dataset.background, channel="chan")
    dataset["background"] = background.assign_coords(chan_id=("chan", background.chan.values), chan=np.arange(384))
    np.testing.assert_array_equal(from_file(dataset), expected())


def test_seqno_follows_its_labels():
    dataset = sample()
    dataset["seqno"] = shuffled(2 * dataset.observation.astype(int), observation="location")
    assert cloud_detect.Observations.from_xarray(dataset).seqno.tolist() == list(range(200, 224, 2))


def with_background_by_wavenumber(wavenumbers):
    dataset = sample("cris")
    return dataset.assign(background=dataset.background.rename(channel="nu").assign_coords(nu=wavenumbers))


def overlapping_wavenumbers():
    """Synthetic ones that step back at every 40th channel, as AIRS's do where its detector modules overlap."""
    places = np.arange(sample("cris").sizes["channel"])
    return 650.25 + 0.5 * places - 1.125 * (places // 40)


def test_wavenumbers_that_mostly_rise_go_by_position_aloud():
    with pytest.warns(cloud_detect.CloudDetectWarning) as caught:
        found = cloud_detect.Observations.from_xarray(with_background_by_wavenumber(overlapping_wavenumbers()))
    assert "matched_by_position" in [warning.message.kind for warning in caught]
    np.testing.assert_array_equal(found.background, sample("cris").background)


@pytest.mark.parametrize("reorder", [np.flip, np.random.default_rng(1).permutation], ids=["reversed", "shuffled"])
def test_wavenumbers_in_another_order_are_refused(reorder):
    with pytest.raises(cloud_detect.InputError) as caught:
        cloud_detect.Observations.from_xarray(with_background_by_wavenumber(reorder(overlapping_wavenumbers())))
    assert caught.value.kind == "unmatched_labels"


@pytest.mark.parametrize("names", [{"observation": "location"}, {"observation": "a", "channel": "b"}])
@pytest.mark.parametrize("channels", [np.arange(1, 385), np.arange(384) + 16], ids=["from 1", "from 16"])
def test_stored_flags_may_each_have_their_own_order(names, channels):
    flags = cloud_detect.screen_dataset(sample()).reset_coords().drop_encoding()
    flags = flags.drop_vars("wavenumber", errors="ignore").assign_coords(channel=channels)
    flags["clear_flag"] = 1 - flags.cloud_flag
    others = {name: shuffled(flags[name], **names) for name in ("latitude", "aerosol_flag", "clear_flag")}
    flags.assign(others).to_netcdf("flags.nc")
    with open_flag_file("flags.nc") as file:
        (block,) = file.blocks
    np.testing.assert_array_equal(block["latitude"], flags.latitude)
    np.testing.assert_array_equal(block["aerosol"], flags.aerosol_flag)
    np.testing.assert_array_equal(block["clear"], 1 - expected())
