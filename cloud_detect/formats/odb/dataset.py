"""One sounder's rows of an ODB-2 file as a `Dataset`, whose variables have the names of its columns."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import IMAGER_FIELDS
from cloud_detect.core.errors import InputError, errors_about, plural
from cloud_detect.core.fill_values import LEAST_FILL, without_fills
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.labelled.codes import PRODUCER_FLAG, Codes
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable, in_memory
from cloud_detect.formats.odb.frames import Columns, read_frames
from cloud_detect.formats.odb.table import OdbTable
from cloud_detect.formats.streams.source import Source
from cloud_detect.settings.instruments import grid_in_labels, is_other_instrument, sensor_in_label
from cloud_detect.settings.releases import identify_sensor

_CHANNEL = "vertco_reference_1"
_PRODUCER_FLAG = "contam_cld_flag"
_BIAS_TERMS = ("biascorr_fg", "obsbias")
_BY_CHANNEL = {"observed": ("obsvalue",), "background": ("fg_depar", "bgvalue"), "height": ("rank_cld",)}
_BY_SPECTRUM = {
    "longitude": ("lon",),
    "latitude": ("lat",),
    "tropopause": ("trop_lev",),
    "boundary_layer_top": ("boundary_lev",),
    "land_fraction": ("lsm",),
    "snow_ice_fraction": ("seaice",),
    "surface_temperature": ("tsfc",),
}
_IS_IN_RADIANS = "latlon_rad"
_MOST_RADIANS = (1.571, 6.284)  #: of latitude and longitude, rounded up
_CLUSTERS = range(1, 8)
#: The columns of each, in the shape that it has for one spectrum.
_IMAGER = {
    "cluster_fraction": np.array([f"avhrr_frac_cl{cluster}" for cluster in _CLUSTERS]),
    "cluster_mean": np.array([[f"avhrr_m_{band}_cl{cluster}" for band in ("ir1", "ir2")] for cluster in _CLUSTERS]),
    "imager_stddev": np.array(["avhrr_stddev_ir", "avhrr_stddev_ir2"]),
    "imager_background": np.array(["avhrr_fg_ir1", "avhrr_fg_ir2"]),
}
#: What the Fortran's defaults call ir1 and ir2.
_IMAGER_CHANNELS = (2, 3)

COLUMNS = ("varno", "sensor")
_HIRS_TEMPERATURE = 248
_BRIGHTNESS_TEMPERATURE = 119


@contextlib.contextmanager
def open_odb(
    source: Source, options: InputOptions, with_producer_flag: bool
) -> Iterator[tuple[Dataset, list[Message]]]:
    """Read the whole file once. The dataset can be read until the ``with`` block ends."""
    channel = options.channels or _CHANNEL
    by_channel = _columns(_BY_CHANNEL, options._replace(background=options.departure or options.background))
    by_channel += _BIAS_TERMS
    by_channel += [_PRODUCER_FLAG] * with_producer_flag
    plain = _columns(_BY_SPECTRUM, options)
    by_spectrum = [*plain, "lat", "lon", _IS_IN_RADIANS, *(name for names in _IMAGER.values() for name in names.flat)]
    rows = RowFilter(options.sensor)
    with contextlib.ExitStack() as stack:
        with errors_about(source.name):
            try:
                table = stack.enter_context(contextlib.closing(OdbTable(channel, by_channel, by_spectrum)))
                _fill(table, source, rows, channel, ["seqno", *by_channel, *by_spectrum])
            except OSError as error:
                raise source.cannot_copy(error) from None
        variables = [in_memory(channel, ("channel",), table.channels), in_memory("seqno", ("location",), table.seqno)]
        variables += [_by_channel(table, name) for name in by_channel if name in table.filled]
        variables += [_by_spectrum(table, name, options) for name in plain if name in table.filled]
        yield Dataset({"sensor": rows.label}, [*variables, *_imager(table)]), rows.warnings()


def _columns(usual: Mapping[str, tuple[str, ...]], options: InputOptions) -> list[str]:
    """Return the columns to read. One that an option names takes the place of the usual ones."""
    names: list[str] = []
    for quantity, columns in usual.items():
        given = getattr(options, quantity, None)
        if not options.asks_for_estimate(quantity):
            names += [given] if isinstance(given, str) else columns
    return list(dict.fromkeys(names))


def _fill(table: OdbTable, source: Source, rows: RowFilter, channel: str, names: Sequence[str]) -> None:
    # The IFS's blacklists have fields with the names of these columns, which only say why a value was left out.
    usual = {_CHANNEL, "seqno", *COLUMNS}.union(*_BY_CHANNEL.values(), *_BY_SPECTRUM.values())
    for frame in filter(None, read_frames(source, [channel, *COLUMNS, *names], fields={channel, *names} - usual)):
        taken_before = set(rows.taken)
        columns = rows.take(frame)
        if not taken_before.issubset(rows.taken):  # The sensor's own number has come, after one that we do not know.
            table.clear()
        if not len(next(iter(columns.values()))):
            continue
        if channel not in columns:
            raise InputError(f"expected the column {channel}; ", Option("channels", placeholder="COLUMN"), " names it")
        if "seqno" not in columns and not {"lat", "lon"} <= columns.keys():
            raise InputError("expected the column seqno, or lat and lon, to tell the spectra apart")
        table.add(_without_guards(columns, channel))
    if not table.n_rows:
        raise rows.refusal()
    table.finish()
    if len(table.channels) > 2 and table.n_spectra > max(table.n_rows / 2, 1):
        raise InputError("nearly every row has its own seqno or position; those of a spectrum must share them")


def _without_guards(columns: Columns, channel: str) -> Columns:
    """Drop the rows of channel 0 if a spectrum has several. A single one may be the start of an index."""
    is_zero = columns[channel] == 0
    spectra = np.array([columns[name][is_zero] for name in ("seqno", "lat", "lon") if name in columns])
    if np.unique(spectra, axis=1).shape == spectra.shape or is_zero.all():
        return columns
    return {name: values[~is_zero] for name, values in columns.items()}


def _variable(path: str, sizes: dict[str, int], read: Any) -> Variable:
    return Variable(path, tuple(sizes), tuple(sizes.values()), np.dtype(np.float64), {}, read, nan_is_fill=True)


def _by_channel(table: OdbTable, name: str) -> Variable:
    sizes = {"location": table.n_spectra, "channel": len(table.channels)}
    return _variable(name, sizes, lambda part: table.read_by_channel(name, part[0])[:, part[1]])


def _by_spectrum(table: OdbTable, name: str, options: InputOptions) -> Variable:
    field = {"lat": "latitude", "lon": "longitude"}.get(name)
    has_radians = field and field not in (options.units or {}) and _has_radians(table)

    def read(part: Selection) -> NDArray[Any]:
        values, mark = table.read_by_spectrum([name, _IS_IN_RADIANS], part[0]).T
        return np.where(mark == 1, np.degrees(without_fills(values)), values) if has_radians else values

    return _variable(name, {"location": table.n_spectra}, read)


def _has_radians(table: OdbTable) -> bool:
    """Return whether the positions that are marked as radians can be. A query may convert them, and keep the mark."""
    if _IS_IN_RADIANS not in table.filled:
        return False
    values = table.read_by_spectrum([_IS_IN_RADIANS, "lat", "lon"], slice(0, table.n_spectra))
    return not (abs(without_fills(values[values[:, 0] == 1, 1:])) > _MOST_RADIANS).any()


def _has_cluster(table: OdbTable, fraction: str, means: NDArray[np.str_]) -> bool:
    """Return whether a file has a cluster, given its columns. One with no means and no fraction above 0 is absent."""
    if fraction not in table.filled:
        return False
    if table.filled.issuperset(means):
        return True
    fractions = table.read_by_spectrum([fraction], slice(0, table.n_spectra))
    return bool(((fractions > 0) & (fractions < LEAST_FILL)).any())


def _imager(table: OdbTable) -> list[Variable]:
    """Return the imager's variables. A file may have fewer clusters than seven, and a spectrum fewer than the file."""
    clusters = zip(_IMAGER["cluster_fraction"], _IMAGER["cluster_mean"], strict=True)
    has_cluster = np.array([_has_cluster(table, fraction, means) for fraction, means in clusters])
    sizes = {"cluster": int(has_cluster.sum()), "imager_channel": len(_IMAGER_CHANNELS)}

    def variable(field: str, names: NDArray[np.str_]) -> Variable:
        def read(part: Selection) -> NDArray[Any]:
            values = table.read_by_spectrum(names.ravel().tolist(), part[0]).reshape(-1, *names.shape)
            if field == "cluster_fraction":
                is_known = abs(values) < LEAST_FILL
                values = np.where(is_known | ~is_known.any(axis=1, keepdims=True), values, 0)
            return values[(slice(None), *part[1:])]

        axes = list(sizes)[: names.ndim] if field.startswith("cluster") else ["imager_channel"]
        return _variable(field, {"location": table.n_spectra} | {axis: sizes[axis] for axis in axes}, read)

    columns = {field: names[has_cluster] if field.startswith("cluster") else names for field, names in _IMAGER.items()}
    found = [variable(field, names) for field, names in columns.items() if names.size and table.filled >= {*names.flat}]
    return found and [*found, in_memory("imager_channel", ("imager_channel",), np.array(_IMAGER_CHANNELS))]


CONVENTION = Convention(
    name="ODB-2",
    recognises=lambda dataset: False,  # Its first bytes tell it.
    paths={
        **_BY_CHANNEL,
        **_BY_SPECTRUM,
        **{field: (field,) for field in IMAGER_FIELDS},
        "departure": ("fg_depar*", "an_depar*"),
        "channel": (_CHANNEL,),
        "wavenumber": (),
        "seqno": ("seqno",),
        PRODUCER_FLAG: (_PRODUCER_FLAG,),
    },
    codes=(Codes((_PRODUCER_FLAG,), {0: "clear", 1: "cloudy"}),),
    bias_terms=dict.fromkeys(("fgdepar", "bgvalue"), _BIAS_TERMS),
)


class RowFilter:
    """Takes the rows of one sounder from each frame, and counts those of others."""

    def __init__(self, given: str | int | None) -> None:
        self._given = None if given is None else identify_sensor(given).name
        self.taken: list[str] = []  #: the numbers in the column sensor whose rows are taken
        self.label = ""  #: one of them
        self._counts: Counter[str] = Counter()  #: of the rows with each number

    def take(self, columns: Columns) -> Columns:
        """Return the rows of a frame that are wanted."""
        is_wanted = np.ones(len(next(iter(columns.values()))), bool)
        if "varno" in columns:
            is_wanted = columns["varno"] == _BRIGHTNESS_TEMPERATURE
            if self._given == "HIRS":
                is_wanted |= columns["varno"] == _HIRS_TEMPERATURE
        if "sensor" in columns and is_wanted.any():
            is_wanted &= self._is_of_sensor(columns["sensor"], is_wanted)
        return columns if is_wanted.all() else {name: values[is_wanted] for name, values in columns.items()}

    def _is_of_sensor(self, sensors: NDArray[np.float64], among: NDArray[np.bool_]) -> NDArray[np.bool_]:
        numbers, counts = np.unique(sensors[among & np.isfinite(sensors)], return_counts=True)
        self._counts.update({f"{number:.16g}": int(count) for number, count in zip(numbers, counts, strict=True)})
        known = {number: sensor for number in self._counts if (sensor := sensor_in_label(number))}
        self.taken = [number for number, sensor in known.items() if self._given in (None, sensor.name)]
        if len({(known[number], grid_in_labels(known[number], number)) for number in self.taken}) > 1:
            remedy = ("split the file",) if self._given else (Option("sensor", placeholder="NAME"), " chooses")
            found = " and ".join(sorted(map(_describe, self.taken)))
            raise InputError(f"expected one sounder, found {found}; ", *remedy)
        unknown = [number for number in self._counts if number not in known and not is_other_instrument(number)]
        if self._given and not self.taken and len(unknown) == 1:
            self.taken = unknown
        self.label = min(self.taken, default="")
        return ~np.isfinite(sensors) | np.isin(sensors, list(map(float, self.taken)))

    def warnings(self) -> list[Message]:
        """Return a warning of the rows that were left out, unless the user named the sensor."""
        n_others = sum(count for number, count in self._counts.items() if number not in self.taken)
        if self._given or not n_others:
            return []
        text = f"{plural(n_others, 'row')} of {self._list_others()} got no flags; "
        sensor = sensor_in_label(self.label)
        return [Message(text, Option("sensor", sensor.name if sensor else None), " says so", kind="not_used")]

    def refusal(self) -> InputError:
        """Return the error for a file of which no row was taken."""
        if others := self._list_others():
            wanted = self._given or "an infrared sounder that we know"
            return InputError(f"expected rows of {wanted}, found only {others} in the column sensor")
        text = f"expected brightness temperatures, which have varno {_BRIGHTNESS_TEMPERATURE}, or with "
        return InputError(text, Option("sensor", "HIRS"), f" also {_HIRS_TEMPERATURE}; found none")

    def _list_others(self) -> str:
        return ", ".join(sorted(map(_describe, self._counts.keys() - self.taken))[:8])


def _describe(number: str) -> str:
    sensor = sensor_in_label(number)
    grid = sensor and grid_in_labels(sensor, number)
    return f"{sensor} {grid.description}" if grid else str(sensor or f"sensor {number}")
