"""The imager's own part of a scene: its two channels, positions, zenith angle and overpass."""

import contextlib
import datetime
from typing import NoReturn

import numpy as np

from cloud_detect.core.block import Booleans
from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.core.messages import Message
from cloud_detect.ctth.conversions import ANGLE, TEMPERATURE
from cloud_detect.ctth.files import geolocation, planes, pps_names, split_window
from cloud_detect.ctth.imagery import LATITUDES, LONGITUDES, TEMPERATURES, ZENITH_ANGLES, Image, Origin, keep_within
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable

#: pygac's columns are the line's number, three faults, and sunlight on the black body of channels 3, 4 and 5.
_PYGAC_COLUMNS = 7
_PYGAC_FAULTS = [1, 2, 3, 5, 6]
#: An orbit takes under two hours.
_LONGEST_SCENE = datetime.timedelta(hours=3)
#: How far apart the starts of one scene may be put. A geostationary imager's next full scan is at least twice as late.
SAME_SCENE = datetime.timedelta(seconds=75)


class Level1:
    """The channels, positions and overpass of an imager's scene, ready to be read by stripes.

    Messages call the input ``name``.
    """

    def __init__(self, name: str, dataset: Dataset, stack: contextlib.ExitStack) -> None:
        self.name = name
        converter = planes.Converter(name)
        doubts: list[Message] = []
        with errors_about(name):
            t11 = split_window.find_channel(dataset, split_window.WINDOW_11, doubts)
            t12 = split_window.find_channel(dataset, split_window.WINDOW_12, doubts)
            self.grid = planes.grid_of(t11)
            self._t11 = converter.plane(t11, self.grid, TEMPERATURE, TEMPERATURES)
            self._t12 = converter.plane(t12, self.grid, TEMPERATURE, TEMPERATURES)
            _check_same_scene(t11, t12)
            # PPS describes the scene in the file's attributes, and satpy in those of each channel.
            holders = [dataset.attributes, t11.attributes]
            self.overpass = pps_names.identify_overpass(name, holders if split_window.tag_of(t11) else holders[::-1])
            positions = geolocation.find_positions(dataset, t11, self.grid, converter, stack)
            self._positions = positions or _refuse_positions(dataset, t11, self.grid)
            #: By the field of `Image`.
            self.origins = {"t11": converter.origin(t11), "t12": converter.origin(t12), "longitude": Origin(name)}

            self._zenith = None
            zenith = geolocation.find_zenith(dataset, t11, self.grid)
            if zenith and planes.shape_on(zenith, self.grid) == self.grid.shape:
                self._zenith = converter.plane(zenith, self.grid, ANGLE, ZENITH_ANGLES)
                self.origins["satellite_zenith"] = converter.origin(zenith)
            elif zenith:
                fault = "not used: it is not on the grid of the 11 µm image"
                doubts.append(converter.origin(zenith).says(fault, kind="not_used"))
            #: Degrees east, if the zenith angle has to be computed, and can be.
            self._satellite_longitude = None
            if self._zenith is None and self.overpass.is_geostationary:
                self._satellite_longitude = geolocation.geostationary_longitude(dataset, t11)
            self._is_faulty = _faulty_lines(dataset, t11, self.grid.shape[0])
        if self._is_faulty.all():
            doubts.append(Message("qual_flags marks every line as faulty", kind="no_values"))
        doubts += [Message(doubt, kind="doubtful_time") for doubt in _doubts_of_time(name, self.overpass)]
        self.warnings = [doubt.about(name) for doubt in (*converter.warnings, *doubts)]
        self.channel_names = (t11.path, t12.path)
        self.has_zenith = self._zenith is not None or self._satellite_longitude is not None

    def read(self, lines: slice) -> Image:
        t11 = self._t11(lines)
        t11[self._is_faulty[lines]] = np.nan
        longitude = keep_within(self._positions.longitude(lines), LONGITUDES)
        # satpy drops a pixel that is beyond 180 degrees.
        longitude[longitude > 180] -= 360
        longitude[longitude < -180] += 360
        latitude = keep_within(self._positions.latitude(lines), LATITUDES)
        zenith = self._zenith(lines) if self._zenith else None
        if self._satellite_longitude is not None:
            zenith = geolocation.geostationary_zenith(self._satellite_longitude, longitude, latitude)
        return Image(t11, self._t12(lines), longitude=longitude, latitude=latitude, satellite_zenith=zenith)


def _doubts_of_time(name: str, overpass: pps_names.Overpass) -> list[str]:
    start = overpass.start
    end = overpass.end
    doubts = []
    if start - end > datetime.timedelta(seconds=1):
        doubts.append(
            f"the end_time, {end:%Y-%m-%d %H:%M:%S}, is before the start_time, {start:%Y-%m-%d %H:%M:%S}; "
            "the NWP is taken at the start_time"
        )
    if end - start > _LONGEST_SCENE:
        doubts.append(
            f"the scene lasts from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, but the NWP of one time is used; "
            "it may hold several overpasses"
        )
    named = pps_names.parse_time(pps_names.facts_in_name(name).get("start_time", ""))
    if named and abs(named - start) > _LONGEST_SCENE:
        doubts.append(f"its name has the time {named:%Y-%m-%d %H:%M}, but start_time, {start:%Y-%m-%d %H:%M}, is used")
    return doubts


def _refuse_positions(dataset: Dataset, channel: Variable, grid: planes.ImageGrid) -> NoReturn:
    """Raise an `InputError` that says why the scene has no positions."""
    if not split_window.tag_of(channel):
        raise InputError(
            "expected a longitude and a latitude for each pixel, or a projection with x and y; "
            "save the scene with include_lonlats=True"
        )
    for name in ("lon", "lat"):
        variable = dataset.find(name)
        if variable is None:
            raise InputError(f"the file lacks the variable {name}")
        planes.real_plane(variable, grid)  # It says what is wrong with the shape.
    raise InputError("lon and lat: expected one longitude and one latitude, but their standard names are the same")


def _check_same_scene(t11: Variable, t12: Variable) -> None:
    facts = [pps_names.facts_in_attributes([channel.attributes]) for channel in (t11, t12)]
    first, second = (pps_names.parse_time(stated.get("start_time", "")) for stated in facts)
    if first and second and abs(first - second) > SAME_SCENE:
        raise InputError(
            f"{t11.path} and {t12.path} are of different times, {first:%Y-%m-%d %H:%M} and {second:%Y-%m-%d %H:%M}"
        )
    platforms = {pps_names.spell_platform(stated["platform"]) for stated in facts if "platform" in stated}
    if len(platforms) > 1:
        raise InputError(f"{t11.path} and {t12.path} are of different platforms, {' and '.join(sorted(platforms))}")


def _faulty_lines(dataset: Dataset, channel: Variable, n_lines: int) -> Booleans:
    """Return which lines of AVHRR GAC have a fault that touches our channels or their positions."""
    for variable in planes.beside(dataset, channel):
        if planes.base_name(variable) == "qual_flags" and variable.shape[-2:-1] == (n_lines,):
            shape = planes.grid_of(variable).shape
            flags = Decoder(variable)().reshape(shape)
            faults = flags[:, _PYGAC_FAULTS] if flags.shape[1] == _PYGAC_COLUMNS else flags[:, 1:]
            return np.asarray((faults > 0).any(axis=1))
    return np.zeros(n_lines, bool)
