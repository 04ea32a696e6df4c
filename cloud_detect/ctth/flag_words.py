"""Build the three 16-bit flag words of the output, for one row of segments (ATBD, 4.2.5).

Each word has the shape (line, pixel).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import imagery
from cloud_detect.core.block import Booleans
from cloud_detect.core.imagery import Image, Quality, Status, Words
from cloud_detect.ctth.matching import SEVERAL_SOLUTIONS
from cloud_detect.ctth.pixels import Kinds

#: A cloud type.
_CIRRUS_OVER_CLOUD = 14


class Placement(NamedTuple):
    """How the clouds were placed. The arrays have the shape (line, pixel)."""

    has_value: Booleans
    is_arc_target: Booleans  #: the cloud is thin, or may be
    by_arc: Booleans
    as_opaque: Booleans
    match_flags: NDArray[np.uint8]  #: see `matching`
    is_below_ground: Booleans


class SegmentFacts(NamedTuple):
    """What is known of each pixel's segment. The arrays have the shape (pixel,)."""

    has_own_arc: Booleans
    has_profile: Booleans
    has_humidity: Booleans
    has_profile_gaps: Booleans
    has_low_inversion: Booleans
    has_zenith: Booleans
    uses_rttov: Booleans


def quality(placement: Placement, segment: SegmentFacts) -> Words:
    """Return ``ctth_quality``. A pixel gets the first grade that applies."""
    has_several_solutions = placement.match_flags & SEVERAL_SOLUTIONS != 0
    is_thin_but_taken_as_opaque = placement.is_arc_target & placement.as_opaque
    grades = {
        Quality.NO_VALUE: ~placement.has_value,
        Quality.INTERPOLATED: placement.by_arc & ~segment.has_own_arc,
        Quality.BAD: segment.has_low_inversion & has_several_solutions,
        Quality.QUESTIONABLE: (placement.match_flags != 0) | is_thin_but_taken_as_opaque | placement.is_below_ground,
    }
    codes = [np.uint16(grade) for grade in grades]
    return np.select(list(grades.values()), codes, np.uint16(Quality.GOOD))


def status(image: Image, lines: slice, kinds: Kinds, placement: Placement, segment: SegmentFacts) -> Words:
    """Return ``ctth_status_flag``."""
    has_doubtful_nwp = segment.has_profile_gaps
    if image.doubtful_nwp is not None:
        has_doubtful_nwp = has_doubtful_nwp | image.doubtful_nwp[lines]
    masks = {
        Status.CLOUD_FREE: kinds.clear,
        Status.NO_RELIABLE_METHOD: ~placement.has_value & ~kinds.clear & kinds.in_swath,
        Status.OPAQUE: placement.as_opaque,
        Status.MULTILAYER_SUSPECTED: kinds.thin & (image.cloud_type[lines] == _CIRRUS_OVER_CLOUD),
        Status.LOW_LEVEL_INVERSION: segment.has_low_inversion,
        Status.NWP_LOW_QUALITY: has_doubtful_nwp,
        Status.USING_RTTOV: segment.uses_rttov & placement.has_value,
        Status.ARC_METHOD: placement.by_arc,
    }
    word = np.zeros(kinds.clear.shape, np.uint16)
    for bit, mask in masks.items():
        word |= np.uint16(bit) * mask  # Faster than assigning through the mask.
    return word


def conditions(image: Image, lines: slice, kinds: Kinds, segment: SegmentFacts, is_ground_known: Booleans) -> Words:
    """Return ``ctth_conditions``."""
    word = np.zeros(kinds.in_swath.shape, np.uint16)
    word[~kinds.in_swath] = imagery.OUTSIDE_SWATH
    if image.conditions is not None:
        word |= image.conditions[lines]
    has_cloud_type = image.cloud_type[lines] != imagery.NO_CLOUD_TYPE
    word |= _input_state(kinds.plausible, segment.has_zenith) << imagery.SATELLITE_INPUT
    word |= _input_state(segment.has_profile, segment.has_humidity) << imagery.NWP_INPUT
    word |= _input_state(has_cloud_type, image.conditions is not None) << imagery.PRODUCT_INPUT
    word |= _input_state(True, is_ground_known) << imagery.AUXILIARY_INPUT
    return word


def count_input_state(words: Words, first_bit: int, state: int) -> int:
    """Return how many pixels in the swath have ``state`` in the two bits of ``ctth_conditions`` from ``first_bit``."""
    mask = 0b11 << first_bit | imagery.OUTSIDE_SWATH
    return int(np.count_nonzero(words & mask == state << first_bit))


def _input_state(has_mandatory: Booleans | bool, has_useful: Booleans | bool) -> Words:
    """Return the two-bit code that says how complete one kind of input is."""
    state = np.where(has_useful, np.uint16(imagery.COMPLETE), np.uint16(imagery.LACKS_USEFUL))
    return np.where(has_mandatory, state, np.uint16(imagery.LACKS_MANDATORY))
