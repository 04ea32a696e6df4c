"""From arrays to flags."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cloud_detect.api.alignment import Aligner, labelled_dimensions
from cloud_detect.api.arguments import as_numbers, warn_of
from cloud_detect.api.keywords import given_keywords, with_shared_keywords
from cloud_detect.api.observations import Observations, open_observations
from cloud_detect.api.results import Result, for_users
from cloud_detect.core.block import Block, Reals
from cloud_detect.core.data_warnings import NO_POSITION
from cloud_detect.core.errors import InputError, SettingsError
from cloud_detect.core.flags import FlagBlock
from cloud_detect.core.messages import Reporter
from cloud_detect.formats.flag_fields import BY_CHANNEL
from cloud_detect.formats.reader import Arrays, Reader
from cloud_detect.pipelines.options import Options, resolve_options
from cloud_detect.pipelines.screening import Screening
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS, HIRS_SCHEMES, SCHEMES, Configuration
from cloud_detect.settings.grids import grids_of
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import DEFAULT_RELEASE, identify, identify_sensor
from cloud_detect.sounder import heights

if TYPE_CHECKING:
    from cloud_detect.diagnostics.learnt_errors import LearntErrors

AnySettings = Settings | HirsSettings


def load_settings(
    sensor: str | int,
    *,
    release: str = DEFAULT_RELEASE,
    namelist_dir: str | os.PathLike[str] | None = None,
    namelists: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    cris_resolution: str = CRIS_RESOLUTIONS[0],
    irs_grid: str | None = None,
    **changes: Any,
) -> Any:
    """Return a sensor's settings: the release's defaults, changed by any namelists and keywords.

    The files of ``namelist_dir`` are applied first, then ``namelists`` in order, and then ``changes``. No file is read
    unless it is asked for.

    Parameters
    ----------
    sensor : str or int
        The sensor's name in any letter case, such as ``"IASI"``, or its RTTOV number.
    release : {"2.2", "2.3", "3.2"}, default "2.3"
        The release of the Fortran to match.
    namelist_dir : path-like, optional
        A folder in which to look for the namelists that have the Fortran's names, such as ``IASI_CLDDET.NL``.
    namelists : path-like or iterable of path-like, default ()
        Further namelists, of any name.
    cris_resolution : {"normal", "full"}, default "normal"
        For full spectral resolution, CrIS's default channels are renumbered. Observations that have wavenumbers do not
        need this.
    irs_grid : {"planned", "flown"}, optional
        For the 1,953 channels that fly, MTG-IRS's default channels are renumbered. Observations that have wavenumbers
        do not need this.
    **changes
        New values for any attributes of `Settings`, `Band` or `HirsSettings`, as `Settings.replace` takes them.

    Returns
    -------
    Settings or HirsSettings
        The settings, which are `HirsSettings` for HIRS.

    Raises
    ------
    SettingsError
        If the sensor or a setting is unknown, a namelist cannot be read, or the settings cannot work.

    Examples
    --------
    >>> settings = cloud_detect.load_settings("IASI", departure_threshold={1: 0.4})
    >>> settings.bands[0].departure_threshold
    0.4
    """
    paths = [Path(namelists)] if isinstance(namelists, str | os.PathLike) else list(map(Path, namelists))
    folder = None if namelist_dir is None else Path(namelist_dir)
    options = resolve_options(
        release=release, namelist_dir=folder, namelists=tuple(paths), cris_resolution=cris_resolution, irs_grid=irs_grid
    )
    loaded = options.load_settings(*identify(release, sensor))
    warn_of(loaded.warnings)
    return loaded.settings.replace(**changes)


@with_shared_keywords
def screen(
    observations: Observations,
    settings: Settings | HirsSettings | None = None,
    *,
    corrected: bool = False,
    missing_below: float = 0.0,
    hirs_scheme: str = HIRS_SCHEMES[0],
    scheme: str = SCHEMES[0],
    probability_limit: float | None = None,
    errors: LearntErrors | str | os.PathLike[str] | None = None,
    threads: int | None = None,
) -> Result:
    """Flag the channels that see cloud, and the observations that see aerosol, as ``cloud-detect run`` would.

    Parameters
    ----------
    observations : Observations
        The spectra to screen. They are not changed.
    {settings}
    {screening keywords}

    Returns
    -------
    Result
        The flags, and the reasons for them.

    Warns
    -----
    CloudDetectWarning
        If the data is suspicious, or heights or units had to be guessed.

    Examples
    --------
    >>> observations = cloud_detect.read_observations("sample_data/iasi_imager.dat")
    >>> result = cloud_detect.screen(observations)
    >>> result.clear.shape
    (12, 384)
    """
    options = make_options(settings, given_keywords(screen, locals()))
    screening = start_screening(open_observations(observations, options), settings, options)
    fields = for_users(collect(screening, _with_usable))
    warn_of(screening.warnings())
    configuration: Configuration[Any] = screening.configuration
    channels = observations.channels.copy()
    if configuration.header.seqno is not None:
        fields["seqno"] = configuration.header.seqno.copy()
    return Result(**fields, channels=channels, settings=configuration.settings, _configuration=configuration)


def _with_usable(flags: FlagBlock) -> Arrays:
    booleans = {name: flags.arrays[name].view(np.bool_) for name in BY_CHANNEL if name in flags.arrays}
    return flags.arrays | booleans | {"usable": flags.find_usable()}


def make_options(settings: AnySettings | None, keywords: dict[str, Any]) -> Options:
    """Return the options for the keywords of a public function, in the release of its settings."""
    if not isinstance(settings, AnySettings | None):
        raise TypeError(f"expected settings from load_settings, found {type(settings).__name__}")
    errors = keywords.get("errors")
    if not isinstance(errors, str | os.PathLike | None) and keywords.get("scheme") == "bayesian":
        from cloud_detect.diagnostics.learnt_errors import LearntErrors

        if not isinstance(errors, LearntErrors):
            raise TypeError(f"errors: expected the result of learn, or a path; found {type(errors).__name__}")
        keywords = keywords | {"errors": errors._model}
    return resolve_options(release=settings.release if settings else DEFAULT_RELEASE, **keywords)


def start_screening(reader: Reader, settings: AnySettings | None, options: Options) -> Screening:
    chosen = settings or options.load_settings(reader.contents.release, reader.contents.sensor).settings
    if chosen.sensor != reader.contents.sensor.name:
        raise SettingsError(
            f"the settings are for {chosen.sensor}, but the observations are of {reader.contents.sensor.name}"
        )
    # Arrays need not have a position.
    return Screening(reader, chosen, options, Reporter(), ignored_warnings=NO_POSITION)


def collect(screening: Screening, arrays_of: Callable[[FlagBlock], Arrays]) -> Arrays:
    """Screen a whole input into memory, and return the joined arrays of its blocks."""

    def store(block: Block, flags: FlagBlock) -> None:
        for name, values in arrays_of(flags).items():
            fields[name][block.first_number - 1 :][: block.size] = values

    size = screening.reader.header.n_observations
    templates = arrays_of(screening.empty_flags())
    fields = {name: np.empty((size, *template.shape[1:]), template.dtype) for name, template in templates.items()}
    screening.run(store, lambda _: None)
    return fields


def wavenumbers(
    sensor: str | int, channels: ArrayLike, *, cris_resolution: str = CRIS_RESOLUTIONS[0], irs_grid: str | None = None
) -> Reals:
    """Return the central wavenumbers of some channels.

    Parameters
    ----------
    sensor : str or int
        The name or RTTOV number of IASI, IASI-NG, CrIS or MTG-IRS, for which a formula gives the wavenumbers.
    channels : array_like of int
        Channel numbers, from 1, in any shape.
    cris_resolution : {"normal", "full"}, default "normal"
        The spectral resolution at which CrIS's channels are numbered.
    irs_grid : {"planned", "flown"}, optional
        Whether MTG-IRS's channels are the 1,738 that were planned, which is the default, or the 1,953 that fly.

    Returns
    -------
    ndarray
        The wavenumbers in cm⁻¹, in the shape of ``channels``.

    Raises
    ------
    InputError
        For any other sensor, or a number that the sensor does not have.

    Examples
    --------
    >>> cloud_detect.wavenumbers("IASI", [1, 16])
    array([645.  , 648.75])
    """
    options = resolve_options(cris_resolution=cris_resolution, irs_grid=irs_grid)
    known = identify_sensor(sensor)
    numbers = as_numbers("channels", channels)
    grid = options.grid(known) or next(iter(grids_of(known)), None)
    if grid is None or not grid.suits_planck:
        raise InputError(f"no formula gives the wavenumbers of {known}; take them from its level-1 files")
    found = grid.wavenumbers(numbers.ravel())
    unknown = numbers.ravel()[np.isnan(found) | (numbers.ravel() % 1 != 0)]
    if unknown.size:
        longer = [other.option for other in grids_of(known) if other.option and other.n_channels > grid.n_channels]
        advice = (f" {grid.description}; there is ", longer[0]) if longer else ()
        raise InputError(f"{known} has no channel {unknown[0]}", *advice)
    return found.reshape(numbers.shape)[()]


def assign_heights(clear: ArrayLike, overcast: ArrayLike, threshold: float = 0.01) -> Reals:
    """Return the heights of channels, from their clear and overcast radiances.

    A channel's height is the level at which an opaque cloud changes its radiance by ``threshold``, interpolated between
    the two levels around it (appendix A of the user guide). Where an inversion makes several such levels, the lowest
    counts, so that no cloud that matters lies below the height.

    Parameters
    ----------
    clear : array_like
        The clear-sky radiances, in any unit and shape.
    overcast : array_like, shape (..., level)
        The radiances with an opaque cloud at each level, from the top down. They have the unit of ``clear``, and its
        shape before the last axis. Labelled arrays are aligned with ``clear``.
    threshold : float, default 0.01
        The change that matters, as a share of ``clear`` between 0 and 1.

    Returns
    -------
    ndarray
        The heights as model levels, from 1 at the top, in the shape of ``clear``. A channel that no cloud changes
        enough gets 1, and one that even the last level changes gets the number of levels. The height is NaN if a
        radiance that is needed is masked or not finite, or if ``clear`` is 0 or less.

    Examples
    --------
    >>> cloud_detect.assign_heights([100.0], [[90.0, 97.0, 99.5, 100.0]])
    array([2.8])
    """
    aligner = Aligner()
    roles = [axis.name or f"axis {place}" for place, axis in enumerate(labelled_dimensions("clear", clear))]
    roles = roles or [f"axis {place}" for place in range(len(labelled_dimensions("overcast", overcast)) - 1)]
    clear = as_numbers("clear", aligner.align("clear", clear, roles))
    overcast = as_numbers("overcast", aligner.align("overcast", overcast, [*roles, "level"]))
    levels = aligner.labels("level")
    if levels is not None and levels.dtype.kind in "iuf" and (levels[1:] < levels[:-1]).any():
        raise InputError("overcast: its level labels do not rise; put the top first, and sort by pressure or drop them")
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
