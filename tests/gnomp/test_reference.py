"""The estimator against GNOMP as the formulas give it, with a general optimizer."""

import numpy as np
import pytest

from gnomp import Quantizer, estimate, theory
from tests.gnomp.reference import Problem
from tests.gnomp.signals import noise, tones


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
