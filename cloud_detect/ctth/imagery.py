"""The values that go into and come out of the cloud-top retrieval."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError, plural
from cloud_detect.core.fill_values import is_usual_fill
from cloud_detect.core.messages import Extent, Message, Part

Words = NDArray[np.uint16]

# The values that an image can have.
#: K. The coldest cloud tops are near 160 K. Converted files have shown 111 K at the edge of the swath.
TEMPERATURES = (150.0, 360.0)
#: m. The sea floor is in, since many maps have it.
ELEVATIONS = (-11_000.0, 9000.0)
#: Degrees. Some formats sign the angle by the side of the swath.
ZENITH_ANGLES = (-90.0, 90.0)
LONGITUDES = (-360.0, 360.0)
LATITUDES = (-90.0, 90.0)

# The first bits of the two-bit fields of ``ctth_conditions``.
SURFACE = 4
SATELLITE_INPUT = 8
NWP_INPUT = 10
PRODUCT_INPUT = 12
AUXILIARY_INPUT = 14

# The values of the surface field. Coast is their sum.
LAND = 1
SEA = 2

# The values of the four input fields.
COMPLETE = 1
LACKS_USEFUL = 2
LACKS_MANDATORY = 3

#: Bit 0 of ``ctth_conditions``.
OUTSIDE_SWATH = 1


class CloudType(enum.IntEnum):
    """The classes of PPS v2014. The clear ones come first, then the opaque ones, and then the thin ones."""

    CLOUD_FREE_LAND = 1
    CLOUD_FREE_SEA = 2
    SNOW_OVER_LAND = 3
    SEA_ICE = 4
    VERY_LOW_CLOUD = 5
    LOW_CLOUD = 6
    MID_LEVEL_CLOUD = 7
    HIGH_OPAQUE_CLOUD = 8
    VERY_HIGH_OPAQUE_CLOUD = 9
    FRACTIONAL_CLOUD = 10
    VERY_THIN_CIRRUS = 11
    THIN_CIRRUS = 12
    THICK_CIRRUS = 13
    CIRRUS_ABOVE_LOWER_CLOUD = 14
    CIRRUS_ABOVE_SNOW_OR_ICE = 15


LAST_CLEAR_TYPE = CloudType.SEA_ICE
LAST_OPAQUE_TYPE = CloudType.VERY_HIGH_OPAQUE_CLOUD
NO_CLOUD_TYPE = 255
#: A pixel or a grid point with this share of land counts as land.
LEAST_LAND = 0.5
#: A pixel is cloudy if cloud is likelier than this.
CLOUDY_FROM = 0.5
#: Of PPS up to v2012.
_LAST_OLD_TYPE = 20
#: How far packing or resampling may have moved a class from its whole number.
_TYPE_TOLERANCE = 0.01


class Status(enum.IntFlag):
    """The bits of ``ctth_status_flag``."""

    CLOUD_FREE = 1
    NO_RELIABLE_METHOD = 2
    OPAQUE = 4
    MULTILAYER_SUSPECTED = 8
    LOW_LEVEL_INVERSION = 16
    NWP_LOW_QUALITY = 32
    USING_RTTOV = 64
    ARC_METHOD = 128
    NEIGHBOURHOOD_METHOD = 128  #: PPS has one bit for a retrieval as thin cloud


class Quality(enum.IntEnum):
    """The values of ``ctth_quality``. Bit 0 means no value, and bits 3 to 5 grade a value."""

    NO_VALUE = 1
    GOOD = 8
    QUESTIONABLE = 16
    BAD = 24
    INTERPOLATED = 32


class Image(NamedTuple):
    """The inputs by scan line and pixel. A missing real value is NaN, and a field that is wholly absent is None."""

    t11: Reals  #: K
    t12: Reals  #: K
    cloud_type: NDArray[np.uint8] | None = None  #: a `CloudType`; where there is none, 0 or `NO_CLOUD_TYPE`
    longitude: Reals | None = None  #: degrees east
    latitude: Reals | None = None  #: degrees north
    satellite_zenith: Reals | None = None  #: degrees
    conditions: Words | None = None  #: bits 1 to 7 of ``ct_conditions``: light, surface and terrain
    doubtful_nwp: Booleans | None = None
    elevation: Reals | None = None  #: m
    clear_t11: Reals | None = None  #: K, from RTTOV; by pixel or by segment
    clear_t12: Reals | None = None  #: K, likewise
    cloud_mask: Reals | None = None  #: how likely cloud is by a given mask: 0 is clear and 1 is cloudy

    def select(self, lines: slice, segment_size: int) -> Image:
        """Return views of some scan lines. A field that is by segment has their rows of segments."""
        rows = slice(lines.start // segment_size, -(-lines.stop // segment_size))
        fields = {}
        for name, values in self._asdict().items():
            if values is not None:
                fields[name] = values[lines if values.shape == self.t11.shape else rows]
        return Image(**fields)


class ImageSource(NamedTuple):
    """A scene that is read a stripe at a time, so that memory does not grow with its length."""

    shape: tuple[int, ...]
    #: Returns some scan lines, which start a row of segments. A field that is by segment has those rows.
    read: Callable[[slice], Image]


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
    land_fraction: Reals | None = None  #: from 0 to 1


class Origin(NamedTuple):
    """Where some values came from, for messages."""

    file: str  #: or the argument, where there is no file
    variable: str = ""

    @property
    def words(self) -> str:
        return f"{self.file}: {self.variable}" if self.variable else self.file

    def says(self, *parts: Part, kind: str = "") -> Message:
        variable = [f"{self.variable}: "] if self.variable else []
        return Message(*variable, *parts, kind=kind, file=self.file)


def of_pixels(count: int, total: int) -> Extent:
    return Extent(count, f"{count:,} of {plural(total, 'pixel')}")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CloudTop:
    """What `retrieve_cloud_top` returns. Every attribute is an array with the shape of the image, (line, pixel).

    Attributes
    ----------
    temperature : ndarray of float32
        The temperature of the cloud top, in K. Like the next two, it is NaN where there is no cloud, or no value for
        it.
    pressure : ndarray of float32
        The pressure at the cloud top, in Pa.
    height : ndarray of float32
        The height of the cloud top above the ground, in m.
    status, quality, conditions : ndarray of uint16
        The bits of PPS's ``ctth_status_flag``, ``ctth_quality`` and ``ctth_conditions``.
    uncertainty : ndarray of float32, or None
        The standard deviation of the height, in m. The arc gives none.
    cloud_type : ndarray of uint8, or None
        Our own cloud type, in the classes of PPS. It is None if a type was given.
    mask_confidence : ndarray of float32, or None
        How sure it is that the pixel is rightly clear or cloudy, from 0.5 for a toss-up to 1. It is NaN where there is
        no type, and None if a type was given.
    """

    temperature: Reals
    pressure: Reals
    height: Reals
    status: Words
    quality: Words
    conditions: Words
    uncertainty: Reals | None = None
    cloud_type: NDArray[np.uint8] | None = None
    mask_confidence: Reals | None = None

    def __repr__(self) -> str:
        lines, pixels = self.height.shape
        return f"<CloudTop: {lines:,} by {pixels:,} pixels, {np.isfinite(self.height).sum():,} with a value>"


class Stripe(NamedTuple):
    """Some scan lines of a scene, and their cloud tops."""

    lines: slice
    image: Image
    top: CloudTop


def as_reals(values: Any, real: type = np.float32) -> Reals:
    """Return an array with NaN for what is masked."""
    with np.errstate(over="ignore"):
        plain: Reals = np.asarray(np.ma.getdata(values), real)
    if np.ma.is_masked(values):
        return np.where(np.ma.getmask(values), real(np.nan), plain)
    return plain


def is_within(values: Reals, bounds: tuple[float, float]) -> Booleans:
    return (values >= bounds[0]) & (values <= bounds[1])


def keep_within(values: Reals, bounds: tuple[float, float]) -> Reals:
    """Return a copy with NaN for values outside the bounds, such as a fill value that the file does not declare."""
    return np.where(is_within(values, bounds), values, np.nan)


def as_cloud_type(values: Reals, origin: Origin) -> NDArray[np.uint8]:
    """Return the classes of PPS v2014, or raise `InputError` for others. A 0 is kept, since it may reveal a mask."""
    is_present = (values >= 0) & (values != NO_CLOUD_TYPE)
    is_too_large = is_present & (values > max(CloudType) + _TYPE_TOLERANCE)
    if is_too_large.any():
        unknown = values[is_too_large]
        largest = unknown[~is_usual_fill(unknown)].max(initial=0)
        if largest:
            fault = f"expected the cloud types 1 to 15 of PPS v2014 and later, found {largest:g}"
            if largest <= _LAST_OLD_TYPE:
                fault += ", so the old numbering of PPS up to v2012, which must be converted"
            raise InputError(origin.says(fault))
    classes = np.where(is_present & ~is_too_large, values, NO_CLOUD_TYPE)
    whole = np.rint(classes)
    if (abs(classes - whole) > _TYPE_TOLERANCE).any():
        fault = "expected cloud types, found fractions; resample classes by the nearest neighbour"
        raise InputError(origin.says(fault))
    return whole.astype(np.uint8)
