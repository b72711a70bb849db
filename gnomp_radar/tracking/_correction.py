"""How a frame's points correct each track's motion and extent."""

from __future__ import annotations

import math

import numpy as np

from gnomp_radar.tracking import _kalman as kalman
from gnomp_radar.tracking._association import Association
from gnomp_radar.tracking._kalman import RANGE, UNKNOWN, VELOCITY, Floats, Prediction, U
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import Mask
from gnomp_radar.tracking._score import MISS_PER_S
from gnomp_radar.tracking._table import RECENT_S, Tracks, fading_weights

EXTENT_S = 1.0  # the time constant with which an extent is learnt
MAX_SCALE = 6.0  # a frame's scatter counts up to this multiple of the prior, since it may be a manoeuvre
MANOEUVRE_DEVIATIONS = 3.5  # a residual beyond this is a stop or a turn,
MANOEUVRE_STD_MPS = 1.0  # of about a walker's speed
LEAP_M = 0.06  # an object's echo lands this near its prediction, noise apart; chance echoes do not
DRAG_S = 2.0  # without points a walker's velocity decays, since people seldom keep their course
RISE_S = 0.2  # nobody rises or falls for much longer


def correct(
    tracks: Tracks,
    predicted: Prediction,
    priors: Floats,
    found: Association,
    doubt_u: Floats,
    dt: float,
    model: Model,
) -> Floats:
    """Update each track with the centroid of its points, and learn its extent from their scatter.

    `doubt_u` is a further variance of each centroid's u. Returns the variance of its points in range.
    """
    means, noise, measured = found.means, found.noise, found.measured
    scales, uncertainty = tracks["scales"].T, predicted.variances.T
    scatter = found.squares - means**2
    spreads = np.maximum(priors * scales, scatter)
    variances = noise + model.wander * spreads
    # An object is about as wide as it is deep, even if the beam hides that.
    variances[U] += model.wander * spreads[RANGE] / predicted.values[:, RANGE] ** 2 + doubt_u
    variances[~measured] = UNKNOWN
    surprised = means**2 > MANOEUVRE_DEVIATIONS**2 * (uncertainty + variances)
    # A jump in elevation is noise, and not a manoeuvre.
    manoeuvres = surprised[RANGE] | surprised[U] | surprised[VELOCITY]
    covariances = kalman.loosen(tracks["covariance"], manoeuvres * MANOEUVRE_STD_MPS**2)
    tracks["state"], tracks["covariance"] = kalman.correct(
        tracks["state"], covariances, predicted.jacobians, means.T, variances.T
    )

    # With one point a frame, the extent shows in how the points scatter about the prediction.
    # A residual that lasts is the filter's lag, and no part of that.
    lags = tracks["lags"].T
    shown = np.maximum(scatter + np.maximum((means - lags) ** 2 - uncertainty, 0) - noise, 0)
    lags -= math.expm1(-dt / RECENT_S) * measured * (means - lags)
    weights = measured * fading_weights(tracks["age_s"] + dt, dt, EXTENT_S)
    scales += weights * (np.minimum(shown / priors, MAX_SCALE) - scales)
    tracks["known"] |= measured.T
    tracks["top_speed_mps"] = np.maximum(tracks["top_speed_mps"], np.abs(predicted.values[:, VELOCITY]))
    # A jump to another echo must not count as movement, so the trail restarts at the new position.
    leaps = manoeuvres | (means[RANGE] ** 2 > LEAP_M**2 + 4 * variances[RANGE])
    tracks["trail"][leaps] = tracks["state"][leaps, :3]
    return spreads[RANGE]


def coast(tracks: Tracks, unseen: Mask, up: Floats, dt: float) -> None:
    """Damp the velocity of people without points. Tracks that may coast for longer are damped faster."""
    if not len(rows := unseen.nonzero()[0]):
        return
    kept = np.ones((len(rows), 6))
    kept[:, 3:] = np.exp(-dt / DRAG_S * MISS_PER_S / tracks["miss_cost"][rows, None])
    states = tracks["state"][rows] * kept
    states[:, 3:] += math.expm1(-dt / RISE_S) * (states[:, 3:] @ up)[:, None] * up
    tracks["state"][rows] = states
    tracks["covariance"][rows] *= kept[:, None] * kept[:, :, None]
