"""What the values of another product's cloud mask mean, for files and arrays alike."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.fill_values import is_usual_fill
from cloud_detect.core.flags import stated_codes
from cloud_detect.ctth.imagery import Origin

# The values of `Image.cloud_mask`.
CLEAR = 0.0
PROBABLY_CLEAR = 0.25
PROBABLY_CLOUDY = 0.75
CLOUDY = 1.0

_PLAIN = {0: CLEAR, 1: CLOUDY}
#: PPS's ``cma_extended``: cloud-free, cloudy, contaminated by cloud, and by snow or ice.
_PPS_EXTENDED = {0: CLEAR, 1: CLOUDY, 2: CLOUDY, 3: CLEAR}
#: The first pattern that is found in a meaning counts. Its words are parted by underscores.
_MEANINGS = {
    r"no_?data|(not|non|un)_?(processed|determined|defined|classified|known)|missing|fill_?value|^fill$|space"
    r"|off_earth|invalid|^bad": np.nan,
    r"^(probabl|possibl|likely)\w*_(clear|cloud_?free)": PROBABLY_CLEAR,
    r"^(probabl|possibl|likely)\w*_cloud|^uncertain$": PROBABLY_CLOUDY,
    r"not_clear": CLOUDY,
    r"clear|cloud_?(free|less)|(^|_)(no|not|non)_?cloud|shadow": CLEAR,
    r"cloud|overcast|cirrus": CLOUDY,
    r"snow|(^|_)ice": CLEAR,
}
#: The fill values of a byte, with a sign or without. No coding has a class below 0.
_BYTE_FILLS = (127, 255)
#: How far packing or resampling may have moved a class from its whole number.
_TOLERANCE = 0.01
_ADVICE = "give it CF's flag_values and flag_meanings, or make it 0 for clear and 1 for cloudy"


class MaskCoding:
    """The coding that a variable's ``attributes`` state, or else PPS's by its name, or else 0 clear and 1 cloudy."""

    def __init__(self, name: str, attributes: Mapping[str, Any], origin: Origin) -> None:
        self._origin = origin
        if "flag_masks" in attributes:
            raise InputError(origin.says(f"expected classes, found a field of bits; take out the mask, and {_ADVICE}"))
        if "flag_meanings" in attributes:
            self._classes = self._stated_classes(attributes)
        else:
            self._classes = _PPS_EXTENDED if name.lower() == "cma_extended" else _PLAIN

    def decode(self, values: Reals) -> Reals:
        """Return how likely cloud is, with NaN where the mask does not say. Raise `InputError` for other values."""
        result = np.full(values.shape, np.nan, np.float32)
        is_unexplained = values > -_TOLERANCE
        for code, cloudiness in self._classes.items():
            is_class = abs(values - code) <= _TOLERANCE
            result[is_class] = cloudiness
            is_unexplained &= ~is_class
        unknown = values[is_unexplained]
        unknown = unknown[~is_usual_fill(unknown) & ~np.isin(unknown, _BYTE_FILLS)]
        if (abs(unknown - np.rint(unknown)) > _TOLERANCE).any():
            fault = "expected classes, found fractions; set a threshold, or resample by the nearest neighbour"
            raise InputError(self._origin.says(fault))
        if unknown.size:
            expected = ", ".join(map(str, self._classes))
            fault = f"expected the values {expected}, found {unknown.max():g}, which products use in different senses"
            raise InputError(self._origin.says(f"{fault}; {_ADVICE}"))
        return result

    def _stated_classes(self, attributes: Mapping[str, Any]) -> dict[int, float]:
        codes, meanings = stated_codes(attributes)
        if not codes or len(set(codes)) != len(meanings) or len(codes) != len(meanings):
            fault = f"expected one of flag_values for each of flag_meanings, found {len(codes)} for {len(meanings)}"
            raise InputError(self._origin.says(fault))
        return dict(zip(codes, map(self._cloudiness, meanings), strict=True))

    def _cloudiness(self, meaning: str) -> float:
        words = re.sub(r"[^a-z]+", "_", meaning.lower()).strip("_")
        for pattern, cloudiness in _MEANINGS.items():
            if re.search(pattern, words):
                return cloudiness
        raise InputError(self._origin.says(f"cannot tell whether the flag meaning {quote(meaning)} is clear or cloudy"))
