"""The time that a sensor's targets are tracked by, also where its stamps or its frame numbers stand still."""

from __future__ import annotations

from gnomp_radar.results import FrameWarning, Measurement
from radar_io.profile import Profile

COARSEST_S = 2.0  # stamps that repeated this recently may do so again
REPEATS = 2  # of a stamp or a number. One alone may be a frame that was sent twice

_STAMPS = FrameWarning(
    "clock",
    "Frames repeat their time stamps, so targets are tracked by the profile's frame period. "
    "Stamp each frame with its own time, in seconds with a fraction.",
)
_NUMBERS = FrameWarning(
    "clock", "Frames repeat their number, so lost ones cannot be counted. Add 1 to it with each frame."
)


class Clock:
    """Takes the measurements of one unbroken stream in order."""

    def __init__(self) -> None:
        self._last: tuple[int, float, float] | None = None  # number, stamp and period
        self._offset_s = 0.0  # from the stamps to the time of tracking
        self._since_repeat_s = COARSEST_S
        self._stamp_repeats = self._number_repeats = 0

    def tick(self, measurement: Measurement, profile: Profile) -> tuple[float, list[FrameWarning]]:
        """The frame's time. While its stamps are sound, they are followed exactly."""
        last, self._last = self._last, (measurement.frame, measurement.time, profile.frame_period_s)
        if last is not None:
            frames, stamped_s = measurement.frame - last[0], measurement.time - last[1]
            counted_s = last[2] * max(frames, 1)
            self._since_repeat_s = self._since_repeat_s + counted_s if stamped_s else 0
            if self._since_repeat_s < COARSEST_S:
                self._offset_s += counted_s - stamped_s
                self._stamp_repeats += not stamped_s
            else:
                self._stamp_repeats = 0
            self._number_repeats = 0 if frames else self._number_repeats + 1
        faults = (self._stamp_repeats, _STAMPS), (self._number_repeats, _NUMBERS)
        return measurement.time + self._offset_s, [each for count, each in faults if count >= REPEATS][:1]
