"""Scenes that satpy saved or reads. Its own writer makes the files, and pyresample gives the positions."""

import datetime
import socket
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from benchmarks import imager_scenes
from benchmarks.imager_scenes import NWP
from cloud_detect.core.errors import InputError
from cloud_detect.ctth.files import isolation
from cloud_detect.ctth.files.satpy_input import choose_keys
from tests.ctth.files.examples import edit, read, stored
from tests.support import PUBLIC, command, needs_public

pytestmark = pytest.mark.filterwarnings("ignore")

START = datetime.datetime(2014, 9, 15, 12)
SHAPE = (64, 128)
HEIGHT = 35_785_831.0
GEOSTATIONARY = {"proj": "geos", "lon_0": 9.5, "h": HEIGHT, "ellps": "WGS84"}
#: The central wavelengths of satpy's readers. The last two of each are the ones to use.
IMAGERS = {
    "avhrr": {"3b": 3.74, "4": 10.8, "5": 12.0},
    "viirs": {"I05": 11.45, "M15": 10.763, "M16": 12.013},
    "modis": {"30": 9.73, "33": 13.335, "31": 11.03, "32": 12.02},
    "seviri": {"IR_134": 13.4, "IR_108": 10.8, "IR_120": 12.0},
    "abi": {"C13": 10.35, "C14": 11.2, "C15": 12.3},
    "fci": {"ir_97": 9.66, "ir_105": 10.5, "ir_123": 12.3},
    "slstr": {"F2": 10.85, "S8": 10.85, "S9": 12.0225},
}


@pytest.fixture
def temperatures():
    return imager_scenes.write(Path(), SHAPE, seed=2)["bt"].astype(np.float32)


def swath():
    from pyresample.geometry import SwathDefinition

    grids = np.meshgrid(np.linspace(-20, -12, SHAPE[1]), np.linspace(52, 46, SHAPE[0]))
    return SwathDefinition(*(xr.DataArray(grid, dims=("y", "x")).chunk() for grid in grids))


def gridded(projection, extent):
    from pyresample.geometry import AreaDefinition

    return AreaDefinition("grid", "grid", "grid", projection, SHAPE[1], SHAPE[0], extent)


def make_scene(temperatures, area, imager="avhrr", **attributes):
    from satpy import Scene
    from satpy.coords import add_crs_xy_coords
    from satpy.dataset.dataid import WavelengthRange

    common = {"area": area, "start_time": START, "end_time": START + datetime.timedelta(minutes=1), "units": "K"}
    common |= {"platform_name": "NOAA-19", "sensor": imager, "standard_name": "toa_brightness_temperature"}
    channels = IMAGERS[imager]
    images = [temperatures[0] - 9] * (len(channels) - 2) + list(temperatures)
    scene = Scene()
    for (name, centre), image in zip(channels.items(), images, strict=True):
        wavelength = WavelengthRange(centre - 0.5, centre, centre + 0.5)
        array = xr.DataArray(image, dims=("y", "x"), attrs=common | {"wavelength": wavelength} | attributes)
        scene[name] = add_crs_xy_coords(array.chunk(), area)
    return scene


def save(scene, name="scene.nc", **options):
    scene.save_datasets(writer="cf", filename=name, **options)
    return name


@pytest.mark.parametrize("imager", IMAGERS)
def test_channels_are_found_by_wavelength(temperatures, imager):
    image, scene = read(save(make_scene(temperatures, swath(), imager, start_orbit=77)))
    np.testing.assert_array_equal([image.t11, image.t12], temperatures)
    assert scene.overpass.output_name == "S_NWC_CTTH_noaa19_00077_20140915T1200000Z_20140915T1201000Z.nc"
    assert (image.longitude[0, 0], image.latitude[0, 0], scene.warnings) == (-20, 52, [])


def test_a_group_with_a_time_axis_packing_and_a_zenith_angle(temperatures):
    scene = make_scene(temperatures, swath(), valid_range=[0, 4095])
    for name in ("4", "5"):
        scene[name] = scene[name].assign_coords(time=np.datetime64(START, "ns"))
    angle = {key: scene["4"].attrs[key] for key in ("area", "start_time", "end_time")}
    angle |= {"units": "degrees", "standard_name": "sensor_zenith_angle"}
    scene["angle"] = xr.DataArray(np.full(SHAPE, 40.0), dims=("y", "x"), attrs=angle).chunk()
    encoding = {"CHANNEL_4": {"dtype": "u2", "scale_factor": 0.01, "_FillValue": 0}}
    names = ["4", "5", "angle"]
    image, _ = read(save(scene, datasets=names, groups={"infrared": names}, encoding=encoding))
    np.testing.assert_allclose([image.t11, image.t12], temperatures, atol=0.006)
    assert (image.satellite_zenith == 40).all()


@pytest.mark.parametrize("include_lonlats", [True, False])
@pytest.mark.parametrize(
    ("projection", "extent"),
    [
        (GEOSTATIONARY, (-5.5e6, -5.5e6, 5.5e6, 5.5e6)),
        (GEOSTATIONARY | {"sweep": "x", "lon_0": -137}, (-4e6, 1e6, 1e6, 3e6)),
        ({"proj": "stere", "lat_0": 90, "lat_ts": 60, "ellps": "WGS84", "units": "km"}, (-900, -4000, 900, -3000)),
        ("EPSG:4326", (-20, 46, -12, 52)),
        ("+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=30 +lon_0=10 +ellps=WGS84", (-5, -5, 5, 5)),
    ],
)
def test_gridded_areas(temperatures, projection, extent, include_lonlats):
    import pyproj

    area = gridded(projection, extent)
    image, _ = read(save(make_scene(temperatures, area), include_lonlats=include_lonlats))
    expected = np.array(area.get_lonlats())
    if "ob_tran" in projection and not include_lonlats:
        expected = pyproj.Transformer.from_crs(area.crs, 4326, always_xy=True).transform(*area.get_proj_coords())
        assert image.latitude.mean() == pytest.approx(60, abs=0.5)
    expected = np.where(np.isfinite(expected), expected, np.nan)
    np.testing.assert_allclose([image.longitude, image.latitude], expected, atol=1e-4)


@pytest.mark.parametrize("flatten_attrs", [True, False])
def test_the_zenith_angle_of_a_geostationary_satellite(temperatures, flatten_attrs):
    from pyorbital.orbital import get_observer_look

    area = gridded(GEOSTATIONARY, (-3e6, 1e6, 2e6, 4e6))
    orbit = {"projection_longitude": 9.5, "satellite_actual_longitude": 3.4}
    scene = make_scene(temperatures, area, "seviri", platform_name="Meteosat-10", orbital_parameters=orbit)
    image, _ = read(save(scene, flatten_attrs=flatten_attrs))
    satellite = np.array([[3.4], [0], [HEIGHT / 1000]])
    _, elevation = get_observer_look(*satellite, START, *area.get_lonlats(), np.zeros(SHAPE))
    np.testing.assert_allclose(image.satellite_zenith, 90 - elevation, atol=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.drop_vars("CHANNEL_5"), "expected the 12 µm channel, .* found 3.74 µm, 10.8 µm"),
        (lambda data: data.assign(again=data.CHANNEL_4), "could both be the 11 µm channel"),
        (lambda data: data.drop_vars(["x", "y"]), "include_lonlats=True"),
        (lambda data: data.assign_coords(x=data.x / HEIGHT), "scanning angles"),
        (lambda data: data.assign(CHANNEL_5=data.CHANNEL_5.assign_attrs(start_time="2014-09-15 12:15")), "times"),
        (lambda data: data.assign(CHANNEL_5=data.CHANNEL_5.assign_attrs(platform_name="Metop-B")), "platforms"),
    ],
)
def test_refusals(temperatures, change, message):
    name = save(make_scene(temperatures, gridded(GEOSTATIONARY, (-3e6, 1e6, 2e6, 4e6))), include_lonlats=False)
    edit(name, change)
    with pytest.raises(InputError, match=rf"^scene\.nc: .*{message}"):
        read(name)


def write_abi(band, temperature, start="20142581200000"):
    """Write as much of an ABI level-1b file as satpy needs, for a small sector that has the Earth's edge."""
    name = f"OR_ABI-L1b-RadM1-M6C{band}_G16_s{start}_e20142581201000_c20142581202000.nc"
    projection = {"semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.31414, "sweep_angle_axis": "x"}
    projection |= {"perspective_point_height": 35786023.0, "longitude_of_projection_origin": -75.0}
    numbers = {"planck_fk1": 8510.22, "planck_fk2": 1286.27, "planck_bc1": 0.0, "planck_bc2": 1.0, "yaw_flip_flag": 0}
    numbers |= {"nominal_satellite_subpoint_lat": 0.0, "nominal_satellite_subpoint_lon": -75.2}
    file = xr.Dataset(numbers | {"nominal_satellite_height": 35786.0})
    file["Rad"] = (("y", "x"), 8510.22 / np.expm1(1286.27 / temperature), {"units": "mW m-2 sr-1 (cm-1)-1"})
    file["goes_imager_projection"] = ((), 0, projection | {"latitude_of_projection_origin": 0.0})
    file = file.assign_coords(x=np.linspace(0.079, 0.094, SHAPE[1]), y=np.linspace(0.123, 0.116, SHAPE[0]))
    file.attrs = {"time_coverage_start": "2014-09-15T12:00:00.0Z", "time_coverage_end": "2014-09-15T12:01:00.0Z"}
    file.to_netcdf(name)
    return name


def test_a_reader_of_satpy(temperatures):
    from satpy import Scene

    files = [write_abi(13, temperatures[0] - 9), write_abi(14, temperatures[0]), write_abi(15, temperatures[1])]
    image, scene = read(*files, NWP, reader="abi_l1b")
    np.testing.assert_allclose([image.t11, image.t12], temperatures, atol=0.001)
    assert scene.warnings[0].startswith("era5.nc: left out")
    assert "abi_l1b" in scene.warnings[0]
    expected = Scene(filenames=files, reader="abi_l1b")
    expected.load(["C14"])
    longitude, _ = expected["C14"].attrs["area"].get_lonlats()
    np.testing.assert_allclose(image.longitude, np.where(np.isfinite(longitude), longitude, np.nan), atol=1e-4)
    assert np.nanmin(image.satellite_zenith) > 60


def test_the_command_is_quiet_with_a_reader_and_satpy_renders_its_output(temperatures):
    from satpy import Scene
    from satpy.enhancements.enhancer import get_enhanced_image

    files = [write_abi(14, temperatures[0]), write_abi(15, temperatures[1])]
    done = command("ctth", "--reader", "abi_l1b", *files, "--nwp", NWP, "-o", "out")
    assert done.returncode == 0
    assert all(line.startswith("cloud-detect: ") for line in done.stderr.splitlines())
    assert all(word in done.stderr for word in ("neighbourhood", "own cloud type", "C14", "C15"))
    (output,) = Path("out").iterdir()
    scene = Scene(filenames=[str(output)], reader="nwcsaf-pps_nc")
    scene.load(["ctth_alti", "cloud_top_height"])
    assert scene["ctth_alti"].attrs["sensor"] == {"abi"}
    assert np.isfinite(stored("ctth_alti", output)).any()
    np.testing.assert_array_equal(scene["ctth_alti"], stored("ctth_alti", output))
    assert get_enhanced_image(scene["cloud_top_height"]).pil_image().size == SHAPE[::-1]


@pytest.mark.parametrize(
    ("reader", "names"),
    [
        ("viirs_sdr", "M15 M16 satellite_zenith_angle"),
        ("avhrr_l1b_aapp", "4 5 sensor_zenith_angle"),
        ("seviri_l1b_native", "IR_108 IR_120"),
        ("fci_l1c_nc", "ir_105 ir_123"),
        ("slstr_l1b", "S8 S9 satellite_zenith_angle"),
    ],
)
def test_the_choice_among_all_that_a_reader_offers(reader, names):
    from satpy.readers.core.config import configs_for_reader
    from satpy.readers.core.loading import load_reader

    key_11, key_12, others = choose_keys(sorted(load_reader(next(configs_for_reader(reader))).all_dataset_ids))
    assert [key["name"] for key in (key_11, key_12, *others)] == names.split()
    assert key_11["calibration"] == key_12["calibration"] == "brightness_temperature"
    assert key_11["resolution"] == key_12["resolution"]


def test_landsat_s_mislabelled_centre_gives_way_to_its_range():
    from satpy.dataset.dataid import WavelengthRange

    keys = [
        {"name": "B10", "wavelength": WavelengthRange(10.6, 10.888, 11.19)},
        {"name": "B11", "wavelength": WavelengthRange(11.5, 11.205, 12.51)},
    ]
    assert [key["name"] for key in choose_keys(keys)[:2]] == ["B10", "B11"]


def test_a_saved_channel_with_a_mislabelled_centre_is_found(temperatures):
    from satpy.dataset.dataid import WavelengthRange

    scene = make_scene(temperatures, swath())
    scene["5"].attrs["wavelength"] = WavelengthRange(11.5, 11.205, 12.51)
    np.testing.assert_array_equal(read(save(scene))[0].t12, temperatures[1])


@needs_public
def test_a_real_vgac_file_through_its_reader():
    pytest.importorskip("h5netcdf")
    image, scene = read(*(PUBLIC / "imager").glob("VGAC_*.nc"), reader="viirs_vgac_l1c_nc")
    expected = np.load(PUBLIC / "imager" / "viirs_indian_ocean.npz")
    np.testing.assert_allclose(image.t12, expected["t12"], atol=0.01)
    np.testing.assert_allclose(image.latitude, expected["lat"], atol=0.001)
    assert scene.warnings == []


def test_a_swath_through_a_reader(temperatures):
    name = save(make_scene(temperatures, swath()), "NOAA-19-avhrr-20140915120000-20140915120100.nc")
    image, _ = read(name, reader="satpy_cf_nc")
    np.testing.assert_array_equal([image.t11, image.t12], temperatures)
    assert (image.longitude[0, 0], image.latitude[0, 0]) == (-20, 52)


def test_what_a_reader_cannot_use(temperatures):
    first = write_abi(14, temperatures[0])
    second = write_abi(15, temperatures[1])
    later = [write_abi(band, temperatures[band - 14], "20142581205000") for band in (14, 15)]
    Path(damaged := second.replace("G16", "G17")).write_bytes(b"\x89HDF\r\n\x1a\n")
    for files, reader, message in [
        ([first, second], "abi_l1", "did you mean abi_l1b"),
        ([first, "absent.nc"], "abi_l1b", "absent.nc: cannot read"),
        ([NWP], "abi_l1b", "does not know this name"),
        ([first], "abi_l1b", "expected the 12 µm channel, .* the files have 11.2 µm"),
        ([first, second, *later], "abi_l1b", "one area more than once"),
        ([first, damaged], "abi_l1b", "cannot read the scene"),
    ]:
        with pytest.raises(InputError, match=message):
            read(*files, reader=reader)


def test_a_reader_is_kept_off_the_network():
    with socket.create_server(("127.0.0.1", 0)) as server:
        with isolation.offline(), pytest.raises(PermissionError, match="stays off the network"):
            socket.create_connection(server.getsockname())
        socket.create_connection(server.getsockname()).close()
