"""The kernels against their slow twin, on small scenes that are rich in ties, gaps and values on a threshold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_detect.block import Block
from cloud_detect.flags import Scenario
from cloud_detect.sounder.plan import make_plan
from cloud_detect.sounder.screen import Screener
from tests.sounder.random_cases import random_case
from tests.twins import sounder as twin

seeds = st.integers(0, 2**32)


def one(observations, index):
    return Block(1, *(field[index] for field in observations[1:]))


@pytest.mark.checked
@pytest.mark.interpreted
@pytest.mark.parametrize("real", [np.float32, np.float64])
@given(seed=seeds, corrected=st.booleans())
@settings(max_examples=150)
def test_kernels_equal_the_twin(real, seed, corrected):
    config, header, observations = random_case(seed, real)
    flags, _ = Screener(make_plan(config, header, corrected=corrected))(observations)
    for index in range(observations.size):
        expected = twin.screen(config, header.channels, header.imager_channels, one(observations, index), corrected)
        expected["scenario"] = [Scenario[name] for name in expected["scenario"]]
        for name, value in expected.items():
            np.testing.assert_array_equal(getattr(flags, name)[index], value, err_msg=name)


@given(seed=seeds)
def test_flags_do_not_depend_on_the_neighbours(seed):
    config, header, observations = random_case(seed)
    plan, chosen = make_plan(config, header), np.random.default_rng(seed).integers(observations.size, size=7)
    everything, _ = Screener(plan)(observations)
    some, _ = Screener(plan)(one(observations, chosen))
    for whole, part in zip(everything, some, strict=True):
        np.testing.assert_array_equal(whole[chosen], part)


def test_the_random_cases_reach_every_outcome():
    seen = {"scenario": set(), "imager": set(), "aerosol": set()}
    for seed in range(150):
        config, header, observations = random_case(seed)
        flags, _ = Screener(make_plan(config, header))(observations)
        for name, values in seen.items():
            values.update(getattr(flags, name).flat)
    assert seen == {"scenario": set(Scenario), "imager": set(range(8)), "aerosol": {0, 1}}
