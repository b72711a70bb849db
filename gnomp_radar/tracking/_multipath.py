"""The evidence that a track is an object of its own, and not the multipath of another.

Multipath lies no nearer than its source, has fewer and weaker points, and moves as its source's reflection.
"""

from __future__ import annotations

import numpy as np

from gnomp_radar.tracking._aliases import WALK_MPS
from gnomp_radar.tracking._kalman import Floats
from gnomp_radar.tracking._model import Model
from gnomp_radar.tracking._points import STROLL_MPS, Mask, Rows
from gnomp_radar.tracking._table import Tracks

BODY_M = 0.3  # a source's centre may lie this far beyond its multipath, and a wall this far inside a body
MAX_LOSS_DB = 20.0  # objects differ this much in strength, so a greater difference says no more
SUSPECT = -0.7  # a track with lower log odds is also judged by how it moves
LEAST_ODDS = -5.5  # some targets are as weak as any multipath
REFLECTANCE = 0.4  # multipath has less than this share of its source's power
MIRROR_MPS = 0.3, 0.8  # how well a faint track's velocity is known, along the line of sight and across it
# Multipath by the floor or a side wall has about FOLLOW_FACTOR times its source's Doppler. The tolerance is
# FOLLOW_SHARE of the source's speed plus FOLLOW_MPS.
FOLLOW_FACTOR, FOLLOW_SHARE, FOLLOW_MPS = 0.9, 0.2, 0.2
DISTINCT_SOURCES = 3.0  # among more sources of about its speed, some Doppler agrees by chance
DEEPEST_DIP = 4.0  # a walker's points dip to about a quarter of the usual number. With fewer it has stopped
MAX_SOURCES = 32  # the strongest are tried, so that work and memory grow linearly with the tracks


def strength_odds(tracks: Tracks, ranges_m: Floats, sources: Mask, model: Model) -> Floats:
    """(track,): the log odds of an object, by its points' number and power against any possible source's."""
    order = ranges_m.argsort()
    last = ranges_m[order].searchsorted(ranges_m + BODY_M) - 1
    rates, power = tracks["moving_rate"], tracks["moving_power"] + 1e-9
    # A source's own points dip as it turns, just when its multipath may flare.
    offered = np.minimum(np.maximum(rates, tracks["usual_rate"]), DEEPEST_DIP * (rates + 0.5))
    offered = (offered * sources)[order]
    # A source with more points is likelier to cause multipath, so it gets more weight.
    weights = offered**3
    most = (weights * offered).cumsum()[last] / (weights.cumsum()[last] + 1e-9)
    strongest = np.maximum.accumulate((power * sources)[order])[last]
    # One point against two says less than ten against twenty.
    log_counts = np.minimum(np.log((rates + 1) / (most + 1)), 0)
    loss_db = np.minimum(10 * np.log10(np.maximum(strongest / power, 1)), MAX_LOSS_DB)
    return model.odds_if_equal + model.odds_per_log_count * log_counts - model.odds_per_db * loss_db


def flared(tracks: Tracks, odds: Floats, model: Model) -> Mask:
    """(track,): the tracks that now look like multipath, even allowing for how long they have lasted.

    The score that they have gained is put down to a brief peak in the multipath's strength.
    """
    return np.maximum(odds, LEAST_ODDS) + model.multipath_ends_per_s * tracks["age_s"] < SUSPECT


def in_step(tracks: Tracks, ranges_m: Floats, odds: Floats, confirmed: Mask) -> Mask:
    """(track,): the suspected tracks that move as the reflection of a target would."""
    found = np.zeros(len(tracks), np.bool_)
    targets = (confirmed & (odds >= SUSPECT)).nonzero()[0]
    suspects = (tracks["moving"] & (odds < SUSPECT)).nonzero()[0]
    if not (len(targets) and len(suspects)):
        return found
    power = tracks["moving_power"]
    targets = targets[np.argsort(-power[targets])[:MAX_SOURCES]]
    sources = targets[tracks["moving"][targets]]
    possible = ranges_m[suspects, None] > ranges_m[sources]
    possible &= power[suspects, None] < REFLECTANCE * power[sources]
    found[suspects] = _follows(tracks["doppler"][suspects, None], tracks["doppler"][sources], possible)
    suspect, source = possible.nonzero()
    found[_mirrored(tracks["state"], suspects[suspect], sources[source], targets)] = True
    return found


def _follows(suspects_mps: Floats, sources_mps: Floats, possible: Mask) -> Mask:
    """(suspect,): those that have about the Doppler of a `possible` (suspect, source)."""
    gaps = np.abs(suspects_mps - FOLLOW_FACTOR * sources_mps)
    follows = possible & (gaps < FOLLOW_MPS + FOLLOW_SHARE * np.abs(sources_mps))
    alike = np.abs(np.abs(suspects_mps) - np.abs(sources_mps)) < WALK_MPS + np.abs(suspects_mps) / 2
    return np.logical_and(follows.any(axis=1), alike.sum(axis=1) <= DISTINCT_SOURCES)


def _mirrored(states: Floats, suspects: Rows, sources: Rows, targets: Rows) -> Rows:
    """Of the pairs (suspect, source), the suspects that move as the source's image in a wall halfway between.

    With places and velocities as x + jy, a wall of normal n turns the velocity v into -n²·v̄.
    """
    places, velocities = states[:, 0] + 1j * states[:, 1], states[:, 3] + 1j * states[:, 4]
    apart = places[suspects] - places[sources]
    normals = apart / (np.abs(apart) + 1e-9)
    errors = velocities[suspects] + normals**2 * velocities[sources].conj()
    errors *= (places.conj() / (np.abs(places) + 1e-9))[suspects]  # the line of sight becomes the real axis
    fits = (errors.real / MIRROR_MPS[0]) ** 2 + (errors.imag / MIRROR_MPS[1]) ** 2 < 1
    fits &= np.abs(velocities[sources]) > STROLL_MPS
    # Among many people some pair always fits. But no wall stands where a target is seen behind it.
    walls = (places[suspects] - apart / 2)[fits, None]
    depths_m = ((places[targets] - walls) * normals[fits, None].conj()).real
    return suspects[fits][(depths_m <= BODY_M).all(axis=1)]
