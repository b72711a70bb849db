"""Plain FFTs of what the estimator saw, for people to look at. At few bits they show the harmonics."""

from __future__ import annotations

import numpy as np

from gnomp._frame.plain import range_power, range_spectra
from gnomp_radar._range_bins import SILENCE, hann, range_axis, range_order
from gnomp_radar.processing._signals import Samples, Signals
from gnomp_radar.results import Spectrum
from radar_io.profile import Profile


def spectrum(signals: Signals) -> Spectrum:
    """The range FFT of every chirp and receiver, averaged in power."""
    offset = None if signals.background is None else -signals.background
    window, half_step = hann(signals.profile.samples), signals.step / 2
    power = range_power(signals.data, signals.quantizer, half_step, offset, signals.received, window)
    order, ranges = range_order(signals.profile), range_axis(signals.profile)
    return Spectrum(ranges, 10 * np.log10(power[order] / max(signals.received.sum(), 1) + SILENCE))


def zero_doppler(mean: Samples, profile: Profile) -> Samples:
    """(channel, range bin): the range FFT of a frame's mean over loops."""
    return range_spectra(mean * hann(profile.samples)).take(range_order(profile), axis=1)
