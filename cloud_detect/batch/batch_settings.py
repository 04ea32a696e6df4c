"""All that decides the outputs of a batch besides the inputs. The client resolves it once, for every worker."""

from __future__ import annotations

import dataclasses
import hashlib
from typing import NamedTuple

from cloud_detect.core.encodings import read_short_text
from cloud_detect.core.errors import InputError, SettingsError, message_of
from cloud_detect.core.messages import Message
from cloud_detect.core.version import __version__
from cloud_detect.pipelines.options import Options
from cloud_detect.settings.load import LoadedSettings
from cloud_detect.settings.releases import Release, Sensor, sensors_of


class BatchSettings(NamedTuple):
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
