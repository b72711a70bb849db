"""What one sensor says of one target, at the room's time. Places and velocities over the floor are x + jy."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gnomp_radar.results import Target
from radar_io.pose import Pose

BODY_M = 0.15  # the deviation of the part of a person that a sensor sees, about their centre
ACROSS_M, ANGLE_RAD = 0.3, 0.03  # across the line of sight no Doppler helps, and the error grows with range
LONGEST_PREDICTION_S = 1.0
HALF_VIEW_RAD = math.radians(60)  # of the boards' antennas


@dataclass(slots=True, eq=False)
class Sighting:
    target: Target
    place: complex
    velocity: complex
    is_seen: bool  # it had points in a frame that is still current
    # Its inverse covariance, which takes z to weight · z + skew · conj(z).
    weight: float
    skew: complex

    def weighted(self, value: complex) -> complex:
        return self.weight * value + self.skew * value.conjugate()


def unweighted(total: complex, weight: float, skew: complex) -> complex:
    """The inverse of `Sighting.weighted`, which turns sums over sightings into their weighted mean."""
    return (weight * total - skew * total.conjugate()) / (weight**2 - abs(skew) ** 2)


@dataclass(slots=True, eq=False)
class View:
    """A sensor's latest frame."""

    targets: list[Target]
    time: float  # the room's
    current_s: float  # for how long it stands for the present
    silence_s: float
    pose: Pose
    reach_m: float

    def sightings(self, now: float) -> list[Sighting]:
        """A target without an azimuth has no place in a room."""
        age_s, origin, found = now - self.time, complex(self.pose.x_m, self.pose.y_m), []
        ahead_s, is_current = min(age_s, LONGEST_PREDICTION_S), age_s <= self.current_s
        for target in self.targets:
            if target.x_m is not None and target.y_m is not None:
                velocity = complex(target.vx_mps or 0, target.vy_mps or 0)
                place = complex(target.x_m, target.y_m) + velocity * ahead_s
                sight = place - origin
                across = 1 / (ACROSS_M**2 + (ANGLE_RAD * target.range_m) ** 2)
                # Under a sensor on the ceiling, every way over the floor is across.
                gain = (BODY_M**-2 - across) / 2 / max(target.range_m, abs(sight), BODY_M) ** 2
                is_seen = is_current and target.state != "coasting"
                found.append(
                    Sighting(
                        target, place, velocity, is_seen, across + gain * abs(sight) ** 2, gain * sight**2
                    )
                )
        return found

    def covers(self, place: complex, z_m: float | None) -> bool:
        """Whether the place is within the sensor's range and field of view."""
        pose = self.pose
        level = place - complex(pose.x_m, pose.y_m)
        up = 0.0 if z_m is None else z_m - pose.z_m
        range_m, (x, y, z) = math.hypot(abs(level), up), pose.rotation[:, 1].tolist()
        return range_m < self.reach_m and level.real * x + level.imag * y + up * z >= range_m * math.cos(
            HALF_VIEW_RAD
        )
