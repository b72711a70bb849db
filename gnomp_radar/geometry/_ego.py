"""A moving sensor's velocity, from the static world.

To a sensor with the velocity v, a static point in the direction d has the radial velocity -d·v. Movers are
outliers to that, so v is found by sample consensus (Kellner et al., ITSC 2013) and then refined.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

Values = NDArray[np.float64]

MIN_POINTS = 5
_BODY_M = 1.0  # a person or a cyclist gives dozens of points within this, and must not outvote the world
_PAIRS = 64  # where a third of the points are static, all pairs miss them once in 2000 frames
_VOTERS = 64  # points that judge the pairs
_ALIASES = (0, -1, 1, -2, 2)  # of a pair's velocities, in spans of the Doppler axis
_REFITS = 3
_ANGLE_ERROR_RAD = math.radians(3)  # of a strong echo, on an uncalibrated board
_NOISE_ERROR_RAD = math.radians(10)  # at an SNR of 1: three standard deviations, with eight elements
# Without elevations, a point 15° above or below the sensor has a radial velocity that is off by this share.
_LEVEL_ERROR = 1 - math.cos(math.radians(15))
_MOVERS_MPS = 3.0  # movers' radial velocities are taken to spread over at least ± this
_FALSE_FITS = 0.01  # chance that movers alone agree as well as is asked of the static points
_LEAST_SPREAD = 0.05  # Σ sin² of the points' angles from their mean. Less leaves the sideways velocity open


@dataclass(frozen=True, slots=True, eq=False)
class Scan:
    """A frame's points, as far as they tell of the sensor's motion."""

    directions: Values  # (point, 2): x and y of unit vectors, along the room's axes
    ranges_m: Values  # (point,)
    velocities_mps: Values  # (point,)
    angle_errors_rad: Values  # (point,), see `angle_errors`
    has_elevation: bool
    resolution_mps: float
    span_mps: float | None  # velocities this far apart look alike

    def __getitem__(self, points: slice | NDArray[np.intp]) -> Scan:
        columns = self.directions, self.ranges_m, self.velocities_mps, self.angle_errors_rad
        directions, ranges_m, velocities_mps, errors = (column[points] for column in columns)
        return Scan(
            directions,
            ranges_m,
            velocities_mps,
            errors,
            self.has_elevation,
            self.resolution_mps,
            self.span_mps,
        )

    def errors(self, velocity: Values) -> tuple[Values, Values]:
        """For each velocity (..., 2), the points' radial velocities over the ground, and their tolerances.

        A wrong angle matters in proportion to the sensor's velocity across the line of sight.
        """
        along = velocity @ self.directions.T
        errors = self.velocities_mps + along
        if self.span_mps is not None:
            errors -= self.span_mps * np.rint(errors * (1 / self.span_mps))
        tolerances = np.sqrt(np.abs(np.square(velocity).sum(axis=-1, keepdims=True) - along**2))
        tolerances *= self.angle_errors_rad
        tolerances += self.resolution_mps + np.abs(along) * (0 if self.has_elevation else _LEVEL_ERROR)
        return errors, tolerances


def angle_errors(snr_db: Values, azimuths_rad: Values) -> Values:
    """How wrong each direction may be. An array measures the sine, so the error grows toward its ends."""
    at_boresight = _ANGLE_ERROR_RAD + _NOISE_ERROR_RAD * 10 ** (-np.maximum(snr_db, 0) / 20)
    return at_boresight / np.maximum(np.cos(azimuths_rad), np.sqrt(at_boresight / 2))


def ego_velocity(scan: Scan) -> tuple[Values, NDArray[np.bool_]] | None:
    """The sensor's (vx, vy) and which points are static. None where too few points agree."""
    if scan.ranges_m.size < MIN_POINTS or (velocity := _consensus(_one_a_place(scan))) is None:
        return None
    errors, tolerances = scan.errors(velocity)
    return velocity, np.abs(errors) < tolerances


def _one_a_place(scan: Scan) -> Scan:
    """The surest point in each square of the ground. A scene of a few metres has smaller squares."""
    side_m = min(_BODY_M, scan.ranges_m.max() / MIN_POINTS) or _BODY_M
    order = np.argsort(scan.angle_errors_rad, kind="stable")
    squares = np.rint(scan.directions * (scan.ranges_m[:, None] / side_m)) @ [1, 1j]
    return scan[order[np.unique(squares[order], return_index=True)[1]]]


def _consensus(scan: Scan) -> Values | None:
    count = scan.ranges_m.size
    if count < MIN_POINTS:
        return None
    guesses = _guesses(scan)
    # A faster guess has wider tolerances, so counting inliers would favour it. Instead each point votes with
    # its log-likelihood ratio of static to moving, where the tolerance is three standard deviations.
    spread_mps = min(_MOVERS_MPS, (scan.span_mps or math.inf) / 2)
    errors, tolerances = scan[:: -(-count // _VOTERS)].errors(guesses)
    votes = np.log(6 / math.sqrt(2 * math.pi) * spread_mps / tolerances) - (3 * errors / tolerances) ** 2 / 2
    velocity = guesses[np.maximum(votes, 0).sum(axis=1).argmax()]

    errors, tolerances = scan.errors(velocity)
    for _ in range(_REFITS):
        weights = (np.maximum(1 - (errors / tolerances) ** 2, 0) / tolerances) ** 2  # Tukey's biweight
        weighted = scan.directions.T * weights
        velocity = velocity - np.linalg.solve(
            weighted @ scan.directions + 1e-9 * np.eye(2), weighted @ errors
        )
        errors, tolerances = scan.errors(velocity)

    static = np.abs(errors) < tolerances
    agreeing, directions = int(static.sum()), scan.directions[static]
    if agreeing < MIN_POINTS or np.linalg.eigvalsh(directions.T @ directions)[0] < _LEAST_SPREAD:
        return None
    # Any two points agree with the guess that they gave.
    by_chance = bdtrc(agreeing - 3, count - 2, min(tolerances.mean() / spread_mps, 1))
    return velocity if by_chance * min(_PAIRS, math.comb(count, 2)) < _FALSE_FITS else None


def _guesses(scan: Scan) -> Values:
    """(guess, 2): zero, and for each pair of points the sensor velocities at which both would be static."""
    pairs = _pairs(scan.velocities_mps.size)
    directions = scan.directions[pairs]
    apart = np.abs(np.linalg.det(directions)) > _ANGLE_ERROR_RAD
    shifts = np.zeros(1) if scan.span_mps is None else scan.span_mps * np.array(_ALIASES)
    guesses = np.linalg.solve(directions[apart], -(scan.velocities_mps[pairs[apart], None] + shifts))
    return np.vstack([np.zeros(2), guesses.transpose(2, 0, 1).reshape(-1, 2)])


@lru_cache(maxsize=1024)
def _pairs(count: int) -> NDArray[np.int64]:
    """(pair, 2): all pairs of `count` points, or a fixed choice, so that a frame has only one result."""
    if math.comb(count, 2) <= _PAIRS:
        return np.column_stack(np.triu_indices(count, 1))
    return np.random.default_rng(0).integers(count, size=(_PAIRS, 2))
