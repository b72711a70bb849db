"""The heart rate, from the comb of harmonics that the pulse leaves in the chest's acceleration."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from gnomp_radar._vitals._echo import Values

RATES_PER_MIN = np.arange(45, 140, 0.25)
STEP_S = 0.05
LEAST_S = 25.0
LONGEST_PERIOD_S = 0.105  # of the frames. Slower ones alias the harmonics
# These were chosen on the even-numbered records of docs/vitals.md.
CLIP = 4.0  # median magnitudes of the acceleration. A larger one is a movement of the body
WHITENING_PER_MIN = 78
HARMONICS = 6
VARIABILITY_PER_MIN = 2.0  # of the rate within the window
RIVAL_PER_MIN = 6.0  # farther from the best than this is another rate
LEAST_LEAD = 1.1  # in nats, over every other rate
LEAST_SCORE = 3.5  # which a path without a pulse reaches in about one window of a hundred
_PER_MIN = 4  # bins of the spectrum
_FLOOR = 0.1  # of the whitened power, so that one missing harmonic is no veto


def heart_per_min(times: Values, path_mm: Values, frame_period_s: float) -> float | None:
    if times[-1] - times[0] < LEAST_S or frame_period_s > LONGEST_PERIOD_S:
        return None
    scores = comb_scores(times, path_mm, frame_period_s)
    best = RATES_PER_MIN[scores.argmax()]
    lead = scores.max() - scores[np.abs(RATES_PER_MIN - best) > RIVAL_PER_MIN].max()
    return float(best) if lead >= LEAST_LEAD and scores.max() >= LEAST_SCORE else None


def comb_scores(times: Values, path_mm: Values, frame_period_s: float) -> Values:
    """For each rate, the sum of the logarithms of the whitened power at its harmonics."""
    stride = max(round(STEP_S / frame_period_s), 1)
    even = np.interp(np.arange(times[0], times[-1], frame_period_s), times, path_mm)
    acceleration = np.diff(even[: len(even) // stride * stride].reshape(-1, stride).mean(axis=1), 2)
    acceleration -= np.median(acceleration)
    most = CLIP * np.median(np.abs(acceleration))
    size = round(60 * _PER_MIN / (stride * frame_period_s))
    power = np.square(np.abs(np.fft.rfft(acceleration.clip(-most, most), size)))
    power /= uniform_filter1d(power, WHITENING_PER_MIN * _PER_MIN, mode="nearest") + 1e-30
    scores = np.zeros(len(RATES_PER_MIN))
    for k in range(1, HARMONICS + 1):
        bins = np.rint(k * _PER_MIN * RATES_PER_MIN).astype(np.intp)
        smoothed = uniform_filter1d(power, round(k * VARIABILITY_PER_MIN * _PER_MIN))
        scores += np.log(np.abs(smoothed.take(bins, mode="clip")) + _FLOOR) * (bins < len(power))
    return scores
