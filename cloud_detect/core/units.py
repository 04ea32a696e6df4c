"""Read the units that files state, in the many ways that they are spelt."""

import math
import re
from typing import NamedTuple

_KELVIN = {"k", "kelvin", "kelvins", "degk", "degreek", "degreesk", "degreekelvin", "degreeskelvin"}
_KELVIN |= {"degkelvin", "degsk"}
_CELSIUS = {"c", "degc", "degreec", "degreesc", "celsius", "degreecelsius", "degreescelsius", "degcelsius"}
_CELSIUS |= {"℃", "degsc", "centigrade", "degreecentigrade", "degreescentigrade"}
_PASCALS = {"pa": 1.0, "pascal": 1.0, "hpa": 100.0, "hectopascal": 100.0, "kpa": 1e3, "cb": 1e3, "bar": 1e5}
_PASCALS |= dict.fromkeys(("mb", "mbar", "millibar"), 100.0)
_PASCALS |= {"kilopascal": 1e3, "centibar": 1e3, "n/m2": 1.0, "nm-2": 1.0}
_METRES = {"nm": 1e-9, "um": 1e-6, "micron": 1e-6, "micrometer": 1e-6, "micrometre": 1e-6, "cm": 0.01}
_METRES |= {"m": 1.0, "meter": 1.0, "metre": 1.0, "gpm": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_HEIGHTS = {"m": 1.0, "meter": 1.0, "metre": 1.0, "gpm": 1.0, "geopotentialmeter": 1.0, "geopotentialmetre": 1.0}
_HEIGHTS |= dict.fromkeys(("dam", "gpdam", "gpdm", "decameter", "decametre", "dekameter"), 10.0)
_HEIGHTS |= dict.fromkeys(("km", "kilometer", "kilometre"), 1e3)
_HEIGHTS |= dict.fromkeys(("ft", "foot", "feet"), 0.3048)
_HEIGHTS |= {"mgp": 1.0, "cm": 0.01}
#: What may follow a unit of height, as in ``m a.s.l.``, once spaces and dots are gone.
_SEA_LEVEL = re.compile(r"[,(\[-]?(a?msl|asl|above(the)?(mean)?(sea-?level|msl|sl|geoid))[)\]]?$")
_DEGREES = re.compile(r"(?:decimal|angular|arc)?deg(?:ree)?(?:s(?!outh))?\(?([a-z]*)\)?")
#: What may follow the degrees, and the sign that it gives them.
_DIRECTIONS = dict.fromkeys(("", "n", "north", "e", "east", "t", "true", "ofarc"), 1.0)
_DIRECTIONS |= dict.fromkeys(("south", "w", "west"), -1.0)
_GEOPOTENTIAL = {"m2s-2", "m2/s2", "m+2s-2", "m2/sec2", "j/kg", "jkg-1"}
_RATIOS = dict.fromkeys(("1", "kg/kg", "kgkg-1", "g/g", "gg-1", "fraction", "0-1", "proportion"), 1.0)
_RATIOS |= dict.fromkeys(("g/kg", "gkg-1", "grams/kg", "1e-3", "0.001"), 1e-3)
_RATIOS |= dict.fromkeys(("dimensionless", "unitless", "fractional", "ratio", "0to1", "m2/m2", "m2m-2", "1/1"), 1.0)
_RATIOS |= dict.fromkeys(("0.01", "1e-2"), 0.01)
_RATIOS |= dict.fromkeys(("mg/kg", "mgkg-1"), 1e-6)
_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1.0, "sec": 1.0, "s": 1.0}
_SECONDS |= {"minute": 60.0, "min": 60.0, "hour": 3600.0, "hr": 3600.0, "h": 3600.0, "day": 86400.0, "d": 86400.0}
_SECONDS |= {"ms": 1e-3, "msec": 1e-3, "millisec": 1e-3, "microsec": 1e-6}
_WATTS = {"w": 1.0, "watt": 1.0, "mw": 1e-3, "milliwatt": 1e-3, "uw": 1e-6, "microwatt": 1e-6, "nw": 1e-9}
_STERADIANS = {"sr", "str", "ster", "steradian"}
_TERM = re.compile(r"([a-z]+|\)|10(?=\^|-))\^?([+-]?\d+)?|(\d+(?:\.\d+)?(?:e[+-]?\d+)?)|([(/])")
_PLAIN_CHARACTERS = str.maketrans("⁻¹²³µμ\N{MINUS SIGN}[]", "-123uu-()", "{}")


def _word(units: str) -> str:
    """Return a unit without its letter case, its spaces, the dots of abbreviations, and any brackets around it."""
    word = re.sub(r"[\s_°º˚]|\.(?!\d)", "", units.lower())
    bracketed = re.fullmatch(r"[(\[{]([^()\[\]{}]*)[)\]}]", word)
    return bracketed[1] if bracketed else word


def _length_word(units: str) -> str:
    return _SEA_LEVEL.sub("", _word(units)).removesuffix("s")


def is_kelvin(units: str) -> bool:
    return _word(units) in _KELVIN


def is_celsius(units: str) -> bool:
    return _word(units) in _CELSIUS


def is_percent(units: str) -> bool:
    return _word(units) in ("%", "percent", "percents", "percentage", "percentages", "pct", "perc", "0-100", "0-100%")


def is_dimensionless(units: str) -> bool:
    return _word(units) in ("", "1", "-", "none", "unitless", "dimensionless", "unknown", "n/a")


def in_pascals(units: str) -> float | None:
    """Return the size of a unit of pressure, or None for any other."""
    return _PASCALS.get(_product(units).removesuffix("s"))


def in_metres(units: str) -> float | None:
    """Return the size of a unit of length, or None for any other."""
    return _METRES.get(_length_word(units))


def _product(units: str) -> str:
    """Return a unit without the signs for products and powers: ``m**2 s**-2`` is ``m2s-2``."""
    return re.sub(r"[*^·]", "", _word(units).translate(_PLAIN_CHARACTERS))


def height_in_metres(units: str) -> float | None:
    """Return the size of a unit of height or geopotential height, or None for any other."""
    return _HEIGHTS.get(_length_word(units))


def is_geopotential(units: str) -> bool:
    return _product(units) in _GEOPOTENTIAL


def as_ratio(units: str) -> float | None:
    """Return the size of a unit such as g/kg or %, or None for any other."""
    return 0.01 if is_percent(units) else _RATIOS.get(_product(units))


def is_radians(units: str) -> bool:
    return _word(units).removesuffix("s") in ("rad", "radian")


def in_degrees(units: str) -> float | None:
    """Return the size of a unit of angle, which is negative for degrees west or south, or None for any other."""
    if is_radians(units):
        return math.degrees(1)
    direction = _direction(units)
    return None if direction is None else _DIRECTIONS.get(direction)


def is_longitude(units: str) -> bool:
    return _direction(units) in ("e", "east")


def is_latitude(units: str) -> bool:
    return _direction(units) in ("n", "north")


def _direction(units: str) -> str | None:
    """Return what follows the degrees in a unit, such as ``north``, or None if it has no degrees."""
    match = _DEGREES.fullmatch(_word(re.sub("[°º˚]", "deg", units)))
    return match[1] if match else None


def in_seconds(units: str) -> float | None:
    """Return the size of a unit of time, or None for any other. Months and years have no one size."""
    word = _word(units)
    return _SECONDS.get(word) or _SECONDS.get(word.removesuffix("s"))


class Dimensions(NamedTuple):
    """A unit as a multiple of watts and metres, each to a power. Steradians count for nothing."""

    size: float
    watts: int
    metres: int


def parse(units: str) -> Dimensions | None:
    """Return the dimensions of a unit of radiance or wavenumber, such as ``mW/(m2.sr.cm-1)``, or None for any other.

    A slash divides by all that follows it, as people mean ``mW/m2 sr cm-1``.
    """
    text = units.lower().replace("**", "^").replace(" per ", "/").translate(_PLAIN_CHARACTERS)
    text = re.sub(r"\^\(([+-]?\d+)\)", r"^\1", text)
    # For each open bracket: the product so far, and the sign of the powers that follow.
    products = [Dimensions(1.0, 0, 0)]
    signs = [1]
    for name, power, number, symbol in _TERM.findall(text):
        if symbol == "/":
            signs[-1] = -1
            continue
        if symbol == "(":
            products.append(Dimensions(1.0, 0, 0))
            signs.append(1)
            continue
        if name == ")" and len(products) > 1:
            signs.pop()
            factor: Dimensions | None = products.pop()
        else:
            factor = _base_unit(name) if name else Dimensions(float(number), 0, 0)
        exponent = signs[-1] * int(power or 1)
        if factor is None or not 1e-30 < factor.size < 1e30 or abs(exponent) > 9:
            return None
        size, watts, metres = products[-1]
        products[-1] = Dimensions(
            size * factor.size**exponent, watts + exponent * factor.watts, metres + exponent * factor.metres
        )
    return products[0] if len(products) == 1 else None


def _base_unit(name: str) -> Dimensions | None:
    name = name.removesuffix("s")
    if name in _WATTS:
        return Dimensions(_WATTS[name], 1, 0)
    if name in _METRES:
        return Dimensions(_METRES[name], 0, 1)
    if name == "10":
        return Dimensions(10.0, 0, 0)
    return Dimensions(1.0, 0, 0) if name in _STERADIANS else None


def is_radiance(units: str) -> bool:
    dimensions = parse(units)
    return dimensions is not None and dimensions.watts == 1
