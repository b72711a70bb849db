"""A profile for points that come without one. The tracker needs a frame period and spans."""

from __future__ import annotations

import math

import numpy as np

from radar_io._points._axes import Values
from radar_io.profile import REFERENCE, Profile

_MOST_LOOPS = 4096


def extent(points: Values) -> tuple[float, float]:
    """The farthest range and the highest speed."""
    range_m, speed_mps = np.nan_to_num(np.abs(points[:, :2])).max(axis=0, initial=0).tolist()
    return range_m, speed_mps


def stand_in(range_m: float, speed_mps: float, frame_period_s: float | None) -> Profile:
    """The reference board at this frame rate, with spans that hold this range and speed unaliased."""
    stretch = max(1.1 * range_m / REFERENCE.max_range_m, 0.25)  # no finer than the band allows
    speed_up = max(2 * speed_mps / REFERENCE.max_velocity_mps, 1)
    loops = min(round(REFERENCE.loops * speed_up), _MOST_LOOPS)
    return REFERENCE.replace(
        slope_hz_per_s=REFERENCE.slope_hz_per_s / stretch,
        loops=loops,
        chirp_period_s=REFERENCE.chirp_period_s * REFERENCE.loops / loops,
        frame_period_s=min(max(frame_period_s or REFERENCE.frame_period_s, 1e-6), 3600),
    )


class GrowingStandIn:
    """For a stream, whose extent is unknown. A new profile ends all tracks, so it grows in large steps."""

    def __init__(self, frame_period_s: float | None) -> None:
        self._period_s, self._extent = frame_period_s, (22.0, 6.0)  # a room, and someone who runs
        self._profile = stand_in(*self._extent, frame_period_s)

    def holding(self, points: Values) -> Profile:
        range_m, speed_mps = (
            held * 2 ** max(math.ceil(math.log2(needed / held + 1e-9)), 0)
            for held, needed in zip(self._extent, extent(points), strict=True)
        )
        if (range_m, speed_mps) != self._extent:
            self._extent, self._profile = (range_m, speed_mps), stand_in(range_m, speed_mps, self._period_s)
        return self._profile
