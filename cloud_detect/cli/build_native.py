"""``cloud-detect build-native``."""

from pathlib import Path

import click

from cloud_detect.cli.support import console


@click.command("build-native")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def build_native(folder: Path) -> None:
    """Build a native library and executable, for Fortran and C.

    It needs a C compiler, and writes lib, include, fortran and bin in DIR. The variables CC, CFLAGS, LDFLAGS and AR
    are honoured. One build serves every x86-64 CPU, and its executable starts at once.

    \b
    Examples:
      cloud-detect build-native ~/cloud-detect
    """
    from cloud_detect.native.build import CPUS, build

    with console.listening(quiet=False, label="Compiling") as reporter:
        build(folder, reporter, CPUS)
    console.say(f"the library and the executable are ready in {folder}")
