"""The tracks over time, and one frame's targets as a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from gnomp_radar._plotting.history import History, Track
from gnomp_radar._plotting.style import LINE, TEXT, explain_absence, label, number, shown_velocity
from gnomp_radar.results import Result

MAX_LABELS = 24  # more ids than this cover each other
MAX_ROWS = 9
# With each one's share of the width.
COLUMNS = {
    "Id": 0.07,
    "State": 0.13,
    "Range (m)": 0.16,
    "Velocity (m/s)": 0.21,
    "Azimuth (°)": 0.18,
    "z (m)": 0.1,
    "Zones": 0.15,
}


def draw_tracks(axes: Axes, history: History, tracks: Sequence[Track], shade: ScalarMappable) -> None:
    points = [
        (moment.seconds, each.range_m, shown_velocity(each))
        for moment in history.moments
        for each in moment.detections
    ]
    points.sort(key=lambda point: abs(point[2]))  # movers on top of the static scene, and larger
    seconds, ranges, velocities = np.array(points).reshape(-1, 3).T
    sizes = np.where(velocities == 0, 3, 14)
    axes.scatter(seconds, ranges, s=sizes, c=shade.to_rgba(velocities), linewidths=0, rasterized=True)
    for track in tracks:
        axes.plot(track.seconds, [state.range_m for state in track.states], color=TEXT, linewidth=1.1)
    for track in sorted(tracks, key=lambda track: -len(track.states))[:MAX_LABELS]:
        label(axes, f"#{track.id}", (track.seconds[0], track.states[0].range_m), (0, 4), fontweight="bold")
    axes.set(xlabel="Time (s)", ylabel="Range (m)")


def draw_targets(axes: Axes, result: Result) -> None:
    if not result.targets:
        explain_absence(axes, "No target in this frame.")
        return
    rows = [
        [
            f"#{target.id}",
            target.state,
            number(target.range_m, 2),
            number(target.velocity_mps, 2),
            number(target.azimuth_deg, 1),
            number(target.z_m, 2),
            ", ".join(name for name, ids in result.zones.items() if target.id in ids),
        ]
        for target in sorted(result.targets, key=lambda target: target.id)
    ]
    if len(rows) > MAX_ROWS:
        rows[MAX_ROWS - 1 :] = [[f"{len(rows) - MAX_ROWS + 1} more", *[""] * (len(COLUMNS) - 1)]]
    table = axes.table(
        rows,
        colLabels=list(COLUMNS),
        colWidths=list(COLUMNS.values()),
        loc="upper center",
        colLoc="right",
        edges="B",
    )
    table.auto_set_font_size(False)
    for cell in table.get_celld().values():
        cell.set(edgecolor=LINE, height=1 / (MAX_ROWS + 1))
    axes.set_axis_off()
