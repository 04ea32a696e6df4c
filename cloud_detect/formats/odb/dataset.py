"""One sounder's rows of an ODB-2 file as a `Dataset`, whose variables have the names of its columns."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import IMAGER_FIELDS
from cloud_detect.core.errors import InputError, errors_about, plural
from cloud_detect.core.fill_values import LEAST_FILL
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable, in_memory
from cloud_detect.formats.odb.frames import Columns, read_frames
from cloud_detect.formats.odb.table import OdbTable
from cloud_detect.formats.streams.source import Source
from cloud_detect.settings.releases import SENSORS, identify_sensor, sensor_in_label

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
_BRIGHTNESS_TEMPERATURE = 119
#: By RTTOV's numbers, which has one of its own for CrIS at full resolution.
_LABELS = {sensor.number: name for name, sensor in SENSORS.items()} | {28: "CRIS-FSR"}


@contextlib.contextmanager
def open_odb(
    source: Source, options: InputOptions, with_producer_flag: bool
) -> Iterator[tuple[Dataset, list[Message]]]:
    """Read the whole file once. The dataset can be read until the ``with`` block ends."""
    channel = options.channels or _CHANNEL
    by_channel = _columns(_BY_CHANNEL, options._replace(background=options.departure or options.background))
    by_channel += _BIAS_TERMS
    by_channel += [_PRODUCER_FLAG] * with_producer_flag
    by_spectrum = _columns(_BY_SPECTRUM, options) + [name for names in _IMAGER.values() for name in names.flat]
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
        variables += [_by_spectrum(table, name) for name in _columns(_BY_SPECTRUM, options) if name in table.filled]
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
    for frame in filter(None, read_frames(source, [channel, *COLUMNS, *names])):
        columns = rows.take(frame)
        if not len(next(iter(columns.values()))):
            continue
        if channel not in columns:
            raise InputError(f"expected the column {channel}; ", Option("channels", placeholder="COLUMN"), " names it")
        if "seqno" not in columns and not {"lat", "lon"} <= columns.keys():
            raise InputError("expected the column seqno, or lat and lon, to tell the spectra apart")
        table.add(columns)
    if not table.n_rows:
        raise rows.refusal()
    table.finish()
    if len(table.channels) > 2 and table.n_spectra > max(table.n_rows / 2, 1):
        raise InputError("nearly every row has its own seqno or position; those of a spectrum must share them")


def _variable(path: str, sizes: dict[str, int], read: Any) -> Variable:
    return Variable(path, tuple(sizes), tuple(sizes.values()), np.dtype(np.float64), {}, read, nan_is_fill=True)


def _by_channel(table: OdbTable, name: str) -> Variable:
    sizes = {"location": table.n_spectra, "channel": len(table.channels)}
    return _variable(name, sizes, lambda part: table.read_by_channel(name, part[0])[:, part[1]])


def _by_spectrum(table: OdbTable, name: str) -> Variable:
    return _variable(name, {"location": table.n_spectra}, lambda part: table.read_by_spectrum([name], part[0])[:, 0])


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
    },
    bias_terms=dict.fromkeys(("fgdepar", "bgvalue"), _BIAS_TERMS),
    find_producer_flag=lambda dataset: dataset.find(_PRODUCER_FLAG),
)


class RowFilter:
    """Takes the rows of one sounder from each frame, and counts those of others."""

    def __init__(self, given: str | int | None) -> None:
        self._given = None if given is None else sensor_in_label(str(given)) or identify_sensor(given).name
        self.label = ""  #: of the sensor whose rows were taken, if the file says
        self._others: set[str] = set()
        self._n_of_others = 0

    def take(self, columns: Columns) -> Columns:
        """Return the rows of a frame that are wanted."""
        is_wanted = np.ones(len(next(iter(columns.values()))), bool)
        if "varno" in columns:
            is_wanted = columns["varno"] == _BRIGHTNESS_TEMPERATURE
        if "sensor" in columns and is_wanted.any():
            is_wanted &= self._is_of_sensor(columns["sensor"], is_wanted)
        return columns if is_wanted.all() else {name: values[is_wanted] for name, values in columns.items()}

    def _is_of_sensor(self, sensors: NDArray[np.float64], among: NDArray[np.bool_]) -> NDArray[np.bool_]:
        is_of_sensor = np.ones(len(sensors), bool)
        for number in np.unique(sensors[among & np.isfinite(sensors)]).tolist():
            label = _LABELS.get(number) or sensor_in_label(f"{number:g}")
            if label and self._given in (None, sensor_in_label(label)):
                if self.label not in ("", label):
                    remedy = ("split the file",) if self._given else (Option("sensor", placeholder="NAME"), " chooses")
                    raise InputError(f"expected one sounder, found {self.label} and {label}; ", *remedy)
                self.label = label
            else:
                is_other = sensors == number
                is_of_sensor &= ~is_other
                self._n_of_others += int((is_other & among).sum())
                self._others.add(label or f"sensor {number:g}")
        return is_of_sensor

    def warnings(self) -> list[Message]:
        """Return a warning of the rows that were left out, unless the user named the sensor."""
        if self._given or not self._others:
            return []
        text = f"{plural(self._n_of_others, 'row')} of {self._list_others()} got no flags; "
        return [Message(text, Option("sensor", sensor_in_label(self.label)), " says so", kind="not_used")]

    def refusal(self) -> InputError:
        """Return the error for a file of which no row was taken."""
        if self._others:
            wanted = self._given or "an infrared sounder that we know"
            return InputError(f"expected rows of {wanted}, found only {self._list_others()} in the column sensor")
        return InputError(f"expected brightness temperatures, which have varno {_BRIGHTNESS_TEMPERATURE}; found none")

    def _list_others(self) -> str:
        return ", ".join(sorted(self._others)[:8])
