"""What has to be said of a format whose files are datasets, for one to be read."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping

from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.variables import Dataset, Variable


@dataclasses.dataclass(frozen=True)
class Convention:
    name: str
    recognises: Callable[[Dataset], bool]
    #: The paths where each quantity may be, with the best first. Besides the fields of `Block` there are "channel",
    #: "wavenumber", "peak", "seqno", and "clear_sky", which is simulated without cloud where the background is not.
    #: A "background" that is also among the paths of "departure" is the observed less the background.
    paths: Mapping[str, tuple[str, ...]]
    #: Returns the dataset with its spectra as variables by observation and channel, or raises `InputError`.
    normalise: Callable[[Dataset, list[Message]], Dataset] = lambda dataset, warnings: dataset
    spectra: tuple[str, ...] = ()  #: the names that spectra have within a group
    default_units: Mapping[str, str] = dataclasses.field(default_factory=dict)  #: by plain name
    #: Returns what the file's producer decided: 0 for clear, 1 for cloudy, and missing where it did not judge cloud.
    find_producer_flag: Callable[[Dataset], Variable | None] = lambda dataset: None
    sensor_in_file_name: str = ""  #: a pattern whose first group is its label
    is_ours: bool = False
