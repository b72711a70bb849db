"""One time for sensors that each have a clock of their own."""

from __future__ import annotations

SKEW_S = 0.5  # by which a stamp may differ from the room's time, and still be believed


class RoomClock:
    """It runs with the first sensor that was heard. Any other is set by the order in which frames come."""

    def __init__(self) -> None:
        self.now: float | None = None
        self._offsets_s: dict[str, float] = {}

    def time_of(self, sensor: str, stamp: float, period_s: float, is_alone: bool) -> float:
        """The time of a sensor that `is_alone` may jump ahead, since no other says that it is wrong."""
        time = stamp + self._offsets_s.get(sensor, 0.0)
        if self.now is not None:
            most_s = SKEW_S + period_s
            if time < self.now - most_s or (time > self.now + most_s and not is_alone):
                self._offsets_s[sensor], time = self.now - stamp, self.now
        self.now = time if self.now is None else max(self.now, time)
        return time
