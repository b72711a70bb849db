"""An extended Kalman filter at constant velocity, for all tracks at once.

A state is (x, y, z, vx, vy, vz) in the sensor's axes. A measurement is (range, u, w, radial velocity), where
u = x / range and w = z / range are the direction cosines: an array measures those, each with its own error.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RANGE, U, W, VELOCITY = range(4)
ACCELERATION_NOISE = 0.3  # m²/s³: a walker's velocity drifts by about half a metre a second, each second
MIN_RANGE_M = 1e-3  # at the sensor itself there is no direction
UNKNOWN = 1e12  # the variance of what was not measured

_PLACE, _SPEED, _DRIFT = np.diag([1.0, 1, 1, 0, 0, 0]), np.diag([0.0, 0, 0, 1, 1, 1]), np.eye(6, k=3)
_ACROSS = np.array([[1.0, 0, 0], [0, 0, 1]])  # the axes of u and w


@dataclass(frozen=True, slots=True, eq=False)
class Prediction:
    """What the sensor should measure of each track."""

    values: Floats  # (track, 4)
    jacobians: Floats  # (track, 4, 6): H
    variances: Floats  # (track, 4): the diagonal of H·P·Hᵀ


def start(measured: Floats) -> Floats:
    """States (track, 6) that move along the line of sight, from measurements (4, track)."""
    u, w = measured[U], measured[W]
    outward = np.array([u, np.sqrt(np.maximum(1 - u**2 - w**2, 0)), w])
    return np.concatenate([measured[RANGE] * outward, measured[VELOCITY] * outward]).T


def level_squares(vectors: Floats, up: Floats) -> Floats:
    """(row,): the squared lengths of vectors (row, 3) over the floor, whose normal is `up`."""
    return np.vecdot(vectors, vectors) - (vectors @ up) ** 2


def predict(states: Floats, covariances: Floats, dt: float) -> tuple[Floats, Floats]:
    """x = F·x and P = F·P·Fᵀ + Q, with Q that of white acceleration."""
    step, noise = _transition(dt)
    return states @ step.T, (step @ covariances).reshape(-1, 6).dot(step.T).reshape(-1, 6, 6) + noise


@lru_cache(maxsize=64)
def _transition(dt: float) -> tuple[Floats, Floats]:
    noise = dt**3 / 3 * _PLACE + dt**2 / 2 * (_DRIFT + _DRIFT.T) + dt * _SPEED
    return _PLACE + _SPEED + dt * _DRIFT, ACCELERATION_NOISE * noise


def observe(states: Floats, covariances: Floats) -> Prediction:
    places, velocities = states[:, :3], states[:, 3:]
    ranges = np.maximum(np.sqrt(np.vecdot(places, places)), MIN_RANGE_M)[:, None]
    outward = places / ranges
    cosines, radial = outward[:, ::2], np.vecdot(outward, velocities)[:, None]
    jacobians = np.zeros((len(states), 4, 6))
    jacobians[:, RANGE, :3] = jacobians[:, VELOCITY, 3:] = outward
    jacobians[:, U:VELOCITY, :3] = (_ACROSS - cosines[..., None] * outward[:, None]) / ranges[..., None]
    jacobians[:, VELOCITY, :3] = (velocities - radial * outward) / ranges
    values = np.concatenate([ranges, cosines, radial], axis=1)
    return Prediction(values, jacobians, np.vecdot(jacobians @ covariances, jacobians))


def loosen(covariances: Floats, speed_vars: Floats) -> Floats:
    """Admit a sudden change of velocity in any direction."""
    return covariances + speed_vars[:, None, None] * _SPEED


def correct(
    states: Floats, covariances: Floats, jacobians: Floats, residuals: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """With S = H·P·Hᵀ + R and K = P·Hᵀ·S⁻¹: x += K·residual and P -= K·H·P.

    R is diagonal, and a variance of UNKNOWN or more leaves its value out.
    """
    projected = jacobians @ covariances
    innovations = projected @ jacobians.mT.copy()
    innovations.reshape(-1, 16)[:, ::5] += np.minimum(variances, UNKNOWN)
    gains = projected.mT.copy() @ np.linalg.inv(innovations)
    covariances = covariances - gains @ projected
    return states + np.vecdot(gains, residuals[:, None]), (covariances + covariances.mT) / 2
