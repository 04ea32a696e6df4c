"""Sort cloudy pixels into the classes of PPS. A cloud's strength is how far its T11 is from the clear sky's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth.imagery import CloudType
from cloud_detect.ctth.mask.expectation import CellField
from cloud_detect.ctth.mask.fields import greatest_near, greatest_wider, ramp, roughness

#: K of excess that opaque cloud can have, since it scatters more at 12 µm: when faint, and from a strength in K.
_FAINT_OPAQUE_EXCESS = 0.45
_STRONG_OPAQUE_EXCESS = 0.9
_STRONG = 25.0
#: K of excess that shows cirrus in the fringe of a high cloud, where large crystals make little more.
_FRINGE_EXCESS = 0.1
#: K of strength from which a pixel counts as such a fringe. A weaker one may as well be the low cloud beside it.
_LEAST_FRINGE = 12.0
#: K/K, of roughness over strength. Cumulus fades within a pixel or two, and so has more than a fringe.
_PATCHY = 0.45
#: K/K: the most excess that the thin parts of a water cloud have for the strength of its core, with β = 1.7.
_EDGE_EXCESS = 0.2
#: The shares of the greatest strength among 9 by 9 pixels, and of low cloud's among 27 by 27, that a core has.
_CORE_SHARE = 0.8
_WIDER_CORE_SHARE = 0.75
#: K of roughness, and K more for each K of strength: the top of an unbroken layer is smoother.
_SMOOTH = 0.5
_SMOOTH_PER_KELVIN = 0.08
#: K of strength. Fainter cloud seldom fills its pixel.
_FAINT = 3.0
#: K of strength, and K/K of roughness over strength, of an even sheet of stratus or fog. It is faint, but not broken.
_LEAST_SHEET = 1.5
_SHEET_ROUGHNESS = 0.1
#: K: the least contrast between the clear sky and the tropopause by which the opacity is reckoned.
_LEAST_CONTRAST = 20.0
#: The opacities from which cirrus is thin rather than very thin; is thick; and hides whether cloud lies below.
_THIN_OPACITY = 0.2
_THICK_OPACITY = 0.45
_HIDING_OPACITY = 0.5
#: K/K: the least excess for each K of strength that thin cirrus alone makes, which is that of β = 1.1.
_CIRRUS_SLOPE = 0.1
# The chance that the type is wrong about cirrus. The first is that of single pixels from a radiative-transfer model.
_DOUBT_AT_THRESHOLD = 0.25
_DOUBT_BESIDE_HIGH_CLOUD = 0.05
_DOUBT_BESIDE_CORE = 0.002
_LEAST_DOUBT = 0.0005


class Evidence(NamedTuple):
    """What the mask has measured of each pixel. All but the last are in K."""

    t11: Reals
    deficit: Reals  #: the clear T11 minus the pixel's
    excess: Reals  #: T11 - T12 beyond what the ground and the vapour make
    excess_limit: Reals  #: the most of that which a clear sky nearby has
    is_stable: Booleans  #: whether an inversion lies on the ground


class _Texture(NamedTuple):
    """How strong and how even the cloud is around each pixel, in K."""

    strength: Reals  #: 0 for a clear pixel
    strongest_near: Reals  #: among 9 by 9 pixels
    roughness: Reals


def sort(
    evidence: Evidence, field: Callable[[CellField], Reals], is_cloudy: Booleans
) -> tuple[NDArray[np.uint8], Reals]:
    """Return the type of each cloudy pixel, and the chance that cirrus is none or that other cloud is cirrus.

    ``field`` gives an expected field by pixel.
    """
    t11 = evidence.t11
    t11_at_5_km = field(CellField.T11_AT_5000_M)
    is_low = t11 > t11_at_5_km
    is_near_high = greatest_near(is_cloudy & ~is_low)
    strength = np.where(is_cloudy, abs(evidence.deficit), np.float32(0))
    texture = _Texture(strength, greatest_near(strength), roughness(t11))

    limit = _thin_limit(texture, is_near_high)
    is_thin = (evidence.excess > limit) & (evidence.deficit > 0)
    is_beside_core = is_low & _is_beside_core(evidence.excess, texture, is_low & ~is_thin)
    is_cirrus = is_thin & ~is_beside_core
    is_broken = is_low & (is_thin | _is_partly_filled(evidence, texture, is_low, field(CellField.T11_AT_500_M)))

    steps = [
        field(CellField.T11_AT_1000_M),
        field(CellField.T11_AT_2500_M),
        t11_at_5_km,
        field(CellField.T11_AT_9000_M),
    ]
    opaque_type = CloudType.VERY_LOW_CLOUD.value + sum((t11 < step).view(np.uint8) for step in steps)
    cloud_type = np.select(
        [is_cirrus, is_broken, evidence.deficit < 0],
        [_cirrus_type(evidence, field(CellField.TROPOPAUSE_T11)), CloudType.FRACTIONAL_CLOUD, CloudType.VERY_LOW_CLOUD],
        opaque_type,
    )

    doubt = _LEAST_DOUBT + _DOUBT_AT_THRESHOLD * ramp(abs(evidence.excess - limit), limit, 0) ** 2
    doubt[(is_beside_core & is_broken) | (evidence.deficit < 0)] = _DOUBT_BESIDE_CORE
    doubt += np.float32(_DOUBT_BESIDE_HIGH_CLOUD) * (is_low & is_near_high & ~is_cirrus)
    return cloud_type.astype(np.uint8), doubt


def _thin_limit(texture: _Texture, is_near_high: Booleans) -> Reals:
    """Return the excess (K) above which cloud is thin.

    The clear sky's own spread has no part in it. That guards the mask, but would turn thin cirrus into low cloud.
    """
    strength = texture.strength
    by_scattering = _FAINT_OPAQUE_EXCESS + (_STRONG_OPAQUE_EXCESS - _FAINT_OPAQUE_EXCESS) * ramp(strength, 0, _STRONG)
    is_graded = (texture.roughness > _SMOOTH) & (texture.roughness < _PATCHY * strength)
    is_flank = (strength > _LEAST_FRINGE) & (strength < _CORE_SHARE * texture.strongest_near)
    is_fringe = is_near_high & is_graded & is_flank
    return np.where(is_fringe, np.float32(_FRINGE_EXCESS), by_scattering)


def _is_beside_core(excess: Reals, texture: _Texture, is_low_and_opaque: Booleans) -> Booleans:
    """Return which pixels may be the thin edge of a low, opaque cloud nearby.

    Water cloud is thin at its edges too. But it turns opaque while it is still warm, and cirrus does not.
    """

    def is_explained(core: Reals, strongest: Reals) -> Booleans:
        return (core >= _CORE_SHARE * strongest) & (excess < _EDGE_EXCESS * core)

    core = greatest_near(texture.strength * is_low_and_opaque)
    near = is_explained(core, texture.strongest_near)
    return near | is_explained(greatest_wider(core), greatest_wider(texture.strongest_near))


def _is_partly_filled(evidence: Evidence, texture: _Texture, is_low: Booleans, t11_at_500_m: Reals) -> Booleans:
    strength = texture.strength
    is_rough = texture.roughness > _SMOOTH + _SMOOTH_PER_KELVIN * strength
    is_core = strength >= _CORE_SHARE * texture.strongest_near
    is_core &= strength >= _WIDER_CORE_SHARE * greatest_wider(greatest_near(strength * is_low))
    is_sheet = is_core & (strength > _LEAST_SHEET) & (texture.roughness < _SHEET_ROUGHNESS * strength)
    is_core &= evidence.t11 < t11_at_500_m  # Cumulus lies above its condensation level.
    # No cumulus rises from the ground into an inversion. What is uneven there is the top of a layer.
    is_layer = evidence.is_stable & (evidence.deficit > 0)
    return ~is_layer & ~is_sheet & ((strength < _FAINT) | (is_rough & ~is_core))


def _cirrus_type(evidence: Evidence, tropopause_t11: Reals) -> NDArray[np.uint8]:
    """Return the class that each pixel has if it is cirrus.

    Cirrus alone makes an excess that arches with its opacity. Far below that arch, lower cloud adds to the cold.
    """
    deficit = evidence.deficit
    opacity = np.clip(deficit / np.maximum(evidence.t11 + deficit - tropopause_t11, _LEAST_CONTRAST), 0, 1)
    is_over_cloud = (evidence.excess < _CIRRUS_SLOPE * deficit * (1 - opacity)) & (opacity < _HIDING_OPACITY)
    by_opacity = np.uint8(CloudType.VERY_THIN_CIRRUS) + (opacity > _THIN_OPACITY) + (opacity > _THICK_OPACITY)
    return np.where(is_over_cloud, np.uint8(CloudType.CIRRUS_ABOVE_LOWER_CLOUD), by_opacity)
