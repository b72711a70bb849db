"""One test for all echoes of a fitted frame.

Lines that fit a pure sinusoid are subtracted, so they need no window and mask nothing. The rest is read as an
FFT would read it, from the peaks of a Hann-windowed map. Each must pass a CFAR at the stated rate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from gnomp._frame import hann, maps
from gnomp._frame.fit import FrameFit
from gnomp._kernels.compile import Complex, Doubles, Floats
from gnomp._kernels.frame.cfar import HANN_BANDWIDTH, Noise, judge_echoes, mark_pure


class Echoes(NamedTuple):
    positions: Doubles  # (echo, 2): Doppler and range, in bins
    amplitudes: Complex  # (echo, channel), with the phase at the middle of the frame
    snr: Doubles  # (echo,): over the noise floor of the map without a window
    effective_snr: Doubles  # over all that makes its amplitudes uncertain


def detect(fit: FrameFit, pfa: float) -> Echoes:
    """`pfa` is the chance of a false line, and again that of a false peak."""
    parts = [fit.moving.lines, *([fit.static.lines] if fit.static else [])]
    lines = np.concatenate([part.lines[:, :2] for part in parts])
    amplitudes = np.concatenate([part.amplitudes for part in parts])
    weights, spectra = fit.moving.precision / fit.score.channels, fit.spectra()
    power = maps.power_of(spectra, weights, hann=True)
    noise = _measure_noise(fit, power, weights, pfa)

    strengths, pure = np.square(np.abs(amplitudes)) @ weights, np.empty(len(lines), np.bool_)
    missing = np.vecdot(amplitudes * weights, hann.amplitudes_at(spectra, lines)).real.copy()
    if mark_pure(lines, strengths, missing, power, noise, pure) < len(lines):
        spectra = fit.spectra(kept=~pure)
        power = maps.power_of(spectra, weights, hann=True)
        lines, amplitudes = lines[pure], amplitudes[pure]
    floor = noise.floor * np.float32(noise.bandwidth)
    peaks, peak_amplitudes, heights = hann.read_peaks(spectra, power, weights, floor, noise.on_grid)

    positions, amplitudes = np.concatenate([lines, peaks]), np.concatenate([amplitudes, peak_amplitudes])
    results = snr, effective_snr, dopplers = np.zeros((3, len(positions)))
    judge_echoes(positions, np.square(np.abs(amplitudes)) @ weights, heights, power, noise, results)
    positions[:, 0], passes = dopplers, snr > 0
    return Echoes(positions[passes], amplitudes[passes], snr[passes], effective_snr[passes])


def _measure_noise(fit: FrameFit, power: Floats, weights: Doubles, pfa: float) -> Noise:
    (loops, bins), channels = power.shape, fit.score.channels
    bandwidth = HANN_BANDWIDTH ** (2 if fit.static else 1)
    median = float(gammaincinv(channels, 0.5)) / channels
    floor, static = maps.floor_of(power[2:-1] if fit.static else power, channels, bandwidth), np.zeros(bins)
    if fit.static:
        static += np.maximum(weights @ fit.static.noise(fit.score.deviation) * (2 / bins) - 1, 0.0)
    else:  # with no empty velocities, clutter may fill all the cells that give the floor
        floor = np.minimum(floor, np.median(power) / np.float32(median))
    floor = np.maximum(floor / np.float32(bandwidth), 1e-20 if fit.noise_is_resolved else 1)
    return Noise(floor, static, bandwidth, channels, median, *maps.thresholds(pfa, (loops, bins), channels))
