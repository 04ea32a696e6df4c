"""The kernels against their slow twin, on small scenes that are rich in ties, gaps and values on a threshold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_detect.core.block import Block
from cloud_detect.core.flags import Scenario
from cloud_detect.settings.configuration import Configuration, SchemeOptions
from cloud_detect.settings.releases import identify
from cloud_detect.sounder.ranked.screen import RankedScreener
from tests.sounder.random_cases import random_case
from tests.twins import sounder as twin

seeds = st.integers(0, 2**32)


def make_screener(config, header, corrected=False):
    return RankedScreener(
        Configuration(*identify(config.release, config.sensor), header, config, SchemeOptions(corrected))
    )


def one(observations, index):
    return Block(1, *(field[index] if len(field) else field for field in observations[1:]))


@pytest.mark.checked
@pytest.mark.interpreted
@pytest.mark.parametrize("release", ["2.3", "3.2"])
@given(seed=seeds, corrected=st.booleans())
@settings(max_examples=150)
def test_kernels_equal_the_twin(release, seed, corrected):
    config, header, observations = random_case(seed, release)
    flags = make_screener(config, header, corrected)(observations).arrays
    for index in range(observations.size):
        expected = twin.screen(config, header.channels, header.imager_channels, one(observations, index), corrected)
        expected["scenario"] = [Scenario[name] for name in expected["scenario"]]
        for name, value in expected.items():
            np.testing.assert_array_equal(flags[name][index], value, err_msg=name)


@pytest.mark.parametrize("release", ["2.3", "3.2"])
@given(seed=seeds)
def test_flags_do_not_depend_on_the_neighbours(release, seed):
    config, header, observations = random_case(seed, release)
    screen = make_screener(config, header)
    chosen = np.random.default_rng(seed).integers(observations.size, size=7)
    everything = screen(observations).arrays
    some = screen(one(observations, chosen)).arrays
    for name, whole in everything.items():
        np.testing.assert_array_equal(whole[chosen], some[name])


def test_the_random_cases_reach_every_outcome():
    expected = {"scenario": 4, "imager": 8, "aerosol_type": 5, "trace_gas_affected": 2, "land_sensitive": 2}
    seen = {name: set() for name in expected}
    for seed in range(150):
        config, header, observations = random_case(seed, "3.2")
        flags = make_screener(config, header)(observations).arrays
        for name, values in seen.items():
            values.update(flags[name].flat)
    assert seen == {name: set(range(count)) for name, count in expected.items()}
