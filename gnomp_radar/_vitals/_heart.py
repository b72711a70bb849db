"""The heart rate, from the comb of harmonics that the pulse leaves in the chest's acceleration."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from gnomp_radar._vitals._echo import Values

FASTEST_PER_MIN = 140.0
RATES_PER_MIN = np.arange(45, 220, 0.25)  # The search goes on, or a faster pulse would be given as its half.
STEP_S = 0.05
LEAST_S = 25.0
LONGEST_PERIOD_S = 0.105  # of the frames. Slower ones alias the harmonics
# These were chosen on the even-numbered records of docs/vitals.md.
CLIP = 4.0  # median magnitudes of the acceleration. A larger one is a movement of the body
WHITENING_PER_MIN = 78
HARMONICS = np.arange(1.0, 7)
VARIABILITY_PER_MIN = 2.0  # of the rate within the window
RIVAL_PER_MIN = 6.0  # farther from the best than this is another rate
LEAST_LEAD = 1.1  # in nats, over every other rate
LEAST_SCORE = 3.5  # which a path without a pulse reaches in about one window of a hundred
_PER_MIN = 4  # bins of the spectrum
_FLOOR = 0.1  # of the whitened power, so that one missing harmonic is no veto


def heart_per_min(times: Values, path_mm: Values, frame_period_s: float) -> float | None:
    if times[-1] - times[0] < LEAST_S or frame_period_s > LONGEST_PERIOD_S:
        return None
    power = _whitened(times, path_mm, frame_period_s)
    scores = _comb_scores(power, HARMONICS)
    best = scores.argmax()
    rate = float(RATES_PER_MIN[best])
    rivals = (np.abs(RATES_PER_MIN - rate) > RIVAL_PER_MIN) & (RATES_PER_MIN < FASTEST_PER_MIN)
    is_sure = scores[best] >= max(scores[rivals].max() + LEAST_LEAD, LEAST_SCORE)
    is_double = _comb_scores(power, HARMONICS + 0.5)[best] > 0  # lines lie between its harmonics
    return rate if is_sure and rate < FASTEST_PER_MIN and not is_double else None


def _whitened(times: Values, path_mm: Values, frame_period_s: float) -> Values:
    """The power spectrum of the acceleration, over its own running mean."""
    stride = max(round(STEP_S / frame_period_s), 1)
    even = np.interp(np.arange(times[0], times[-1], frame_period_s), times, path_mm)
    acceleration = np.diff(even[: len(even) // stride * stride].reshape(-1, stride).mean(axis=1), 2)
    acceleration -= np.median(acceleration)
    most = CLIP * np.median(np.abs(acceleration))
    size = round(60 * _PER_MIN / (stride * frame_period_s))
    power = np.square(np.abs(np.fft.rfft(acceleration.clip(-most, most), size)))
    return power / (uniform_filter1d(power, WHITENING_PER_MIN * _PER_MIN, mode="nearest") + 1e-30)


def _comb_scores(power: Values, multiples: Values) -> Values:
    """For each rate, the sum of the logarithms of the power at these multiples of it."""
    scores = np.zeros(len(RATES_PER_MIN))
    for k in multiples:
        bins = np.rint(k * _PER_MIN * RATES_PER_MIN).astype(np.intp)
        smoothed = uniform_filter1d(power, round(k * VARIABILITY_PER_MIN * _PER_MIN))
        scores += np.log(np.abs(smoothed.take(bins, mode="clip")) + _FLOOR) * (bins < len(power))
    return scores
