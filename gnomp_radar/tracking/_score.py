"""Wald's sequential test of each track, against each of the four other explanations of its points.

A track is a target once it has passed all four, and ends when it fails one. Neighbouring frames are far from
independent, so all evidence but that against clutter is counted by the second.
"""

from __future__ import annotations

import numpy as np

from gnomp_radar.tracking._extent import CAR_MPS
from gnomp_radar.tracking._kalman import Floats
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import Mask, powers
from gnomp_radar.tracking._summary import Motion
from gnomp_radar.tracking._table import (
    CEILING,
    CLUTTER,
    CONFIRM,
    DUPLICATE,
    END,
    MULTIPATH,
    PRIOR,
    STATIONARY,
    Tracks,
)

# A new track's scores against a stationary source and multipath start up to this far above the prior, for the
# two frames that it was born from.
HEAD_START = 2.5
# Any frame may be wrong altogether, so it counts only so much: three frames confirm, and four end a target.
MAX_GAIN, MAX_LOSS, MAX_GAIN_PER_S = 5.0, 6.0, 90.0

MISS_PER_S = CEILING - END  # a walker is hidden for a second at most,
STANDING_SHARE = 0.3  # and someone at rest, who is hard to see and cannot have left, over three times as long
# The score against clutter loses this much a second even with points, so that no track lingers where clutter
# cannot be told from a target.
LEAVING_PER_S = 3.0
BRISK_MPS = 0.8  # from this pace on, a miss costs in full

# A stationary source has Doppler too: grass sways both ways, and a wall has faint sidebands.
SWAY_MPS = 0.17  # the most that its mean velocity departs from 0, in a swaying source,
SIDEBAND_MPS = 0.6  # and in a sideband at an SNR of 1
FASTEST_SWAY_MPS = 0.35  # the most that the root mean square of its velocities reaches
DEVIATIONS = 3.0  # each of these limits lies this many standard deviations out
CREEP_PER_S, STILL_PER_S = 14.0, 3.6  # the gain while its phase or place changes, and the loss otherwise
STANDING_S = 600.0  # A track ends after keeping still for this long. It may be a chair that someone pushed.
BREATH_HELD_S = 30.0  # A track that has only ever changed phase ends after keeping still for this long.

LOOKS_PER_S = 70.0  # `strength_odds` counts as this many independent observations a second.
# While a tentative track shows no motion, its score against multipath loses this much a second, since
# multipath comes and goes.
GAP_PER_S = 30.0
# A track that moves like a reflection loses the first from its log odds, and the second from its score each
# second.
IN_STEP_ODDS, IN_STEP_PER_S = 2.0, 7.0

ONE_OBJECT = 8.0  # 0.5 m for people. Two tracks at this squared distance are as likely one object as two
# The score's gain a second for each unit of squared distance beyond ONE_OBJECT. The three values are for a
# tentative track or a vehicle, for a target, and for a target with moving points.
DUPLICATE_PER_S = 10.0, 3.0, 0.5


def first_scores(log_ratios: Floats, dt: float) -> Floats:
    """(track, 4), given the evidence of its first two frames against clutter."""
    most = min(MAX_GAIN_PER_S * dt, MAX_GAIN)
    scores = np.full((len(log_ratios), 4), PRIOR + min(HEAD_START, most))
    scores[:, CLUTTER], scores[:, DUPLICATE] = PRIOR + np.minimum(log_ratios - 1, most), PRIOR + most
    return scores


def against_clutter(tracks: Tracks, log_ratios: Floats, motion: Motion, dt: float) -> Floats:
    """A target is hidden with a probability q, so the ratio is q + (1 - q)·ratio, which bounds the loss."""
    velocities = tracks["state"][:, 3:]
    pace_mps = np.minimum(motion.pace_mps, np.sqrt(np.vecdot(velocities, velocities)))
    costs = MISS_PER_S * np.minimum(np.maximum(pace_mps / BRISK_MPS, STANDING_SHARE), 1)
    np.copyto(tracks["miss_cost"], costs, where=tracks["seen"])
    tracks["miss_cost"][tracks["id"] == 0] = MISS_PER_S
    hidden = -1e-9 - dt * (tracks["miss_cost"] - LEAVING_PER_S)
    return np.logaddexp(hidden, np.log(-np.expm1(hidden)) + log_ratios) - min(dt, 0.1) * LEAVING_PER_S


def against_stationary(tracks: Tracks, motion: Motion, fixed: bool, dt: float) -> Floats:
    """A target may stop, so once it has passed this test, only `rest_s` can end it."""
    mean_square, square = tracks["doppler"] ** 2, tracks["doppler_square"]
    limits = np.minimum(square - mean_square, SWAY_MPS**2) + SIDEBAND_MPS**2 / powers(tracks["snr_db"]) + 1e-9
    gains = DEVIATIONS**2 / 2 * (np.maximum(mean_square / limits, square / FASTEST_SWAY_MPS**2) - 1)
    # To a moving sensor, the detector has already told what moves over the ground.
    gains = np.where(motion.has_doppler, gains if fixed else MAX_GAIN, -MAX_LOSS)
    earned_s = np.where(
        (gains > 0) | motion.travels, STANDING_S, (motion.breathes | motion.has_doppler) * BREATH_HELD_S
    )
    tracks["rest_s"] = np.maximum(tracks["rest_s"] - dt, earned_s)
    creeps = np.where(motion.breathes | motion.travels, dt * CREEP_PER_S, -dt * STILL_PER_S)
    return np.maximum(gains, creeps) * (tracks["id"] == 0)


def against_multipath(
    tracks: Tracks, odds: Floats, in_step: Mask, motion: Motion, dt: float, model: Model
) -> Floats:
    """Some targets look just like multipath, so weak points never count against one: ln(1 + odds) ≥ 0."""
    gaps = np.where(tracks["id"] > 0, tracks["miss_cost"] * ~tracks["seen"], GAP_PER_S)
    lasting = np.where(
        tracks["moving"] | motion.breathes, model.multipath_ends_per_s - IN_STEP_PER_S * in_step, -gaps
    )
    return dt * (LOOKS_PER_S * tracks["seen"] * np.logaddexp(0, odds - IN_STEP_ODDS * in_step) + lasting)


def against_duplicate(tracks: Tracks, distances: Floats, motion: Motion, dt: float) -> Floats:
    """People do walk side by side, so two of them with moving points become one only slowly."""
    kinds = (tracks["id"] > 0) * (1 + motion.has_doppler) * (tracks["top_speed_mps"] < CAR_MPS)
    return np.take(DUPLICATE_PER_S, kinds) * (dt + 1e-12) * (distances - ONE_OBJECT)


def judge(tracks: Tracks, gains: Floats, in_span: Mask, dt: float) -> tuple[Mask, Mask]:
    """Add the gains (4, track). Returns the tracks that go on, and those that have passed every test."""
    scores = tracks["scores"].T
    scores += in_span * np.minimum(np.maximum(gains, -MAX_LOSS), min(MAX_GAIN_PER_S * dt, MAX_GAIN))
    np.minimum(scores, CEILING, out=scores)
    # A stationary source or multipath keeps its tentative track, or it would start one in every frame.
    held = scores[STATIONARY : MULTIPATH + 1]
    np.maximum(held, PRIOR, out=held, where=tracks["id"] == 0)
    least = scores.min(axis=0)
    return (least > END) & (tracks["rest_s"] > 0), least >= CONFIRM
