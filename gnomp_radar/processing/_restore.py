"""GNOMP over the whole frame: its lines, and the samples that an ideal converter would have given."""

from __future__ import annotations

import functools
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
        delays=[slot / profile.slots for slot in range(profile.slots) for _ in range(profile.rx)],
        limits=None if signals.codes else damage.limits,
    )


def to_counts(values: Samples, signals: Signals, fit: RestoredFrame) -> Samples:
    """The fit's samples, or their mean, in the converter's counts."""
    if signals.codes is None or signals.dither is not None or signals.bits > 1:
        return values
    # 1-bit codes have no scale, but the power is sent with them.
    return values * np.float32(signals.codes.rms / (fit.power**0.5 or 1.0))


def repaired(signals: Signals, damage: Damage, fit: RestoredFrame, outliers: Mask | None) -> Signals:
    """For the search of single chirps, which are too short to judge a sample: the frame's model fills in."""
    clipped = None
    if damage.limits is not None and signals.codes is None:
        parts = signals.data.view(np.float32).reshape(*signals.data.shape, 2)
        clipped = ((parts <= damage.limits[0]) | (parts >= damage.limits[1])).any(axis=3)
    masks = [mask for mask in (damage.zeros, outliers, clipped) if mask is not None]
    if not masks:
        return signals
    bad = np.unravel_index(np.flatnonzero(functools.reduce(np.logical_or, masks)), masks[0].shape)
    data, values = signals.data.copy(), fit.samples()[bad]
    if (offset := signals.offset) is not None:
        values += np.broadcast_to(offset, masks[0].shape)[bad]
    data[bad] = signals.quantizer.quantize(values) if signals.quantizer else values
    # Zeros at the end of every chirp have no model. They are cut off.
    loops, channels, samples = masks[0].shape
    kept = np.flatnonzero(np.bincount(bad[2], minlength=samples) < loops * channels)
    end = max(kept[-1] + 1 if kept.size else 0, MIN_SAMPLES)
    heard = np.bincount(bad[0] * channels + bad[1], minlength=loops * channels).reshape(loops, -1) < samples
    dither = None if signals.dither is None else signals.dither[..., :end]
    return replace(signals, data=data[:, :, :end], dither=dither, received=signals.received & heard)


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
