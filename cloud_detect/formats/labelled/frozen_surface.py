"""Join the fractions of snow and of ice, which most formats keep apart."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import units
from cloud_detect.formats.labelled.decoding import computed
from cloud_detect.formats.labelled.variables import Dataset

#: The path of the sum.
SNOW_AND_ICE = "the sum of the fractions of snow and ice"


def with_snow_and_ice(dataset: Dataset, snow_paths: tuple[str, ...], ice_paths: tuple[str, ...]) -> Dataset:
    """Add their sum, if the dataset has both on the same axes. It is missing only where both are."""
    snow = dataset.find(*snow_paths)
    ice = dataset.find(*ice_paths)
    if snow is None or ice is None or (snow.dimensions, snow.shape) != (ice.dimensions, ice.shape):
        return dataset
    wholes = [100 if units.is_percent(part.units) else 1 for part in (snow, ice)]

    def add(*parts: NDArray[Any]) -> NDArray[Any]:
        fractions = np.array([part / whole for part, whole in zip(parts, wholes, strict=True)])
        is_known = (fractions >= 0) & (fractions <= 1)
        total = np.where(is_known, fractions, 0).sum(axis=0)
        return np.where(is_known.any(axis=0), np.minimum(total, 1), np.nan)  # Snow may lie on the ice.

    return dataset.replaced([*dataset.variables.values(), computed(SNOW_AND_ICE, add, snow, ice)])
