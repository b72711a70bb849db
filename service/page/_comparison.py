"""The plain FFT of few bits, beside those of the samples that GNOMP restores and of all 16 bits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter
from scipy.special import gammainccinv

from gnomp_radar import maps
from gnomp_radar.maps._fft import FEW_LOOPS
from gnomp_radar.settings import Settings
from radar_io.frame import Codes, Frame
from radar_io.quantizing import quantize_frame
from service.page.harmonics import ECHO_SHARE, FALSE_PEAKS, LOBE_BINS

Decibels = NDArray[np.float32]  # (velocity, range)


@dataclass(frozen=True, slots=True)
class Comparison:
    """Each curve has the strongest Doppler cell of every range. A mean over Doppler would bury the ghosts."""

    range_m: list[float]
    plain_db: list[float]
    restored_db: list[float]
    exact_db: list[float] | None  # a sensor that sends codes has none


@dataclass(frozen=True, slots=True)
class Ghost:
    range_m: float
    velocity_mps: float
    power_db: float


def compare(frame: Frame, settings: Settings, static: bool) -> Comparison:
    best, is_exact = maps.range_doppler(frame), not isinstance(frame.data, Codes)
    codes, rows = _codes(frame, settings), _rows(best, frame, static)

    def curve(power_db: Decibels) -> list[float]:
        return [float(each) for each in _at_gain_of(best.power_db, power_db)[rows].max(axis=0)]

    return Comparison(
        best.range_m.tolist(),
        curve(maps.range_doppler(codes, restore=False).power_db),
        curve((maps.range_doppler(codes) if is_exact else best).power_db),
        curve(best.power_db) if is_exact else None,
    )


def ghosts(frame: Frame, settings: Settings, static: bool) -> list[Ghost]:
    """The peaks of the codes' map that stand out of its noise, and that the frame as it arrived lacks."""
    echoes = maps.range_doppler(frame).power_db
    plain = maps.range_doppler(_codes(frame, settings), restore=False)
    power = _at_gain_of(echoes, plain.power_db)
    # The mean over n channels of noise is gamma distributed.
    channels = frame.profile.shape[1] * frame.profile.rx
    over_median = gammainccinv(channels, FALSE_PEAKS / power.size) / gammainccinv(channels, 0.5)
    is_peak = power == maximum_filter(power, 2 * LOBE_BINS + 1, mode="wrap")
    is_peak &= power > np.median(power) + 10 * np.log10(over_median)
    is_echo = maximum_filter(echoes, 3, mode="wrap") >= power + 10 * np.log10(ECHO_SHARE)
    return [
        Ghost(float(plain.range_m[column]), float(plain.velocity_mps[row]), float(power[row, column]))
        for row, column in np.argwhere(is_peak & ~is_echo & _rows(plain, frame, static)[:, None])
    ]


def _codes(frame: Frame, settings: Settings) -> Frame:
    return quantize_frame(frame, settings.bits, settings.thresholds, settings.full_scale)


def _rows(picture: maps.RangeDoppler, frame: Frame, static: bool) -> NDArray[np.bool_]:
    """Without `static`, those beyond the main lobe of zero Doppler. A few loops get no window."""
    lobe_bins = LOBE_BINS if frame.profile.loops > FEW_LOOPS else 1
    return static | (np.abs(picture.velocity_mps) > (lobe_bins - 0.5) * frame.profile.velocity_resolution_mps)


def _at_gain_of(echoes: Decibels, power: Decibels) -> Decibels:
    """A quantizer scales all echoes by about one gain (Bussgang's theorem). The strongest shows it."""
    return power + float(echoes.max() - power.flat[echoes.argmax()])
