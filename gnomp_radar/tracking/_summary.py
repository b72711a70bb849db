"""The running summary of each track's points and path, which its tests read."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnomp_radar.tracking._association import Association
from gnomp_radar.tracking._background import Frame
from gnomp_radar.tracking._kalman import VELOCITY, Floats, Prediction, U, level_squares
from gnomp_radar.tracking._points import Mask, powers
from gnomp_radar.tracking._table import RECENT_S, Tracks, fading_weights

# The time constants of a track's usual point count and of its trail, which is its low-pass filtered position.
USUAL_S, TRAIL_S = 6.0, 1.0
TRAVEL_M = 0.15  # A track travels if it is this far from its trail. The track of a static echo wanders less.


@dataclass(frozen=True, slots=True, eq=False)
class Motion:
    """What a frame showed of each track's motion."""

    has_doppler: Mask  # some of its points are not static
    breathes: Mask  # their phase changes
    travels: Mask  # it has left its trail
    pace_mps: Floats  # the speed that it has kept up for about a second


def summarize(
    tracks: Tracks,
    predicted: Prediction,
    found: Association,
    spreads: Floats,
    in_span: Mask,
    frame: Frame,
    dt: float,
) -> Motion:
    """Update the fading means. A track beyond the frame's span stays as it was."""
    seen = found.counts > 0
    travels, pace_mps = _follow_trails(tracks, seen, spreads, frame.up, dt)
    snr_db, slow = frame.points.snr_db[found.rows], frame.slow[found.rows]
    fast, power = ~frame.points.static[found.rows], powers(snr_db)
    moves = fast | slow | travels[found.tracks]
    totals = found.totals(fast, slow, moves, moves * power, power, snr_db)
    (has_doppler, breathes), (moving_count, moving_power, power, snr_db) = totals[:2] > 0, totals[2:]
    doppler = predicted.values[:, VELOCITY] + found.means[VELOCITY]
    square = doppler**2 + found.squares[VELOCITY] - found.means[VELOCITY] ** 2

    def fade(name: str, values: Floats, weights: Floats) -> None:
        tracks[name] += weights * (values - tracks[name])

    recent = in_span * fading_weights(tracks["age_s"], dt, RECENT_S)
    fade("rate", found.counts, recent)
    fade("moving_rate", moving_count, recent)
    fade("moving_power", moving_power, recent)
    fade("doppler", has_doppler * doppler, recent)
    fade("doppler_square", has_doppler * square, recent)
    fade("snr_db", snr_db / np.maximum(found.counts, 1), recent * seen)
    fade("power", power, recent * seen)
    fade("usual_rate", tracks["moving_rate"], in_span * fading_weights(tracks["age_s"], dt, USUAL_S))
    if len(frame.points) and not frame.has_snr:
        tracks["power"] = np.nan
    np.copyto(tracks["seen"], seen, where=in_span)
    np.copyto(tracks["moving"], has_doppler | travels, where=in_span)
    tracks["lively"] |= breathes
    return Motion(has_doppler, breathes, travels, pace_mps)


def _follow_trails(tracks: Tracks, seen: Mask, spreads: Floats, up: Floats, dt: float) -> tuple[Mask, Floats]:
    """Which tracks travel, and their pace over the floor. At a steady speed v a trail lags by v · TRAIL_S."""
    places, covariances = tracks["state"][:, :3], tracks["covariance"]
    tracks["trail"] -= (math.expm1(-dt / TRAIL_S) * seen)[:, None] * (places - tracks["trail"])
    lead = places - tracks["trail"]
    lead_m2 = np.vecdot(lead[:, :2], lead[:, :2])
    doubt_m2 = covariances[:, 0, 0] * tracks["known"][:, U] + covariances[:, 1, 1] + 2 * spreads
    tracks["lively"] |= lead_m2 > 2 * TRAVEL_M**2
    level_m = np.sqrt(np.abs(level_squares(lead, up)))
    lag_s = -TRAIL_S * np.expm1((-1e-9 - dt - tracks["age_s"]) / TRAIL_S)
    return seen & (lead_m2 > TRAVEL_M**2 + doubt_m2), level_m / lag_s
