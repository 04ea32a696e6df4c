"""One netCDF file, in the names, units and layouts of the centres."""

import datetime
import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.ctth.files.nwp.examples import HOUR, LEVELS, NOON, assert_is_example, era5, read, refusal, single_level
from tests.support import PUBLIC, needs_public

G = 9.80665


def scaled(data, name, factor, unit, offset=0, **attributes):
    return data.assign({name: (data[name].dims, data[name].values * factor + offset, {"units": unit, **attributes})})


def with_levels(data, values, **attributes):
    return data.assign_coords(pressure_level=("pressure_level", values, attributes))


def with_time(data, value, unit, **attributes):
    return data.rename(valid_time="time").assign_coords(time=("time", [value], {"units": unit, **attributes}))


def named(data, names):
    return data.rename(dict(zip(("t", "q", "z", "pressure_level"), names.split(), strict=True)))


def forecasts(data, has_valid_time):
    """Runs of 0 and 6 UTC with steps of 6 and 12 hours. Of the two for noon, the later run is the example."""
    data = data.squeeze("valid_time", drop=True)
    wrong = scaled(data, "t", 1, "K", 5)
    data = xr.concat([xr.concat([wrong, wrong], "step"), xr.concat([data, wrong], "step")], "time")
    data = data.assign_coords(time=[NOON - 12 * HOUR, NOON - 6 * HOUR], step=("step", [6, 12], {"units": "hours"}))
    return data.assign_coords(valid_time=(data.time + data.step * HOUR).drop_attrs()) if has_valid_time else data


def wgrib2(data):
    data = with_time(scaled(data, "z", 1 / G, "m"), 1410782400.0, "seconds since 1970-01-01 00:00:00.0 0:00")
    names = {"t": "TMP", "q": "SPFH", "z": "HGT"}
    levels = {level: data.sel(pressure_level=level, drop=True) for level in LEVELS}
    return xr.Dataset({f"{names[name]}_{level:.0f}mb": levels[level][name] for name in names for level in LEVELS})


def nomads(data):
    data = scaled(data, "z", 1 / G, "gpm")
    for name, unit in (("t", "k"), ("q", "kg/kg"), ("z", "gpm")):
        data[name].attrs = {"long_name": f"** (1000 975 950 925 900.. 10 7 4 2 1) something [{unit}] "}
    # The Julian calendar's year 1 starts two days before the Gregorian's.
    days = datetime.date(2014, 9, 15).toordinal() + 1.5
    return named(with_time(data, days, "days since 1-1-1 00:00:0.0"), "tmpprs spfhprs hgtprs lev")


def thredds(data):
    data = with_time(scaled(data, "z", 1 / G, "gpm"), 12.0, "Hour since 2014-09-15T00:00:00Z").rename(time="time1")
    data = with_levels(data, 100 * LEVELS, units="Pa").assign_coords(reftime=NOON - 12 * HOUR)
    return named(data, "Temperature_isobaric Specific_humidity_isobaric Geopotential_height_isobaric isobaric3")


def by_standard_name(data):
    for name, standard in (("t", "air_temperature"), ("q", "specific_humidity"), ("z", "geopotential")):
        data[name].attrs["standard_name"] = standard
    data.latitude.attrs["units"] = "degrees_north"
    data.longitude.attrs["standard_name"] = "longitude"
    return named(data, "a b c d").rename(latitude="e", longitude="f", valid_time="g")


def packed(data):
    data.t.encoding = {"dtype": "i2", "scale_factor": 0.005, "add_offset": 250.0, "_FillValue": -32767}
    return data


def from_greenwich(data):
    data = data.assign_coords(longitude=data.longitude % 360)
    return data.reindex(longitude=np.arange(360.0))


FORMS = {
    "as it is": lambda data: data,
    "axes in any order": lambda data: data.transpose("longitude", "pressure_level", "valid_time", "latitude"),
    "axes reversed": lambda data: data.isel({name: slice(None, None, -1) for name in data.dims}),
    "scalar time": lambda data: data.squeeze("valid_time"),
    "one member": lambda data: data.expand_dims(number=[0]),
    "expver": lambda data: xr.concat([data.where(False), data], "expver"),
    "celsius": lambda data: scaled(data, "t", 1, "°C", -273.15),
    "grams": lambda data: scaled(data, "q", 1000, "g kg-1"),
    "decametres": lambda data: scaled(data, "z", 0.1 / G, "dam"),
    "metres": lambda data: scaled(data, "z", 1 / G, "meter"),
    "no units": lambda data: data.drop_attrs(),
    "CDO": lambda data: named(with_time(data, 20140915.5, "day as %Y%m%d.%f"), "var130 var133 var129 plev"),
    "MERRA-2": lambda data: named(
        with_time(scaled(data, "z", 1 / G, "m"), 720, "minutes since 2014-09-15"), "T QV H lev"
    ),
    "NCEP": lambda data: named(scaled(scaled(data, "z", 1 / G, "m"), "t", 1, "degK"), "air shum hgt level"),
    "CMIP": lambda data: named(scaled(scaled(data, "z", 1 / G, "m"), "q", 1, "1"), "ta hus zg plev"),
    "NCL": lambda data: named(scaled(data, "z", 1 / G, "gpm"), "TMP_2_ISBL SPF_H_2_ISBL HGT_2_ISBL lv_ISBL3"),
    "ICON": lambda data: named(data, "T QV FI plev_2"),
    "time zone": lambda data: with_time(data, 0, "hours since 2014-09-15 22:00:00 +10:00"),
    "nanoseconds": lambda data: with_time(data, 1410782400 * 10**9, "nanoseconds since 1970-01-01"),
    "steps": lambda data: forecasts(data, False),
    "steps and valid_time": lambda data: forecasts(data, True),
}
FORMS |= {form.__name__: form for form in (wgrib2, nomads, thredds, by_standard_name, packed, from_greenwich)}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    assert_is_example(read(FORMS[form](era5())))


FAULTS = {
    "t: expected temperatures in K": lambda data: scaled(data, "t", 1, "K", -273.15),
    "z: expected heights in m": lambda data: scaled(data, "z", 1, "m"),
    "found only missing values": lambda data: data.where(False),
    "found also number, of length 2": lambda data: data.expand_dims(number=[0, 1]),
    "found only the level 500 hPa": lambda data: data.sel(pressure_level=500),
    "expected levels down to 500 hPa": lambda data: data.sel(pressure_level=[300, 200]),
    "expected pressures in hPa": lambda data: with_levels(data, LEVELS, units="psi"),
    "download pressure levels": lambda data: with_levels(data, np.arange(130, 138)).rename(pressure_level="level"),
    "found it on model levels": lambda data: with_levels(data, LEVELS, units="hPa", long_name="hybrid level"),
    "on model levels; download": lambda data: with_levels(data, LEVELS, long_name="generalized_height"),
    "expected a regular grid": lambda data: data.rename(latitude="rlat", longitude="rlon"),
    "the nearest is 2014-09-16 12:00": lambda data: data.assign_coords(valid_time=[NOON + 24 * HOUR]),
    "covers the scene": lambda data: data.assign_coords(latitude=-data.latitude),
    "expected a time,": lambda data: data.squeeze("valid_time", drop=True),
    "found 'months since 2014-01-01'": lambda data: with_time(data, 8, "months since 2014-01-01"),
    "expected the temperature t": lambda data: data.drop_vars("t"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(message):
    refused = refusal(FAULTS[message](era5()))
    assert refused.startswith("0.nc: ")
    assert message in refused


def monthly_mean(data):
    return with_time(data, 14.5, "days since 2014-09-01", bounds="ends").assign(ends=(("time", "two"), [[0, 30]]))


DOUBTS = {
    "end at 500 hPa, below the tropopause": lambda data: data.sel(pressure_level=slice(1000, 500)),
    "end at 400 hPa": lambda data: data.where(data.pressure_level >= 400),
    "end at 200 hPa": lambda data: data.sel(pressure_level=slice(1000, 200)),
    "the lowest level is 700 hPa": lambda data: data.sel(pressure_level=slice(700, 100)),
    "no level between 500 and 100 hPa": lambda data: data.drop_sel(pressure_level=[400, 300, 200]),
    "calendar '360_day'": lambda data: with_time(data, 254.5, "days since 2014-01-01", calendar="360_day"),
    "mean over time": monthly_mean,
    "q: expected specific humidities in kg/kg, found at most": lambda data: scaled(data, "q", 1e-3, "kg/kg"),
}


@pytest.mark.parametrize("message", DOUBTS)
def test_doubts(message):
    (warning,) = read(DOUBTS[message](era5()))[1]
    assert message in warning


@pytest.mark.parametrize(
    ("name", "factor", "label", "taken"),
    [("t", 1, "degF", "K"), ("t", 1, "degC", "K"), ("z", 1 / G, "m2 s-2", "m"), ("q", 1, "g/kg", "kg/kg")],
)
def test_a_label_that_is_unknown_or_impossible_gives_way_with_a_warning(name, factor, label, taken):
    atmosphere, (warning,) = read(scaled(era5(), name, factor, label))
    assert_is_example((atmosphere, []))
    assert warning.startswith(f"0.nc: {name} is labelled ")
    assert f"taken to be in {taken};" in warning


def test_a_humidity_that_fits_no_unit_is_not_used():
    atmosphere, (warning,) = read(scaled(era5(), "q", 1000, "kg/kg"))
    assert atmosphere.specific_humidity is None
    assert "q: expected specific humidities in kg/kg, found about 8 at 1000 hPa; it is not used" in warning


@pytest.mark.parametrize(("value", "unit"), [(60, "%"), (0.6, "1"), (0.6, "fraction")])
def test_relative_humidity(value, unit):
    atmosphere, _ = read(scaled(era5(), "q", 0, unit, value).rename(q="RH"))
    np.testing.assert_allclose(atmosphere.relative_humidity, 60)


@pytest.mark.parametrize(
    "names", ["sp skt t2m orog", "PS TS T2M PHIS", "PRES_surface TMP_surface TMP_2maboveground HGT_surface"]
)
def test_surface_fields(names):
    values = [(990, "hPa"), (17, "degC"), (288, "K"), (200 * G, "m+2 s-2")]
    atmosphere, warnings = read(single_level(2.0, **dict(zip(names.split(), values, strict=True))), era5())
    assert warnings == []
    np.testing.assert_allclose([field[0, 0] for field in atmosphere[5:9]], [99_000, 200, 288, 290.15])


def test_a_ground_with_a_numbered_level():
    atmosphere, _ = read(era5(), single_level(z=(200, "m")).expand_dims(lev=[0]))
    assert (atmosphere.surface_height == 200).all()


def test_only_two_metres_is_the_surface_air():
    heights = xr.concat([single_level(Temperature_height_above_ground=(t, "K")) for t in (280, 288)], "height")
    heights = heights.assign_coords(height=("height", [80, 2], {"units": "m"}))
    atmosphere, _ = read(era5(), heights.assign(single_level(TMP_tropopause=(217, "K"))))
    assert (atmosphere.surface_air_temperature == 288).all()
    assert atmosphere.skin_temperature is None


def test_archives():
    era5()[["t", "q"]].to_netcdf("a.nc")
    with zipfile.ZipFile("download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("a.nc", "../a.nc")
        archive.writestr("README", "Licence")
    era5()[["z"]].to_netcdf("b.nc")
    Path("b.gz").write_bytes(gzip.compress(Path("b.nc").read_bytes()))
    assert_is_example(read("download.nc", "b.gz"))
    content = Path("download.nc").read_bytes()
    Path("download.nc").write_bytes(content[:200] + bytes(50) + content[250:])
    assert "the archive is damaged" in refusal("download.nc")
    Path("download.nc").write_bytes(content[:-200])
    assert "cut off" in refusal("download.nc")


@needs_public
@pytest.mark.parametrize(
    ("name", "time", "place"),
    [
        ("era5_old_20190625T12.nc", "2019-06-25T12", (15.7, 38.2)),
        ("euroc_2022_all_windows.nc", "2022-10-14T12", (-8.4, 39.4)),
    ],
)
def test_real_era5_gives_what_xarray_gives(name, time, place):
    path = PUBLIC / "ctth" / name
    centres = np.array([[place[0]]]), np.array([[place[1]]])
    atmosphere, warnings = read(path, time=datetime.datetime.fromisoformat(time), centres=centres)
    with xr.open_dataset(path) as data:
        expected = data.t.sel({data.t.dims[0]: time, "longitude": place[0], "latitude": place[1]}, method="nearest")
        np.testing.assert_allclose(atmosphere.temperature[0, 0], expected.squeeze())
    assert warnings == []
