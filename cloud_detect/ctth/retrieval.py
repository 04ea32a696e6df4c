"""The whole retrieval. Each row of segments is a job for one thread."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import imagery
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import plural
from cloud_detect.core.imagery import Atmosphere, CloudTop, Image, keep_within
from cloud_detect.ctth import arc_search, flag_words, matching, pixels
from cloud_detect.ctth.arc_fit import make_problem
from cloud_detect.ctth.columns import PLAUSIBLE, make_columns
from cloud_detect.ctth.correction import simulate
from cloud_detect.ctth.interpolation import interpolate
from cloud_detect.ctth.segments import Segments
from cloud_detect.runtime.cores import usable_cores
from cloud_detect.runtime.threads import ordered_map
from cloud_detect.settings.ctth import CtthSettings


class Retrieval:
    """The retrieval of one scene. The constructor prepares each segment's profile, and `run` does the rest."""

    def __init__(self, image: Image, atmosphere: Atmosphere, settings: CtthSettings) -> None:
        segments = Segments(image.t11.shape, settings.segment_size)
        elevation = np.full(segments.shape, np.nan)
        if image.elevation is not None:
            plausible_elevation = keep_within(image.elevation, PLAUSIBLE["surface_height"])
            image = image._replace(elevation=plausible_elevation)
            elevation = segments.mean(plausible_elevation)
        self.image = image
        self.settings = settings
        self.segments = segments
        self._columns = make_columns(atmosphere, elevation)

        self._zenith = np.full(segments.shape, np.nan)
        if image.satellite_zenith is not None:
            self._zenith = segments.mean(image.satellite_zenith)
        is_land = pixels.find_land(image, slice(None))
        rttov_t11 = _clear_sky_by_surface(image.clear_t11, segments, is_land)
        rttov_t12 = _clear_sky_by_surface(image.clear_t12, segments, is_land)
        self._simulation = simulate(self._columns, np.nan_to_num(self._zenith), rttov_t11, rttov_t12)
        self._mostly_land = segments.mean(is_land) > 0.5
        self.arcs = np.zeros((*segments.shape, 3), arc_search.ARC)  #: (segment row, segment column, regime)
        self.cloud_t11 = np.full(segments.shape, np.nan)  #: K, by segment: what the arcs give

    def run(self, threads: int | None = None) -> CloudTop:
        """Fit the arcs, and then place every pixel's cloud (ATBD, 4.1.2)."""
        self.fit_arcs(threads)
        cloud_t11 = interpolate(self.cloud_t11) if self.settings.interpolate else self.cloud_t11
        shape = self.image.t11.shape
        top = CloudTop(
            temperature=np.empty(shape, np.float32),
            pressure=np.empty(shape, np.float32),
            height=np.empty(shape, np.float32),
            status=np.empty(shape, np.uint16),
            quality=np.empty(shape, np.uint16),
            conditions=np.empty(shape, np.uint16),
        )
        self._for_each_row(lambda row: self._retrieve_row(row, cloud_t11[row], top), threads)
        return top

    def fit_arcs(self, threads: int | None) -> None:
        """Fill in `arcs` and `cloud_t11`."""

        def fit_row(row: int) -> None:
            problem = make_problem(self.segments.size**2)
            arc_search.search(self.strip(row), problem, self.arcs[row], self.cloud_t11[row])

        self._for_each_row(fit_row, threads)

    def warnings(self, top: CloudTop) -> list[str]:
        """Return a message for each kind of input that some pixels lack."""
        implausible = "a temperature that is missing or not {:g} to {:g} K".format(*pixels.PLAUSIBLE)
        messages = []
        for first_bit, state, meaning in (
            (imagery.SATELLITE_INPUT, imagery.LACKS_MANDATORY, f"{implausible}, and so no value"),
            (imagery.NWP_INPUT, imagery.LACKS_MANDATORY, "no NWP profile that covers the place, and so no value"),
            (imagery.NWP_INPUT, imagery.LACKS_USEFUL, "no NWP humidity, and so no atmospheric correction"),
        ):
            count = flag_words.count_input_state(top.conditions, first_bit, state)
            if count:
                messages.append(f"{meaning} ({count:,} of {plural(top.height.size, 'pixel')})")
        return messages

    def strip(self, row: int) -> arc_search.Strip:
        """Return what the arc search needs of a row of segments."""
        lines = self.segments.lines(row)
        clear_t11 = self._simulation.clear_t11[row]
        return arc_search.Strip(
            segment_size=self.segments.size,
            t11=np.require(self.image.t11[lines], np.float32, ["C", "ALIGNED"]),
            t12=np.require(self.image.t12[lines], np.float32, ["C", "ALIGNED"]),
            roles=self._roles(row, pixels.classify(self.image, lines)),
            skin_temperature=self._columns.skin_temperature[row],
            clear_t11=np.where(self._mostly_land[row], clear_t11[:, arc_search.LAND], clear_t11[:, arc_search.SEA]),
            clear_difference=self._simulation.clear_difference[row].min(axis=-1),
            fixes_clear_difference=self.settings.free_parameters == 3,
        )

    def _roles(self, row: int, kinds: pixels.Kinds) -> NDArray[np.uint8]:
        """Return each pixel's role in the arc method. In a segment without a profile, no pixel has one."""
        temperature_850 = self.segments.per_pixel(self._columns.temperature_850[row])
        roles = pixels.assign_roles(self.image, self.segments.lines(row), kinds, temperature_850)
        has_profile = self.segments.per_pixel(self._columns.is_usable[row])
        roles[:, ~has_profile] = 0
        return roles

    def _for_each_row(self, work: Callable[[int], None], threads: int | None) -> None:
        rows = self.segments.shape[0]
        jobs = (functools.partial(range, row, row + 1) for row in range(rows))
        ordered_map(jobs, work, lambda _: None, min(threads or usable_cores(), rows))

    def _retrieve_row(self, row: int, cloud_t11: Reals, top: CloudTop) -> None:
        """Fill in the lines of ``top`` for a row of segments, whose arcs gave ``cloud_t11`` (K, by segment)."""
        lines = self.segments.lines(row)
        kinds = pixels.classify(self.image, lines)
        segment = self._segment_facts(row)
        arc_t11 = self.segments.per_pixel(cloud_t11)
        is_arc_target = self._roles(row, kinds) & arc_search.TARGET != 0
        by_arc = is_arc_target & np.isfinite(arc_t11)
        as_opaque = kinds.opaque & ~by_arc & segment.has_profile
        opaque_t11 = np.where(as_opaque, self.image.t11[lines], np.nan)
        t11 = np.where(by_arc, arc_t11, opaque_t11)

        values, match_flags = self._match(row, t11, kinds.is_land, by_arc)
        temperature, log_pressure, altitude = values
        ground = self._ground(row)
        height = altitude - np.nan_to_num(ground)
        top.temperature[lines] = temperature
        top.pressure[lines] = np.exp(log_pressure)
        top.height[lines] = np.maximum(height, 0)

        placement = flag_words.Placement(
            has_value=~np.isnan(t11),
            is_arc_target=is_arc_target,
            by_arc=by_arc,
            as_opaque=as_opaque,
            match_flags=match_flags,
            is_below_ground=height < 0,
        )
        top.quality[lines] = flag_words.quality(placement, segment)
        top.status[lines] = flag_words.status(self.image, lines, kinds, placement, segment)
        top.conditions[lines] = flag_words.conditions(self.image, lines, kinds, segment, np.isfinite(ground))

    def _match(self, row: int, t11: Reals, is_land: Booleans, by_arc: Booleans) -> tuple[Reals, NDArray[np.uint8]]:
        """Return the values at the cloud tops whose T11 (K) is given, and the flags of `matching`.

        The values have the shape (3, line, pixel): temperature (K), log pressure (Pa) and height above sea level (m).
        """
        columns = self._columns
        profiles = matching.RowProfiles(
            segment_size=self.segments.size,
            overcast_t11=np.ascontiguousarray(self._simulation.overcast_t11[row]),
            lowest=columns.lowest[row],
            tropopause=columns.tropopause[row],
            fields=np.stack([columns.temperature[row], columns.log_pressure[row], columns.height[row]], axis=1),
        )
        values = np.full((3, *t11.shape), np.nan)
        flags = np.zeros(t11.shape, np.uint8)
        t11 = np.ascontiguousarray(t11)
        is_land = np.ascontiguousarray(is_land)
        by_arc = np.ascontiguousarray(by_arc)
        matching.match(profiles, t11, is_land, by_arc, values, flags)
        return values, flags

    def _ground(self, row: int) -> Reals:
        """Return the ground's height in m above sea level: the pixel's own, or else its segment's, or else NaN."""
        ground = self.segments.per_pixel(self._columns.ground[row])
        if self.image.elevation is None:
            return ground
        elevation = self.image.elevation[self.segments.lines(row)]
        return np.where(np.isfinite(elevation), elevation, ground)

    def _segment_facts(self, row: int) -> flag_words.SegmentFacts:
        columns = self._columns
        per_pixel = self.segments.per_pixel
        return flag_words.SegmentFacts(
            has_own_arc=per_pixel(~np.isnan(self.cloud_t11[row])),
            has_profile=per_pixel(columns.is_usable[row]),
            has_humidity=per_pixel(columns.has_humidity[row]),
            has_profile_gaps=per_pixel(columns.has_gaps[row]),
            has_low_inversion=per_pixel(columns.has_low_inversion[row] & columns.is_usable[row]),
            has_zenith=per_pixel(np.isfinite(self._zenith[row])),
            uses_rttov=per_pixel(self._simulation.by_rttov[row].any(axis=-1)),
        )


def _clear_sky_by_surface(clear: Reals | None, segments: Segments, is_land: Booleans) -> Reals:
    """Return clear-sky temperatures (K) of shape (segment row, segment column, 2), for sea and then for land.

    ``clear`` is by pixel or by segment. Where one surface has no value it takes the other's, or else NaN.
    """
    if clear is None:
        return np.full((*segments.shape, 2), np.nan)
    clear = keep_within(clear, pixels.PLAUSIBLE)
    if clear.shape == segments.shape:
        return np.stack([clear, clear], axis=-1)
    means = np.stack([segments.mean(clear, ~is_land), segments.mean(clear, is_land)], axis=-1)
    return np.where(np.isnan(means), means[..., ::-1], means)
