"""Load a scene with one of satpy's readers, as the variables that its CF writer would have saved."""

import contextlib
import itertools
import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cloud_detect.core.encodings import describe_open_error
from cloud_detect.core.errors import CloudDetectError, InputError, MissingExtraError, errors_about, quote, suggestion
from cloud_detect.core.extras import require
from cloud_detect.core.messages import Message, Option
from cloud_detect.ctth.files import isolation
from cloud_detect.ctth.files.geolocation import ZENITH_NAMES
from cloud_detect.ctth.files.planes import ScratchImage
from cloud_detect.ctth.files.split_window import FIRE_CHANNEL, WINDOW_11, WINDOW_12, Window, centre_of
from cloud_detect.formats.labelled.variables import Dataset, Variable, in_memory
from cloud_detect.runtime import supervision, system_faults

#: A Dask array, and its attributes.
_LazyImage = tuple[Any, dict[str, Any]]

#: One thread, since the netCDF library serves no more. satpy's own chunks would take several hundred megabytes.
_DASK_SETTINGS = {"scheduler": "synchronous", "array.chunk-size": "16MiB"}
_LINES_PER_CHUNK = 128
#: The others may describe the stored values, which satpy has already unpacked.
_KEPT_ATTRIBUTES = (
    "units",
    "standard_name",
    "calibration",
    "platform_name",
    "platform",
    "start_time",
    "end_time",
    "orbit_number",
    "start_orbit",
    "orbital_parameters",
)


def load_with_satpy(reader: str, paths: Sequence[Path], stack: contextlib.ExitStack) -> tuple[Dataset, list[Message]]:
    """Return the scene, which can be read until ``stack`` closes, and warnings.

    All is computed now, into temporary files, since many readers would decode a whole file for each stripe.
    """
    names = list(dict.fromkeys(map(os.fspath, paths)))
    for name in names:
        try:
            open(name, "rb").close()
        except OSError as error:
            raise InputError(f"cannot read: {describe_open_error(name, error)}", file=name) from None
    supervision.supervise()
    with isolation.quiet() as complaints, isolation.offline():
        dask = require("dask", "satpy")
        with dask.config.set(_DASK_SETTINGS), require("satpy", "satpy").config.set(download_aux=False):
            _check_reader(reader)
            # No limit on the time: a reader may well work for minutes.
            with errors_about(names[0]), supervision.reading(names[0], cpu_seconds=0):
                try:
                    return _load(reader, names, complaints, stack)
                except (CloudDetectError, MemoryError):
                    raise
                except Exception as error:  # The readers' errors have no base class in common.
                    system_faults.raise_if_out_of_memory(error)
                    raise _translate(error, reader) from None


def _translate(error: Exception, reader: str) -> CloudDetectError:
    # By the text, since YAML wraps the error of a reader that cannot be imported.
    if missing := re.search(r"No module named '([\w.]+)'", str(error)):
        return MissingExtraError(f"satpy's reader {reader} needs the module {missing[1]}, which is not installed")
    reason = isolation.one_line(f"{type(error).__name__}: {error}")
    return InputError(f"satpy's reader {reader} cannot read the scene: {reason}")


def _check_reader(reader: str) -> None:
    configs = require("satpy.readers.core.config", "satpy").configs_for_reader()
    known = {Path(files[0]).stem for files in configs}
    if reader not in known:
        meant = suggestion(reader, known)
        advice = f"did you mean {meant}?" if meant else "satpy.available_readers() lists them"
        raise InputError(Option("reader"), f": satpy has no reader {quote(reader)}; {advice}")


def _load(
    reader: str, names: list[str], complaints: list[logging.LogRecord], stack: contextlib.ExitStack
) -> tuple[Dataset, list[Message]]:
    names, warnings = _recognised_files(reader, names)
    scene = require("satpy", "satpy").Scene(filenames=names, reader=reader)
    available = sorted(scene.available_dataset_ids())
    key_11, key_12, zenith_keys = choose_keys(available)
    flag_keys = [key for key in available if key["name"] == "qual_flags"][:1]
    complaints.clear()
    scene.load([key_11, key_12, *zenith_keys, *flag_keys], generate=False)
    for key in (key_11, key_12):
        if key not in scene:
            reason = isolation.one_line(complaints[0].getMessage()) if complaints else "a file may be missing"
            raise InputError(f"satpy's reader {reader} cannot load the channel {key['name']}: {reason}")

    t11 = scene[key_11].squeeze(scene[key_11].dims[:-2])
    longitude, latitude = _positions(scene, t11, [key for key in available if _is_on_same_grid(key, key_11)])
    images: dict[str, _LazyImage] = {"longitude": (longitude, {}), "latitude": (latitude, {})}
    for key in (key_11, key_12, *zenith_keys):
        if key in scene and (key not in zenith_keys or scene[key].shape[-2:] == t11.shape):
            images[key["name"]] = (_masked(scene[key]), _attributes(scene[key], key))
    variables = _compute(images, stack)
    for key in flag_keys:
        if key in scene:
            variables.append(in_memory("qual_flags", scene[key].dims, scene[key].values))
    return Dataset({}, variables), warnings


def _recognised_files(reader: str, names: list[str]) -> tuple[list[str], list[Message]]:
    """Return the files whose names the reader knows, and a warning if there are others, which satpy would only log."""
    (configs,) = require("satpy.readers.core.config", "satpy").configs_for_reader(reader)
    instance = require("satpy.readers.core.loading", "satpy").load_reader(configs)
    known = set(instance.select_files_from_pathnames(names))
    if not known:
        raise InputError(
            f"satpy's reader {reader} does not know this name; it needs the names that the files came with"
        )
    unknown = [name for name in names if name not in known]
    warnings = []
    if unknown:
        others = f" with {len(unknown) - 1} more" if unknown[1:] else ""
        fault = f"left out{others}, since satpy's reader {reader} does not know such a name"
        warnings.append(Message(fault, kind="not_used", file=unknown[0]))
    return [name for name in names if name in known], warnings


def choose_keys(available: list[Any]) -> tuple[Any, Any, list[Any]]:
    """Return, of satpy's sorted keys, those of the two channels, and a list with that of any zenith angle."""
    # The 12 µm channel goes first, since FCI has the other at a finer resolution too.
    key_12 = _choose_channel(available, WINDOW_12)
    alike = [key for key in available if _is_on_same_grid(key, key_12)]
    key_11 = _choose_channel(alike, WINDOW_11)
    return key_11, key_12, [key for key in alike if key["name"] in ZENITH_NAMES][:1]


def _wavelength(key: Any) -> float | None:
    stated = key.get("wavelength")
    if getattr(stated, "central", None) is None:
        return None
    return float(centre_of(stated.min, stated.central, stated.max))


def _choose_channel(keys: list[Any], window: Window) -> Any:
    """Return the key of the channel that best serves a window.

    Among equals the first counts. satpy sorts its finest resolution and its nadir view first.
    """
    candidates = [key for key in keys if window.holds(_wavelength(key)) and key["name"] != FIRE_CHANNEL]
    if not candidates:
        wavelengths = sorted(set(filter(None, map(_wavelength, keys))))
        found = ", ".join(f"{wavelength:g} µm" for wavelength in wavelengths[:40]) or "no channel"
        raise InputError(f"expected {window}, of {window.shortest:g} to {window.longest:g} µm; the files have {found}")

    def rank(key: Any) -> tuple[bool, float]:
        calibration = getattr(key.get("calibration"), "name", "brightness_temperature")
        return calibration != "brightness_temperature", abs((_wavelength(key) or 0) - window.nominal)

    return min(candidates, key=rank)


def _is_on_same_grid(key: Any, other: Any) -> bool:
    for part in ("resolution", "view", "stripe"):
        if key.get(part) is not None and other.get(part) is not None and key[part] != other[part]:
            return False
    return True


def _positions(scene: Any, channel: Any, keys: list[Any]) -> tuple[Any, Any]:
    """Return the longitudes and latitudes. Some readers, such as VGAC's, offer them but make no area of them."""
    area = channel.attrs.get("area")
    if area is not None:
        _check_one_time(area)
        longitude, latitude = area.get_lonlats(chunks=(_LINES_PER_CHUNK, channel.shape[1]))
        return longitude, latitude
    wanted = [key for name in ("longitude", "latitude") for key in [key for key in keys if key["name"] == name][:1]]
    scene.load(wanted, generate=False)
    found = [_masked(scene[key]) for key in wanted if key in scene and scene[key].shape[-2:] == channel.shape]
    if len(found) < 2:
        raise InputError("satpy found no positions for the pixels; give the scene's geolocation file too")
    return found[0], found[1]


def _check_one_time(area: Any) -> None:
    # satpy stacks the parts of a geostationary image, whatever their times.
    for first, second in itertools.permutations(getattr(area, "defs", ()), 2):
        if _holds_centre(first.area_extent, second.area_extent):
            raise InputError("the files cover one area more than once; give those of one time")


def _holds_centre(extent: Sequence[float], other: Sequence[float]) -> bool:
    """Return whether one extent holds the centre of another.

    An extent is the x and y of one corner, and then of the opposite one.
    """
    corners = np.reshape(extent, (2, 2))
    centre = np.reshape(other, (2, 2)).mean(axis=0)
    return bool(((corners.min(axis=0) < centre) & (centre < corners.max(axis=0))).all())


def _masked(array: Any) -> Any:
    """Return values with the missing ones marked.

    satpy marks what is missing with NaN in reals, and with ``_FillValue`` in integers.
    """
    if array.dtype.kind in "iu" and "_FillValue" in array.attrs:
        array = array.where(array != array.attrs["_FillValue"])
    return array.data.reshape(array.shape[-2:])


def _attributes(array: Any, key: Any) -> dict[str, Any]:
    attributes = {name: array.attrs[name] for name in _KEPT_ATTRIBUTES if array.attrs.get(name) is not None}
    if _wavelength(key):
        attributes["wavelength"] = _wavelength(key)
    if "calibration" in attributes:
        attributes["calibration"] = getattr(attributes["calibration"], "name", attributes["calibration"])
    # VGAC's reader calibrates M16, and leaves the unit of what it was made from. The values are checked later.
    if attributes.get("calibration") == "brightness_temperature" and attributes.get("units") == "counts":
        attributes["units"] = "K"
    return attributes


def _compute(images: dict[str, _LazyImage], stack: contextlib.ExitStack) -> list[Variable]:
    """Compute all in one go, so that what they share is decoded once."""
    dask_array = require("dask.array", "satpy")
    sources = [dask_array.asarray(values) for values, _ in images.values()]
    copies = [ScratchImage(source.shape, np.float32, stack) for source in sources]
    dask_array.store(sources, copies, lock=False)
    variables = []
    for (name, (_, attributes)), copy in zip(images.items(), copies, strict=True):
        variables.append(Variable(name, ("y", "x"), copy.shape, copy.dtype, attributes, copy.__getitem__))
    return variables
