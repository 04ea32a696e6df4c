"""``cloud-detect ctth``."""

import contextlib
from collections.abc import Callable
from pathlib import Path

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, F, plot_option, quiet_option, section, threads_option
from cloud_detect.ctth.settings import METHODS, SEGMENT_SIZES, CtthSettings

_LIST_OPTIONS = ("--nwp", "--surface")

_input = section("Inputs beside the scene")
_method = section("The method")


class _Command(Command):
    """Lets a shell glob follow ``--nwp`` or ``--surface``, provided that the scene is named elsewhere."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeated = _repeat_list_options(args)
        with contextlib.suppress(click.UsageError):
            values, _, _ = self.make_parser(ctx).parse_args(list(repeated))
            if isinstance(values.get("files"), tuple) and values["files"]:
                args = repeated
        return super().parse_args(ctx, args)


def _repeat_list_options(words: list[str]) -> list[str]:
    """Turn ``--nwp a b`` into ``--nwp a --nwp b``."""
    result: list[str] = []
    option = ""
    for place, word in enumerate(words):
        if word == "--":
            return result + words[place:]
        if word.startswith("-"):
            name = word.partition("=")[0]
            option = name if name in _LIST_OPTIONS else ""
        elif option and result[-1] != option:
            result.append(option)
        result.append(word)
    return result


def _file_option(name: str, meaning: str, required: bool = False) -> Callable[[F], F]:
    is_list = name in _LIST_OPTIONS
    metavar = "FILE..." if is_list else "FILE"
    return _input(name, type=Path, metavar=metavar, required=required, multiple=is_list, help=meaning)


@click.command(cls=_Command)
@click.argument("files", type=Path, nargs=-1, required=True, metavar="SCENE...")
@click.option(
    "-o",
    "--output-dir",
    type=Path,
    default=".",
    metavar="DIR",
    help="Write the cloud tops into DIR. The default is the current folder.",
)
@click.option("--reader", metavar="NAME", help="Open the scene's files with this reader of satpy, such as abi_l1b.")
@_file_option(
    "--nwp",
    "Read a weather model's temperature on pressure levels from these netCDF or GRIB files. Its humidity, heights and "
    "surface fields are used too, if they are there.",
    required=True,
)
@_file_option(
    "--surface", "Read any of the model's surface fields sp, skt, t2m, z and lsm from these files, and not from --nwp."
)
@_file_option("--cloud-type", "Use PPS's cloud type for the scene, S_NWC_CT_*.nc, in place of our own mask and type.")
@_file_option("--cloud-mask", "Take clear and cloudy from another product's mask, such as PPS's cma, and only type it.")
@_file_option("--elevation", "Read each pixel's height above sea level, in m, from the variable elevation of FILE.")
@_file_option(
    "--clear-sky",
    "Read simulated clear-sky temperatures in K from the variables clear_t11 and clear_t12 of FILE. They may be given "
    "for each pixel or for each segment.",
)
@_method(
    "--method",
    type=click.Choice(METHODS),
    help="Choose how thin and broken cloud is placed: by PPS's arc, with one top for each segment, or by our own "
    "method, with one for each pixel. The default is the arc with --cloud-type, and else the neighbourhood.",
)
@_method(
    "--segment-size",
    type=click.IntRange(SEGMENT_SIZES[0], SEGMENT_SIZES[-1]),
    default=CtthSettings.segment_size,
    show_default=True,
    metavar="N",
    help="Cut the scene into segments of N by N pixels. Each segment has one profile of the model, and one arc.",
)
@_method(
    "--free-parameters",
    type=click.IntRange(3, 4),
    default=CtthSettings.free_parameters,
    show_default=True,
    metavar="N",
    help="Fit N of the arc's four parameters.",
)
@_method("--interpolate", is_flag=True, help="Fill the segments whose arc failed from their neighbours.")
@plot_option
@click.option(
    "--arc-at",
    type=(int, int),
    metavar="LINE PIXEL",
    help="Add to the picture of --plot the arc of the segment that holds this pixel. Both numbers count from 0.",
)
@threads_option
@quiet_option
def ctth(
    *,
    files: tuple[Path, ...],
    nwp: tuple[Path, ...],
    output_dir: Path,
    reader: str | None,
    cloud_type: Path | None,
    cloud_mask: Path | None,
    method: str | None,
    surface: tuple[Path, ...],
    elevation: Path | None,
    clear_sky: Path | None,
    segment_size: int,
    free_parameters: int,
    interpolate: bool,
    plot: Path | None,
    arc_at: tuple[int, int] | None,
    threads: int | None,
    quiet: bool,
) -> None:
    """Retrieve cloud-top temperature, pressure and height.

    SCENE is a level-1c file of PPS, a file that satpy's CF writer saved, or with --reader the satellite's own files.
    The output has the name and the layout of PPS's own CTTH file, and its path is printed.

    \b
    Examples:
      cloud-detect ctth scene.nc --nwp era5_*.nc -o out
      cloud-detect ctth --reader abi_l1b OR_ABI-L1b-*.nc --nwp gfs.grib2 --plot top.png
      cloud-detect ctth S_NWC_avhrr_*.nc --cloud-type S_NWC_CT_*.nc --nwp era5.nc -o out
      cloud-detect ctth l1c.nc --cloud-mask S_NWC_CMA_*.nc --nwp era5.nc -o out
      cloud-detect ctth l1c.nc --cloud-type ct.nc --nwp era5.nc --plot top.png --arc-at 40 100
    """
    from cloud_detect.ctth.files.scene import ScenePaths
    from cloud_detect.ctth.pipeline import open_run
    from cloud_detect.diagnostics.cloud_top_plot import Picture
    from cloud_detect.diagnostics.figures import Plot

    if len(files) > 1 and not reader:
        raise click.UsageError(
            f"Expected one scene, found {len(files)} files. Put the scene before --nwp, or give --reader."
        )
    if cloud_type and cloud_mask:
        raise click.UsageError("Give --cloud-type or --cloud-mask, not both: a cloud type holds a mask.")
    if arc_at and not plot:
        raise click.UsageError("--arc-at needs --plot.")
    plot_file = Plot(plot) if plot else None
    settings = CtthSettings(segment_size, free_parameters, interpolate, method)
    paths = ScenePaths(files, reader, cloud_type, elevation, clear_sky, cloud_mask)
    with console.listening(quiet, "Retrieving") as reporter, open_run(paths, nwp, surface, settings) as run:
        lines, pixels = run.retrieval.source.shape
        if arc_at and not (0 <= arc_at[0] < lines and 0 <= arc_at[1] < pixels):
            raise click.UsageError(f"--arc-at is outside the {lines} lines of {pixels} pixels, which count from 0.")
        picture = Picture(run.retrieval, arc_at)
        path = run.write(output_dir, threads, reporter, picture.add if plot_file else None)
        if plot_file:
            plot_file.figure.suptitle(f"{run.overpass.platform_label}, {run.overpass.start:%Y-%m-%d %H:%M} UTC")
            picture.draw(plot_file.figure)
            plot_file.save(run.input_stats)
        reporter.inform(run.summary())
        for warning in run.warnings():
            reporter.warn(warning)
    console.print_result(f"{path}\n")
