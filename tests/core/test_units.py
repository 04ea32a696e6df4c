import numpy as np
import pytest

from cloud_detect.core import units
from cloud_detect.sounder.radiances import unit_size


@pytest.mark.parametrize(
    ("label", "size"),
    [
        ("mW m-2 sr-1 (cm-1)-1", 1),
        ("mW/(m2.sr.cm-1)", 1),
        ("mW/m^2 sr cm^-1", 1),
        ("mW / (m^2 sr cm^-1)", 1),
        ("mW m⁻² sr⁻¹ cm", 1),
        ("milliWatts/m**2/cm**-1/steradian", 1),
        ("mW/cm-1/sr/m2", 1),
        ("W m-2 sr-1 cm", 1e3),
        ("W m-2 sr-1 m", 1e5),
        ("W/(m^2.sr.m^-1)", 1e5),
        ("W m-1 sr-1", 1e5),
        ("1e-7 W m-2 sr-1 m", 1e-2),
        ("10^-7 W/(m2 sr m-1)", 1e-2),
        ("nW/(cm2 sr cm-1)", 1e-2),
        ("W m-2 sr-1 µm-1", 10),  # At 1000 cm-1, one µm is 100 cm-1.
    ],
)
def test_spellings_of_radiance(label, size):
    assert unit_size(label, np.array(1000.0)) == pytest.approx(size)


@pytest.mark.parametrize("label", ["", "K", "W m-2 sr-1", "counts", "mW/(m2", "W)", "0 W m-1", "cm-1"])
def test_what_is_no_spectral_radiance(label):
    assert unit_size(label, np.array(1000.0)) is None


@pytest.mark.parametrize(
    ("read", "size", "labels"),
    [
        (units.height_in_metres, 1, ["m a.s.l.", "masl", "m amsl", "m.a.s.l", "m (MSL)", "[m]", "gpm", "Metres"]),
        (units.height_in_metres, 1, ["meters above sea level", "metres_above_mean_sea_level", "m, above the geoid"]),
        (units.height_in_metres, 1000, ["km", "km a.s.l.", "(kilometres)"]),
        (units.height_in_metres, 0.3048, ["ft", "feet AMSL"]),
        (units.height_in_metres, None, ["", "msl", "m above ground", "m/s", "K"]),
        (units.is_kelvin, True, ["deg K", "deg. K", "Kelvin", "[K]", "(K)", "°K", "degrees_K"]),
        (units.is_celsius, True, ["deg C", "[°C]", "℃", "degree_Celsius", "degrees centigrade"]),
        (units.in_pascals, 100, ["hPa", "[hPa]", "HPA", "hecto Pascals", "mb", "mbars", "millibars"]),
        (units.in_pascals, 1, ["Pa", "Pascals", "N m-2", "N/m^2"]),
        (units.in_degrees, 1, ["°", "deg", "degrees_north", "degree_N", "degreesE", "°N", "[deg]", "decimal degrees"]),
        (units.in_degrees, -1, ["degrees_west", "degrees_south", "degree_south"]),
        (units.in_degrees, 57.29578, ["rad", "Radians"]),
        (units.in_degrees, None, ["", "degC", "°C", "m"]),
    ],
)
def test_spellings(read, size, labels):
    assert {label: read(label) for label in labels} == pytest.approx(dict.fromkeys(labels, size))
