"""A sounder's settings as one flat record, which is how kernels and the native library take them.

It has the namelist variables of every release under plain names, with the band or test for first axis, and then the
switches. Programs in C and Fortran are compiled against it, so a new field goes at the end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.settings.configuration import SCHEMES, SchemeOptions
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import RELEASES, Release, Sensor
from cloud_detect.settings.variables import COLLECTIONS, SENSOR, NamelistVariable, fill, values_in

#: An array of one `RECORD`.
Records = NDArray[np.void]

_VARIABLES = [variable for variable in RELEASES["3.2"].variables if variable is not SENSOR]
_PREFIXES = {"": "", "bands": "band_", "aerosol_tests": "aerosol_", "trace_gas_checks": "trace_gas_"}
_TYPES = {int: np.int32, float: np.float64, bool: np.bool_}
#: The value of ``probability_limit`` that stands for the limit of the scheme's form.
NO_LIMIT = -1.0


class RecordField(NamedTuple):
    name: str
    kind: type  #: int, float or bool
    shape: tuple[int, ...]
    meaning: str


def field_name(variable: NamelistVariable) -> str:
    if variable.setting:
        collection, _, field = variable.setting.rpartition(".")
        return _PREFIXES[collection] + field
    for collection, (count, _) in COLLECTIONS.items():
        if variable.name == count:
            return f"n_{collection}"
    counted = next(other for other in _VARIABLES if other.length == variable.name)
    return f"n_{field_name(counted)}"


def field_shape(variable: NamelistVariable) -> tuple[int, ...]:
    """Return the extents that can count, which are fewer than some namelist variables have."""
    if len(variable.shape) < 2:
        return variable.shape
    _, max_items = COLLECTIONS[variable.setting.partition(".")[0]]
    return max_items, variable.length if isinstance(variable.length, int) else variable.shape[1 - variable.item_axis]


FIELDS = (
    RecordField("size", int, (), "bytes, by which later versions know this one; never change it"),
    RecordField("release", int, (), "23 or 32"),
    RecordField("sensor", int, (), "RTTOV's number"),
    *(
        RecordField(field_name(variable), variable.kind, field_shape(variable), variable.name)
        for variable in _VARIABLES
    ),
    RecordField("scheme", int, (), "CD_RANKED or CD_BAYESIAN"),
    RecordField("corrected", bool, (), "whether the Fortran's defects are mended"),
    RecordField("band_one_clears_all", bool, (), "whether band 1 also decides the channels that are in no band"),
    RecordField("missing_below", float, (), "K: a lower temperature is missing"),
    RecordField("probability_limit", float, (), "of the Bayesian scheme, or -1 for its own"),
)
RECORD = np.dtype([(field.name, _TYPES[field.kind], field.shape) for field in FIELDS], align=True)


def release_number(release: Release) -> int:
    return int(release.name.replace(".", ""))


def to_record(settings: Settings, release: Release, sensor: Sensor, switches: SchemeOptions) -> Records:
    records = np.zeros(1, RECORD)
    record = records[0]
    record["size"] = RECORD.itemsize
    record["release"] = release_number(release)
    record["sensor"] = sensor.number
    for group in RELEASES["3.2"].groups:
        values = values_in(settings, group)
        for variable in group.variables:
            if variable is not SENSOR:
                fill(records[field_name(variable)][0, ...], values[variable.name])
    record["scheme"] = SCHEMES.index(switches.scheme)
    record["corrected"] = switches.corrected
    record["band_one_clears_all"] = sensor in release.band_one_clears_all
    record["missing_below"] = switches.missing_below
    record["probability_limit"] = NO_LIMIT if switches.probability_limit is None else switches.probability_limit
    return records


def sparse_words(records: Records) -> NDArray[np.uint32]:
    """Return the place and then the value of each 32-bit word that is not zero. Nearly all of a record is."""
    words = records.view(np.uint32)
    places = np.flatnonzero(words)
    return np.column_stack([places, words[places]]).astype(np.uint32).ravel()
