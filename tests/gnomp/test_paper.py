"""The paper's results, and those that go beyond it, on simulated signals."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_ndtr

from gnomp import Quantizer, estimate, theory
from testbed import line_trials as trials
from tests.gnomp.signals import noise, tones


def seeded(*keys):
    return np.random.default_rng(keys)


@cache
def equal_lines(count):
    """Enough runs to tell a rate of 0.01 from half or twice that."""
    return trials.random_lines(seeded(count), 5000, 256, [20] * count)


@pytest.mark.parametrize("snr_db", [20, 30, 40])
@pytest.mark.parametrize("bits", [1, 2, 3])
def test_frequency_error_of_eight_lines_is_within_1_db_of_the_bound(bits, snr_db):
    runs = trials.random_lines(seeded(bits, snr_db), 150, 512, [snr_db] * 8)
    score = runs.gnomp(bits)
    assert score.found.mean() > 0.95
    assert abs(trials.decibels(score.frequency_mse / runs.bound(bits).frequency_var.mean())) < 1


@pytest.mark.parametrize("pfa", [0.01, 0.05])
@pytest.mark.parametrize("count", [0, 8])
@pytest.mark.parametrize(("bits", "noise_var"), [(1, 1.0), (2, None), (3, 1.0), (3, None)])
def test_false_alarm_rate_is_within_a_factor_of_two_of_nominal(bits, noise_var, count, pfa):
    assert pfa / 2 <= equal_lines(count).gnomp(bits, noise_var, pfa).false_alarm_rate <= 2 * pfa


@pytest.mark.parametrize(("bits", "strong_db", "weak_db"), [(1, 30, 20), (2, 46, 24), (3, 54, 24)])
def test_weak_line_is_found_at_the_papers_dynamic_range(bits, strong_db, weak_db):
    runs = trials.random_lines(seeded(bits), 300, 512, [weak_db, strong_db])
    assert runs.gnomp(bits).detection_rate >= 0.9


def test_two_lines_less_than_a_bin_apart_are_resolved():
    runs = trials.close_pair(seeded(0), 500, apart_bins=0.7)
    assert runs.gnomp(2).exact_rate(within=0.2 * 2 * np.pi / 256) >= 0.9


def test_varying_thresholds_with_unknown_variance_detect_as_theory_predicts():
    snrs = [14.7, 15.7, 16.7]
    cases = [trials.varying_thresholds(seeded(0), 300, snr, on_bin=True) for snr in snrs]
    predicted = trials.crossing(snrs, [runs.predicted_rate(1) for runs in cases])
    measured = trials.crossing(snrs, [runs.gnomp(1, noise_var=None).detection_rate for runs in cases])
    assert predicted == pytest.approx(15.7, abs=0.1)
    assert measured == pytest.approx(predicted, abs=0.7)


@pytest.mark.parametrize("rows", [200, 100])
@pytest.mark.parametrize("bits", [1, 3])
def test_compressive_example_finds_both_lines_and_stops(bits, rows):
    assert trials.compressive(seeded(rows), 20, rows, scale=1).gnomp(bits).exact_rate() >= 0.9


@pytest.mark.parametrize("rows", [200, 100])
def test_compressive_example_at_0_db_a_measurement_does_as_well_as_theory_allows(rows):
    runs = trials.compressive(seeded(rows), 60, rows, scale=1 / 16)
    bounds = [
        theory.joint_detection_bound(omega, x, 128, runs.quantizer(1), noise_var=1, sensing=matrix)
        for omega, x, matrix in zip(runs.frequencies, runs.amplitudes, runs.sensing, strict=True)
    ]
    assert np.mean(bounds) > 0.9
    assert runs.gnomp(1).exact_rate() == pytest.approx(np.mean(bounds), abs=0.1)


def test_score_counts_across_the_wrap_and_in_empty_runs():
    truth = np.array([[0.001, 3.0]] * 3)
    score = trials.Score.of([np.array([3.0, 6.28]), np.array([]), np.array([1.0, 3.01, 5.0])], truth, 64)
    assert score.found.tolist() == [[True, True], [False, False], [False, True]]
    assert score.false_lines.tolist() == [0, 0, 2]
    assert score.exact_rate() == score.overestimate_rate == pytest.approx(1 / 3)


def test_fft_baseline_is_fair():
    """It measures a lone line to a small part of a bin, and raises about the false alarms asked of it."""
    score = trials.random_lines(seeded(0), 500, 512, [40]).fft(None, pfa=0.05)
    assert score.errors.max() < 0.05 * 2 * np.pi / 512
    assert 0.025 <= score.false_alarm_rate <= 0.1


def test_command_rewrites_its_own_section_and_keeps_the_prose(tmp_path):
    from benchmarks.paper.__main__ import main

    page = tmp_path / "paper.md"
    page.write_text("Before\n<!-- people -->\nstale\n<!-- /people -->\nAfter\n")
    main(["--only", "people", "--effort", "0.01", "--docs", str(tmp_path)])
    lines = page.read_text(encoding="utf-8").splitlines()
    assert (lines[0], lines[-1]) == ("Before", "After")
    assert "stale" not in lines
    assert any(line.startswith("| Chirps with the near person | found | 100% / 100%") for line in lines)
    assert 1_000 < (tmp_path / "images" / "paper-people.png").stat().st_size < 50_000


def test_the_variance_from_signs_with_varying_thresholds_is_at_the_likelihoods_maximum():
    rng, quantizer, ratios = seeded(0), Quantizer([0.0]), []
    for frequencies in trials.spaced_frequencies(rng, 20, 512, 8):
        offset = -rng.choice(trials.THRESHOLD_LEVELS, (512, 2)) @ [1, 1j]
        amplitudes = trials.random_amplitudes(rng, 1, 512, 8 * [25])[0]
        codes = quantizer.quantize(tones(frequencies, amplitudes, 512) + offset + noise(rng, (512,)))
        lines = estimate(codes, quantizer, offset=offset)
        # A probit regression on the same atoms and the offset, whose coefficient is 1 / s.
        atoms = np.exp(1j * np.outer(np.arange(512), lines.frequencies))
        columns = np.column_stack([atoms, 1j * atoms, offset])
        signed = np.vstack([columns.real, columns.imag]) * (2.0 * codes.T.reshape(-1, 1) - 1)
        best = minimize(lambda p, x=signed: -log_ndtr(x @ p).sum(), np.zeros(signed.shape[1])).x
        ratios.append(lines.noise_var * best[-1] ** 2 / 2)
    np.testing.assert_allclose(ratios, 1, atol=0.08)
