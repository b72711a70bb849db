"""What the page shows of a sensor beyond its status: resolutions, pose, and doubts about the board."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnomp_radar.geometry import measured_angles
from gnomp_radar.settings import Settings
from radar_io.boards import board_notice, virtual_array
from radar_io.frame import Codes, DetectedPoints, Frame
from radar_io.pose import Pose
from radar_io.profile import Profile


@dataclass(frozen=True, slots=True)
class Setup:
    profile: Profile
    max_range_m: float
    max_velocity_mps: float
    range_resolution_m: float
    velocity_resolution_mps: float
    azimuth_resolution_deg: float | None
    measures_azimuth: bool
    measures_elevation: bool
    sends_codes: bool
    sends_points: bool
    profile_assumed: bool
    board_note: str | None
    pose: Pose


def setup_of(frame: Frame, settings: Settings) -> Setup:
    profile, points = frame.profile, frame.data if isinstance(frame.data, DetectedPoints) else None
    angles = measured_angles(profile)
    if points is not None:  # the board's firmware knows its antennas. A frame without points shows nothing
        azimuth, elevation = (bool(np.isfinite(each).all()) for each in points.values.T[2:4])
        angles = azimuth, elevation and (angles[1] or len(points.values) > 0)
    return Setup(
        profile,
        profile.max_range_m,
        profile.max_velocity_mps,
        profile.range_resolution_m,
        profile.velocity_resolution_mps,
        _azimuth_resolution_deg(profile),
        *angles,
        isinstance(frame.data, Codes),
        points is not None,
        points is not None and points.profile_assumed,
        None if points else board_notice(profile),
        settings.for_sensor(frame.sensor, profile).pose,
    )


def _azimuth_resolution_deg(profile: Profile) -> float | None:
    """Straight ahead: λ / (N·d) radians, for a row of N elements d apart."""
    if (array := virtual_array(profile)) is None:
        return None
    aperture_m = np.ptp(array.positions_m) + np.diff(array.positions_m).min()
    return math.degrees(profile.wavelength_m / aperture_m)
