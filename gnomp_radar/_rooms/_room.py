"""From the results of a room's sensors to results of its own."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gnomp_radar._rooms._clock import RoomClock
from gnomp_radar._rooms._fusion import Fusion
from gnomp_radar._rooms._sightings import View
from gnomp_radar.follower import silence_s
from gnomp_radar.results import Event, FrameWarning, Measurement, Result
from gnomp_radar.settings import Settings
from gnomp_radar.tracking import Occupancy
from radar_io.errors import InputError, quote
from radar_io.profile import Profile

DUE_SHARE = 0.75  # of the shortest frame period, after which the next result is due despite jitter
CURRENT_FRAMES, CURRENT_S = 3, 0.5  # A frame counts as current for the longer of these two.


class Room:
    """It gives a result about as often as its fastest sensor, each from the latest frame of every sensor."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.silent: list[str] = []  # of its sensors, as of its last result
        self._views: dict[str, View] = {}
        self._clock, self._fusion, self._occupancy = RoomClock(), Fusion(), Occupancy()
        self._number, self._begun, self._reported = -1, math.inf, -math.inf
        self._period_s = math.inf
        self._settings: tuple[Settings, Settings] | None = None  # the common ones, and the room's own

    def follow(self, result: Result, profile: Profile, settings: Settings) -> Result | None:
        """Take a result of one of its sensors. `settings` are the common ones, with every sensor's own."""
        sensor, period_s = result.sensor, profile.frame_period_s
        is_alone = not self._views or self._views.keys() == {sensor}
        time = self._clock.time_of(sensor, result.time, period_s, is_alone)
        own = settings.for_sensor(sensor, profile)
        self._views[sensor] = View(
            result.targets,
            time,
            max(CURRENT_S, CURRENT_FRAMES * period_s),
            silence_s(profile),
            own.pose,
            min(profile.max_range_m, own.max_range_m or math.inf),
        )
        self._begun, self._period_s = min(self._begun, time), min(self._period_s, period_s)
        now = self._clock.now or 0.0
        return self._report(now, settings) if now - self._reported >= DUE_SHARE * self._period_s else None

    def end(self) -> list[Event]:
        """Every sensor has fallen silent, so every target vanishes. The next frame sets the time anew."""
        events = self._occupancy.update([], {}, self._reported, self.name)
        self._views, self._clock, self._begun, self._reported = {}, RoomClock(), math.inf, -math.inf
        self._fusion.clear()
        return events

    def _report(self, now: float, settings: Settings) -> Result:
        if self._settings is None or self._settings[0] is not settings:
            self._settings = settings, settings.for_sensor(self.name)
        members, own = settings.rooms[self.name], self._settings[1]
        dt, self._reported, self._period_s = now - self._reported, now, math.inf
        views = {name: self._views[name] for name in members if name in self._views}
        self._views = {name: view for name, view in views.items() if now - view.time <= view.silence_s}
        longest_s = max(view.silence_s for view in views.values())
        if dt > longest_s:  # nothing can be predicted across such a gap
            self._fusion.clear()
            dt = 0.0
        self.silent = [name for name in members if name not in self._views]
        targets = self._fusion.step(self._views, now, dt)
        events = self._occupancy.update(
            targets, own.zones, now, self.name, own.tripwires, origins=self._fusion.origins
        )
        self._number += 1
        measurement = Measurement.without_samples(self.name, self._number, now, [])
        if self.silent and now - self._begun > longest_s:
            measurement.warnings.append(_silence(self.silent))
        return Result(measurement, targets, self._occupancy.members, events, self._occupancy.crossings)


class Rooms:
    """All the rooms of the settings."""

    def __init__(self) -> None:
        self.by_name: dict[str, Room] = {}

    def follow(self, result: Result, profile: Profile, settings: Settings) -> list[Result]:
        """Pass a sensor's result to its rooms. Returns the results of those rooms that are due to report."""
        refuse_room_name(result.sensor, settings)
        found: list[Result] = []
        for name, members in settings.rooms.items():
            if result.sensor in members:
                room = self.by_name.get(name) or self.by_name.setdefault(name, Room(name))
                found += filter(None, [room.follow(result, profile, settings)])
        return found


def refuse_room_name(sensor: str, settings: Settings) -> None:
    if sensor in settings.rooms:
        raise InputError(f"{quote(sensor)} is the name of a sensor and of a room. Rename one of them.")


def _silence(sensors: Sequence[str]) -> FrameWarning:
    names = ", ".join(map(quote, sensors))
    return FrameWarning(
        "silent_sensor", f"No frames come from {names}, so the room has only the other sensors."
    )
