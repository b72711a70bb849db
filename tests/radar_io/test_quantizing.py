from dataclasses import replace

import numpy as np
import pytest

from radar_io.frame import Frame
from radar_io.profile import REFERENCE
from radar_io.quantizing import dither, quantize_frame


def frame(loops=16):
    profile, rng = REFERENCE.replace(loops=loops, samples=32), np.random.default_rng(0)
    shape = *profile.shape, 2
    return Frame(
        profile, (rng.normal(0, 300, shape[1:]) + rng.normal(0, 20, shape)).astype(np.int16), number=7
    )


@pytest.mark.parametrize("bits", [1, 2, 3, 8])
@pytest.mark.parametrize("thresholds", ["fixed", "dither", "background"])
def test_codes_are_those_of_the_quantizer_that_is_sent_with_them(bits, thresholds):
    source = frame()
    codes = quantize_frame(source, bits, thresholds).data
    values = source.data + dither(codes.dither, codes.seed, source.data.shape).astype(float)
    if codes.background is not None:
        values -= codes.background
    # Rounding in float32 may move a value that lies on a threshold.
    assert (codes.values != codes.quantizer.quantize(values @ [1, 1j])).mean() < 1e-3
    assert (codes.dither > 0) == (thresholds == "dither" or (thresholds == "background" and bits == 1))


def test_the_background_is_the_mean_of_the_chirps_that_arrived():
    source = frame()
    source.data[0, 1] = 30000
    codes = quantize_frame(replace(source, missing_chirps=(1,)), 2, "background").data
    np.testing.assert_allclose(codes.background[1], source.data[1:, 1].mean(axis=0), atol=0.51)
    assert codes.rms == pytest.approx(20 * np.sqrt(2), rel=0.1)


@pytest.mark.parametrize(("loops", "bits"), [(1, 2), (3, 2), (4, 1), (7, 1)])
def test_any_number_of_loops_has_a_background_and_very_few_get_two_bits(loops, bits):
    given = frame(loops=loops)
    codes = quantize_frame(given, 1, "background").data
    assert codes.bits == bits
    np.testing.assert_allclose(codes.background, given.data.mean(axis=0), atol=0.51)


def test_codes_keep_their_own_depth():
    coded = quantize_frame(frame(), 2, full_scale=60.0)
    assert (quantize_frame(coded, 3).data.bits, coded.data.full_scale) == (2, 60.0)


def test_dither_is_uniform_and_white():
    values = dither(3.0, 5, (2**16,))
    assert values.var() == pytest.approx(3.0, rel=0.02)
    assert abs(values).max() <= 3
    assert (abs(np.fft.fft(values)) ** 2).max() < 20 * values.size * values.var()
