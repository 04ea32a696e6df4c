"""Give a segment whose arc failed a cloud top from its neighbours (ATBD, 4.1.2.2.6)."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.extras import require


def interpolate(cloud_t11: Reals) -> Reals:
    """Return a copy in which each NaN that touches a value, and lies between values, is filled linearly.

    ``cloud_t11`` is in K, of shape (segment row, segment column). A segment has eight neighbours (ATBD, 4.1.2.2.6).
    """
    scipy_interpolate = require("scipy.interpolate", "ctth")
    known = np.isfinite(cloud_t11)
    filled = cloud_t11.copy()
    neighbourhoods = np.lib.stride_tricks.sliding_window_view(np.pad(known, 1), (3, 3))
    wanted = ~known & neighbourhoods.any(axis=(2, 3))
    points = np.argwhere(known)
    targets = np.argwhere(wanted)
    if len(points) < 2 or not len(targets):
        return filled
    if np.linalg.matrix_rank(points - points[0]) == 2:
        filled[wanted] = scipy_interpolate.griddata(points, cloud_t11[known], targets, method="linear")
    else:  # Values on one line, as in a scene of a few scan lines, make no triangles.
        direction = points[-1] - points[0]
        normal = (direction[1], -direction[0])
        is_on_line = (targets - points[0]) @ normal == 0
        along = np.interp(targets @ direction, points @ direction, cloud_t11[known], np.nan, np.nan)
        filled[wanted] = np.where(is_on_line, along, np.nan)
    return filled
