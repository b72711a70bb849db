"""Whether a sensor that is taken to stand still seems to move."""

from __future__ import annotations

from collections import deque

import numpy as np

from gnomp_radar.geometry import locate
from gnomp_radar.results import FrameWarning, Measurement
from gnomp_radar.settings import Settings
from gnomp_radar.tracking._points import STROLL_MPS
from gnomp_radar.tracking._slow_motion import Spectra, phase_change
from radar_io.profile import Profile

CHECK_S = 0.2  # between checks, which is rare enough to cost little
CHECKS, AGREEING = 8, 5  # of the last checks, this many must find that the scene moves
MOST = 0.7  # the share of the scene that is most of it
ECHO_RATIO = 10.0  # a peak over range that stands this far above the noise is an echo
LEAST_ECHOES = 8  # fewer may be people in an open space. Chosen on simulated groups of up to five
PHASE_RAD = 0.5  # between two frames. That is 0.15 mm at 77 GHz, and far more than a board drifts

WARNING = FrameWarning(
    "sensor_moves",
    "Most of the scene moves together, so the sensor seems to move, and its targets may be things that stand "
    "still. Fix it in place, or set ego_motion, which needs azimuths and fine Doppler bins.",
)


class SensorMotion:
    """Takes one sensor's measurements in order."""

    def __init__(self) -> None:
        self._checks: deque[bool] = deque(maxlen=CHECKS)
        self._checked_s = -np.inf
        self._before: dict[int, Spectra | None] = {}  # by the number of sub-frames that follow

    def warnings(self, measurement: Measurement, profile: Profile, settings: Settings) -> list[FrameWarning]:
        if settings.ego_motion:
            return []
        key = len(profile.next_sub_frames)
        before, self._before[key] = self._before.get(key), measurement.zero_doppler
        if measurement.time > self._checked_s + 0.99 * CHECK_S:
            self._checked_s = measurement.time
            moves = _phases_change(before, measurement.zero_doppler)
            self._checks.append(moves or _velocities_agree(measurement, profile, settings))
        return [WARNING] if sum(self._checks) >= AGREEING else []


def _phases_change(before: Spectra | None, after: Spectra | None) -> bool:
    """This shows motion that is too slow for Doppler, and needs no azimuths."""
    if before is None or after is None or before.shape != after.shape:
        return False
    change, power = phase_change(before, after)
    echoes = power > ECHO_RATIO * np.partition(power, len(power) // 10)[len(power) // 10]
    echoes &= (power > np.roll(power, 1)) & (power >= np.roll(power, -1))  # one echo fills several bins
    count = int(np.count_nonzero(echoes))
    return count >= LEAST_ECHOES and bool(
        np.count_nonzero(echoes & (change > PHASE_RAD**2 * power)) > MOST * count
    )


def _velocities_agree(measurement: Measurement, profile: Profile, settings: Settings) -> bool:
    """Whether one velocity of the sensor explains the Doppler of most points."""
    detections = measurement.detections
    if sum(bool(each.velocity_mps) for each in detections) <= MOST * len(detections):
        return False
    located, velocity = locate(detections, settings.model_copy(update={"ego_motion": True}), profile)
    if velocity is None or np.hypot(*velocity) < STROLL_MPS:
        return False
    return sum(bool(each.static) for each in located) > MOST * len(located)
