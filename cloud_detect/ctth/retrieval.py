"""The whole retrieval. Each row of segments is a job for one thread."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from cloud_detect.core import imagery
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import plural
from cloud_detect.core.imagery import Atmosphere, CloudTop, Image, Quality, Status, keep_within
from cloud_detect.ctth import arc_search, matching, pixels
from cloud_detect.ctth.arc_fit import make_problem
from cloud_detect.ctth.columns import PLAUSIBLE, make_columns
from cloud_detect.ctth.correction import simulate
from cloud_detect.ctth.interpolation import interpolate
from cloud_detect.ctth.segments import Segments
from cloud_detect.runtime.threads import ordered_map, usable_cores
from cloud_detect.settings.ctth import CtthSettings

_CIRRUS_OVER_CLOUD = 14


class Retrieval:
    """Making one prepares the segments, and `run` retrieves."""

    def __init__(self, image: Image, atmosphere: Atmosphere, settings: CtthSettings) -> None:
        if image.elevation is not None:
            image = image._replace(elevation=keep_within(image.elevation, PLAUSIBLE["surface_height"]))
        self.image = image
        self.settings = settings
        self.segments = segments = Segments(image.t11.shape, settings.segment_size)
        unknown = np.full(segments.shape, np.nan)
        is_land = pixels.find_land(image, slice(None))

        def by_surface(clear: Reals | None) -> Reals:
            if clear is None:
                return np.stack([unknown] * 2, axis=-1)
            clear = keep_within(clear, pixels.PLAUSIBLE)
            if clear.shape == segments.shape:
                return np.stack([clear] * 2, axis=-1)
            means = np.stack([segments.mean(clear, where) for where in (~is_land, is_land)], axis=-1)
            return np.where(np.isnan(means), means[..., ::-1], means)

        self._columns = make_columns(atmosphere, unknown if image.elevation is None else segments.mean(image.elevation))
        self._zenith = unknown if image.satellite_zenith is None else segments.mean(image.satellite_zenith)
        rttov = by_surface(image.clear_t11), by_surface(image.clear_t12)
        self._simulation = simulate(self._columns, np.nan_to_num(self._zenith), *rttov)
        self._mostly_land = segments.mean(is_land) > 0.5
        self.arcs = np.zeros((*segments.shape, 3), arc_search.ARC)
        self.cloud_t11 = unknown.copy()  #: K, by segment: what the arcs give

    def run(self, threads: int | None = None) -> CloudTop:
        self.fit_arcs(threads)
        cloud_t11 = interpolate(self.cloud_t11) if self.settings.interpolate else self.cloud_t11
        kinds = dict.fromkeys(("temperature", "pressure", "height"), "f4")
        kinds |= dict.fromkeys(("status", "quality", "conditions"), "u2")
        top = CloudTop(**{name: np.empty(self.image.t11.shape, kind) for name, kind in kinds.items()})
        self._for_each_row(lambda row: self._place_clouds(row, cloud_t11[row], top), threads)
        return top

    def fit_arcs(self, threads: int | None) -> None:
        def fit_row(row: int) -> None:
            problem = make_problem(self.segments.size**2)
            arc_search.search(self.strip(row), problem, self.arcs[row], self.cloud_t11[row])

        self._for_each_row(fit_row, threads)

    def warnings(self, top: CloudTop) -> list[str]:
        implausible = "a temperature that is missing or not {:g} to {:g} K".format(*pixels.PLAUSIBLE)
        found = []
        for field, state, meaning in (
            (imagery.SATELLITE_INPUT, imagery.LACKS_MANDATORY, f"{implausible}, and so no value"),
            (imagery.NWP_INPUT, imagery.LACKS_MANDATORY, "no NWP profile that covers the place, and so no value"),
            (imagery.NWP_INPUT, imagery.LACKS_USEFUL, "no NWP humidity, and so no atmospheric correction"),
        ):
            if count := np.count_nonzero(top.conditions & (3 << field | imagery.OUTSIDE_SWATH) == state << field):
                found.append(f"{meaning} ({count:,} of {plural(top.height.size, 'pixel')})")
        return found

    def strip(self, row: int) -> arc_search.Strip:
        lines = self.segments.lines(row)
        simulation = self._simulation
        t11, t12 = (np.require(it[lines], np.float32, ["C", "ALIGNED"]) for it in (self.image.t11, self.image.t12))
        return arc_search.Strip(
            self.segments.size,
            t11,
            t12,
            self._roles(row, pixels.classify(self.image, lines)),
            self._columns.skin_temperature[row],
            np.where(self._mostly_land[row], simulation.clear_t11[row, :, 1], simulation.clear_t11[row, :, 0]),
            simulation.clear_difference[row].min(axis=-1),
            self.settings.free_parameters == 3,
        )

    def _roles(self, row: int, kinds: pixels.Kinds) -> Any:
        temperature_850 = self.segments.across(self._columns.temperature_850[row])
        roles = pixels.assign_roles(self.image, self.segments.lines(row), kinds, temperature_850)
        return roles * self.segments.across(self._columns.is_usable[row])

    def _for_each_row(self, work: Callable[[int], None], threads: int | None) -> None:
        rows = self.segments.shape[0]
        jobs = (functools.partial(range, row, row + 1) for row in range(rows))
        ordered_map(jobs, work, lambda _: None, min(threads or usable_cores(), rows))

    def _place_clouds(self, row: int, cloud_t11: Reals, top: CloudTop) -> None:
        image = self.image
        columns = self._columns
        lines = self.segments.lines(row)
        across = self.segments.across
        kinds = pixels.classify(image, lines)
        is_target = self._roles(row, kinds) & arc_search.TARGET != 0
        by_arc = is_target & across(np.isfinite(cloud_t11))
        as_opaque = kinds.opaque & ~by_arc & across(columns.is_usable[row])
        t11 = np.where(by_arc, across(cloud_t11), np.where(as_opaque, image.t11[lines], np.nan))

        fields = np.stack([columns.temperature[row], columns.log_pressure[row], columns.height[row]], axis=1)
        overcast = np.ascontiguousarray(self._simulation.overcast_t11[row])
        profiles = matching.Profiles(self.segments.size, overcast, columns.lowest[row], columns.tropopause[row], fields)
        values = np.full((3, *t11.shape), np.nan)
        remarks = np.zeros(t11.shape, np.uint8)
        t11, is_land, by_arc = map(np.ascontiguousarray, (t11, kinds.is_land, by_arc))
        matching.match(profiles, t11, is_land, by_arc, values, remarks)
        ground = across(columns.ground[row])
        if image.elevation is not None:
            ground = np.where(np.isfinite(image.elevation[lines]), image.elevation[lines], ground)
        height = values[2] - np.nan_to_num(ground)
        top.temperature[lines] = values[0]
        top.pressure[lines] = np.exp(values[1])
        top.height[lines] = np.maximum(height, 0)

        has_inversion = across(columns.has_low_inversion[row] & columns.is_usable[row])
        grades = {
            Quality.NO_VALUE: np.isnan(t11),
            Quality.INTERPOLATED: by_arc & across(np.isnan(self.cloud_t11[row])),
            Quality.BAD: has_inversion & (remarks & matching.SEVERAL_SOLUTIONS != 0),
            Quality.QUESTIONABLE: (remarks != 0) | (is_target & as_opaque) | (height < 0),
        }
        top.quality[lines] = np.select(list(grades.values()), list(map(int, grades)), int(Quality.GOOD))
        doubtful = False if image.doubtful_nwp is None else image.doubtful_nwp[lines]
        statuses: dict[Status, Booleans] = {
            Status.CLOUD_FREE: kinds.clear,
            Status.NO_RELIABLE_METHOD: np.isnan(t11) & ~kinds.clear & kinds.in_swath,
            Status.OPAQUE: as_opaque,
            Status.MULTILAYER_SUSPECTED: kinds.thin & (image.cloud_type[lines] == _CIRRUS_OVER_CLOUD),
            Status.LOW_LEVEL_INVERSION: has_inversion,
            Status.NWP_LOW_QUALITY: across(columns.has_gaps[row]) | doubtful,
            Status.USING_RTTOV: across(self._simulation.by_rttov[row].any(axis=-1)) & ~np.isnan(t11),
            Status.ARC_METHOD: by_arc,
        }
        top.status[lines] = sum(np.uint16(bit) * has for bit, has in statuses.items())
        top.conditions[lines] = self._conditions(row, kinds, np.isfinite(ground))

    def _conditions(self, row: int, kinds: pixels.Kinds, knows_ground: Booleans) -> Any:
        image = self.image
        columns = self._columns
        lines = self.segments.lines(row)
        across = self.segments.across

        def state(has_mandatory: Booleans | bool, has_useful: Booleans | bool) -> Any:
            lesser = np.where(has_useful, np.uint16(imagery.COMPLETE), np.uint16(imagery.LACKS_USEFUL))
            return np.where(has_mandatory, lesser, np.uint16(imagery.LACKS_MANDATORY))

        has_type = image.cloud_type[lines] != imagery.NO_CLOUD_TYPE
        return (
            ~kinds.in_swath * np.uint16(imagery.OUTSIDE_SWATH)
            | (0 if image.conditions is None else image.conditions[lines])
            | state(kinds.plausible, across(np.isfinite(self._zenith[row]))) << imagery.SATELLITE_INPUT
            | across(state(columns.is_usable[row], columns.has_humidity[row])) << imagery.NWP_INPUT
            | state(has_type, image.conditions is not None) << imagery.PRODUCT_INPUT
            | state(True, knows_ground) << imagery.AUXILIARY_INPUT
        )
