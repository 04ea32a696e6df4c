"""One file's work, wherever it runs, and the settings that are sent with it."""

import dataclasses
import functools
import hashlib
import os
import pickle
from typing import Any, NamedTuple

from cloud_detect.core.encodings import read_short_text
from cloud_detect.core.errors import CloudDetectError, InputError, SettingsError, message_of
from cloud_detect.core.messages import Message, Reporter
from cloud_detect.core.version import __version__
from cloud_detect.formats.streams import sink
from cloud_detect.pipelines import screening
from cloud_detect.pipelines.options import Options
from cloud_detect.runtime import system_faults
from cloud_detect.settings.load import LoadedSettings
from cloud_detect.settings.releases import Release, Sensor, sensors_of

#: How the temporary files of a batch begin, so that those of a killed worker can be recognised and removed.
TEMPORARY_PREFIX = ".cloud-detect-batch-"
SHARED_PATHS_ADVICE = "the workers need the client's files under the same paths"


class BatchSettings(NamedTuple):
    """All that decides the outputs besides the inputs. The client resolves it once, for every worker."""

    options: Options
    #: By sensor number, since only a worker opens an input.
    #: A message says what is wrong with a sensor's namelists, and is the error of each of its files.
    settings: dict[int, LoadedSettings | Message]

    def load(self, _: Release, sensor: Sensor) -> LoadedSettings:
        """Return a sensor's settings, for `screening.run`. The client says where the settings came from, once."""
        loaded = self.settings[sensor.number]
        if isinstance(loaded, Message):
            raise SettingsError(loaded)
        return loaded._replace(provenance="", warnings=[])

    def digests(self) -> dict[int, str]:
        """Return for each sensor a hash that changes whenever its outputs might."""
        options = self.options
        table = options.input_options.height_table
        heights = read_short_text(table, "table of heights", InputError) if table else None
        shared = (__version__, options.switches, options.input_options._replace(height_table=None), heights)
        grid = (options.cris_resolution, options.irs_grid)
        digests = {}
        for sensor, loaded in self.settings.items():
            if not isinstance(loaded, Message):
                description = ascii((shared, grid, dataclasses.astuple(loaded.settings)))
                digests[sensor] = hashlib.sha256(description.encode()).hexdigest()[:32]
        return digests


def resolve_settings(options: Options) -> BatchSettings:
    """Raise `SettingsError` only if no sensor can be screened, as when a named namelist suits none."""
    settings: dict[int, LoadedSettings | Message] = {}
    for release, sensor in sensors_of(options.release):
        try:
            settings[sensor.number] = options.load_settings(release, sensor)
        except SettingsError as error:
            settings[sensor.number] = message_of(error)
    faults = [loaded for loaded in settings.values() if isinstance(loaded, Message)]
    if len(faults) == len(settings):
        raise SettingsError(faults[0])
    table = options.input_options.height_table
    if table:  # The workers may have another working directory.
        input_options = options.input_options._replace(height_table=table.absolute())
        options = options._replace(input_options=input_options)
    return BatchSettings(options, settings)


def file_stamp(path: str) -> list[int] | None:
    """Return what changes when a file does, even if its time of modification is put back; or None if it is absent."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def check_paths(pickled_settings: bytes, input_path: str, output_path: str) -> Message | None:
    """Return an error if this machine cannot see what the client could."""
    table = _unpickle(pickled_settings).options.input_options.height_table
    for path in (input_path, os.path.dirname(output_path), table):
        if path and not os.path.exists(path):
            reason = f"the worker on {os.uname().nodename} cannot see this path; {SHARED_PATHS_ADVICE}"
            return Message(reason, file=path)
    return None


def screen_file(pickled_settings: bytes, input_path: str, output_path: str) -> dict[str, Any]:
    """Return ``error``, or else what the journal keeps of a finished file."""
    warnings: list[Message] = []
    previous = sink.temporary_prefix.set(TEMPORARY_PREFIX)
    try:
        settings = _unpickle(pickled_settings)
        options = settings.options
        reporter = Reporter(warn=warnings.append)
        header = screening.run(input_path, output_path, options, reporter, settings.load).header
    except CloudDetectError as error:
        return failure(message_of(error))
    except Exception as error:  # Even a bug must not stop the other files.
        if fault := system_faults.explain(error):
            return system_failure(fault, input_path)
        return failure(Message(f"{type(error).__name__}: {error}", file=input_path))
    finally:
        sink.temporary_prefix.reset(previous)
    output_stamp = file_stamp(output_path) or []
    return {
        "sensor": header.sensor,
        "observations": header.n_observations,
        "warnings": [warning.for_command() for warning in warnings],
        "general_warnings": [_in_general(warning, input_path) for warning in warnings],
        "output_stamp": output_stamp[:2],  # The size and the time of modification.
    }


def failure(message: Message) -> dict[str, Any]:
    """Return the result of a file that failed, in plain values."""
    return {"error": message.for_command(), "file_at_fault": message.file}


def system_failure(fault: system_faults.SystemFault, input_path: str) -> dict[str, Any]:
    """As `failure`. The process may have been left in any state, so it is not to have another file."""
    return failure(Message(fault.reason, file=fault.file or input_path)) | {"spoils_process": True}


def _in_general(warning: Message, input_path: str) -> str:
    return (warning.in_general() if warning.file == input_path else warning).for_command()


@functools.lru_cache(maxsize=4)
def _unpickle(pickled_settings: bytes) -> BatchSettings:
    settings: BatchSettings = pickle.loads(pickled_settings)
    return settings
