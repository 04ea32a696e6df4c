"""Profiles and scenes that can be worked by hand."""

import warnings

import numpy as np
import pytest

import cloud_detect
from cloud_detect.core.errors import message_of
from tests.support import Worded

#: m. The air cools by 6.5 K/km from 288 K, and stays at 216.5 K from 11 km.
HEIGHT = np.arange(0, 16_001, 500.0)
PRESSURE = 100_000 * np.exp(-HEIGHT / 7500)
TEMPERATURE = 288 - 6.5e-3 * np.minimum(HEIGHT, 11_000)
CLEAR = 2
OPAQUE = 7
CIRRUS = 12


def dry(temperature=TEMPERATURE, **more):
    """Return profiles that need no atmospheric correction."""
    fields = {"pressure": PRESSURE, "height": HEIGHT, "specific_humidity": 0 * HEIGHT} | more
    return cloud_detect.Profiles(temperature=temperature, **fields)


def retrieve(t11, t12, cloud_type, profiles=None, **options):
    """Return the cloud tops, whatever the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cloud_detect.CloudDetectWarning)
        return cloud_detect.retrieve_cloud_top(t11, t12, cloud_type, profiles or dry(), **options)


def with_warning(*arguments, **options):
    """Return the cloud tops, and the only warning that they give."""
    with pytest.warns(cloud_detect.CloudDetectWarning) as caught:
        top = cloud_detect.retrieve_cloud_top(*arguments, **options)
    (warning,) = caught
    return top, warning.message


def refusal_of(*arguments, error=cloud_detect.CloudDetectError, **options):
    """Return the message with which a retrieval is refused."""
    with pytest.raises(error) as caught:
        retrieve(*arguments, **options)
    return Worded(message_of(caught.value))


def opaque(t11, profiles=None, **options):
    return retrieve([t11], [t11], OPAQUE, profiles, **options)


def arc(cloud, surface=288.0, beta=1.3, span=(0.1, 1.0), shape=(32, 32), seed=0, noise=0.03):
    """Return T11, T12 and cloud types by the ATBD's equation 1, for transmittances within ``span``."""
    rng = np.random.default_rng(seed)
    transmittance = rng.permutation(np.linspace(*span, shape[0] * shape[1])).reshape(shape)
    t11 = cloud + transmittance * (surface - cloud)
    t12 = cloud + transmittance**beta * (surface - 0.5 - cloud) + rng.normal(0, noise, shape)
    return np.array([t11, t12, np.where(transmittance > 0.99, CLEAR, CIRRUS)])


def height_of(temperature):
    return (288 - temperature) / 6.5e-3
