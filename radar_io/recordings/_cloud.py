"""A result's detections as a point cloud, for the formats that robotics tools read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radar_io.pose import Pose

ROOM = "room"  # the coordinate frame that posed sensors share
FIELDS = ("x", "y", "z", "velocity_mps", "snr_db")
FLOAT32 = 7  # the type's code, in Foxglove and in ROS alike
_AT_ORIGIN = Pose()


def points(result: Mapping[str, Any]) -> NDArray[np.float32]:
    """(point, field): the detections that have a position, in the room.

    An unmeasured velocity is NaN. An unmeasured height is 0, since viewers drop a point without one.
    """
    rows = [
        (point["x_m"], point["y_m"], point.get("z_m") or 0, point["velocity_mps"], point["snr_db"])
        for point in result["detections"]
        if point["x_m"] is not None
    ]
    return np.array(rows, dtype="<f4").reshape(-1, len(FIELDS))


def nanoseconds(seconds: float) -> int:
    return min(max(round(seconds * 1e6) * 1000, 0), 2**63 - 1)  # a float holds Unix time to a microsecond


def frame_id(sensor: str, poses: Mapping[str, Pose]) -> str:
    """The coordinate frame of a sensor's points. It is the sensor's own until any sensor has a pose."""
    return ROOM if any_posed(poses) else sensor


def any_posed(poses: Mapping[str, Pose]) -> bool:
    return any(pose != _AT_ORIGIN for pose in poses.values())
