"""The ``cloud-detect`` command, which only finds the others."""

import importlib
import os
import shlex
from typing import Any

import click

from cloud_detect.core.errors import suggestion
from cloud_detect.core.version import __version__

#: Each is in the module of its name, which is imported only when it is needed.
_COMMANDS = (
    "run",
    "batch",
    "convert",
    "inspect",
    "namelist",
    "summary",
    "explain",
    "compare",
    "learn",
    "ctth",
    "warm-cache",
    "build-native",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        module = importlib.import_module(f"cloud_detect.cli.{name}")
        command: click.Command = getattr(module, name)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name = args[0]
        if name not in _COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            meant = f"run {shlex.quote(name)}" if os.path.isfile(name) else suggestion(name, _COMMANDS)
            ctx.fail(f"No such command {name!r}." + (f" Did you mean '{meant}'?" if meant else ""))
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cloud-detect", message="%(prog)s %(version)s")
def cli() -> None:
    """Flag the channels of an infrared sounder that see cloud or aerosol.

    The output is byte for byte that of NWP SAF's Cloud_Detect 2.3. For CADS, give --release 3.2.

    \b
    Examples:
      cloud-detect run input.dat -o flags.dat
      cloud-detect namelist IASI > tuned.nl
      cloud-detect run input.dat --namelist tuned.nl
      cloud-detect explain input.dat --obs 7 --plot why.png

    Exit status: 0 done, 1 bad input or a failed write, 2 bad usage.
    """
