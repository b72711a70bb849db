"""What Foxglove needs to show a recording: schemas, and detections as a `foxglove.PointCloud`."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

_FIELDS = ("x", "y", "z", "velocity_mps", "snr_db")
_FLOAT32 = 7  # Foxglove's code for the type


def _object(**properties: str | dict[str, Any]) -> dict[str, Any]:
    typed = {name: {"type": kind} if isinstance(kind, str) else kind for name, kind in properties.items()}
    return {"type": "object", "properties": typed}


def _numbers(names: str) -> dict[str, Any]:
    return _object(**dict.fromkeys(names.split(), "number"))


def _list(items: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": items}


CLOUD_SCHEMA = _object(
    timestamp=_object(sec="integer", nsec="integer") | {"title": "time"},
    frame_id="string",
    pose=_object(position=_numbers("x y z"), orientation=_numbers("x y z w")),
    point_stride="integer",
    fields=_list(_object(name="string", offset="integer", type="integer")),
    data={"type": "string", "contentEncoding": "base64"},
)

# Foxglove offers these paths for plots. It takes one type for each, so the nulls go unmentioned.
RESULT_SCHEMA = _object(
    sensor="string",
    frame="integer",
    time="number",
    bits="integer",
    noise_var="number",
    complete="boolean",
    ranges=_list(_numbers("range_m amplitude support")),
    detections=_list(_numbers("range_m velocity_mps azimuth_deg x_m y_m snr_db")),
    targets=_list(_numbers("id x_m y_m vx_mps vy_mps range_m velocity_mps azimuth_deg")),
)


def nanoseconds(seconds: float) -> int:
    return min(max(round(seconds * 1e6) * 1000, 0), 2**64 - 1)  # a float holds Unix time to a microsecond


def point_cloud(result: Mapping[str, Any]) -> dict[str, Any]:
    """The detections that have a position, on the result's axes. An unmeasured velocity is NaN."""
    points = [
        (point["x_m"], point["y_m"], 0, point["velocity_mps"], point["snr_db"])
        for point in result["detections"]
        if point["x_m"] is not None
    ]
    sec, nsec = divmod(nanoseconds(result["time"]), 10**9)
    return {
        "timestamp": {"sec": sec, "nsec": nsec},
        "frame_id": result["sensor"],
        "pose": {"position": {"x": 0, "y": 0, "z": 0}, "orientation": {"x": 0, "y": 0, "z": 0, "w": 1}},
        "point_stride": 4 * len(_FIELDS),
        "fields": [
            {"name": name, "offset": 4 * index, "type": _FLOAT32} for index, name in enumerate(_FIELDS)
        ],
        "data": base64.b64encode(np.array(points, dtype="<f4").tobytes()).decode(),
    }
