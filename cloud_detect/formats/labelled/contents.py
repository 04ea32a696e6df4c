"""A dataset as `Contents`: each quantity is found where its format puts it, and lined up with the observations."""

import dataclasses
import math
import os
import re
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits, units
from cloud_detect.core.block import IMAGER_FIELDS, Header
from cloud_detect.core.errors import InputError, SensorNotInRelease, SettingsError, message_of, quote
from cloud_detect.core.messages import Message, Option
from cloud_detect.core.unit_choice import Measure
from cloud_detect.formats.contents import Contents, Quantity
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.labelled import channel_axis
from cloud_detect.formats.labelled.alignment import Axis
from cloud_detect.formats.labelled.axes import (
    CHANNEL_NAMES,
    AlignedVariable,
    dimensions_of,
    find_dimensions,
    find_observation_axes,
    with_labels_of,
)
from cloud_detect.formats.labelled.codes import PRODUCER_FLAG, Codes, decoded, warn_if_codes
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.quantities import make_quantity
from cloud_detect.formats.labelled.variables import Dataset, Variable, plain_name, text_attribute
from cloud_detect.formats.reader import channel_numbers, masked_value
from cloud_detect.settings.instruments import IASI, grid_in_labels, is_other_instrument, sensor_in_label
from cloud_detect.settings.releases import identify

_SENSOR_ATTRIBUTES = ("sensor", "sensors", "instrument", "r2d2ObsType", "Satellite_Sensor", "Observation_type")
_BY_CHANNEL = ("observed", "background", "departure", "height", "peak", "overcast", "noise", "clear_sky", PRODUCER_FLAG)
_IMAGER_NAME = re.compile(r"cluster|avhrr|imager")


@dataclasses.dataclass(frozen=True)
class Convention:
    name: str
    recognises: Callable[[Dataset], bool]
    #: The paths where each quantity may be, with the best first. Besides the fields of `Block` there are "channel",
    #: "wavenumber", "peak", "seqno", `PRODUCER_FLAG`, and "clear_sky", which is simulated without cloud where the
    #: background is not.
    #: A "background" that is also among the paths of "departure" is the observed less the background.
    paths: Mapping[str, tuple[str, ...]]
    #: Returns the dataset with its spectra as variables by observation and channel, or raises `InputError`.
    normalise: Callable[[Dataset, list[Message]], Dataset] = lambda dataset, warnings: dataset
    spectra: tuple[str, ...] = ()  #: the names that spectra have within a group
    default_units: Mapping[str, str] = dataclasses.field(default_factory=dict)  #: by plain name
    codes: tuple[Codes, ...] = ()  #: its variables that hold codes, whether `paths` or an option names them
    #: By the plain name of a background or its group: where its bias correction may be, or itself without that.
    bias_terms: Mapping[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    sensor_in_file_name: str = ""  #: a pattern whose first group is its label
    is_ours: bool = False


class DatasetContents(Contents):
    """The quantities of a dataset, aligned with its observed spectra."""

    takes_variables = True

    def __init__(
        self, name: str, dataset: Dataset, convention: Convention, release: str, options: InputOptions
    ) -> None:
        super().__init__()
        self.name = name
        self.format = convention.name
        self.convention = convention
        self._stated_units = options.units or {}
        self.dataset = dataset = convention.normalise(dataset, self.warnings)
        self._identify_sensor(release, options.sensor)

        observed = self._locate("observed", options.observed)
        if observed is None:
            raise InputError("the file lacks the observed spectra (", Option("observed", placeholder="VARIABLE"), ")")
        self.observed = observed
        if options.channels:
            coordinates = [self._named("channels", options.channels)]
        else:
            coordinates = dataset.find_all(*convention.paths["channel"])
        wavenumbers = dataset.find(*convention.paths["wavenumber"])
        dimension = channel_axis.find_channel_dimension(observed, [*coordinates, *filter(None, [wavenumbers])])
        if dimension in dataset.variables and not options.channels:
            coordinate = dataset.variables[dimension]
            if _holds_wavenumbers(coordinate):
                wavenumbers = wavenumbers or coordinate
                coordinates = [other for other in coordinates if other is not coordinate]
            elif coordinate not in coordinates:
                coordinates.append(coordinate)

        latitude = dataset.find(*convention.paths["latitude"])
        self.observation_axes = find_observation_axes(dataset, observed, dimension, latitude)
        axis = Axis(dimension, observed.sizes.get(dimension or "", 1), frozenset(CHANNEL_NAMES), is_required=True)
        axis = with_labels_of(dataset, observed, axis)
        numbering = channel_axis.read_numbering(dataset, coordinates, self.observation_axes, axis)
        self.channel_axis = numbering.axis
        self.channels_origin = numbering.origin
        self.has_channel_numbers = not numbering.is_only_index
        self.has_fortran_numbering = numbering.is_ours
        self.warnings += numbering.warnings
        n_observations = math.prod(axis.size for axis in self.observation_axes)
        self.header = Header(self.sensor.number, numbering.axis.labels, n_observations)
        if len(self.observation_axes) > 1:
            order = ", ".join(str(axis.dimension) for axis in self.observation_axes)
            self.notes.append(f"observations in the order of ({order})")

        self._trailing_axes = {quantity: [self.channel_axis] for quantity in _BY_CHANNEL}
        self._add_wavenumbers(wavenumbers)
        self._add_levels()
        self._add_imager()
        seqno = read_seqno(dataset, self._locate("seqno", None), self.observation_axes)
        self.header = self.header._replace(seqno=seqno)

    def find(self, name: str, path: str | None = None) -> Quantity | None:
        variable = self._locate(name, path)
        variable = variable and self._decode(name, variable, is_named=path is not None)
        if variable is None:
            return None
        if name == "background" and variable in self.dataset.find_all(*self.convention.paths.get("departure", ())):
            name = "departure"
        trailing = self._trailing_axes.get(name, [])
        if not trailing:
            variable = variable.by_observation or variable
        quantity = make_quantity(name, variable, lambda stored: self.aligned(stored, name, trailing), self.add_warning)
        for warning in quantity.values.warnings:
            self.add_warning(warning)
        plain = plain_name(variable.path)
        if path is None and "pressure" in plain:
            quantity = dataclasses.replace(quantity, named_as=Measure.PRESSURE)
        default_units = self.convention.default_units.get(plain.rpartition("/")[2], "")
        return dataclasses.replace(quantity, units=quantity.units or default_units)

    def aligned(self, variable: Variable, name: str, trailing: list[Axis]) -> AlignedVariable:
        return AlignedVariable(self.dataset, variable, name, masked_value(name), self.observation_axes, trailing)

    def usual_backgrounds(self) -> list[str]:
        return [variable.path for variable in self.dataset.find_all(*self.convention.paths["background"])]

    def bias_terms(self, background: str) -> tuple[str, ...]:
        return self.convention.bias_terms.get(plain_name(background).partition("/")[0], ())

    def other_spectra(self) -> list[str]:
        """Return the groups that hold spectra, or in a file without groups the variables."""
        if self.convention.spectra:
            spectra = self.dataset.find_all(*(f"*/{name}" for name in self.convention.spectra))
            groups = {variable.path.rpartition("/")[0] for variable in spectra if variable.dtype.kind == "f"}
            return sorted(group for group in groups if not re.search("ObsValue|Error|Bias|QC|Predictor", group))
        like_observed = (other for other in self.dataset.variables.values() if other.sizes == self.observed.sizes)
        return [other.path for other in like_observed if other is not self.observed and other.path != "height"]

    def _identify_sensor(self, release: str, given: str | int | None) -> None:
        in_file = text_attribute(self.dataset.attributes, *_SENSOR_ATTRIBUTES)
        if pattern := self.convention.sensor_in_file_name:
            in_file = in_file or "".join(re.findall(pattern, os.path.basename(self.name)))
        self.sensor_label = f"{in_file} {given or ''}".strip().upper()
        platform = text_attribute(self.dataset.attributes, "platform", "platformCommonName", "satellite")
        if sensor_in_label(in_file) and not in_file.isdigit():
            in_file = f"{in_file} {platform}".strip()  # The HIRAS of FY-3E is HIRAS-2.
        named = sensor_in_label(in_file)
        chosen = named if given is None else sensor_in_label(given)
        key = chosen.name if chosen else given
        is_other = not named and is_other_instrument(in_file)
        if is_other and key is None:
            raise InputError(
                f"expected an infrared sounder, but the file is of {quote(in_file)}, which we cannot screen; "
                "if that label is wrong, ",
                Option("sensor", placeholder="NAME"),
                " overrules it",
            )
        self.knows_sensor = key is not None
        try:
            self.release, self.sensor = identify(release, IASI.name if key is None else key)
        except SensorNotInRelease:
            raise
        except SettingsError as error:
            raise InputError(message_of(error)) from None
        self.named_grid = grid_in_labels(self.sensor, given, in_file, platform)
        if is_other or (named and named != self.sensor):
            self.warn("other_sensor", Option("sensor"), f" says {self.sensor}, but the file says {quote(in_file)}")

    def _locate(self, name: str, path: str | None) -> Variable | None:
        if path is not None:
            return self._named(name, path)
        found = self.dataset.find_all(*self.convention.paths.get(name, ()))
        if name in ("height", "peak") and not self.convention.is_ours:
            # In other people's files, a height by observation alone is that of the satellite or the ground.
            observation_dimensions = {axis.dimension for axis in self.observation_axes}
            found = [variable for variable in found if not set(variable.dimensions) <= observation_dimensions]
        return next(iter(found), None)

    def _decode(self, name: str, variable: Variable, is_named: bool) -> Variable | None:
        """Return a variable with its codes decoded, if it has any. A producer's flag with no known meaning is none."""
        if is_named and name in self._stated_units:
            return variable
        layouts = (codes for codes in self.convention.codes if variable in self.dataset.find_all(*codes.paths))
        declared = next((codes for codes in layouts if self.dataset.find(codes.beside)), None)
        values = decoded(name, variable, declared, self.add_warning)
        if values or name == PRODUCER_FLAG:
            return values
        if variable not in self.dataset.find_all(*self.convention.paths.get(name, ())):
            warn_if_codes(name, variable, declared, self.add_warning)
        return variable

    def _named(self, name: str, path: str) -> Variable:
        """Return the variable that an option names, or the spectra in the group that it names."""
        variable = self.dataset.find(path, *(f"{path}/{spectrum}" for spectrum in self.convention.spectra))
        if variable is None and "@" in path:
            short_name, _, group = path.partition("@")
            variable = self.dataset.find(f"{group}/{short_name}")
        if variable is None:
            raise InputError(Option(name), f" names {path!r}, which the file does not have")
        return variable

    def _add_wavenumbers(self, variable: Variable | None) -> None:
        if variable is None:
            return
        try:
            values = channel_axis.read_by_channel(self.dataset, variable, self.observation_axes, self.channel_axis)
        except InputError as error:
            self.warn("not_used", "the wavenumbers were not used: ", message_of(error))
            return
        if (values > 0).all():
            self.header = self.header._replace(wavenumbers=tuple(values.tolist()))
            self.wavenumber_units = variable.units
        elif (values > 0).any():
            self.warn("not_used", f"the wavenumbers were not used, since some in {variable.path} are missing")

    def _own_axis(self, variable: Variable, *known: Axis) -> Axis | None:
        """Return the one axis that a variable has besides those of the observations and the ``known`` ones."""
        axes = [*self.observation_axes, *known]
        places = find_dimensions(dimensions_of(self.dataset, variable), axes)
        taken = {axis.dimension for axis in axes} | {
            variable.dimensions[place] for place in places if place is not None
        }
        sizes = {name: size for name, size in variable.sizes.items() if name not in taken}
        sizes = {name: size for name, size in sizes.items() if size != 1} or sizes
        if len(sizes) > 1:
            return None
        axis = Axis(next(iter(sizes), None), math.prod(sizes.values()), is_required=True)
        return with_labels_of(self.dataset, variable, axis)

    def _add_levels(self) -> None:
        overcast = self._locate("overcast", None)
        level = overcast and self._own_axis(overcast, self.channel_axis)
        if level and 2 <= level.size <= limits.MAX_LEVELS:
            self._trailing_axes["overcast"] = [self.channel_axis, level]
            self._trailing_axes["pressure"] = [level]
            self.header = self.header._replace(n_levels=level.size)
        elif overcast:
            self.warn(
                "not_used",
                f"{overcast.path} was not used; it needs the axes observation, channel and level, "
                f"with 2 to {limits.MAX_LEVELS} levels",
            )

    def _add_imager(self) -> None:
        """Add the imager's axes if its record is whole, and else warn of what there is of it."""
        found = {name: variable for name in IMAGER_FIELDS if (variable := self._locate(name, None))}
        if not found:
            strays = [path for path in self.dataset.variables if _IMAGER_NAME.search(path.lower())]
            if strays:
                self.warn(
                    "not_used",
                    f"the imager data in {', '.join(strays[:3])} was not used, so there are no imager checks; "
                    f"they need the variables {', '.join(IMAGER_FIELDS)}",
                )
            return
        if absent := [name for name in IMAGER_FIELDS if name not in found]:
            self.warn("not_used", f"the imager data was not used, since it lacks {', '.join(absent)}")
            return
        cluster = self._own_axis(found["cluster_fraction"])
        channel = cluster and self._own_axis(found["cluster_mean"], cluster)
        if cluster is None or channel is None:
            raise InputError("expected cluster_fraction by cluster, and cluster_mean by cluster and imager channel")
        names = (f"{channel.dimension}_number", str(channel.dimension), "imager_channel_number", "imager_channel")
        numbers = self.dataset.find(*names)
        if numbers is None or math.prod(numbers.shape) != channel.size:
            self.warn("not_used", "the imager data was not used, since it lacks the numbers of its channels")
            return
        if channel.size > limits.MAX_IMAGER_CHANNELS:
            raise InputError(f"expected at most {limits.MAX_IMAGER_CHANNELS} imager channels, found {channel.size:,}")
        imager_channels = channel_numbers(np.ravel(Decoder(numbers)()), "imager channel", least=0)
        if numbers.path == channel.dimension:
            # The order matters to the Fortran, and a list can keep it. That of a coordinate is only how it is stored.
            channel = channel._replace(picks=np.argsort(imager_channels))
            imager_channels = tuple(sorted(imager_channels))
        channel = channel._replace(labels=imager_channels)
        self._trailing_axes |= {"cluster_fraction": [cluster], "cluster_mean": [cluster, channel]}
        self._trailing_axes |= {"imager_stddev": [channel], "imager_background": [channel]}
        self.header = self.header._replace(imager_channels=imager_channels, n_clusters=cluster.size)
        self.header = self.header._replace(has_empty_imager=not imager_channels)


def read_seqno(dataset: Dataset, variable: Variable | None, axes: list[Axis]) -> NDArray[np.int64] | None:
    """Return ODB's number of each observation along ``axes``, or None unless the variable has one for each."""
    if variable is None or variable.dtype.kind not in "iuf" or len(variable.shape) != 1:
        return None
    numbers = Decoder(variable, least_fill=np.inf)()
    if len(axes) == 1:
        try:
            numbers = AlignedVariable(dataset, variable, "seqno", np.nan, axes, []).arrange(numbers)
        except InputError:  # The flags can do without the numbers.
            return None
    is_whole = len(numbers) == math.prod(axis.size for axis in axes) and (abs(numbers) < 2**53).all()
    return numbers.astype(np.int64) if is_whole else None


def _holds_wavenumbers(coordinate: Variable) -> bool:
    """Return whether the coordinate of the channel axis is the wavenumber, and not the channel number."""
    dimensions = units.parse(coordinate.units)
    if plain_name(coordinate.path) in ("wavenumber", "wnum") or (dimensions and dimensions.metres == -1):
        return True
    if coordinate.dtype.kind != "f" or math.prod(coordinate.shape) > limits.MAX_CHANNELS:
        return False
    values = Decoder(coordinate)()
    return bool((values > 300).all() and (values % 1 > 0).any())
