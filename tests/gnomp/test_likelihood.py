"""The float32 likelihood and FFT against the formulas in float64, on every instruction set."""

import numpy as np
import pytest

from gnomp import Quantizer
from gnomp._data import Data
from gnomp._frame.outliers import Segments
from gnomp._frame.residual import Residual, transform
from gnomp._frame.score import Score, score_frame
from gnomp._likelihood import write_terms
from gnomp._native import available, running_on
from gnomp._native.arrays import pairs
from gnomp._tuning import SEGMENT, UNBOUNDED
from tests.gnomp.reference import cell_terms
from tests.gnomp.signals import noise


@pytest.fixture(params=available(), autouse=True)
def build(request):
    with running_on(request.param):
        yield


def scored(codes, thresholds, static, moving, deviation):
    """Of codes (channel, loop, sample, 2): the residual and the totals."""
    channels, loops, samples, _ = codes.shape
    edges = np.float32([-UNBOUNDED, *thresholds, UNBOUNDED])
    data = Data(np.ascontiguousarray(codes.swapaxes(0, 1), np.uint8), None, edges)
    segments = Segments(np.zeros(channels, int), np.empty((1, loops, -(-samples // SEGMENT)), "f4"))
    residual, sums = Residual._allocate(codes.shape[:3]), np.empty((5, channels, samples, 2), "f4")
    model = (np.float32(part).view(np.complex64)[..., 0] for part in (static, moving))
    score_frame(data, *model, deviation, segments, residual, sums, totals := np.empty(10))
    return residual, sums, Score(*totals)


@pytest.mark.parametrize("width", [0.05, 1, 9, None])
def test_cell_likelihood_holds_far_into_the_tails(width):
    lower = np.linspace(-30, 30, 1201)
    upper = lower + width if width else np.full_like(lower, 1e3)
    log_p, score, weight = cell_terms(lower, upper)
    upper = np.where(upper == 1e3, UNBOUNDED, upper)
    for side, low, high in ((1, lower, upper), (-1, -upper, -lower)):
        write_terms(low.astype("f4"), high.astype("f4"), ours := np.empty((6, lower.size), "f4"))
        assert ours[0].sum() == pytest.approx(log_p.sum(), rel=1e-5)
        np.testing.assert_allclose(side * ours[1], score, rtol=3e-4, atol=1e-5)
        near = abs(score) < 6
        np.testing.assert_allclose(ours[2, near], weight[near], atol=5e-3)


@pytest.mark.parametrize("width", [0.05, 1.0, 9.0, 40.0])
def test_the_table_gives_the_likelihood_of_finite_and_open_cells(width):
    rng, shape = np.random.default_rng(0), (1, 1, 603, 2)  # no whole number of vectors
    codes, model = rng.integers(0, 4, shape), rng.uniform(-width - 7.5, width + 7.5, shape)
    edges = np.array([-1e3, -width, 0, width, 1e3])
    _, score, weight = cell_terms(edges[codes] - model, edges[codes + 1] - model)
    _, sums, _ = scored(codes, edges[1:-1], model[0], 0 * model, 1.0)
    near = abs(score[0]) < 7.5
    np.testing.assert_allclose(sums[0][near], score[0][near], rtol=1e-3, atol=3e-4)
    np.testing.assert_allclose(sums[1][near], weight[0][near], atol=0.02)


@pytest.mark.parametrize("thresholds", [[0.0], [-1.5, 0, 1.5], [-1.7, -0.2, 0.1, 0.9]])
def test_a_frame_is_scored_as_the_formulas_score_it(thresholds):
    rng, quantizer, deviation = np.random.default_rng(1), Quantizer(thresholds), 0.7
    static, moving = rng.normal(0, 1, (3, 37, 2)), rng.normal(0, 0.5, (3, 40, 37, 2))
    model = static[:, None] + moving
    codes = quantizer.quantize((model + rng.normal(0, deviation, model.shape)) @ [1, 1j])
    residual, _, ours = scored(codes, thresholds, static, moving, deviation)

    edges = np.array([-1e3, *thresholds, 1e3])
    lower, upper = ((edges[codes + k] - model) / deviation for k in (0, 1))
    _, score, weight = cell_terms(lower, upper)
    less_static = score - weight * score.sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
    means = weight.mean(axis=(1, 2, 3), keepdims=True)
    np.testing.assert_allclose(residual.precision * 2 * deviation**2 / (40 * 37), means.ravel(), rtol=1e-3)
    np.testing.assert_allclose(pairs(residual.values), deviation * less_static / means, atol=0.02)
    # The slope and curvature of the log-likelihood as 1/s grows by the share b.
    below, here, above = (cell_terms(lower * (1 + b), upper * (1 + b))[0].sum() for b in (-1e-3, 0, 1e-3))
    assert ours.noise_gradient == pytest.approx((above - below) / 2e-3, abs=2)
    assert ours.noise_curvature == pytest.approx((2 * here - above - below) / 1e-6, rel=0.01)


@pytest.mark.parametrize("samples", [16, 17, 33, 48, 64, 75, 96, 100, 128, 256, 560, 592, 1009, 2048])
@pytest.mark.parametrize("loops", [1, 2, 3, 8, 20, 37, 64, 255])
def test_planes_go_there_and_back(loops, samples):
    signals = noise(np.random.default_rng(loops), (2, loops, samples)).astype(np.complex64)
    expected = np.fft.fft2(signals.astype(complex))
    transform(signals, False, spectra := np.empty_like(signals))
    assert abs(spectra - expected).max() < 2e-6 * abs(expected).max()
    transform(spectra, True, spectra)
    assert abs(spectra - signals).max() < 2e-6 * abs(signals).max()
