"""GNOMP on every chirp of every receiver."""

from __future__ import annotations

import numpy as np

import gnomp
from service.processing import _axes
from service.processing._signals import Samples, Signals
from service.results import LineTable
from service.settings import Settings

MAX_LINES = 24  # in a chirp. It bounds a frame's time in dense clutter, where the rest counts as noise


def chirp_lines(signals: Signals, settings: Settings) -> tuple[LineTable, float | None]:
    """The lines, and the noise variance in counts² if it is known or can be estimated."""
    profile, received = signals.profile, signals.received.ravel()
    spectra = np.flatnonzero(received)
    rows = slice(None) if spectra.size == received.size else spectra
    offset = signals.offset(_background_lines(signals, settings))
    if offset is not None:
        offset = np.broadcast_to(offset, signals.data.shape[:3]).reshape(received.size, -1)[rows]
    relative = signals.bits == 1 and settings.noise_var is None and (offset is None or not offset.any())
    batch = gnomp.estimate_batch(
        signals.data.reshape(received.size, *signals.data.shape[2:])[rows],
        signals.quantizer,
        noise_var=1.0 if relative or not spectra.size and settings.noise_var is None else settings.noise_var,
        pfa=settings.pfa,
        offset=offset,
        max_lines=MAX_LINES,
        groups=spectra % signals.received.shape[1],
    )
    amplitudes = np.abs(batch.amplitudes)
    noise_var = float(batch.noise_vars[0]) if spectra.size else None
    if relative and signals.codes and spectra.size:
        # Signs give amplitudes in units of σ. The power sent with them is σ²·(1 + Σ amplitude²).
        noise_var = signals.codes.rms**2 / (1 + float(amplitudes @ amplitudes) / spectra.size)
        amplitudes *= noise_var**0.5

    bins = _axes.range_bins(profile, batch.frequencies)
    keep = _axes.in_span(profile, bins)
    chirp, rx = np.divmod(spectra[batch.rows[keep]].astype(np.int32), profile.rx)
    phases = np.angle(batch.amplitudes[keep])
    return LineTable(chirp, rx, _axes.ranges_m(profile, bins[keep]), amplitudes[keep], phases), noise_var


def _background_lines(signals: Signals, settings: Settings) -> Samples | None:
    """The part of the background that lines explain.

    Its other part is clutter, which the chirps hold too, so the two cancel before the quantizer. Counting
    it in the offset would make the thresholds follow what the model calls noise, and bias the variance.
    """
    if signals.background is None:
        return None
    batch = gnomp.estimate_batch(
        signals.background, pfa=settings.pfa, max_lines=MAX_LINES // 2, shared_noise=True
    )
    tones = batch.amplitudes[:, None] * np.exp(
        1j * np.outer(batch.frequencies, np.arange(signals.profile.samples))
    )
    return ((batch.rows == np.arange(len(batch))[:, None]) @ tones).astype(np.complex64)
