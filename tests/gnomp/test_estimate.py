import numpy as np
import pytest

from gnomp import Quantizer, estimate, estimate_batch, estimate_snapshots
from tests.gnomp.signals import noise, tones

TWO_BITS = Quantizer.uniform(2, 2.0)
CODES = np.zeros((32, 2), dtype=np.uint8)


def test_codes_count_cells_from_the_lowest():
    codes = Quantizer.uniform(2, 60.0).quantize([-100 + 30j, -30 - 0.1j, 0 + 1e9j])
    assert codes.dtype == np.uint8
    assert codes.tolist() == [[0, 3], [1, 1], [2, 3]]


@pytest.mark.parametrize("samples", [16, 17, 100, 256, 1001])
@pytest.mark.parametrize("bits", [1, 2, 3, 5, 8, None])
def test_a_line_is_found_at_any_length_and_depth(samples, bits):
    signal = tones([1.234], [2 * np.exp(0.7j)], samples) + noise(np.random.default_rng(2), (samples,))
    quantizer = Quantizer.uniform(bits, 3.0) if bits else None
    lines = estimate(quantizer.quantize(signal) if bits else signal, quantizer, noise_var=1.0)
    assert len(lines) == 1
    assert abs(lines.frequencies[0] - 1.234) < 4 * lines.frequency_std[0]
    assert abs(lines.amplitudes[0] - 2 * np.exp(0.7j)) < 12 / np.sqrt(samples)


@pytest.mark.parametrize("bits", [2, 3, 8, None])
@pytest.mark.parametrize("amplitude", [1.5, 15])
def test_variance_is_estimated_and_no_harmonic_is_taken_for_a_line(bits, amplitude):
    rng = np.random.default_rng(3)
    signals = tones(rng.uniform(0, 6, (100, 1)), [amplitude], 256) + noise(rng, (100, 256))
    quantizer = Quantizer.uniform(bits, 1.2 * amplitude) if bits else None
    data = quantizer.quantize(signals) if bits else signals
    assert np.median(estimate_batch(data, quantizer).noise_vars) == pytest.approx(1, rel=0.12)
    shared = estimate_batch(data, quantizer, shared_noise=True)
    assert len(set(shared.noise_vars)) == 1
    assert shared.noise_vars[0] == pytest.approx(1, rel=0.12)
    assert (shared.counts == 1).mean() > 0.95


def test_noise_free_samples_give_their_lines_exactly():
    lines = estimate(tones([0.5, 3.0], [1000, 2j], 64))
    np.testing.assert_allclose(lines.frequencies, [0.5, 3.0], atol=1e-4)
    np.testing.assert_allclose(lines.amplitudes, [1000, 2j], atol=0.02)


def test_snapshots_of_mixed_resolution_find_a_line_too_weak_for_each():
    rng = np.random.default_rng(4)
    amplitudes = 0.2 * np.exp(2j * np.pi * rng.random((24, 1)))
    signals = tones([2.5], amplitudes, 128) + noise(rng, (24, 128))
    quantizers = [Quantizer.uniform(1, 2.0), TWO_BITS, None] * 8
    data = [q.quantize(signal) if q else signal for q, signal in zip(quantizers, signals, strict=True)]
    alone = [len(estimate(part, q, noise_var=1.0)) for part, q in zip(data, quantizers, strict=True)]
    assert np.mean(alone) < 0.25
    lines = estimate_snapshots(data, quantizers)
    assert lines.frequencies == pytest.approx([2.5], abs=0.005)
    assert lines.noise_var == pytest.approx(1, rel=0.1)
    assert np.vdot(amplitudes[:, 0], lines.amplitudes[0]) / (24 * 0.04) == pytest.approx(1, abs=0.35)


def test_snapshots_hold_the_false_alarm_rate():
    signals = TWO_BITS.quantize(noise(np.random.default_rng(5), (500, 4, 64)))
    alarms = np.mean(
        [len(estimate_snapshots(part, TWO_BITS, noise_var=1.0, pfa=0.1)) > 0 for part in signals]
    )
    assert 0.06 < alarms < 0.15


def test_bic_keeps_the_lines_that_pay_their_penalty():
    rng = np.random.default_rng(6)
    signals = tones([1.0, 2.0, 4.0], [1.0, 0.5, 0.2], 256) + noise(rng, (300, 256))
    batch = estimate_batch(signals, noise_var=1.0, stop="bic")
    # Unquantized and with σ² = 1, a line lowers -2 ln p by 2·N·|x|².
    assert (2 * 256 * abs(batch.amplitudes) ** 2).min() == pytest.approx(5 * np.log(256), rel=0.05)
    assert set(batch.counts) == {2, 3}


def test_a_warm_start_follows_lines_that_come_and_go():
    rng = np.random.default_rng(7)
    time = np.arange(400)[:, None]
    amplitudes = np.hstack([np.ones((400, 1)), np.exp(2j * time) * (time < 130), (time > 300) * 1j])
    signals = tones([1.0, 2.0, 4.0], amplitudes, 128) + noise(rng, (400, 128))
    batch = estimate_batch(TWO_BITS.quantize(signals), TWO_BITS, groups=np.arange(400) % 4)
    assert (batch.counts == np.count_nonzero(amplitudes, axis=1)).mean() > 0.97
    assert batch.noise_vars[0] == pytest.approx(1, rel=0.1)


def test_columns_list_what_indexing_gives():
    batch = estimate_batch(tones([1.0, 2.0], [[1, 3], [0, 0], [2, 0]], 64), noise_var=0.1)
    assert batch.rows.tolist() == [0, 0, 2]
    np.testing.assert_allclose(batch.frequencies, [2, 1, 1], atol=1e-3)
    np.testing.assert_array_equal(np.concatenate([lines.amplitudes for lines in batch]), batch.amplitudes)
    assert len(batch[-1]) == 1
    assert len(estimate_batch(np.empty((0, 64)), shared_noise=True)) == 0
    with pytest.raises(IndexError):
        batch[3]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: estimate(np.full(32, np.nan)), "NaN"),
        (lambda: estimate(np.full(32, np.inf)), "infinity"),
        (lambda: estimate(np.ones(8)), "at least 16 samples"),
        (lambda: estimate(CODES), "Codes need their quantizer"),
        (lambda: estimate(np.ones(32, complex), TWO_BITS), "codes must be integers"),
        (lambda: estimate(CODES + 4, TWO_BITS), "out of range"),
        (lambda: estimate(CODES.astype(int) - 1, TWO_BITS), "out of range"),
        (lambda: estimate(CODES.T, TWO_BITS), r"shape \(N, 2\)"),
        (lambda: estimate(CODES, Quantizer.uniform(1, 1)), "cannot be estimated from 1-bit"),
        (lambda: estimate(CODES, Quantizer.uniform(1, 1), offset=np.zeros(32)), "cannot be estimated"),
        (lambda: estimate(CODES, TWO_BITS, offset=np.ones(31)), "offset has the shape"),
        (lambda: estimate(CODES, TWO_BITS, offset=np.full(32, np.nan)), "offset must be finite"),
        (lambda: estimate(CODES, TWO_BITS, sensing=np.ones((31, 64))), "32 measurements"),
        (lambda: estimate(CODES, TWO_BITS, noise_var=0), "noise_var"),
        (lambda: estimate(CODES, TWO_BITS, pfa=1), "pfa"),
        (lambda: estimate(CODES, TWO_BITS, stop="aic"), "stop"),
        (lambda: estimate_batch(CODES[None], TWO_BITS, groups=[0, 1]), "groups"),
        (lambda: estimate_snapshots([CODES, CODES[:20]], TWO_BITS), "one length"),
        (lambda: estimate_snapshots([CODES], [TWO_BITS, None]), "1 snapshots and 2 quantizers"),
        (lambda: Quantizer([1, 0]), "increasing"),
        (lambda: Quantizer.uniform(9, 1), "bits"),
        (lambda: TWO_BITS.quantize([np.nan]), "NaN"),
    ],
)
def test_wrong_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
