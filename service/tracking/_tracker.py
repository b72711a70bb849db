"""The life of a track: birth, confirmation, coasting, standing still, and its end."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from radar_io.profile import Profile
from service.results import Detection, Target
from service.tracking import _kalman as kalman
from service.tracking._association import assign, gather
from service.tracking._clusters import Clusters, cluster, separation, summarize, within_reach
from service.tracking._kalman import AZIMUTH, RANGE, VELOCITY, Floats
from service.tracking._points import Points, Sensor
from service.tracking._scenery import Scenery

Mask = NDArray[np.bool_]

CONFIRM_HITS = 3  # frames with a moving echo, and
CONFIRM_S = 0.1  # the time they must span
CONFIRM_M = 0.6  # or, without Doppler, the distance covered: more than any static echo jitters
TRIAL_S = 2.0  # after this, the static echo of a track still unconfirmed may become scenery
COAST_S = 1.0  # the most that a track lives unseen, or three frames if that is longer
STANDING_S = 600.0  # what has not stirred for this long is a chair that someone moved
TWIN_S = 2.0  # two tracks this long on one spot follow one object
TWIN_SEPARATION = 0.5  # about half a metre
STROLL_MPS = 0.3  # a profile that cannot see this speed finds movers by their change of place
BIRTH_STD_MPS = 2.5
SWERVE_DEVIATIONS = 3.5  # a residual beyond this is a stop or a turn, of about
SWERVE_STD_MPS = 1.0
UNWRAP_S = 1.0  # the longest that a new track waits for its range rate to choose among Doppler's aliases
SMOOTHING = 0.2  # a frame's weight in a track's size and strength
MAX_TRACKS = 64
MAX_POINTS = 256  # the strongest. With MAX_TRACKS, this bounds the time that a frame can take

TRACK = np.dtype(
    [
        ("state", float, 4),
        ("covariance", float, (4, 4)),
        ("spread", float, 3),
        ("snr_db", float),
        ("origin", float, 2),
        ("id", int),  # 0 until confirmed
        ("hits", int),
        ("age_s", float),
        ("credit_s", float),  # how much longer it may go unseen
        ("still_s", float),
        ("twin_s", float),
        ("has_azimuth", bool),
    ],
    align=True,
)


class Tracker:
    """Follows the objects seen by one sensor. It keeps a row for each track and a map of fixed size."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._sensor = Sensor(profile)
        self._scenery = Scenery(self._sensor, profile.max_range_m)
        self._coast_s = max(COAST_S, 3 * profile.frame_period_s)
        self._blind = profile.loops == 1 or self._sensor.slowest_mps > STROLL_MPS
        self._tracks = np.zeros(0, TRACK)  # oldest first
        self._time: float | None = None
        self._last_id = 0

    def update(self, detections: Sequence[Detection], time: float) -> list[Target]:
        """Take in one frame and return the confirmed targets, by id. `time` is the sensor's, in seconds."""
        first = self._time is None
        dt = 0.0 if self._time is None else time - self._time
        self._time = time
        if not 0 <= dt <= 2 * self._coast_s:  # nothing can be predicted across such a jump
            self._tracks, dt = self._tracks[:0], 0.0

        points = self._sensor.points(detections)
        squares = self._scenery.locate(points)
        scenery = self._scenery.holds(squares, points)
        rows = np.flatnonzero(~scenery)
        rows = rows[np.argsort(-points.snr_db[rows])[:MAX_POINTS]]
        unexplained, sheltered = np.ones_like(scenery), np.zeros_like(scenery)
        if len(self._tracks):
            unexplained[rows], sheltered[rows] = self._follow(points[rows], dt)

        new = ~points.moving & (first | ~scenery & ~sheltered)
        self._scenery.learn(squares[scenery], squares[new], points.snr_db[new], dt)
        blind = self._blind | ~points.known[:, VELOCITY]
        seeds = rows[(unexplained & (points.moving | blind))[rows]]
        if len(seeds):
            self._start(points[seeds])
        return self._targets()

    def _follow(self, points: Points, dt: float) -> tuple[Mask, Mask]:
        """Advance the tracks. Returns which points none explains, and which must not become scenery."""
        tracks, sensor = self._tracks, self._sensor
        tracks["state"], tracks["covariance"] = kalman.predict(tracks["state"], tracks["covariance"], dt)
        expected, jacobians = kalman.observe(tracks["state"])
        doubts = kalman.doubt(tracks["covariance"], jacobians)
        ranges_m, confirmed = expected[:, RANGE], tracks["id"] > 0

        offsets = sensor.offsets(expected, points)
        owners, echoes = assign(offsets, ranges_m, doubts, confirmed, points)
        # A cluster forms about its echo's velocity, which after a sudden turn is not the predicted one.
        about = expected.copy()
        about[owners, VELOCITY] += offsets[owners, echoes, VELOCITY]
        offsets = sensor.offsets(about, points)
        separations = separation(offsets, ranges_m, points.variances[:, AZIMUTH])
        reached = within_reach(separations, tracks["snr_db"], points)
        members = gather(owners, echoes, separations, reached, points)

        # Two tracks in one resolution cell may give one echo between them. It feeds both, but for its azimuth.
        apart = expected - expected[:, None]
        seen = members.any(axis=1)
        borrows = (np.abs(apart) < sensor.cell).all(axis=2) & (confirmed & ~seen)[:, None] & confirmed & seen
        members |= borrows @ members
        clusters = summarize(offsets + (about - expected)[:, None], members, points)
        clusters.variances[:, AZIMUTH] += (borrows | borrows.T).any(axis=1) * sensor.cell[AZIMUTH] ** 2

        seen = members.any(axis=1)
        self._correct(clusters, seen, ranges_m, jacobians, doubts)
        sheltered = (confirmed | (tracks["age_s"] < TRIAL_S)) @ (reached | members)
        self._age(seen, members @ points.moving, separation(apart, ranges_m), dt)
        return ~(seen @ (reached | members)), sheltered

    def _correct(
        self, clusters: Clusters, seen: Mask, ranges_m: Floats, jacobians: Floats, doubts: Floats
    ) -> None:
        tracks = self._tracks
        weights = SMOOTHING * seen
        tracks["snr_db"] += weights * (clusters.snr_db - tracks["snr_db"])
        tracks["spread"] += weights[:, None] * (clusters.spreads - tracks["spread"])
        tracks["has_azimuth"] |= clusters.variances[:, AZIMUTH] < np.inf
        variances = _with_spread(clusters.variances, np.maximum(clusters.spreads, tracks["spread"]), ranges_m)
        ambiguous = (9 * doubts[:, VELOCITY] > self._sensor.max_velocity_mps**2) & (
            tracks["age_s"] < UNWRAP_S
        )
        variances[ambiguous, VELOCITY] = np.inf
        swerved = (clusters.offsets**2 > SWERVE_DEVIATIONS**2 * (doubts + variances)).any(axis=1)
        covariances = kalman.loosen(tracks["covariance"], swerved * SWERVE_STD_MPS**2)
        tracks["state"], tracks["covariance"] = kalman.correct(
            tracks["state"], covariances, jacobians, clusters.offsets, variances
        )

    def _age(self, seen: Mask, moved: Mask, separations: Floats, dt: float) -> None:
        """Confirm the tracks that have earned it, and end those that are lost, doubled or furniture."""
        tracks = self._tracks
        tracks["age_s"] += dt
        tracks["hits"] += moved
        # A frame seen pays for two unseen, so an echo in under a third of frames keeps nothing alive.
        tracks["credit_s"] = np.minimum(tracks["credit_s"] + np.where(seen, 2 * dt, -dt), self._coast_s)
        x, y, vx, vy = tracks["state"].T
        tracks["still_s"] = np.where(moved | (np.hypot(vx, vy) > STROLL_MPS), 0, tracks["still_s"] + dt)

        confirmed = tracks["id"] > 0
        order = np.arange(len(tracks)) - len(tracks) * confirmed
        to_senior = np.where(order < order[:, None], separations, np.inf).min(axis=1)
        tracks["twin_s"] = np.where(to_senior < TWIN_SEPARATION, tracks["twin_s"] + dt, 0)
        alive = np.where(confirmed, tracks["twin_s"] < TWIN_S, to_senior > 1)
        alive &= (tracks["credit_s"] > 0) & (tracks["still_s"] < STANDING_S) & (seen | (y > 0))

        if (candidates := alive & seen & ~confirmed).any():
            by_doppler = (tracks["hits"] >= CONFIRM_HITS) & (tracks["age_s"] >= CONFIRM_S)
            by_distance = np.hypot(*(tracks["state"][:, :2] - tracks["origin"]).T) > CONFIRM_M
            by_distance &= tracks["credit_s"] >= self._coast_s
            for row in np.flatnonzero(candidates & (by_doppler | by_distance)):
                tracks["id"][row] = self._last_id = self._last_id + 1
        if not alive.all():
            self._tracks = tracks[alive]

    def _start(self, points: Points) -> None:
        leaders, clusters = cluster(points, self._sensor)
        measured = leaders + clusters.offsets
        born = np.zeros(len(measured), TRACK)
        born["has_azimuth"] = clusters.variances[:, AZIMUTH] < np.inf
        variances = _with_spread(
            clusters.variances, clusters.spreads, np.maximum(measured[:, RANGE], kalman.MIN_RANGE_M)
        )
        # A track without an azimuth stays on the axis, with a radian's doubt.
        born["state"], born["covariance"] = kalman.start(measured, np.minimum(variances, 1), BIRTH_STD_MPS**2)
        born["origin"] = born["state"][:, :2]
        born["spread"], born["snr_db"] = clusters.spreads, clusters.snr_db
        born["hits"] = np.abs(leaders[:, VELOCITY]) > self._sensor.slowest_mps
        born["credit_s"] = 1.5 * self._profile.frame_period_s  # it may miss one frame
        self._tracks = np.concatenate([self._tracks, born], dtype=TRACK)[:MAX_TRACKS]

    def _targets(self) -> list[Target]:
        columns = (self._tracks[name].tolist() for name in ("id", "state", "has_azimuth"))
        return [_target(*row) for row in sorted(zip(*columns, strict=True)) if row[0]]


def _with_spread(variances: Floats, spreads: Floats, ranges_m: Floats) -> Floats:
    """A cluster's mean wanders over its object, which is as wide as it is deep even where the beam is wider."""
    total = variances + spreads
    total[:, AZIMUTH] += spreads[:, RANGE] / ranges_m**2
    return total


def _target(id_: int, state: list[float], has_azimuth: bool) -> Target:
    x, y, vx, vy = state
    azimuth = math.atan2(x, y)
    range_m, velocity = math.hypot(x, y), vx * math.sin(azimuth) + vy * math.cos(azimuth)
    if not has_azimuth:
        return Target(id_, None, None, None, None, range_m, velocity, None)
    return Target(id_, x, y, vx, vy, range_m, velocity, math.degrees(azimuth))
