"""What is known of the scene through one profile, and how a frame looks against it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gnomp_radar.results import Detection
from gnomp_radar.tracking._clutter import Claims, ClutterMap, Lookup
from gnomp_radar.tracking._kalman import UNKNOWN, VELOCITY, Floats
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import STROLL_MPS, Mask, Points, Resolution
from gnomp_radar.tracking._slow_motion import SlowMotion, Spectra
from gnomp_radar.tracking._zones import Polygon
from radar_io.pose import Pose
from radar_io.profile import Profile

ECLIPSE_DB = 20.0  # a double bounce, and the harmonics of few bits, lie farther below their source


@dataclass(frozen=True, slots=True, eq=False)
class Scan:
    """One frame, as the tracker gets it."""

    detections: Sequence[Detection]
    time: float
    pose: Pose
    zero_doppler: Spectra | None = None
    ego_speed_mps: float | None = None  # None for a fixed sensor; NaN where a moving one's is not known
    shaken: bool = False  # it is taken to be fixed, but seems to move
    ignored: Sequence[Polygon] = ()  # areas of the room in which no target starts


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """A frame's points, with what the background says of each."""

    points: Points
    clutter: Floats  # (point,): the intensity of clutter there
    slow: Mask  # (point,): static to Doppler, but its phase changes
    may_move: Mask  # (point,)
    lookup: Lookup
    resolution: Resolution
    up: Floats  # (3,): the room's, in the sensor's axes
    fixed: bool  # the sensor stands still
    has_snr: bool
    since_s: float  # the frame before, of the same profile,
    previous: Points  # its points,
    previous_seeds: Mask  # and those of them that may move and were near no track


class Background:
    """Its size is fixed by the profile, apart from the points of the last few frames."""

    def __init__(self, profile: Profile, model: Model) -> None:
        self.resolution = Resolution(profile)
        self._map = ClutterMap(self.resolution, profile.frame_period_s, model)
        self._slow_motion = SlowMotion(profile)
        self._time = math.inf
        self.interrupt()

    def interrupt(self) -> None:
        """The next frame does not continue the last."""
        self._previous = self.resolution.points([], fixed=True), np.zeros(0, np.bool_)

    def observe(self, scan: Scan) -> Frame:
        since_s, self._time = max(scan.time - self._time, 0), scan.time
        fixed, slowest_mps = scan.ego_speed_mps is None, self.resolution.slowest_mps
        points = self.resolution.points(scan.detections, fixed)
        slow, strongest_db = np.zeros(len(points), dtype=np.bool_), -math.inf
        if fixed and scan.zero_doppler is not None:
            slow, strongest_db = self._slow_motion.update(scan.zero_doppler, points, scan.time)

        # No map is needed for the ground under a moving sensor: the detector knows it by its velocity.
        under_way = (scan.ego_speed_mps or 0) > slowest_mps
        certain = under_way | (fixed & (np.abs(points.values[VELOCITY]) > slowest_mps))
        # Where Doppler is missing or too coarse to show walking, any echo may be moving, unless it is more
        # than ECLIPSE_DB below the strongest mover.
        blind = ~points.known(VELOCITY) | (slowest_mps > STROLL_MPS)
        certain = points.static & (certain | blind & (points.snr_db < strongest_db - ECLIPSE_DB))
        lookup = self._map.look_up(points, slow)
        clutter = np.where(certain & ~slow, UNKNOWN, lookup.intensities)
        # If a supposedly fixed sensor moves, every echo changes its phase and position, so only Doppler
        # counts.
        may_move = ~points.static | ((slow | (fixed & blind & ~certain)) & (not scan.shaken))
        has_snr = any(each.snr_db is not None for each in scan.detections)
        up = scan.pose.rotation[2]
        return Frame(
            points,
            clutter,
            slow,
            may_move,
            lookup,
            self.resolution,
            up,
            fixed,
            has_snr,
            since_s,
            *self._previous,
        )

    def learn(self, frame: Frame, claims: Claims, seeds: Mask) -> None:
        self._map.learn(
            frame.points, frame.lookup, claims._replace(owned=claims.owned | frame.slow), frame.since_s
        )
        self._previous = frame.points, seeds
