"""Tell cloudy pixels from clear ones, by how they differ from the scene's own clear sky, and say how sure that is.

The tests are the classic ones, of cold pixels and of the split window, with one for warm cloud in an inversion.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.ctth import pixels
from cloud_detect.ctth.imagery import CLOUDY_FROM, LEAST_LAND, NO_CLOUD_TYPE, CloudType, Image
from cloud_detect.ctth.mask import cloud_types, expectation
from cloud_detect.ctth.mask.clear_sky import Clear
from cloud_detect.ctth.mask.cloud_types import Evidence
from cloud_detect.ctth.mask.expectation import CellField, Expected
from cloud_detect.ctth.mask.fields import BySurface, Interpolator, local_mean, ramp, roughness
from cloud_detect.ctth.mask.samples import WARM_AIR_ERROR
from cloud_detect.ctth.mask.survey import Survey

#: A pixel's type depends on those within this many lines.
MARGIN = 18

#: K: cloud differs from the clear T11 by this, and by `_SPREADS` standard deviations of the ground nearby.
_LEAST_CONTRAST = BySurface(sea=0.5, land=0.8)
_SPREADS = 1.5
#: K/m: the error of the lapse rate by which the clear sky follows the relief; and its error upwards in an inversion.
_LAPSE_RATE_ERROR = 2.5e-3
_INVERSION_LAPSE_RATE_ERROR = 10e-3
#: K, of `roughness`. Open water is smoother than this.
_SMOOTH_SEA = 0.35
#: K. Where no map tells the coast, a smooth pixel within this of the expected T11 is sea, however warm the land is.
_SEA_AGREEMENT = 1.2
#: K: thin cloud exceeds the clear T11 - T12 by this, and by `_SPREADS` standard deviations.
_LEAST_EXCESS = 0.2
#: K by which thin cloud must be colder than the clear sky. Moister air and other soils raise T11 - T12 without that.
_LEAST_THIN_DEFICIT = 0.5
#: K: the least contrast between the clear sky and cloud at 5 km, over which the vapour's T11 - T12 fades.
_LEAST_VAPOUR_CONTRAST = 10.0
#: How many times the clear sky's T11 - T12 a pixel may have for being warmer.
_MAX_VAPOUR_GAIN = 1.5
#: K from the clear T11, at which cloud hides the inversion below it.
_HIDING_DEFICIT = 5.0
#: K: the noise of T11 and of T11 - T12, with the error of the thresholds themselves.
_T11_ERROR = 0.3
_EXCESS_ERROR = 0.2
#: The share of its certainty that is left for all that rests on the sign of the contrast, under an inversion.
_INVERSION_TRUST = 0.7
#: In margins of the cold test: from a pixel too cold for an inversion to matter, to one where it does.
_NEAR_GROUND = (3.0, 2.0)
#: K from the expected T11, from beyond any land to well within its errors; and the share left for cloud within.
_LIKE_LAND = (12.0, 6.0)
_LIKE_LAND_TRUST = 0.5
#: The least share, which keeps the verdict where all else is in doubt.
_LEAST_TRUST = 0.02


class Verdict(NamedTuple):
    """Each pixel's cloud type, and how sure that is."""

    cloud_type: NDArray[np.uint8]
    confidence: Reals  #: that the pixel is rightly clear or cloudy, from 0.5 to 1; NaN without a type
    type_doubt: Reals  #: the chance that cirrus is none, or that other cloud is cirrus


class _Ground(NamedTuple):
    """The scene's clear sky, by pixel: see `Clear`. The first and the third are no departures here."""

    t11: Reals
    t11_spread: Reals
    difference: Reals
    difference_spread: Reals
    error: Reals
    doubt: Reals


def classify(image: Image, lines: range, survey: Survey) -> Verdict:
    """Judge the ``image`` of some ``lines`` of a scene, of which those within `MARGIN` of a cut are to be dropped."""
    interpolator = Interpolator(survey.cells, survey.fields[..., 0, CellField.IS_KNOWN], lines)
    expected = expectation.at_pixels(image, survey.fields, interpolator)
    ground = _Ground._make(interpolator.mixed(survey.clear[..., name], expected.land) for name in Clear)
    ground = ground._replace(t11=expected.clear_t11 + ground.t11)
    ground = ground._replace(difference=expected.clear_difference + ground.difference)

    def field(name: CellField) -> Reals:
        return interpolator.mixed(survey.fields[..., name], expected.land)

    is_valid = pixels.is_plausible(image) & np.isfinite(ground.t11)
    t11 = np.where(is_valid, image.t11, np.float32(np.nan))
    deficit = ground.t11 - t11
    difference = t11 - image.t12
    contrast = np.maximum(ground.t11 - field(CellField.T11_AT_5000_M), _LEAST_VAPOUR_CONTRAST)
    # Less vapour lies above a higher cloud, and a warmer ground has more contrast with it.
    by_vapour = ground.difference * np.clip(1 - deficit / contrast, 0, _MAX_VAPOUR_GAIN)
    solidity = np.maximum(expected.land, field(CellField.ICE))
    # A ground that is colder than the NWP's makes an inversion that the NWP may lack.
    is_stable = (solidity > 0.5) & (expected.warmest_air - ground.t11 > expectation.INVERSION[0])
    # An inversion makes a clear sky's T11 - T12 negative, but any cloud hides it.
    by_vapour -= is_stable * np.minimum(by_vapour, 0) * ramp(abs(deficit), 0, _HIDING_DEFICIT)
    excess = difference - by_vapour
    excess = (excess + local_mean(excess)) / 2
    excess_limit = _LEAST_EXCESS + _SPREADS * ground.difference_spread
    evidence = Evidence(t11, deficit, excess, excess_limit, is_stable)

    if image.cloud_mask is None:
        cloudiness = _cloudiness(evidence, expected, ground, solidity, field(CellField.UNMAPPED))
    else:
        cloudiness = image.cloud_mask
        is_valid &= np.isfinite(cloudiness)
    is_cloudy = is_valid & (cloudiness > CLOUDY_FROM)
    confidence = np.where(is_valid, np.maximum(cloudiness, 1 - cloudiness), np.nan).astype(np.float32)
    cloudy_type, type_doubt = cloud_types.sort(evidence, field, is_cloudy)
    is_land = expected.land >= LEAST_LAND
    clear_type = np.where(is_land, np.uint8(CloudType.CLOUD_FREE_LAND), np.uint8(CloudType.CLOUD_FREE_SEA))
    cloud_type = np.select([is_cloudy, is_valid], [cloudy_type, clear_type], np.uint8(NO_CLOUD_TYPE))
    return Verdict(cloud_type, confidence, type_doubt)


def _cloudiness(evidence: Evidence, expected: Expected, ground: _Ground, solidity: Reals, unmapped: Reals) -> Reals:
    """Return how likely each pixel is to be cloudy, from 0 to 1. Each test says by how many errors it is passed."""
    deficit = evidence.deficit
    margin = _LEAST_CONTRAST.at(solidity) + _SPREADS * ground.t11_spread + _LAPSE_RATE_ERROR * abs(expected.relief)
    error = np.sqrt(_T11_ERROR**2 + ground.t11_spread**2 + ground.error**2)
    cold = (deficit - margin) / error

    may_be_sea = ~expected.has_own_surface & (solidity < 1) & (roughness(evidence.t11) < _SMOOTH_SEA)
    sea_agreement = _SEA_AGREEMENT + expectation.UNMAPPED_SEA_ERROR * unmapped
    unlike_sea = (abs(evidence.t11 - expected.clear_t11) - sea_agreement) / error
    cold = np.where(may_be_sea, np.minimum(cold, unlike_sea), cold)

    excess_error = np.hypot(np.float32(_EXCESS_ERROR), ground.difference_spread)
    colder = (deficit - _LEAST_THIN_DEFICIT) / _T11_ERROR
    thin = np.minimum((evidence.excess - evidence.excess_limit) / excess_error, colder)

    warm_margin = margin + _INVERSION_LAPSE_RATE_ERROR * np.maximum(expected.relief, 0)
    above_ground = -deficit * expected.inversion - warm_margin
    below_warmest_air = expected.warmest_air + WARM_AIR_ERROR - evidence.t11
    warm = np.minimum(above_ground, below_warmest_air) / error

    score = np.maximum(np.maximum(cold, thin), warm)
    # What was taken for the ground may be cloud, and in an inversion either may be the warmer.
    trust = 1 - ground.doubt * (score <= 0)
    is_near_ground = ramp(deficit, _NEAR_GROUND[0] * margin, _NEAR_GROUND[1] * margin)
    trust *= 1 - (1 - _INVERSION_TRUST) * expected.inversion * is_near_ground
    # Cloud that the NWP would allow as land may be a cold valley, or ground beside a layer of warm fog.
    may_be_ground = solidity * ramp(abs(expected.clear_t11 - evidence.t11), *_LIKE_LAND) * (cold >= np.maximum(thin, 0))
    trust *= 1 - (1 - _LIKE_LAND_TRUST) * may_be_ground
    # The logistic curve of 1.7 x is the normal distribution to within 0.01.
    result: Reals = 0.5 + 0.5 * np.maximum(trust, _LEAST_TRUST) * np.tanh(0.85 * score)
    return result
