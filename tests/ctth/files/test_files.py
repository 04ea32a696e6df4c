"""``cloud-detect ctth``, from the files that PPS users hold to the file that their tools read."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from benchmarks import imager_scenes
from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C, NWP, write_netcdf
from cloud_detect.core.errors import CloudDetectError
from tests.ctth.examples import HEIGHT, PRESSURE, TEMPERATURE
from tests.ctth.files.examples import ARGUMENTS, OUTPUT, edit, put, stored
from tests.support import PUBLIC, command, needs_public


@pytest.fixture(autouse=True)
def truth():
    return imager_scenes.write(Path(), (128, 192), seed=2)


def test_the_file_has_the_layout_of_pps(cli, truth):
    status, out, err = cli(*ARGUMENTS)
    assert (status, out, len(err.splitlines())) == (0, f"{OUTPUT}\n", 1)
    assert all(word in err for word in ("arc", "given cloud type", "image3", "image4"))
    assert list(Path("out").iterdir()) == [OUTPUT]
    with netCDF4.Dataset(OUTPUT) as dataset:
        assert (dataset.platform, dataset.time_coverage_end) == ("NOAA-19", "20140915T1201000Z")
        assert dataset.cloud_detect_format_version == 1
        for name, gain in (("ctth_tempe", 0.01), ("ctth_pres", 10), ("ctth_alti", 1)):
            field = dataset[name]
            assert (field.dimensions, field.dtype, field._FillValue) == (("time", "ny", "nx"), np.uint16, 65535)
            assert (field.scale_factor, field.add_offset) == (np.float32(gain), 0)
    assert np.nanstd(stored("ctth_alti") - truth["height"]) < 200
    assert (np.isnan(stored("ctth_alti")) == (truth["ct"] == 2)).all()
    # Day, sea, and complete inputs but for the elevation.
    assert (stored("ctth_conditions") == 2 << 1 | 2 << 4 | 1 << 8 | 1 << 10 | 1 << 12 | 2 << 14).all()


@pytest.mark.filterwarnings("ignore")
def test_satpy_loads_every_field_and_renders_the_images(cli, truth):
    pytest.importorskip("satpy")
    from satpy import Scene
    from satpy.enhancements.enhancer import get_enhanced_image

    put(CLOUD_TYPE, "ct", np.where(np.arange(192) == 0, 255, truth["ct"]))
    cli(*ARGUMENTS)
    scene = Scene(filenames=[str(OUTPUT)], reader="nwcsaf-pps_nc")
    fields = [f"ctth_{name}" for name in ("alti", "pres", "tempe", "status_flag", "quality", "conditions")]
    images = [f"cloud_top_{name}" for name in ("pressure", "temperature", "height")]
    scene.load([*fields, *(f"{name}_pal" for name in fields[:3]), *images])
    for name in fields:
        np.testing.assert_allclose(scene[name], stored(name), rtol=1e-6)
    assert scene["ctth_alti"].attrs["sensor"] == {"avhrr-3"}
    assert scene["ctth_alti"].attrs["area"].get_lonlat(0, 0) == (-20, 52)

    rendered = {name: get_enhanced_image(scene[name]).pil_image().convert("RGBA") for name in images}
    colours = np.asarray(rendered["cloud_top_height"]).astype(int)
    assert (colours[:, 0, 3] == 0).all()
    colours = colours[:, 1:]
    height = stored("ctth_alti")[:, 1:]
    assert (colours[np.isnan(height)] == (0, 0, 0, 255)).all()
    assert np.corrcoef(colours[np.isfinite(height)].sum(axis=1), height[np.isfinite(height)])[0, 1] > 0.95


def old_layout(era5):
    """As the Climate Data Store gave it until 2024, with the time in ERA5T and longitudes from 0."""
    era5 = era5.rename(valid_time="time", pressure_level="level").isel(level=slice(None, None, -1))
    era5 = era5.assign_coords(time=("time", [1005492], {"units": "hours since 1900-01-01 00:00:00.0"}))
    era5 = era5.assign_coords(longitude=era5.longitude % 360, level=era5.level.assign_attrs(units="millibars"))
    era5 = xr.concat([era5 * np.nan, era5], "expver").transpose("time", "expver", ...)
    for name, field in era5.data_vars.items():
        low = float(field.min())
        high = float(field.max())
        packing = {"scale_factor": (high - low) / 65000, "add_offset": (high + low) / 2}
        era5[name].encoding = {"dtype": "i2", "_FillValue": -32767, **packing}
    return era5


def among_other_times(era5):
    others = [(era5 + 5).assign_coords(valid_time=era5.valid_time + seconds) for seconds in (-3600, 3600)]
    return xr.concat([others[0], era5, others[1]], "valid_time").assign_coords(number=0)


def with_surface_pressure(era5):
    pressure = 100_000 + 0 * era5.t[:, 0].drop_vars("pressure_level")
    return era5.drop_vars("z").assign(sp=pressure.assign_attrs(units="Pa"))


def with_relative_humidity(era5):
    relative = 60 * era5.pressure_level / 1000 * xr.ones_like(era5.q)
    return era5.drop_vars("q").assign(r=relative.transpose(*era5.q.dims).assign_attrs(units="%"))


@pytest.mark.parametrize(
    ("change", "shift", "tolerance"),
    [
        (old_layout, 0, 2),
        (among_other_times, 0, 0),
        (lambda era5: era5.assign_coords(pressure_level=era5.pressure_level.values).sortby("latitude"), 0, 0),
        (with_relative_humidity, 0, 3),
        (lambda era5: era5.drop_vars("z"), 115, 20),  # The scene has sea level at 1000 hPa, not at 1013.25.
        (with_surface_pressure, 8, 10),
    ],
)
def test_other_forms_of_era5(cli, change, shift, tolerance):
    cli(*ARGUMENTS)
    expected = stored("ctth_alti")
    with xr.set_options(keep_attrs=True):
        edit(NWP, change)
    assert cli(*ARGUMENTS, "--quiet").err == ""
    np.testing.assert_allclose(stored("ctth_alti"), expected + shift, atol=tolerance)


def test_the_optional_files(cli, truth):
    cli(*ARGUMENTS)
    expected = stored("ctth_alti")
    is_opaque = stored("ctth_status_flag") == 4
    shutil.copy(NWP, "surface.nc")
    edit("surface.nc", lambda era5: era5[["z"]].isel(pressure_level=2, drop=True))
    cli(*ARGUMENTS, "--surface", "surface.nc")
    np.testing.assert_allclose(stored("ctth_alti")[is_opaque], expected[is_opaque] - truth["z"][2], atol=40)

    xr.Dataset({"elevation": (("y", "x"), np.full((128, 192), 100))}).to_netcdf("terrain.nc")
    clear = {name: (("y", "x"), np.full((4, 6), truth["t"][0] - 1)) for name in ("clear_t11", "clear_t12")}
    xr.Dataset(clear).to_netcdf("rttov.nc")
    cli(*ARGUMENTS, "--elevation", "terrain.nc", "--clear-sky", "rttov.nc")
    np.testing.assert_allclose(stored("ctth_alti")[is_opaque], expected[is_opaque] - 100, atol=60)
    assert (stored("ctth_status_flag")[is_opaque] == 4 + 64).all()


def old_numbering(dataset):
    dataset["ct"][0, 0, 0] = 19
    return dataset.assign(ct=dataset.ct.assign_attrs(valid_range=np.array([1, 15], "u1")))


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        (LEVEL1C, lambda data: data.drop_vars("image4"), "expected the 12 µm channel, .* ch_tb12; found ch_tb11"),
        (LEVEL1C, lambda data: data.drop_vars("lat"), "lacks the variable lat"),
        (LEVEL1C, lambda data: data.assign_attrs(start_time="noon"), "start_time: expected a time"),
        (CLOUD_TYPE, lambda data: data.isel(nx=slice(100)), "expected the grid .* 128 by 192; found 128 by 100"),
        (CLOUD_TYPE, lambda data: data.assign(lat=data.lat + 1), "24,576 of 24,576"),
        (CLOUD_TYPE, old_numbering, "found 19, so the old numbering"),
        (CLOUD_TYPE, lambda data: data.rename(ct="cma"), "lacks the variable ct"),
        (
            NWP,
            lambda data: data.assign_coords(longitude=data.longitude + 40),
            "covers the scene, at longitudes -19.3 to",
        ),
        (NWP, lambda data: data.assign_coords(valid_time=data.valid_time + 86400), "the nearest is 2014-09-16 12:00"),
        (NWP, lambda data: data.drop_vars("t"), "expected the temperature t"),
        (NWP, lambda data: data.assign(t=data.t - 273.15), "expected temperatures in K"),
    ],
)
def test_bad_input(cli, path, change, message):
    with xr.set_options(keep_attrs=True):
        edit(path, change)
    with pytest.raises(CloudDetectError, match=f"^{path}: .*{message}"):
        cli(*ARGUMENTS)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("content", "found"), [(b"GRIB\0\1\2\1", "GRIB"), (b"PK\3\4", "a zip archive"), (b"", "an empty file")]
)
def test_a_scene_that_is_not_netcdf(cli, content, found):
    Path(LEVEL1C).write_bytes(content)
    with pytest.raises(CloudDetectError, match=f"^{LEVEL1C}: expected netCDF, found {found}"):
        cli(*ARGUMENTS)


def test_a_cut_off_file_gets_one_line():
    Path(LEVEL1C).write_bytes(Path(LEVEL1C).read_bytes()[:5000])
    done = command(*ARGUMENTS)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "may be cut off" in done.stderr


def test_a_scene_with_no_cloud(cli):
    put(CLOUD_TYPE, "ct", 2)
    assert cli(*ARGUMENTS, "--interpolate", "--plot", "top.png", "--arc-at", 0, 0).status == 0
    assert (stored("ctth_status_flag") == 1).all()
    assert Path("top.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("types", [[], ["--cloud-type", CLOUD_TYPE, "--interpolate"]], ids=["own type", "given type"])
@pytest.mark.parametrize(
    ("names", "warning"),
    [
        (["image3", "image4"], "image3: every value is missing"),
        (["image4"], "image4: every value is missing"),
        (["lon", "lat"], "no longitude and latitude"),
        (["image3", "image4", "lon", "lat", "satzenith"], "image3: every value is missing"),
    ],
)
def test_an_empty_granule_gives_a_file_without_tops_and_a_warning(cli, types, names, warning):
    for name in names:
        put(LEVEL1C, name, np.ma.masked)
    result = cli("ctth", LEVEL1C, *types, "--nwp", NWP, "-o", "out", "--quiet")
    assert result.status == 0
    assert warning in result.err
    assert np.isnan(stored("ctth_alti")).all()


def test_an_empty_granule_can_be_drawn(cli):
    for name in ("image3", "image4", "lon", "lat"):
        put(LEVEL1C, name, np.ma.masked)
    cli("ctth", LEVEL1C, "--nwp", NWP, "--plot", "top.png", "--arc-at", 0, 0)
    assert Path("top.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["arc", "neighbourhood"])
def test_the_bit_of_thin_cloud_is_named_for_the_method(cli, method):
    cli(*ARGUMENTS, "--method", method)
    with netCDF4.Dataset(OUTPUT) as dataset:
        status = dataset["ctth_status_flag"]
        meanings = dict(zip(status.flag_masks, status.flag_meanings.split(), strict=True))
    assert meanings[128] == f"{method}_method"


def test_a_renamed_file_of_an_unlisted_platform(cli):
    edit(LEVEL1C, lambda data: data.assign_attrs(platform="../NOAA_17", orbit_number=7))
    Path(LEVEL1C).rename("scene.nc")
    result = cli("ctth", "scene.nc", *ARGUMENTS[2:], "--plot", "top.svg", "--arc-at", 40, 100)
    assert result.out == "out/S_NWC_CTTH_noaa17_00007_20140915T1200000Z_20140915T1201000Z.nc\n"
    assert "satpy" in result.err
    assert "NOAA-17" in result.err


def write_other_inputs(t11, t12, time, longitude, latitude):
    """Write a cloud type from thresholds, and one global profile."""
    types = np.select([t11 > np.percentile(t11, 85), t11 - t12 > 1], [2, 12], 7)
    write_netcdf(Path(CLOUD_TYPE), {"y": len(t11), "x": t11.shape[1]}, {"ct": ("u1", ("y", "x"), types, {})})
    axes = {"time": [np.datetime64(time, "ns")], "level": PRESSURE, "latitude": latitude, "longitude": longitude}
    nwp = xr.Dataset(coords=axes).assign_coords(level=("level", PRESSURE, {"units": "Pa"}))
    fields = {"t": TEMPERATURE + 5, "q": 0.008 * np.exp(-HEIGHT / 2000)}
    zeros = np.zeros([len(axis) for axis in axes.values()])
    for name, profile in fields.items():
        nwp[name] = (tuple(axes), profile[None, :, None, None] + zeros)
    nwp.to_netcdf(NWP)
    return types


@needs_public
@pytest.mark.parametrize(
    ("platform", "time", "implausible"), [("noaa20", "2018-11-01T12", 92), ("npp", "2012-12-31", 0)]
)
def test_real_viirs(cli, platform, time, implausible):
    (path,) = PUBLIC.glob(f"ctth/S_NWC_viirs_{platform}_*")
    t11, t12 = (np.nan_to_num(stored(name, path)) for name in ("image3", "image4"))
    types = write_other_inputs(t11, t12, time, np.arange(0, 360, 10.0), np.arange(90, -91, -10.0))
    output = cli("ctth", path, *ARGUMENTS[2:]).out.strip()
    assert output == f"out/{path.name.replace('viirs', 'CTTH')}"
    has_value = np.isfinite(stored("ctth_alti", output))
    is_implausible = (t11 > 0) & (t11 < 150)
    assert (is_implausible.sum(), has_value[is_implausible].any()) == (implausible, False)
    assert has_value[(types == 7) & (t11 > 150)].all()


@needs_public
@pytest.mark.parametrize(
    ("name", "time", "place", "height", "nwp_status"),
    [
        ("era5_old_20190625T12.nc", "2019-06-25 12:10:00", (15.7, 38.2), 5900, 1),
        ("euroc_2022_all_windows.nc", "2022-10-14 12:10:00", (351.6, 39.4), 5850, 2),
    ],
)
def test_real_era5(cli, name, time, place, height, nwp_status):
    """A cloud with the temperature of 500 hPa is put there, which in those seasons is near 5.9 km."""
    with xr.open_dataset(PUBLIC / "ctth" / name) as era5:
        time_axis, level_axis, *_ = era5.t.dims
        position = {time_axis: time, level_axis: 500, "longitude": (place[0] + 180) % 360 - 180, "latitude": place[1]}
        t500 = float(era5.t.sel(position, method="nearest"))
    edit(LEVEL1C, lambda data: data.assign_attrs(start_time=time, end_time=time))
    for variable, value in zip(("lon", "lat", "image3", "image4"), (*place, t500, t500), strict=True):
        put(LEVEL1C, variable, value)
    edit(CLOUD_TYPE, lambda data: data.drop_vars(["lon", "lat"]).assign(ct=0 * data.ct + 7))
    output = cli(*ARGUMENTS[:4], "--nwp", PUBLIC / "ctth" / name).out.strip()
    np.testing.assert_allclose(stored("ctth_pres", output), 50_000, atol=300)
    np.testing.assert_allclose(stored("ctth_alti", output), height, atol=100)
    assert (stored("ctth_conditions", output).astype(int) >> 10 & 3 == nwp_status).all()
