"""The float32 kernels against the plain float64 version."""

import numba
import numpy as np
import pytest

from gnomp import Quantizer, estimate, theory
from gnomp._frame.likelihood import Likelihood
from gnomp._frame.observe import observe_frame
from gnomp._kernels import table
from gnomp._kernels.likelihood import CELL, SIGN, UNBOUNDED, evaluate
from tests.gnomp.reference import Problem, cell_terms
from tests.gnomp.signals import noise, tones


@numba.njit
def compiled_terms(kind, lower, upper):
    score, weight, zero = np.empty_like(lower), np.empty_like(lower), np.zeros_like(lower)
    return evaluate(kind, lower, upper, zero, score, weight), score, weight


@pytest.mark.parametrize(("kind", "width"), [(CELL, 0.05), (CELL, 1), (CELL, 9), (CELL, None), (SIGN, None)])
def test_cell_likelihood_holds_far_into_the_tails(kind, width):
    lower = np.linspace(-30, 30, 1201)
    upper = lower + width if width else np.full_like(lower, 1e3)
    log_p, score, weight = cell_terms(lower, upper)
    upper = np.where(upper == 1e3, UNBOUNDED, upper)
    for side, low, high in ((1, lower, upper), (-1, -upper, -lower)):
        total, our_score, our_weight = compiled_terms(kind, low.astype("f4"), high.astype("f4"))
        assert total == pytest.approx(log_p.sum(), rel=1e-5)
        np.testing.assert_allclose(side * our_score, score, rtol=3e-4, atol=1e-5)
        near = abs(score) < 6
        np.testing.assert_allclose(our_weight[near], weight[near], atol=5e-3)


@numba.njit
def tabulated_terms(width, lower, upper, model, score, weight):
    terms = np.empty(table.SIZE, np.float32)
    table.tabulate(width, width < 0, terms)
    return table.look_up(terms, lower, upper, model, score, weight)


@pytest.mark.parametrize("width", [0.05, 1.0, 9.0, 40.0])
def test_the_table_gives_the_likelihood_of_finite_and_open_cells(width):
    rng, size = np.random.default_rng(0), 1203  # no whole number of vectors
    lower, model = rng.uniform(-width - 7.5, 7.5, size), rng.normal(0, 5, size)
    lower, upper = rng.choice([-1e3, 0, 0], size) + lower, lower + width
    upper[(lower > -500) & (rng.random(size) < 0.5)] = 1e3
    log_p, score, weight = cell_terms(lower, upper)

    edges = [np.where(abs(each) > 500, np.sign(each) * UNBOUNDED, each + model) for each in (lower, upper)]
    written = np.full((2, size + 20), 7, "f4")
    total = tabulated_terms(width, *np.float32([*edges, model]), written[0, :size], written[1, :size])
    assert total == pytest.approx(log_p.sum(), rel=1e-4)
    np.testing.assert_allclose(written[0, :size], score, rtol=1e-3, atol=3e-4)
    np.testing.assert_allclose(written[1, :size], weight, atol=0.02)
    assert (written[:, size:] == 7).all()


@pytest.mark.parametrize("thresholds", [[0.0], [-1.5, 0, 1.5], [-1.7, -0.2, 0.1, 0.9]])
def test_a_frame_is_scored_as_the_plain_version_scores_it(thresholds):
    rng, quantizer, deviation = np.random.default_rng(1), Quantizer(thresholds), 0.7
    static, moving = rng.normal(0, 1, (3, 74)), rng.normal(0, 0.5, (3, 40, 74))
    model = static[:, None] + moving
    codes = quantizer.quantize((model + rng.normal(0, deviation, model.shape)).view(complex))
    frame = observe_frame(codes.swapaxes(0, 1), quantizer, None, None, None, None)
    ours = Likelihood(frame.block, np.zeros(3, int)).score(
        np.float32(static), np.float32(moving), deviation, False
    )

    edges = np.array([-1e3, *thresholds, 1e3])
    lower, upper = ((edges[codes.reshape(model.shape) + k] - model) / deviation for k in (0, 1))
    _, score, weight = cell_terms(lower, upper)
    less_static = score - weight * score.sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(ours.mean_weights, weight.mean(axis=(1, 2)), rtol=1e-3)
    np.testing.assert_allclose(
        ours.residual, deviation * less_static / ours.mean_weights[:, None, None], atol=0.02
    )
    # The slope and curvature of the log-likelihood as 1/s grows by the share b.
    below, here, above = (cell_terms(lower * (1 + b), upper * (1 + b))[0].sum() for b in (-1e-3, 0, 1e-3))
    assert ours.by_noise == pytest.approx((above - below) / 2e-3, abs=2)
    assert ours.noise_noise.sum() == pytest.approx((2 * here - above - below) / 1e-6, rel=0.01)


@pytest.mark.parametrize(
    ("quantizer", "samples", "dither"),
    [
        (Quantizer.uniform(1, 2.0), 128, 0),
        (Quantizer.uniform(1, 2.0), 75, 1),
        (Quantizer.uniform(2, 2.0), 100, 0),
        (Quantizer.uniform(3, 2.0), 64, 0),
        (Quantizer.uniform(8, 3.0), 33, 0),
        (Quantizer([-1.7, -0.2, 0.1, 0.9]), 97, 1),
    ],
)
def test_lines_are_those_of_the_plain_version(quantizer, samples, dither):
    rng = np.random.default_rng(samples)
    offset = dither * noise(rng, (samples,))
    signal = tones([2.2, 4.1], [-1.505 - 0.497j, 0.3 - 0.9j], samples) + offset + noise(rng, (samples,))
    codes = quantizer.quantize(signal)
    problem = Problem(codes, quantizer.thresholds, 1.0, offset)
    expected = problem.solve()

    lines = estimate(codes, quantizer, noise_var=1.0, offset=offset)
    ours = np.column_stack([lines.frequencies, lines.amplitudes.real, lines.amplitudes.imag])
    assert len(lines) == len(expected) == 2
    assert problem.log_likelihood(ours) > problem.log_likelihood(expected) - 0.1
    assert (abs(lines.frequencies - expected[:, 0]) < 0.3 * lines.frequency_std).all()
    np.testing.assert_allclose(lines.statistics, problem.statistics(ours), rtol=0.02)


def test_frequency_std_is_the_cramer_rao_bound_at_the_estimate():
    quantizer = Quantizer.uniform(2, 2.1)
    signal = tones([2.2, 2.25], [1.6, 0.9j], 128) + noise(np.random.default_rng(0), (128,))
    lines = estimate(quantizer.quantize(signal), quantizer, noise_var=1.0)
    bound = theory.cramer_rao_bound(lines.frequencies, lines.amplitudes, 128, quantizer, noise_var=1.0)
    np.testing.assert_allclose(lines.frequency_std, np.sqrt(bound.frequency_var), rtol=0.02)
