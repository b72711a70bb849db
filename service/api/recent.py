"""A sensor's last few frames, for the micro-Doppler picture. They are kept only while someone asks."""

from __future__ import annotations

import threading
from collections import deque
from dataclasses import dataclass
from time import monotonic

from gnomp_radar.maps import FEWEST_LOOPS, WINDOW_FRAMES
from radar_io.profile import Profile
from service.runtime.pipeline import Latest

WATCH_S = 30.0  # after the last request. A page rests that long after its slowest answer
MAX_FRAMES = 512  # the page's ten seconds, at up to 50 frames a second
MAX_COLUMNS = 32  # of one answer, where each frame has a spectrum of its own
MAX_WINDOWS = 128  # likewise, where a spectrum is taken over frames
MAX_BYTES = 32 * 2**20  # of one sensor


@dataclass(slots=True)
class _Watch:
    frames: deque[Latest]
    until: float = 0.0


class RecentFrames:
    def __init__(self) -> None:
        self._watches: dict[tuple[str, Profile], _Watch] = {}  # sub-frames have one each
        self._lock = threading.Lock()

    def keep(self, latest: Latest) -> None:
        """A listener of the pipeline."""
        with self._lock:
            now = monotonic()
            self._watches = {key: watch for key, watch in self._watches.items() if watch.until > now}
            sensor, profile = latest.frame.sensor, latest.frame.profile
            if self._watches and (watch := self._watches.get((sensor, profile))):
                frames = watch.frames
                if frames[-1].frame.number >= latest.frame.number:
                    frames.clear()
                frames.append(latest)
                if len(frames) > min(MAX_FRAMES, max(MAX_BYTES // profile.frame_bytes, 1)):
                    frames.popleft()

    def since(self, latest: Latest, after: float, step_s: float) -> tuple[list[Latest], list[Latest]]:
        """The frames to draw, which arrived `after` that time; and the same with those their windows need.

        The oldest come first, so a late request loses none. Where each frame has a spectrum of its own,
        they are thinned to one in `step_s`.
        """
        with self._lock:
            key = latest.frame.sensor, latest.frame.profile
            watch = self._watches.setdefault(key, _Watch(deque([latest])))
            watch.until = monotonic() + WATCH_S
            frames = list(watch.frames)
        # The clock starts anew with the computer, which a page can outlive.
        first = sum(round(each.arrived, 4) <= after for each in frames) if after < monotonic() else 0
        if latest.frame.profile.loops >= FEWEST_LOOPS:
            stride = max(int(step_s / latest.frame.profile.frame_period_s), 1)
            new = frames[first + stride - 1 if first else 0 :: stride][:MAX_COLUMNS]
            return new, new
        half = WINDOW_FRAMES // 2
        needed = frames[max(first - half, 0) :][: MAX_WINDOWS + 2 * half]
        return needed[half:-half], needed
