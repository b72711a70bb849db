"""Which of a frame's detections each track gets."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from service.tracking._kalman import AZIMUTH, RANGE, VELOCITY, Floats
from service.tracking._points import Points

BODY_STD_M = 0.15  # of one echo about the middle of a person
BODY_STD_MPS = 0.3
# Costs are squared deviations. A true echo's is χ² with 3 degrees, and passes this 999 times in 1000.
GATE = 16.0
SWERVE_COST = 9.0  # the most that velocity costs: people stop and turn, so an echo in the right place will do
TENTATIVE_COST = 4.0  # where two tracks want one echo, a confirmed one comes first


def assign(
    offsets: Floats, ranges_m: Floats, doubts: Floats, confirmed: NDArray[np.bool_], points: Points
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs (tracks, points) of least total cost: each track's own echo, around which its cluster forms."""
    variances = doubts + np.array([BODY_STD_M, 0, BODY_STD_MPS]) ** 2
    variances[:, AZIMUTH] += (BODY_STD_M / ranges_m) ** 2
    squares = offsets**2 / (variances[:, None] + points.variances)
    costs = squares[..., RANGE] + squares[..., AZIMUTH] + np.minimum(squares[..., VELOCITY], SWERVE_COST)
    costs += TENTATIVE_COST * ~confirmed[:, None]
    # Capped at the gate, a hopeless pair costs the same as leaving both alone.
    tracks, chosen = linear_sum_assignment(np.minimum(costs, GATE))
    accepted = costs[tracks, chosen] < GATE
    return tracks[accepted], chosen[accepted]


def gather(
    tracks: NDArray[np.intp],
    chosen: NDArray[np.intp],
    separations: Floats,
    reached: NDArray[np.bool_],
    points: Points,
) -> NDArray[np.bool_]:
    """(track, point): the assigned pairs, and every other point with the nearest of their tracks in reach."""
    members = np.zeros_like(reached)
    if len(tracks):
        # Something static beside a moving echo is more likely furniture than a part of the mover.
        allowed = reached[tracks] & (points.moving | ~points.moving[chosen, None])
        distances = np.where(allowed, separations[tracks], np.inf)
        distances[np.arange(len(tracks)), chosen] = -1
        members[tracks] = (distances == distances.min(axis=0)) & (distances < np.inf)
    return members
