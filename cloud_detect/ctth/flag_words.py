"""Build the three 16-bit flag words of the output (ATBD, 4.2.5). Words and masks have the shape (line, pixel)."""

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import imagery
from cloud_detect.ctth.imagery import CloudType, Quality, Status, Words
from cloud_detect.ctth.rows import PreparedRows

#: The confidence of the mask below which a top is at best questionable, and bad.
_QUESTIONABLE_CONFIDENCE = 0.8
_BAD_CONFIDENCE = 0.6


def quality(grades: dict[Quality, Booleans]) -> Words:
    """Return ``ctth_quality``. A pixel gets the first grade that applies, and is good if none does."""
    codes = [np.uint16(grade) for grade in grades]
    return np.select(list(grades.values()), codes, np.uint16(Quality.GOOD))


def lower_by_mask(grades: Words, confidence: Reals | None) -> Words:
    """Return ``ctth_quality`` with no better grade than the mask allows, since a doubtful cloud may be none."""
    if confidence is None:
        return grades
    best = quality(
        {Quality.BAD: confidence < _BAD_CONFIDENCE, Quality.QUESTIONABLE: confidence < _QUESTIONABLE_CONFIDENCE}
    )
    return np.where(grades == Quality.NO_VALUE, grades, np.maximum(grades, best))


def combine(masks: dict[Status, Booleans]) -> Words:
    """Return a word that has each bit where its mask is true."""
    words = [np.uint16(bit) * mask for bit, mask in masks.items()]  # Faster than assigning through the mask.
    word: Words = np.bitwise_or.reduce(words)
    return word


def status(rows: PreparedRows, has_value: Booleans) -> Words:
    """Return ``ctth_status_flag``, without the bits that name the method."""
    kinds = rows.kinds
    columns = rows.air.columns
    per_pixel = rows.air.segments.per_pixel
    has_doubtful_nwp = per_pixel(columns.has_gaps)
    if rows.air.image.doubtful_nwp is not None:
        has_doubtful_nwp = has_doubtful_nwp | rows.air.image.doubtful_nwp
    masks = {
        Status.CLOUD_FREE: kinds.clear,
        Status.NO_RELIABLE_METHOD: ~has_value & ~kinds.clear & kinds.in_swath,
        Status.MULTILAYER_SUSPECTED: kinds.thin & (rows.cloud_type == CloudType.CIRRUS_ABOVE_LOWER_CLOUD),
        Status.LOW_LEVEL_INVERSION: per_pixel(columns.has_low_inversion & columns.is_usable),
        Status.NWP_LOW_QUALITY: has_doubtful_nwp,
        Status.USING_RTTOV: per_pixel(np.asarray(rows.air.simulation.by_rttov.any(axis=-1))) & has_value,
    }
    return combine(masks)


def conditions(rows: PreparedRows, is_ground_known: Booleans) -> Words:
    """Return ``ctth_conditions``."""
    per_pixel = rows.air.segments.per_pixel
    given = rows.air.image.conditions
    word = np.zeros(rows.cloud_type.shape, np.uint16)
    word[~rows.kinds.in_swath] = imagery.OUTSIDE_SWATH
    if given is not None:
        word |= given
    word |= rows.air.surface.astype(np.uint16) << imagery.SURFACE
    word |= _input_state(rows.kinds.plausible, per_pixel(np.isfinite(rows.air.zenith))) << imagery.SATELLITE_INPUT
    word |= per_pixel(_input_state(rows.air.columns.is_usable, rows.air.columns.has_humidity)) << imagery.NWP_INPUT
    word |= _input_state(rows.cloud_type != imagery.NO_CLOUD_TYPE, given is not None) << imagery.PRODUCT_INPUT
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
