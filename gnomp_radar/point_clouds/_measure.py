"""A frame of points as the measurement that a worker makes of a frame of samples."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gnomp_radar.geometry import Points, place
from gnomp_radar.results import Measurement
from gnomp_radar.settings import Settings
from radar_io.frame import DetectedPoints, Frame


def measure_points(frame: Frame, settings: Settings) -> Measurement:
    """The points within the range gate, placed in the room. What only samples give is None or empty."""
    assert isinstance(frame.data, DetectedPoints)
    settings, points = settings.for_sensor(frame.sensor, frame.profile), frame.data.values
    ranges_m = points[:, 0]
    points = points[
        (ranges_m >= (settings.min_range_m or 0)) & (ranges_m <= (settings.max_range_m or math.inf))
    ]
    velocities, azimuths, elevations = (None if np.isnan(each).any() else each for each in points.T[1:4])
    detections, ego = place(
        Points(points[:, 0], velocities, azimuths, elevations, points[:, 4]),
        settings,
        None if frame.data.profile_assumed else frame.profile,
    )
    if np.isnan(points[:, 4]).any():
        detections = [replace(d, snr_db=None) if math.isnan(d.snr_db or 0) else d for d in detections]
    return Measurement.without_samples(frame.sensor, frame.number, frame.time, detections, ego)
