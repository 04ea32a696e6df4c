"""All that decides the outputs of a batch besides the inputs. The client resolves it once, for every worker."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

from cloud_detect.core.encodings import read_short_text
from cloud_detect.core.errors import InputError, SettingsError
from cloud_detect.core.version import __version__
from cloud_detect.pipelines.options import Options
from cloud_detect.settings.load import LoadedSettings
from cloud_detect.settings.releases import Release, Sensor, sensors_of


class Recipe(NamedTuple):
    options: Options
    #: By sensor number, since only a worker opens an input. Text is why the named namelists do not suit a sensor.
    settings: dict[int, LoadedSettings | str]

    def load(self, _: Release, sensor: Sensor) -> LoadedSettings:
        """Serve `screening.run`. The client says where the settings came from, and only once."""
        if isinstance(loaded := self.settings[sensor.number], str):
            raise SettingsError(loaded)
        return loaded._replace(provenance="", warnings=[])

    def digests(self) -> dict[int, str]:
        """Return for each sensor a text that changes whenever its outputs might."""
        options = self.options
        table = self.options.input_options.height_table
        heights = table and read_short_text(table, "table of heights", InputError)
        shared = __version__, options.switches, options.input_options._replace(height_table=None), heights
        return {
            sensor: hashlib.sha256(ascii((shared, loaded.settings)).encode()).hexdigest()[:32]
            for sensor, loaded in self.settings.items()
            if not isinstance(loaded, str)
        }


def resolve(options: Options) -> Recipe:
    """Raise `SettingsError` for a fault in a sensor's own file, or in a named one that suits no sensor."""
    settings: dict[int, LoadedSettings | str] = {}
    for release, sensor in sensors_of(options.release):
        try:
            settings[sensor.number] = options.load_settings(release, sensor)
        except SettingsError as error:
            options._replace(namelists=()).load_settings(release, sensor)
            settings[sensor.number] = str(error)
    if all(isinstance(loaded, str) for loaded in settings.values()):
        raise SettingsError(next(iter(settings.values())))
    table = options.input_options.height_table
    return Recipe(
        options._replace(input_options=options.input_options._replace(height_table=table and table.absolute())),
        settings,
    )
