"""The optional files on a scene's grid: the cloud type, the elevation and the clear-sky temperatures."""

from __future__ import annotations

import abc
import contextlib
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError, naming
from cloud_detect.core.imagery import Image, as_cloud_type
from cloud_detect.formats.imager import geolocation, planes, pps_names
from cloud_detect.formats.imager.image_files import open_images
from cloud_detect.formats.imager.level1 import SAME_SCENE, Level1
from cloud_detect.formats.imager.value_checks import ChannelCheck, CloudTypeCheck, RangeCheck
from cloud_detect.formats.labelled.variables import Variable, text_attribute

#: Degrees, some 5 km: how far apart two files may put one pixel.
_MAX_POSITION_GAP = 0.05
#: On the edge of a full disc, rounding alone moves a pixel further than that.
_MAX_SHARE_APART = 0.002
#: Bits 1 to 7 of ``ct_conditions``: light, surface and terrain.
_COPIED_CONDITION_BITS = np.uint16(0xFE)
#: Of ``ct_status_flag``.
_DOUBTFUL_NWP_BIT = 2
#: m. The sea floor is in, since many maps have it.
_ELEVATIONS = (-11_000.0, 9000.0)


class Companion(abc.ABC):
    """A file that adds fields to a scene. `check` is given every stripe, and then `finish` gives the verdict."""

    def __init__(self, path: Path, level1: Level1, segment_size: int, stack: contextlib.ExitStack) -> None:
        self._name = os.fspath(path)
        self._dataset = open_images(path, stack)
        self._level1 = level1
        self._grid = level1.grid
        self._segment_size = segment_size
        self._warnings: list[str] = []
        self._pixels_apart = {"lon": 0, "lat": 0}
        self._positions = None
        with naming(self._name):
            field = self._find_fields()
            if planes.shape_on(field, self._grid) == self._grid.shape:
                self._positions = geolocation.find_positions(self._dataset, field, self._grid, stack)

    @abc.abstractmethod
    def add_to(self, image: Image, lines: slice) -> Image:
        """Return some lines of the scene, with this file's fields."""

    @abc.abstractmethod
    def _find_fields(self) -> Variable:
        """Prepare to read the fields, and return the main one."""

    @abc.abstractmethod
    def _check_values(self, image: Image, lines: slice) -> None: ...

    @abc.abstractmethod
    def _judge_values(self) -> list[str]: ...

    def check(self, image: Image, lines: slice) -> None:
        with naming(self._name):
            self._check_values(image, lines)
        if self._positions:
            for name, read, own in zip(("lon", "lat"), self._positions, (image.longitude, image.latitude), strict=True):
                assert own is not None
                degrees = read(lines)
                gaps = abs(degrees - own)
                is_apart = np.minimum(gaps, abs(360 - gaps)) > _MAX_POSITION_GAP
                self._pixels_apart[name] += int(np.count_nonzero(is_apart & (abs(degrees) <= 360)))

    def finish(self) -> list[str]:
        """Return warnings, or raise `InputError`."""
        size = math.prod(self._grid.shape)
        with naming(self._name):
            for name, count in self._pixels_apart.items():
                if count > _MAX_SHARE_APART * size:
                    raise InputError(
                        f"expected the grid of the scene, but {name} differs from it at {count:,} of {size:,} pixels; "
                        "the files may be of different scenes"
                    )
            warnings = self._warnings + self._judge_values()
        return [f"{self._name}: {warning}" for warning in warnings]

    def _find(self, name: str, standard_name: str = "") -> Variable | None:
        for variable in self._dataset.variables.values():
            if planes.base_name(variable) == name:
                return variable
        for variable in self._dataset.variables.values():
            if standard_name and text_attribute(variable.attributes, "standard_name") == standard_name:
                return variable
        return None

    def _require(self, name: str, standard_name: str = "") -> Variable:
        variable = self._find(name, standard_name)
        if variable is None:
            raise InputError(f"the file lacks the variable {name}")
        return variable

    def _check_overpass(self, field: Variable) -> None:
        """Another time in the attributes is refused. One in the name gets a warning, since files are renamed."""
        overpass = self._level1.overpass
        stated = pps_names.facts_in_attributes([self._dataset.attributes, field.attributes])
        named = pps_names.facts_in_name(self._name)
        scene_named = pps_names.facts_in_name(self._level1.name)
        stated_start = pps_names.parse_time(stated.get("start_time", ""))
        named_start = pps_names.parse_time(named.get("start_time", ""))
        scene_start = f"the scene's is {overpass.start:%Y-%m-%d %H:%M:%S}"
        if stated_start and abs(stated_start - overpass.start) > SAME_SCENE:
            raise InputError(
                f"its start time is {stated_start:%Y-%m-%d %H:%M:%S}, but {scene_start}; it is of another overpass"
            )
        is_named_alike = named.get("start_time") == scene_named.get("start_time")
        if named_start and not is_named_alike and abs(named_start - overpass.start) > SAME_SCENE:
            self._warnings.append(
                f"the time in its name is {named_start:%Y-%m-%d %H:%M:%S}, but {scene_start}; "
                "if it is of another overpass, the tops are wrong"
            )
        # Only a warning, since a platform may have a spelling that we do not know.
        platform = pps_names.spell_platform((named | stated).get("platform", overpass.platform))
        if platform != overpass.platform_label:
            self._warnings.append(f"its platform is {platform}, but the scene's is {overpass.platform_label}")


class CloudTypeFile(Companion):
    def _find_fields(self) -> Variable:
        types = self._require("ct")
        conditions = self._find("ct_conditions")
        status = self._find("ct_status_flag")
        self._types = self._code_plane(types)
        self._conditions = self._code_plane(conditions) if conditions else None
        self._status = self._code_plane(status) if status else None
        self._check_overpass(types)
        self._type_check = CloudTypeCheck()
        return types

    def add_to(self, image: Image, lines: slice) -> Image:
        image = image._replace(cloud_type=as_cloud_type(self._types(lines)))
        if self._conditions:
            image = image._replace(conditions=_as_words(self._conditions(lines)) & _COPIED_CONDITION_BITS)
        if self._status:
            image = image._replace(doubtful_nwp=_as_words(self._status(lines)) & _DOUBTFUL_NWP_BIT != 0)
        return image

    def _check_values(self, image: Image, lines: slice) -> None:
        codes = self._types(lines).filled(1)
        if codes.dtype.kind == "f" and (codes != np.rint(codes)).any():
            raise InputError("ct: expected cloud types, found fractions; resample classes by the nearest neighbour")
        types = self.add_to(image, lines).cloud_type
        assert types is not None
        zeros = int(np.count_nonzero((codes == 0) & np.isfinite(image.t11)))
        self._type_check.add(types, zeros, image.t11)

    def _judge_values(self) -> list[str]:
        return self._type_check.finish()

    def _code_plane(self, variable: Variable) -> Callable[[slice], Any]:
        """Mask the fill value alone. A ``valid_range`` would hide the classes that reveal the old numbering."""
        read_stored = planes.stored_plane(variable, self._grid)
        fill = variable.attributes.get("_FillValue", np.nan)

        def read(lines: slice) -> Any:
            values = read_stored(lines)
            return np.ma.array(values, mask=(values == fill) | ~np.isfinite(values))

        return read


class ElevationFile(Companion):
    def _find_fields(self) -> Variable:
        elevation = self._require("elevation", "surface_altitude")
        self._elevation = planes.real_plane(elevation, self._grid, planes.to_metres(elevation))
        self._range_check = RangeCheck(elevation.path, "heights in m", _ELEVATIONS, "its unit may be wrong")
        return elevation

    def add_to(self, image: Image, lines: slice) -> Image:
        return image._replace(elevation=self._elevation(lines))

    def _check_values(self, image: Image, lines: slice) -> None:
        self._range_check.add(self._elevation(lines))

    def _judge_values(self) -> list[str]:
        self._range_check.finish()
        return [] if self._range_check.inside else ["no pixel has an elevation, so the file is not used"]


class ClearSkyFile(Companion):
    def _find_fields(self) -> Variable:
        t11 = self._require("clear_t11")
        t12 = self._require("clear_t12")
        lines, pixels = self._grid.shape
        segments = (math.ceil(lines / self._segment_size), math.ceil(pixels / self._segment_size))
        planes.grid_of(t11)
        shape = planes.shape_on(t11, self._grid)
        if shape not in (self._grid.shape, segments):
            raise InputError(
                f"{t11.path}: expected the grid of the 11 µm image, {lines} by {pixels}, or of its segments, "
                f"{segments[0]} by {segments[1]}; found {shape[0]} by {shape[1]}"
            )
        self._lines_per_row = 1 if shape == self._grid.shape else self._segment_size
        grid = self._grid._replace(shape=(shape[0], shape[1]))
        self._t11 = planes.real_plane(t11, grid, planes.to_kelvin(t11))
        self._t12 = planes.real_plane(t12, grid, planes.to_kelvin(t12))
        self._check_overpass(t11)
        self._channel_check = ChannelCheck(t11.path, t12.path, is_simulated=True)
        return t11

    def add_to(self, image: Image, lines: slice) -> Image:
        rows = self._rows(lines)
        return image._replace(clear_t11=self._t11(rows), clear_t12=self._t12(rows))

    def _check_values(self, image: Image, lines: slice) -> None:
        rows = self._rows(lines)
        self._channel_check.add(self._t11(rows), self._t12(rows))

    def _judge_values(self) -> list[str]:
        return self._channel_check.finish()

    def _rows(self, lines: slice) -> slice:
        first, stop, _ = lines.indices(self._grid.shape[0])
        return slice(first // self._lines_per_row, math.ceil(stop / self._lines_per_row))


def _as_words(codes: Any) -> NDArray[np.uint16]:
    words: NDArray[np.uint16] = codes.filled(0).astype(np.uint16)
    return words
