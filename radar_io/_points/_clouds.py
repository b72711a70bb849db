"""A table's rows, checked and gathered into each sensor's frames."""

from __future__ import annotations

import heapq
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from radar_io._points._axes import ELEVATION, SNR, Values, to_polar
from radar_io._points._stand_in import extent, stand_in
from radar_io._points._table import LATEST_S, Columns, read_table
from radar_io.errors import InputError, argument
from radar_io.frame import MAX_POINTS, DetectedPoints, Frame
from radar_io.profile import Profile

log = logging.getLogger(__name__)

MAX_SENSORS = 64
MAX_EMPTY_FRAMES = 1_000_000  # in a row: half a day at 25 a second. More is a slip in a number
_LIMITS = {"frame": 2.0**53, "time": LATEST_S, "azimuth_deg": 180, "elevation_deg": 90, "snr_db": 1e3}
_OTHER_LIMIT = 1e4  # metres, and metres a second
_HIGHEST_USUAL_SNR_DB = 60  # of the median point. The demo reports none under about 10 dB, or 100 tenths
_LEAST_TURNS = 10  # between the rows of two sensors, from which their clocks are compared
_OTHER_CLOCK_S = 0.5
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
    clock_offset_s: float = 0.0  # by which its clock is ahead of the first sensor's

    @property
    def frames(self) -> int:
        return int(self.numbers[-1] - self.numbers[0]) + 1

    @property
    def frame_period_s(self) -> float | None:
        periods = np.diff(self.times) / np.diff(self.numbers)
        if _is_coarse(periods) and periods.sum() > 0:
            slope, _ = np.polyfit(self.numbers - self.numbers[0], self.times - self.times[0], 1)
            return max(float(slope), 1e-3)
        return float(np.median(periods[periods > 0])) if (periods > 0).any() else None

    def __iter__(self) -> Iterator[tuple[int, float, Values]]:
        """Each frame's number, time and points. Frames without any are spaced evenly between the others."""
        last, start = (int(self.numbers[0]), 0.0), 0
        for number, time, end in zip(self.numbers.tolist(), self.times.tolist(), self.ends, strict=True):
            for empty, moment in empty_frames(last, (number, time)):
                yield empty, moment, self.points[:0]
            yield number, time, self.points[start:end]
            last, start = (number, time), end


def empty_frames(before: tuple[int, float], after: tuple[int, float]) -> Iterator[tuple[int, float]]:
    """The numbers and times between those of two frames."""
    (first, start), (last, end) = before, after
    for number in range(first + 1, last if last - first <= MAX_EMPTY_FRAMES else 0):
        yield number, start + (end - start) * (number - first) / (last - first)


def read_point_clouds(path: str | Path, profile: Profile | None = None) -> list[PointCloud]:
    """The CSV of `process`, or any with frame, time, x_m, y_m and velocity_mps in the sensor's own axes.

    A `profile` gives the time of a file that has none.
    """
    return CloudReader(Path(path).name, profile).clouds(*read_table(Path(path)))


def frames_of(clouds: Sequence[PointCloud], profile: Profile | None) -> Iterator[Frame]:
    """A frame for every number from each sensor's first to its last, in order of time."""

    def frames(cloud: PointCloud) -> Iterator[Frame]:
        own = profile or stand_in(*extent(cloud.points), cloud.frame_period_s)
        for number, time, points in cloud:
            yield Frame(own, DetectedPoints(points, profile is None), number, time, cloud.sensor)

    offsets_s = {cloud.sensor: cloud.clock_offset_s for cloud in clouds}
    return heapq.merge(*map(frames, clouds), key=lambda frame: frame.time - offsets_s[frame.sensor])


class CloudReader:
    """Takes a table whole, or piece by piece. What the first pieces show holds for the later ones."""

    def __init__(self, source: str, profile: Profile | None) -> None:
        self._source, self._profile = source, profile
        self._snr_unit_db: float | None = None
        self._first_frame: float | None = None
        self._with_heights: set[str] = set()

    def clouds(self, columns: Columns, sensors: list[str]) -> list[PointCloud]:
        source = self._source
        if not sensors:
            return []
        if len(sensors) > MAX_SENSORS:
            raise InputError(
                f"{source} names {len(sensors)} sensors, and {MAX_SENSORS} is the limit. Split it."
            )
        # In the CSV of `process`, x and y are in the room, and are empty where the board has no azimuth.
        polar = "range_m" in columns and "azimuth_deg" in columns
        needed = ["frame", "time", *(["range_m"] if polar else ["x_m", "y_m"])]
        if not polar and not np.isnan(columns["velocity_mps"]).all():
            needed.append("velocity_mps")
        columns["snr_db"] = self._in_decibels(_optional(columns, "snr_db"))
        if np.isnan(_optional(columns, "time")).all():
            columns["time"] = self._times(columns)
        _check(columns, needed, source)
        points = _polar(columns) if polar else _from_places(columns, source)

        clouds = []
        for index, sensor in enumerate(sensors):
            rows = np.flatnonzero(columns["sensor"] == index)
            # Strongest first, and no trace of the file's own order.
            rows = rows[np.lexsort((*points[rows, :SNR].T, -points[rows, SNR], columns["frame"][rows]))]
            if points[rows, ELEVATION].any():
                self._with_heights.add(sensor)
            if not polar and sensor not in self._with_heights:  # antennas at one height give z = 0
                points[rows, ELEVATION] = np.nan
            own = {name: each[rows] for name, each in columns.items()}
            cloud = _gather(sensor, own, points[rows], source, self._profile is not None)
            clouds.append(replace(cloud, clock_offset_s=_clock_offset_s(columns, index)))
        return clouds

    def _in_decibels(self, snr: Values) -> Values:
        """Loggers copy the demo's whole tenths of a decibel, whatever they call the column."""
        if self._snr_unit_db is None and (given := snr[np.isfinite(snr)]).size:
            in_tenths = not (given % 1).any() and np.median(given) > _HIGHEST_USUAL_SNR_DB
            self._snr_unit_db = 0.1 if in_tenths else 1.0
            if in_tenths:
                log.warning(
                    "%s has an SNR of up to %g, which is read in tenths of a dB.", self._source, given.max()
                )
        return snr / 10 if self._snr_unit_db == 0.1 else snr

    def _times(self, columns: Columns) -> Values:
        if self._profile is None:
            raise InputError(
                f"{self._source} has no column time. Give {argument('profile')}, which has the frame period."
            )
        frames = columns["frame"]
        for sensor in np.unique(columns["sensor"]):
            rows = np.flatnonzero(columns["sensor"] == sensor)
            steps = np.diff(frames[rows])
            # A sheet that was sorted by another column steps back often. A log does so only at a restart.
            if 0 < np.count_nonzero(steps < 0) < np.count_nonzero(steps > 0) / 4:
                line = columns["line"][rows[1:][steps < 0][0]]
                raise InputError(
                    f"{self._source}, line {line:.0f}: the frame numbers start again, and there is no time. "
                    "Give each recording a file of its own."
                )
        if self._first_frame is None and np.isfinite(frames).any():
            self._first_frame = float(frames[np.isfinite(frames)].min())
        return (frames - (self._first_frame or 0)) * self._profile.frame_period_s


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


def _clock_offset_s(columns: Columns, sensor: int) -> float:
    """A logger writes its sensors' rows as they come, so rows that follow each other are of one moment."""
    rows = np.flatnonzero((columns["sensor"] == 0) | (columns["sensor"] == sensor))
    turns = np.diff(columns["sensor"][rows])
    steps_s = (np.diff(columns["time"][rows]) * np.sign(turns))[turns != 0]
    if len(steps_s) < _LEAST_TURNS:
        return 0.0
    low, middle, high = np.percentile(steps_s, [10, 50, 90]).tolist()
    return middle if high - low < _OTHER_CLOCK_S < abs(middle) else 0.0


def _is_coarse(steps_s: Values) -> bool:
    """Whether most frames repeat the stamp of the one before, as they do with whole seconds."""
    return bool(2 * np.count_nonzero(steps_s == 0) > len(steps_s))


def _optional(columns: Columns, name: str) -> Values:
    return columns.get(name, np.full_like(columns["line"], np.nan))


def _polar(columns: Columns) -> Values:
    angles = np.radians([columns["azimuth_deg"], _optional(columns, "elevation_deg")])
    return np.column_stack([columns["range_m"], columns["velocity_mps"], *angles, columns["snr_db"]])


def _from_places(columns: Columns, source: str) -> Values:
    x, y, z = columns["x_m"], columns["y_m"], _optional(columns, "z_m")
    if np.count_nonzero(y < 0) > max(_MOSTLY_BEHIND * len(y), 1):
        log.warning(
            "Many points of %s lie behind the sensor. y_m must point ahead, and x_m to the right.", source
        )
    return to_polar(x, y, z, columns["velocity_mps"], columns["snr_db"])


def _gather(sensor: str, columns: Columns, points: Values, source: str, has_profile: bool) -> PointCloud:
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
    if len(numbers) == 1 and np.ptp(columns["time"]) > _SLOWEST_PERIOD_S:
        refuse(sizes > 0, starts, "is the only one, at many times. Make the column frame count frames.")
    steps_s = np.diff(cloud.times)
    if 2 * np.count_nonzero(steps_s < 0) > len(steps_s):  # a clock may step back now and then
        refuse(steps_s < 0, starts[1:], "is no later than the one before. Give time in seconds.")
    if not steps_s.any() and not has_profile:
        remedy = f"Give time in seconds, with decimals, or give {argument('profile')}."
        refuse(steps_s == 0, starts[1:], f"is no later than the one before. {remedy}")
    if (period_s := cloud.frame_period_s) is not None:
        # A logger may stamp each row as it arrives.
        tick_s = np.median(steps_s[steps_s > 0]) if _is_coarse(steps_s) else 0
        late = columns["time"] - cloud.times.repeat(sizes) > 2 * period_s + tick_s
        refuse(late, np.arange(len(late)), "also has an earlier time. Give each recording a file of its own.")
        if period_s > _SLOWEST_PERIOD_S:
            log.warning("The frames of %s are %g s apart. Is its time in seconds?", source, period_s)
    return cloud
