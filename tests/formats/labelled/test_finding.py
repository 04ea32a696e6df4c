"""Finding a dataset's variables by name and by standard name."""

import numpy as np

from cloud_detect.formats.labelled.variables import Dataset, in_memory

GROUND = in_memory("map/dem", (), np.zeros(()), standard_name="surface_altitude")
ELEVATION = in_memory("map/Elevation", (), np.zeros(()))
DATASET = Dataset({}, [GROUND, ELEVATION])


def test_a_path_comes_before_a_standard_name():
    assert DATASET.find_all("*/elevation", standard_names=["surface_altitude"]) == [ELEVATION, GROUND]


def test_a_standard_name_counts_only_if_asked_for():
    assert DATASET.find("surface_altitude") is None


def test_among_some_variables_their_order_counts_and_their_group_does_not():
    found = DATASET.find_all("elevation", standard_names=["surface_altitude"], among=[GROUND, ELEVATION])
    assert found == [GROUND, ELEVATION]


def test_a_variable_that_is_not_among_them_is_not_found():
    assert DATASET.find("elevation", among=[GROUND]) is None
