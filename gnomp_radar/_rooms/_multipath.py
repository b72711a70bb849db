"""Whether what only one sensor sees moves as the multipath of another target would."""

from __future__ import annotations

import math

from gnomp_radar._rooms._sightings import Sighting

LEAST_LOSS_DB = 2.0  # of a bounce
SLOWEST_MPS = 0.25  # below this, a track's velocity is mostly noise
VELOCITY_ERROR_MPS, VELOCITY_ERROR_SHARE = 0.15, 0.35  # of the difference between two tracks' velocities
SAME_DIRECTION_DEG = 10.0


def may_be_source(source: Sighting, suspect: Sighting) -> bool:
    """Multipath is longer than the direct path, and weaker. Both are sightings of one sensor."""
    near, far = source.target, suspect.target
    is_weaker = near.snr_db is None or far.snr_db is None or far.snr_db < near.snr_db - LEAST_LOSS_DB
    return source.is_seen and near.range_m < far.range_m and is_weaker


def follows(source: Sighting, suspect: Sighting) -> bool | None:
    """Whether it moves as a mirror image, or as a double bounce. None while both are too slow to tell."""
    if (speed_mps := max(abs(source.velocity), abs(suspect.velocity))) < SLOWEST_MPS:
        return None
    error_mps = VELOCITY_ERROR_MPS + VELOCITY_ERROR_SHARE * speed_mps
    # The wall would lie halfway between the two, and reverse the velocity along the line that joins them.
    normal = (apart := suspect.place - source.place) / (abs(apart) or 1.0)
    if abs(suspect.velocity + normal**2 * source.velocity.conjugate()) < error_mps:
        return True
    near, far = source.target, suspect.target
    is_behind = math.isclose(near.azimuth_deg or 0, far.azimuth_deg or 0, abs_tol=SAME_DIRECTION_DEG)
    is_twice = math.isclose(2 * near.range_m, far.range_m, rel_tol=0.15)
    return is_behind and is_twice and abs((far.velocity_mps or 0) - 2 * (near.velocity_mps or 0)) < error_mps
