"""How far a target's points spread.

The prior is a person, or a car for what has been faster than people run. Each track learns, along each of the
four measured axes, the ratio of its own variance to the prior's.
"""

from __future__ import annotations

import numpy as np

from gnomp_radar.tracking._kalman import RANGE, VELOCITY, Floats, Prediction, U
from gnomp_radar.tracking._model import Model

# Standard deviations of points about their centre.
HEIGHT_M, LIMB_MPS = 0.52, 0.5
CAR_LENGTH_M, CAR_WIDTH_M = 1.5, 0.6
CAR_MPS = 4.0  # something with this top speed is as likely a vehicle as not
SCALES = 0.7, 2.0  # the learnt ratios that association accepts. Beyond them, two people would make one target
# An object's size in standard deviations of its points. It would be 2 if they lay at its ends, and 3.5 if
# they filled it evenly.
SIZE_DEVIATIONS = 2.5


def vehicle_share(top_speeds_mps: Floats) -> Floats:
    odds = np.square(top_speeds_mps / CAR_MPS) ** 3
    return odds / (1 + odds)


def prior_extents(predicted: Prediction, states: Floats, vehicle: Floats, up: Floats, model: Model) -> Floats:
    """(4, track): the diagonal of H·X·Hᵀ for an upright ellipsoid X that points the way it moves."""
    slopes, velocities = predicted.jacobians[:, :, :3], states[:, 3:]
    lengths = vehicle * CAR_LENGTH_M**2 / (np.vecdot(velocities, velocities) + 1e-9)
    variances = (model.width_m**2 + vehicle * CAR_WIDTH_M**2) * np.vecdot(slopes, slopes).T
    variances += lengths * np.vecdot(slopes, velocities[:, None]).T ** 2
    variances += (HEIGHT_M**2 - model.width_m**2) * np.vecdot(slopes, up).T ** 2 + 1e-6
    variances[VELOCITY] += LIMB_MPS**2
    return variances


def sizes_m(
    scales: Floats, priors: Floats, noise: Floats, ranges_m: Floats, vehicle: Floats, model: Model
) -> Floats:
    """Each track's size: the prior's length, scaled by the spreads learnt in range and in u.

    Each of the two axes is weighted by how well it resolves the object.
    """
    weights = priors[:2] ** 2 / (priors[:2] + noise[:2])
    weights[U] *= ranges_m**2
    scale = (weights[RANGE] * scales[RANGE] + weights[U] * scales[U]) / (weights[RANGE] + weights[U])
    return SIZE_DEVIATIONS * np.sqrt(
        scale * (model.width_m**2 + vehicle * (CAR_LENGTH_M**2 + CAR_WIDTH_M**2))
    )
