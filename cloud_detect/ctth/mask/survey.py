"""The first pass over a scene, which keeps a few numbers for each cell, and notices if they contradict the NWP."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.messages import Message, Option
from cloud_detect.ctth import pixels
from cloud_detect.ctth.air import Air
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.imagery import CLOUDY_FROM, Image
from cloud_detect.ctth.mask import clear_sky, expectation, samples
from cloud_detect.ctth.mask.expectation import CellField
from cloud_detect.ctth.mask.fields import BySurface, Interpolator, make_cells
from cloud_detect.ctth.mask.samples import Sample
from cloud_detect.ctth.segments import Segments
from cloud_detect.ctth.stripes import map_in_batches, with_margins

#: K by which the ground must be warmer, or colder, than expected for that to be beyond a model's usual errors.
_GROSSLY_WARMER = BySurface(sea=5.0, land=12.0)
_GROSSLY_COLDER = BySurface(sea=2.5, land=6.0)
#: The share of the ground that must be so before a run warns.
_GROSS_SHARE = 1 / 3
#: A sample with this weight counts as seen ground.
_LEAST_WEIGHT = 0.05
#: Pixels. Fewer tell nothing of a scene.
_LEAST_PIXELS = 1000
#: K. No ground is this much colder than expected, so what is, is cloud beyond doubt.
_SURELY_CLOUD = 25.0


class Agreement:
    """A tally of how far a scene's clear sky is from the NWP's. Call `add` for every stripe, and then `warnings`.

    Only whole numbers are summed, so the stripes do not matter.
    """

    def __init__(self) -> None:
        self._pixels = 0
        self._ground = 0
        self._gross = {"warmer": 0, "colder": 0}
        self._kelvins = {"warmer": 0, "colder": 0}
        self._warmest = -math.inf

    def add(self, found: Reals, weights: Reals, fields: Reals) -> None:
        """Take the samples, their weights and the expected fields, by cell and surface."""
        counts = np.rint(found[..., Sample.COUNT]).astype(np.int64)
        t11 = found[..., Sample.T11]
        solidity = expectation.solidity(fields)
        ground = counts * (weights > _LEAST_WEIGHT)
        self._pixels += int(counts.sum())
        self._ground += int(ground.sum())
        self._warmest = max(self._warmest, float(t11[counts > 0].max(initial=-math.inf)))
        is_gross = {
            "warmer": t11 > _GROSSLY_WARMER.at(solidity),
            "colder": -t11 > _GROSSLY_COLDER.at(solidity) + fields[..., CellField.VAPOUR_ERROR],
        }
        for side, where in is_gross.items():
            self._gross[side] += int(ground[where].sum())
            self._kelvins[side] += int(np.rint(ground * abs(t11))[where].sum())

    def warnings(self, has_given_mask: bool) -> list[Message]:
        if self._pixels < _LEAST_PIXELS:
            return []
        advice = Message("check the NWP's time and skin temperature")
        if not has_given_mask:
            advice = Message(advice, ", or give ", Option("cloud_mask"))
        if not self._ground and self._warmest > -_SURELY_CLOUD and not has_given_mask:
            doubt = (
                f"nothing in the scene looks like the NWP's clear sky, from which its warmest part is "
                f"{self._warmest:+.0f} K, so the mask rests on the NWP alone; unless the scene is overcast, "
            )
            return [Message(doubt, advice, kind="no_clear_sky")]
        messages = []
        for side, count in self._gross.items():
            if count > _GROSS_SHARE * self._ground:
                risk = ", and may be low cloud" if side == "colder" and not has_given_mask else ""
                doubt = (
                    f"{count / self._ground:.0%} of the scene's clear sky is about {self._kelvins[side] / count:.0f} K "
                    f"{side} than the NWP's{risk}; "
                )
                messages.append(Message(doubt, advice, kind="scene_unlike_nwp"))
        return messages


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
