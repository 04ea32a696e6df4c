"""How likely each cloud is before the departures are seen. docs/bayesian.md, step 3."""

import math
from typing import NamedTuple

from cloud_detect.runtime import jit

_CLEAR = 0.33
_CLEAR_IF_IMAGER_SEES_CLOUD = 0.05
#: The share of that which is lost over snow and ice, where cloud passes most easily for an error of the skin.
_LOST_IF_FROZEN = 0.5

#: In depth: over this, the prior of a ramp's onset falls by a factor of e.
_ONSET_SCALE = 0.23
#: The chance that a cloud is warmer than the clear sky. Only a low one can well be, and its ramp is steep.
_WARM_IF_GENTLE = 0.025
_WARM_IF_STEEP = 0.3
#: Of the band's contrast. Effects below this are equally likely, and larger ones ever less so.
_FAINT_SHARE = 0.06
#: K, at the surface.
_LARGEST_EFFECT = 60.0

#: hPa: where cloud tops are rarest, and how far from there they are e times as common.
_RAREST_TOP = 600.0
_TOP_SCALE = 400.0
#: hPa: the span over which that holds, so that a pressure in a wrong unit cannot overflow.
_FARTHEST_TOP = 600.0
#: The share of the clouds that cover nearly all, and how nearly.
_FULL_SHARE = 0.3
_FULL_WIDTH = 0.1
#: Half of the others have any fraction alike. The rest have any below this alike, and larger ones ever less often.
_FAINT_FRACTION = 0.1
#: Of `_FULL_WIDTH`. This far from a fraction of 1, the full clouds add under 1e-6 to the density.
_FULL_REACH = 4.0


class RampAmplitudes(NamedTuple):
    faint: float  #: K
    scale: float  #: that makes the density's integral 1


@jit.helper
def clear_prior(imager_sees_cloud: bool, frozen: float) -> float:
    """``frozen`` is the share of the surface under snow or ice."""
    return (_CLEAR_IF_IMAGER_SEES_CLOUD if imager_sees_cloud else _CLEAR) * (1 - _LOST_IF_FROZEN * frozen)


@jit.helper
def onset_preference(onset: float) -> float:
    """Return the relative prior of a ramp that starts at a depth."""
    return math.exp(-onset / _ONSET_SCALE)


@jit.helper
def level_preference(pressure: float) -> float:
    """Return the relative prior density of a top at a pressure in hPa. Most clouds are either high or low."""
    return math.exp((min(abs(pressure - _RAREST_TOP), _FARTHEST_TOP) / _TOP_SCALE) ** 2)


@jit.helper
def ramp_amplitudes(contrast: float) -> RampAmplitudes:
    """Where the surface is only ``contrast`` K warmer than the tropopause, every cloud is fainter in proportion."""
    faint = _FAINT_SHARE * contrast
    return RampAmplitudes(faint, 1 / math.log(1 + _LARGEST_EFFECT / faint))


@jit.helper
def ramp_density(kelvin: float, is_steep: bool, prior: RampAmplitudes) -> float:
    """Return the prior density, in 1/K, of a cloud's effect at the surface."""
    warm = _WARM_IF_STEEP if is_steep else _WARM_IF_GENTLE
    return (1 - warm if kelvin < 0 else warm) * prior.scale / (abs(kelvin) + prior.faint)


@jit.helper
def fraction_density(fraction: float) -> float:
    """Return the prior density of the cloud fraction. It tails off above 1, since the background has errors."""
    if fraction < 0:
        return 0.0
    faint = 1 / ((fraction + _FAINT_FRACTION) * math.log(1 + 1 / _FAINT_FRACTION))
    partial = (1 - _FULL_SHARE) * (1 + faint) / 2
    widths_from_full = (fraction - 1) / _FULL_WIDTH
    if widths_from_full < -_FULL_REACH:
        return partial
    near_full = math.exp(-(widths_from_full**2))
    full = _FULL_SHARE * near_full / (_FULL_WIDTH * math.sqrt(math.pi))
    return full + (partial * near_full if fraction > 1 else partial)
