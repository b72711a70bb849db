"""GNOMP over the whole frame: its lines, and the samples that an ideal converter would have given."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gnomp import RestoredFrame
from gnomp_radar.processing._damage import Damage, Mask
from gnomp_radar.processing._signals import Samples, Signals
from gnomp_radar.settings import Settings
from radar_io.frame import Codes, Frame
from radar_io.profile import MIN_SAMPLES


def fit_frame(signals: Signals, damage: Damage, pfa: float) -> RestoredFrame:
    profile = signals.profile
    return RestoredFrame(
        signals.data,
        signals.quantizer,
        pfa=pfa,
        offset=signals.offset,
        received=damage.valid(signals),
        # The Doppler shift follows the sweep, which is how a target's range comes to drift within the frame.
        dispersion=profile.slope_hz_per_s * profile.samples / profile.sample_rate_hz / profile.centre_hz,
        delays=np.repeat(np.arange(profile.slots) / profile.slots, profile.rx),
        limits=None if signals.codes else damage.limits,
    )


def to_counts(values: Samples, signals: Signals, fit: RestoredFrame) -> Samples:
    """The fit's samples, or their mean, in the converter's counts."""
    if signals.codes is None or signals.dither is not None:
        return values
    if signals.bits == 1:  # signs have no scale, but the power is sent with them
        return values * np.float32(signals.codes.rms / (fit.power**0.5 or 1.0))
    # A whole number at a threshold counts as above it, so codes read half a count high.
    return values - np.complex64(0.5 + 0.5j) * (values != 0)


def repaired(signals: Signals, damage: Damage, fit: RestoredFrame, outliers: Mask | None) -> Signals:
    """For the search of single chirps, which are too short to judge a sample: the frame's model fills in."""
    clipped = None
    if damage.limits is not None and signals.codes is None:
        parts = signals.data.view(np.float32).reshape(*signals.data.shape, 2)
        clipped = ((parts <= damage.limits[0]) | (parts >= damage.limits[1])).any(axis=3)
    masks = [mask for mask in (damage.zeros, outliers, clipped) if mask is not None]
    if not masks:
        return signals
    bad, data, values = np.logical_or.reduce(masks), signals.data.copy(), fit.samples()
    if signals.offset is not None:
        values += signals.offset
    data[bad] = signals.quantizer.quantize(values[bad]) if signals.quantizer else values[bad]
    # Zeros at the end of every chirp have no model. They are cut off.
    end = max(len(np.trim_zeros(~bad.all(axis=(0, 1)), "b")), MIN_SAMPLES)
    dither = None if signals.dither is None else signals.dither[..., :end]
    return replace(
        signals, data=data[:, :, :end], dither=dither, received=signals.received & ~bad.all(axis=2)
    )


def restore(frame: Frame) -> Samples:
    """(loop, slot, rx, sample), in counts. Samples are returned as they are, and codes are restored."""
    if not isinstance(frame.data, Codes):
        return face_values(frame)
    settings = Settings()
    signals = Signals.of(frame, settings)
    fit = fit_frame(signals, Damage.of(frame, signals), settings.pfa)
    samples = to_counts(fit.samples(), signals, fit)
    samples[~signals.received] = 0
    return samples.reshape(frame.profile.shape)


def face_values(frame: Frame) -> Samples:
    """Like `restore`, but with each code read as the middle of its cell, as an FFT would take it."""
    signals = Signals.of(frame, Settings(bits=16))
    return signals.face_values().reshape(frame.profile.shape)
