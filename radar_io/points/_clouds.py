"""A table's rows, checked and gathered into each sensor's frames."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.point_clouds._table import Columns, read_table
from radar_io.errors import InputError

log = logging.getLogger(__name__)

Values = NDArray[np.float64]

MAX_SENSORS = 64
MAX_POINTS = 4096  # in a frame. A board gives a few hundred
MAX_EMPTY_FRAMES = 1_000_000  # in a row: half a day at 25 a second. More is a slip in a number
_LIMITS = {"frame": 2.0**53, "time": 1e11, "azimuth_deg": 180, "elevation_deg": 90, "snr_db": 1e3}
_OTHER_LIMIT = 1e4  # metres, and metres a second
_SLOWEST_PERIOD_S = 5.0
_MOSTLY_BEHIND = 0.1  # of the points. Noise in the angles puts fewer behind a sensor


@dataclass(frozen=True, slots=True, eq=False)
class PointCloud:
    """One sensor's points, in order of frame."""

    sensor: str
    numbers: NDArray[np.int64]  # (frame,): those that have points
    times: Values  # (frame,)
    ends: NDArray[np.intp]  # (frame,): where its points end
    points: Values  # (point, 5): range, velocity, azimuth and elevation in radians, SNR; NaN if not measured

    @property
    def frames(self) -> int:
        return int(self.numbers[-1] - self.numbers[0]) + 1

    @property
    def frame_period_s(self) -> float | None:
        periods = np.diff(self.times) / np.diff(self.numbers)
        return float(np.median(periods[periods > 0])) if (periods > 0).any() else None

    def __iter__(self) -> Iterator[tuple[int, float, Values]]:
        """Each frame's number, time and points. Frames without any are spaced evenly between the others."""
        number, time, start = int(self.numbers[0]), 0.0, 0
        for later, later_time, end in zip(self.numbers.tolist(), self.times.tolist(), self.ends, strict=True):
            for empty in range(number + 1, later):
                yield empty, time + (later_time - time) * (empty - number) / (later - number), self.points[:0]
            yield later, later_time, self.points[start:end]
            number, time, start = later, later_time, end


def read_point_clouds(path: str | Path) -> list[PointCloud]:
    """The CSV of `process`, or any with frame, time, x_m, y_m and velocity_mps in the sensor's own axes."""
    source = Path(path).name
    columns, sensors = read_table(Path(path))
    if len(sensors) > MAX_SENSORS:
        raise InputError(f"{source} names {len(sensors)} sensors, and {MAX_SENSORS} is the limit. Split it.")
    # In the CSV of `process`, x and y are in the room, and are empty where the board has no azimuth.
    polar = "range_m" in columns and "azimuth_deg" in columns
    needed = ["frame", "time", *(["range_m"] if polar else ["x_m", "y_m"])]
    if not polar and not np.isnan(columns["velocity_mps"]).all():
        needed.append("velocity_mps")
    _check(columns, needed, source)
    points = _polar(columns) if polar else _from_places(columns, source)

    clouds = []
    for index, sensor in enumerate(sensors):
        rows = np.flatnonzero(columns["sensor"] == index)
        # Strongest first, and no trace of the file's own order.
        rows = rows[np.lexsort((*points[rows, :4].T, -points[rows, 4], columns["frame"][rows]))]
        clouds.append(
            _gather(sensor, {name: each[rows] for name, each in columns.items()}, points[rows], source)
        )
    return clouds


def _check(columns: Columns, needed: list[str], source: str) -> None:
    def refuse(wrong: NDArray[np.bool_], name: str, reason: str) -> None:
        if wrong.any():
            line, value = (columns[key][wrong.argmax()] for key in ("line", name))
            shown = "empty" if np.isnan(value) else f"{value:g}"
            raise InputError(f"{source}, line {line:.0f}: {name} is {shown}, but {reason}.")

    for name in needed:
        refuse(np.isnan(columns[name]), name, "every point needs it")
    for name in [name for name in columns if name not in ("line", "sensor")]:
        limit = _LIMITS.get(name, _OTHER_LIMIT)
        unit = " seconds" if name == "time" else ""
        refuse(np.abs(columns[name]) > limit, name, f"must lie within ±{limit:g}{unit}")
    refuse(columns["frame"] % 1 != 0, "frame", "must be a whole number")
    if "range_m" in needed:
        refuse(columns["range_m"] < 0, "range_m", "cannot be negative")


def _optional(columns: Columns, name: str) -> Values:
    return columns.get(name, np.full_like(columns["line"], np.nan))


def _polar(columns: Columns) -> Values:
    angles = np.radians([columns["azimuth_deg"], _optional(columns, "elevation_deg")])
    return np.column_stack(
        [columns["range_m"], columns["velocity_mps"], *angles, _optional(columns, "snr_db")]
    )


def _from_places(columns: Columns, source: str) -> Values:
    x, y, z = columns["x_m"], columns["y_m"], _optional(columns, "z_m")
    if np.count_nonzero(y < 0) > _MOSTLY_BEHIND * len(y):
        log.warning(
            "Many points of %s lie behind the sensor. y_m must point ahead, and x_m to the right.", source
        )
    level = np.hypot(x, y)
    ranges, angles = np.hypot(level, np.nan_to_num(z)), (np.arctan2(x, y), np.arctan2(z, level))
    return np.column_stack([ranges, columns["velocity_mps"], *angles, _optional(columns, "snr_db")])


def _gather(sensor: str, columns: Columns, points: Values, source: str) -> PointCloud:
    """Of rows that are in order of frame."""
    numbers, starts, sizes = np.unique(
        columns["frame"].astype(np.int64), return_index=True, return_counts=True
    )
    cloud = PointCloud(sensor, numbers, np.minimum.reduceat(columns["time"], starts), starts + sizes, points)

    def refuse(wrong: NDArray[np.bool_], rows: NDArray[np.intp], reason: str) -> None:
        if wrong.any():
            line, number = (columns[key][rows[wrong.argmax()]] for key in ("line", "frame"))
            raise InputError(f"{source}, line {line:.0f}: frame {number:.0f} {reason}")

    refuse(sizes > MAX_POINTS, starts, f"has over {MAX_POINTS} points. Does the column frame count frames?")
    refuse(
        np.diff(numbers) > MAX_EMPTY_FRAMES, starts[1:], "is over a million after the one before. Correct it."
    )
    stalled = np.diff(cloud.times) <= 0
    if 2 * stalled.sum() > len(stalled):  # a clock may step back now and then
        refuse(stalled, starts[1:], "is no later than the one before. Give time in seconds, with decimals.")
    if (period_s := cloud.frame_period_s) is not None:
        # A logger may stamp each row as it arrives.
        late = columns["time"] - cloud.times.repeat(sizes) > 2 * period_s
        refuse(late, np.arange(len(late)), "also has an earlier time. Give each recording a file of its own.")
        if period_s > _SLOWEST_PERIOD_S:
            log.warning("The frames of %s are %g s apart. Is its time in seconds?", source, period_s)
    return cloud
