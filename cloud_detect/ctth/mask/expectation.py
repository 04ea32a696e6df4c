"""What the NWP lets one expect of a clear sky and of cloud, as fields with no steps between the segments."""

import enum
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.physics import STANDARD_LAPSE_RATE
from cloud_detect.ctth import imagery, pixels
from cloud_detect.ctth.air import Air
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.columns import MARINE_LAPSE_RATE, Columns, at_level, find_cap, interpolate_at, surface_inversion
from cloud_detect.ctth.imagery import Image
from cloud_detect.ctth.mask.fields import Interpolator, make_cells, ramp

#: Pixels: the Gaussian that hides the steps between the NWP's grid points.
SMOOTHING = 20.0
#: What a segment is worth for a surface that it lacks. Its skin temperature is then that of the other surface.
_OTHER_SURFACE_WEIGHT = 1e-3
#: K of skin temperature, from open water to ice. Sea water freezes at 271.4 K.
_FREEZING = (272.0, 270.0)
#: K of skin temperature, from the warmest sea to certain land.
_HOTTER_THAN_SEA = (305.0, 308.0)
#: K of clear T11, from temperate to sunlit dry land, and how much more uneven the second is.
_HOT_LAND = (298.0, 312.0)
_HOT_UNEVENNESS = 0.7
#: K by which the air warms above the ground: from no inversion to one in which cloud outshines the ground.
INVERSION = (2.0, 4.0)
#: m: the height over which the vapour, and so a clear sky's T11 - T12, falls by a factor e.
_VAPOUR_SCALE_HEIGHT = 2000.0
#: The share of the vapour's effect that the continuum leaves out. LOWTRAN 7 has 1.3 times its effect in the tropics.
_CONTINUUM_ERROR = 0.3
#: K that the vapour may take from T11, if the NWP has no humidity.
_UNKNOWN_VAPOUR_ERROR = 2.0
#: K more by which open sea may differ from the expected T11 if it is unmapped. Such an NWP has no skin temperature.
UNMAPPED_SEA_ERROR = 1.4
#: m above the ground, of the fields from `CellField.T11_AT_500_M` on.
_HEIGHTS = (500.0, 1000.0, 2500.0, 5000.0, 9000.0)


class CellField(enum.IntEnum):
    """The last axis of the arrays by cell, which is after those for the cell's row and column and for the surface."""

    IS_KNOWN = 0  #: 1 near a usable profile, and else 0 like all the rest
    CLEAR_T11 = 1  #: K
    CLEAR_DIFFERENCE = 2  #: K, T11 - T12
    VAPOUR_ERROR = 3  #: K by which the clear T11 may be too warm for vapour that is left out
    GROUND = 4  #: m above sea level, to which the clear T11 belongs
    LAND = 5  #: the share of land
    ICE = 6  #: from 0 to 1, as the skin is too cold for open sea
    INVERSION = 7  #: from 0 to 1, as the air warms from the ground upwards
    WARMEST_AIR = 8  #: K: T11 of the warmest cloud that there can be
    TROPOPAUSE_T11 = 9  #: K, of an opaque cloud, like those that follow
    T11_AT_500_M = 10
    T11_AT_1000_M = 11
    T11_AT_2500_M = 12
    T11_AT_5000_M = 13
    T11_AT_9000_M = 14
    UNMAPPED = 15  #: the share of the pixels of which nothing tells the surface


class Expected(NamedTuple):
    """What the NWP lets one expect of each pixel. The temperatures are NaN far from any usable profile."""

    clear_t11: Reals  #: K, at the pixel's elevation
    clear_difference: Reals  #: K, T11 - T12
    land: Reals  #: 0 or 1 where the pixel's own surface is known, and else the smoothed share of land
    has_own_surface: Booleans
    relief: Reals  #: m above the model's ground; 0 if unknown
    inversion: Reals  #: see `CellField`
    warmest_air: Reals  #: K


def weighted_fields(air: Air) -> Reals:
    """Return the fields times their weights, which stand in the place of `CellField.IS_KNOWN`. `smooth` takes them."""
    columns = air.columns
    simulation = air.simulation
    fields = np.zeros((*air.segments.shape, 2, len(CellField)), np.float32)
    fields[..., CellField.IS_KNOWN] = 1
    fields[..., CellField.CLEAR_T11] = simulation.clear_t11
    fields[..., CellField.CLEAR_DIFFERENCE] = simulation.likely_difference
    cooling = np.maximum(columns.skin_temperature[..., None] - simulation.clear_t11, 0)
    vapour_error = np.where(columns.has_humidity[..., None], _CONTINUUM_ERROR * cooling, _UNKNOWN_VAPOUR_ERROR)
    fields[..., CellField.VAPOUR_ERROR] = np.where(simulation.by_rttov, 0, vapour_error)
    fields[..., CellField.GROUND] = columns.height[..., :1]
    fields[..., CellField.ICE] = ramp(columns.skin_temperature, *_FREEZING)[..., None]

    for surface in range(2):
        overcast = simulation.overcast_t11[:, :, surface]
        strength, warmest = surface_inversion(columns, overcast, simulation.clear_t11[..., surface])
        fields[..., surface, CellField.INVERSION] = ramp(strength, *INVERSION)
        fields[..., surface, CellField.WARMEST_AIR] = warmest
        fields[..., surface, CellField.TROPOPAUSE_T11] = at_level(overcast, columns.tropopause)
        for field, height in enumerate(_HEIGHTS, CellField.T11_AT_500_M):
            altitude = np.minimum(columns.height[..., 0] + height, at_level(columns.height, columns.tropopause))
            fields[..., surface, field] = _overcast_at(columns, overcast, altitude, is_sea=surface == 0)

    # Open sea is never hot, and the air on it seldom warms from the start. That shows land whose height does not.
    is_hot = ramp(columns.skin_temperature, *_HOTTER_THAN_SEA)
    is_chilled = fields[..., 1, CellField.INVERSION] * (columns.temperature[..., 0] < _next_air(columns))
    land = np.maximum(air.segments.mean(air.is_land), np.maximum(is_hot, is_chilled))
    fields[..., CellField.LAND] = land[..., None]
    fields[..., CellField.UNMAPPED] = air.segments.mean(air.surface == 0)[..., None]
    # Over open sea the cloud lies below the warm air, however near the NWP has that to the surface.
    fields[..., 0, CellField.INVERSION] *= fields[..., 0, CellField.ICE]

    # Along a coast, only the segments that are nearly all of one surface tell its skin temperature.
    weight = np.stack([1 - land, land], axis=-1) ** 4 + _OTHER_SURFACE_WEIGHT
    weighted = np.where(columns.is_usable[..., None, None], weight[..., None] * fields, 0).astype(np.float32)
    return make_cells(air.segments).from_segments(weighted)


def _next_air(columns: Columns) -> Reals:
    """Return the temperature (K) of the first level above the ground."""
    return at_level(columns.temperature, np.minimum(columns.lowest + 1, columns.temperature.shape[-1] - 1))


def _overcast_at(columns: Columns, overcast: Reals, altitude: Reals, is_sea: bool) -> Reals:
    """Return by segment the T11 (K) that parts the cloud below ``altitude`` (m) from that above it."""
    with np.errstate(invalid="ignore", divide="ignore"):  # The ground may be above all levels.
        t11 = interpolate_at(overcast, columns.height, altitude)
        by_vapour = interpolate_at(columns.temperature, columns.height, altitude) - t11
    t11 = np.where(np.isfinite(t11), t11, overcast[..., -1])
    if not is_sea:
        return t11
    cap = find_cap(columns)
    cooling = MARINE_LAPSE_RATE * (np.minimum(altitude, cap.top) - columns.height[..., 0])
    return np.where(altitude > cap.base, np.fmin(t11, columns.skin_temperature - cooling - by_vapour), t11)


def smooth(cells: Cells, extended: Reals) -> Reals:
    """Return the fields by cell, from those of `weighted_fields` with margins for `SMOOTHING`."""
    sums = cells.sum_nearby(extended, SMOOTHING)
    weight = sums[..., CellField.IS_KNOWN]
    fields: Reals = sums / np.where(weight > 0, weight, np.float32(1))[..., None]
    # The weights of the two surfaces would each draw the coast to their own side.
    land = (fields[..., CellField.LAND] * weight).sum(axis=-1) / np.maximum(weight.sum(axis=-1), np.float32(1e-30))
    fields[..., CellField.LAND] = land[..., None]
    return fields


def at_pixels(image: Image, fields: Reals, interpolator: Interpolator) -> Expected:
    """Return what is expected of each pixel. ``fields`` are those of `smooth`, with margins of one row."""
    land = np.nan_to_num(interpolator.single(fields[..., 0, CellField.LAND]))
    unknown = np.full(image.t11.shape, np.nan, np.float32)
    # The model only settles a pixel whose own elevation leaves it open.
    by_model = unknown if image.elevation is None else np.where(np.isnan(image.elevation), unknown, land)
    surface = pixels.find_surface(image, unknown, by_model)
    has_own_surface = surface != 0
    land = np.where(has_own_surface, surface & imagery.LAND != 0, np.clip(land, 0, 1))

    def field(name: CellField) -> Reals:
        return interpolator.mixed(fields[..., name], land)

    clear_t11 = field(CellField.CLEAR_T11)
    clear_difference = field(CellField.CLEAR_DIFFERENCE)
    inversion = field(CellField.INVERSION)
    warmest_air = field(CellField.WARMEST_AIR)
    relief = np.zeros_like(clear_t11)
    if image.elevation is not None:
        relief = land * np.nan_to_num(pixels.ground_elevation(image.elevation) - field(CellField.GROUND))
        # Under an inversion a valley is no warmer, and a hill is no colder until it rises out of the warm air.
        cooling = STANDARD_LAPSE_RATE * relief
        cooling_in_inversion = np.maximum(cooling - np.maximum(warmest_air - clear_t11, 0), 0)
        clear_t11 = clear_t11 - (1 - inversion) * cooling - inversion * cooling_in_inversion
        clear_difference = clear_difference * np.exp(-np.maximum(relief, 0) / _VAPOUR_SCALE_HEIGHT)
    return Expected(clear_t11, clear_difference, land, has_own_surface, relief, inversion, warmest_air)


def unevenness(fields: Reals) -> Reals:
    """Return `solidity`, raised beyond 1 for hot land, where soil, slope and shade make large differences."""
    return solidity(fields) * (1 + _HOT_UNEVENNESS * ramp(fields[..., CellField.CLEAR_T11], *_HOT_LAND))


def solidity(fields: Reals) -> Reals:
    """Return by cell and surface how far the ground behaves like land, from 0 to 1. Sea ice does."""
    result = fields[..., CellField.ICE].copy()
    result[..., 1] = 1
    return result
