"""Each compiled step against its NumPy twin, on every instruction set that this processor has."""

import copy
from collections import defaultdict

import numpy as np
import pytest

from gnomp import RestoredFrame
from gnomp._chirp.observe import Observed
from gnomp._chirp.signal import Signal
from gnomp._native import available, running_on
from gnomp._native.library import NUMPY, STEPS
from gnomp._tuning import UNBOUNDED
from tests.gnomp import recorded

pytestmark = pytest.mark.parametrize("build", available()[1:])


def run(name, build, arguments):
    """What the step returns, and its arguments afterwards."""
    arguments = copy.deepcopy(arguments)
    with running_on(build), np.errstate(all="ignore"):  # the buffers hold anything where nothing was written
        return STEPS[name](*arguments), arguments


def arrays(arguments):
    for each in arguments:
        if isinstance(each, tuple):
            yield from arrays(each)
        elif isinstance(each, np.ndarray):
            yield each


def assert_close(ours, expected, before, share=2e-3):
    """To a share of the largest value that the twin wrote. What it left must be as it was."""
    with np.errstate(all="ignore"):
        ours, expected, before = (np.nan_to_num(each.astype(complex)) for each in (ours, expected, before))
        written = np.abs(expected[expected != before])
        largest = written[written < UNBOUNDED / 1e5].max(initial=0)
        np.testing.assert_allclose(ours, expected, rtol=1e-4, atol=share * largest + 1e-6)


@pytest.mark.parametrize("name", sorted(set(STEPS) - {"score_frame", "read_peaks", "run_round"}))
def test_a_step_writes_what_its_twin_writes(build, name):
    assert recorded.calls()[name]
    for arguments in recorded.calls()[name]:
        (result, ours), (expected_result, expected) = (run(name, each, arguments) for each in (build, NUMPY))
        assert expected_result is None or result == pytest.approx(expected_result, rel=1e-3)
        for each in zip(arrays(ours), arrays(expected), arrays(arguments), strict=True):
            assert_close(*each)


def test_a_frame_is_scored_as_its_twin_scores_it(build):
    for arguments in recorded.calls()["score_frame"]:
        ours, expected = (run("score_frame", each, arguments)[1] for each in (build, NUMPY))
        for each in zip(arrays(ours[:6]), arrays(expected[:6]), arrays(arguments[:6]), strict=True):
            assert_close(*each)
        # The table is a cubic spline of φ, and each further derivative has less of its accuracy.
        loops, values = arguments[0].shape[0], 2 * np.prod(arguments[0].shape)
        for row, error in enumerate([1e-3, 3e-3, 2e-2, 1e-4, 1e-4]):  # φ, w, κ and the two bounds
            bounded = (each[6][row].clip(-1e6, 1e6) for each in (ours, expected))
            np.testing.assert_allclose(*bounded, rtol=1e-4, atol=error * loops)
        np.testing.assert_allclose(ours[7][1], expected[7][1], rtol=0.05, atol=5e-3 * values)  # -∂b²
        np.testing.assert_allclose(ours[7][[0, 2, 3, 4, 5]], expected[7][[0, 2, 3, 4, 5]], atol=3e-3 * values)
        np.testing.assert_allclose(ours[7][6:], expected[7][6:], rtol=3e-3, atol=1e-4)


def test_the_peaks_are_those_of_the_twin(build):
    for arguments in recorded.calls()["read_peaks"]:
        (count, ours), (expected_count, expected) = (run("read_peaks", b, arguments) for b in (build, NUMPY))
        assert count == expected_count
        found = slice(int(count))  # the rows after them are scratch memory
        np.testing.assert_allclose(ours[0].peaks[found], expected[0].peaks[found], rtol=1e-3, atol=1e-3)
        assert_close(ours[2], expected[2], arguments[2])


def log_likelihoods(data, rows, fit, counts):
    for row, count in zip(rows, counts.astype(int), strict=True):
        signal = Signal(Observed([data]), row, fit.deviations[row])
        yield signal.terms(signal.model(*(each[:count] for each in fit.lines(row)))).log_p.sum()


def test_a_round_climbs_as_high_as_its_twin(build):
    """They take different steps to the maximum, and each stops within its tolerance."""
    for data, shares_noise, rows, tolerances, to_add, _, *written in recorded.calls()["run_round"]:
        arguments, heights = (data, shares_noise, rows, tolerances, to_add, 0.0, *written), []
        for each in build, NUMPY:
            *_, fit, (kept, _, _), _ = run("run_round", each, arguments)[1]
            heights.append(np.fromiter(log_likelihoods(data, rows, fit, kept), float))
        losses = (heights[1] - heights[0]) / np.maximum(kept, 1) / tolerances
        assert losses.mean() < 1
        assert losses.max() < 3


def test_a_round_keeps_and_adds_the_lines_of_its_twin(build):
    """At the maximum. A line at the threshold may still fall on either side of it."""
    agree = defaultdict(list)
    for data, shares_noise, rows, tolerances, *rest in recorded.calls()["run_round"]:
        arguments = data, shares_noise, rows, np.full_like(tolerances, 1e-3), *rest
        ours, expected = (run("run_round", each, arguments)[1] for each in (build, NUMPY))
        for place, row in enumerate(rows):
            (frequencies, amplitudes), wanted = ours[6].lines(row), expected[6].lines(row)
            same = frequencies.size == wanted[0].size and np.allclose(
                np.exp(2j * np.pi * (frequencies - wanted[0]) / data.shape[2]), 1, atol=3e-3
            )
            # The likelihood of so few 1-bit codes is all but flat in the lines' common scale.
            if same and not data.is_one_bit:
                same = np.allclose(amplitudes, wanted[1], rtol=0.03, atol=0.03)
                same &= np.allclose(ours[7][:, place], expected[7][:, place], rtol=0.03)
                same &= ours[8] is None or np.allclose(ours[8][place], expected[8][place], rtol=0.05, atol=1)
            agree[data.is_one_bit].append(same)
    assert np.mean(agree[False]) > 0.97
    assert np.mean(agree[True]) > 0.8  # on that flat ridge, Wald's statistic depends on where each stops


def test_the_whole_chain_finds_what_the_twins_find(build):
    for data, quantizer, options in recorded.frames():
        with running_on(build):
            ours = RestoredFrame(data, quantizer, **options)
        with running_on(NUMPY):
            expected = RestoredFrame(data, quantizer, **options)
        if len(expected.lines) > 3:  # the frames with more echoes than lines
            assert len(ours.lines) == pytest.approx(len(expected.lines), rel=0.2)
            continue
        assert len(ours.lines) == len(expected.lines)
        for name in "frequencies", "loop_frequencies":
            np.testing.assert_allclose(*(getattr(each.lines, name) for each in (ours, expected)), atol=2e-3)
        np.testing.assert_allclose(ours.lines.amplitudes, expected.lines.amplitudes, rtol=0.02, atol=0.02)
