"""Sort cloudy pixels into the classes of PPS."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.imagery import NO_CLOUD_TYPE, CloudType
from cloud_detect.ctth.mask.expectation import Field
from cloud_detect.ctth.mask.fields import greatest_nearby, ramp

#: K of excess that opaque cloud can have, since its emissivity is lower at 12 µm.
_OPAQUE_EXCESS = 0.6
#: A pixel with this share of the greatest deficit nearby is the core of its cloud, and not its edge.
_CORE_SHARE = 0.8
#: K, of `roughness`, and K more for each K of deficit: the top of an unbroken layer is smoother.
_SMOOTH = 0.5
_SMOOTH_PER_KELVIN = 0.08
#: K of deficit. Fainter cloud seldom fills its pixel.
_FAINT = 3.0
#: K: the least contrast between the clear sky and the tropopause by which the opacity is reckoned.
_LEAST_CONTRAST = 20.0
#: The opacities from which cirrus is thin rather than very thin, and thick.
_THIN_OPACITY = 0.2
_THICK_OPACITY = 0.45
#: K/K: the least excess for each K of deficit that thin cirrus alone makes, which is that of β = 1.1.
_CIRRUS_SLOPE = 0.1
#: The chance that the type is wrong about cirrus: at the threshold, at least, and for the thin edge of a low cloud.
_DOUBT_AT_THRESHOLD = 0.15
_LEAST_DOUBT = 0.002
_DOUBT_AT_EDGE = 0.05


class Evidence(NamedTuple):
    """By pixel, in K."""

    t11: Reals
    deficit: Reals  #: the clear T11 minus the pixel's
    excess: Reals  #: T11 - T12 beyond what the ground and the vapour make
    excess_limit: Reals  #: the most of that which a clear sky nearby has
    roughness: Reals


class Verdict(NamedTuple):
    """By pixel."""

    cloud_type: NDArray[np.uint8]
    confidence: Reals  #: that the pixel is rightly clear or cloudy, from 0.5 to 1; NaN without a type
    type_doubt: Reals  #: the chance that cirrus is none, or that other cloud is cirrus


def sort(
    evidence: Evidence,
    field: Callable[[Field], Reals],
    is_valid: Booleans,
    is_cloudy: Booleans,
    is_land: Booleans,
    confidence: Reals,
) -> Verdict:
    """Return the types. ``field`` gives an expected field by pixel."""
    t11 = evidence.t11
    deficit = evidence.deficit
    limit = np.maximum(evidence.excess_limit, _OPAQUE_EXCESS)
    is_thin = evidence.excess > limit
    t11_at_5_km = field(Field.T11_AT_5000_M)
    is_low = t11 > t11_at_5_km

    # Water cloud is thin at its edges too. But it turns opaque while it is still warm, and cirrus does not.
    strength = np.where(is_cloudy, abs(deficit), np.float32(0))
    core_strength = _CORE_SHARE * greatest_nearby(strength)
    is_beside_low_core = greatest_nearby(strength * (is_low & ~is_thin)) >= core_strength
    is_cirrus = is_thin & ~(is_low & is_beside_low_core)

    is_rough = evidence.roughness > _SMOOTH + _SMOOTH_PER_KELVIN * strength
    # Broken cloud is convective, and so lies above its condensation level.
    is_core = (strength >= core_strength) & (t11 < field(Field.T11_AT_500_M))
    is_broken = is_low & (is_thin | (strength < _FAINT) | (is_rough & ~is_core))

    limits = [field(Field.T11_AT_1000_M), field(Field.T11_AT_2500_M), t11_at_5_km, field(Field.T11_AT_9000_M)]
    opaque_type = CloudType.VERY_LOW_CLOUD.value + sum((t11 < limit).view(np.uint8) for limit in limits)
    opaque_type = np.where(deficit < 0, np.uint8(CloudType.VERY_LOW_CLOUD), opaque_type)
    clear_type = np.where(is_land, np.uint8(CloudType.CLOUD_FREE_LAND), np.uint8(CloudType.CLOUD_FREE_SEA))
    cirrus_type = _cirrus_type(evidence, field(Field.TROPOPAUSE_T11))
    cloud_type = np.select(
        [~is_valid, ~is_cloudy, is_cirrus, is_broken],
        [np.uint8(NO_CLOUD_TYPE), clear_type, cirrus_type, np.uint8(CloudType.FRACTIONAL_CLOUD)],
        opaque_type,
    )

    nearness = ramp(abs(evidence.excess - limit), limit, 0)
    type_doubt = _LEAST_DOUBT + _DOUBT_AT_THRESHOLD * nearness**2
    type_doubt = np.where(is_thin & ~is_cirrus, np.float32(_DOUBT_AT_EDGE), type_doubt)
    return Verdict(cloud_type.astype(np.uint8), confidence, type_doubt.astype(np.float32))


def _cirrus_type(evidence: Evidence, tropopause_t11: Reals) -> NDArray[np.uint8]:
    """Cirrus alone makes an excess that arches with its opacity. Far below that arch, lower cloud adds to the cold."""
    deficit = evidence.deficit
    opacity = np.clip(deficit / np.maximum(evidence.t11 + deficit - tropopause_t11, _LEAST_CONTRAST), 0, 1)
    is_over_cloud = (evidence.excess < _CIRRUS_SLOPE * deficit * (1 - opacity)) & (opacity < 0.5)
    by_opacity = np.uint8(CloudType.VERY_THIN_CIRRUS) + (opacity > _THIN_OPACITY) + (opacity > _THICK_OPACITY)
    return np.where(is_over_cloud, np.uint8(CloudType.CIRRUS_ABOVE_LOWER_CLOUD), by_opacity)
