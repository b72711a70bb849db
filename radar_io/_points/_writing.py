"""Frames of points as the CSV that `read_point_clouds` reads."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable
from typing import TextIO

import numpy as np

from radar_io._points._axes import SNR, VELOCITY, to_places
from radar_io.errors import InputError, quote
from radar_io.frame import DetectedPoints, Frame
from radar_io.text import as_cell

_COLUMNS = ("sensor", "frame", "time", "x_m", "y_m", "z_m", "velocity_mps", "snr_db")


def write_points(frames: Iterable[Frame], stream: TextIO) -> None:
    """In the sensor's own axes. A frame without points has no row.

    Rows are told apart by their frame's number, so where a board's numbers start again, they go on rising.
    """
    writer = csv.writer(stream)
    writer.writerow(_COLUMNS)
    latest: dict[str, tuple[int, int]] = {}  # by sensor: the number written, and what was added to it
    for frame in frames:
        if not isinstance(frame.data, DetectedPoints):
            raise InputError(
                f"The sensor {quote(frame.sensor)} has ADC samples, and a CSV holds points. "
                "`gnomp-radar process --format csv` lists its detections."
            )
        last, shift = latest.get(frame.sensor, (frame.number - 1, 0))
        shift = max(shift, last + 1 - frame.number)
        latest[frame.sensor] = frame.number + shift, shift
        points = frame.data.values
        for row in np.column_stack([to_places(points), points[:, [VELOCITY, SNR]]]).tolist():
            cells = ["" if math.isnan(value) else f"{value:z.7g}" for value in row]
            writer.writerow([as_cell(frame.sensor), frame.number + shift, frame.time, *cells])
