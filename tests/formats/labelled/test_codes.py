"""A surface in codes is decoded by their meanings, or draws a warning."""

import numpy as np
import pytest

import cloud_detect
from tests import user_files as files

NAN = np.nan


def held(name, **attributes):
    sample = files.cris()
    codes = np.resize([0, 1, 2, 3], len(sample)).astype("i4")
    return files.save(files.ioda(sample) | {f"MetaData/{name}": (files.BY_LOCATION, codes, attributes)})


def stated(meanings):
    return {"flag_values": np.arange(len(meanings.split()), dtype="i4"), "flag_meanings": meanings}


@pytest.mark.parametrize("name", ["landOrSeaQualifier", "land_sea"])
@pytest.mark.parametrize("is_named", [True, False])
def test_ioda_has_the_codes_of_bufr(name, is_named):
    found = cloud_detect.read_observations(held(name), land_fraction=f"MetaData/{name}" if is_named else None)
    np.testing.assert_array_equal(found.land_fraction[:4], [1, 0, 0.5, NAN])


@pytest.mark.parametrize(
    ("field", "meanings", "expected"),
    [
        ("land_fraction", "ocean Land inland_water coastline", [0, 1, 0, 0.5]),
        ("land_fraction", "not_land land_ice sea_ice missing", [0, 1, 0, NAN]),
        ("snow_ice_fraction", "ice-free_sea snow_free_land sea_ice snow_on_land", [0, 0, 1, 1]),
    ],
)
def test_the_meanings_in_the_file_come_first(field, meanings, expected):
    found = cloud_detect.read_observations(held("land_sea", **stated(meanings)), **{field: "MetaData/land_sea"})
    np.testing.assert_array_equal(getattr(found, field)[:4], expected)


def test_a_meaning_that_does_not_tell_is_missing():
    with pytest.warns(cloud_detect.CloudDetectWarning, match="MetaData/kind.*'ice'"):
        found = cloud_detect.read_observations(held("kind", **stated("sea land ice")), land_fraction="MetaData/kind")
    np.testing.assert_array_equal(found.land_fraction[:3], [0, 1, NAN])


@pytest.mark.parametrize(
    ("field", "name", "attributes"),
    [
        ("land_fraction", "kind", {}),
        ("land_fraction", "kind", stated("a b c d")),
        ("land_fraction", "kind", {"flag_masks": [1, 2], "flag_meanings": "sea land"}),
        ("snow_ice_fraction", "landOrSeaQualifier", {}),
    ],
)
def test_other_codes_draw_a_warning_unless_a_unit_is_stated(run, field, name, attributes):
    options = {field: f"MetaData/{name}", "scheme": "bayesian"}
    assert "doubtful_codes" in run(held(name, **attributes), **options).kinds
    assert "doubtful_codes" not in run(held(name, **attributes), **options, units={field: "%"}).kinds
