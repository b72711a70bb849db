"""The FFT kernels against NumPy's float64 transform."""

import numba
import numpy as np
import pytest

from gnomp._fft import fft, row_transform
from gnomp._kernels.chirp.spectrum import write_spectrum
from tests.gnomp.signals import noise


def assert_close(ours, expected):
    assert abs(ours - expected).max() < 2e-6 * abs(expected).max()


@pytest.mark.parametrize("samples", [16, 32, 48, 64, 96, 100, 128, 256, 560, 592, 2048])
@pytest.mark.parametrize("loops", [1, 2, 3, 8, 20, 37, 64, 255])
def test_planes_go_there_and_back(loops, samples):
    signals = noise(np.random.default_rng(loops), (2, loops, samples)).astype(np.complex64)
    spectra = fft(signals, axes=2)
    assert_close(spectra, np.fft.fft2(signals.astype(complex)))
    assert_close(fft(spectra, axes=2, inverse=True, out=spectra), signals)


@pytest.mark.parametrize("rows", [1, 5, 70])
def test_rows_are_transformed_in_place(rows):
    signals = noise(np.random.default_rng(rows), (rows, 128)).astype(np.complex64)
    expected = np.fft.fft(signals.astype(complex))
    fft(signals, out=signals)
    assert_close(signals, expected)


@numba.njit
def compiled_spectrum(score, transform, room):
    spectrum = np.empty_like(score)
    write_spectrum(score, transform, room, spectrum)
    return spectrum


@pytest.mark.parametrize("samples", [16, 17, 32, 33, 75, 128, 250, 1009, 4097])
def test_a_chirp_of_any_length_has_its_spectrum(samples):
    signal, transform = noise(np.random.default_rng(samples), (samples,)), row_transform(samples)
    score, room = (
        np.concatenate([signal.real, signal.imag], dtype="f4"),
        np.full(transform.room, np.nan, "f4"),
    )
    assert_close(compiled_spectrum(score, transform, room).view(np.complex64), np.fft.fft(signal))
