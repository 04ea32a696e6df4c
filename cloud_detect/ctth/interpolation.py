"""Give a segment whose arc failed a cloud top from its neighbours (ATBD, 4.1.2.2.6)."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.extras import require


def interpolate(cloud_t11: Reals) -> Reals:
    """Fill each NaN that has a value among its eight neighbours and lies between values, linearly."""
    library = require("scipy.interpolate", "ctth")
    known = np.isfinite(cloud_t11)
    filled = cloud_t11.copy()
    wanted = ~known & np.lib.stride_tricks.sliding_window_view(np.pad(known, 1), (3, 3)).any(axis=(2, 3))
    points = np.argwhere(known)
    targets = np.argwhere(wanted)
    if len(points) < 2 or not len(targets):
        return filled
    if np.linalg.matrix_rank(points - points[0]) == 2:
        filled[wanted] = library.griddata(points, cloud_t11[known], targets, method="linear")
    else:  # Values on one line, as in a scene of a few scan lines, make no triangles.
        dy, dx = direction = points[-1] - points[0]
        along = np.interp(targets @ direction, points @ direction, cloud_t11[known], np.nan, np.nan)
        filled[wanted] = np.where((targets - points[0]) @ (dx, -dy) == 0, along, np.nan)
    return filled
