"""Thins each target's positions to the few that draw its path."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gnomp_radar.results import Result

STEP_M = 0.25  # about half a person's width
# The least and the greatest time between stored points. A vehicle meets the first, and someone who stands the
# second.
MIN_STEP_S, MAX_STEP_S = 0.2, 10.0


@dataclass(frozen=True, slots=True)
class PathPoint:
    """Where a target was."""

    time: float
    x_m: float | None
    y_m: float | None
    z_m: float | None
    range_m: float

    @property
    def place(self) -> tuple[float, float, float]:
        """Without an azimuth there is only the range."""
        return self.x_m or 0.0, self.range_m if self.y_m is None else self.y_m, self.z_m or 0.0


class Step(NamedTuple):
    """A point to store. `track` counts the tracks of all sensors, from 1 in each run."""

    track: int
    sensor: str
    target: int
    point: PathPoint


class Paths:
    def __init__(self) -> None:
        self._numbers = itertools.count(1)
        # By sensor and target: the last step that was kept, and the last that was seen.
        self._in_view: dict[str, dict[int, tuple[Step, Step]]] = {}

    def tracks(self, sensor: str) -> dict[int, int]:
        """The track of each target that is in view."""
        return {target: kept.track for target, (kept, _) in self._in_view.get(sensor, {}).items()}

    def steps(self, result: Result) -> Iterator[Step]:
        """Those to keep. A path always has its first point and its last."""
        sensor, time = result.measurement.sensor, result.measurement.time
        before, now = self._in_view.pop(sensor, {}), {}
        for target in result.targets:
            point = PathPoint(time, target.x_m, target.y_m, target.z_m, target.range_m)
            kept, _ = before.pop(target.id, (None, None))
            seen = Step(next(self._numbers) if kept is None else kept.track, sensor, target.id, point)
            if kept is None or _is_due(kept.point, point):
                yield (kept := seen)
            now[target.id] = kept, seen
        yield from (seen for kept, seen in before.values() if seen is not kept)
        if now:
            self._in_view[sensor] = now


def _is_due(kept: PathPoint, point: PathPoint) -> bool:
    step_s = point.time - kept.time
    return step_s >= MAX_STEP_S or (step_s >= MIN_STEP_S and math.dist(kept.place, point.place) >= STEP_M)
