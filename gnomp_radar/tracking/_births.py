"""New tracks, from points that were near no track in two frames running."""

from __future__ import annotations

import numpy as np

from gnomp_radar.tracking import _aliases as aliases
from gnomp_radar.tracking import _kalman as kalman
from gnomp_radar.tracking._background import Frame
from gnomp_radar.tracking._extent import CAR_MPS, prior_extents, vehicle_share
from gnomp_radar.tracking._gating import gate
from gnomp_radar.tracking._kalman import MIN_RANGE_M, RANGE, UNKNOWN, VELOCITY, Floats, U, W
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import Mask, Points, Rows, powers
from gnomp_radar.tracking._score import BREATH_HELD_S, first_scores
from gnomp_radar.tracking._table import PRIOR, TRACK, Tracks

SQUARE_M = 0.3  # of the floor. Only the strongest point in each is tried, which bounds the work
# A track starts only if the points of two frames reach this log-likelihood ratio against clutter.
LEAST_LOG_RATIO = 1.0
LEAST_VOTE = 2.5  # A point also stays a candidate if its vote for any velocity alias reaches this.
DENSE = 0.3  # Above this clutter intensity, clutter points outnumber new targets.
DENSEST = 0.1  # the most clutter per m² and m/s in which a lone point is tried
VEHICLE_M = 5.0, 2.5  # points this near in range and across it may be of one vehicle, and pool their votes
# The radial velocities of one vehicle's points differ by up to 1 m/s, and by this divided by the range as it
# passes the sensor.
PASSING_M2PS = 20.0
MAX_ALIASES = 64  # on each side. They reach 60 m/s wherever Doppler itself reaches 0.5 m/s
REACH = 12.0  # points within this many squared deviations of its extent start one track
# A track is split if its points' variance is over SPLIT_SCALE times one person's, and it has more than
# SPLIT_POINTS points a frame.
SPLIT_SCALE, SPLIT_POINTS = 2.2, 6.0

_NONE = np.zeros(0, TRACK)


def births(frame: Frame, seeds: Mask, model: Model) -> Tracks:
    if not (seeds.any() and frame.previous_seeds.any()):
        return _NONE
    rows, counts = _strongest_of_each_square(frame.points, seeds.nonzero()[0])
    # In dense clutter one point proves nothing, so it is not even tried.
    rows = rows[counts**2 * DENSEST > frame.clutter[rows] / np.maximum(frame.points.values[RANGE, rows], 1)]
    if not len(rows):
        return _NONE
    points, log_ratios = _continued(frame.points[rows], frame.clutter[rows], frame, model)
    if not len(points):
        return _NONE

    values, tracks = points.values, np.zeros(len(points), TRACK)
    speeds = tracks["top_speed_mps"] = np.abs(values[VELOCITY])
    states = tracks["state"] = kalman.start(values)
    predicted = kalman.observe(states, tracks["covariance"])
    extents = prior_extents(predicted, states, vehicle_share(speeds), frame.up, model) + points.variances
    across_m2 = extents[U] * points.known(U) * values[RANGE] ** 2 + model.width_m**2
    outward = predicted.jacobians[:, RANGE, :3]
    tracks["covariance"] = aliases.first_covariances(
        outward, extents[RANGE], across_m2, extents[VELOCITY], speeds
    )
    tracks["scores"] = first_scores(log_ratios, frame.since_s)
    tracks["trail"], tracks["known"] = states[:, :3], points.variances.T < UNKNOWN
    tracks["snr_db"], tracks["power"] = points.snr_db, powers(points.snr_db)
    tracks["scales"], tracks["rate"], tracks["rest_s"] = 1, 1, BREATH_HELD_S

    extents[U] += frame.resolution.shift_variances(values[VELOCITY]) / 2
    one, other = gate(values[:W], REACH * extents[:W], values[:W])
    gaps_mps = frame.resolution.wrap(values[VELOCITY, one] - values[VELOCITY, other])
    alike = gaps_mps**2 < REACH * extents[VELOCITY, one]
    weaker = np.maximum(one, other)[alike & (one != other)]
    return tracks.take((np.bincount(weaker, minlength=len(tracks)) == 0).nonzero()[0])


def splits(tracks: Tracks, model: Model) -> Tracks:
    """Divide the tracks whose many points spread too far for one person. Returns a new half of each.

    Two people at ±d add d² to the variance of the points.
    """
    wide = tracks["scales"][:, :W].max(axis=1) > SPLIT_SCALE
    rows = (wide & (tracks["rate"] > SPLIT_POINTS) & (tracks["top_speed_mps"] < CAR_MPS / 2)).nonzero()[0]
    if not len(rows):
        return _NONE
    scales, places = tracks["scales"][rows, :W], tracks["state"][rows, :3]
    axes = np.where(scales[:, [RANGE]] > scales[:, [U]], places, places[:, [1, 0, 2]] * [1, -1, 0])
    lengths_m = model.width_m * np.sqrt(scales.max(axis=1) - 0.5)
    steps = axes * (lengths_m / (np.linalg.norm(axes, axis=1) + MIN_RANGE_M))[:, None]
    tracks["scales"][rows] = 1
    for name in ("rate", "moving_rate", "usual_rate", "moving_power", "power"):
        tracks[name][rows] /= 2
    halves = tracks.take(rows)
    tracks["state"][rows, :3] -= steps
    halves["state"][:, :3] += steps
    halves["id"], halves["scores"] = 0, PRIOR
    return halves


def _strongest_of_each_square(points: Points, rows: Rows) -> tuple[Rows, Rows]:
    """Strongest first, and how many points each square holds."""
    rows = rows[np.argsort(-points.snr_db[rows], kind="stable")]
    ranges = points.values[RANGE, rows] / SQUARE_M
    squares = np.floor(ranges) * 1e6 + np.floor(ranges * points.values[U, rows])
    _, firsts, counts = np.unique(squares, return_index=True, return_counts=True)
    order = firsts.argsort()
    return rows[firsts[order]], counts[order]


def _continued(points: Points, clutter: Floats, frame: Frame, model: Model) -> tuple[Points, Floats]:
    """The points that continue the last frame's, each at its likeliest alias, and their log ratios."""
    span_mps = frame.resolution.span_mps
    most = min(round(aliases.MAX_SPEED_MPS / span_mps), MAX_ALIASES)
    earlier = frame.previous[frame.previous_seeds.nonzero()[0]]
    votes, log_ratios = aliases.vote(points, clutter, earlier, most, frame, model)
    # The denser the clutter, the smaller the share of first sights that are targets.
    handicaps = np.log1p(clutter / DENSE)
    log_ratios -= handicaps
    rows = ((log_ratios > LEAST_LOG_RATIO) | (votes.max(axis=1) > LEAST_VOTE + handicaps)).nonzero()[0]
    points, votes, log_ratios = points[rows], votes[rows], log_ratios[rows]
    if not len(rows):
        return points, log_ratios

    # One scatterer of a car may fit another under a wrong alias. All of them fit only under the right one.
    values = points.values
    squares_m2 = np.maximum(values[RANGE], 1) ** 2
    reach = np.full(values.shape, UNKNOWN)
    reach[RANGE], reach[U] = VEHICLE_M[0] ** 2, VEHICLE_M[1] ** 2 / squares_m2 + 9 * points.variances[U]
    reach[VELOCITY] = 1 + PASSING_M2PS**2 / squares_m2
    one, other = gate(values, reach, values)
    odds = np.add.reduceat(votes[other], one.searchsorted(np.arange(len(rows))))
    velocities = values[VELOCITY, :, None] + span_mps * np.arange(-most, most + 1)
    priors = aliases.log_prior(velocities, values[RANGE, :, None], span_mps)
    odds += priors - priors[:, most, None]
    best = odds.argmax(axis=1)
    values[VELOCITY] += span_mps * (best - most)
    log_ratios = np.where(best == most, log_ratios, odds.max(axis=1) + LEAST_LOG_RATIO - handicaps[rows])
    rows = (log_ratios > LEAST_LOG_RATIO).nonzero()[0]
    return points[rows], log_ratios[rows]
