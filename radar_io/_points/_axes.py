"""Between a point's place in the sensor's axes, and its range and angles."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
RANGE, VELOCITY, AZIMUTH, ELEVATION, SNR = range(5)  # the columns of `DetectedPoints.values`


def to_polar(x: Values, y: Values, z: Values, velocity: Values, snr_db: Values) -> Values:
    """x is to the right, y ahead and z up. Where z is NaN, so is the elevation."""
    level = np.hypot(x, y)
    ranges, angles = np.hypot(level, np.nan_to_num(z)), (np.arctan2(x, y), np.arctan2(z, level))
    return np.column_stack([ranges, velocity, *angles, snr_db])


def to_places(points: Values) -> Values:
    """(point, 3): x, y and z."""
    level = points[:, RANGE] * np.cos(np.nan_to_num(points[:, ELEVATION]))
    across, ahead = np.sin(points[:, AZIMUTH]), np.cos(points[:, AZIMUTH])
    return np.column_stack([level * across, level * ahead, points[:, RANGE] * np.sin(points[:, ELEVATION])])


def strongest_first(points: Values) -> Values:
    return points[np.lexsort((*points[:, :SNR].T, -points[:, SNR]))]
