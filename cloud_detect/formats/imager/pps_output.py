"""Write cloud tops as the CTTH file of PPS. Each oddity here is something that satpy or atrain_match needs."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cloud_detect.core import imagery
from cloud_detect.core.imagery import CloudTop, Image, Quality, Status
from cloud_detect.core.version import __version__
from cloud_detect.formats.imager.pps_names import Overpass, stamp
from cloud_detect.formats.netcdf import layout as netcdf_layout
from cloud_detect.formats.netcdf.files import create_dataset, guarded

_NO_DATA = 65535
_NO_POSITION = -999
_LINES_PER_CHUNK = 256
#: From the lowest cloud to the highest, ever lighter. Cloud-free pixels are black.
_COLOURS = np.array([(110, 40, 10), (200, 90, 20), (215, 170, 40), (110, 200, 160), (150, 205, 245), (255, 255, 255)])


class _Field(NamedTuple):
    name: str
    standard_name: str
    units: str
    scale: float
    valid_range: tuple[int, int]  #: counts
    palette: range  #: counts


_FIELDS = {
    "temperature": _Field(
        "ctth_tempe", "air_temperature_at_cloud_top", "K", 0.01, (13000, 35000), range(30000, 18000, -250)
    ),
    "pressure": _Field("ctth_pres", "air_pressure_at_cloud_top", "Pa", 10.0, (0, 11000), range(10250, 750, -250)),
    "height": _Field("ctth_alti", "height_at_cloud_top", "m", 1.0, (0, 25000), range(0, 15000, 250)),
}


class _Flag(NamedTuple):
    """A flag as CF describes it: it is set where ``word & mask == value``."""

    mask: int
    value: int
    meaning: str


def _input_states(kind: str) -> list[str]:
    return [f"{kind}_input_{state}" for state in ("complete", "lacks_useful", "lacks_mandatory")]


#: For the first bit of each field, the meanings of its values from 1.
_CONDITIONS = {
    0: ["outside_swath"],
    1: ["night", "day", "twilight"],
    3: ["sunglint"],
    imagery.SURFACE: ["land", "sea", "coast"],
    6: ["high_terrain"],
    7: ["rough_terrain"],
    imagery.SATELLITE_INPUT: _input_states("satellite"),
    imagery.NWP_INPUT: _input_states("nwp"),
    imagery.PRODUCT_INPUT: _input_states("product"),
    imagery.AUXILIARY_INPUT: _input_states("auxiliary"),
}
#: Bits 3 to 5 of ``ctth_quality``.
_GRADE_MASK = 0b111000


def _status_flags() -> list[_Flag]:
    return [_Flag(bit.value, bit.value, str(bit.name).lower()) for bit in Status]


def _quality_flags() -> list[_Flag]:
    flags = []
    for grade in Quality:
        mask = grade.value if grade is Quality.NO_VALUE else _GRADE_MASK
        flags.append(_Flag(mask, grade.value, grade.name.lower()))
    return flags


def _condition_flags() -> list[_Flag]:
    flags = []
    for first_bit, meanings in _CONDITIONS.items():
        mask = len(meanings) << first_bit  # One bit has one meaning, and two bits have three.
        for value, meaning in enumerate(meanings, 1):
            flags.append(_Flag(mask, value << first_bit, meaning))
    return flags


#: For each flag word of `CloudTop`: its name in the file, and its flags.
_FLAGS = {
    "status": ("ctth_status_flag", _status_flags()),
    "quality": ("ctth_quality", _quality_flags()),
    "conditions": ("ctth_conditions", _condition_flags()),
}


def write_cloud_top(
    path: Path,
    top: CloudTop,
    image: Image,
    overpass: Overpass,
    settings: Mapping[str, int],
    inputs: Iterable[os.stat_result],
) -> None:
    with create_dataset(path, inputs) as dataset, guarded(str(path), writing=True):
        source = f"cloud-detect {__version__}"
        # It claims no CF version, since the checker rejects the unsigned packing of PPS.
        dataset.title = "Cloud-top temperature, pressure and height"
        dataset.setncatts({"source": source, "history": f"Written by {source}, after the ATBD of NWC/PPS v2014"})
        dataset.setncatts({"platform": overpass.platform_label, "orbit_number": np.int32(overpass.orbit)})
        dataset.setncatts({"time_coverage_start": stamp(overpass.start), "time_coverage_end": stamp(overpass.end)})
        numbers = {netcdf_layout.VERSION: netcdf_layout.FORMAT_VERSION, **settings}
        dataset.setncatts({netcdf_layout.CONTENT: "cloud tops"})
        dataset.setncatts({key: np.int32(number) for key, number in numbers.items()})
        for name, length in zip(("time", "ny", "nx"), (1, *top.height.shape), strict=True):
            dataset.createDimension(name, length)
        time = dataset.createVariable("time", "f8", ("time",), fletcher32=True)
        time.setncatts({"standard_name": "time", "units": f"seconds since {overpass.start}", "calendar": "standard"})
        time[:] = 0

        for name, quantity, values in (("lon", "longitude", image.longitude), ("lat", "latitude", image.latitude)):
            assert values is not None
            filled = np.where(np.isfinite(values), values, np.float32(_NO_POSITION))
            _add(dataset, name, filled, _NO_POSITION, netcdf_layout.SPECS[quantity].attributes)
        for quantity, field in _FIELDS.items():
            _add_field(dataset, quantity, field, getattr(top, quantity))
            _add_palette(dataset, field)
        for word, (name, flags) in _FLAGS.items():
            attributes = {
                "long_name": f"cloud-top {word} flags",
                "coordinates": "lon lat",
                "flag_masks": np.array([flag.mask for flag in flags], "u2"),
                "flag_values": np.array([flag.value for flag in flags], "u2"),
                "flag_meanings": " ".join(flag.meaning for flag in flags),
            }
            _add(dataset, name, getattr(top, word)[None], _NO_DATA, attributes)


def _add(dataset: Any, name: str, values: Any, fill: int, attributes: Mapping[str, Any]) -> None:
    chunks = (*values.shape[:-2], min(values.shape[-2], _LINES_PER_CHUNK), values.shape[-1])
    dimensions = ("time", "ny", "nx")[-values.ndim :]
    variable = dataset.createVariable(
        name, values.dtype, dimensions, fill_value=fill, zlib=True, complevel=1, fletcher32=True, chunksizes=chunks
    )
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)
    variable[...] = values


def _add_field(dataset: Any, quantity: str, field: _Field, values: Any) -> None:
    counts = np.clip(np.rint(values / np.float32(field.scale)), *field.valid_range)
    long_name = f"cloud-top {quantity}"
    if quantity == "height":
        long_name += " above the ground"
    flag_names = [name for name, _ in _FLAGS.values()]
    attributes = {
        "long_name": long_name,
        "standard_name": field.standard_name,
        "units": field.units,
        "scale_factor": np.float32(field.scale),
        "add_offset": np.float32(0),
        "valid_range": np.array(field.valid_range, "u2"),
        "coordinates": "lon lat",
        "ancillary_variables": " ".join([*flag_names, f"{field.name}_pal"]),
    }
    _add(dataset, field.name, np.nan_to_num(counts, nan=_NO_DATA).astype(np.uint16)[None], _NO_DATA, attributes)


def _add_palette(dataset: Any, field: _Field) -> None:
    steps = np.linspace(0, len(_COLOURS) - 1, len(field.palette))
    red_green_blue = [np.interp(steps, range(len(_COLOURS)), component) for component in _COLOURS.T]
    from_lowest_cloud = np.rint(red_green_blue).T
    colours = from_lowest_cloud[np.argsort(field.palette)]
    axes = f"pal_colors_{field.name}", "pal_rgb"
    for axis, length in zip(axes, colours.shape, strict=True):
        if axis not in dataset.dimensions:
            dataset.createDimension(axis, length)
    palette = dataset.createVariable(f"{field.name}_pal", "u1", axes, fill_value=False, fletcher32=True)
    palette.long_name = f"colours for {field.name}"
    palette.fill_value_color = np.zeros(3, "u1")
    # A count takes the colour of the last meaning below it, so the palette starts where the valid counts do.
    palette.palette_meanings = " ".join(map(str, [field.valid_range[0], *sorted(field.palette)[1:]]))
    palette[...] = colours.astype("u1")
