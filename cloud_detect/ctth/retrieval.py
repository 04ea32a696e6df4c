"""The whole retrieval, a stripe of scan lines at a time."""

import functools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from cloud_detect.core.messages import Message, Option
from cloud_detect.ctth import flag_words, imagery
from cloud_detect.ctth.air import read_air
from cloud_detect.ctth.arc import method as arc
from cloud_detect.ctth.imagery import Atmosphere, CloudTop, CloudType, Image, ImageSource, Stripe
from cloud_detect.ctth.mask.survey import Survey, survey
from cloud_detect.ctth.neighbourhood import method as neighbourhood
from cloud_detect.ctth.rows import PreparedRows, read_rows
from cloud_detect.ctth.segments import Segments
from cloud_detect.ctth.settings import METHODS, CtthSettings
from cloud_detect.ctth.stripes import map_in_batches, whole_image
from cloud_detect.runtime.threads import usable_cores

#: A stripe is as many whole rows of segments as fit within both of these, and at least one.
STRIPE_PIXELS = 2**17
_STRIPE_SEGMENTS = 1024
#: Each thread holds a few stripes, so more would cost memory, and mostly wait for the files.
_MAX_THREADS = 3
#: The share of the cloudy pixels that the arc may leave without a top before a run warns.
_MAX_SHARE_WITHOUT_TOP = 0.1
#: The types that cool land would get, and the share of the pixels that may have them on an unknown surface.
_LOW_TYPES = (CloudType.VERY_LOW_CLOUD, CloudType.LOW_CLOUD, CloudType.FRACTIONAL_CLOUD)
_MAX_SHARE_MAYBE_LAND = 0.01

_IMPLAUSIBLE = "a temperature that is missing or not {:g} to {:g} K".format(*imagery.TEMPERATURES)
#: The inputs that pixels may lack, by the kind of the warning: the field and value in ``ctth_conditions``, and words.
_LACKS = {
    "no_temperature": (imagery.SATELLITE_INPUT, imagery.LACKS_MANDATORY, f"{_IMPLAUSIBLE}, and so no value"),
    "no_profile": (imagery.NWP_INPUT, imagery.LACKS_MANDATORY, "no NWP profile that covers the place, and so no value"),
    "no_humidity": (imagery.NWP_INPUT, imagery.LACKS_USEFUL, "no NWP humidity, and so no atmospheric correction"),
}


class Retrieval:
    """The retrieval of one scene. The constructor chooses the method."""

    def __init__(self, source: ImageSource, atmosphere: Atmosphere, settings: CtthSettings) -> None:
        self.source = source
        self.settings = settings
        self.segments = Segments(source.shape, int(settings.segment_size))
        first_row = source.read(slice(0, min(self.segments.size, source.shape[0])))
        self.has_cloud_type = first_row.cloud_type is not None
        self.method = settings.method or ("arc" if self.has_cloud_type else "neighbourhood")
        self._atmosphere = atmosphere
        self._survey: Survey | None = None
        self._counts: Counter[str] = Counter()

    def stripes(self, threads: int | None = None) -> Iterator[Stripe]:
        """Yield the scene's stripes in order. The source is only read while the caller waits for the next one."""
        threads = min(threads or usable_cores(), _MAX_THREADS)
        self._counts.clear()
        if not self.has_cloud_type:
            read = functools.partial(read_air, self.source, self._atmosphere, self.segments.size)
            self._survey = survey(read, self._row_ranges(), self.segments, threads)
        if self.method == "arc":
            results = self._by_arc(threads)
        else:
            results = neighbourhood.retrieve(self.read, self._row_ranges(), self.segments, threads)
        for rows, top in results:
            self._count(rows, top)
            yield Stripe(rows.lines, rows.air.image, top)

    def warnings(self) -> list[Message]:
        """Return a message for inputs that some pixels lack, a scene unlike its NWP, and much cloud without a top."""
        counts = self._counts
        total = self.source.shape[0] * self.source.shape[1]
        messages = [
            Message(words, imagery.of_pixels(counts[kind], total), kind=kind)
            for kind, (_, _, words) in _LACKS.items()
            if counts[kind]
        ]
        if self._survey:
            messages += self._survey.warnings
        if counts["guessed highland"]:
            guess = "the surface pressure shows high ground, whose height is estimated; give the NWP's heights, or "
            extent = imagery.of_pixels(counts["guessed highland"], total)
            messages.append(Message(guess, Option("elevation"), extent, kind="guessed_ground"))
        if counts["maybe land"] > _MAX_SHARE_MAYBE_LAND * total:
            doubt = (
                "nothing tells land from sea, so the ground is mostly taken for sea, and cool land may pass for low "
                "cloud; unless all is sea, give the NWP's land mask or the height of its ground, or "
            )
            messages.append(Message(doubt, Option("elevation"), kind="guessed_surface"))
        if self.method == "arc" and counts["without top"] > _MAX_SHARE_WITHOUT_TOP * counts["cloudy"]:
            share = counts["without top"] / counts["cloudy"]
            fault = f"the arc left {share:.0%} of the cloudy pixels without a top; try "
            messages.append(Message(fault, Option("method", "neighbourhood"), kind="few_tops"))
        return messages

    def read(self, numbers: range) -> PreparedRows:
        """Return some rows of segments, ready for either method. Without a cloud type, `stripes` must have begun."""
        return read_rows(self.source, self._atmosphere, self.segments.size, numbers, self._survey)

    def _row_ranges(self) -> list[range]:
        """Return the rows of segments of each stripe."""
        n_rows, n_columns = self.segments.shape
        row_pixels = self.segments.size * self.source.shape[1]
        step = max(min(STRIPE_PIXELS // row_pixels, _STRIPE_SEGMENTS // n_columns), 1)
        return [range(first, min(first + step, n_rows)) for first in range(0, n_rows, step)]

    def _by_arc(self, threads: int) -> Iterator[tuple[PreparedRows, CloudTop]]:
        free_parameters = self.settings.free_parameters

        def fit(numbers: range) -> np.ndarray:
            return arc.fit_arcs(self.read(numbers), free_parameters).cloud_t11

        def fit_and_place(numbers: range) -> tuple[PreparedRows, CloudTop]:
            rows = self.read(numbers)
            cloud_t11 = arc.fit_arcs(rows, free_parameters).cloud_t11
            return rows, arc.retrieve(rows, cloud_t11, cloud_t11)

        if not self.settings.interpolate:
            return map_in_batches(fit_and_place, self._row_ranges(), threads)

        # The triangles of the interpolation may span the scene, so it takes a pass of its own.
        own_t11 = np.concatenate(list(map_in_batches(fit, self._row_ranges(), threads)))
        filled_t11 = arc.interpolate(own_t11)

        def place(numbers: range) -> tuple[PreparedRows, CloudTop]:
            rows = self.read(numbers)
            return rows, arc.retrieve(rows, own_t11[numbers], filled_t11[numbers])

        return map_in_batches(place, self._row_ranges(), threads)

    def _count(self, rows: PreparedRows, top: CloudTop) -> None:
        for kind, (first_bit, state, _) in _LACKS.items():
            self._counts[kind] += flag_words.count_input_state(top.conditions, first_bit, state)
        if not self.has_cloud_type and rows.air.image.cloud_mask is None:
            is_low = np.isin(rows.cloud_type, _LOW_TYPES)
            self._counts["maybe land"] += int(np.count_nonzero(is_low & (rows.air.surface == 0)))
        is_guessed_highland = rows.air.segments.per_pixel(rows.air.columns.is_guessed_highland)
        self._counts["guessed highland"] += int(np.count_nonzero(is_guessed_highland))
        is_cloudy = (rows.kinds.opaque | rows.kinds.thin) & rows.air.segments.per_pixel(rows.air.columns.is_usable)
        self._counts["cloudy"] += int(np.count_nonzero(is_cloudy))
        self._counts["without top"] += int(np.count_nonzero(is_cloudy & np.isnan(top.height)))


def precompile_cloud_top() -> None:
    """Retrieve one pixel in each way, which calls every kernel."""
    t11 = np.full((1, 1), 250.0, np.float32)
    atmosphere = Atmosphere(np.array([1e5, 5e4]), np.array([280.0, 250.0]))
    for method in METHODS:
        for cloud_type in (np.ones((1, 1), np.uint8), None):
            source = whole_image(Image(t11, t11, cloud_type))
            list(Retrieval(source, atmosphere, CtthSettings(method=method)).stripes(threads=1))
