"""Bring the arguments of `retrieve_cloud_top` into the shapes and the units that the retrieval works in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.api.alignment import Aligner, labelled_dimensions
from cloud_detect.api.arguments import as_numbers
from cloud_detect.core import units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.core.unit_choice import Unit
from cloud_detect.ctth import conversions, imagery, nwp
from cloud_detect.ctth.conversions import UnitChooser, mostly_within
from cloud_detect.ctth.imagery import Image, Origin, Words, as_cloud_type, as_reals
from cloud_detect.ctth.inputs.atmosphere import check_pressures
from cloud_detect.ctth.mask_codings import MaskCoding
from cloud_detect.ctth.nwp import NwpQuantity, Stack
from cloud_detect.ctth.segments import Segments, locate
from cloud_detect.formats.labelled.alignment import is_index, read_labels
from cloud_detect.formats.labelled.variables import text_attribute
from cloud_detect.formats.xarray_objects import describe_array

_IMAGE_AXES = ("line", "pixel")
_GRID_AXES = ("latitude", "longitude")
_PROFILES = "profiles"
_BY_LEVEL = (NwpQuantity.TEMPERATURE, NwpQuantity.SPECIFIC_HUMIDITY, NwpQuantity.HEIGHT)
#: Of the images, and of the profiles' axes.
_UNITS_AND_BOUNDS: dict[str, tuple[Unit, tuple[float, float]]] = {
    **dict.fromkeys(("t11", "t12", "clear_t11", "clear_t12"), (conversions.TEMPERATURE, imagery.TEMPERATURES)),
    "longitude": (conversions.ANGLE, imagery.LONGITUDES),
    "latitude": (conversions.ANGLE, imagery.LATITUDES),
    "satellite_zenith": (conversions.ANGLE, imagery.ZENITH_ANGLES),
    "elevation": (conversions.HEIGHT, imagery.ELEVATIONS),
    "pressure": (conversions.PRESSURE, (0, nwp.MAX_PRESSURE)),
}


class _SegmentAligner(Aligner):
    """Aligns arrays by segment. Their axes have the names of the image's, but labels of their own."""

    def __init__(self, image: Aligner, roles: Sequence[str]) -> None:
        super().__init__()
        self._pixel_labels = {}  #: by the name of a dimension
        for role, image_role in zip(roles, _IMAGE_AXES, strict=True):
            if (axis := image.axes.get(image_role)) and axis.dimension:
                self.set_name(role, axis.dimension)
                self._pixel_labels[axis.dimension] = image.labels(image_role)

    def align(self, name: str, value: Any, roles: Sequence[str]) -> Any:
        for dimension in labelled_dimensions(name, value):
            labels = read_labels(dimension.coordinate)
            if labels is not None and dimension.name in self._pixel_labels and hasattr(value, "isel"):
                value = value.isel({dimension.name: _order_in_image(labels, self._pixel_labels[dimension.name])})
        return super().align(name, value, roles)


def _order_in_image(labels: NDArray[Any], pixels: NDArray[Any] | None) -> NDArray[np.intp] | slice:
    """Return the order of segments that are labelled by their numbers, or by places among the pixels' labels."""
    if is_index(labels):
        return np.argsort(labels)
    if pixels is None or not {labels.dtype.kind, pixels.dtype.kind} <= set("iuf"):
        return slice(None)
    if not ((pixels.min() <= labels) & (labels <= pixels.max())).all():
        return slice(None)
    return np.argsort([abs(pixels - float(label)).argmin() for label in labels], kind="stable")


class ImageArguments:
    """Makes images like ``t11``. An argument that is None gives None."""

    def __init__(self, t11: ArrayLike, segment_size: int) -> None:
        self._shape = as_numbers("t11", t11).shape
        if len(self._shape) != 2 or 0 in self._shape:
            raise InputError(f"expected scan lines by pixels, found the shape {self._shape}", file="t11")
        self.segments = Segments(self._shape, segment_size)
        self.chooser = UnitChooser()  #: of the profiles too
        self.aligner = Aligner()
        self.aligner.align("t11", t11, _IMAGE_AXES)
        self._by_segment = _SegmentAligner(self.aligner, _IMAGE_AXES)

    def reals(self, name: str, given: ArrayLike, *other_shapes: tuple[int, ...]) -> Reals:
        """Return an image in our unit. It may have one of ``other_shapes`` instead."""
        ours, bounds = _UNITS_AND_BOUNDS[name]
        values = self._aligned(name, given, *other_shapes)
        unit = self.chooser.choose(Origin(name), _label(given), ours, mostly_within(bounds, lambda: [values]))
        return as_reals(unit.apply(values))

    def optional(self, name: str, given: ArrayLike | None, *other_shapes: tuple[int, ...]) -> Reals | None:
        return None if given is None else self.reals(name, given, *other_shapes)

    def cloud_type(self, given: ArrayLike | None) -> NDArray[np.uint8] | None:
        return None if given is None else as_cloud_type(self._aligned("cloud_type", given), Origin("cloud_type"))

    def cloud_mask(self, given: ArrayLike | None) -> Reals | None:
        if given is None:
            return None
        attributes, _ = describe_array(given)
        coding = MaskCoding(str(getattr(given, "name", "")), attributes, Origin("cloud_mask"))
        aligned = np.ma.asarray(self.aligner.align("cloud_mask", given, _IMAGE_AXES))
        return coding.decode(self._aligned("cloud_mask", aligned * 1 if aligned.dtype.kind == "b" else aligned))

    def conditions(self, land: ArrayLike | None) -> Words | None:
        """Return the surface's bits of ``ctth_conditions``."""
        if land is None:
            return None
        aligned = np.ma.asarray(self.aligner.align("land", land, _IMAGE_AXES))
        fraction = self._aligned("land", aligned * 1)  # This makes numbers of booleans, and keeps any mask.
        # A mask that was made by a comparison may still have the unit of what was compared.
        if units.is_percent(_label(land)) and aligned.dtype.kind != "b":
            is_all_small = 0 < np.fmax.reduce(fraction, axis=None) <= 1

            def is_plausible(unit: Unit) -> bool:
                return unit.is_base or not is_all_small

            fraction = self.chooser.choose(Origin("land"), "%", conversions.FRACTION, is_plausible).apply(fraction)
        surface = np.select(
            [fraction >= imagery.LEAST_LAND, fraction < imagery.LEAST_LAND], [imagery.LAND, imagery.SEA]
        )
        return np.asarray(surface << imagery.SURFACE, np.uint16)

    def _aligned(self, name: str, given: ArrayLike, *other_shapes: tuple[int, ...]) -> Reals:
        lengths = sorted(as_numbers(name, given).shape)
        is_by_segment = lengths != sorted(self._shape) and lengths in map(sorted, other_shapes)
        given = (self._by_segment if is_by_segment else self.aligner).align(name, given, _IMAGE_AXES)
        values = _with_shape(Origin(name), given, self._shape, *other_shapes, ())
        return values if values.ndim else np.broadcast_to(values, self._shape)


class ProfileArguments:
    """Checks the fields of a `Profiles`, and picks each segment's if they are on a grid."""

    def __init__(self, fields: Mapping[str, Any], image: Image, arguments: ImageArguments) -> None:
        segments = arguments.segments
        is_by_segment = fields["latitude"] is None and fields["longitude"] is None
        self._fields = fields
        self._chooser = arguments.chooser
        self._aligner = _SegmentAligner(arguments.aligner, _GRID_AXES) if is_by_segment else Aligner()
        self._grid = segments.shape
        self._points = None
        self.has_positions = True  #: False if a grid is of no use, since the pixels have none
        with errors_about(_PROFILES):
            self._pressures = self._axis("pressure", "level")
            check_pressures(self._pressures, Origin(_PROFILES, "pressure"))
            if is_by_segment:
                return
            if image.longitude is None or image.latitude is None:
                raise InputError("a grid of profiles needs the longitude and latitude of the pixels")
            longitudes = self._axis("longitude", "longitude")
            latitudes = self._axis("latitude", "latitude")
            self._points = locate(segments.centres(image.longitude, image.latitude), longitudes, latitudes)
        self._grid = len(latitudes), len(longitudes)
        self.has_positions = bool(self._points.covered.any())

    def stacks(self) -> list[Stack]:
        given = {quantity for quantity in NwpQuantity if self._fields.get(quantity) is not None}
        given.add(NwpQuantity.TEMPERATURE)  # If it is None, that is refused.
        with errors_about(_PROFILES):
            return [self._stack(quantity) for quantity in NwpQuantity if quantity in given]

    def _axis(self, name: str, role: str) -> Reals:
        ours, bounds = _UNITS_AND_BOUNDS[name]
        given = self._fields[name]
        origin = Origin(_PROFILES, name)
        values = as_reals(as_numbers(name, np.nan if given is None else given), np.float64)
        if values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise InputError(origin.says("expected a list of finite numbers"))
        self._aligner.align(name, given, [role])

        def is_plausible(unit: Unit) -> bool:
            # All, since the upper levels in Pa would pass for hPa.
            return bool(imagery.is_within(unit.apply(values), bounds).all())

        return self._chooser.choose(origin, _label(given), ours, is_plausible).apply(values)

    def _stack(self, quantity: NwpQuantity) -> Stack:
        given = self._fields[quantity]
        origin = Origin(_PROFILES, quantity.value)
        levels = self._pressures.shape if quantity in _BY_LEVEL else ()
        aligned = self._aligner.align(quantity.value, given, [*_GRID_AXES, "level"][: 2 + len(levels)])
        values = _with_shape(origin, aligned, self._grid + levels, levels)
        if self._points is not None and values.shape != levels:
            values = values[self._points.rows, self._points.columns]
            values[~self._points.covered] = np.nan
        if levels:
            stack = Stack(quantity, self._pressures, values, [origin] * len(self._pressures))
        else:
            stack = Stack(quantity, np.array([nwp.SURFACE]), values[..., None], [origin])
        return nwp.in_our_unit(stack, _label(given), self._chooser)


def _label(given: object) -> str:
    attributes, _ = describe_array(given)
    return text_attribute(attributes, "units")


def _with_shape(origin: Origin, given: ArrayLike, *shapes: tuple[int, ...]) -> Reals:
    array = as_numbers(origin.variable or origin.file, given)
    if array.shape not in shapes:
        raise InputError(origin.says(f"expected the shape {' or '.join(map(str, shapes))}, found {array.shape}"))
    return as_reals(array)
