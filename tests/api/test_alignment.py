"""Labelled arrays as arguments."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import cloud_detect
from cloud_detect import InputError, Observations
from tests.support import SAMPLES

#: Square, so that a shape alone tells nothing.
VALUES = np.array([[1.0, 2.0], [3.0, 4.0]])
CHANNELS = [16, 38]


def labelled(values=VALUES, dims=("observation", "channel"), **coords):
    return xr.DataArray(values, dims=dims, coords=coords)


def test_each_argument_may_have_its_own_order():
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    dataset = sample.to_xarray().reset_coords().assign_coords(observation=list("abcdefghijkl"), cluster=range(7))

    @given(st.integers(0, 999))
    @settings(max_examples=20)
    def check(seed):
        random = np.random.default_rng(seed)
        arrays = {}
        for name, array in dataset.data_vars.items():
            fixed = {"observed": "observation", "cluster_fraction": "cluster"}.get(name)
            order = {axis: random.permutation(size) for axis, size in array.sizes.items() if axis != fixed}
            arrays[name] = array.isel(order).transpose(*random.permutation(array.dims))
        found = Observations("IASI", channels=dataset.channel, imager_channels=sample.imager_channels, **arrays)
        for name in vars(sample).keys() - {"_labels"}:
            np.testing.assert_array_equal(getattr(found, name), getattr(sample, name))

    check()


@pytest.mark.parametrize(
    ("channels", "observed"),
    [
        (CHANNELS, labelled(VALUES.T, ("nchans", "nlocs"))),
        (CHANNELS, labelled(VALUES.T[::-1], ("x", "y"), x=[38, 16])),
        (CHANNELS, labelled(VALUES[:, ::-1], channel_number=("channel", [38, 16]))),
        (CHANNELS, labelled([[1, 9, 2], [3, 9, 4]], channel=[16, 20, 38])),
        (CHANNELS, labelled(channel=[0, 1])),
        (CHANNELS, labelled(channel=[648.75, 654.25])),
        (CHANNELS, xr.DataArray(VALUES)),
        (labelled(CHANNELS, "nu", nu=[648.75, 654.25]), labelled(VALUES.T[::-1], ("nu", "spot"), nu=[654.25, 648.75])),
        (CHANNELS, pd.DataFrame(VALUES[:, ::-1], columns=[38, 16])),
        (CHANNELS, pd.DataFrame(VALUES.T, index=CHANNELS)),
        (pd.Series(CHANNELS), pd.DataFrame(VALUES, columns=["first", "second"])),
        (pd.Series(CHANNELS, index=[4, 9]), pd.DataFrame(VALUES)),
    ],
)
def test_what_can_be_aligned(channels, observed):
    assert Observations("IASI", channels=channels, observed=observed, background=VALUES).observed.tolist() == [
        [1, 2],
        [3, 4],
    ]


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"observed": labelled(channel=[16, 49])}, "unmatched_labels", "lack 38"),
        ({"observed": labelled(channel=[16.0, 49.0])}, "unmatched_labels", "lack 38"),
        ({"observed": labelled(channel=[1, 0])}, "unmatched_labels", "lack 16"),
        ({"observed": labelled(channel=[654.25, 648.75])}, "unmatched_labels", "lack 16"),
        ({"background": labelled(observation=[7, 9])}, "unmatched_labels", "lack 8"),
        ({"background": labelled(observation=[7, 7])}, "unmatched_labels", "repeat"),
        ({"height": labelled([1, 2], "observation")}, "wrong_axes", "channel"),
        ({"latitude": labelled([1, 2], "channel")}, "wrong_axes", "observation"),
        ({"background": labelled(time=("observation", [2, 1]))}, "unmatched_labels", "time"),
    ],
)
def test_what_cannot(arguments, kind, words):
    usual = {"observed": labelled(observation=[7, 8], time=("observation", [1, 2])), "background": VALUES}
    with pytest.raises(InputError, match=f"^{next(iter(arguments))}: .*{words}") as caught:
        Observations("IASI", channels=CHANNELS, **usual | arguments)
    assert caught.value.kind == kind


@pytest.mark.parametrize(
    "background",
    [
        labelled(observation=[9, 3]),
        labelled(observation=[0, 1]),
        labelled(time=("observation", [2, 3])),
        labelled(channel=[17, 39]),
    ],
)
def test_labels_that_say_nothing_of_each_other_go_by_position_aloud(background):
    observed = labelled(observation=[1, 8], time=("observation", [1, 2]))
    with pytest.warns(cloud_detect.CloudDetectWarning) as caught:
        observations = Observations("IASI", channels=CHANNELS, observed=observed, background=background)
    assert [(warning.message.kind, warning.message.file) for warning in caught] == [
        ("matched_by_position", "background")
    ]
    assert observations.background.tolist() == VALUES.tolist()


def test_names_around_the_same_numbers_need_no_warning():
    observed = pd.DataFrame(VALUES, columns=["obs_16", "obs_38"])
    background = pd.DataFrame(VALUES, columns=["bg_16", "bg_38"])[["bg_38", "bg_16"]]
    assert Observations("IASI", channels=CHANNELS, observed=observed, background=background).background[0, 1] == 2


def test_heights_from_labelled_radiances():
    clear = labelled([100.0, 50.0], "channel", channel=CHANNELS)
    levels = [[49.0, 90.0], [50.0, 97.0], [50.0, 99.5], [50.0, 100.0]]
    overcast = labelled(levels, ("level", "channel"), channel=[38, 16], level=[1, 2, 3, 4])
    np.testing.assert_allclose(cloud_detect.assign_heights(clear, overcast), [2.8, 1.5])
    with pytest.raises(InputError, match="level labels"):
        cloud_detect.assign_heights(clear, overcast[::-1])


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
def test_cloud_tops_from_labelled_images():
    t11 = labelled([[250.0, 260.0], [270.0, 280.0]], ("y", "x"), y=[5, 6])
    types = labelled([[8, 1], [6, 6]], ("y", "x"), y=[5, 6])
    pressure = labelled([1e5, 5e4, 2e4], "plev", plev=[1e5, 5e4, 2e4])
    profiles = cloud_detect.Profiles(pressure=pressure, temperature=pressure.copy(data=[290.0, 255.0, 220.0])[::-1])
    top = cloud_detect.retrieve_cloud_top(t11, t11.T, types[::-1].T, profiles)
    np.testing.assert_allclose(top.temperature, [[250, np.nan], [270, 280]], atol=0.01)
    assert top.pressure[0, 0] < 5e4 < top.pressure[1, 0]


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize("change", [lambda array: array.T, lambda array: array[::-1]], ids=["transposed", "reversed"])
@pytest.mark.parametrize("lines", [[0, 1], [80, 30]], ids=["numbers", "centres"])
def test_arrays_by_segment_follow_the_image(change, lines):
    t11 = labelled(np.full((10, 10), 275.0), ("y", "x"), y=np.arange(100, 0, -10))
    clear = labelled([[287.0, 280.0], [286.0, 287.0]], ("y", "x"), y=lines)
    air = (clear - 287 + labelled([288.0, 272.0, 255.0, 220.0], "level")).transpose("y", "x", "level")

    def heights(given):
        profiles = cloud_detect.Profiles(
            pressure=[1e5, 7.5e4, 5e4, 2e4], temperature=given(air), specific_humidity=[0.01, 0.005, 0.001, 0]
        )
        clear_sky = {"clear_t11": given(clear), "clear_t12": given(clear - 1)}
        return cloud_detect.retrieve_cloud_top(
            t11, t11, np.full((10, 10), 6), profiles, segment_size=5, **clear_sky
        ).height

    plain = heights(np.asarray)
    assert len(np.unique(plain)) > 2
    np.testing.assert_array_equal(heights(change), plain)


@pytest.mark.parametrize(("first", "second"), [(["a", "b"], ["a", "c"]), ([648.75, 654.25], [648.75, 700.5])])
def test_channel_labels_that_are_not_numbers_must_agree_too(first, second):
    with pytest.raises(InputError, match=str(first[1])):
        Observations("IASI", channels=CHANNELS, observed=labelled(channel=first), background=labelled(channel=second))
