"""What an input holds, as it holds it. `pipelines.reading` turns that into what a scheme needs."""

import abc
import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cloud_detect.core.block import Header, Reals
from cloud_detect.core.messages import Message, Part
from cloud_detect.core.unit_choice import Measure
from cloud_detect.formats.reader import ArrayReader, Reader, Step, read_rows
from cloud_detect.settings.grids import Grid
from cloud_detect.settings.releases import Release, Sensor

#: The attribute that says how a run derived a variable.
DERIVATION = "cloud_detect_derivation"
#: The origin of all that is in a text input.
USUAL_ORIGIN = "its own record"

_SAMPLE_PLACES = 8
_SAMPLE_ROWS = 4


@dataclasses.dataclass(frozen=True)
class Quantity:
    """Values, and what the input says about them. Nothing here is a guess."""

    name: str  #: a field of `Block`, or another key of `Convention.paths`
    #: Anything with a shape that can be sliced by observation. None for text, which cannot be read ahead.
    values: Any
    origin: str  #: where it is in the file
    units: str = ""  #: its label, or what its format defines
    positive: str = ""  #: "up" or "down", if CF's attribute says which way a height grows
    named_as: Measure | None = None  #: what its name says that it is
    derivation: str = ""  #: how an earlier run derived it, if one did

    @functools.cached_property
    def sample(self) -> Reals:
        """Some observations from all over the input. They are read once, and must not be changed."""
        count = self.values.shape[0]
        starts = sorted({count * place // _SAMPLE_PLACES for place in range(_SAMPLE_PLACES)})
        parts = [read_rows(self.name, self.values, start, start + _SAMPLE_ROWS) for start in starts]
        with np.errstate(invalid="ignore"):  # Damage can make a signalling NaN.
            return np.concatenate(parts).astype(np.float64)


class Contents(abc.ABC):
    """An open input. Its release and its sensor are known at once, and the rest after `read_header`."""

    name: str  #: for messages
    format: str  #: in words
    release: Release
    sensor: Sensor
    #: Its channels may be only an index, and its wavenumbers are in the file's own unit.
    header: Header
    knows_sensor = True  #: if not, `sensor` only stands in, so that all that is lacking can be named at once
    has_channel_numbers = True  #: if not, the header's are an index that nothing vouches for
    #: Whether channels with no wavenumbers are numbered as the Fortran's defaults are, whatever their numbers suggest.
    has_fortran_numbering = True
    channels_origin = ""
    channels_line: int | None = None  #: where a message about the channel list should point
    sensor_label = ""  #: what the file or the user calls the sensor
    named_grid: Grid | None = None  #: the one that such a label names
    wavenumber_units = ""
    is_in_our_units = False  #: whether it holds all that its release needs, with no label
    takes_variables = False  #: whether options can name its variables, or stand in for them

    def __init__(self) -> None:
        self.warnings: list[Message] = []
        self.notes: list[Part] = []
        self.files: list[os.stat_result] = []  #: those that it reads, which no output may overwrite

    def warn(self, kind: str, *parts: Part) -> None:
        self.add_warning(Message(*parts, kind=kind))

    def add_warning(self, warning: Message) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def read_header(self, cores: int | None) -> None:  # noqa: B027
        """Do what is left to learn `header`. That may take long, and compile kernels on so many cores."""

    @abc.abstractmethod
    def find(self, name: str, path: str | None = None) -> Quantity | None:
        """Return a quantity from its usual place, or from the ``path`` that the user gave."""

    def usual_backgrounds(self) -> list[str]:
        """Return the paths of all the backgrounds that are where the format puts one."""
        return []

    def bias_terms(self, background: str) -> tuple[str, ...]:
        """Return the paths that may hold a background's bias correction, or the same background without it."""
        return ()

    def other_spectra(self) -> list[str]:
        """Return the paths of all that has the shape of a background."""
        return []

    def open_reader(
        self, header: Header, sources: Mapping[str, Any], steps: Sequence[Step], fields: Sequence[str]
    ) -> Reader:
        """Return a reader that takes slices of ``sources`` through ``steps``, and yields ``fields``."""
        return ArrayReader(self, header, sources, steps, fields)
