"""Which peaks of the plain range FFT the quantizer made."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import gammainccinv

from gnomp_radar import maps
from gnomp_radar.results import Spectrum
from radar_io.frame import Codes, Frame

LOBE_BINS = 2  # half the main lobe of a Hann window
FALSE_PEAKS = 0.01  # a spectrum of noise alone has this many
# A peak is a real echo if the samples hold this share of its power. With less, the quantizer gave most of the
# amplitude, whatever the phases.
ECHO_SHARE = 1 / 4

Power = NDArray[np.float64]


def harmonic_ranges(frame: Frame, plain: Spectrum, found_m: Sequence[float]) -> list[float]:
    """The peaks of the codes' spectrum that the frame's samples lack, intermodulation products included.

    `frame` is as it arrived, so the samples are the converter's own, or else restored from the codes.
    Those are only an estimate, so the ranges of the detections, `found_m`, then count as echoes too.
    """
    doppler = maps.range_doppler(frame)
    by_range = (10 ** (doppler.power_db[: frame.profile.loops] / 10)).sum(axis=0, dtype=float)
    power, echoes = 10 ** (plain.power_db / 10), np.interp(plain.range_m, doppler.range_m, by_range)
    # A quantizer scales all echoes by about one gain (Bussgang's theorem). The strongest shows it.
    echoes *= power[echoes.argmax()] / echoes.max()
    echo_heights = _around(echoes, 1).max(axis=1) - _around(echoes, 2 * LOBE_BINS).min(axis=1)

    # The mean of n spectra of noise is gamma distributed.
    spectra = max(int(frame.received.sum()), 1) * frame.profile.rx
    noise = np.median(power) * gammainccinv(spectra, FALSE_PEAKS / power.size) / spectra
    sides = _around(power, 2 * LOBE_BINS)
    valleys = np.maximum(sides[:, : 2 * LOBE_BINS].min(axis=1), sides[:, -2 * LOBE_BINS :].min(axis=1))
    is_peak = (power == _around(power, LOBE_BINS).max(axis=1)) & (power > np.maximum(2 * valleys, noise))
    is_echo = echo_heights >= ECHO_SHARE * (power - valleys)
    if isinstance(frame.data, Codes):
        bins_apart = np.abs(np.subtract.outer(plain.range_m, found_m)) / frame.profile.range_resolution_m
        is_echo |= (bins_apart < LOBE_BINS).any(axis=1)
    return plain.range_m[is_peak & ~is_echo].tolist()


def _around(power: Power, bins: int) -> Power:
    """(bin, neighbour). A spectrum is periodic."""
    return sliding_window_view(np.pad(power, bins, mode="wrap"), 2 * bins + 1)
