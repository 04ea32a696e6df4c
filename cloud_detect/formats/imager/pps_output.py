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

_INPUTS = {
    imagery.SATELLITE_INPUT: "satellite",
    imagery.NWP_INPUT: "nwp",
    imagery.PRODUCT_INPUT: "product",
    imagery.AUXILIARY_INPUT: "auxiliary",
}
#: The meanings of the values from 1 of each field, by its lowest bit.
_CONDITIONS = {
    0: ["outside_swath"],
    1: ["night", "day", "twilight"],
    3: ["sunglint"],
    imagery.SURFACE: ["land", "sea", "coast"],
    6: ["high_terrain"],
    7: ["rough_terrain"],
    **{
        bit: [f"{name}_input_{state}" for state in ("complete", "lacks_useful", "lacks_mandatory")]
        for bit, name in _INPUTS.items()
    },
}
#: For each word: its name, and the mask, value and meaning of each of its flags.
_FLAGS = {
    "status": ("ctth_status_flag", [(it.value, it.value, str(it.name).lower()) for it in Status]),
    "quality": ("ctth_quality", [(1 if it == 1 else 56, it.value, it.name.lower()) for it in Quality]),
    "conditions": (
        "ctth_conditions",
        [
            (len(meanings) << bit, value << bit, meaning)
            for bit, meanings in _CONDITIONS.items()
            for value, meaning in enumerate(meanings, 1)
        ],
    ),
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
        dataset.setncatts({netcdf_layout.CONTENT: "cloud tops"} | {key: np.int32(it) for key, it in numbers.items()})
        for name, length in zip(("time", "ny", "nx"), (1, *top.height.shape), strict=True):
            dataset.createDimension(name, length)
        time = dataset.createVariable("time", "f8", ("time",))
        time.setncatts({"standard_name": "time", "units": f"seconds since {overpass.start}", "calendar": "standard"})
        time[:] = 0

        for name, quantity, values in (("lon", "longitude", image.longitude), ("lat", "latitude", image.latitude)):
            assert values is not None
            described = netcdf_layout.SPECS[quantity].attributes
            _add(dataset, name, np.where(np.isfinite(values), values, np.float32(-999)), -999, described)
        for quantity, field in _FIELDS.items():
            _add_field(dataset, quantity, field, getattr(top, quantity))
        for word, (name, flags) in _FLAGS.items():
            masks, codes, meanings = zip(*flags, strict=True)
            described = {"long_name": f"cloud-top {word} flags", "coordinates": "lon lat"}
            described |= {"flag_masks": np.array(masks, "u2"), "flag_values": np.array(codes, "u2")}
            _add(dataset, name, getattr(top, word)[None], _NO_DATA, described | {"flag_meanings": " ".join(meanings)})


def _add(dataset: Any, name: str, values: Any, fill: int, attributes: Mapping[str, Any]) -> None:
    chunks = (*values.shape[:-2], min(values.shape[-2], _LINES_PER_CHUNK), values.shape[-1])
    dimensions = ("time", "ny", "nx")[-values.ndim :]
    variable = dataset.createVariable(
        name, values.dtype, dimensions, fill_value=fill, zlib=True, complevel=1, chunksizes=chunks
    )
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)
    variable[...] = values


def _add_field(dataset: Any, quantity: str, field: _Field, values: Any) -> None:
    counts = np.clip(np.rint(values / np.float32(field.scale)), *field.valid_range)
    attributes = {
        "long_name": f"cloud-top {quantity}" + " above the ground" * (quantity == "height"),
        "standard_name": field.standard_name,
        "units": field.units,
        "scale_factor": np.float32(field.scale),
        "add_offset": np.float32(0),
        "valid_range": np.array(field.valid_range, "u2"),
        "coordinates": "lon lat",
        "ancillary_variables": " ".join([*(name for name, _ in _FLAGS.values()), f"{field.name}_pal"]),
    }
    _add(dataset, field.name, np.nan_to_num(counts, nan=_NO_DATA).astype(np.uint16)[None], _NO_DATA, attributes)

    # A count takes the colour of the last meaning below it, so the palette starts where the valid counts do.
    steps = np.linspace(0, len(_COLOURS) - 1, len(field.palette))
    colours = np.rint([np.interp(steps, range(len(_COLOURS)), part) for part in _COLOURS.T]).T[
        np.argsort(field.palette)
    ]
    axes = f"pal_colors_{field.name}", "pal_rgb"
    for axis, length in zip(axes, colours.shape, strict=True):
        if axis not in dataset.dimensions:
            dataset.createDimension(axis, length)
    palette = dataset.createVariable(f"{field.name}_pal", "u1", axes, fill_value=False)
    palette.long_name = f"colours for {field.name}"
    palette.fill_value_color = np.zeros(3, "u1")
    palette.palette_meanings = " ".join(map(str, [field.valid_range[0], *sorted(field.palette)[1:]]))
    palette[...] = colours.astype("u1")
