"""What the log says about a sensor's frames: each thing when it begins, never once a frame."""

from __future__ import annotations

import logging

from radar_io._diagnostics import gate_doubt
from radar_io.boards import board_notice
from service.runtime.pipeline import Latest

log = logging.getLogger(__name__)

QUIET_S = 600.0  # a frame warning that has been absent this long is news again
MAX_REMEMBERED = 4096


class SensorLog:
    def __init__(self) -> None:
        self._last_seen: dict[tuple[str, str], float] = {}  # by sensor and subject, oldest first

    def add_result(self, latest: Latest) -> None:
        sensor = latest.frame.sensor
        profile, settings = latest.frame.profile, latest.settings
        doubts = board_notice(profile), gate_doubt(profile, settings.min_range_m, settings.max_range_m)
        for notice in doubts if latest.frame.has_samples else ():
            if notice is not None and self._see(sensor, notice, latest.arrived) is None:
                log.warning("Sensor %r: %s", sensor, notice)
        for warning in latest.result.measurement.warnings:
            last_seen = self._see(sensor, warning.code, latest.arrived)
            if last_seen is None or latest.arrived - last_seen > QUIET_S:
                log.warning(
                    "Frame %d of %r has the warning %s: %s The metrics count later ones.",
                    latest.frame.number,
                    sensor,
                    warning.code,
                    warning.message.rstrip(".") + ".",
                )

    def _see(self, sensor: str, subject: str, now: float) -> float | None:
        """When it was last seen before now."""
        before = self._last_seen.pop((sensor, subject), None)
        self._last_seen[sensor, subject] = now
        if len(self._last_seen) > MAX_REMEMBERED:
            del self._last_seen[next(iter(self._last_seen))]
        return before
