"""Reading and writing whole files. The command streams them instead, in flat memory."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from cloud_detect.api.arguments import as_path, warn_of
from cloud_detect.api.keywords import given_keywords, with_shared_keywords
from cloud_detect.api.observations import Observations, from_fields, open_observations
from cloud_detect.api.results import Flags, Result, contents_of, for_users, to_flag_block
from cloud_detect.core.block import Block, field_shapes
from cloud_detect.core.messages import Reporter
from cloud_detect.formats.flag_input import open_flag_file
from cloud_detect.formats.writers import open_flag_writer
from cloud_detect.pipelines import conversion
from cloud_detect.pipelines.options import Options, resolve_options
from cloud_detect.pipelines.reading.inputs import open_input
from cloud_detect.pipelines.screening import stream
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS
from cloud_detect.settings.releases import DEFAULT_RELEASE, sensors_of

_ROWS = 1024


@with_shared_keywords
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
    """Read a whole input into memory, as ``cloud-detect convert`` would read it.

    Radiances become temperatures, and heights that the file lacks are derived. The keywords from ``sensor`` on supply
    what a file does not say. A variable is named by its path, such as ``"MetaData/latitude"``.

    Parameters
    ----------
    path : path-like
        The Fortran's text, our netCDF, IODA, ODB-2, or the diagnostics of GSI or WRFDA. It may be compressed.
    release : {"2.2", "2.3", "3.2"}, default "2.3"
        The release of the Fortran whose text layout is expected, and to whose precision the values are rounded.
    {reading keywords}

    Returns
    -------
    Observations
        All that the file holds for that release.

    Raises
    ------
    InputError
        If the file cannot be read, or lacks something that is needed.

    Examples
    --------
    >>> cloud_detect.read_observations("sample_data/iasi_imager.dat")
    <Observations: 12 of IASI, with 384 channels, heights, imager data>
    """
    sensors_of(release)
    keywords = given_keywords(read_observations, locals(), but="release")
    options = resolve_options(release=release, **keywords)
    blocks: list[Block] = []
    with open_input(as_path(path, "Observations.from_xarray"), options, keep_all=True) as reader:
        stream(reader, lambda block: block, blocks.append, options, Reporter())
    warn_of(reader.warnings)
    header = reader.header
    shapes = field_shapes(header)
    fields: dict[str, Any] = {}
    for name in reader.fields:
        empty = np.empty((0, *shapes[name]), reader.contents.release.precision)
        fields[name] = np.concatenate([empty, *(getattr(block, name) for block in blocks)])
    return from_fields(reader, fields)


def write_observations(
    path: str | os.PathLike[str], observations: Observations, *, release: str = DEFAULT_RELEASE
) -> None:
    """Write observations as an input for the command or for the Fortran.

    Parameters
    ----------
    path : path-like
        The file to write. It is netCDF if its name ends in ``.nc``, and else the Fortran's text.
    observations : Observations
        What to write. Heights that they lack are derived first.
    release : {"2.2", "2.3", "3.2"}, default "2.3"
        The release of the Fortran whose text layout and precision are used.
    """
    options = Options(release)
    reader = open_observations(observations, options, keep_all=True)
    conversion.write_observations(reader, as_path(path), options, Reporter())
    warn_of(reader.warnings)


def write_flags(path: str | os.PathLike[str], result: Result) -> None:
    """Write a result as ``cloud-detect run`` does.

    Parameters
    ----------
    path : path-like
        The file to write. It is netCDF if its name ends in ``.nc``, and else the Fortran's text.
    result : Result
        What `screen` returned, or a part of that.
    """
    if not isinstance(result, Result):
        raise TypeError(f"expected a Result, found {type(result).__name__}")
    contents = contents_of(result)
    with open_flag_writer(as_path(path), contents) as writer:
        for start in range(0, len(result), _ROWS):
            writer.write(writer.encode(to_flag_block(result, contents.outputs, start, start + _ROWS)))
    warn_of(writer.warnings)


def read_flags(path: str | os.PathLike[str]) -> Flags:
    """Read an output of ours or of the Fortran's.

    Parameters
    ----------
    path : path-like
        Flags as text of any release, as our netCDF, or in our copy of an IODA file.

    Returns
    -------
    Flags
        The flags without their reasons. For the reasons in a netCDF output, open it with xarray.

    Examples
    --------
    >>> cloud_detect.read_flags("sample_data/iasi_imager.expected").cloudy.shape
    (12, 384)
    """
    with open_flag_file(as_path(path)) as file:
        blocks = list(file.blocks)
    empty = np.empty(0)
    none = {"longitude": empty, "latitude": empty, "cloudy": np.empty((0, len(file.channels or ()))), "aerosol": empty}
    fields = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]} if blocks else none
    if "clear" in fields:
        fields["usable"] = np.logical_or(fields.pop("clear"), fields["cloudy"])
    return Flags(channels=None if file.channels is None else np.array(file.channels), **for_users(fields))
