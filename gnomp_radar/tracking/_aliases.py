"""Which of Doppler's aliases is the true velocity.

Alias k of a point is k spans faster than its Doppler says, and so puts the same scatterer k·span·Δt nearer in
the frame before. A point votes for each alias by how well a point of that frame fits there.
"""

from __future__ import annotations

import math

import numpy as np

from gnomp_radar.tracking._association import SNR_SHARE, SNR_STD_DB
from gnomp_radar.tracking._background import Frame
from gnomp_radar.tracking._extent import LIMB_MPS
from gnomp_radar.tracking._gating import gate
from gnomp_radar.tracking._kalman import RANGE, VELOCITY, Floats, U, W
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import Points

MAX_SPEED_MPS = 60.0
WALK_MPS = 1.5  # the standard deviation of people's velocity along any one axis
FAST_LOG_PRIOR = -2.0  # The log prior of a speed that people do not reach, relative to standing still.
# That log prior falls further by speed · PASSING_S / range, since fast objects seldom pass close by.
PASSING_S = 0.4
ALIASED_LOG_PRIOR = -1.5  # beyond Doppler's span, since a profile is usually chosen to suit its scene
GATE = 11.0  # on the squared deviations between two sights of a point
LEAST_RATIO = 4.0  # other aliases are not sought where clutter would let no fit reach this ratio
RIGID_M = 0.07  # a scatterer of a rigid body keeps this close to the path that its velocity gives
# This share of matches is assumed to be coincidence, which bounds the weight of one vote.
CHANCE_SHARE = 0.02
SWAY = 0.3  # the velocity across the line of sight, as a share of that along it


def log_prior(velocities_mps: Floats, ranges_m: Floats, span_mps: float) -> Floats:
    """Of a radial velocity. Most things are people, and little passes close by at a great speed."""
    speeds = np.abs(velocities_mps)
    fast = FAST_LOG_PRIOR - speeds * (PASSING_S / np.maximum(ranges_m, 0.1))
    return np.logaddexp(-0.5 * (speeds / WALK_MPS) ** 2, fast) + ALIASED_LOG_PRIOR * (speeds > span_mps / 2)


def first_covariances(
    outward: Floats, along_m2: Floats, across_m2: Floats, along_mps2: Floats, speeds_mps: Floats
) -> Floats:
    """(track, 6, 6) for tracks that know their velocity only along the unit vectors `outward`.

    Traffic mostly runs along the sensor's axis, so the farther to the side it is seen, the faster it crosses.
    """
    across_mps2 = WALK_MPS**2 + (speeds_mps * (SWAY + np.abs(outward[:, 0]))) ** 2
    along = outward[:, :, None] * outward[:, None]
    across, covariances = np.eye(3) - along, np.zeros((len(outward), 6, 6))
    covariances[:, :3, :3] = along_m2[:, None, None] * along + across_m2[:, None, None] * across
    along_mps2 = np.minimum(along_mps2, WALK_MPS**2)
    covariances[:, 3:, 3:] = along_mps2[:, None, None] * along + across_mps2[:, None, None] * across
    return covariances


def vote(
    points: Points, clutter: Floats, earlier: Points, most: int, frame: Frame, model: Model
) -> tuple[Floats, Floats]:
    """Two log-likelihood ratios against clutter, for the hypothesis that a point continues an `earlier` one.

    The first is (point, alias), for aliases from -`most` to `most`. The second is (point,), for a part of a
    person at alias 0, and sums over all the earlier points of that person.
    """
    resolution, dt, size = frame.resolution, frame.since_s, len(points)
    ranges_m, velocities = points.values[RANGE], points.values[VELOCITY]
    step_m, body = resolution.span_mps * dt + 1e-9, 2 * model.width_m**2
    variances = 2 * points.variances
    fine = variances[RANGE] + RIGID_M**2
    variances[RANGE] += body + (LIMB_MPS * dt) ** 2
    variances[U] += (body + ((WALK_MPS + SWAY * np.abs(velocities)) * dt) ** 2) / (ranges_m**2 + body / 2)
    variances[VELOCITY] += 2 * LIMB_MPS**2
    centres = points.values.copy()
    centres[RANGE] -= velocities * dt
    widths = resolution.widths(variances)
    peaks = SNR_SHARE / (widths[U] * np.where(points.static, 1, widths[VELOCITY]) * clutter)
    rigid_peaks, loose_peaks = peaks / np.sqrt(2 * math.pi * fine), peaks / widths[RANGE]
    reach = GATE * variances[:W]
    reach[RANGE] += (~points.static & (rigid_peaks > LEAST_RATIO)) * (most * step_m) ** 2
    point, other = gate(centres[:W], reach, earlier.values[:W])

    offsets = centres.take(point, axis=1) - earlier.values.take(other, axis=1)
    offsets[VELOCITY] = resolution.wrap(offsets[VELOCITY])
    offsets[RANGE] += offsets[VELOCITY] * (dt / 2)
    squares = offsets**2 / variances.take(point, axis=1)
    costs = (
        squares[U]
        + squares[VELOCITY]
        + (points.snr_db[point] - earlier.snr_db[other]) ** 2 / (2 * SNR_STD_DB**2)
    )

    aliases = np.minimum(np.maximum(np.rint(offsets[RANGE] / step_m), -most), most) * ~points.static[point]
    misfits = (offsets[RANGE] - aliases * step_m) ** 2 / fine[point]
    rigid = _gaussian(costs + misfits) * rigid_peaks[point]
    loose = _gaussian(costs + squares[RANGE]) * loose_peaks[point]
    cells = point * (2 * most + 1) + (aliases.astype(np.intp) + most)
    ratios = np.bincount(cells, rigid, size * (2 * most + 1)).reshape(size, -1).astype(np.float64)
    ratios[:, most] += np.bincount(point, loose, size) * (np.abs(velocities) < 2 * WALK_MPS)
    ratios /= 1 + CHANCE_SHARE * ratios.sum(axis=1, keepdims=True)
    return np.log1p(ratios), np.bincount(point, np.log1p(loose), size).astype(np.float64)


def _gaussian(squares: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(squares, 100))  # exp is slow where it underflows
