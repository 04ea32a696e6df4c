"""What the library needs for the Bayesian scheme, besides the scheme's own kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core.flags import CLOUD_TOP_FIELDS
from cloud_detect.native.planning import Words, hand_over
from cloud_detect.runtime import jit
from cloud_detect.sounder.bayesian.forms import Form
from cloud_detect.sounder.bayesian.learnt import ChannelErrors, built_in_errors
from cloud_detect.sounder.bayesian.screen import Estimates, WeighingBuffers, allocate_weighing, plan_weighing
from cloud_detect.sounder.bayesian.workspace import N_RAMPS, Doubles, Workspace, make_workspace
from cloud_detect.sounder.channel_indices import Bands


class Forms(NamedTuple):
    ramps: Form
    overcast: Form


class BayesianBuffers(NamedTuple):
    weighing: WeighingBuffers
    errors: ChannelErrors


class BayesianWork(NamedTuple):
    workspace: Workspace
    estimates: Estimates


def allocate_bayesian_plan(n_channels: int, max_members: int) -> BayesianBuffers:
    return BayesianBuffers(allocate_weighing(n_channels, max_members), built_in_errors(n_channels))


def make_bayesian_work(
    real: type, n_observations: int, n_channels: int, max_members: int, n_levels: int
) -> BayesianWork:
    """The workspace has room for the ramps and the levels both, which makes its shapes straight lines in the sizes."""
    workspace = make_workspace(max_members, N_RAMPS + n_levels)
    shapes = (n_observations, n_channels), (len(CLOUD_TOP_FIELDS), n_observations)
    return BayesianWork(workspace, Estimates(*(np.zeros(shape, real) for shape in shapes)))


@jit.kernel
def make_bayesian_plan(bands: Bands, wavenumbers: Doubles, forms: Forms, buffers: BayesianBuffers, plan: Words) -> None:
    """Write the scheme's `Plan`, with the built-in errors."""
    buffers.errors.variances[:] = np.nan
    hand_over(plan_weighing(bands, wavenumbers, buffers.errors, (forms.ramps, forms.overcast), buffers.weighing), plan)
