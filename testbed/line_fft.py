"""The baseline: a plain FFT of the same codes, asked for the same false-alarm rate."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.signal.windows import hann

from gnomp import Quantizer, theory


def fft_peaks(
    samples: NDArray[np.complex128], quantizer: Quantizer | None, pfa: float
) -> list[NDArray[np.float64]]:
    """For each row, the frequencies of the local maxima that stand out from the median of its spectrum."""
    size = spectrum(samples, quantizer)
    length = size.shape[-1]
    before, after = np.roll(size, 1, axis=-1), np.roll(size, -1, axis=-1)
    # Noise power is exponential in each bin, so its mean is its median over ln 2.
    floor = np.median(size**2, axis=-1, keepdims=True) / np.log(2)
    peaks = (size > before) & (size >= after) & (2 * size**2 > theory.rao_threshold(pfa, length) * floor)
    # Exact for one line under a Hann window.
    shift = 2 * (after - before) / np.where(peaks, before + 2 * size + after, 1)
    frequencies = (np.arange(length) + shift) % length * (2 * np.pi / length)
    return [row[keep] for row, keep in zip(frequencies, peaks, strict=True)]


def spectrum(samples: NDArray[np.complex128], quantizer: Quantizer | None) -> NDArray[np.float64]:
    """|FFT| of the quantized samples under a Hann window. A uniform quantizer's codes are its levels."""
    if quantizer:
        samples = (quantizer.quantize(samples) - (quantizer.cells - 1) / 2) @ [1, 1j]
    return np.abs(np.fft.fft(samples * hann(samples.shape[-1], sym=False)))
