import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gnomp import Quantizer, estimate, estimate_batch, estimate_frame
from tests.gnomp.signals import noise, tones

seeded = settings(max_examples=100, deadline=None, derandomize=True, database=None)
depths = st.sampled_from([1, 2, 3, 8, None])
variances = st.sampled_from([1.0, None])


@st.composite
def signals(draw, rows=1):
    rng, samples = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(16, 300))
    shape = rows, draw(st.integers(0, 3))
    return tones(rng.uniform(0, 2 * np.pi, shape), noise(rng, shape, 2), samples) + noise(
        rng, (rows, samples)
    )


def run(function, signal, bits, noise_var, scale=1.0):
    quantizer = Quantizer.uniform(bits, 3 * scale) if bits else None
    data = quantizer.quantize(scale * signal) if bits else scale * signal
    return function(data, quantizer, noise_var=scale**2 if noise_var or bits == 1 else None)


def assert_same(lines, frequencies, amplitudes):
    assert len(lines) == len(frequencies)
    assert (abs(np.angle(np.exp(1j * (lines.frequencies - frequencies)))) < 0.02 * lines.frequency_std).all()
    np.testing.assert_allclose(lines.amplitudes, amplitudes, rtol=5e-3)


@seeded
@given(signals(), depths, variances)
def test_conjugating_mirrors_the_frequencies(signal, bits, noise_var):
    lines, mirrored = (run(estimate, x, bits, noise_var) for x in (signal[0], signal[0].conj()))
    assert_same(lines, -mirrored.frequencies, mirrored.amplitudes.conj())


@seeded
@given(signals(), depths, variances, st.floats(-12, 12))
def test_scaling_changes_only_amplitudes(signal, bits, noise_var, decades):
    scaled = run(estimate, signal[0], bits, noise_var, 10**decades)
    assert_same(
        run(estimate, signal[0], bits, noise_var), scaled.frequencies, scaled.amplitudes / 10**decades
    )


@seeded
@given(signals(rows=9), depths, variances)
def test_a_batch_equals_its_rows(batch, bits, noise_var):
    for signal, lines in zip(batch, run(estimate_batch, batch, bits, noise_var), strict=True):
        assert_same(run(estimate, signal, bits, noise_var), lines.frequencies, lines.amplitudes)


def assert_finite(lines):
    assert all(np.isfinite(getattr(lines, name)).all() for name in lines.__slots__)
    assert ((lines.frequencies >= 0) & (lines.frequencies < 2 * np.pi)).all()


extreme = st.floats(-20, 20).map(lambda decades: 10**decades)
lengths = st.integers(16, 70)


@settings(seeded, max_examples=400)
@given(st.data(), st.integers(1, 8), lengths, extreme, st.none() | extreme, st.none() | extreme)
def test_any_codes_give_finite_lines(data, bits, samples, full_scale, noise_var, dither):
    codes = data.draw(arrays(np.uint8, (samples, 2), elements=st.integers(0, 2**bits - 1)))
    offset = dither and dither * noise(np.random.default_rng(0), (samples,))
    noise_var = noise_var or (1.0 if bits == 1 and not dither else None)
    assert_finite(estimate(codes, Quantizer.uniform(bits, full_scale), noise_var=noise_var, offset=offset))


@settings(seeded, max_examples=400)
@given(arrays(complex, lengths, elements=st.complex_numbers(max_magnitude=1e20)), st.none() | extreme)
def test_any_samples_give_finite_lines(samples, noise_var):
    assert_finite(estimate(samples, noise_var=noise_var))


@settings(seeded, max_examples=300)
@given(st.data(), depths, st.tuples(st.integers(1, 9), st.integers(1, 3), lengths), extreme, st.booleans())
def test_any_frame_gives_finite_lines(data, bits, shape, scale, dithered):
    values = data.draw(arrays(np.uint8, (*shape, 2), elements=st.integers(0, 2 ** (bits or 8) - 1)))
    received = ~data.draw(arrays(bool, shape[:2]))
    offset = scale * noise(np.random.default_rng(0), shape) if dithered else None
    frame, quantizer = (
        (values, Quantizer.uniform(bits, scale)) if bits else (values @ [scale, 1j * scale], None)
    )
    assert_finite(estimate_frame(frame, quantizer, offset=offset, received=received))
