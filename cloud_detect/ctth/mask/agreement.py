"""Notice a scene that disagrees grossly with the NWP."""

from __future__ import annotations

import math

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.messages import Message, Option
from cloud_detect.ctth.mask import expectation
from cloud_detect.ctth.mask.expectation import CellField
from cloud_detect.ctth.mask.fields import BySurface
from cloud_detect.ctth.mask.samples import Sample

#: K by which the ground must be warmer, or colder, than expected for that to be beyond a model's usual errors.
_GROSSLY_WARMER = BySurface(sea=5.0, land=12.0)
_GROSSLY_COLDER = BySurface(sea=2.5, land=6.0)
#: The share of the ground that must be so before a run warns.
_GROSS_SHARE = 1 / 3
#: A sample with this weight counts as seen ground.
_LEAST_WEIGHT = 0.05
#: Pixels. Fewer tell nothing of a scene.
_LEAST_PIXELS = 1000
#: K. No ground is this much colder than expected, so what is, is cloud beyond doubt.
_SURELY_CLOUD = 25.0


class Agreement:
    """A tally of how far a scene's clear sky is from the NWP's. Call `add` for every stripe, and then `warnings`.

    Only whole numbers are summed, so the stripes do not matter.
    """

    def __init__(self) -> None:
        self._pixels = 0
        self._ground = 0
        self._gross = {"warmer": 0, "colder": 0}
        self._kelvins = {"warmer": 0, "colder": 0}
        self._warmest = -math.inf

    def add(self, found: Reals, weights: Reals, fields: Reals) -> None:
        """Take the samples, their weights and the expected fields, by cell and surface."""
        counts = np.rint(found[..., Sample.COUNT]).astype(np.int64)
        t11 = found[..., Sample.T11]
        solidity = expectation.solidity(fields)
        ground = counts * (weights > _LEAST_WEIGHT)
        self._pixels += int(counts.sum())
        self._ground += int(ground.sum())
        self._warmest = max(self._warmest, float(t11[counts > 0].max(initial=-math.inf)))
        is_gross = {
            "warmer": t11 > _GROSSLY_WARMER.at(solidity),
            "colder": -t11 > _GROSSLY_COLDER.at(solidity) + fields[..., CellField.VAPOUR_ERROR],
        }
        for side, where in is_gross.items():
            self._gross[side] += int(ground[where].sum())
            self._kelvins[side] += int(np.rint(ground * abs(t11))[where].sum())

    def warnings(self, has_given_mask: bool) -> list[Message]:
        if self._pixels < _LEAST_PIXELS:
            return []
        advice = Message("check the NWP's time and skin temperature")
        if not has_given_mask:
            advice = Message(advice, ", or give ", Option("cloud_mask"))
        if not self._ground and self._warmest > -_SURELY_CLOUD and not has_given_mask:
            doubt = (
                f"nothing in the scene looks like the NWP's clear sky, from which its warmest part is "
                f"{self._warmest:+.0f} K, so the mask rests on the NWP alone; unless the scene is overcast, "
            )
            return [Message(doubt, advice, kind="no_clear_sky")]
        messages = []
        for side, count in self._gross.items():
            if count > _GROSS_SHARE * self._ground:
                risk = ", and may be low cloud" if side == "colder" and not has_given_mask else ""
                doubt = (
                    f"{count / self._ground:.0%} of the scene's clear sky is about {self._kelvins[side] / count:.0f} K "
                    f"{side} than the NWP's{risk}; "
                )
                messages.append(Message(doubt, advice, kind="scene_unlike_nwp"))
        return messages
