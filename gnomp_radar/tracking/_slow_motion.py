"""Motion too slow for Doppler, such as breathing, seen in how an echo's phase changes between frames."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainccinv

from gnomp_radar.geometry import beam_shares
from gnomp_radar.tracking._kalman import RANGE, Floats, U
from gnomp_radar.tracking._points import Mask, Points
from radar_io.profile import Profile

Spectra = NDArray[np.complex64]  # (channel, range bin)

LAG_S = 0.1  # a chest moves about 0.3 mm in this time, which is a radian at 77 GHz
LONG_LAG_S = 0.45  # A longer lag finds smaller motion. It is used only if Doppler saw no mover in that time.
MAX_LAG_FRAMES = 64
MIN_PHASE_RAD = 0.15  # more than a board drifts in that time
PFA = 1e-4  # of a range bin's change in noise
# What moves also changes the echoes that bounce off it, and with few bits their distortion. Those changes
# were 12 dB or more below its own in the recordings of a breathing person and of a moved reflector.
DYNAMIC_RANGE_DB = 10.0
FADE_DB_PER_S = 3.0  # of the strongest change, so that it outlasts the pause between two breaths
MAIN_LOBE_BINS = 2.0  # of the Hann window


def phase_change(before: Spectra, after: Spectra) -> tuple[Floats, Floats]:
    """For each range bin ‖a - b‖² - (‖a‖ - ‖b‖)² = P·4·sin²(Δφ/2), and the power P = ‖a‖·‖b‖.

    An echo that only grows or fades, as a wall does behind a passer-by, has no such change.
    """
    a, b = before.T.astype(np.complex128), after.T.astype(np.complex128)
    power = np.sqrt(np.vecdot(a, a).real * np.vecdot(b, b).real)
    return 2 * (power - np.vecdot(a, b).real), power


class SlowMotion:
    """Keeps the zero-Doppler spectra of the last few frames of one profile."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._passed = -math.inf  # when Doppler last saw something move
        self._earlier: deque[tuple[float, Spectra]] = deque(maxlen=MAX_LAG_FRAMES)
        self._strongest_db = -math.inf
        # For noise alone the change is gamma distributed, with the shape parameter channels - 1/2.
        shape = profile.slots * profile.rx - 0.5
        self._over_median = gammainccinv(shape, PFA) / gammainccinv(shape, 0.5)

    def update(self, spectra: Spectra, points: Points, time: float) -> tuple[Mask, float]:
        """Which static points change phase, and the SNR of the strongest recent change, fast or slow."""
        earlier, slow = self._earlier, np.zeros(len(points), dtype=np.bool_)
        if earlier and time < earlier[-1][0]:
            earlier.clear()
        while len(earlier) > 1 and time - earlier[1][0] > 0.95 * LONG_LAG_S:
            earlier.popleft()
        if not points.static.all():
            self._passed = time
        if earlier:
            recent = next((each for each in reversed(earlier) if time - each[0] > 0.9 * LAG_S), earlier[0])
            rows, change_db = self._changes(recent[1], spectra, points)
            if not len(rows) and self._passed < earlier[0][0] < recent[0]:
                rows, change_db = self._changes(earlier[0][1], spectra, points)
            faded_db = self._strongest_db - FADE_DB_PER_S * (time - earlier[-1][0])
            movers_db = points.snr_db.max(where=~points.static, initial=faded_db)
            self._strongest_db = change_db.max(initial=movers_db)
            slow[rows[change_db > self._strongest_db - DYNAMIC_RANGE_DB]] = True
        earlier.append((time, spectra))
        return slow, self._strongest_db

    def _changes(self, before: Spectra, after: Spectra, points: Points) -> tuple[NDArray[np.intp], Floats]:
        """The static points that lie at a peak of the change, and the SNR of their change."""
        change, power = phase_change(before, after)
        padded = np.pad(change, 1)
        floor = np.maximum(self._over_median * np.median(change), MIN_PHASE_RAD**2 * power)
        peaks = np.flatnonzero((change > floor) & (change >= padded[:-2]) & (change > padded[2:]))
        bins = (points.values[RANGE] + self._profile.range_bias_m) / self._profile.range_resolution_m
        # A mover leaks into the zero-Doppler bin, so peaks near a moving point's range are ignored.
        peaks = peaks[~(np.abs(bins[~points.static] - peaks[:, None]) < MAIN_LOBE_BINS).any(axis=1)]
        if not len(peaks):
            return peaks, np.empty(0)
        near = points.static & (np.abs(bins - peaks[:, None]) < 1)
        across = np.where(points.known(U), points.values[U], np.nan)
        shares = beam_shares(self._profile, (after[:, peaks] - before[:, peaks]).T, across)
        near &= shares > 10 ** (-DYNAMIC_RANGE_DB / 10)
        peak, rows = np.nonzero(near)
        return rows, points.snr_db[rows] + 10 * np.log10(change[peaks] / power[peaks])[peak]
