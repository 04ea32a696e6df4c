"""The first pass over a scene, which keeps a few numbers for each cell."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.messages import Message
from cloud_detect.ctth import pixels
from cloud_detect.ctth.air import Air
from cloud_detect.ctth.cells import Cells, with_margins
from cloud_detect.ctth.imagery import CLOUDY_FROM, Image
from cloud_detect.ctth.mask import clear_sky, expectation, samples
from cloud_detect.ctth.mask.agreement import Agreement
from cloud_detect.ctth.mask.expectation import CellField
from cloud_detect.ctth.mask.fields import Interpolator, make_cells
from cloud_detect.ctth.mask.samples import Sample
from cloud_detect.ctth.segments import Segments
from cloud_detect.ctth.stripes import map_in_batches


class Survey(NamedTuple):
    """A scene's clear sky, as the NWP expects it and as it is seen.

    The arrays start with the axes (cell row, cell column, surface), and have margins of one row.
    """

    cells: Cells  #: of the whole scene
    fields: Reals  #: see `expectation.CellField`
    clear: Reals  #: see `clear_sky.Clear`
    warnings: list[Message]


class _Part(NamedTuple):
    """The cells of one stripe."""

    cells: Cells
    fields: Reals
    has_given_mask: bool


def survey(read: Callable[[range], Air], row_ranges: list[range], segments: Segments, threads: int) -> Survey:
    """Learn a scene's clear sky. ``read`` is called once for each range of its rows of segments."""
    cells = make_cells(segments)
    agreement = Agreement()

    def weigh(part: _Part, extended: Reals) -> tuple[_Part, Reals]:
        found, fields = np.split(extended, [len(Sample)], axis=-1)
        own = found[clear_sky.rival_reach(cells) :][: len(part.fields)]
        if part.has_given_mask:
            weights = clear_sky.weigh(own)
        else:
            weights = clear_sky.weigh_by_rivals(part.cells, found, fields, clear_sky.weigh_by_nwp(found, fields))
        agreement.add(own, weights, part.fields)
        return part, clear_sky.weighted_sums(own, weights)

    expected = map_in_batches(lambda numbers: _expect(read(numbers)), row_ranges, threads)
    expected = with_margins(expected, cells.reach(expectation.SMOOTHING))
    smoothed = ((stripe, expectation.smooth(stripe[1], fields)) for stripe, fields in expected)
    sampled = map_in_batches(lambda stripe: _sample(*stripe[0], stripe[1]), with_margins(smoothed, 1), threads)
    weighed = (weigh(*stripe) for stripe in with_margins(sampled, clear_sky.rival_reach(cells)))

    shape = (cells.shape[0] + 2, cells.shape[1], 2)
    all_fields = np.zeros((*shape, len(CellField)), np.float32)
    clear = np.zeros((*shape, len(clear_sky.Clear)), np.float32)
    first = 1
    for part, sums in with_margins(weighed, cells.reach(max(clear_sky.SCALES))):
        rows = slice(first, first + len(part.fields))
        all_fields[rows] = part.fields
        clear[rows] = clear_sky.spread(part.cells, sums, part.fields)
        first = rows.stop
    return Survey(cells, all_fields, clear, agreement.warnings(part.has_given_mask))


def _expect(air: Air) -> tuple[tuple[Image, Cells], Reals]:
    return (air.image, make_cells(air.segments)), expectation.weighted_fields(air)


def _sample(image: Image, cells: Cells, extended_fields: Reals) -> tuple[_Part, Reals]:
    """Return by cell the samples, and after them the expected fields."""
    interpolator = Interpolator(cells, extended_fields[..., 0, CellField.IS_KNOWN])
    expected = expectation.at_pixels(image, extended_fields, interpolator)
    is_usable = pixels.is_plausible(image)
    if image.cloud_mask is not None:
        is_usable &= image.cloud_mask < CLOUDY_FROM
    departures = samples.Departures(
        t11=np.where(is_usable, image.t11, np.float32(np.nan)) - expected.clear_t11,
        difference=pixels.difference(image) - expected.clear_difference,
        land=expected.land,
    )
    fields = extended_fields[1:-1]
    has_given_mask = image.cloud_mask is not None
    found = samples.take(cells, departures, fields, are_clear=has_given_mask)
    return _Part(cells, fields, has_given_mask), np.concatenate([found, fields], axis=-1)
