"""List and read the NWP fields of a GRIB file, of edition 1 or 2.

cfgrib's messages are used, not its datasets. So no index is written, and one file may mix levels, times and grids.
"""

import contextlib
import datetime
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple, TextIO

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, MissingExtraError, message_of, quote
from cloud_detect.core.extras import require
from cloud_detect.ctth.conversions import UnitChooser
from cloud_detect.ctth.files.nwp.fields import DAMAGED, Inventory, NwpField, irregular_grid, mean_warning
from cloud_detect.ctth.files.nwp.names import Level, identify
from cloud_detect.ctth.nwp import MAX_PRESSURE, SURFACE, GridPoints, NwpQuantity
from cloud_detect.formats.library_guard import Library, reason_of
from cloud_detect.formats.streams.source import Source

_LEVELS = {"isobaricInhPa": Level.PRESSURE, "isobaricInPa": Level.PRESSURE, "surface": Level.GROUND}
_LEVELS |= dict.fromkeys(("hybrid", "sigma", "generalVertical", "generalVerticalLayer", "hybridLayer"), Level.MODEL)
#: The CPU time for one message, after which the library is taken to hang.
_CPU_SECONDS = 20.0
#: A global grid of 0.05° has 26 million. The bound keeps a damaged header from sizing an allocation.
_MAX_POINTS = 30_000_000
#: Bytes between messages, apart from zeros. The heading of a WMO bulletin is shorter, and a lost message longer.
_MAX_HEADING = 80
#: ecCodes' switch for messages with several fields is global.
_lock = threading.RLock()


class _Entry(NamedTuple):
    field: NwpField
    start: int  #: of the forecast, as YYYYMMDDhhmm
    is_mean: bool


@contextlib.contextmanager
def open_grib(source: Source, time: datetime.datetime) -> Iterator[Inventory]:
    """Yield the fields at the time nearest to ``time``. They can be read until the block ends."""
    cfgrib = _import_cfgrib(source.name)
    with source.as_file() as path, _lock:
        yield _File(source.name, path, cfgrib.FileStream(path, errors="raise")).take_inventory(time)


def _import_cfgrib(name: str) -> Any:
    try:
        cfgrib = require("cfgrib", "grib")
    except MissingExtraError as error:
        raise MissingExtraError("it is GRIB, and ", message_of(error), file=name) from None
    except RuntimeError as error:  # The Python package is there, but not the C library.
        raise MissingExtraError(f"it is GRIB, but ecCodes does not load: {quote(str(error), 100)}", file=name) from None
    _silence_eccodes()
    return cfgrib


@functools.cache
def _silence_eccodes() -> TextIO:
    """Drop ecCodes' log, since its faults are raised too. The cache keeps the file open for as long as it may write."""
    log = open(os.open(os.devnull, os.O_WRONLY), "w", closefd=False)  # noqa: SIM115
    require("eccodes", "grib").codes_context_set_logging(log)
    return log


def _unreadable(reason: str) -> InputError:
    return InputError(f"cannot read as GRIB: {reason}; the file may be cut off or damaged", kind=DAMAGED)


def _refusal(error: Exception) -> InputError:
    return _unreadable("it has no whole message" if isinstance(error, EOFError) else reason_of(error))


class _File:
    def __init__(self, name: str, path: str, stream: Any) -> None:
        self._path = path
        self._stream = stream
        self._grids: dict[str, tuple[Reals, Reals]] = {}
        library_error = require("eccodes", "grib").GribInternalError
        errors = (library_error, EOFError, LookupError, ValueError, TypeError, OverflowError, MemoryError, OSError)
        self._guarded = functools.partial(Library("GRIB", errors, _refusal).reading, name, _CPU_SECONDS)

    def take_inventory(self, wanted: datetime.datetime) -> Inventory:
        inventory = Inventory()
        entries: dict[NwpQuantity, list[_Entry]] = {}
        for place, message in self._messages():
            with self._guarded():
                level = _level(message)
                found = identify(message["shortName"], level)
                if found and level is Level.MODEL:
                    inventory.has_model_levels = True
                elif found and message["stepType"] not in ("max", "min", "sd"):
                    entries.setdefault(found[0], []).append(self._entry(place, message, found[0], level))
        for quantity, candidates in entries.items():
            chosen = _choose(candidates, wanted)
            inventory.fields += [entry.field for entry in chosen]
            if quantity is NwpQuantity.TEMPERATURE and chosen[0].is_mean:
                inventory.warnings.append(mean_warning(chosen[0].field.variable))
        return inventory

    def _messages(self) -> Iterator[tuple[Any, Any]]:
        """Yield each message and its place. ecCodes skips what does not start as one, so the gaps are checked."""
        end = 0
        with open(self._path, "rb") as file, contextlib.closing(iter(self._stream.items())) as items:
            while True:
                with self._guarded():
                    place, message = next(items, (None, None))
                    if message is None:
                        break
                    start = message["offset:int"]
                    _check_gap(file, end, start)
                    end = start + _length(file, start, message)
                yield place, message
            _check_gap(file, end, os.path.getsize(self._path))

    def _entry(self, place: Any, message: Any, quantity: NwpQuantity, level: Level) -> _Entry:
        # ecCodes would complain of such a date past its log, and go on. 2000 was a leap year.
        datetime.datetime(2000, message["month:int"], message["day:int"], message["hour:int"], message["minute:int"])
        valid = f"{message['validityDate:int']:08d}{message['validityTime:int']:04d}"
        field = NwpField(
            quantity=quantity,
            variable=message["shortName"],
            alias=message["shortName"],
            unit=message["units"],
            pressures=[_pressure(message) if level is Level.PRESSURE else SURFACE],
            time=datetime.datetime.strptime(valid, "%Y%m%d%H%M"),
            axes=functools.partial(self._axes, place, message["md5GridSection"]),
            read=functools.partial(self._sample, place),
        )
        start = 10_000 * message["dataDate:int"] + message["dataTime:int"]
        return _Entry(field, start, message["stepType"].startswith("avg"))

    def _axes(self, place: Any, grid: str, _: UnitChooser) -> tuple[Reals, Reals]:
        """GRIB has only degrees."""
        if grid not in self._grids:
            with self._guarded():
                message = self._stream[place]
                _check_grid(message)
                longitudes = _on_grid(message, "longitudes")[0].copy()
                latitudes = _on_grid(message, "latitudes")[:, 0].copy()
            self._grids[grid] = longitudes, latitudes
        return self._grids[grid]

    def _sample(self, place: Any, points: GridPoints) -> Reals:
        with self._guarded():
            message = self._stream[place]
            if message["numberOfValues"] > _MAX_POINTS:
                raise _unreadable("a message has more values than its grid")
            values = _on_grid(message, "values")[points.rows, points.columns]
            return np.where(values == message["missingValue:float"], np.nan, values)[..., None]


def _choose(entries: list[_Entry], wanted: datetime.datetime) -> list[_Entry]:
    """Return, at each level of one quantity, the entries that are nearest in time and of the latest forecast."""

    def rank(entry: _Entry) -> tuple[Any, ...]:
        time = entry.field.time or wanted
        # A file may have a quantity under two names, such as skt and t at the surface.
        has_other_name = entry.field.alias not in ("z", "skt", "sp", "2t")
        return abs(time - wanted), time, entry.is_mean, -entry.start, has_other_name

    best: dict[float, tuple[Any, ...]] = {}
    for entry in sorted(entries, key=rank):
        best.setdefault(entry.field.pressures[0], rank(entry))
    return [entry for entry in entries if rank(entry) == best[entry.field.pressures[0]]]


def _level(message: Any) -> Level:
    kind = message.get("typeOfLevel")
    if kind == "heightAboveGround" and message["level"] == 2:
        return Level.TWO_METRES
    return _LEVELS.get(kind, Level.OTHER)


def _pressure(message: Any) -> float:
    """Return the pressure in Pa. The key ``level`` is cut to whole hPa."""
    if message["edition"] == 2:
        pressure = message["scaledValueOfFirstFixedSurface"] / 10.0 ** message["scaleFactorOfFirstFixedSurface"]
    else:
        pressure = message["level"] * (100 if message["typeOfLevel"] == "isobaricInhPa" else 1)
    if not 0 < pressure <= MAX_PRESSURE:
        raise _unreadable(f"a level is at {pressure:g} Pa")
    return float(pressure)


def _length(file: BinaryIO, start: int, message: Any) -> int:
    """Return a message's bytes in the file. For one with several fields, ``totalLength`` counts only one of them."""
    if message["edition"] == 2:
        return int.from_bytes(os.pread(file.fileno(), 8, start + 8))
    return int(message["totalLength"])


def _check_gap(file: BinaryIO, start: int, stop: int) -> None:
    gap = os.pread(file.fileno(), min(max(stop - start, 0), 1 << 20), start).strip(b"\0")
    if len(gap) > _MAX_HEADING or gap.startswith(b"G") or stop - start > 1 << 20:
        raise _unreadable(f"there is no whole message at byte {start:,}")


def _check_grid(message: Any) -> None:
    if message["gridType"] not in ("regular_ll", "regular_gg"):
        raise irregular_grid(f"the GRIB grid {message['gridType']}")
    if message.get("alternativeRowScanning"):
        raise irregular_grid("rows in alternating directions")
    n_points = message["Ni"] * message["Nj"]
    if n_points != message["numberOfDataPoints"]:
        raise _unreadable("the size of a grid does not match its rows and columns")
    if n_points > _MAX_POINTS:
        raise InputError(f"expected a grid of up to {_MAX_POINTS:,} points, found {n_points:,}; cut out the region")


def _on_grid(message: Any, key: str) -> Reals:
    """Return an array that has a value for each grid point, by row and column."""
    order: Any = "F" if message["jPointsAreConsecutive"] else "C"
    return np.asarray(message[key], np.float64).reshape((message["Nj"], message["Ni"]), order=order)
