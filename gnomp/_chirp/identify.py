"""The Rao test for further lines, from the FFT of a signal's score (docs/method.md, "A chirp")."""

from __future__ import annotations

import numpy as np

from gnomp._chirp.newton import Lines
from gnomp._chirp.signal import Signal
from gnomp._native import Complexes, Doubles
from gnomp._tuning import ADMITTED_SHARE, LINES_PER_ROUND, MAIN_LOBE_BINS


def identify(
    signal: Signal, score: Complexes, information: Doubles, threshold: float, vacancies: int
) -> tuple[Lines, bool]:
    """New lines at the peaks of T = Σ over snapshots of |c|² / H, and whether more peaks pass and must wait.

    Peaks far below the highest may be its harmonics, which vanish once it is fitted.
    """
    bins, gains = signal.samples, np.ones(signal.samples)
    if signal.sensing is not None:
        score, gains = score @ signal.sensing.conj(), signal.gains(np.fft.fft(signal.sensing.conj()).T)
    spectra = np.fft.fft(score)
    estimates = spectra / (information[:, None] * np.maximum(gains, 1e-6 * gains.max()))
    statistics = (estimates * spectra.conj()).real.sum(axis=0)
    frequencies: list[float] = []
    level, amplitudes = max(threshold, ADMITTED_SHARE * statistics.max()), []
    while len(frequencies) < min(vacancies, LINES_PER_ROUND) and statistics.max() > level:
        peak = int(statistics.argmax())
        shift = _between_bins(*spectra.take([peak - 1, peak, peak + 1], axis=1, mode="wrap").T)
        frequencies.append(peak + shift)
        # Undo the straddle loss, and move the phase from sample 0 to the middle.
        amplitudes.append(estimates[:, peak] / np.sinc(shift) * np.exp(1j * np.pi * peak * (bins - 1) / bins))
        statistics[np.arange(peak - MAIN_LOBE_BINS, peak + MAIN_LOBE_BINS + 1) % bins] = 0
    waiting = len(frequencies) < vacancies and statistics.max() > threshold
    return (np.array(frequencies), np.array(amplitudes, np.complex128).reshape(-1, len(score))), waiting


def _between_bins(before: Complexes, here: Complexes, after: Complexes) -> float:
    """A lone line's distance from its peak bin (Jacobsen's estimator)."""
    curvature = 2 * here - before - after
    return float(
        np.clip(
            np.vdot(curvature, before - after).real / (np.vdot(curvature, curvature).real + 1e-30), -0.5, 0.5
        )
    )
