"""One test for all echoes of a fitted frame (docs/method.md, "Detection").

Lines that fit a sinusoid of their own are subtracted, so they need no window and mask nothing. The rest is
read as an FFT would read it, from the peaks of a Hann-windowed map. Each must pass a CFAR at the stated rate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnomp._frame.cfar import judge_echoes, mark_isolated
from gnomp._frame.fit import FrameFit
from gnomp._frame.hann import HANN_BANDWIDTH, read_peaks, write_hann_power
from gnomp._frame.peaks import over_mean, thresholds, write_floor
from gnomp._native import Complexes, Doubles
from gnomp._tuning import FINEST, FLOOR_CHANCE, UNEVEN


class Echoes(NamedTuple):
    """Strongest first."""

    positions: Doubles  # (echo, 2): Doppler and range, in bins
    amplitudes: Complexes  # (echo, channel), with the phase at the middle of the frame
    snr: Doubles  # (echo,): over the noise floor of the map without a window
    effective_snr: Doubles  # over all that makes its amplitudes uncertain
    static_error: float = 0.0  # the quantization error at zero Doppler, over the noise floor


def detect(fit: FrameFit, pfa: float) -> Echoes:
    """`pfa` is the chance of a false line, and again that of a false peak."""
    residual, channels = fit.moving.residual, fit.channels
    peak_threshold, line_threshold = thresholds(pfa, residual.power.shape, channels)
    fit.write_spectra()
    write_hann_power(residual)
    static_noise = _measure_noise(fit)
    static_error = float(static_noise.sum()) / (channels * static_noise.size)
    if fit.static and fit.score.weight_variance > UNEVEN:
        # Quantization error may be correlated across channels, and then needs a higher threshold than noise.
        static_noise *= max(fit.static.error_threshold(pfa / static_noise.size, channels) / peak_threshold, 1)

    lines = np.concatenate([part.tables.phases[: part.count, :3] for part in fit.line_sets])
    amplitudes = np.concatenate([part.tables.amplitudes[: part.count] for part in fit.line_sets])
    isolated = np.empty(len(lines), dtype=np.bool_)
    if mark_isolated(residual, static_noise, peak_threshold, lines, amplitudes, isolated) < len(lines):
        fit.write_spectra(kept=~isolated)
        write_hann_power(residual)
        lines, amplitudes = lines[isolated], amplitudes[isolated]

    echoes = lines
    of_peaks = fit.plan("peak amplitudes", (len(residual.peaks), amplitudes.shape[1]), np.complex128)
    if count := int(read_peaks(residual, peak_threshold, of_peaks)):
        echoes = np.concatenate([lines, residual.peaks[:count]])
        amplitudes = np.concatenate([amplitudes, of_peaks[:count]])
    levels, snr = (peak_threshold, line_threshold, over_mean(0.5, channels)), np.empty((2, len(echoes)))
    judge_echoes(residual, static_noise, *levels, len(lines), echoes, amplitudes, snr)
    passing = np.argsort(-snr[0], kind="stable")[: np.count_nonzero(snr[0])]
    return Echoes(echoes[passing, :2], amplitudes[passing], snr[0, passing], snr[1, passing], static_error)


def _measure_noise(fit: FrameFit) -> Doubles:
    """Write the windowed map's floor. Returns the quantization error at zero Doppler, by range."""
    residual, channels = fit.moving.residual, fit.channels
    expected = channels * HANN_BANDWIDTH ** (2 if fit.static else 1)
    cap, summary = over_mean(FLOOR_CHANCE, channels), fit.plan("floor summary", (4,), np.float64)
    write_floor(residual, 2 if fit.static else 0, channels, cap, expected, summary)
    if not fit.static:  # with no empty velocities, clutter may fill all the cells that give the floor
        by_median = max(float(np.median(residual.power)) / over_mean(0.5, channels), 1e-30)
        np.minimum(residual.floor, by_median, out=residual.floor)
    if not fit.noise.is_resolved or fit.score.best_weight < 1 / FINEST:
        np.maximum(residual.floor, expected, out=residual.floor)
    if not fit.static:
        return np.zeros(residual.floor.size)
    return np.maximum(fit.static.error_spectrum(residual.precision, fit.noise.deviation) - channels, 0)


def noise_floor(fit: FrameFit) -> float:
    """After `detect`: the restored frame's noise as the map shows it, over the noise that was scored."""
    floor = fit.moving.residual.floor
    return float(floor.sum()) / (floor.size * fit.channels * HANN_BANDWIDTH ** (2 if fit.static else 1))
