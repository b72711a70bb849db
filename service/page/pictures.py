"""The library's maps, cut down to what a screen can show."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gnomp_radar import maps
from gnomp_radar.settings import Settings
from radar_io.frame import Frame
from radar_io.quantizing import quantize_frame

MAX_ROWS, MAX_COLUMNS = 256, 512
LEVELS_PER_DB = 2  # a byte then spans 127 dB. The page keeps 255 for missing data

Axis = NDArray[np.float64]
Cells = NDArray[np.float32]
Kind = Literal["range-doppler", "range-azimuth"]
# The frame as it arrived; or cut to the settings' bits, and then restored or taken at face value.
Source = Literal["arrived", "restored", "codes"]


@dataclass(frozen=True, slots=True)
class Picture:
    rows: list[float]  # the centres of the cells, increasing
    columns: list[float]
    levels: str  # base64 of a byte a cell, row by row: half decibels above the median


def draw_map(kind: Kind, frame: Frame, settings: Settings, source: Source, static: bool) -> Picture:
    frame, restore = _seen(frame, settings, source), source != "codes"
    if kind == "range-doppler":
        doppler = maps.range_doppler(frame, static=static, restore=restore)
        return _picture(doppler.power_db, doppler.velocity_mps, doppler.range_m)
    # One loop cannot tell what is static.
    azimuth = maps.range_azimuth(frame, static=static or frame.profile.loops == 1, restore=restore)
    return _picture(azimuth.power_db, azimuth.azimuth_deg, azimuth.range_m)


def draw_micro_doppler(
    frames: Sequence[Frame], times: Sequence[float], settings: Settings, source: Source, reach_m: float
) -> Picture:
    """A column for each of `times`. They belong to the middle frames; any others only fill the window."""
    drawn = maps.micro_doppler(
        (_seen(frame, settings, source) for frame in frames),
        min_range_m=settings.min_range_m or 0.0,
        max_range_m=min(settings.max_range_m or math.inf, reach_m),
        restore=source != "codes",
    )
    first = (len(frames) - len(times)) // 2
    return _picture(drawn.power_db[:, first : first + len(times)], drawn.velocity_mps, np.array(times))


def shrink(cells: Cells, axis: Axis, most: int, along: int) -> tuple[Cells, list[float]]:
    """At most `most` cells, and their centres. Each keeps its strongest, so that no peak is lost."""
    starts = np.arange(0, len(axis), math.ceil(len(axis) / most))
    centres = np.add.reduceat(axis, starts) / np.diff(starts, append=len(axis))
    return np.maximum.reduceat(cells, starts, axis=along), centres.round(4).tolist()


def _seen(frame: Frame, settings: Settings, source: Source) -> Frame:
    if source == "arrived":
        return frame
    return quantize_frame(frame, settings.bits, settings.thresholds, settings.full_scale)


def _picture(power_db: Cells, rows: Axis, columns: Axis) -> Picture:
    cells, row_centres = shrink(power_db - np.median(power_db), rows, MAX_ROWS, 0)
    cells, column_centres = shrink(cells, columns, MAX_COLUMNS, 1)
    levels = np.clip(np.rint(cells * LEVELS_PER_DB), 0, 254).astype(np.uint8)
    return Picture(row_centres, column_centres, base64.b64encode(levels.tobytes()).decode())
