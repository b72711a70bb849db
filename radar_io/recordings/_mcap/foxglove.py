"""What Foxglove needs to show a recording: schemas, and detections as a `foxglove.PointCloud`."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from typing import Any

from radar_io.recordings._cloud import FIELDS, FLOAT32, nanoseconds, points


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
    detections=_list(_numbers("range_m velocity_mps azimuth_deg elevation_deg x_m y_m z_m snr_db")),
    targets=_list(_numbers("id x_m y_m z_m vx_mps vy_mps range_m velocity_mps azimuth_deg")),
)


def point_cloud(result: Mapping[str, Any], frame_id: str) -> dict[str, Any]:
    """The sensor's pose is already applied to the points, so the cloud's own is neutral."""
    sec, nsec = divmod(nanoseconds(result["time"]), 10**9)
    return {
        "timestamp": {"sec": sec, "nsec": nsec},
        "frame_id": frame_id,
        "pose": {"position": {"x": 0, "y": 0, "z": 0}, "orientation": {"x": 0, "y": 0, "z": 0, "w": 1}},
        "point_stride": 4 * len(FIELDS),
        "fields": [{"name": name, "offset": 4 * index, "type": FLOAT32} for index, name in enumerate(FIELDS)],
        "data": base64.b64encode(points(result).tobytes()).decode(),
    }
