"""A frame's whole result, as every output shows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_json

from service.results import Measurement, Target


@dataclass(frozen=True, slots=True, eq=False)
class Result:
    """What a worker measured in a frame, with the targets that follow from it."""

    measurement: Measurement
    targets: list[Target]
    zones: dict[str, list[int]]  # the ids of the targets in each zone

    def as_dict(self, lines: bool = False) -> dict[str, Any]:
        measurement = self.measurement
        result = {
            "sensor": measurement.sensor,
            "frame": measurement.frame,
            "time": measurement.time,
            "bits": measurement.bits,
            "noise_var": measurement.noise_var,
            "complete": measurement.complete,
            "ranges": _dicts(measurement.ranges),
            "detections": _dicts(measurement.detections),
            "targets": _dicts(self.targets),
            "zones": self.zones,
        }
        return result | {"lines": _dicts(measurement.lines.rows())} if lines else result

    def as_json(self, lines: bool = False) -> bytes:
        """One line of UTF-8."""
        return to_json(self.as_dict(lines), inf_nan_mode="null")


def _dicts(rows: Sequence[Any]) -> list[dict[str, Any]]:
    # dataclasses.asdict copies deeply, and takes ten times as long.
    return [{name: getattr(row, name) for name in row.__slots__} for row in rows]
