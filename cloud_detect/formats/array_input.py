"""Former names."""

import abc
import types
from typing import TYPE_CHECKING, Any

from cloud_detect.formats import reader
from cloud_detect.formats.reader import FILL_VALUES, Arrays, Step, channel_numbers, masked_value

__all__ = ["FILL_VALUES", "ArrayReader", "Arrays", "Step", "channel_numbers", "masked_value"]

if TYPE_CHECKING:

    class ArrayReader(reader.ArrayReader):
        def __init__(self, *arguments: Any) -> None: ...

else:

    class ArrayReader(abc.ABC):  # noqa: B024
        def __new__(cls, name, release, sensor, *rest):
            return reader.ArrayReader(types.SimpleNamespace(name=name, release=release, sensor=sensor), *rest)

    ArrayReader.register(reader.ArrayReader)
