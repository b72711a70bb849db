"""Each track's running vote among Doppler's aliases, and its change to a better one."""

from __future__ import annotations

import math

import numpy as np

from gnomp_radar.tracking import _aliases as aliases
from gnomp_radar.tracking._association import Association
from gnomp_radar.tracking._background import Frame
from gnomp_radar.tracking._kalman import RANGE, VELOCITY, Floats, Prediction
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import Mask, Rows
from gnomp_radar.tracking._table import MULTIPATH, NEAR_ALIASES, PRIOR, RECENT_S, Tracks

OWN = NEAR_ALIASES  # the column of a track's own alias
YOUNG_S = 0.5  # an older track that is slower than Doppler's span is sure of its alias
INDEPENDENT_POINTS = 4.0  # a track's points in one frame vote with the weight of at most this many
MOST_VOTERS = 64  # of a track's points. More add no weight, and the work would grow with their square
SWITCH = 3.0  # the log odds for another alias at which a track changes to it
LEAD = 1.0  # a track is confirmed only while its alias leads by this,
CONTESTED = 2.0  # and while the votes alone favour no other by this


def resolve_aliases(
    tracks: Tracks, predicted: Prediction, found: Association, frame: Frame, model: Model
) -> Mask:
    """Move tracks, and their predictions, to the alias that their points vote for. Returns the undecided."""
    undecided, span_mps = np.zeros(len(tracks), np.bool_), frame.resolution.span_mps
    if not len(voters := _vote(tracks, predicted, found, frame, model)):
        return undecided
    votes = tracks["votes"][voters]
    measured = predicted.values[voters, VELOCITY] + found.means[VELOCITY, voters]
    velocities = measured[:, None] + span_mps * np.arange(-NEAR_ALIASES, NEAR_ALIASES + 1)
    odds = votes + aliases.log_prior(velocities, predicted.values[voters, RANGE, None], span_mps)
    odds -= odds[:, [OWN]]
    undecided[voters] = ((odds > -LEAD).sum(axis=1) > 1) | (votes.max(axis=1) > votes[:, OWN] + CONTESTED)
    if len(rows := (odds.max(axis=1) > SWITCH).nonzero()[0]):
        _switch(
            tracks, predicted, found, voters[rows], velocities[rows, odds[rows].argmax(axis=1)], frame.since_s
        )
    return undecided


def _vote(tracks: Tracks, predicted: Prediction, found: Association, frame: Frame, model: Model) -> Rows:
    """Add this frame's votes. Returns the tracks that got any."""
    velocities = predicted.values[:, VELOCITY]
    young = (tracks["age_s"] < YOUNG_S) & (tracks["scores"][:, MULTIPATH] >= PRIOR / 2)
    doubtful = young | (np.abs(velocities) > frame.resolution.span_mps / 2)
    tracks["votes"] *= math.exp(-frame.since_s / RECENT_S)
    pairs = (doubtful[found.tracks] & ~frame.points.static[found.rows]).nonzero()[0]
    if not len(pairs):
        return pairs
    owners = found.tracks[pairs]  # in order
    pairs = pairs[np.arange(len(pairs)) - owners.searchsorted(owners) < MOST_VOTERS]
    owners, rows = found.tracks[pairs], found.rows[pairs]
    points, earlier = frame.points[rows], frame.previous[(~frame.previous.static).nonzero()[0]]
    points.values[VELOCITY] = velocities[owners] + found.offsets[VELOCITY, pairs]
    votes, _ = aliases.vote(points, frame.clutter[rows], earlier, NEAR_ALIASES, frame, model)
    voters, starts, counts = np.unique(owners, return_index=True, return_counts=True)
    weights = np.minimum(1, INDEPENDENT_POINTS / counts)
    tracks["votes"][voters] += weights[:, None] * np.add.reduceat(votes, starts)
    return voters


def _switch(
    tracks: Tracks, predicted: Prediction, found: Association, rows: Rows, velocities: Floats, dt: float
) -> None:
    """These tracks have followed a wrong path, so they start afresh. Tentative ones lose their evidence."""
    outward, ones = predicted.jacobians[rows, RANGE, :3], np.ones(len(rows))
    predicted.values[rows, VELOCITY], tracks["state"][rows, 3:] = velocities, velocities[:, None] * outward
    tracks["covariance"][rows] = aliases.first_covariances(outward, ones, ones, ones, np.abs(velocities))
    found.squares[VELOCITY, rows] -= found.means[VELOCITY, rows] ** 2
    found.means[VELOCITY, rows] = tracks["votes"][rows] = tracks["top_speed_mps"][rows] = 0
    tracks["scales"][rows] = 1
    rows = rows[tracks["id"][rows] == 0]
    tracks["scores"][rows], tracks["age_s"][rows] = np.minimum(tracks["scores"][rows], PRIOR / 2), dt
