"""List-directed input, a line at a time, with exact decimal arithmetic. It raises ValueError for what is not valid."""

import contextlib
import math
import re
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

_FINITE = r"(\d+\.?\d*|\.\d+)(?:(?:[edq]|(?=[+-]))([+-]?\d+))?"
_NAN = r"(?:nan|nanq|nans|qnan|snan)(?:\(\w*\))?|1\.#(?:qnan|snan|ind|qnb|snb|qo|so|io|r|j)0*(?:e\+0+)?"
_INFINITY = r"inf|infinity|1\.#inf0*(?:e\+0+)?"
_NUMERAL = re.compile(rf"([+-]?)(?:{_FINITE}|({_NAN})|({_INFINITY}))", re.I | re.A)
_LONGEST = 100  # The stated limit. After a record, a longer word is a remark.


def nearest(text, real=np.float32):
    """Return the float nearest to a numeral, with ties to even."""
    if not (match := _NUMERAL.fullmatch(text)):
        raise ValueError(text)
    if match[4] or match[5]:
        return real(match[1] + ("nan" if match[4] else "inf"))
    info = np.finfo(real)
    exponent = max(min(int(match[3] or 0), 1000), -1000)
    digits = match[2] + "0" if match[2].endswith(".") else match[2]
    exact = Fraction(digits) * Fraction(10) ** exponent
    power = exact.numerator.bit_length() - exact.denominator.bit_length()
    if exact < Fraction(2) ** power:
        power -= 1
    unit = Fraction(2) ** (max(power, info.minexp) - info.nmant)
    rounded = round(exact / unit) * unit
    magnitude = math.inf if rounded >= 2**info.maxexp else float(rounded)
    return real(-magnitude if match[1] == "-" else magnitude)


def _integer(text):
    if not re.fullmatch(r"[+-]?[0-9]+", text):
        raise ValueError(text)
    return int(text)


class _Lines:
    def __init__(self, text):
        self.lines = [line for line in re.split(r"\r\n|\r|\n", text) if line.strip(" \t")]
        self.had_surplus = False  # whether a number followed the last record on its line

    def record(self, size, convert):
        values = []
        after_value = False
        self.had_surplus = False
        while len(values) < size:
            if not self.lines:
                raise ValueError("end of file")
            for word in re.findall(r",|[^ \t,]+", self.lines.pop(0)):
                if len(values) == size:
                    if word == ",":
                        continue
                    self.had_surplus |= len(word) <= _LONGEST and bool(_NUMERAL.fullmatch(word.rpartition("*")[2]))
                    break
                if word == ",":
                    if not after_value:
                        raise ValueError("empty value")
                    after_value = False
                    continue
                word, *remark = re.split(r"!|/(?![0-9])", word, maxsplit=1)
                count, star, word = word.rpartition("*")
                if star and not (count.isascii() and count.isdigit() and int(count)):
                    raise ValueError(count)
                values += [convert(word)] * min(int(count or 1), size - len(values))
                after_value = True
                if remark and len(values) < size:
                    raise ValueError("a remark within a record")
                if remark:
                    break
        return values

    def integer(self):
        return self.record(1, _integer)[0]

    def has_data(self):
        return any(re.match(r"[ \t,]*[-+.*0-9]", line) for line in self.lines)

    def starts_with_one_integer(self):
        first, second = [*re.findall(r"[^ \t,]+", re.split(r"!|/", self.lines[0])[0]), "", ""][:2]
        second_is_number = _NUMERAL.fullmatch(second.rpartition("*")[2])
        return re.fullmatch(r"(0*1\*)?[+-]?[0-9]+", first) and not second_is_number


def read(text, release="2.3"):
    """Return the header and the observations of an input. It has a count, unless its records fit only without one."""
    readings = []
    # With no count, a lone whole number may also be a longitude, if the latitude has a line to itself too.
    for has_count, is_column in [(True, False), (False, False), (False, True)]:
        with contextlib.suppress(ValueError):
            readings.append(_read(text, release, has_count, is_column))
    for reading in readings:
        # A header that fits only by dropping numbers from its last line is no rival to one that has a count.
        if reading.fits and (reading is readings[0] or not reading.has_surplus_in_header):
            return reading
    return _read(text, release, has_count=True)


def _read(text, release, has_count, is_column=False):
    lines = _Lines(text)
    while lines.lines and not re.match(r"[ \t,]*([0-9]+\*)?[+-]?[0-9]+($|[ \t,!]|/(?![0-9]))", lines.lines[0]):
        del lines.lines[0]
    sensor = lines.integer()
    channels = lines.record(lines.integer(), _integer)
    count = lines.integer() if has_count else None
    if has_count and count < 0:
        raise ValueError("a negative count")
    imager = []
    clusters = 0
    if is_column:
        if len(lines.lines) < 2 or len(re.findall(r"[^ \t,]+", re.split(r"!|/", lines.lines[1])[0])) != 1:
            raise ValueError("not a column")
    elif sensor and lines.lines and lines.starts_with_one_integer():
        imager = lines.record(lines.integer(), _integer)
        clusters = lines.integer()

    has_surplus_in_header = lines.had_surplus

    real = np.float32 if sensor and release == "2.3" else np.float64
    records = ["longitude latitude", "tropopause boundary_layer_top" if sensor else "surface_temperature"]
    if release == "3.2":
        records = ["longitude latitude land_fraction tropopause boundary_layer_top"]

    surpluses = []

    def reals(size):
        return np.array(lines.record(size, lambda word: nearest(word, real)), real)

    def spectrum():
        values = reals(len(channels))
        surpluses.append(lines.had_surplus)
        return values

    observations = []
    while len(observations) < count if has_count else lines.has_data():
        fields = {}
        for names in map(str.split, records):
            fields |= zip(names, reals(len(names)), strict=True)
        fields["observed"] = spectrum()
        fields["background"] = spectrum()
        if sensor:
            fields["height"] = spectrum()
        sizes = np.cumsum([clusters, clusters * len(imager), len(imager), len(imager)])
        fractions, means, fields["imager_stddev"], fields["imager_background"] = np.split(reals(sizes[-1]), sizes[:-1])
        surpluses.append(bool(imager) and lines.had_surplus)
        fields |= {"cluster_fraction": fractions, "cluster_mean": means.reshape(clusters, len(imager))}
        observations.append(SimpleNamespace(**fields))
    fits = not any(surpluses) and not lines.has_data()
    return SimpleNamespace(
        sensor=sensor,
        channels=channels,
        imager_channels=imager,
        observations=observations,
        fits=fits,
        has_surplus_in_header=has_surplus_in_header,
    )


def fixed(value, width, decimals):
    """Return Fortran's F edit descriptor of a value."""
    text = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}.get(str(value), f"{float(value):.{decimals}f}")
    return text.rjust(width) if len(text) <= width else "*" * width


def write(number, observation, flags):
    """Return one observation of a 2.3 output."""
    position = fixed(observation.longitude, 9, 3) + fixed(observation.latitude, 9, 3)
    cloudy = [f"{flag:3}" for flag in flags["cloudy"]]
    rows = ["".join(cloudy[start : start + 10]) for start in range(0, len(cloudy), 10)]
    return "\n".join([f"{position}{number:5} ! Longitude, Latitude, ObNumber", *rows, f"{flags['aerosol']:3}", ""])
