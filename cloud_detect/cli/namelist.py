"""``cloud-detect namelist``."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, settings_options
from cloud_detect.core.errors import SettingsError, message_of
from cloud_detect.formats.streams.sink import open_sink

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("sensor_name", metavar="SENSOR")
@settings_options
def namelist(sensor_name: str, options: Options) -> None:
    """Print the settings in effect, as namelists.

    The Fortran accepts these namelists too. SENSOR is a name such as IASI, in any letter case, or its RTTOV number.

    \b
    Examples:
      cloud-detect namelist IASI > tuned.nl
      cloud-detect namelist 27 --namelist-dir /data/fix
    """
    from cloud_detect.settings.releases import identify

    try:
        release, sensor = identify(options.release, sensor_name)
    except SettingsError as error:
        raise click.BadParameter(message_of(error).for_command(), param_hint="SENSOR") from None
    with open_sink("-") as stdout:
        # After `> IASI_CLDDET.NL` the shell has just emptied that file, which is no reason to refuse.
        loaded = options.load_settings(release, sensor, ignored=os.fstat(stdout.fileno()))
        stdout.write(loaded.settings.to_namelist().encode())
    console.say(loaded.provenance)
    for warning in loaded.warnings:
        console.warn(warning)
