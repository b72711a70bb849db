"""What is kept of each track."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.tracking._kalman import Floats
from gnomp_radar.tracking._points import Mask

# The explanations of a track's points, other than a target of its own.
CLUTTER, STATIONARY, MULTIPATH, DUPLICATE = range(4)
END, PRIOR, CONFIRM, CEILING = -7.0, -4.0, 4.0, 15.0  # the log odds of a target against each
RECENT_S = 0.3  # the time constant of the means over the last few frames
NEAR_ALIASES = 4  # on each side of its own, that a track keeps votes for

TRACK = np.dtype(
    [
        ("state", float, 6),
        ("covariance", float, (6, 6)),
        ("scores", float, 4),  # the log odds of a target against each other explanation
        ("votes", float, 2 * NEAR_ALIASES + 1),
        ("scales", float, 4),  # the variance of its points over the prior's
        ("top_speed_mps", float),
        ("size_m", float),
        # Fading means over the last few frames.
        ("lags", float, 4),  # of its residuals,
        ("rate", float),  # of its points a frame,
        ("moving_rate", float),  # of those that move,
        ("moving_power", float),  # of their summed SNR,
        ("doppler", float),  # of its points' velocity,
        ("doppler_square", float),  # and of the square of that
        # The same over the frames that showed it.
        ("snr_db", float),  # of one point,
        ("power", float),  # and of the sum over its points; NaN where they have no SNR
        # Fading means over seconds.
        ("usual_rate", float),  # of its moving points,
        ("trail", float, 3),  # and of its place
        ("miss_cost", float),  # what a second without points takes from its scores
        ("age_s", float),
        ("rest_s", float),  # how much longer it may keep still
        ("id", int),  # 0 until confirmed
        ("known", bool, 4),  # which of range, u, w and velocity have ever been measured
        ("seen", bool),  # in the last frame that could show it,
        ("moving", bool),  # and more than breathing
        ("lively", bool),  # it has ever changed its place or its phase, as a fan does not
    ],
    align=True,
)
Tracks = NDArray[np.void]  # (track,) of TRACK, oldest first

_BYTES = np.dtype((np.void, TRACK.itemsize))  # NumPy copies named fields one by one, which is far slower


def fading_weights(ages_s: Floats, dt: float, memory_s: float) -> Floats:
    """A frame's weight in a plain mean while the track is young, and in a fading one from then on."""
    return np.maximum(dt / (ages_s + 1e-9), -math.expm1(-dt / memory_s))


def renew(tracks: Tracks, alive: Mask, *born: Tracks) -> Tracks:
    return np.concatenate([tracks.view(_BYTES)[alive], *(each.view(_BYTES) for each in born)]).view(TRACK)
