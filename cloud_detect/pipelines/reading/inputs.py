"""Open observations for a scheme: find what it needs, derive what can be derived, and say what is lacking."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cloud_detect.core.block import MISSING
from cloud_detect.core.errors import InputError, errors_about, quote
from cloud_detect.core.messages import Message, Option, Part, joined
from cloud_detect.formats.contents import USUAL_ORIGIN, Contents
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.reader import ArrayReader, Reader
from cloud_detect.formats.registry import open_contents
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.channel_numbers import prepare_channels
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.pipelines.schemes import choose_scheme

FilePath = str | os.PathLike[str]

UNKNOWN_ORIGIN = "not in the input, so unknown"
NO_BACKGROUND = "add the first guess of each spectrum, simulated for a clear sky and corrected for bias"

_REMEDIES = {
    "sensor": Message("the sensor (", Option("sensor", placeholder="NAME"), ")"),
    "background": Message("a background (", Option("background", placeholder="GROUP"), ")"),
    "land_fraction": Message(
        "the land fraction, which release 3.2 needs (", Option("land_fraction", placeholder="VARIABLE or NUMBER"), ")"
    ),
}
#: What one scheme or another reads, and so what a converted file keeps.
_OPTIONAL_FIELDS = ("land_fraction", "snow_ice_fraction", "surface_temperature", "overcast", "pressure", "noise")


@contextlib.contextmanager
def open_input(path: FilePath, options: Options, keep_all: bool = False) -> Iterator[Reader]:
    """Open a file of observations, and yield what `start_reading` returns for it."""
    with open_contents(path, options.release, options.input_options) as contents:
        yield start_reading(contents, options, keep_all)


def file_statuses(*paths: Path | None) -> list[os.stat_result]:
    return [path.stat() for path in paths if path and os.path.exists(path)]


def start_reading(contents: Contents, options: Options, keep_all: bool = False, stays_lazy: bool = False) -> Reader:
    """Return a reader of what the scheme needs, or raise one `InputError` that names all that is lacking.

    With ``keep_all``, the reader also yields what the input holds for other schemes and releases.
    With ``stays_lazy``, the departures of Dask arrays are left for the caller to check.
    """
    with errors_about(contents.name):
        plan, fields = prepare(contents, options, keep_all)
        lacking = [field for field in fields if field not in plan.origins]
        if not contents.knows_sensor:
            lacking.insert(0, "sensor")
        if lacking:
            raise _describe_lack(contents, lacking)
        reader = contents.open_reader(plan.header, plan.sources, plan.steps, fields)
    contents.files += file_statuses(options.input_options.height_table)
    reader.attributes |= plan.attributes
    # What is where we put it goes without saying.
    origins = [
        f"{field.replace('_', ' ')} from {origin}"
        for field, origin in plan.origins.items()
        if origin not in (field, USUAL_ORIGIN, UNKNOWN_ORIGIN) and field not in ("longitude", "latitude")
    ]
    if origins or contents.notes:
        reader.notes.append(joined("; ", [*origins, *contents.notes]).about(contents.name))
    reader.warnings += [warning.about(contents.name) for warning in contents.warnings]
    if isinstance(reader, ArrayReader) and not plan.is_all_sky and not (stays_lazy and reader.is_lazy):
        from cloud_detect.pipelines.reading.departures import check_departures

        with errors_about(contents.name):
            reader.warnings += check_departures(reader)
    return reader


def _describe_lack(contents: Contents, lacking: list[str]) -> InputError:
    parts: list[Part] = ["the input lacks ", joined(", ", (_REMEDIES.get(field, field) for field in lacking))]
    if not contents.knows_sensor and contents.sensor_label:
        parts.append(f"; it calls its instrument {quote(contents.sensor_label)}")
    if "background" in lacking:
        from cloud_detect.pipelines.reading.background import background_choices

        choices = ", ".join(background_choices(contents))
        parts.append(f"; other spectra are in: {choices}" if choices else f"; {NO_BACKGROUND}")
    return InputError(*parts)


def prepare(contents: Contents, options: Options, keep_all: bool = False) -> tuple[ReadPlan, list[str]]:
    """Return the plan for an input, and the fields of `Block` that are wanted of it."""
    scheme = choose_scheme(contents.release, options.switches)
    contents.read_header(options.threads)
    plan = ReadPlan(contents, options.input_options, options.switches.missing_below)
    if plan.header.has_imager and not scheme.reads_imager:
        plan.header = plan.header._replace(imager_channels=(), n_clusters=0, has_empty_imager=False)
        contents.notes.append(f"the imager data is not used for {contents.sensor}")
    fields = list(scheme.input_fields(plan.header))
    optional = [field for field in (_OPTIONAL_FIELDS if keep_all else scheme.optional_inputs) if field not in fields]

    if (stated := options.grid(contents.sensor)) or not contents.is_in_our_units:
        prepare_channels(plan, stated)
    if contents.is_in_our_units and options.input_options == InputOptions():
        for quantity in filter(None, map(contents.find, fields)):
            plan.read(quantity)
    else:
        _prepare_fields(plan, fields, optional)
    if scheme.needs_latitude and "latitude" not in plan.origins:
        raise InputError(f"the {scheme.name} {contents.sensor} scheme needs latitude, which the input lacks")
    for field, unknown in (("longitude", np.nan), ("latitude", np.nan), ("surface_temperature", MISSING)):
        if field in fields and field not in plan.origins:
            plan.read(plan.constant(field, unknown, UNKNOWN_ORIGIN))
            if field == "surface_temperature":
                contents.notes.append(
                    Message("no surface temperature, so no test for warm cloud (", Option("surface_temperature"), ")")
                )

    fields += [field for field in optional if field in plan.origins]
    if "overcast" not in fields:
        plan.header = plan.header._replace(n_levels=0)
    if not keep_all and (form := scheme.describe_form(plan.header)):
        contents.notes.append(form)
    return plan, fields


def _prepare_fields(plan: ReadPlan, fields: list[str], optional: list[str]) -> None:
    # Imported late, since a granule of text needs none of this and would take a twentieth longer.
    from cloud_detect.pipelines.reading import heights, plain_fields
    from cloud_detect.pipelines.reading.spectra import prepare_spectra

    needs_heights = "height" in fields
    given_heights = heights.find_heights(plan) if needs_heights else None
    derives_heights = given_heights is None and not plan.options.asks_for_estimate("height")
    wants_overcast = needs_heights and (derives_heights or "overcast" in optional)
    reads_overcast = wants_overcast and heights.has_overcast(plan)
    prepare_spectra(plan, reads_overcast, "noise" in optional)
    if reads_overcast:
        heights.prepare_levels(plan)
    if needs_heights:
        heights.prepare_heights(plan, given_heights)
    for field in plain_fields.RULES:
        if field in fields or field in optional:
            plain_fields.prepare_plain_field(plan, field)
