"""One frame of tracking: follow the tracks, test them, start new ones, and learn the clutter."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gnomp_radar.results import Detection, Measurement, Target
from gnomp_radar.settings import Settings
from gnomp_radar.tracking import _duplicates as duplicates
from gnomp_radar.tracking import _extent as extent
from gnomp_radar.tracking import _kalman as kalman
from gnomp_radar.tracking import _multipath as multipath
from gnomp_radar.tracking import _score as score
from gnomp_radar.tracking._alias_choice import resolve_aliases
from gnomp_radar.tracking._association import Association, associate
from gnomp_radar.tracking._background import Background, Frame, Scan
from gnomp_radar.tracking._births import births, splits
from gnomp_radar.tracking._clutter import LAG_S, Claims
from gnomp_radar.tracking._correction import coast, correct
from gnomp_radar.tracking._kalman import RANGE, U, W
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import Mask
from gnomp_radar.tracking._summary import summarize
from gnomp_radar.tracking._table import RECENT_S, TRACK, Tracks, renew
from gnomp_radar.tracking._targets import targets
from gnomp_radar.tracking._zones import within_any
from radar_io.pose import Pose
from radar_io.profile import MAX_SUB_FRAMES, Profile

GAP_S, GAP_FRAMES = 2.0, 6  # nothing can be predicted across a jump longer than both
TRIAL_S = 2.0  # a target that has changed neither its place nor its phase by then may become clutter
BEHIND_M = 0.3  # an array cannot tell front from back, so a track this far behind it has gone astray


class Tracker:
    """Follows the objects seen by one sensor. It keeps a row for each track, and maps of fixed size."""

    _model = Model()

    def __init__(self, profile: Profile) -> None:
        self._profile, self._pose = profile, profile.pose or Pose()
        self._backgrounds: dict[Profile, Background] = {}  # one for each sub-frame
        self._tracks: Tracks = np.zeros(0, TRACK)
        self._owners = np.zeros(0, np.intp)
        self._time = math.inf
        self._last_id = 0

    def update(self, detections: Sequence[Detection], time: float) -> list[Target]:
        """Take in one frame and return the confirmed targets, by id. `time` is the sensor's, in seconds."""
        self._advance(Scan(detections, time, self._pose), self._profile)
        return targets(self._tracks, self._pose)

    def follow(self, measurement: Measurement, profile: Profile, settings: Settings) -> list[Target]:
        """`update` with all that is known: the frame's phases and profile, the sensor's pose and motion."""
        ego_speed = math.hypot(*measurement.ego_velocity_mps or [math.nan]) if settings.ego_motion else None
        shaken = any(warning.code == "sensor_moves" for warning in measurement.warnings)
        scan = Scan(
            measurement.detections,
            measurement.time,
            settings.pose,
            measurement.zero_doppler,
            ego_speed,
            shaken,
            list(settings.ignore.values()),
        )
        self._advance(scan, profile)
        return targets(self._tracks, settings.pose)

    @property
    def owners(self) -> list[int | None]:
        """For each detection of the last frame, the id of the target that it belongs to."""
        return [each or None for each in self._owners.tolist()]

    def _advance(self, scan: Scan, profile: Profile) -> None:
        dt, self._time = scan.time - self._time, scan.time
        if not 0 <= dt <= max(GAP_S, GAP_FRAMES * profile.frame_period_s):
            self._tracks = self._tracks[:0]
            for background in self._backgrounds.values():
                background.interrupt()
        background = self._background(profile)
        frame, tracks = background.observe(scan), self._tracks
        seeds, claims = frame.may_move.copy(), Claims(*np.zeros((3, len(frame.points)), np.bool_))
        if scan.ignored:
            places_m = np.array([(d.x_m, d.y_m, d.z_m) for d in scan.detections], float).reshape(-1, 3)
            seeds &= ~within_any(scan.ignored, places_m)
        alive, self._owners = np.zeros(0, np.bool_), np.zeros(len(frame.points), np.intp)
        if len(tracks):
            found, alive = self._follow(frame, scan, dt)
            ids, (track, row) = tracks["id"] * alive, found.gated
            self._owners[found.rows] = ids[found.tracks]
            sheltering = (ids > 0) & (tracks["lively"] | (tracks["age_s"] < TRIAL_S))
            claims.owned[found.rows] = sheltering[found.tracks]
            claims.near[row[sheltering[track]]] = True
            claims.new[found.rows] = (tracks["age_s"] < LAG_S)[found.tracks]
            seeds[row[(alive & (found.counts > 0))[track]]] = False
        self._tracks = renew(tracks, alive, splits(tracks, self._model), births(frame, seeds, self._model))
        background.learn(frame, claims, seeds)

    def _background(self, profile: Profile) -> Background:
        """That of the profile. It replaces the one that has been out of use the longest."""
        known = self._backgrounds.pop(profile, None)
        background = self._backgrounds[profile] = known or Background(profile, self._model)
        if len(self._backgrounds) > MAX_SUB_FRAMES:
            del self._backgrounds[next(iter(self._backgrounds))]
        return background

    def _follow(self, frame: Frame, scan: Scan, dt: float) -> tuple[Association, Mask]:
        """Advance the tracks. Returns their points, and which tracks go on."""
        tracks, model, resolution = self._tracks, self._model, frame.resolution
        tracks["state"], tracks["covariance"] = kalman.predict(tracks["state"], tracks["covariance"], dt)
        tracks["age_s"] += dt
        predicted, confirmed = kalman.observe(tracks["state"], tracks["covariance"]), tracks["id"] > 0
        centres, vehicle = predicted.values.T, extent.vehicle_share(tracks["top_speed_mps"])
        priors = extent.prior_extents(predicted, tracks["state"], vehicle, frame.up, model)
        variances = predicted.variances.T + priors * tracks["scales"].T.clip(*extent.SCALES)
        found = associate(centres, variances, tracks["rate"], tracks["snr_db"], confirmed, frame)

        contested = resolve_aliases(tracks, predicted, found, frame, model)
        distances, crossing = duplicates.separations(tracks, centres, priors, frame, model)
        # While two cross, their own motion tells them apart better than azimuth does.
        spreads = correct(tracks, predicted, priors, found, crossing * resolution.cell[U] ** 2, dt, model)
        sizes_m = extent.sizes_m(tracks["scales"].T, priors, found.noise, centres[RANGE], vehicle, model)
        np.copyto(tracks["size_m"], np.maximum(sizes_m, resolution.cell[RANGE]), where=found.counts > 0)
        # A track that only another sub-frame reaches is not missed in this one.
        reach_m = max(each.resolution.max_range_m for each in self._backgrounds.values())
        in_span = (centres[RANGE] < resolution.max_range_m) | (centres[RANGE] >= reach_m)
        motion = summarize(tracks, predicted, found, spreads, in_span, frame, dt)

        # A track that has shown no motion but breathing cannot be the source of moving multipath.
        sources = (tracks["rest_s"] > score.BREATH_HELD_S) | (tracks["age_s"] < RECENT_S)
        odds = multipath.strength_odds(tracks, centres[RANGE], sources, model)
        in_step = multipath.in_step(tracks, centres[RANGE], odds, confirmed)
        gains = [
            score.against_clutter(tracks, found.log_ratios, motion, dt),
            score.against_stationary(tracks, motion, frame.fixed, dt),
            score.against_multipath(tracks, odds, in_step, motion, dt, model),
            score.against_duplicate(tracks, distances, motion, dt),
        ]
        alive, passed = score.judge(tracks, np.array(gains), in_span, dt)
        alive &= tracks["state"][:, 1] > -BEHIND_M
        coast(tracks, in_span & ~tracks["seen"] & ~crossing & (vehicle < 0.5), frame.up, dt)
        undecided = contested | multipath.flared(tracks, odds, model)
        # Confirm no track inside an ignored area. One that began beside the area, or split off in it, could
        # otherwise be sustained by the points there.
        if scan.ignored:
            places_m = scan.pose.to_room(tracks["state"][:, :3])
            places_m[~tracks["known"][:, U], :2] = places_m[~tracks["known"][:, W], 2] = np.nan
            undecided |= within_any(scan.ignored, places_m)
        self._confirm(alive & passed & ~confirmed & ~undecided, alive, frame)
        return found, alive

    def _confirm(self, new: Mask, alive: Mask, frame: Frame) -> None:
        tracks = self._tracks
        for row in new.nonzero()[0].tolist():
            lost = duplicates.resumed(tracks, row, alive & (tracks["id"] > 0), frame.up)
            if lost is None:
                tracks["id"][row] = self._last_id = self._last_id + 1
            else:
                tracks["id"][row], tracks["lively"][row], alive[lost] = tracks["id"][lost], True, False
