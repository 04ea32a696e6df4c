"""Read an imager scene: PPS's level 1c and cloud type, and what else lies on their grid."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.imagery import NO_CLOUD_TYPE, Image, as_cloud_type, as_reals
from cloud_detect.formats.imager.pps_names import Overpass, identify_overpass
from cloud_detect.formats.netcdf.files import find, reading, require_numbers

Shape = tuple[int, ...]
#: Degrees, some 5 km: how far apart two files may put one pixel.
_MAX_POSITION_GAP = 0.05
#: Bits 1 to 7 of ``ct_conditions``: light, surface and terrain.
_COPIED_CONDITION_BITS = 0xFE
#: Of ``ct_status_flag``.
_DOUBTFUL_NWP_BIT = 2


def read_level1c(path: Path) -> tuple[Image, Overpass]:
    """Return an image that has no cloud types yet."""
    with reading(path) as dataset:
        t11 = _read_reals(_channel(dataset, "ch_tb11", "11 µm"))
        t12 = _read_reals(_channel(dataset, "ch_tb12", "12 µm"), t11.shape)
        longitude = _read_reals(_require(dataset, "lon"), t11.shape)
        latitude = _read_reals(_require(dataset, "lat"), t11.shape)
        zenith = _find_tagged(dataset, "satzenith")
        line_flags = find(dataset, "qual_flags")
        if line_flags is not None and line_flags.shape[-2:-1] == t11.shape[:1]:
            # AVHRR GAC: the first column is the line's number, and the others are its faults.
            faulty = (_read_reals(line_flags)[:, 1:] > 0).any(axis=1)
            t11[faulty] = np.nan
        image = Image(t11, t12, np.broadcast_to(np.uint8(NO_CLOUD_TYPE), t11.shape), longitude, latitude)
        if zenith is not None:
            image = image._replace(satellite_zenith=_read_reals(zenith, t11.shape))
        return image, identify_overpass(str(path), dataset.__dict__)


def add_cloud_type(image: Image, path: Path) -> Image:
    shape = image.t11.shape
    with reading(path) as dataset:
        image = image._replace(cloud_type=as_cloud_type(_read_codes(_require(dataset, "ct"), shape)))
        for name, own in (("lon", image.longitude), ("lat", image.latitude)):
            variable = find(dataset, name)
            if own is not None and variable is not None and variable.shape[-2:] == shape:
                gaps = abs(_read_reals(variable) - own)
                far = np.minimum(gaps, abs(360 - gaps)) > _MAX_POSITION_GAP
                if far.any():
                    raise InputError(
                        f"expected the grid of the level-1c file, but {name} differs from it at {far.sum():,} of "
                        f"{far.size:,} pixels; the files may be of different scenes"
                    )
        conditions = find(dataset, "ct_conditions")
        if conditions is not None:
            words = _read_codes(conditions, shape).filled(0).astype(np.uint16)
            image = image._replace(conditions=words & _COPIED_CONDITION_BITS)
        status = find(dataset, "ct_status_flag")
        if status is not None:
            words = _read_codes(status, shape).filled(0).astype(np.uint16)
            image = image._replace(doubtful_nwp=words & _DOUBTFUL_NWP_BIT != 0)
    return image


def add_elevation(image: Image, path: Path) -> Image:
    with reading(path) as dataset:
        return image._replace(elevation=_read_reals(_require(dataset, "elevation"), image.t11.shape))


def add_clear_sky(image: Image, path: Path, segments: Shape) -> Image:
    with reading(path) as dataset:
        t11 = _read_reals(_require(dataset, "clear_t11"), image.t11.shape, segments)
        t12 = _read_reals(_require(dataset, "clear_t12"), image.t11.shape, segments)
    return image._replace(clear_t11=t11, clear_t12=t12)


def _find_tagged(dataset: Any, tag: str) -> Any:
    """Return the variable with an ``id_tag``, or else of that name. A channel's number says nothing in older files."""
    for variable in dataset.variables.values():
        if str(variable.__dict__.get("id_tag")) == tag:
            return variable
    return find(dataset, tag)


def _channel(dataset: Any, tag: str, label: str) -> Any:
    variable = _find_tagged(dataset, tag)
    if variable is None:
        names = [str(other.id_tag)[:20] for other in dataset.variables.values() if "id_tag" in other.ncattrs()]
        channels = [name for name in names if name.startswith("ch_") and name.isprintable()]
        found = ", ".join(channels) or "no channel"
        raise InputError(f"expected the {label} channel, a variable with the id_tag {tag}; found {found}")
    return variable


def _require(dataset: Any, name: str) -> Any:
    variable = find(dataset, name)
    if variable is None:
        raise InputError(f"the file lacks the variable {name}")
    return variable


def _read(variable: Any, *shapes: Shape) -> Any:
    """Return an image, without its leading time axis. It must have one of ``shapes``, if any is given."""
    shape = require_numbers(variable).shape
    if len(shape) < 2 or 0 in shape or any(extent != 1 for extent in shape[:-2]):
        raise InputError(f"{variable.name}: expected one image, found the shape {shape}")
    if shapes and shape[-2:] not in shapes:
        expected = ", or of its segments, ".join(f"{lines} by {pixels}" for lines, pixels in shapes)
        raise InputError(
            f"{variable.name}: expected the grid of the 11 µm image, {expected}; found {shape[-2]} by {shape[-1]}"
        )
    return variable[...].reshape(shape[-2:])


def _read_reals(variable: Any, *shapes: Shape) -> Reals:
    return as_reals(_read(variable, *shapes))


def _read_codes(variable: Any, shape: Shape) -> Any:
    """Mask the fill value alone. A ``valid_range`` would hide the classes that reveal the old numbering."""
    variable.set_auto_maskandscale(False)
    values = _read(variable, shape)
    return np.ma.array(values, mask=(values == variable.__dict__.get("_FillValue", np.nan)) | np.isnan(values))
