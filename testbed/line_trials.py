"""Random signals as the paper draws them, and how estimates are scored against them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp import Lines, Quantizer, estimate, estimate_batch, theory
from testbed.line_fft import fft_peaks

NOISE_VAR = 1.0
SEPARATION_BINS = 2.5  # the least that the paper allows between lines
THRESHOLD_LEVELS = np.linspace(-1, 1, 8)  # of the paper's time-varying thresholds
THEORY_RUNS = 60  # predictions vary little from run to run, so this many stand for all

Bits = int | None  # None: unquantized


@dataclass(frozen=True)
class Score:
    """Estimates against the truth. A line is found within π/N; any other estimate is a false alarm."""

    errors: NDArray[np.float64]  # (run, line), radians per sample to the nearest estimate
    found: NDArray[np.bool_]  # (run, line)
    nearest: NDArray[np.intp]  # (run, line), the index of that estimate
    false_lines: NDArray[np.intp]  # (run,)
    counts: NDArray[np.intp]  # (run,), estimates

    @classmethod
    def of(cls, estimates: Sequence[NDArray[np.float64]], truth: NDArray[np.float64], length: int) -> Score:
        counts = np.array([len(row) for row in estimates])
        reported = np.arange(max(counts.max(), 1)) < counts[:, None]
        padded = np.zeros(reported.shape)
        padded[reported] = np.concatenate(estimates)
        apart = np.abs((padded[:, None] - truth[..., None] + np.pi) % (2 * np.pi) - np.pi)
        apart = np.where(reported[:, None], apart, np.inf)  # (run, line, estimate)
        close = apart <= np.pi / length
        false_lines = np.sum(reported & ~close.any(axis=1), axis=1)
        return cls(apart.min(axis=2), close.any(axis=2), apart.argmin(axis=2), false_lines, counts)

    @property
    def detection_rate(self) -> float:
        """Of the first line, which is the one under test."""
        return float(self.found[:, 0].mean())

    @property
    def false_alarm_rate(self) -> float:
        return float(np.mean(self.false_lines > 0))

    @property
    def overestimate_rate(self) -> float:
        return float(np.mean(self.counts > self.found.shape[1]))

    @property
    def frequency_mse(self) -> float:
        """Over the lines that were found."""
        return float(np.mean(self.errors[self.found] ** 2)) if self.found.any() else np.nan

    def exact_rate(self, within: float = np.inf) -> float:
        """The share of runs that give each line an estimate of its own, and nothing else."""
        every = np.all(self.found & (self.errors <= within), axis=1)
        distinct = np.all(np.diff(np.sort(self.nearest), axis=1) > 0, axis=1)
        return float(np.mean(every & distinct & (self.counts == self.found.shape[1])))


class Trials:
    """Runs of known lines in noise of variance 1. Each argument may be given once or for each run."""

    def __init__(
        self,
        rng: np.random.Generator,
        runs: int,
        length: int,
        frequencies: ArrayLike,
        amplitudes: ArrayLike,
        *,
        offset: NDArray[np.complex128] | None = None,
        sensing: NDArray[np.complex128] | None = None,
        full_scale: float | None = None,
    ) -> None:
        shape = (runs, np.shape(frequencies)[-1])
        self.length, self.offset, self.sensing = length, offset, sensing
        self.frequencies = np.broadcast_to(frequencies, shape)
        self.amplitudes = np.broadcast_to(amplitudes, shape)
        self.full_scale = full_scale or np.abs(self.amplitudes).max(initial=3 * np.sqrt(NOISE_VAR / 2))
        signal = synthesize(self.frequencies, self.amplitudes, length)
        if sensing is not None:
            signal = np.einsum("rmn,rn->rm", sensing, signal)
        noise = gaussian(rng, signal.shape) * np.sqrt(NOISE_VAR / 2)
        self.samples = signal + noise + (0 if offset is None else offset)

    def quantizer(self, bits: Bits) -> Quantizer | None:
        return Quantizer.uniform(bits, self.full_scale) if bits else None

    def lines(self, bits: Bits, noise_var: float | None = NOISE_VAR, pfa: float = 0.01) -> list[Lines]:
        quantizer = self.quantizer(bits)
        data = quantizer.quantize(self.samples) if quantizer else self.samples
        if self.sensing is None:
            return list(estimate_batch(data, quantizer, noise_var=noise_var, pfa=pfa, offset=self.offset))
        return [
            estimate(row, quantizer, noise_var=noise_var, pfa=pfa, sensing=matrix)
            for row, matrix in zip(data, self.sensing, strict=True)
        ]

    def score(self, lines: list[Lines]) -> Score:
        return Score.of([run.frequencies for run in lines], self.frequencies, self.length)

    def gnomp(self, bits: Bits, noise_var: float | None = NOISE_VAR, pfa: float = 0.01) -> Score:
        return self.score(self.lines(bits, noise_var, pfa))

    def fft(self, bits: Bits, pfa: float = 0.01) -> Score:
        return Score.of(fft_peaks(self.samples, self.quantizer(bits), pfa), self.frequencies, self.length)

    def bound(self, bits: Bits) -> theory.Bound:
        """The Cramér-Rao bound, averaged over runs."""
        bounds = [
            theory.cramer_rao_bound(
                omega, x, self.length, self.quantizer(bits), noise_var=NOISE_VAR, offset=offset
            )
            for omega, x, offset in self._first_runs()
        ]
        return theory.Bound(
            frequency_var=np.mean([bound.frequency_var for bound in bounds], axis=0),
            amplitude_var=np.mean([bound.amplitude_var for bound in bounds], axis=0),
        )

    def predicted_rate(self, bits: Bits, pfa: float = 0.01) -> float:
        """The theory's `Score.detection_rate`, with the other lines known exactly."""
        chances = [
            theory.detection_probability(
                omega[0],
                x[0],
                self.length,
                self.quantizer(bits),
                noise_var=NOISE_VAR,
                pfa=pfa,
                offset=offset + synthesize(omega[1:], x[1:], self.length),
            )
            for omega, x, offset in self._first_runs()
        ]
        return float(np.mean(chances))

    def _first_runs(self) -> zip:
        offsets = np.broadcast_to(0 if self.offset is None else self.offset, self.samples.shape)
        return zip(self.frequencies[:THEORY_RUNS], self.amplitudes, offsets, strict=False)


def random_lines(rng: np.random.Generator, runs: int, length: int, snrs_db: ArrayLike) -> Trials:
    """Lines of these integrated SNRs, at random frequencies and phases."""
    frequencies = spaced_frequencies(rng, runs, length, np.size(snrs_db))
    return Trials(rng, runs, length, frequencies, random_amplitudes(rng, runs, length, snrs_db))


def close_pair(rng: np.random.Generator, runs: int, apart_bins: float) -> Trials:
    """Two lines of 30 dB in 256 samples, with a full scale of twice their amplitude."""
    frequencies = rng.uniform(0, 2 * np.pi, (runs, 1)) + np.array([0, apart_bins * 2 * np.pi / 256])
    amplitudes = random_amplitudes(rng, runs, 256, [30, 30])
    return Trials(rng, runs, 256, frequencies, amplitudes, full_scale=2 * abs(amplitudes[0, 0]))


def varying_thresholds(rng: np.random.Generator, runs: int, snr_db: float, on_bin: bool) -> Trials:
    """A weak line beside seven of 25 dB in 512 samples, with a random threshold for each I and Q."""
    frequencies = spaced_frequencies(rng, runs, 512, 8)
    if on_bin:
        frequencies -= frequencies[:, :1] % (2 * np.pi / 512)
    amplitudes = random_amplitudes(rng, runs, 512, [snr_db] + 7 * [25])
    thresholds = rng.choice(THRESHOLD_LEVELS, (runs, 512, 2)) @ [1, 1j]
    return Trials(rng, runs, 512, frequencies, amplitudes, offset=-thresholds)


def compressive(rng: np.random.Generator, runs: int, rows: int, scale: float) -> Trials:
    """Two lines of 0 dB per sample in 128 samples, seen through `scale` times a Gaussian matrix."""
    amplitudes = random_amplitudes(rng, runs, 128, [10 * np.log10(128)] * 2)
    return Trials(rng, runs, 128, [1.5, 3.2], amplitudes, sensing=scale * gaussian(rng, (runs, rows, 128)))


def spaced_frequencies(rng: np.random.Generator, runs: int, length: int, count: int) -> NDArray[np.float64]:
    """(run, line), uniform around the circle given that no two are closer than the paper allows."""
    gaps = SEPARATION_BINS + rng.dirichlet(np.ones(count), runs) * (length - count * SEPARATION_BINS)
    bins = rng.uniform(0, length, (runs, 1)) + gaps.cumsum(axis=1)
    return rng.permuted(bins % length, axis=1) * (2 * np.pi / length)


def random_amplitudes(
    rng: np.random.Generator, runs: int, length: int, snrs_db: ArrayLike
) -> NDArray[np.complex128]:
    sizes = np.sqrt(10 ** (np.asarray(snrs_db) / 10) * NOISE_VAR / length)
    return sizes * np.exp(2j * np.pi * rng.random((runs, sizes.size)))


def gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.complex128]:
    """Standard Gaussian real and imaginary parts."""
    return rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]


def synthesize(frequencies: ArrayLike, amplitudes: ArrayLike, length: int) -> NDArray[np.complex128]:
    """(..., line) to (..., sample): the sum of the lines."""
    # exp(jω(16m + n)) = exp(jω·16m)·exp(jωn): a matrix product in place of most of the exponentials.
    omega = np.asarray(frequencies)[..., None]
    coarse = np.asarray(amplitudes)[..., None] * np.exp(1j * omega * np.arange(0, length, 16))
    blocks = coarse.swapaxes(-1, -2) @ np.exp(1j * omega * np.arange(16))
    return blocks.reshape(*blocks.shape[:-2], -1)[..., :length]


def crossing(snrs_db: ArrayLike, rates: ArrayLike, level: float = 0.5) -> float:
    """The SNR at which a rising rate first reaches `level`, or NaN if it does not cross it."""
    snrs, values = np.asarray(snrs_db), np.asarray(rates)
    above = int(np.argmax(values >= level))
    if above == 0:
        return np.nan
    return float(np.interp(level, values[above - 1 : above + 1], snrs[above - 1 : above + 1]))


def decibels(ratio: ArrayLike) -> NDArray[np.float64]:
    return 10 * np.log10(ratio)
