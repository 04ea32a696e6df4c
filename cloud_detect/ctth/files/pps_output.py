"""Write cloud tops as the CTTH file of PPS. Each oddity here is something that satpy or atrain_match needs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.version import __version__
from cloud_detect.ctth import imagery
from cloud_detect.ctth.files.pps_names import Overpass, stamp
from cloud_detect.ctth.imagery import NO_CLOUD_TYPE, CloudType, Quality, Status, Stripe
from cloud_detect.formats.netcdf import own_format
from cloud_detect.formats.netcdf.files import create_dataset, guarded

#: For each flag word of `CloudTop`, its name in the file.
WORD_NAMES = {"status": "ctth_status_flag", "quality": "ctth_quality", "conditions": "ctth_conditions"}


class Flag(NamedTuple):
    """A flag as CF describes it: it is set where ``word & mask == value``."""

    mask: int
    value: int
    meaning: str


def _input_states(kind: str) -> list[str]:
    return [f"{kind}_input_{state}" for state in ("complete", "lacks_useful", "lacks_mandatory")]


#: For the first bit of each field, the meanings of its values from 1.
_CONDITIONS = {
    0: ["outside_swath"],
    1: ["night", "day", "twilight"],
    3: ["sunglint"],
    imagery.SURFACE: ["land", "sea", "coast"],
    6: ["high_terrain"],
    7: ["rough_terrain"],
    imagery.SATELLITE_INPUT: _input_states("satellite"),
    imagery.NWP_INPUT: _input_states("nwp"),
    imagery.PRODUCT_INPUT: _input_states("product"),
    imagery.AUXILIARY_INPUT: _input_states("auxiliary"),
}
#: Bits 3 to 5 of ``ctth_quality``.
_GRADE_MASK = 0b111000


def _flags_by_word(method: str) -> dict[str, list[Flag]]:
    """Return the flags of each of `WORD_NAMES`. The bit that PPS sets for its arc is named for ``method``."""
    flags: dict[str, list[Flag]] = {word: [] for word in WORD_NAMES}
    for bit in Status:
        meaning = f"{method}_method" if bit is Status.ARC_METHOD else str(bit.name).lower()
        flags["status"].append(Flag(bit.value, bit.value, meaning))
    for grade in Quality:
        mask = grade.value if grade is Quality.NO_VALUE else _GRADE_MASK
        flags["quality"].append(Flag(mask, grade.value, grade.name.lower()))
    for first_bit, meanings in _CONDITIONS.items():
        mask = len(meanings) << first_bit  # One bit has one meaning, and two bits have three.
        for value, meaning in enumerate(meanings, 1):
            flags["conditions"].append(Flag(mask, value << first_bit, meaning))
    return flags


_NO_DATA = 65535
_NO_POSITION = -999
_LINES_PER_CHUNK = 256
#: A row of chunks is gathered in memory, so a wide image has fewer lines in one.
_PIXELS_PER_CHUNK = 1 << 18
_UNCERTAINTY = "ctth_alti_uncertainty"
_CLOUD_TYPE = "ct"
_CONFIDENCE = "cloud_mask_confidence"
#: From the lowest cloud to the highest, ever lighter. Cloud-free pixels are black.
_COLOURS = np.array([(110, 40, 10), (200, 90, 20), (215, 170, 40), (110, 200, 160), (150, 205, 245), (255, 255, 255)])


class _Field(NamedTuple):
    name: str
    standard_name: str
    units: str
    scale: float
    valid_range: tuple[int, int]  #: counts
    palette: range  #: counts


_FIELDS = {
    "temperature": _Field(
        "ctth_tempe", "air_temperature_at_cloud_top", "K", 0.01, (13000, 35000), range(30000, 18000, -250)
    ),
    "pressure": _Field("ctth_pres", "air_pressure_at_cloud_top", "Pa", 10.0, (0, 11000), range(10250, 750, -250)),
    "height": _Field("ctth_alti", "height_at_cloud_top", "m", 1.0, (0, 25000), range(0, 15000, 250)),
}


@contextlib.contextmanager
def create_cloud_top_file(
    path: Path,
    shape: tuple[int, int],
    overpass: Overpass,
    settings: Mapping[str, int | str],
    inputs: Iterable[os.stat_result],
) -> Iterator[CloudTopWriter]:
    """Yield the writer of a new CTTH file.

    The file appears when the ``with`` block ends without an error. ``settings`` become its attributes.
    """
    with create_dataset(path, inputs) as dataset:
        with guarded(str(path), writing=True):
            _add_header(dataset, shape, overpass, settings)
        writer = CloudTopWriter(dataset, str(path), shape, str(settings["method"]))
        yield writer
        assert writer.lines_written == shape[0]


class CloudTopWriter:
    """The writer of a CTTH file, which takes the stripes of a scene in order.

    The library is only given whole chunks. So it caches none, and the bytes do not depend on the stripes' height.
    """

    def __init__(self, dataset: Any, name: str, shape: tuple[int, int], method: str) -> None:
        self._dataset = dataset
        self._method = method
        self._name = name
        self._shape = shape
        self._chunk_lines = min(shape[0], _LINES_PER_CHUNK, max(_PIXELS_PER_CHUNK // shape[1], 1))
        self._chunks: dict[str, NDArray[Any]] = {}
        self._lines_gathered = 0
        self.lines_written = 0

    def write(self, stripe: Stripe) -> None:
        assert stripe.lines.start == self.lines_written + self._lines_gathered
        stored = _encode(stripe)
        if not self._chunks:
            self._start(stored)
        for line in range(len(stripe.top.height)):
            for name, values in stored.items():
                self._chunks[name][self._lines_gathered] = values[line]
            self._lines_gathered += 1
            if self._lines_gathered == min(self._chunk_lines, self._shape[0] - self.lines_written):
                self._write_chunks()

    def _start(self, stored: Mapping[str, NDArray[Any]]) -> None:
        chunk_shape = (self._chunk_lines, self._shape[1])
        descriptions = _describe_images(self._method)
        with guarded(self._name, writing=True):
            for name, values in stored.items():
                self._chunks[name] = np.empty(chunk_shape, values.dtype)
                _add_image(self._dataset, name, self._chunks[name], descriptions[name])
            for field in _FIELDS.values():
                _add_palette(self._dataset, field)
            # Only now, since the library passes over the setting for a variable that is not yet in the file.
            for name in stored:
                self._dataset[name].set_var_chunk_cache(size=0)

    def _write_chunks(self) -> None:
        lines = slice(self.lines_written, self.lines_written + self._lines_gathered)
        for name, chunk in self._chunks.items():
            with guarded(self._name, writing=True):
                self._dataset[name][..., lines, :] = chunk[: self._lines_gathered]
        self.lines_written = lines.stop
        self._lines_gathered = 0


def _encode(stripe: Stripe) -> dict[str, NDArray[Any]]:
    """Return the values to store, by the name of their variable."""
    top = stripe.top
    stored: dict[str, NDArray[Any]] = {}
    for name, degrees in (("lon", stripe.image.longitude), ("lat", stripe.image.latitude)):
        assert degrees is not None
        stored[name] = np.where(np.isfinite(degrees), degrees, _NO_POSITION).astype(np.float32, copy=False)
    for quantity, field in _FIELDS.items():
        stored[field.name] = _counts(getattr(top, quantity), field)
    for word, name in WORD_NAMES.items():
        stored[name] = getattr(top, word)
    if top.uncertainty is not None:
        stored[_UNCERTAINTY] = _counts(top.uncertainty, _FIELDS["height"])
    if top.cloud_type is not None:
        stored[_CLOUD_TYPE] = top.cloud_type
    if top.mask_confidence is not None:
        percent = np.rint(100 * top.mask_confidence)
        stored[_CONFIDENCE] = np.where(np.isnan(percent), NO_CLOUD_TYPE, percent).astype(np.uint8)
    return stored


def _counts(values: NDArray[Any], field: _Field) -> NDArray[np.uint16]:
    counts = np.clip(np.rint(values / np.float32(field.scale)), *field.valid_range)
    return np.where(np.isnan(counts), _NO_DATA, counts).astype(np.uint16)


def _add_header(dataset: Any, shape: tuple[int, int], overpass: Overpass, settings: Mapping[str, int | str]) -> None:
    source = f"cloud-detect {__version__}"
    # It claims no CF version, since the checker rejects the unsigned packing of PPS.
    dataset.title = "Cloud-top temperature, pressure and height"
    dataset.setncatts({"source": source, "history": f"Written by {source}, in the layout of NWC/PPS v2014"})
    dataset.setncatts({"platform": overpass.platform_label, "orbit_number": np.int32(overpass.orbit)})
    dataset.setncatts({"time_coverage_start": stamp(overpass.start), "time_coverage_end": stamp(overpass.end)})
    dataset.setncatts({own_format.CONTENT: "cloud tops"})
    for key, value in {own_format.VERSION: own_format.FORMAT_VERSION, **settings}.items():
        dataset.setncattr(key, value if isinstance(value, str) else np.int32(value))
    for name, length in zip(("time", "ny", "nx"), (1, *shape), strict=True):
        dataset.createDimension(name, length)
    time = dataset.createVariable("time", "f8", ("time",), fletcher32=True)
    time.setncatts({"standard_name": "time", "units": f"seconds since {overpass.start}", "calendar": "standard"})
    time[:] = 0


def _describe_images(method: str) -> dict[str, Mapping[str, Any]]:
    """Return the attributes of every image that a file may have, by its name."""
    descriptions: dict[str, Mapping[str, Any]] = {
        "lon": own_format.SPECS["longitude"].attributes,
        "lat": own_format.SPECS["latitude"].attributes,
    }
    for quantity, field in _FIELDS.items():
        long_name = f"cloud-top {quantity}"
        if quantity == "height":
            long_name += " above the ground"
        descriptions[field.name] = {
            "long_name": long_name,
            "standard_name": field.standard_name,
            **_describe_counts(field),
            "ancillary_variables": " ".join([*WORD_NAMES.values(), f"{field.name}_pal"]),
        }
    for word, flags in _flags_by_word(method).items():
        descriptions[WORD_NAMES[word]] = {
            "long_name": f"cloud-top {word} flags",
            "coordinates": "lon lat",
            "flag_masks": np.array([flag.mask for flag in flags], "u2"),
            "flag_values": np.array([flag.value for flag in flags], "u2"),
            "flag_meanings": " ".join(flag.meaning for flag in flags),
        }
    descriptions[_UNCERTAINTY] = {
        "long_name": "uncertainty of the cloud-top height, as one standard deviation",
        "standard_name": "height_at_cloud_top standard_error",
        **_describe_counts(_FIELDS["height"]),
    }
    descriptions[_CLOUD_TYPE] = {
        "long_name": "cloud type by cloud-detect, in the classes of PPS",
        "coordinates": "lon lat",
        "flag_values": np.array(list(CloudType), "u1"),
        "flag_meanings": " ".join(kind.name.lower() for kind in CloudType),
    }
    descriptions[_CONFIDENCE] = {
        "long_name": "confidence that the pixel is rightly clear or cloudy",
        "units": "%",
        "valid_range": np.array([50, 100], "u1"),
        "coordinates": "lon lat",
    }
    return descriptions


def _describe_counts(field: _Field) -> dict[str, Any]:
    return {
        "units": field.units,
        "scale_factor": np.float32(field.scale),
        "add_offset": np.float32(0),
        "valid_range": np.array(field.valid_range, "u2"),
        "coordinates": "lon lat",
    }


def _add_image(dataset: Any, name: str, chunk: NDArray[Any], attributes: Mapping[str, Any]) -> None:
    dimensions = ("ny", "nx") if name in ("lon", "lat") else ("time", "ny", "nx")
    chunk_shape = (1, *chunk.shape)[-len(dimensions) :]
    fill = {"float32": _NO_POSITION, "uint16": _NO_DATA, "uint8": NO_CLOUD_TYPE}[chunk.dtype.name]
    variable = dataset.createVariable(
        name, chunk.dtype, dimensions, fill_value=fill, zlib=True, complevel=1, fletcher32=True, chunksizes=chunk_shape
    )
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)


def _add_palette(dataset: Any, field: _Field) -> None:
    steps = np.linspace(0, len(_COLOURS) - 1, len(field.palette))
    red_green_blue = [np.interp(steps, range(len(_COLOURS)), component) for component in _COLOURS.T]
    from_lowest_cloud = np.rint(red_green_blue).T
    colours = from_lowest_cloud[np.argsort(field.palette)]
    axes = f"pal_colors_{field.name}", "pal_rgb"
    for axis, length in zip(axes, colours.shape, strict=True):
        if axis not in dataset.dimensions:
            dataset.createDimension(axis, length)
    palette = dataset.createVariable(f"{field.name}_pal", "u1", axes, fill_value=False, fletcher32=True)
    palette.long_name = f"colours for {field.name}"
    palette.fill_value_color = np.zeros(3, "u1")
    # A count takes the colour of the last meaning below it, so the palette starts where the valid counts do.
    palette.palette_meanings = " ".join(map(str, [field.valid_range[0], *sorted(field.palette)[1:]]))
    palette[...] = colours.astype("u1")
