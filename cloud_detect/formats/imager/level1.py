"""The imager's own part of a scene: its two channels, positions, zenith angle and overpass."""

from __future__ import annotations

import contextlib
import datetime

import numpy as np

from cloud_detect.core.block import Booleans
from cloud_detect.core.errors import InputError, naming, plural
from cloud_detect.core.imagery import Image, keep_within
from cloud_detect.formats.imager import channels, geolocation, planes, pps_names
from cloud_detect.formats.imager.value_checks import ChannelCheck, RangeCheck
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable

#: pygac's columns are the line's number, three faults, and sunlight on the black body of channels 3, 4 and 5.
_PYGAC_COLUMNS = 7
_PYGAC_FAULTS = [1, 2, 3, 5, 6]
#: Pixels. A weather imager's view changes by several degrees across more than these.
_NARROW_SCENE = 200
#: An orbit takes under two hours.
_LONGEST_SCENE = datetime.timedelta(hours=3)
#: How far apart the starts of one scene may be put. A geostationary imager's next full scan is at least twice as late.
SAME_SCENE = datetime.timedelta(seconds=75)


class Level1:
    """`check` is given every stripe, and then `finish` gives the verdict. Messages call the input ``name``."""

    def __init__(self, name: str, dataset: Dataset, stack: contextlib.ExitStack) -> None:
        self.name = name
        with naming(name):
            t11 = channels.find_channel(dataset, channels.WINDOW_11)
            t12 = channels.find_channel(dataset, channels.WINDOW_12)
            self.channel_names = (t11.path, t12.path)
            self.grid = planes.grid_of(t11)
            self._t11 = planes.real_plane(t11, self.grid, planes.to_kelvin(t11))
            self._t12 = planes.real_plane(t12, self.grid, planes.to_kelvin(t12))
            _check_same_scene(t11, t12)
            # PPS describes the scene in the file's attributes, and satpy in those of each channel.
            holders = [dataset.attributes, t11.attributes]
            self.overpass = pps_names.identify_overpass(name, holders if channels.tag_of(t11) else holders[::-1])
            self._positions = _require_positions(dataset, t11, self.grid, stack)
            self._zenith = geolocation.find_zenith(dataset, t11, self.grid)
            self._satellite_longitude = None
            if self.overpass.is_geostationary:
                self._satellite_longitude = geolocation.geostationary_longitude(dataset, t11)
            self._is_faulty = _faulty_lines(dataset, t11, self.grid.shape[0])
        self.has_zenith = self._zenith is not None or self._satellite_longitude is not None
        self._channel_check = ChannelCheck(*self.channel_names)
        advice = "its unit or its scale may be wrong"
        self._zenith_check = RangeCheck("the satellite's zenith angle", "degrees", (-90, 90), advice)
        self._measured = 0
        self._unplaced = 0
        self._largest_zenith = 0.0

    def read(self, lines: slice) -> Image:
        image = self._read_unchecked(lines)
        if image.satellite_zenith is None:
            return image
        # Some formats sign the angle by the side of the swath.
        return image._replace(satellite_zenith=keep_within(abs(image.satellite_zenith), (0, 90)))

    def check(self, lines: slice) -> Image:
        """Add some lines to the checks, and return them."""
        image = self._read_unchecked(lines)
        assert image.longitude is not None
        assert image.latitude is not None
        self._channel_check.add(image.t11, image.t12)
        is_measured = np.isfinite(image.t11)
        if image.satellite_zenith is not None:
            zenith = image.satellite_zenith[is_measured]
            self._zenith_check.add(zenith)
            self._largest_zenith = float(np.fmax.reduce(abs(zenith), initial=self._largest_zenith))
        is_unplaced = np.isnan(image.longitude) | np.isnan(image.latitude)
        self._measured += int(np.count_nonzero(is_measured))
        self._unplaced += int(np.count_nonzero(is_measured & is_unplaced))
        return image

    def finish(self) -> list[str]:
        """Return warnings, or raise `InputError`."""
        with naming(self.name):
            if self._is_faulty.all():
                raise InputError("qual_flags marks every line as faulty")
            warnings = self._channel_check.finish()
            self._zenith_check.finish()
            if self._unplaced == self._measured:
                raise InputError("the scene has no pixel with a longitude and a latitude")
        if self._unplaced > 0.01 * self._measured:  # A few lie on the edge of a full disc.
            pixels = plural(self._measured, "pixel")
            warnings.append(f"no longitude and latitude in range, and so no value ({self._unplaced:,} of {pixels})")
        if 0 < self._largest_zenith <= np.pi / 2 and self.grid.shape[1] > _NARROW_SCENE:
            warnings.append(
                f"the satellite's zenith angle is at most {self._largest_zenith:.2f} degrees; it may be in radians"
            )
        start = self.overpass.start
        if self.overpass.end - start > _LONGEST_SCENE:
            warnings.append(
                f"the scene lasts from {start:%Y-%m-%d %H:%M} to {self.overpass.end:%Y-%m-%d %H:%M}, but the NWP of "
                "one time is used; it may hold several overpasses"
            )
        named = pps_names.parse_time(pps_names.facts_in_name(self.name).get("start_time", ""))
        if named and abs(named - start) > _LONGEST_SCENE:
            warnings.append(
                f"its name has the time {named:%Y-%m-%d %H:%M}, but start_time, {start:%Y-%m-%d %H:%M}, is used"
            )
        return [f"{self.name}: {warning}" for warning in warnings]

    def _read_unchecked(self, lines: slice) -> Image:
        t11 = self._t11(lines)
        t11[self._is_faulty[lines]] = np.nan
        longitude = keep_within(self._positions.longitude(lines), (-360, 360))
        # satpy drops a pixel that is beyond 180 degrees.
        longitude[longitude > 180] -= 360
        longitude[longitude < -180] += 360
        latitude = keep_within(self._positions.latitude(lines), (-90, 90))
        zenith = None
        if self._zenith is not None:
            zenith = self._zenith(lines)
        elif self._satellite_longitude is not None:
            zenith = geolocation.geostationary_zenith(self._satellite_longitude, longitude, latitude)
        return Image(t11, self._t12(lines), longitude=longitude, latitude=latitude, satellite_zenith=zenith)


def _require_positions(
    dataset: Dataset, channel: Variable, grid: planes.Grid, stack: contextlib.ExitStack
) -> geolocation.Positions:
    positions = geolocation.find_positions(dataset, channel, grid, stack)
    if positions:
        return positions
    if not channels.tag_of(channel):
        raise InputError(
            "expected a longitude and a latitude for each pixel, or a projection with x and y; "
            "save the scene with include_lonlats=True"
        )
    for name in ("lon", "lat"):
        variable = dataset.find(name)
        if variable is None:
            raise InputError(f"the file lacks the variable {name}")
        planes.stored_plane(variable, grid)  # It says what is wrong with the shape.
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
