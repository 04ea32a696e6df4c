"""GRIB files that ecCodes writes here, against their netCDF twins."""

import os
import subprocess
import sys
from pathlib import Path

import eccodes
import numpy as np
import pytest

from cloud_detect.core.errors import MissingExtraError
from tests.ctth.files.nwp.examples import LEVELS, assert_is_example, era5, read, refusal, single_level
from tests.support import ROOT


def message(field, name, edition=2, by_column=False, **keys):
    """Return a message of a field that has the axes latitude and longitude."""
    latitude = field.latitude.values
    longitude = field.longitude.values
    header = {
        "dataDate": 20140915,
        "dataTime": 600,
        "step": 6,
        "Ni": len(longitude),
        "Nj": len(latitude),
        "iScansNegatively": int(longitude[1] < longitude[0]),
        "jScansPositively": int(latitude[1] > latitude[0]),
        "jPointsAreConsecutive": int(by_column),
        "latitudeOfFirstGridPointInDegrees": latitude[0],
        "latitudeOfLastGridPointInDegrees": latitude[-1],
        "longitudeOfFirstGridPointInDegrees": longitude[0],
        "longitudeOfLastGridPointInDegrees": longitude[-1],
        "iDirectionIncrementInDegrees": abs(longitude[1] - longitude[0]),
        "jDirectionIncrementInDegrees": abs(latitude[1] - latitude[0]),
        "bitsPerValue": 24,
    }
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
    for key, value in (header | keys | {"shortName": name}).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, field.fillna(9999).values.ravel("F" if by_column else "C"))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def messages(data, **keys):
    fields = data.isel(valid_time=0)
    return [
        message(fields[name].sel(pressure_level=level), name, **keys, level=int(level))
        for level in LEVELS
        for name in fields
    ]


def save(parts, name="data.grib"):
    Path(name).write_bytes(b"".join(parts))
    return name


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(("flipped", "by_column"), [("", False), ("latitude", False), ("longitude", False), ("", True)])
def test_grib_gives_what_its_twin_gives(edition, flipped, by_column):
    data = era5().isel({flipped: slice(None, None, -1)} if flipped else {})
    result = read(save(messages(data, edition=edition, by_column=by_column)))
    assert_is_example(result)
    np.testing.assert_allclose(result[0].temperature, read(data)[0].temperature, atol=1e-4)


def test_a_mixed_file_as_of_gfs():
    data = era5()
    data = data.assign(gh=data.z / 9.80665).drop_vars("z")
    ones = single_level(2.0, one=(1, "1")).one[0]
    parts = [
        *messages(data + 5, step=7),
        *messages(data + 5, dataTime=0, step=12),
        *messages(data, packingType="grid_ccsds"),
        message(217 * ones, "t", typeOfLevel="tropopause"),
        message(290 * ones, "t", typeOfLevel="surface"),
        message(288 * ones, "2t"),
        message(99_000 * ones, "sp", typeOfLevel="surface"),
        message(200 * ones, "orog", typeOfLevel="surface"),
    ]
    result = read(save(parts))
    assert_is_example(result)
    np.testing.assert_allclose([field[0, 0] for field in result[0][5:9]], [99_000, 200, 288, 290])


def test_a_bitmap_marks_what_is_missing():
    data = era5()[["t"]]
    atmosphere, _ = read(save(messages(data.where(data.longitude < 0), bitmapPresent=1)))
    assert np.isnan(atmosphere.temperature[:, 1]).all()
    assert np.isfinite(atmosphere.temperature[:, 0]).all()


def test_several_fields_in_one_message():
    """GRIB 2 may repeat its sections 4 to 7, as NCEP's regional models do."""

    def from_section_4(content):
        start = 16
        while content[start + 4] != 4:
            start += int.from_bytes(content[start : start + 4])
        return content[start:-4]

    first, *others = messages(era5())
    body = first[16:-4] + b"".join(map(from_section_4, others)) + b"7777"
    assert_is_example(read(save([first[:8], (16 + len(body)).to_bytes(8), body])))


def test_an_odd_name_padding_and_no_index():
    name = os.fsdecode(b"a {b} \\ [1]*%s\xff.nc")
    assert_is_example(read(save([part + bytes(100) for part in messages(era5(), edition=1)], name)))
    assert os.listdir() == [name]


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(
    "damage",
    [
        lambda parts: [parts[0][:50]],
        lambda parts: [*parts[:-1], parts[-1][:-10]],
        lambda parts: [*parts, b"GR"],
        lambda parts: [*parts[:5], b"XXXX" + parts[5][4:], *parts[6:]],
        lambda parts: [*parts[:5], parts[5][:-4] + b"XXXX", *parts[6:]],
        lambda parts: [*parts[:5], parts[5][:8] + b"\xff" * 30 + parts[5][38:], *parts[6:]],
    ],
)
def test_damage_gets_one_message(edition, damage, capfd):
    said = refusal(save(damage(messages(era5(), edition=edition))))
    assert said.startswith("data.grib: cannot read as GRIB: ")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"typeOfLevel": "hybrid"}, "download pressure levels"),
        ({"gridType": "rotated_ll"}, "found the GRIB grid rotated_ll"),
        ({"step": 30}, "the nearest is 2014-09-16 12:00"),
    ],
)
def test_what_cannot_be_used(keys, said):
    assert said in refusal(save(messages(era5(), **keys)))


def test_a_level_of_another_time_is_named():
    parts = messages(era5()[["t"]])
    parts[4] = messages(era5()[["t"]], step=9)[4]
    (warning,) = read(save(parts))[1]
    assert "expected all levels of the temperature at one time" in warning


def test_an_impossible_date(capfd):
    content = bytearray(b"".join(messages(era5(), edition=1)))
    content[8 + 14] = 0  # The day is octet 15 of section 1.
    assert "cannot read as GRIB: day" in refusal(save([content]))
    assert capfd.readouterr() == ("", "")


def test_two_members_conflict():
    assert "is twice, and differs" in refusal(save(messages(era5()) + messages(era5() + 1)))


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    with pytest.raises(MissingExtraError, match=r"data.grib: it is GRIB, and this needs the grib extra"):
        read(save(messages(era5())))


def test_a_clean_exit_beside_other_libraries():
    save(messages(era5()))
    code = "import h5py; from tests.ctth.files.nwp.examples import *; read('data.grib', era5()); import pyproj"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
