"""Reading a scene and its companions, and noticing those that are not what they seem."""

import concurrent.futures
import contextlib
import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from benchmarks import imager_scenes
from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C
from cloud_detect.core.errors import InputError
from cloud_detect.ctth.files import planes
from cloud_detect.ctth.files.pps_names import parse_time, spell_platform
from cloud_detect.ctth.files.scene import SceneFiles, ScenePaths
from tests.ctth.files.examples import edit, put, read


@pytest.fixture(autouse=True)
def truth(monkeypatch):
    monkeypatch.setattr(planes, "_PIXELS_PER_STRIPE", 5000)
    return imager_scenes.write(Path(), (128, 128), seed=2)


def replace(name, values, **attributes):
    """Return an edit that gives a variable other values, which are not packed."""

    def change(data):
        return data.assign({name: (data[name].dims, np.asarray(values(data)), data[name].attrs | attributes)})

    return change


def swapped(data):
    return data.assign(image3=data.image3.copy(data=data.image4), image4=data.image4.copy(data=data.image3))


@pytest.mark.parametrize("largest_chunks", [1, 1 << 30])
def test_any_thread_reads_any_lines_again(truth, monkeypatch, largest_chunks):
    monkeypatch.setattr(planes, "_LARGEST_ROW_OF_CHUNKS", largest_chunks)
    xr.load_dataset(LEVEL1C).to_netcdf(LEVEL1C, encoding={"image3": {"zlib": True, "chunksizes": (1, 50, 60)}})
    clear = np.linspace(280, 290, 16).reshape(4, 4)
    xr.Dataset({"clear_t11": (("y", "x"), clear), "clear_t12": (("y", "x"), clear - 1)}).to_netcdf("clear.nc")
    with contextlib.ExitStack() as stack:
        scene = SceneFiles(ScenePaths([LEVEL1C], cloud_type=CLOUD_TYPE, clear_sky="clear.nc"), 32, stack)
        scene.survey()
        rows = [3, 0, 2, 2, 1] * 4
        with concurrent.futures.ThreadPoolExecutor(3) as pool:
            images = list(pool.map(lambda row: scene.read(slice(32 * row, 32 * row + 32)), rows))
    assert scene.warnings == []
    for row, image in zip(rows, images, strict=True):
        lines = slice(32 * row, 32 * row + 32)
        np.testing.assert_allclose([image.t11, image.t12], truth["bt"][:, lines], atol=0.006)
        np.testing.assert_array_equal(image.cloud_type, truth["ct"][lines])
        np.testing.assert_allclose(image.clear_t11, clear[row : row + 1], rtol=1e-6)


def test_stated_units_are_converted(truth):
    edit(LEVEL1C, replace("image3", lambda data: data.image3 - 273.15, units="degC"))
    edit(LEVEL1C, replace("satzenith", lambda data: data.satzenith + np.pi / 6, units="radians"))
    edit(LEVEL1C, replace("lon", lambda data: data.lon + 360))
    xr.Dataset({"elevation": (("y", "x"), np.full((128, 128), 1.5), {"units": "km"})}).to_netcdf("terrain.nc")
    image, _ = read(LEVEL1C, cloud_type=CLOUD_TYPE, elevation="terrain.nc")
    np.testing.assert_allclose(image.t11, truth["bt"][0], atol=0.006)
    np.testing.assert_allclose(image.satellite_zenith, 30, rtol=1e-6)
    assert (image.longitude[0, 0], image.elevation[0, 0]) == (-20, 1500)


def test_a_transposed_square_companion_is_turned_back(truth):
    edit(CLOUD_TYPE, lambda data: data.transpose("time", "nx", "ny"))
    np.testing.assert_array_equal(read(LEVEL1C, cloud_type=CLOUD_TYPE)[0].cloud_type, truth["ct"])


def test_pygacs_flags_drop_lines_but_not_for_channel_3():
    flags = np.zeros((128, 7), "i2")
    flags[:7] = np.eye(7)
    edit(LEVEL1C, lambda data: data.assign(qual_flags=(("ny", "num_flags"), flags)))
    assert np.flatnonzero(np.isnan(read(LEVEL1C)[0].t11[:, 0])).tolist() == [1, 2, 3, 5, 6]


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        (LEVEL1C, replace("image3", lambda data: data.image3, units="mW m-2 sr-1 (cm-1)-1"), "found radiances"),
        (LEVEL1C, replace("image4", lambda data: data.image4, calibration="counts"), "found 'counts'"),
        (LEVEL1C, replace("image4", lambda data: data.image4, wavelength=[3.5, 3.7, 3.9]), "wavelength is 3.7 µm"),
        (CLOUD_TYPE, replace("ct", lambda data: (data.ct >= 5).astype("u1")), "0 to 1, as in a cloud mask"),
        (CLOUD_TYPE, replace("ct", lambda data: data.ct + 0.25), "found fractions"),
        (CLOUD_TYPE, lambda data: data.assign_attrs(time_coverage_start="20140916T1200000Z"), "another overpass"),
        (CLOUD_TYPE, lambda data: data.isel(ny=slice(None, None, -1)), "lat differs"),
    ],
)
def test_refusals(path, change, message):
    edit(path, change)
    with pytest.raises(InputError, match=f"^{path}: .*{message}"):
        read(LEVEL1C, cloud_type=CLOUD_TYPE)


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        (
            LEVEL1C,
            replace("image3", lambda data: data.image3, units="degF"),
            "is labelled 'degF', which does not settle",
        ),
        (LEVEL1C, replace("image3", lambda data: data.image3 / 3), "may be radiances, counts"),
        (LEVEL1C, replace("image3", lambda data: data.image3 * np.nan), "every value is missing"),
        (LEVEL1C, replace("satzenith", lambda data: data.satzenith + 4500), "expected zenith angles in degrees"),
        (LEVEL1C, replace("lat", lambda data: data.lat * 100), "no longitude and latitude in range"),
        (LEVEL1C, lambda data: data.assign_attrs(end_time="2014-09-14 12:00:00"), "before the start_time"),
        (CLOUD_TYPE, replace("ct", lambda data: data.ct * np.nan), "16,384 of 16,384 pixels"),
        (CLOUD_TYPE, lambda data: data.assign_attrs(time_coverage_start="20140915T1215000Z"), "another overpass"),
        (LEVEL1C, swapped, "the channels are swapped"),
        (LEVEL1C, replace("image4", lambda data: data.image4 - 12), "may be another channel"),
        (LEVEL1C, replace("image3", lambda data: np.ceil(data.image3)), "only whole numbers"),
        (LEVEL1C, lambda data: data.assign_attrs(end_time="2014-09-15 22:00:00"), "several overpasses"),
        (CLOUD_TYPE, lambda data: data.assign_attrs(platform="Metop-B"), "platform is Metop-B"),
        (CLOUD_TYPE, replace("ct", lambda data: data.ct.where(data.ny > 63)), "8,192 of 16,384 pixels"),
        (CLOUD_TYPE, replace("ct", lambda data: xr.where(data.ct == 2, 9, 2)), "does not fit the image"),
    ],
)
def test_warnings(path, change, message):
    edit(path, change)
    (warning,) = read(LEVEL1C, cloud_type=CLOUD_TYPE)[1].warnings
    assert warning.startswith(f"{path}: ")
    assert message in warning


def test_a_cloud_type_that_is_named_for_another_day():
    other = Path(CLOUD_TYPE).rename(CLOUD_TYPE.replace("20140915", "20150315"))
    (warning,) = read(LEVEL1C, cloud_type=other)[1].warnings
    assert "2015-03-15 12:00:00" in warning


@pytest.mark.parametrize(
    ("change_scene", "change_types"),
    [
        (lambda data: data.assign_attrs(platform="goes16"), lambda data: data),
        (lambda data: data, lambda data: data.drop_vars(["lon", "lat"])),
    ],
    ids=["geostationary", "no positions"],
)
def test_a_later_cloud_type_is_refused_where_positions_cannot_vouch_for_it(change_scene, change_types):
    edit(LEVEL1C, change_scene)
    edit(CLOUD_TYPE, lambda data: change_types(data).assign_attrs(time_coverage_start="20140915T1215000Z"))
    with pytest.raises(InputError, match="it is of another overpass"):
        read(LEVEL1C, cloud_type=CLOUD_TYPE)


def test_an_elevation_of_another_place():
    place = {"lon": ("x", np.linspace(10, 18, 128)), "lat": ("y", np.linspace(52, 46, 128))}
    xr.Dataset({"elevation": (("y", "x"), np.zeros((128, 128)))}, place).to_netcdf("terrain.nc")
    with pytest.raises(InputError, match=r"^terrain\.nc: .*lon differs"):
        read(LEVEL1C, elevation="terrain.nc")


def test_fill_that_is_not_declared_is_no_wrong_unit(truth):
    put(LEVEL1C, "image3", np.where(np.arange(128) < 100, 0, truth["bt"][0]))
    assert read(LEVEL1C)[1].warnings == []


@pytest.mark.parametrize(
    "text", ["2018-11-01 10:42:08", "20181101T1042080Z", "2018-11-01T12:12:08+01:30", "2018-11-01 10:12:08.01-00:30"]
)
def test_times(text):
    assert parse_time(text) == datetime.datetime(2018, 11, 1, 10, 42, 8)


def test_platforms_are_spelt_as_in_satpy():
    names = {"goes16": "GOES-16", "G18": "GOES-18", "himawari9": "Himawari-9", "MSG4": "Meteosat-11", "fy3d": "FY-3D"}
    assert {name: spell_platform(name) for name in names} == names


@pytest.mark.parametrize(("offset", "warning"), [(0, "are identical"), (1, "the channels are swapped")])
def test_a_copied_or_swapped_channel_still_gives_the_opaque_tops(cli, offset, warning):
    edit(LEVEL1C, replace("image4", lambda data: data.image3 + offset))
    result = cli("ctth", LEVEL1C, "--cloud-type", CLOUD_TYPE, "--nwp", imager_scenes.NWP)
    assert (result.status, warning in result.err) == (0, True)
