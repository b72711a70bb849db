"""GNOMP on every chirp of every receiver."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import gnomp
from gnomp._frame.chirps import estimate_chirps
from gnomp._threshold import rao_threshold
from gnomp_radar.processing import _axes
from gnomp_radar.processing._signals import Samples, Signals
from gnomp_radar.results import LineTable
from gnomp_radar.settings import Settings

MAX_LINES = 24  # in a chirp. It bounds a frame's time in dense clutter, where the rest counts as noise

Columns = tuple[
    NDArray[np.int64], NDArray[np.float64], NDArray[np.complex128]
]  # spectrum, frequency, amplitude


def chirp_lines(
    signals: Signals, fit: gnomp.RestoredFrame, settings: Settings
) -> tuple[LineTable, float | None]:
    """The lines, and the noise variance in counts² if it is known or can be estimated."""
    profile, spectra = signals.profile, np.flatnonzero(signals.received)
    columns, noise_var = _from_codes(signals, fit, spectra, settings)
    if signals.background is not None:
        background = signals.background.reshape(-1, profile.samples)
        static, static_var = _from_background(background, spectra, settings.pfa)
        if len(background) == signals.received.size and signals.codes and not signals.codes.rms:
            noise_var = settings.noise_var or static_var  # the mean of one loop holds all of its noise
        merged = [np.concatenate(pair) for pair in zip(columns, static, strict=True)]
        order = np.argsort(merged[0], kind="stable")
        columns = merged[0][order], merged[1][order], merged[2][order]
    owners, frequencies, amplitudes = columns

    bins = _axes.range_bins(profile, frequencies)
    if profile.sampling != "complex1x":
        keep = _axes.in_span(profile, bins)
        owners, bins, amplitudes = owners[keep], bins[keep], amplitudes[keep]
    signal = owners.astype(np.int32)
    chirp = signal // profile.rx
    return LineTable(
        chirp,
        signal - chirp * profile.rx,
        _axes.ranges_m(profile, bins),
        np.abs(amplitudes),
        np.angle(amplitudes),
    ), noise_var


def _from_codes(
    signals: Signals, fit: gnomp.RestoredFrame, spectra: NDArray[np.int64], settings: Settings
) -> tuple[Columns, float | None]:
    total = signals.received.size
    rows = slice(None) if spectra.size == total else spectra
    relative = signals.bits == 1 and signals.dither is None and settings.noise_var is None
    if not spectra.size:
        return (spectra, np.empty(0), np.empty(0, dtype=np.complex128)), settings.noise_var
    batch = estimate_chirps(
        fit,
        spectra,
        signals.data.reshape(total, *signals.data.shape[2:])[rows],
        signals.quantizer,
        noise_var=settings.noise_var,
        pfa=settings.pfa,
        offset=None if signals.dither is None else signals.dither.reshape(total, -1)[rows],
        background=signals.background,
        max_lines=MAX_LINES,
    )
    amplitudes, noise_var = batch.amplitudes, float(batch.noise_vars[0])
    if relative and signals.codes:
        # 1-bit codes give amplitudes in units of σ. The power sent with them is σ²·(1 + Σ|amplitude|²).
        noise_var = signals.codes.rms**2 / (1 + float(np.vdot(amplitudes, amplitudes).real) / spectra.size)
        amplitudes = amplitudes * noise_var**0.5
    columns = spectra[batch.rows], batch.frequencies, amplitudes
    if signals.bits == 1 and signals.dither is None:
        columns = _without_half_count(columns, signals.data.shape[2], noise_var, settings.pfa)
    return columns, noise_var


def _without_half_count(columns: Columns, samples: int, noise_var: float, pfa: float) -> Columns:
    """The 1-bit code of 0 is that of a positive sample, so I and Q read half a count high.

    In quiet noise that is a line at zero frequency. It is taken out of the lines there.
    """
    owners, frequencies, amplitudes = columns
    near = np.flatnonzero(np.cos(frequencies) > np.cos(2 * np.pi / samples))
    signed = np.angle(np.exp(1j * frequencies[near]))
    amplitudes[near] -= (
        (0.5 + 0.5j) * np.sinc(signed * samples / (2 * np.pi)) * np.exp(0.5j * (1 - samples) * signed)
    )
    # 1-bit codes of noise keep 2/π of the information.
    statistic = 2 / np.pi * 2 * samples * np.square(np.abs(amplitudes[near]))
    kept = np.ones(owners.size, dtype=np.bool_)
    kept[near] = statistic > rao_threshold(pfa, samples) * noise_var
    return owners[kept], frequencies[kept], amplitudes[kept]


def _from_background(background: Samples, spectra: NDArray[np.int64], pfa: float) -> tuple[Columns, float]:
    """The lines of each channel's background, once for each of its spectra, and its noise variance.

    Thresholds that follow the background take the static echoes out of the codes, so they are read here.
    """
    batch = gnomp.estimate_batch(
        background, pfa=pfa / len(background), max_lines=MAX_LINES, shared_noise=True
    )
    place, line = np.nonzero(spectra[:, None] % len(background) == batch.rows)
    return (spectra[place], batch.frequencies[line], batch.amplitudes[line]), float(batch.noise_vars[0])
