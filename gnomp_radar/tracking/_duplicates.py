"""Tracks that may follow one and the same object."""

from __future__ import annotations

import numpy as np

from gnomp_radar.tracking._background import Frame
from gnomp_radar.tracking._extent import CAR_MPS
from gnomp_radar.tracking._gating import gate
from gnomp_radar.tracking._kalman import RANGE, VELOCITY, Floats, U, W, level_squares
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import Mask
from gnomp_radar.tracking._table import Tracks

# Limits on the squared distance between two tracks, in standard deviations of the larger one's extent.
APART = 14.0  # 0.7 m for people. Beyond this they are surely two
CROSSING = 3.0  # 0.3 m. Within this they may get each other's points
RESUME_M = 1.2  # a new target this near to where one was lost is that one, after a manoeuvre


def separations(
    tracks: Tracks, centres: Floats, priors: Floats, frame: Frame, model: Model
) -> tuple[Floats, Mask]:
    """Each track's squared distance from the nearest senior one, and which are crossing a target.

    Targets are senior to tentative tracks, and older ones to younger.
    """
    size, confirmed, resolution = len(tracks), tracks["id"] > 0, frame.resolution
    # A vehicle's points gather at its ends, and if it is aliased it may show at two azimuths.
    vehicles = tracks["top_speed_mps"] > CAR_MPS
    extents = np.where(vehicles, 2 * priors, priors)
    if vehicles.any():
        extents[U] += resolution.shift_variances(centres[VELOCITY]) * vehicles
    one, other = gate(centres[:W], APART * extents[:W], centres[:W])
    if len(one) == size:
        return np.full(size, np.inf), np.zeros(size, np.bool_)
    pairs = np.array([one, other]).compress(one != other, axis=1)
    one, other = pairs.ravel(), pairs[::-1].ravel()
    offsets = centres.take(one, axis=1) - centres.take(other, axis=1)
    # A tentative track may have the wrong alias.
    offsets[VELOCITY] = np.where(
        confirmed[one] & confirmed[other], offsets[VELOCITY], resolution.wrap(offsets[VELOCITY])
    )
    squares = offsets**2 / np.maximum(extents.take(one, axis=1), extents.take(other, axis=1))
    # Head and feet are far apart to a sensor that looks down, but stand on the same spot of the floor.
    gaps = tracks["state"][one, :3] - tracks["state"][other, :3]
    level = level_squares(gaps, frame.up) / model.width_m**2
    distances = np.minimum(squares[RANGE] + squares[U], level) + squares[VELOCITY]
    ranks = np.where(confirmed, tracks["id"] - 1e15, np.arange(size))
    nearest = np.full(size, np.inf)
    np.minimum.at(nearest, one, np.where(ranks[other] < ranks[one], distances, np.inf))
    return nearest, np.bincount(one, confirmed[other] & (distances < CROSSING), size) > 0


def resumed(tracks: Tracks, row: int, targets: Mask, up: Floats) -> int | None:
    """The row of the lost target that a newly confirmed track continues, if there is one."""
    slow = tracks["top_speed_mps"] < CAR_MPS
    lost = (
        targets
        & slow
        & slow[row]
        & ~tracks["seen"]
        & (2 * tracks["moving_rate"] < tracks["moving_rate"][row])
    )
    gaps = tracks["trail"] - tracks["state"][row, :3]
    distances = np.where(lost, level_squares(gaps, up), np.inf)
    return int(distances.argmin()) if distances.min() < RESUME_M**2 else None
