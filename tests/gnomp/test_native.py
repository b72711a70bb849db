"""Nothing that a caller passes may take a compiled step outside its arrays."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gnomp import Quantizer, RestoredFrame, estimate_batch
from gnomp._frame import fit, plan
from gnomp._frame.residual import Residual, transform
from gnomp._native import available, running_on
from tests.gnomp import recorded
from tests.gnomp.signals import noise

SIGNALS = np.zeros((2, 3, 16), np.complex64)


@pytest.mark.parametrize(
    ("spectra", "error", "message"),
    [
        (np.zeros((2, 3, 15), np.complex64), ValueError, r"spectra has the shape \(2, 3, 15\)"),
        (np.zeros((2, 3), np.complex64), ValueError, r"spectra has the shape \(2, 3\)"),
        (np.zeros((2, 3, 16, 1), np.complex64), ValueError, "spectra has the shape"),
        (np.zeros((2, 3, 32), np.complex64)[..., ::2], ValueError, "contiguous"),
        (np.zeros((2, 3, 16), np.complex128), TypeError, "spectra must be an array of complex64"),
        (None, TypeError, "spectra must be an array"),
        ([0j], TypeError, "takes arrays, not list"),
    ],
)
def test_a_wrong_array_is_refused_before_the_call(spectra, error, message):
    with pytest.raises(error, match=message):
        transform(SIGNALS, False, spectra)


def degenerate(shape):
    rng = np.random.default_rng(shape)
    loop, _, sample = np.indices(shape)
    yield noise(rng, shape)
    yield np.zeros(shape, complex)
    yield np.full(shape, 100 - 100j)
    yield 1e6 * np.exp(1j * np.pi * (loop + sample))  # without noise, on the edge of both axes
    yield 1e-20 * noise(rng, shape)
    yield np.where((loop == 0) & (sample == 0), 1e9, noise(rng, shape))


@pytest.mark.parametrize("build", available()[1:])
@pytest.mark.parametrize("bits", [1, 3, 8, None])
@pytest.mark.parametrize("shape", [(1, 1, 16), (3, 2, 17), (4, 1, 31), (5, 5, 19), (17, 3, 65), (33, 1, 16)])
def test_degenerate_frames_give_finite_results(build, bits, shape):
    quantizer = Quantizer.uniform(bits, 2.0) if bits else None
    masks = None, np.random.default_rng(0).random(shape) < 0.3, np.indices(shape)[1] > 0
    with running_on(build):
        for samples in degenerate(shape):
            data = quantizer.quantize(samples) if bits else samples
            for received in masks:
                frame = RestoredFrame(data, quantizer, received=received)
                assert np.isfinite(frame.samples()).all()
                assert np.isfinite(frame.lines.amplitudes).all()
            cold = estimate_batch(data[:, 0], quantizer, noise_var=1.0 if bits == 1 else None)
            for lines in *recorded.run_frame(data, quantizer, {})[1], *cold:
                assert np.isfinite(lines.amplitudes).all()


def amplitudes(case):
    frame, chirps = recorded.run_frame(*case)
    return np.concatenate([frame.lines.amplitudes.ravel(), *(lines.amplitudes for lines in chirps)])


def test_results_do_not_depend_on_what_kept_buffers_held_or_on_other_threads():
    cases = list(recorded.frames())
    expected = []
    for case in cases:
        expected.append(amplitudes(case))
        for buffers in plan._idle.values():
            for kept in buffers.values():
                for buffer in kept if isinstance(kept, Residual) else [kept]:
                    if isinstance(buffer, np.ndarray) and buffer.dtype.kind in "fc":
                        buffer.fill(np.nan)
        np.testing.assert_array_equal(amplitudes(case), expected[-1])
    with ThreadPoolExecutor(3) as pool:
        for ours, wanted in zip(pool.map(amplitudes, cases * 3), expected * 3, strict=True):
            np.testing.assert_array_equal(ours, wanted)


def test_a_fit_that_runs_out_of_passes_says_so(monkeypatch):
    quantizer = Quantizer.uniform(1, 1.0)
    codes = quantizer.quantize(recorded.scene(np.random.default_rng(0), (16, 4, 64), 2))
    assert RestoredFrame(codes, quantizer).converged
    monkeypatch.setattr(fit, "MAX_PASSES", 2)
    assert not RestoredFrame(codes, quantizer).converged
