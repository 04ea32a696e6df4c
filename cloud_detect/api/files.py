"""Reading and writing whole files. The command streams them instead, in flat memory."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from cloud_detect.api.arguments import warn_of
from cloud_detect.api.observations import Observations, make_reader
from cloud_detect.api.results import Flags, Result, for_users, to_flag_block
from cloud_detect.core.block import Block, field_shapes
from cloud_detect.formats.flag_input import open_flag_file
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.registry import open_reader
from cloud_detect.formats.streams.source import open_source
from cloud_detect.formats.text.layout import fields_of
from cloud_detect.formats.writers import open_flag_writer, open_observation_writer
from cloud_detect.pipelines import screening as pipeline
from cloud_detect.settings.releases import DEFAULT_RELEASE, sensors_of

_ROWS = 1024


def read_observations(
    path: str | os.PathLike[str],
    *,
    release: str = DEFAULT_RELEASE,
    sensor: str | int | None = None,
    background: str | None = None,
    height: str | None = None,
    height_table: str | os.PathLike[str] | None = None,
    tropopause: str | float | None = None,
    boundary_layer_top: str | float | None = None,
    land_fraction: str | float | None = None,
    surface_temperature: str | float | None = None,
) -> Observations:
    """Read a text input, our netCDF or an IODA file, in the precision of the release.

    The arguments after ``release`` supply what a netCDF file lacks, as the command's options of the same names do.
    """
    sensors_of(release)
    table = None if height_table is None else Path(height_table)
    input_options = InputOptions(
        sensor, background, height, table, tropopause, boundary_layer_top, land_fraction, surface_temperature
    )
    blocks: list[Block] = []
    with open_source(path) as source, open_reader(source, release, input_options) as reader:
        pipeline.stream(reader, lambda block: block, blocks.append, pipeline.Options(), pipeline.Listener())
    warn_of(reader.warnings)
    header = reader.header
    shapes = field_shapes(reader.header)
    fields: dict[str, Any] = {
        name: np.concatenate(
            [np.empty((0, *shapes[name]), reader.release.precision), *(getattr(it, name) for it in blocks)]
        )
        for name in fields_of(reader.release.family, header)
    }
    return Observations(
        header.sensor, channels=header.channels, imager_channels=header.imager_channels or None, **fields
    )


def write_observations(
    path: str | os.PathLike[str], observations: Observations, *, release: str = DEFAULT_RELEASE
) -> None:
    """Write what a release reads, in its precision: as netCDF if the name ends in ``.nc``, or else as its text."""
    reader = make_reader(observations, release)
    with open_observation_writer(path, reader.release, reader.header) as writer:
        pipeline.stream(reader, writer.encode, writer.write, pipeline.Options(), pipeline.Listener())


def write_flags(path: str | os.PathLike[str], result: Result) -> None:
    """Write a result as ``cloud-detect run`` does: as netCDF if the name ends in ``.nc``, or else as text."""
    if not isinstance(result, Result):
        raise TypeError(f"expected a Result, found {type(result).__name__}")
    header = result._header._replace(n_observations=len(result))
    with open_flag_writer(path, result.settings, result._switches, header) as writer:
        for start in range(0, len(result), _ROWS):
            writer.write(writer.encode(to_flag_block(result, start, start + _ROWS)))
    warn_of(writer.warnings)


def read_flags(path: str | os.PathLike[str]) -> Flags:
    """Read an output of ours or of the Fortran's. For the reasons in a netCDF output, open it with xarray."""
    with open_flag_file(path) as file:
        blocks = list(file.blocks)
    empty = np.empty(0)
    none = {"longitude": empty, "latitude": empty, "cloudy": np.empty((0, len(file.channels or ()))), "aerosol": empty}
    fields = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]} if blocks else none
    return Flags(channels=None if file.channels is None else np.array(file.channels), **for_users(fields))
