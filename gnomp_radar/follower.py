"""The one step that needs earlier frames: following a sensor's targets."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from operator import attrgetter
from typing import Any

from gnomp_radar._clock import Clock
from gnomp_radar._vitals import Vitals
from gnomp_radar.results import Detection, Event, Measurement, Result, Target
from gnomp_radar.settings import Settings
from gnomp_radar.tracking import Occupancy, SensorMotion, Tracker
from radar_io.profile import MAX_SUB_FRAMES, Profile

SILENCE_S = 2.0
SILENCE_FRAMES = 3

_MEASURED = attrgetter(*(field.name for field in dataclasses.fields(Detection)[:-1]))


def silence_s(profile: Profile) -> float:
    """A pause longer than this is a break in the stream: what came before it is no longer current."""
    return max(SILENCE_S, SILENCE_FRAMES * profile.frame_period_s)


class Follower:
    """Takes one sensor's measurements in order. Tracks start afresh wherever the stream breaks."""

    def __init__(self) -> None:
        self.restarts = 0
        self._tracker: Tracker | None = None
        self._last: tuple[int, float] | None = None  # the number and the time of the last frame
        self._profiles: deque[Profile] = deque(maxlen=MAX_SUB_FRAMES)  # of the last few
        self._occupancy, self._clock, self._sensor_motion = Occupancy(), Clock(), SensorMotion()
        self._vitals = Vitals()
        self._reported = 0.0, ""  # the time and the sensor of the last result
        # Ids go on rising across a break, so that a client never takes a new object for an old one.
        self._id_offset = self._last_id = 0

    def follow(self, measurement: Measurement, profile: Profile, settings: Settings) -> Result:
        settings = settings.for_sensor(measurement.sensor, profile)
        broken = not self._continues(measurement, profile)
        if self._tracker is None or broken:
            self.restarts += self._tracker is not None
            self._tracker, self._id_offset = Tracker(profile), self._last_id
            self._clock, self._sensor_motion, self._vitals = Clock(), SensorMotion(), Vitals()
        self._last = None  # should the tracker fail, the next frame gets a new one
        time, warnings = self._clock.tick(measurement, profile)
        timed = dataclasses.replace(measurement, time=time)
        warnings = measurement.warnings + warnings + self._sensor_motion.warnings(timed, profile, settings)
        targets = self._tracker.follow(dataclasses.replace(timed, warnings=warnings), profile, settings)
        if settings.ego_motion or any(each.code == "sensor_moves" for each in warnings):
            self._vitals = Vitals()  # the phase shows the sensor's own motion
        else:
            targets = self._vitals.measure(targets, timed, self._tracker.owners, profile, settings.pose)
        events = self.end() if broken else []
        self._last = measurement.frame, measurement.time
        self._profiles.append(profile)

        if self._id_offset:
            targets = [dataclasses.replace(target, id=target.id + self._id_offset) for target in targets]
        self._last_id = max([self._last_id, *(target.id for target in targets)])
        targets = [target for target in targets if _in_gate(target, settings)]
        self._reported = measurement.time, measurement.sensor
        events += self._occupancy.update(targets, settings.zones, *self._reported, settings.tripwires)
        ids: dict[int | None, int] = {target.id - self._id_offset: target.id for target in targets}
        detections = list(map(_with_target, measurement.detections, map(ids.get, self._tracker.owners)))
        measurement = dataclasses.replace(measurement, detections=detections, warnings=warnings)
        return Result(measurement, targets, self._occupancy.members, events, self._occupancy.crossings)

    def end(self) -> list[Event]:
        """The sensor fell silent: every target leaves its zones and vanishes, at the time of the last result.

        A second call returns nothing. A later measurement starts afresh.
        """
        self._last = None
        return self._occupancy.update([], {}, *self._reported)

    def _continues(self, measurement: Measurement, profile: Profile) -> bool:
        if self._last is None:
            return False
        number, time = self._last
        step_s = measurement.time - time
        # Sub-frames bring their profiles in turn. Only one that is new is a break.
        return profile in self._profiles and measurement.frame >= number and 0 <= step_s <= silence_s(profile)


def _with_target(each: Detection, target: int | None) -> Detection:
    """As dataclasses.replace, without its look at every field for each point."""
    if each.target == target:
        return each
    fields: tuple[Any, ...] = (*_MEASURED(each), target)
    return Detection(*fields)


def _in_gate(target: Target, settings: Settings) -> bool:
    """Detections are gated already, but a track can coast out of the gate."""
    return (settings.min_range_m or 0.0) <= target.range_m <= (settings.max_range_m or math.inf)
