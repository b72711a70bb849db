"""Playing frames back as their sensors sent them. Each sensor has its own clock and its own numbers."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from radar_io.frame import Frame

MAX_PAUSE_S = 10.0  # a longer gap is an outage, or a clock being set: not worth sitting through
MAX_LAG_S = 0.1  # further behind, catching up would flood the receiver


def paced(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The frames, each when its stamp says that it is due."""
    latest: dict[str, tuple[float, float]] = {}  # by sensor: a frame's stamp, and when it was due
    for frame in frames:
        due = now = time.monotonic()
        if frame.sensor in latest:
            stamp, was_due = latest[frame.sensor]
            gap = frame.time - stamp
            due = was_due + (gap if 0 <= gap <= MAX_PAUSE_S else frame.profile.frame_period_s)
            time.sleep(max(due - now, 0))
        yield frame
        # Time spent waiting for a receiver is not made up for.
        now = time.monotonic()
        latest[frame.sensor] = frame.time, now if now - due > MAX_LAG_S else due


def looped(recording: Iterable[Frame]) -> Iterator[Frame]:
    """The recording again and again. Numbers and stamps carry on rising, as from one long run."""
    latest: dict[str, Frame] = {}
    while True:
        shifts: dict[str, tuple[int, float]] = {}
        for frame in recording:
            if frame.sensor not in shifts:
                shifts[frame.sensor] = _shift(frame, latest.get(frame.sensor))
            numbers, seconds = shifts[frame.sensor]
            latest[frame.sensor] = replace(frame, number=frame.number + numbers, time=frame.time + seconds)
            yield latest[frame.sensor]
        if not shifts:
            return


def _shift(first: Frame, previous: Frame | None) -> tuple[int, float]:
    """What to add to the number and stamp of `first` so that it follows `previous`."""
    if previous is None:
        return 0, 0.0
    return previous.number + 1 - first.number, previous.time + previous.profile.frame_period_s - first.time
