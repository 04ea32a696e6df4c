"""From arrays to flags."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cloud_detect.api.arguments import as_numbers, check_choice, check_threads, warn_of
from cloud_detect.api.observations import Observations, open_observations
from cloud_detect.api.results import Result, for_users
from cloud_detect.core.block import Block, Reals, field_shapes, make_block
from cloud_detect.core.data_warnings import NO_POSITION
from cloud_detect.core.errors import InputError, SettingsError
from cloud_detect.core.flags import FlagBlock
from cloud_detect.pipelines.options import Listener, Options
from cloud_detect.pipelines.screening import Screening
from cloud_detect.pipelines.streaming import CHUNK_SIZE
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import DEFAULT_RELEASE, identify
from cloud_detect.settings.switches import CRIS_RESOLUTIONS, HIRS_SCHEMES, MAX_MISSING_BELOW, Switches
from cloud_detect.sounder import heights


def load_settings(
    sensor: str | int,
    *,
    release: str = DEFAULT_RELEASE,
    namelist_dir: str | os.PathLike[str] | None = None,
    namelists: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    cris_resolution: str = CRIS_RESOLUTIONS[0],
    **changes: Any,
) -> Any:
    """Return a sensor's `Settings`, or `HirsSettings` for HIRS.

    Over the release's defaults go the files with the Fortran's names in ``namelist_dir``, then ``namelists`` in
    order, then ``changes``, which are those of `Settings.replace`. No file is read unless it is asked for.
    With ``cris_resolution="full"``, CrIS's defaults are first renumbered for full spectral resolution.
    """
    check_choice("cris_resolution", cris_resolution, CRIS_RESOLUTIONS)
    paths = [Path(namelists)] if isinstance(namelists, str | os.PathLike) else list(map(Path, namelists))
    folder = None if namelist_dir is None else Path(namelist_dir)
    loaded = Options(release, folder, tuple(paths), cris_resolution=cris_resolution).load_settings(
        *identify(release, sensor)
    )
    warn_of(loaded.warnings)
    return loaded.settings.replace(**changes)


def screen(
    observations: Observations,
    settings: Settings | HirsSettings | None = None,
    *,
    corrected: bool = False,
    missing_below: float = 0.0,
    hirs_scheme: str = HIRS_SCHEMES[0],
    threads: int | None = None,
) -> Result:
    """Flag the channels that see cloud, and the observations that see aerosol, as ``cloud-detect run`` would.

    ``settings`` are the sensor's defaults in release 2.3 unless given. The values are first rounded to the precision
    of their release. The other arguments are the command's options. Suspicious data gets a `CloudDetectWarning`.
    """
    if not isinstance(settings, Settings | HirsSettings | None):
        raise TypeError(f"expected settings from load_settings, found {type(settings).__name__}")
    switches = Switches(bool(corrected), float(missing_below), hirs_scheme)
    # Without text to hold, a block can be larger at no cost in memory.
    release = settings.release if settings else DEFAULT_RELEASE
    options = Options(release, switches=switches, threads=threads, chunk_size=2 * CHUNK_SIZE)
    opened = open_observations(observations, options)
    reader = opened.reader
    chosen: Settings | HirsSettings = settings or load_settings(observations.sensor)
    if chosen.sensor != observations.sensor:
        raise SettingsError(f"the settings are for {chosen.sensor}, but the observations are of {observations.sensor}")
    if not 0 <= missing_below <= MAX_MISSING_BELOW:
        raise SettingsError(f"missing_below: expected 0 to {MAX_MISSING_BELOW} K, found {missing_below}")
    check_choice("hirs_scheme", hirs_scheme, HIRS_SCHEMES)
    check_threads(threads)

    # Arrays need not have a position.
    screening = Screening(opened, chosen, options, Listener(), ignored_warnings=NO_POSITION)
    shapes = field_shapes(reader.header)
    no_observations = {name: np.empty((0, *shapes[name]), reader.release.precision) for name in reader.fields}
    templates = for_users(screening.screener(make_block(reader.header, 1, no_observations)).arrays)
    fields: dict[str, Any] = {
        name: np.empty((len(observations), *template.shape[1:]), template.dtype) for name, template in templates.items()
    }

    def store(block: Block, flags: FlagBlock) -> None:
        for name, values in flags.arrays.items():
            fields[name][block.first_number - 1 :][: block.size] = values

    screening.run(store, lambda _: None)
    warn_of(screening.warnings())
    channels = observations.channels.copy()
    return Result(**fields, channels=channels, settings=chosen, _configuration=screening.configuration)


def assign_heights(clear: ArrayLike, overcast: ArrayLike, threshold: float = 0.01) -> Reals:
    """Return channel heights from RTTOV's radiances, as model levels from 1 at the top.

    ``overcast`` has the shape of ``clear`` and a last axis of levels, top first: the radiance with an opaque cloud
    there. A height is the level at which it differs from ``clear`` by ``threshold`` of ``clear``, interpolated
    between the two levels around it (appendix A of the user guide).

    Where an inversion makes several such levels, the lowest counts, so that no cloud that matters lies below the
    height. A channel that no cloud changes that much gets 1, and one that even the last level changes gets the
    number of levels. A radiance that is needed and is masked or not finite, or a ``clear`` of 0 or less, gives NaN.

    >>> assign_heights([100.0], [[90.0, 97.0, 99.5, 100.0]])
    array([2.8])
    """
    clear = as_numbers("clear", clear)
    overcast = as_numbers("overcast", overcast)
    if not overcast.ndim or overcast.shape[:-1] != clear.shape or not overcast.shape[-1]:
        raise InputError(
            f"overcast: expected the shape of clear, {clear.shape}, and then levels; found {overcast.shape}"
        )
    if not 0 < threshold < 1:
        raise SettingsError(f"threshold: expected a share between 0 and 1, found {threshold}")
    real = np.float32 if overcast.dtype == clear.dtype == np.float32 else np.float64
    flat_clear, flat_overcast = (
        np.require(np.ma.filled(values.astype(real, copy=False), np.nan), real, ["C", "ALIGNED"]).reshape(shape)
        for values, shape in ((clear, clear.size), (overcast, (clear.size, overcast.shape[-1])))
    )
    result: Reals = np.empty(clear.size, flat_clear.dtype)
    heights.assign(flat_clear, flat_overcast, float(threshold), result)
    return result.reshape(clear.shape)
