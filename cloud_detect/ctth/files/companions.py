"""The optional files on a scene's grid: the cloud type or mask, the elevation and the clear-sky temperatures."""

import abc
import contextlib
import datetime
import math
import os
from pathlib import Path

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, MissingExtraError, errors_about
from cloud_detect.core.messages import Message
from cloud_detect.ctth import imagery
from cloud_detect.ctth.conversions import HEIGHT, TEMPERATURE
from cloud_detect.ctth.files import geolocation, planes, pps_names
from cloud_detect.ctth.files.level1 import SAME_SCENE, Level1
from cloud_detect.ctth.imagery import Image, Origin, Words, as_cloud_type, is_within
from cloud_detect.ctth.mask_codings import MaskCoding
from cloud_detect.formats.labelled.decoding import without_valid_range
from cloud_detect.formats.labelled.variables import Variable

#: Degrees, some 5 km: how far apart two files may put one pixel.
_SAME_PIXEL = 0.05
#: Degrees. A field that was sampled from a map or a model may keep the positions of that grid.
_SAME_GRID_POINT = 1.0
#: On the edge of a full disc, rounding alone moves a pixel further than that.
_MAX_SHARE_APART = 0.002
#: A file may state the time of its NWP, or of the orbit that the scene was cut from.
_SAME_WEATHER = datetime.timedelta(hours=6)
#: Bits 1 to 7 of ``ct_conditions``: light, surface and terrain.
_COPIED_CONDITION_BITS = np.uint16(0xFE)
#: Of ``ct_status_flag``.
_DOUBTFUL_NWP_BIT = 2
#: As the NWC SAF, NOAA, NASA and satpy name a mask. Of several in one file, the first counts.
_MASK_NAMES = ("cma", "cma_extended", "cloud_mask", "ACM", "BCM", "Integer_Cloud_Mask", "clm")


class Companion(abc.ABC):
    """A file that adds fields to a scene. Call `compare_positions` for every stripe, and then `finish`."""

    #: Degrees. Positions that are further from the scene's are refused.
    _max_position_gap = _SAME_GRID_POINT

    def __init__(self, path: Path, level1: Level1, segment_size: int, stack: contextlib.ExitStack) -> None:
        self.origins: dict[str, Origin] = {}  #: by the field of `Image`
        self._name = os.fspath(path)
        self._dataset = planes.open_images(path, stack)
        self._converter = planes.Converter(self._name)
        self._warnings = self._converter.warnings
        self._level1 = level1
        self._grid = level1.grid
        self._segment_size = segment_size
        self._pixels_apart = {"lon": 0, "lat": 0}
        self._pixels_far_apart = {"lon": 0, "lat": 0}
        self._positions = None
        with errors_about(self._name):
            field = self._find_fields()
            if planes.shape_on(field, self._grid) == self._grid.shape:
                # They serve only for a check, so the file is of use even if they cannot be worked out.
                with contextlib.suppress(InputError, MissingExtraError):
                    self._positions = geolocation.find_positions(
                        self._dataset, field, self._grid, self._converter, stack
                    )
            if max_gap := self._max_time_gap():
                self._check_overpass(field, max_gap)

    @abc.abstractmethod
    def add_to(self, image: Image, lines: slice) -> Image:
        """Return some lines of the scene, with this file's fields."""

    @abc.abstractmethod
    def _find_fields(self) -> Variable:
        """Prepare to read the fields, and return the main one."""

    def _max_time_gap(self) -> datetime.timedelta | None:
        """Return how far the file's time may be from the scene's, or None if any overpass will do."""
        return _SAME_WEATHER

    def compare_positions(self, image: Image, lines: slice) -> None:
        if not self._positions:
            return
        for name, read, own in zip(("lon", "lat"), self._positions, (image.longitude, image.latitude), strict=True):
            assert own is not None
            degrees = read(lines)
            gaps = abs(degrees - own)
            gaps = np.minimum(gaps, abs(360 - gaps))
            is_known = is_within(degrees, imagery.LONGITUDES)
            self._pixels_apart[name] += int(np.count_nonzero(is_known & (gaps > _SAME_PIXEL)))
            self._pixels_far_apart[name] += int(np.count_nonzero(is_known & (gaps > self._max_position_gap)))

    def finish(self) -> list[Message]:
        """Return warnings, or raise `InputError`."""
        size = math.prod(self._grid.shape)
        warnings = list(self._warnings)
        for name, count in self._pixels_apart.items():
            fault = (
                f"expected the grid of the scene, but {name} differs from it at {count:,} of {size:,} pixels; "
                "the files may be of different scenes"
            )
            if self._pixels_far_apart[name] > _MAX_SHARE_APART * size:
                raise InputError(fault, file=self._name)
            if count > _MAX_SHARE_APART * size:
                warnings.append(Message(fault, kind="other_positions"))
        return [warning.about(self._name) for warning in warnings]

    def _find(self, name: str, *standard_names: str) -> Variable | None:
        return self._dataset.find(name, f"*/{name}", standard_names=standard_names)

    def _require(self, name: str, *standard_names: str) -> Variable:
        variable = self._find(name, *standard_names)
        if variable is None:
            raise InputError(f"the file lacks the variable {name}")
        return variable

    def _check_overpass(self, field: Variable, max_gap: datetime.timedelta) -> None:
        """Refuse a time in the attributes beyond ``max_gap``. One in the name gets a warning: files are renamed."""
        overpass = self._level1.overpass
        stated = pps_names.facts_in_attributes([self._dataset.attributes, field.attributes])
        named = pps_names.facts_in_name(self._name)
        scene_named = pps_names.facts_in_name(self._level1.name)
        stated_start = pps_names.parse_time(stated.get("start_time", ""))
        named_start = pps_names.parse_time(named.get("start_time", ""))
        scene_start = f"the scene's is {overpass.start:%Y-%m-%d %H:%M:%S}"
        risk = "if it is of another overpass, the tops are wrong"
        doubts = []
        if stated_start and abs(stated_start - overpass.start) > SAME_SCENE:
            fault = f"its start time is {stated_start:%Y-%m-%d %H:%M:%S}, but {scene_start}"
            if abs(stated_start - overpass.start) > max_gap:
                raise InputError(f"{fault}; it is of another overpass")
            doubts.append(f"{fault}; {risk}")
        is_named_alike = named.get("start_time") == scene_named.get("start_time")
        if named_start and not is_named_alike and abs(named_start - overpass.start) > SAME_SCENE:
            doubts.append(f"the time in its name is {named_start:%Y-%m-%d %H:%M:%S}, but {scene_start}; {risk}")
        # Only a warning, since a platform may have a spelling that we do not know.
        platform = pps_names.spell_platform((named | stated).get("platform", overpass.platform))
        if platform != overpass.platform_label:
            doubts.append(f"its platform is {platform}, but the scene's is {overpass.platform_label}")
        self._warnings += [Message(doubt, kind="other_overpass") for doubt in doubts]


class _ProductFile(Companion):
    """A cloud type or a mask, with the flag words that PPS writes beside it."""

    _max_position_gap = _SAME_PIXEL

    def _find_flags(self, product: str) -> None:
        conditions = self._find(f"{product}_conditions")
        status = self._find(f"{product}_status_flag")
        self._conditions = self._code_plane(conditions) if conditions else None
        self._status = self._code_plane(status) if status else None

    def _max_time_gap(self) -> datetime.timedelta:
        # A polar orbiter's next scene is elsewhere, so the positions tell more than the time.
        is_told_by_positions = self._positions is not None and not self._level1.overpass.is_geostationary
        return _SAME_WEATHER if is_told_by_positions else SAME_SCENE

    def _add_flags(self, image: Image, lines: slice) -> Image:
        if self._conditions:
            image = image._replace(conditions=_as_words(self._conditions(lines)) & _COPIED_CONDITION_BITS)
        if self._status:
            image = image._replace(doubtful_nwp=_as_words(self._status(lines)) & _DOUBTFUL_NWP_BIT != 0)
        return image

    def _code_plane(self, variable: Variable) -> planes.Plane:
        """Return a reader of a variable's codes.

        A ``valid_range`` would hide the classes that reveal another numbering.
        """
        return planes.real_plane(without_valid_range(variable), self._grid)


class CloudTypeFile(_ProductFile):
    def _find_fields(self) -> Variable:
        types = self._require("ct")
        self._types = self._code_plane(types)
        self._find_flags("ct")
        self.origins["cloud_type"] = self._converter.origin(types)
        return types

    def add_to(self, image: Image, lines: slice) -> Image:
        cloud_type = as_cloud_type(self._types(lines), self.origins["cloud_type"])
        return self._add_flags(image._replace(cloud_type=cloud_type), lines)


class CloudMaskFile(_ProductFile):
    def _find_fields(self) -> Variable:
        paths = [path for name in _MASK_NAMES for path in (name, f"*/{name}")]
        mask = self._dataset.find(*paths, standard_names=["cloud_binary_mask"])
        if mask is None:
            raise InputError(
                f"expected a variable {', '.join(_MASK_NAMES)}, or the standard name cloud_binary_mask; found none"
            )
        self._mask = self._code_plane(mask)
        self._find_flags("cma")
        self.origins["cloud_mask"] = self._converter.origin(mask)
        self._coding = MaskCoding(planes.base_name(mask), mask.attributes, self.origins["cloud_mask"])
        return mask

    def add_to(self, image: Image, lines: slice) -> Image:
        return self._add_flags(image._replace(cloud_mask=self._coding.decode(self._mask(lines))), lines)


class ElevationFile(Companion):
    def _find_fields(self) -> Variable:
        elevation = self._require("elevation", "surface_altitude")
        self._elevation = self._converter.plane(elevation, self._grid, HEIGHT, imagery.ELEVATIONS)
        self.origins["elevation"] = self._converter.origin(elevation)
        return elevation

    def _max_time_gap(self) -> None:
        """Return None, since the ground is the same at every overpass."""

    def add_to(self, image: Image, lines: slice) -> Image:
        return image._replace(elevation=self._elevation(lines))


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
        self._t11 = self._converter.plane(t11, grid, TEMPERATURE, imagery.TEMPERATURES)
        self._t12 = self._converter.plane(t12, grid, TEMPERATURE, imagery.TEMPERATURES)
        self.origins["clear_t11"] = self._converter.origin(t11)
        self.origins["clear_t12"] = self._converter.origin(t12)
        return t11

    def add_to(self, image: Image, lines: slice) -> Image:
        first, stop, _ = lines.indices(self._grid.shape[0])
        rows = slice(first // self._lines_per_row, math.ceil(stop / self._lines_per_row))
        return image._replace(clear_t11=self._t11(rows), clear_t12=self._t12(rows))


def _as_words(codes: Reals) -> Words:
    # By way of a signed type, since a file with no unsigned ones stores the highest bit as a sign.
    return np.where(np.isnan(codes), 0, codes).astype(np.int32).astype(np.uint16)
