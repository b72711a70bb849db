"""Confirmed tracks as targets: in the room, and with range, velocity and azimuth as the sensor has them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gnomp_radar.results import Target
from gnomp_radar.tracking._kalman import MIN_RANGE_M
from gnomp_radar.tracking._table import Tracks
from radar_io.pose import Pose


def targets(tracks: Tracks, pose: Pose) -> list[Target]:
    """By id."""
    ids = tracks["id"]
    rows = ids.argsort()[len(ids) - np.count_nonzero(ids) :]
    if not len(rows):
        return []
    states = tracks["state"][rows]
    in_room = np.concatenate([pose.to_room(states[:, :3]), states[:, 3:] @ pose.rotation[:2].T], axis=1)
    columns = (tracks[name][rows].tolist() for name in ("id", "known", "seen", "moving", "size_m", "power"))
    return list(map(_target, states.tolist(), in_room.tolist(), *columns))


def _target(
    state: list[float],
    in_room: list[float],
    number: int,
    known: list[bool],
    seen: bool,
    moving: bool,
    size_m: float,
    power: float,
) -> Target:
    (right, ahead, up, *velocity), (x, y, z, vx, vy), (_, has_u, has_w, _) = state, in_room, known
    range_m = math.hypot(right, ahead, up)
    radial = (right * velocity[0] + ahead * velocity[1] + up * velocity[2]) / max(range_m, MIN_RANGE_M)
    planar: tuple[Any, Any, Any, Any] = (x, y, vx, vy) if has_u else (None, None, None, None)
    return Target(
        number,
        *planar,
        range_m,
        radial,
        math.degrees(math.atan2(right, ahead)) if has_u else None,
        z if has_u and has_w else None,
        ("moving" if moving else "present") if seen else "coasting",
        size_m,
        None if math.isnan(power) else 10 * math.log10(power),
    )
