"""What spectra show of how samples were read: the side on which echoes lie, and how sharp they are."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from radar_io.profile import Profile

MIN_SAMPLES = 32  # in shorter chirps, far echoes and leakage share their bins
MAX_VALUES = 2**16  # complex samples: enough for any sign
_ECHO = 10  # times the median power
_BURST = 4  # times the median size, which noise passes once in 65 000 samples
_MIN_SPECTRA = 4  # with fewer, noise alone can look like an echo
_LEAKAGE_BINS, _LEAKAGE_M = 3, 0.25  # the antennas' coupling lies within these first bins, and this near
_TRANSFORMED_DB = 4.0  # a window over the samples makes them about 2 dB sharper than noise
_IMAGE = 0.003  # the share of an echo's power that I/Q imbalance may mirror
_MAX_ECHOES = 12
# The model of real echoes: _NEAR_SHARE of them thin out exponentially with range, on a scale of _NEAR_SPAN of
# the range span. The rest are uniform.
_NEAR_SHARE, _NEAR_SPAN = 0.85, 0.2
_NEAR_ECHO_ODDS, _MIRRORED_ODDS = 2.0, 3.0  # log odds: of an echo just beyond the leakage, and for a doubt
_CLEAR_DB = 6  # one side holds four times the other's power


def looks_mirrored(samples: NDArray[np.int16], profile: Profile) -> bool:
    """Whether I and Q seem exchanged, which moves range bin k to N - k.

    The first evidence is the TX-RX leakage, which belongs just above bin zero. The bulk of the echoes can
    overrule it. Without leakage, several echoes are needed. Real ones grow rarer with range, so each adds the
    log-likelihood ratio of its mirrored range under that model against a uniform one. A few far echoes are
    not enough.
    """
    if profile.sampling == "real" or samples.size < _MIN_SPECTRA * 2 * profile.samples:
        return False
    chirps = _chirps(samples)
    if profile.slope_hz_per_s < 0:
        chirps = chirps.conj()
    # An ADC's offset can hide the leakage, and removing it can remove the leakage, so look both ways.
    offset = np.average(chirps, axis=1, weights=_window(profile.samples), keepdims=True)
    power, centred = _spectrum(chirps), _spectrum(chirps - offset)
    leakage_db = max((_near_over_far_db(each, 0, _LEAKAGE_BINS) for each in (power, centred)), key=abs)
    peak_bins = 1 + int(np.argmax((power + centred)[: -_LEAKAGE_BINS - 2 : -1]))  # from the far end
    wrong_side = leakage_db < -_CLEAR_DB and peak_bins <= _LEAKAGE_BINS
    if wrong_side and peak_bins <= max(1, _LEAKAGE_M / profile.range_resolution_m):
        return _near_over_far_db(power, _LEAKAGE_BINS, profile.samples // 2 - 1) < _CLEAR_DB / 2
    mirrored = 1 - _echo_bins(power) / profile.samples
    densities = 1 - _NEAR_SHARE + _NEAR_SHARE / _NEAR_SPAN * np.exp(-mirrored / _NEAR_SPAN)
    odds = np.log(densities).sum() + _NEAR_ECHO_ODDS * wrong_side
    return leakage_db < _CLEAR_DB / 2 and bool(odds > _MIRRORED_ODDS)


def looks_transformed(samples: NDArray[np.int16]) -> bool:
    """Whether the chirps seem to be range spectra already.

    An echo is spread over a chirp's samples and gathered in its spectrum, and in these it is the reverse.
    """
    chirps = _chirps(samples)[: MAX_VALUES // samples.shape[-2]]
    if samples.shape[-2] < MIN_SAMPLES or len(chirps) < _MIN_SPECTRA:
        return False
    # The median leaves out another radar's bursts, which change their place from chirp to chirp.
    in_time, in_range = (
        _sharpness_db(np.median(np.abs(each) ** 2, axis=0) + 1)[1]
        for each in (chirps, np.fft.fft(chirps, norm="ortho"))
    )
    return bool(in_time > in_range + _TRANSFORMED_DB)


def range_sharpness_db(samples: NDArray[np.int16]) -> NDArray[np.float64]:
    return _sharpness_db(_spectrum(_chirps(without_bursts(samples))))


def doppler_sharpness_db(samples: NDArray[np.int16]) -> NDArray[np.float64]:
    """Of the range-Doppler map of (loop, slot, rx, sample, 2)."""
    loops, size = len(samples), samples.shape[-2]
    channels = samples.reshape(loops, -1, size, 2)[:, : max(MAX_VALUES // (loops * size), 1)]
    cube = _chirps(without_bursts(channels)).reshape(loops, -1, size)
    cube *= _window(size) * _window(loops)[:, None, None]
    power = np.mean(np.abs(np.fft.fft2(cube, axes=(0, 2))) ** 2, axis=1, dtype=np.float64)
    return _sharpness_db(power + loops * size)


def without_bursts(samples: NDArray[np.int16]) -> NDArray[np.int16]:
    """Another radar's bursts would outweigh the echoes, so samples far above the usual size are zeroed."""
    size = np.abs(_chirps(samples)).reshape(*samples.shape[:-1], 1)
    return samples * (size <= _BURST * np.median(size[size > 0])) if size.any() else samples


def range_spectra(samples: NDArray[np.int16]) -> NDArray[np.complexfloating]:
    """(..., range bin) under a Hann window."""
    return np.fft.fft(_chirps(samples) * _window(samples.shape[-2])).reshape(samples.shape[:-1])


def _chirps(samples: NDArray[np.int16]) -> NDArray[np.complex64]:
    return samples.astype(np.float32).view(np.complex64).reshape(-1, samples.shape[-2])


def _window(size: int) -> NDArray[np.float32]:
    return np.hanning(size + 1)[:-1].astype(np.float32)


def _spectrum(chirps: NDArray[np.complex64]) -> NDArray[np.float64]:
    """Mean power by range bin, raised by that of one count of noise so that no bin is empty."""
    size = chirps.shape[1]
    return np.mean(np.abs(np.fft.fft(chirps * _window(size))) ** 2, axis=0, dtype=np.float64) + size


def _echo_bins(power: NDArray[np.float64]) -> NDArray[np.intp]:
    """The strongest peaks apart from the leakage's place and its mirror image."""
    inner = np.arange(_LEAKAGE_BINS + 1, len(power) - _LEAKAGE_BINS)
    peaks = inner[(power[inner] > power[inner - 1]) & (power[inner] >= power[inner + 1])]
    peaks = peaks[power[peaks] > max(_ECHO * np.median(power), _IMAGE * power[peaks].max(initial=0))]
    return peaks[np.argsort(-power[peaks])[:_MAX_ECHOES]]


def _near_over_far_db(power: NDArray[np.float64], start: int, stop: int) -> float:
    """Echoes in these bins counted up from zero, over those in the same bins counted down."""
    floor = np.median(power)
    echoes = np.where(power > _ECHO * floor, power, 0)[1:]
    return float(10 * np.log10((echoes[start:stop].sum() + floor) / (echoes[::-1][start:stop].sum() + floor)))


def _sharpness_db(power: NDArray[np.float64]) -> NDArray[np.float64]:
    """Two measures, both 0 for white noise: how deep the floor lies, and how few bins hold the power."""
    share = power / power.mean()
    return np.array([-np.mean(10 * np.log10(share)), np.mean(share * 10 * np.log10(share))])
