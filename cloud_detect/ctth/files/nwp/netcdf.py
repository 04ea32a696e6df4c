"""List and read the NWP fields of a netCDF file."""

import contextlib
import datetime
import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.messages import Message
from cloud_detect.ctth.files.nwp import coordinates
from cloud_detect.ctth.files.nwp.fields import Inventory, NwpField, mean_warning
from cloud_detect.ctth.files.nwp.names import Level, identify, is_known, split_name
from cloud_detect.ctth.files.nwp.times import Moment, nearest_moments
from cloud_detect.ctth.nwp import GridPoints, NwpQuantity
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable, text_attribute
from cloud_detect.formats.netcdf.datasets import open_labelled
from cloud_detect.formats.netcdf.files import guarded
from cloud_detect.formats.streams.source import Source

#: Of one call of the library, unless one level has more.
_MAX_VALUES = 1 << 22


class _Match(NamedTuple):
    variable: Variable
    alias: str
    levels: coordinates.Levels
    quantity: NwpQuantity
    rank: tuple[int, int]  #: the least is preferred


@contextlib.contextmanager
def open_netcdf(source: Source, time: datetime.datetime) -> Iterator[Inventory]:
    """Yield the fields at the time nearest to ``time``. They can be read until the block ends."""
    # A chunk may hold every level of a global grid.
    with open_labelled(source, caches_chunks=False) as dataset:
        in_root = [variable for path, variable in dataset.variables.items() if "/" not in path]
        with guarded(source.name):
            inventory = _take_inventory(source.name, dataset.replaced(in_root), time)
        yield inventory


def _take_inventory(file: str, dataset: Dataset, time: datetime.datetime) -> Inventory:
    inventory = Inventory()
    matches = [match for variable in dataset.variables.values() if (match := _recognise(dataset, variable))]
    inventory.has_model_levels = any(match.levels.kind is Level.MODEL for match in matches)
    matches = [match for match in matches if match.levels.kind is not Level.MODEL]
    for match in matches:
        if any(other.quantity is match.quantity and other.rank < match.rank for other in matches):
            continue
        moments = nearest_moments(dataset, match.variable, time)
        fields = [_field(file, dataset, match, moment) for moment in moments]
        inventory.fields += fields or [_field(file, dataset, match, None)]
        if match.quantity is NwpQuantity.TEMPERATURE and moments and not inventory.warnings:
            inventory.warnings += _doubts(match.variable, moments[0])
    return inventory


def _recognise(dataset: Dataset, variable: Variable) -> _Match | None:
    if not variable.dimensions or variable.dimensions == (variable.path,):
        return None
    names = [split_name(variable.path)[0]]
    names += [text_attribute(variable.attributes, name) for name in ("GRIB_shortName", "standard_name")]
    names.append(text_attribute(variable.attributes, "long_name").replace(" ", "_"))
    if not any(map(is_known, names)):
        return None
    levels = coordinates.find_levels(dataset, variable)
    is_extreme = re.search("time: m(ax|in)imum", text_attribute(variable.attributes, "cell_methods"))
    if is_extreme or text_attribute(variable.attributes, "GRIB_stepType") in ("max", "min"):
        return None
    for place, name in enumerate(names):
        # A name such as sp outweighs a scalar level, which may be that of another variable.
        if levels.dimension is None and (found := identify(name, Level.OTHER)):
            return _Match(variable, name, coordinates.SINGLE_LEVEL, found[0], (place, found[1]))
        if found := identify(name, levels.kind):
            return _Match(variable, name, levels, found[0], (place, found[1]))
    return None


def _doubts(variable: Variable, moment: Moment) -> list[Message]:
    doubts = []
    is_mean = text_attribute(variable.attributes, "GRIB_stepType", "statistic").lower().startswith(("avg", "mean"))
    if is_mean or moment.is_long_mean:
        doubts.append(mean_warning(variable.path))
    if moment.odd_calendar:
        doubt = f"the calendar {quote(moment.odd_calendar)} is a climate model's, whose weather is not the real"
        doubts.append(Message(doubt, kind="doubtful_time"))
    return doubts


def _unit(variable: Variable) -> str:
    unit = text_attribute(variable.attributes, "units", "unit", "Units", "GRIB_units")
    in_long_name = re.search(r"\[([^]]+)\]$", text_attribute(variable.attributes, "long_name"))  # As GrADS serves it.
    return unit or (in_long_name[1] if in_long_name else "")


def _field(file: str, dataset: Dataset, match: _Match, moment: Moment | None) -> NwpField:
    def grid() -> tuple[Variable, Variable]:
        return coordinates.find_grid(dataset, match.variable)

    return NwpField(
        quantity=match.quantity,
        variable=match.variable.path,
        alias=match.alias,
        unit=_unit(match.variable),
        pressures=match.levels.pressures,
        time=moment.time if moment else None,
        axes=lambda chooser: coordinates.degrees(grid(), file, chooser),
        read=lambda points: _sample(match.variable, grid(), match.levels, moment.indices if moment else {}, points),
    )


def _sample(
    variable: Variable,
    grid: tuple[Variable, Variable],
    levels: coordinates.Levels,
    times: dict[str, int],
    points: GridPoints,
) -> Reals:
    """Return the values by segment and level. Only the box around the segments is read."""
    x_name, y_name = (next(iter(axis.dimensions), None) for axis in grid)
    for name, size in variable.sizes.items():
        if size != 1 and name not in (x_name, y_name, levels.dimension, "expver", *times):
            raise InputError(
                f"{variable.path}: expected the axes time, level, latitude, longitude; found also {name}, "
                f"of length {size}; select one"
            )
    decoder = Decoder(variable)
    read_box = functools.partial(_read_box, variable, times, [y_name, x_name, levels.dimension])
    n_levels = len(levels.pressures)
    values = np.empty((*points.rows.shape, n_levels))
    for part in _sides_of_seam(points.columns):
        rows = points.rows[part]
        columns = points.columns[part]
        box = [slice(indices.min(), indices.max() + 1) for indices in (rows, columns)]
        step = max(_MAX_VALUES // int((np.ptp(rows) + 1) * (np.ptp(columns) + 1)), 1)
        for start in range(0, n_levels, step):
            stop = min(start + step, n_levels)
            stored = read_box([*box, slice(levels.first + start, levels.first + stop)])
            decoded = decoder.decode(stored[:, rows - rows.min(), columns - columns.min()])
            # Where ERA5 and its preliminary release are mixed, each time is in one of the two.
            values[part, start:stop] = np.fmax.reduce(decoded)
    return values


def _sides_of_seam(columns: NDArray[np.intp]) -> list[Booleans]:
    """Split segments that lie at both ends of a global grid, so that what is between them is not read."""
    used = np.unique(columns)
    gaps = np.diff(used)
    if gaps.size and 2 * gaps.max() > np.ptp(used):
        is_left = columns <= used[gaps.argmax()]
        return [is_left, ~is_left]
    return [np.ones(columns.shape, bool)]


def _read_box(variable: Variable, times: dict[str, int], names: list[str | None], box: list[slice]) -> NDArray[Any]:
    """Return stored values of shape (expver, row, column, level). A name is None for an axis that is a scalar."""
    chosen: dict[str | None, slice] = {name: slice(index, index + 1) for name, index in times.items()}
    chosen.update(zip(names, box, strict=True))
    stored = variable.read(tuple(chosen.get(name, slice(None)) for name in variable.dimensions))
    present = [variable.dimensions.index(name) for name in names if name]
    shape = [stored.shape[variable.dimensions.index(name)] if name else 1 for name in names]
    return np.moveaxis(stored, present, range(-len(present), 0)).reshape(-1, *shape)
