"""Reading and writing whole files. The command streams them instead, in flat memory."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from cloud_detect.api.arguments import as_path, warn_of
from cloud_detect.api.observations import Observations, from_fields, open_observations
from cloud_detect.api.results import Flags, Result, contents_of, for_users, to_flag_block
from cloud_detect.api.xarray_input import take_input_options
from cloud_detect.core.block import Block, field_shapes
from cloud_detect.formats.flag_input import open_flag_file
from cloud_detect.formats.writers import open_flag_writer
from cloud_detect.pipelines import conversion
from cloud_detect.pipelines.options import Listener, Options
from cloud_detect.pipelines.reading.inputs import open_input
from cloud_detect.pipelines.streaming import stream
from cloud_detect.settings.releases import DEFAULT_RELEASE, sensors_of
from cloud_detect.settings.switches import CRIS_RESOLUTIONS

_ROWS = 1024


def read_observations(
    path: str | os.PathLike[str],
    *,
    release: str = DEFAULT_RELEASE,
    sensor: str | int | None = None,
    observed: str | None = None,
    background: str | None = None,
    departure: str | None = None,
    channels: str | None = None,
    radiance_units: str | None = None,
    cris_resolution: str = CRIS_RESOLUTIONS[0],
    irs_grid: str | None = None,
    height: str | None = None,
    height_table: str | os.PathLike[str] | None = None,
    height_units: str | None = None,
    tropopause: str | float | None = None,
    boundary_layer_top: str | float | None = None,
    land_fraction: str | float | None = None,
    snow_ice_fraction: str | float | None = None,
    surface_temperature: str | float | None = None,
    units: Mapping[str, str] | None = None,
) -> Observations:
    """Read a text input, our netCDF, IODA, ODB-2, or GSI's or WRFDA's diagnostics, as ``cloud-detect convert`` would.

    The values are in the precision of the release, radiances become temperatures, and heights are supplied.

    The arguments after ``release`` supply what a file lacks, as the command's options of the same names do.
    """
    sensors_of(release)
    keywords = {name: value for name, value in locals().items() if name not in ("path", "release")}
    options = Options(release, **take_input_options(keywords))
    blocks: list[Block] = []
    with open_input(as_path(path, "Observations.from_xarray"), options, keep_all=True) as opened:
        reader = opened.reader
        stream(reader, lambda block: block, blocks.append, options, Listener())
    warn_of(reader.warnings)
    header = reader.header
    shapes = field_shapes(header)
    fields: dict[str, Any] = {}
    for name in reader.fields:
        empty = np.empty((0, *shapes[name]), reader.release.precision)
        fields[name] = np.concatenate([empty, *(getattr(block, name) for block in blocks)])
    return from_fields(reader, fields)


def write_observations(
    path: str | os.PathLike[str], observations: Observations, *, release: str = DEFAULT_RELEASE
) -> None:
    """Write what a release reads, in its precision: as netCDF if the name ends in ``.nc``, or else as its text."""
    options = Options(release)
    reader = open_observations(observations, options, keep_all=True).reader
    conversion.write_observations(reader, as_path(path), options, Listener())
    warn_of(reader.warnings)


def write_flags(path: str | os.PathLike[str], result: Result) -> None:
    """Write a result as ``cloud-detect run`` does: as netCDF if the name ends in ``.nc``, or else as text."""
    if not isinstance(result, Result):
        raise TypeError(f"expected a Result, found {type(result).__name__}")
    contents = contents_of(result)
    with open_flag_writer(as_path(path), contents) as writer:
        for start in range(0, len(result), _ROWS):
            writer.write(writer.encode(to_flag_block(result, contents.outputs, start, start + _ROWS)))
    warn_of(writer.warnings)


def read_flags(path: str | os.PathLike[str]) -> Flags:
    """Read an output of ours or of the Fortran's. For the reasons in a netCDF output, open it with xarray."""
    with open_flag_file(as_path(path)) as file:
        blocks = list(file.blocks)
    empty = np.empty(0)
    none = {"longitude": empty, "latitude": empty, "cloudy": np.empty((0, len(file.channels or ()))), "aerosol": empty}
    fields = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]} if blocks else none
    if "clear" in fields:
        fields["usable"] = np.logical_or(fields.pop("clear"), fields["cloudy"])
    return Flags(channels=None if file.channels is None else np.array(file.channels), **for_users(fields))
