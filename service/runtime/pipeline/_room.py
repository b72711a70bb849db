"""A room in the live pipeline, where it stands beside the sensors under its own name."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from gnomp_radar._rooms import Room
from gnomp_radar.results import Event
from gnomp_radar.settings import Settings
from radar_io.frame import DetectedPoints, Frame
from radar_io.profile import REFERENCE
from service.runtime.pipeline._sensor import Job, Latest, Sensor

_NO_POINTS = DetectedPoints(np.empty((0, 5)), profile_assumed=True)


class LiveRoom(Sensor):
    """Its frames have no points. They have its slowest sensor's profile, which tells when it is silent."""

    def __init__(self, name: str) -> None:
        super().__init__(name, REFERENCE)
        self.newest = Frame(REFERENCE, _NO_POINTS, sensor=name)
        self._room = Room(name)

    def take(self, member: Latest, settings: Settings) -> Latest | None:
        """The room's next result, if that of one of its sensors makes it due."""
        before, profile = time.monotonic(), member.frame.profile
        if self.latest is None or profile.frame_period_s > self.profile.frame_period_s:
            self.profile = profile
        if (result := self._room.follow(member.result, profile, settings)) is None:
            return None
        job = Job(
            replace(self.newest, profile=self.profile, number=result.frame, time=result.time), member.arrived
        )
        job.settings = settings.for_sensor(self.name)
        self.note_arrival(job, 0)
        return self._conclude(job, result, {"room": time.monotonic() - before})

    def _end(self) -> list[Event]:
        return self._room.end()
