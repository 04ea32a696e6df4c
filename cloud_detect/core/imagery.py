"""The values that go into and come out of the cloud-top retrieval."""

from __future__ import annotations

import dataclasses
import enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError

Words = NDArray[np.uint16]

GRAVITY = 9.80665  #: m/s2
NO_CLOUD_TYPE = 255
#: Where the fields of ``ctth_conditions`` start. Each has two bits.
SURFACE = 4
SATELLITE_INPUT = 8
NWP_INPUT = 10
PRODUCT_INPUT = 12
AUXILIARY_INPUT = 14
LAND = 1  # Coast is both.
SEA = 2
COMPLETE = 1
LACKS_USEFUL = 2
LACKS_MANDATORY = 3
OUTSIDE_SWATH = 1


class Status(enum.IntFlag):
    CLOUD_FREE = 1
    NO_RELIABLE_METHOD = 2
    OPAQUE = 4
    MULTILAYER_SUSPECTED = 8
    LOW_LEVEL_INVERSION = 16
    NWP_LOW_QUALITY = 32
    USING_RTTOV = 64
    ARC_METHOD = 128


class Quality(enum.IntEnum):
    """The whole word, of which bits 3 to 5 grade a value."""

    NO_VALUE = 1
    GOOD = 8
    QUESTIONABLE = 16
    BAD = 24
    INTERPOLATED = 32


class Image(NamedTuple):
    """Arrays by scan line and pixel. A missing real value is NaN, and a field that is wholly absent is None."""

    t11: Reals  #: K
    t12: Reals  #: K
    cloud_type: NDArray[np.uint8]  #: from 1 to 15, or `NO_CLOUD_TYPE`
    longitude: Reals | None = None
    latitude: Reals | None = None
    satellite_zenith: Reals | None = None  #: degrees
    conditions: Words | None = None  #: bits 1 to 7 of ``ct_conditions``: light, surface and terrain
    doubtful_nwp: Booleans | None = None
    elevation: Reals | None = None  #: m
    clear_t11: Reals | None = None  #: K, from RTTOV; by pixel or by segment
    clear_t12: Reals | None = None


class Atmosphere(NamedTuple):
    """NWP fields by row and column of segments, and then by level in any order. NaN where they do not reach."""

    pressure: Reals  #: Pa, by level alone
    temperature: Reals  #: K
    specific_humidity: Reals | None = None  #: kg/kg
    relative_humidity: Reals | None = None  #: %
    height: Reals | None = None  #: m above sea level
    surface_pressure: Reals | None = None  #: Pa
    surface_height: Reals | None = None  #: m above sea level
    surface_air_temperature: Reals | None = None  #: K
    skin_temperature: Reals | None = None  #: K


class Cells(NamedTuple):
    """For each segment, the nearest point of an NWP grid, and whether that is near enough."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    covered: Booleans


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CloudTop:
    """Arrays by scan line and pixel. The first three are NaN where there is no cloud, or no value for it."""

    temperature: Reals  #: K
    pressure: Reals  #: Pa
    height: Reals  #: m above the ground
    status: Words  #: the bits of PPS's ``ctth_status_flag``
    quality: Words  #: the bits of ``ctth_quality``
    conditions: Words  #: the bits of ``ctth_conditions``

    def __repr__(self) -> str:
        lines, pixels = self.height.shape
        return f"<CloudTop: {lines:,} by {pixels:,} pixels, {np.isfinite(self.height).sum():,} with a value>"


def as_reals(values: Any, real: type = np.float32) -> Reals:
    """Return an array with NaN for what is masked."""
    with np.errstate(over="ignore"):
        plain: Reals = np.asarray(np.ma.getdata(values), real)
    return np.where(np.ma.getmask(values), real(np.nan), plain) if np.ma.is_masked(values) else plain


def keep_within(values: Reals, bounds: tuple[float, float]) -> Reals:
    """Return a copy with NaN for what is beyond the bounds, as a fill value that no file declares would be."""
    return np.where((values >= bounds[0]) & (values <= bounds[1]), values, np.nan)


def as_cloud_type(values: Any) -> NDArray[np.uint8]:
    """Return the classes of PPS v2014, or raise `InputError` for others."""
    classes = np.ma.getdata(values)
    present = ~np.ma.getmaskarray(values) & (classes > 0) & (classes != NO_CLOUD_TYPE)
    if (largest := classes[present].max(initial=0)) > 15:
        cause = ", so the old numbering of PPS up to v2012, which must be converted" * bool(largest <= 20)
        raise InputError(f"expected the cloud types 1 to 15 of PPS v2014 and later, found {largest:g}{cause}")
    return np.where(present, classes, np.uint8(NO_CLOUD_TYPE)).astype(np.uint8, copy=False)
