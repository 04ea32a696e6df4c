"""What a file is, what was found where, what it lacks, and the command that would work."""

import os
from typing import Any

from cloud_detect.core.block import Header
from cloud_detect.core.errors import CloudDetectError, InputError, message_of, plural, quote
from cloud_detect.core.messages import Message, Option, Reporter, printable, shell_word
from cloud_detect.diagnostics.figures import bullets
from cloud_detect.formats.contents import Contents
from cloud_detect.formats.flag_input import open_flag_file
from cloud_detect.formats.reader import ArrayReader
from cloud_detect.formats.registry import open_contents
from cloud_detect.formats.streams.source import open_source
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.background import background_choices
from cloud_detect.pipelines.reading.departures import judge_sample, sample_of
from cloud_detect.pipelines.reading.inputs import NO_BACKGROUND, prepare
from cloud_detect.pipelines.screening import open_screening
from cloud_detect.settings.grids import grid_of
from cloud_detect.settings.releases import DEFAULT_RELEASE, sensors_of

#: Microwave sounders have short lists from 1 too, but none of these.
_HIRS_LISTS = (set(range(1, 20)), set(range(1, 21)))
#: The share of two lists that must be in both. Any two sensors' selections are dense at the start, and share a quarter.
_SAME_SELECTION = 0.5
#: The kinds of warning with which a run's flags would mean little or nothing.
_GRAVE = (
    *("channels_do_not_fit", "other_sensor", "unfit_background", "peaks_as_heights"),
    *("radiances_as_temperatures", "departures_as_temperatures", "heights_grow_upward", "implausible_departures"),
)


def inspect_file(path: str, options: Options) -> str:
    """Return the report. The input is read several times, so it must be a file."""
    if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
        raise InputError("inspect needs a file that it can read more than once, not a pipe", file=path)
    faults = []
    for release in dict.fromkeys((options.release, DEFAULT_RELEASE, "3.2")):
        try:
            return _inspect_observations(path, options._replace(release=release))
        except InputError as fault:
            faults.append(fault)
    try:
        return _inspect_flags(path)
    except InputError:
        raise faults[0] from None


def _inspect_flags(path: str) -> str:
    with open_flag_file(path) as file:
        shapes = [block["cloudy"].shape for block in file.blocks]
    if not shapes:
        raise InputError("no flags", file=path)
    size = f"{plural(sum(shape[0] for shape in shapes), 'observation')} of {plural(shapes[0][1], 'channel')}"
    return f"{printable(path)}: an output, with the flags of {size}. It is no input for run; compare reads it.\n"


def _inspect_observations(path: str, options: Options) -> str:
    with open_contents(path, options.release, options.input_options) as contents:
        preparation, fields = prepare(contents, options)
        suggestions = _suggest(contents, [field for field in fields if field not in preparation.origins])
        header = preparation.header
        options = _with_grid(options, contents, header)
    sensor = contents.sensor if contents.knows_sensor else "an unknown sensor"
    title = (
        f"{path}: {contents.format}, with {plural(header.n_observations, 'observation')} of {sensor}, "
        f"in {plural(len(header.channels), 'channel')} from {min(header.channels)} to {max(header.channels)}"
    )
    origins = {"channel numbers": contents.channels_origin} | preparation.origins
    found = [f"{field.replace('_', ' ')}: {origin}" for field, origin in origins.items() if origin]
    paragraphs = [printable(title), bullets("Found", found + [Message(note).for_command() for note in contents.notes])]
    if suggestions:
        lacking = [f"{name.replace('_', ' ')}: {advice}" for name, (_, advice) in suggestions.items()]
        paragraphs.append(bullets("Lacking", lacking))

    values = {name: value for name, (value, _) in suggestions.items()}
    options = options._replace(input_options=options.input_options._replace(**values))  # type: ignore[arg-type]
    try:
        if None in values.values():
            raise InputError("supply what is lacking first")
        warnings = _try_the_start(path, options)
    except CloudDetectError as error:
        paragraphs.append(f"No command would work on the file as it is: {message_of(error).for_command()}")
    else:
        if warnings:
            worded = [warning.within(path).for_command() for warning in warnings]
            paragraphs.append(bullets("Warnings, as far as the start of the file shows", worded))
        if any(warning.kind in _GRAVE for warning in warnings):
            paragraphs.append("No command is offered, since with these warnings its flags could not be trusted.")
        else:
            paragraphs.append(f"This would work:\n  {_command(path, options)}")
    return "\n\n".join(paragraphs) + "\n"


def _with_grid(options: Options, contents: Contents, header: Header) -> Options:
    """Add the option for a grid that the channel numbers show, and that a run would not take by itself."""
    grid = grid_of(contents.sensor, header)
    if header.wavenumbers or not (grid and grid.option) or grid == contents.sensor.grids[0]:
        return options
    stated: dict[str, Any] = {grid.option.keyword: grid.option.value}
    return options._replace(**stated)


def _suggest(contents: Contents, lacking: list[str]) -> dict[str, tuple[str | float | None, str]]:
    """Return, for each thing that is lacking, the value for its option, or None, and the reason in words."""
    suggestions: dict[str, tuple[str | float | None, str]] = {}
    if not contents.knows_sensor:
        # A file that names an instrument which we do not know is most likely of that.
        guess = None if contents.sensor_label else _guess_sensor(contents)
        fault = (
            f"we do not know {quote(contents.sensor_label)}" if contents.sensor_label else "the file does not name it"
        )
        advice = (
            f"its channels fit {guess}'s bands best; check that"
            if guess
            else f"give {Option('sensor', placeholder='NAME').for_command()}"
        )
        suggestions["sensor"] = guess, f"{fault}; {advice}"
    if "background" in lacking:
        choices = background_choices(contents)
        if choices:
            advice = f"check that {choices[0]} is the clear-sky simulation; the choices are {', '.join(choices)}"
            suggestions["background"] = choices[0], advice
        else:
            suggestions["background"] = None, NO_BACKGROUND
    if "land_fraction" in lacking:
        suggestions["land_fraction"] = 0, "release 3.2 needs it; 0 takes every scene to be over sea"
    return suggestions


def _guess_sensor(contents: Contents) -> str | None:
    channels = set(contents.header.channels)
    scores = {}
    for release, sensor in sensors_of(contents.release.name):
        bands = getattr(Options(release.name).load_settings(release, sensor).settings, "bands", ())
        listed = {channel for band in bands for channel in band.channels}
        scores[sensor.name] = len(listed & channels) / len(listed | channels) if listed else channels in _HIRS_LISTS
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > _SAME_SELECTION else None


def _try_the_start(path: str, options: Options) -> list[Message]:
    """Screen the first block, and return the warnings."""
    warnings: list[Message] = []
    with open_screening(path, options, Reporter(warn=warnings.append)) as screening:
        block = screening.run_first_block()
        reader = screening.reader
        if not isinstance(reader, ArrayReader):  # Only text has not been checked yet.
            reader.warnings += judge_sample(reader, sample_of(block, reader, block.size))
    return warnings


def _command(path: str, options: Options) -> str:
    words = ["cloud-detect", "run", os.path.join(".", path) if path.startswith("-") else path]
    words += ["-o", "flags.dat" if _is_text(path) else "flags.nc"]
    defaults = Options()
    changed = [
        name for name in ("release", "cris_resolution", "irs_grid") if getattr(options, name) != getattr(defaults, name)
    ]
    given = [Option(name, getattr(options, name)) for name in changed]
    if options.namelist_dir and str(options.namelist_dir) != ".":
        given.append(Option("namelist_dir", str(options.namelist_dir)))
    given += [Option("namelist", str(namelist)) for namelist in options.namelists]
    given += options.input_options.given()
    return " ".join([*map(shell_word, words), *map(Option.for_command, given)])


def _is_text(path: str) -> bool:
    with open_source(path) as source:
        return not (source.is_netcdf or source.is_odb)
