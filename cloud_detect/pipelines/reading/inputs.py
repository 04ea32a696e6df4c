"""Open observations for a scheme: find what it needs, derive what can be derived, and say what is lacking."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.block import IMAGER_FIELDS, MISSING
from cloud_detect.core.errors import InputError, naming
from cloud_detect.core.messages import Message, joined
from cloud_detect.formats.contents import USUAL_ORIGIN, Contents
from cloud_detect.formats.interfaces import Reader, SensorCheck, before_counting
from cloud_detect.formats.registry import open_contents
from cloud_detect.formats.streams.source import open_source
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.channel_numbers import prepare_channels
from cloud_detect.pipelines.reading.heights import prepare_heights
from cloud_detect.pipelines.reading.preparation import Preparation
from cloud_detect.pipelines.reading.spectra import prepare_noise, prepare_spectra, to_kelvin
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.runtime import jit
from cloud_detect.settings.releases import Release, Sensor

FilePath = str | os.PathLike[str]

UNKNOWN_ORIGIN = "not in the input, so unknown"

_REMEDIES = {
    "sensor": "the sensor (--sensor NAME)",
    "background": "a background (--background GROUP)",
    "land_fraction": "the land fraction, which release 3.2 needs (--land-fraction VARIABLE or NUMBER)",
}
#: What one scheme or another reads, and so what a converted file keeps.
_OPTIONAL_FIELDS = ("land_fraction", "surface_temperature", "overcast", "pressure", "noise")
_TEMPERATURES = ("surface_temperature", "cluster_mean", "imager_background")
_FRACTIONS = ("land_fraction", "cluster_fraction")


class Input(NamedTuple):
    contents: Contents
    reader: Reader
    files: list[os.stat_result]  #: those that it reads, which no output may overwrite


@contextlib.contextmanager
def open_input(
    path: FilePath, options: Options, keep_all: bool = False, check: SensorCheck | None = None
) -> Iterator[Input]:
    """With ``keep_all``, the reader also yields what the input holds for other schemes and releases."""
    with open_source(path) as source, contextlib.ExitStack() as stack:
        with _checking_before_counting(check, options.threads):
            contents = stack.enter_context(open_contents(source, options.release, options.input_options))
        if not source.is_netcdf:
            stack.enter_context(_expecting_text(contents.release, options.threads))
        with naming(source.name):
            reader = make_reader(contents, options, keep_all)
        yield Input(contents, reader, [source.status, *file_statuses(options.input_options.height_table)])


def _expecting_text(release: Release, cores: int | None) -> contextlib.AbstractContextManager[None]:
    """Have the kernels that read text compiled together with any others."""

    def rehearse() -> None:
        from cloud_detect.pipelines.smallest_inputs import read_smallest_input

        read_smallest_input(release)

    return jit.expecting(rehearse, cores=cores)


@contextlib.contextmanager
def _checking_before_counting(check: SensorCheck | None, cores: int | None) -> Iterator[None]:
    """A text header with no count needs kernels before the run has its settings. Call ``check`` before those."""

    def before_kernels(release: Release, sensor: Sensor) -> None:
        if check:
            check(release, sensor)
        stack.enter_context(_expecting_text(release, cores))

    with contextlib.ExitStack() as stack:
        stack.callback(before_counting.reset, before_counting.set(before_kernels))
        yield


def file_statuses(*paths: Path | None) -> list[os.stat_result]:
    return [path.stat() for path in paths if path and os.path.exists(path)]


def make_reader(contents: Contents, options: Options, keep_all: bool = False) -> Reader:
    """Return a reader of what the scheme needs, or raise one `InputError` that names all that is lacking."""
    preparation, fields = prepare(contents, options, keep_all)
    lacking = [field for field in fields if field not in preparation.origins]
    if not contents.knows_sensor:
        lacking.insert(0, "sensor")
    if lacking:
        message = f"the input lacks {', '.join(_REMEDIES.get(field, field) for field in lacking)}"
        if "background" in lacking:
            message += f"; other spectra are in: {', '.join(contents.background_choices()) or 'none'}"
        raise InputError(message)

    reader = contents.open_reader(preparation.header, preparation.sources, preparation.steps, fields)
    reader.attributes |= preparation.attributes
    # What is where we put it goes without saying.
    origins = [
        f"{field.replace('_', ' ')} from {origin}"
        for field, origin in preparation.origins.items()
        if origin not in (field, USUAL_ORIGIN, UNKNOWN_ORIGIN) and field not in ("longitude", "latitude")
    ]
    if origins or contents.notes:
        reader.notes.append(joined("; ", [*origins, *contents.notes]).about(contents.name))
    reader.warnings += [
        warning.about(contents.name) for warning in (*contents.warnings, *map(Message, preparation.warnings))
    ]
    return reader


def prepare(contents: Contents, options: Options, keep_all: bool = False) -> tuple[Preparation, list[str]]:
    """Return the plan for an input, and the fields of `Block` that are wanted of it."""
    scheme = choose_scheme(contents.release, options.switches)
    preparation = Preparation(contents, options.input_options)
    if preparation.header.imager_channels and not scheme.reads_imager:
        preparation.header = preparation.header._replace(imager_channels=(), n_clusters=0)
        contents.notes.append(f"the imager data is not used for {contents.sensor}")
    fields = list(scheme.input_fields(preparation.header))
    optional = (
        [field for field in _OPTIONAL_FIELDS if field not in fields] if keep_all else list(scheme.optional_inputs)
    )

    prepare_channels(preparation, options.cris_resolution)
    prepare_spectra(preparation)
    if "height" in fields:
        prepare_heights(preparation, keeps_overcast="overcast" in optional)
    for field in ("longitude", "latitude", "land_fraction", "surface_temperature", *IMAGER_FIELDS):
        if field in fields or field in optional:
            _prepare_plain_field(preparation, field)
    if "noise" in optional:
        prepare_noise(preparation)
    if scheme.needs_latitude and "latitude" not in preparation.origins:
        raise InputError(f"the {scheme.name} {contents.sensor} scheme needs latitude, which the input lacks")
    for field, unknown in (("longitude", np.nan), ("latitude", np.nan), ("surface_temperature", MISSING)):
        if field in fields and field not in preparation.origins:
            preparation.read(preparation.constant(field, unknown, UNKNOWN_ORIGIN))
            if field == "surface_temperature":
                contents.notes.append("no surface temperature, so no test for warm cloud (--surface-temperature)")

    fields += [field for field in optional if field in preparation.origins]
    if "overcast" not in fields:
        preparation.header = preparation.header._replace(n_levels=0)
    if not keep_all and (form := scheme.describe_form(preparation.header)):
        contents.notes.append(form)
    return preparation, fields


def _prepare_plain_field(preparation: Preparation, field: str) -> None:
    quantity = preparation.find(field)
    if quantity is None:
        return
    preparation.read(quantity)
    if field in _TEMPERATURES:
        if quantity.is_radiance:
            raise InputError(f"{quantity.origin}: expected temperatures, found radiances")
        to_kelvin(preparation, quantity, field)
    elif field in _FRACTIONS and units.is_percent(quantity.units):
        preparation.convert(field, lambda percent: percent / 100)
    elif quantity.units.lower() in ("rad", "radian", "radians"):
        preparation.convert(field, np.degrees)
