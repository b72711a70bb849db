"""One frame's detections and targets in the room, from above and from the side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Arc, Polygon, Wedge
from matplotlib.ticker import MaxNLocator

from gnomp_radar._plotting.history import Track
from gnomp_radar._plotting.style import LINE, MUTED, TEXT, WELL, ZONE, label, number, shown_velocity
from gnomp_radar.results import Detection, Result, Target
from gnomp_radar.settings import Pose, Settings, Zone

HALF_VIEW_DEG = 60  # of the boards' antennas
HEADING_S = 0.6  # the arrow is as long as the way a target goes in this time
SLOWEST_HEADING_MPS = 0.15  # below this the direction is mostly noise
_TARGET_MARKS: dict[str, dict[str, Any]] = {
    "moving": {"marker": "o", "edgecolor": TEXT},
    "present": {"marker": "s", "edgecolor": TEXT},
    "coasting": {"marker": "o", "edgecolor": MUTED, "linestyle": ":"},
}


def zones_of(settings: Settings) -> dict[str, Zone]:
    return {name: _as_zone(zone) for name, zone in settings.zones.items()}


def _as_zone(shape: Zone | Sequence[tuple[float, float]]) -> Zone:
    return shape if isinstance(shape, Zone) else Zone(corners=list(shape))


def draw_top_down(
    axes: Axes,
    result: Result,
    tracks: Sequence[Track],
    settings: Settings,
    reach_m: float,
    shade: ScalarMappable,
) -> None:
    pose = settings.pose
    _draw_field_of_view(axes, pose, reach_m)
    for name, zone in zones_of(settings).items():
        _draw_zone(axes, name, zone.corners)
    for name, area in settings.ignore.items():
        _draw_zone(axes, name, _as_zone(area).corners, MUTED)
    for name, ends in settings.tripwires.items():
        axes.plot(*np.transpose(ends), color=ZONE, linewidth=1.2, linestyle="--", marker=".")
        counts = result.tripwires.get(name)
        text = f"{name}: {counts['in']} in, {counts['out']} out" if counts else name
        label(axes, text, ends[0], (0, 5), color=ZONE)
    for track in tracks:
        path = np.array([(state.x_m, state.y_m) for state in track.states], dtype=float)
        axes.plot(*path.T, color=TEXT, alpha=0.4, linewidth=1.2)

    _draw_points(axes, result.detections, "x_m", "y_m", shade)
    for point in result.detections:
        if point.x_m is None:  # it could be anywhere on its ring
            colour = shade.to_rgba(np.array([shown_velocity(point)]))[0]
            _ring(axes, pose, point.range_m, color=colour, linewidth=1.5)

    for target in result.targets:
        if target.x_m is None or target.y_m is None:
            _ring(axes, pose, target.range_m, color=TEXT, linewidth=1.2)
            label(axes, f"#{target.id}", _toward(pose, 0, target.range_m), (9, 7), fontweight="bold")
            continue
        place = target.x_m, target.y_m
        _mark(axes, target, place)
        velocity = np.array([target.vx_mps or 0, target.vy_mps or 0])
        if (speed := math.hypot(*velocity)) >= SLOWEST_HEADING_MPS:
            tip = place + velocity / speed * np.clip(speed * HEADING_S, reach_m / 16, reach_m / 6)
            axes.annotate("", tuple(tip), place, arrowprops={"arrowstyle": "->", "shrinkA": 8, "color": TEXT})
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", adjustable="datalim")


def draw_side(axes: Axes, result: Result, settings: Settings, reach_m: float, shade: ScalarMappable) -> None:
    """Height against whichever of the room's x and y the sensor looks along."""
    pose = settings.pose
    yaw = math.radians(pose.yaw_deg)
    index = 0 if abs(math.sin(yaw)) > abs(math.cos(yaw)) else 1
    along = ("x_m", "y_m")[index]
    sensor, ahead = pose.to_room(np.array([[0, 0, 0], [0, reach_m / 5, 0]]))[:, [index, 2]]
    axes.plot(*np.transpose([sensor, ahead]), color=MUTED, marker="D", markevery=[0], markersize=5)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    _draw_points(axes, result.detections, along, "z_m", shade)
    for target in result.targets:
        if target.z_m is not None and getattr(target, along) is not None:
            _mark(axes, target, (getattr(target, along), target.z_m))
    heights = [0.0, pose.z_m, *(point.z_m or 0.0 for point in result.detections)]
    for name, zone in zones_of(settings).items():
        if zone.floor_m is not None or zone.ceiling_m is not None:
            near, far = (end(corner[index] for corner in zone.corners) for end in (min, max))
            low = min(*heights, zone.ceiling_m or 0.0) if zone.floor_m is None else zone.floor_m
            high = max(*heights, low) if zone.ceiling_m is None else zone.ceiling_m
            _draw_zone(axes, name, [(near, low), (far, low), (far, high), (near, high)])
    axes.margins(0.08, 0.15)
    axes.set(xlabel=f"{along[0]} (m)", ylabel="z (m)", aspect="equal", adjustable="datalim")


def _draw_points(axes: Axes, points: Sequence[Detection], x: str, y: str, shade: ScalarMappable) -> None:
    # Movers on top of the static scene, and the strongest on top of each.
    ordered = sorted(points, key=lambda point: (not point.static, point.snr_db or 0))
    rows = [(getattr(each, x), getattr(each, y), shown_velocity(each), each.snr_db or 0) for each in ordered]
    xs, ys, velocities, snr_db = np.array(rows, dtype=float).reshape(-1, 4).T
    sizes = np.clip(3 + snr_db / 8, 3, 8) ** 2
    axes.scatter(xs, ys, s=sizes, c=shade.to_rgba(velocities), linewidths=0, zorder=2)


def _mark(axes: Axes, target: Target, place: tuple[float, float]) -> None:
    axes.scatter(*place, s=225, facecolor="none", linewidth=1.4, zorder=3, **_TARGET_MARKS[target.state])
    label(axes, f"#{target.id}", place, (9, 7), fontweight="bold")


def _draw_zone(axes: Axes, name: str, corners: Sequence[tuple[float, float]], colour: str = ZONE) -> None:
    axes.add_patch(Polygon(corners, facecolor=(colour, 0.08), edgecolor=colour, linewidth=0.8))
    label(axes, name, max(corners, key=lambda corner: (corner[1], -corner[0])), (0, 3), color=colour)


def _draw_field_of_view(axes: Axes, pose: Pose, reach_m: float) -> None:
    origin = pose.x_m, pose.y_m
    axes.add_patch(Wedge(origin, reach_m, *_ends_deg(pose), color=WELL, zorder=0))
    for metres in MaxNLocator(8, steps=[1, 2, 5]).tick_values(0, reach_m):
        if metres <= reach_m:
            _ring(axes, pose, metres, color=LINE)
    for degrees in range(-HALF_VIEW_DEG, HALF_VIEW_DEG + 1, 30):
        axes.plot(
            *np.transpose([origin, _toward(pose, degrees, reach_m)]), color=LINE, linewidth=0.8, zorder=1
        )
        beyond = _toward(pose, degrees, 1.05 * reach_m)
        axes.text(*beyond, number(degrees, 0) + "°", color=MUTED, ha="center", va="center")
        axes.update_datalim([beyond])
    axes.margins(0.04)
    axes.grid(False)


def _toward(pose: Pose, azimuth_deg: float, metres: float) -> tuple[float, float]:
    bearing = math.radians(pose.yaw_deg + azimuth_deg)
    return pose.x_m + metres * math.sin(bearing), pose.y_m + metres * math.cos(bearing)


def _ends_deg(pose: Pose) -> tuple[float, float]:
    """Of the field of view, anticlockwise from +x."""
    return 90 - pose.yaw_deg - HALF_VIEW_DEG, 90 - pose.yaw_deg + HALF_VIEW_DEG


def _ring(axes: Axes, pose: Pose, metres: float, **style: Any) -> None:
    start, end = _ends_deg(pose)
    axes.add_artist(Arc((pose.x_m, pose.y_m), 2 * metres, 2 * metres, theta1=start, theta2=end, **style))
