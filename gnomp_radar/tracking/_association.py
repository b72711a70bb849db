"""Which of a frame's points each track gets, and what they say of it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnomp_radar.tracking._background import Frame
from gnomp_radar.tracking._extent import LIMB_MPS
from gnomp_radar.tracking._gating import gate, sums
from gnomp_radar.tracking._kalman import RANGE, UNKNOWN, VELOCITY, Floats, U, W
from gnomp_radar.tracking._points import Mask, Resolution, Rows, powers

GATE = 16.0  # The gate on a point's squared Mahalanobis distance in position.
MAX_ELEVATION_COST = 6.0  # Boards measure elevation badly, so w adds at most this to that squared distance.
MANOEUVRE_SHARE, MANOEUVRE_MPS = 0.02, 4.0  # a foot, a stop or a turn departs from the velocity by up to this
ALIAS_TOLERANCE = 1 / 3  # of Doppler's span. Under a half, so that one who turns about is not read as aliased
SNR_STD_DB = 8.0  # of a target's points about their mean
SNR_SHARE = 0.35  # This share of a target's points falls in one SNR level of the clutter map.
# The prior probability that a tentative track is real, used when it competes with a target for a point.
TENTATIVE_PRIOR = math.exp(-4)
# A frame's expected point count is gamma distributed about the track's mean, with this shape parameter.
RATE_SHAPE = 2.0


@dataclass(frozen=True, slots=True, eq=False)
class Association:
    """The pairs of a track and a point of its own, and sums over each track's pairs."""

    tracks: Rows  # (pair,), in order
    rows: Rows  # (pair,): the point's place in the frame
    offsets: Floats  # (4, pair): the point less the prediction, with its alias undone
    gated: tuple[Rows, Rows]  # every pair (track, point) that passed the gate
    counts: Floats  # (track,)
    log_ratios: Floats  # (track,): how much likelier the frame is with the track than with clutter alone
    # Means of each track's points, weighted by power: (4, track).
    means: Floats  # of the offsets
    squares: Floats  # of the squared offsets
    noise: Floats  # of the points' variances; about UNKNOWN where nothing was measured

    @property
    def measured(self) -> Mask:
        return self.noise < math.sqrt(UNKNOWN)

    def totals(self, *values: Floats | Mask) -> Floats:
        """(value, track): sums of values (pair,)."""
        return sums(self.tracks, np.array(values, dtype=np.float64), len(self.counts))


def associate(
    centres: Floats, variances: Floats, rates: Floats, snr_db: Floats, confirmed: Mask, frame: Frame
) -> Association:
    """Give each point to the track that most likely caused it, unless it is more likely clutter.

    A track's intensity at a point z is rate · N(z; centre, variances + noise) · p(SNR).
    `centres` and `variances` are (4, track).
    """
    points, resolution = frame.points, frame.resolution
    widths = GATE * (variances[:W] + points.variances[:W].max(axis=1, keepdims=True, initial=0))
    may_alias = np.abs(centres[VELOCITY]) > resolution.span_mps / 2 - 2 * LIMB_MPS
    widths[U] += may_alias * (2 * resolution.largest_shift) ** 2
    track, row = gate(centres[:W], widths, points.values[:W])
    near = points[row]
    offsets = near.values - centres.take(track, axis=1)
    splits = _undo_aliases(offsets, near.static, resolution)

    variances = variances.take(track, axis=1) + near.variances
    squares = offsets**2 / variances
    costs = squares[RANGE] + squares[U] + np.minimum(squares[W], MAX_ELEVATION_COST)
    gated = (costs < GATE) & (offsets[VELOCITY] ** 2 < MANOEUVRE_MPS**2 + 4 * variances[VELOCITY])
    costs += ((near.snr_db - snr_db[track]) / SNR_STD_DB) ** 2
    widths = resolution.widths(variances)
    volumes = widths[RANGE] * widths[U] * np.where(near.static, 1, widths[VELOCITY])
    densities = (
        np.exp(-0.5 * costs) * (np.exp(-0.5 * squares[VELOCITY]) + MANOEUVRE_SHARE) * SNR_SHARE / volumes
    )
    rates = np.maximum(rates, 1)
    ratios = densities * rates[track] / frame.clutter[row]

    claims = densities * np.where(confirmed, 1, TENTATIVE_PRIOR)[track] * (gated & (ratios > 1))
    best = np.full(len(points), 1e-300)
    np.maximum.at(best, row, claims)
    own = (claims == best[row]).nonzero()[0]
    # Which of two lobes a point lies in was guessed from the track, and must not confirm the track's azimuth.
    offsets[U] += splits
    near.variances[U] += splits**2
    owner, offsets, size = track[own], offsets.take(own, axis=1), len(rates)

    # Σ ln(1 + intensity / clutter) - rate, with the rate of this frame integrated out.
    counts = np.bincount(owner, minlength=size).astype(np.float64)
    updates = (RATE_SHAPE + counts / 2) / (RATE_SHAPE + rates)
    gains = np.bincount(owner, np.log1p(ratios[own] * updates[owner]), size)
    log_ratios = gains - RATE_SHAPE * np.log1p(rates / RATE_SHAPE)

    weights = powers(near.snr_db[own])
    weights /= np.bincount(owner, weights, size)[owner]
    moments = np.concatenate([offsets, offsets**2, near.variances.take(own, axis=1)])
    means, squares, noise = sums(owner, moments * weights, size).reshape(3, 4, size)
    noise += UNKNOWN * (counts == 0)
    return Association(
        owner, row[own], offsets, (track[gated], row[gated]), counts, log_ratios, means, squares, noise
    )


def _undo_aliases(offsets: Floats, static: Mask, resolution: Resolution) -> Floats:
    """Give each point the alias that its track implies, and the direction that it then has.

    Returns the part of each correction of u that depends on a choice between two lobes.
    """
    span_mps, splits = resolution.span_mps, np.zeros(len(static))
    pairs = ((np.abs(offsets[VELOCITY]) > (1 - ALIAS_TOLERANCE) * span_mps) & ~static).nonzero()[0]
    if len(pairs):
        differences = offsets[VELOCITY, pairs]
        aliases = np.copysign(np.floor(np.abs(differences) / span_mps + ALIAS_TOLERANCE), -differences)
        offsets[VELOCITY, pairs] = differences + aliases * span_mps
        shifts = resolution.alias_shifts[aliases.astype(np.intp) % len(resolution.alias_shifts)]
        lobes = np.abs(offsets[U, pairs, None] - shifts[..., 0]).argmin(axis=1)
        chosen = shifts[np.arange(len(pairs)), lobes].T
        offsets[U:VELOCITY, pairs] -= chosen
        splits[pairs] = (lobes > 0) * (chosen[0] - (shifts[:, 1, 0] + shifts[:, 2, 0]) / 2)
    return splits
