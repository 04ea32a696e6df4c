"""Write the library's data as C: each sensor's defaults and wavenumbers, the limits and the messages."""

from typing import Any

import numpy as np

from cloud_detect.core import limits
from cloud_detect.core.flags import CLOUD_TOP_FIELDS
from cloud_detect.native import c_text, faults, interface, public_header
from cloud_detect.settings.arrays import default_arrays, to_settings
from cloud_detect.settings.configuration import SchemeOptions
from cloud_detect.settings.model import Settings
from cloud_detect.settings.record import RECORD, Records, field_name, release_number, sparse_words, to_record
from cloud_detect.settings.releases import Release, Sensor
from cloud_detect.settings.variables import SENSOR
from cloud_detect.sounder.bayesian.forms import with_threshold


def shared_declarations() -> str:
    """Return what every file of the library needs: the structs of a call for either precision, and the limits."""
    names = ("MAX_CHANNELS", "MAX_IMAGER_CHANNELS", "MAX_CLUSTERS", "MAX_LEVELS")
    macros = c_text.defines({name: getattr(limits, name) for name in names} | {"RECORD_SIZE": RECORD.itemsize})
    cloud_top = ", ".join(f"(results)->{field}" for field in CLOUD_TOP_FIELDS)
    macros += c_text.defines({"CLOUD_TOP_FIELDS(results)": cloud_top})
    structs = public_header.structs("Observations", "Results", "void")
    return "\n".join([c_text.GENERATED, "#pragma once\n#include <stdint.h>\n", macros, structs, ""])


def message_tables() -> str:
    codes = [(f"CD_{fault.name}", c_text.string(fault.message)) for fault in faults.Fault]
    bits = [(f"{bit}u", c_text.string(text)) for bit, text in interface.warning_messages().items()]
    tables = [c_text.table("Message", "FAULTS", codes), c_text.table("Message", "WARNINGS", bits)]
    return "\n".join([c_text.GENERATED, *tables])


def sensor_tables() -> str:
    parts = [c_text.GENERATED]
    for sensor in interface.OFFERED_RELEASES[-1].sensors:
        wavenumbers = [grid.wavenumbers(np.arange(1, grid.n_channels + 1)) for grid in sensor.grids]
        parts.append(c_text.array("int64_t", f"{sensor.name}_STARTS", np.cumsum([0, *map(len, wavenumbers)])))
        parts.append(c_text.array("double", f"{sensor.name}_WAVENUMBERS", np.concatenate(wavenumbers).tolist()))
        parts.append(c_text.table("Form", f"{sensor.name}_FORMS", map(_braced, with_threshold(None, sensor.name))))
    rows = []
    for release in interface.OFFERED_RELEASES:
        for sensor in release.sensors:
            name = f"{sensor.name}_DEFAULTS_{release_number(release)}"
            parts.append(c_text.array("uint32_t", name, sparse_words(_defaults(release, sensor))))
            arrays = (name, f"{sensor.name}_STARTS", f"{sensor.name}_WAVENUMBERS")
            wholes = [f"WHOLE({array})" for array in arrays]
            rows.append([release_number(release), sensor.number, *wholes, f"{sensor.name}_FORMS"])
    return "\n".join([*parts, c_text.table("Sensor", "SENSORS", rows)])


def _braced(values: tuple[Any, ...]) -> list[str]:
    """Return the initialisers of a struct, whose members may be structs."""
    return [f"{{{', '.join(_braced(value))}}}" if isinstance(value, tuple) else repr(value) for value in values]


def _defaults(release: Release, sensor: Sensor) -> Records:
    arrays = default_arrays(release, sensor)
    settings = to_settings(arrays, release, sensor)
    assert isinstance(settings, Settings)
    records = to_record(settings, release, sensor, SchemeOptions())
    # An element beyond its count has a default too, which counts if a namelist raises the count.
    for variable in release.variables:
        if variable is not SENSOR and variable.shape:
            field = records[field_name(variable)][0]
            values = arrays[variable.key].T if variable.item_axis else arrays[variable.key]
            common = tuple(slice(min(extents)) for extents in zip(field.shape, values.shape, strict=True))
            field[common] = values[common]
    return records
