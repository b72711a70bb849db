"""The theory against published values, closed forms and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from gnomp import Quantizer, theory

NOISE_SCALE = 3 / np.sqrt(2)  # the paper's full scale when no line is larger, at σ² = 1
PAIR = ([2.2, 2.4], [-1.505 - 0.497j, -0.164 - 0.609j])  # the paper's worked example, N = 128


def quantizer(bits, full_scale=NOISE_SCALE):
    return bits and Quantizer.uniform(bits, full_scale)


def line(frequency, length):
    return np.exp(1j * frequency * np.arange(length))


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def cell_probabilities(model, q):
    """(..., 2, cell) at σ² = 1, straight from the definition."""
    edges = np.r_[-np.inf, q.thresholds, np.inf]
    return np.diff(norm.cdf(edges, np.stack([model.real, model.imag], -1)[..., None], np.sqrt(0.5)))


def numerical_fisher(model_of, point, q, step=1e-6):
    """The Fisher matrix, and the derivatives of the log-probabilities, by finite differences."""
    probabilities = cell_probabilities(model_of(point), q)
    slopes = np.array(
        [
            cell_probabilities(model_of(point + move), q) - cell_probabilities(model_of(point - move), q)
            for move in step * np.eye(len(point))
        ]
    ) / (2 * step * probabilities)
    return np.einsum("anpc,bnpc,npc->ab", slopes, slopes, probabilities), slopes


@pytest.mark.parametrize(
    ("bins", "expected"), [(128, 18.9044), (256, 20.2907), (512, 21.677), (1024, 23.0633)]
)
def test_threshold_matches_the_table(bins, expected):
    assert theory.rao_threshold(0.01, bins) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("bits", "expected"),
    [
        (1, [0.63662, 0.52961, 0.29724, 0.02288]),
        (2, [0.83732, 0.82315, 0.75428, 0.33044]),
        (3, [0.95370, 0.94872, 0.91971, 0.62286]),
        (None, [1, 1, 1, 1]),
    ],
)
def test_information_matches_the_table(bits, expected):
    assert_allclose(theory.information([0, 0.5, 1, 2], quantizer(bits), noise_var=1), expected, atol=1e-5)


def test_information_depends_only_on_ratios_to_the_noise():
    scaled = theory.information([0, -50, 200], quantizer(2, 100 * NOISE_SCALE), noise_var=1e4)
    assert_allclose(scaled, [0.83732, 0.82315, 0.33044], atol=1e-5)


@pytest.mark.filterwarnings("error")
def test_information_keeps_its_precision_far_into_the_tails():
    z = np.array([-30.0, 8.0, 30.0, 1e9])
    expected = np.exp(2 * norm.logpdf(z) - norm.logcdf(z) - norm.logcdf(-z))
    assert_allclose(theory.information(z, quantizer(1), noise_var=2), expected, rtol=1e-9)


def test_losses_of_the_worked_example_match_the_paper():
    beside = [x * line(omega, 128) for omega, x in zip(*PAIR, strict=True)][::-1]
    losses = [theory.snr_loss_db(other, quantizer(1), noise_var=1) for other in beside]
    assert_allclose(losses, [2.575, 5.212], atol=1e-3)


@pytest.mark.parametrize(
    ("neighbour", "losses", "snrs"),
    [
        (np.pi / 2, [4.818, 2.337, 1.033, 0], [17.19, 14.71, 13.40, 12.37]),
        (np.pi / 2 + 0.1, [6.424, 2.205, 0.876, 0], [18.80, 14.58, 13.25, 12.37]),
    ],
)
def test_loss_and_required_snr_beside_a_strong_line_match_the_paper(neighbour, losses, snrs):
    known = {"offset": 2 * line(neighbour, 1024), "noise_var": 1}
    for bits, loss, snr in zip([1, 2, 3, None], losses, snrs, strict=True):
        q = quantizer(bits)
        assert theory.snr_loss_db(quantizer=q, **known) == pytest.approx(loss, abs=1e-3)
        assert theory.required_snr_db(0.5, 2.34, 1024, q, **known) == pytest.approx(snr, abs=0.01)
        amplitude = np.sqrt(10 ** (snr / 10) / 1024)
        assert_allclose(theory.detection_probability(2.34, amplitude, 1024, q, **known), [0.5], atol=0.003)


@pytest.mark.parametrize(
    ("form", "offset", "tolerance_db"),
    [
        ("piecewise", 0, 1e-9),
        ("piecewise", 2 * line(np.pi / 2, 64), 0.1),
        ("piecewise", 2 * line(1.67, 1024), 1.0),
        ("piecewise", 5 + 5j, 0.1),
        ("strong", 5 - 5j, 0.1),
        ("count", 9 * line(np.pi / 2, 64), 1e-9),
        ("count", 9 * line(2 * np.pi / 8192, 8192), 0.1),
    ],
)
def test_one_bit_approximations_hold_where_the_paper_says(form, offset, tolerance_db):
    exact = theory.snr_loss_db(3 * offset, quantizer(1), noise_var=9)
    approximate = theory.approximate_one_bit_loss_db(3 * offset, noise_var=9, form=form)
    assert approximate == pytest.approx(exact, abs=tolerance_db)


def test_strong_form_lies_below_the_loss_of_an_uneven_offset():
    offset = [3 + 4j, -5 + 3j, 6 - 6j]
    exact = theory.snr_loss_db(offset, quantizer(1), noise_var=1)
    assert exact - 6 < theory.approximate_one_bit_loss_db(offset, noise_var=1, form="strong") < exact


def test_a_saturated_quantizer_loses_everything():
    assert theory.snr_loss_db(1e3 + 1e3j, quantizer(2), noise_var=1) == np.inf
    assert theory.required_snr_db(0.5, 1.0, 64, quantizer(2), noise_var=1, offset=1e3 + 1e3j) == np.inf


@pytest.mark.parametrize("simplified", [False, True])
def test_unquantized_statistic_is_the_periodogram(simplified):
    samples = noise(np.random.default_rng(0), 3, 300)
    statistic = theory.rao_statistic(samples + 5, noise_var=4, offset=5, simplified=simplified)
    assert_allclose(statistic, 2 * np.abs(np.fft.fft(samples)) ** 2 / (4 * 300))


@pytest.mark.parametrize("compressive", [False, True])
def test_statistic_is_the_score_weighed_by_the_inverse_fisher_matrix(compressive):
    rng, q = np.random.default_rng(1), Quantizer([-1.0, 0.2, 0.7])
    sensing = noise(rng, 24, 40) if compressive else None
    atom = sensing @ line(0.8, 40) if compressive else line(0.8, 24)
    offset = 1.5 * line(0.8, 24)  # at the tested frequency, where the two forms differ most
    codes = q.quantize(offset + noise(rng, 24))
    fisher, slopes = numerical_fisher(lambda x: offset + complex(*x) * atom, np.zeros(2), q)
    score = np.take_along_axis(slopes, codes[None, ..., None], -1).sum(axis=(1, 2, 3))

    given = {"noise_var": 1, "frequencies": 0.8, "offset": offset, "sensing": sensing}
    assert_allclose(
        theory.rao_statistic(codes, q, **given), score @ np.linalg.solve(fisher, score), rtol=1e-5
    )
    simplified = theory.rao_statistic(codes, q, simplified=True, **given)
    assert_allclose(simplified, 2 * score @ score / np.trace(fisher), rtol=1e-5)


def test_statistic_tests_one_phase_when_only_one_channel_informs():
    samples = noise(np.random.default_rng(2), 64) + 100j
    statistic = theory.rao_statistic(quantizer(1).quantize(samples), quantizer(1), noise_var=1, offset=100j)
    assert statistic[0] == pytest.approx(np.sign(samples.real).sum() ** 2 / 64)


@pytest.mark.parametrize("known_frequency", [False, True])
@pytest.mark.parametrize("bits", [1, 3])
def test_detection_probability_matches_simulation(bits, known_frequency):
    q, offset, omega = quantizer(bits), 1.5 * line(1.67, 256), 2 * np.pi * 95.3 / 256
    given = {"noise_var": 1, "offset": offset}
    snr_db = theory.required_snr_db(0.6, omega, 256, q, known_frequency=known_frequency, **given)
    signal = np.sqrt(10 ** (snr_db / 10) / 256) * line(omega, 256)
    codes = q.quantize(offset + signal + noise(np.random.default_rng(3), 1000, 256))
    tested, bins = (omega, 1) if known_frequency else (2 * np.pi * 95 / 256, 256)
    found = theory.rao_statistic(codes, q, frequencies=tested, **given) > theory.rao_threshold(0.01, bins)
    assert found.mean() == pytest.approx(0.6, abs=0.05)


def test_detection_probability_runs_from_the_false_alarm_rate_to_one():
    chances = theory.detection_probability([1, 2], [0, 1e12], 64, noise_var=1, pfa=0.05, known_frequency=True)
    assert_allclose(chances, [0.05, 1])
    assert theory.required_snr_db(0.01, 1, 64, noise_var=1, pfa=0.05, known_frequency=True) == -np.inf


def test_sensing_that_repeats_every_sample_gains_3_db():
    twice = np.vstack([np.eye(64)] * 2)
    plain = theory.required_snr_db(0.9, 1.0, 64, quantizer(2), noise_var=1)
    repeated = theory.required_snr_db(0.9, 1.0, 64, quantizer(2), noise_var=1, sensing=twice)
    assert plain - repeated == pytest.approx(10 * np.log10(2))


def test_several_targets_are_each_judged_beside_the_others():
    omega, x, q = [1.0, 2.0], [0.5, 0.45j], quantizer(1)
    alone = [
        theory.detection_probability(
            omega[k], x[k], 64, q, noise_var=1, offset=x[1 - k] * line(omega[1 - k], 64)
        )
        for k in (0, 1)
    ]
    assert_allclose(theory.detection_probability(omega, x, 64, q, noise_var=1), np.ravel(alone))
    assert theory.joint_detection_bound(omega, x, 64, q, noise_var=1) == pytest.approx(np.prod(alone))


@pytest.mark.parametrize(
    ("bits", "expected"),
    [
        (1, [2.898e-6, 2.506e-5]),
        (2, [1.546e-6, 1.076e-5]),
        (3, [1.275e-6, 8.416e-6]),
        (None, [1.16e-6, 7.327e-6]),
    ],
)
def test_frequency_bound_matches_the_table(bits, expected):
    bound = theory.cramer_rao_bound(*PAIR, 128, quantizer(bits), noise_var=1)
    assert_allclose(bound.frequency_var, expected, rtol=5e-4)


def test_unquantized_bound_of_one_line_is_the_textbook_one():
    n, variance, power = 100, 3.0, 4.0
    bound = theory.cramer_rao_bound(1.0, 2j, n, noise_var=variance)
    assert_allclose(bound.frequency_var, 6 * variance / (power * n * (n**2 - 1)))
    assert_allclose(bound.amplitude_var, variance / (2 * n) + variance * (2 * n - 1) / (n * (n + 1)))
    known = theory.cramer_rao_bound(1.0, 2j, n, noise_var=variance, known_frequency=True)
    assert_allclose([known.frequency_var, known.amplitude_var], [[0], [variance / n]])


def test_bound_with_sensing_and_offset_inverts_the_numerical_fisher_matrix():
    rng, q = np.random.default_rng(4), Quantizer([-1.0, 0.2, 0.7])
    sensing, offset = noise(rng, 20, 32) / 8, noise(rng, 20) / 2
    fisher, _ = numerical_fisher(
        lambda p: offset + sensing @ (complex(p[0], p[1]) * line(p[2], 32)), np.array([0.6, -0.3, 1.1]), q
    )
    expected = np.diag(np.linalg.inv(fisher))
    bound = theory.cramer_rao_bound(1.1, 0.6 - 0.3j, 32, q, noise_var=1, offset=offset, sensing=sensing)
    assert_allclose(
        [bound.amplitude_var[0], bound.frequency_var[0]], [expected[:2].sum(), expected[2]], rtol=1e-4
    )


CODES = np.zeros((16, 2), np.uint8)


@pytest.mark.parametrize(
    ("function", "arguments", "options", "cause"),
    [
        (theory.information, ([np.nan],), {}, "model must be finite"),
        (theory.information, ([1j],), {}, "model must be real"),
        (theory.information, ("loud",), {}, "array of numbers"),
        (theory.information, (0, 2), {}, "must be a Quantizer"),
        (theory.information, (0,), {"noise_var": 0}, "noise_var must be positive"),
        (theory.information, (0,), {"noise_var": None}, "noise_var must be positive"),
        (theory.snr_loss_db, ([],), {}, "offset is empty"),
        (theory.approximate_one_bit_loss_db, (1,), {"form": "strong"}, "use the piecewise form"),
        (theory.approximate_one_bit_loss_db, (1,), {"form": "exact"}, "form must be"),
        (theory.rao_statistic, (CODES,), {}, "pass the quantizer"),
        (theory.rao_statistic, (CODES + 2, quantizer(1)), {}, "codes run from 2 to 2"),
        (theory.rao_statistic, (np.ones(16, complex), quantizer(1)), {}, "integer codes"),
        (theory.rao_statistic, (CODES, quantizer(1)), {"offset": np.ones(15)}, "offset has shape"),
        (theory.rao_statistic, (CODES, quantizer(1)), {"offset": 1e3 + 1e3j}, "no information"),
        (theory.rao_statistic, (CODES, quantizer(1)), {"sensing": np.ones((8, 16))}, "8 rows"),
        (theory.detection_probability, ([1, 2], [1], 64), {}, "one for each"),
        (theory.detection_probability, ([], [], 64), {}, "at least one"),
        (theory.detection_probability, (1, 1, 64.5), {}, "whole number"),
        (theory.detection_probability, (1, 1, 64), {"pfa": 1}, "pfa must lie"),
        (theory.detection_probability, (1, 1, 64), {"sensing": np.ones((8, 16))}, "16 columns"),
        (theory.required_snr_db, (90, 1, 64), {}, "probability must lie"),
        (theory.required_snr_db, (0.9, [1, 2], 64), {}, "one value"),
        (theory.cramer_rao_bound, ([1, 1], [1, 2], 64), {}, "cannot be identified"),
        (theory.cramer_rao_bound, (1, 0, 64), {}, "cannot be identified"),
        (theory.cramer_rao_bound, ([1, 2], [1, 1], 2), {}, "cannot be identified"),
    ],
)
def test_wrong_input_names_its_cause(function, arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments, **{"noise_var": 1.0, **options})
