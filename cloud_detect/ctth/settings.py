"""The choices that the cloud-top retrieval leaves to its user."""

import numbers
from dataclasses import dataclass

from cloud_detect.core.errors import SettingsError

#: Pixels a side. A smaller segment could never hold the 20 points of an arc.
SEGMENT_SIZES = range(5, 1025)
METHODS = ("arc", "neighbourhood")


@dataclass(frozen=True)
class CtthSettings:
    segment_size: int = 32
    free_parameters: int = 4
    interpolate: bool = False
    method: str | None = None  #: None means the arc if a cloud type is given, and else the neighbourhood

    def __post_init__(self) -> None:
        if not (isinstance(self.segment_size, numbers.Integral) and self.segment_size in SEGMENT_SIZES):
            expected = f"a whole number from {SEGMENT_SIZES[0]} to {SEGMENT_SIZES[-1]}"
            raise SettingsError(f"segment_size: expected {expected}, found {self.segment_size!r}")
        if self.method is not None and self.method not in METHODS:
            raise SettingsError(f"method: expected {' or '.join(map(repr, METHODS))}, found {self.method!r}")
        if self.free_parameters not in (3, 4):
            raise SettingsError(f"free_parameters: expected 3 or 4, found {self.free_parameters!r}")
