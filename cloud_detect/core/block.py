"""The value that every reader yields and every scheme takes: a block of observations, as arrays."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Booleans = NDArray[np.bool_]

#: What stands for a temperature that a file or a mask says is missing. Any negative value would do.
MISSING = -999.0
IMAGER_FIELDS = ("cluster_fraction", "cluster_mean", "imager_stddev", "imager_background")


class Header(NamedTuple):
    """What all the observations of a file share."""

    sensor: int  #: RTTOV's number for the instrument
    channels: tuple[int, ...]
    n_observations: int
    imager_channels: tuple[int, ...] = ()  #: empty without imager data
    n_clusters: int = 0
    n_levels: int = 0  #: of the overcast spectra; 0 without them
    wavenumbers: tuple[float, ...] = ()  #: cm-1; empty unless the input tells more than the channel numbers do
    numbers_are_checked: bool = False  #: whether the channel numbers were already told from an index
    derivations: tuple[tuple[str, str], ...] = ()  #: the fields that were derived, each with how
    seqno: NDArray[np.int64] | None = None  #: ODB's number of each observation, by which flags are joined to its rows
    has_empty_imager: bool = False  #: whether there is imager data of no channels, which the Fortran takes for cloud

    @property
    def has_imager(self) -> bool:
        return bool(self.imager_channels) or self.has_empty_imager


class Block(NamedTuple):
    """C-contiguous arrays of one float type, with the observation for first axis.

    Temperatures are in K. Heights, tropopause and boundary-layer top share any unit that grows towards the surface.
    An array that the scheme does not use is empty.
    """

    first_number: int  #: the first observation's number in its file, from 1
    longitude: Reals  #: degrees east
    latitude: Reals  #: degrees north
    land_fraction: Reals
    snow_ice_fraction: Reals  #: the share of the surface, land or sea, under snow or ice
    surface_temperature: Reals  #: negative or NaN if unknown
    tropopause: Reals
    boundary_layer_top: Reals
    observed: Reals  #: (observation, channel) brightness temperature; negative if missing
    background: Reals  #: (observation, channel) clear-sky brightness temperature; negative if missing
    height: Reals  #: (observation, channel)
    cluster_fraction: Reals  #: (observation, cluster) share of the field of view
    cluster_mean: Reals  #: (observation, cluster, imager channel) brightness temperature
    imager_stddev: Reals  #: (observation, imager channel) over the field of view
    imager_background: Reals  #: (observation, imager channel)
    overcast: Reals  #: (observation, channel, level) brightness temperature under an opaque cloud; top level first
    pressure: Reals  #: (observation, level) hPa
    noise: Reals  #: (observation, channel) the standard deviation of the instrument's noise

    @property
    def size(self) -> int:
        return len(self.observed)

    def part(self, start: int, stop: int) -> Block:
        return Block(self.first_number + start, *(array[start:stop] for array in self[1:]))


def field_shapes(header: Header) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of `Block` for one observation."""
    spectrum = (len(header.channels),)
    clusters = (header.n_clusters,)
    imager = (len(header.imager_channels),)
    return {
        "longitude": (),
        "latitude": (),
        "land_fraction": (),
        "snow_ice_fraction": (),
        "surface_temperature": (),
        "tropopause": (),
        "boundary_layer_top": (),
        "observed": spectrum,
        "background": spectrum,
        "height": spectrum,
        "cluster_fraction": clusters,
        "cluster_mean": clusters + imager,
        "imager_stddev": imager,
        "imager_background": imager,
        "overcast": (*spectrum, header.n_levels),
        "pressure": (header.n_levels,),
        "noise": spectrum,
    }


def make_block(header: Header, first_number: int, fields: dict[str, Reals]) -> Block:
    """Return a block with empty arrays for the fields that are not given."""
    size = len(fields["observed"])
    real = fields["observed"].dtype
    for name, shape in field_shapes(header).items():
        if name not in fields:
            n_rows = size if name in IMAGER_FIELDS or 0 in shape else 0
            fields[name] = np.empty((n_rows, *shape), real)
    return Block(first_number, **fields)
