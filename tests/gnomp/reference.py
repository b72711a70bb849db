"""GNOMP in plain float64, straight from the formulas. The kernels are checked against it."""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm


def cell_terms(lower, upper):
    """ln P, score and observed weight of cells whose edges are counted from the model, in deviations."""
    side = np.where(lower + upper > 0, -1, 1)  # lower tails keep their digits
    low, high = np.minimum(side * lower, side * upper), np.maximum(side * lower, side * upper)
    log_p = norm.logcdf(high) + np.log(-np.expm1(norm.logcdf(low) - norm.logcdf(high)))
    at_lower, at_upper = np.exp(norm.logpdf(lower) - log_p), np.exp(norm.logpdf(upper) - log_p)
    score = at_lower - at_upper
    return log_p, score, score**2 + upper * at_upper - lower * at_lower


def information(edges, model):
    log_p, score, _ = cell_terms(edges[:-1] - model[..., None], edges[1:] - model[..., None])
    return (np.exp(log_p) * score**2).sum(axis=-1)


class Problem:
    """Lines are rows (frequency, real part, imaginary part), with the phase at sample 0."""

    def __init__(self, codes, thresholds, noise_var, offset=0.0):
        self.deviation = np.sqrt(noise_var / 2)
        self.edges = np.concatenate([[-1e3], thresholds / self.deviation, [1e3]])
        self.codes, self.offset, self.time = codes.astype(int), offset, np.arange(len(codes))

    def model(self, lines):
        signal = self.offset + np.exp(1j * np.outer(self.time, lines[:, 0])) @ (
            lines[:, 1] + 1j * lines[:, 2]
        )
        return np.stack([signal.real, signal.imag], axis=-1) / self.deviation

    def terms(self, lines):
        model = self.model(lines)
        return cell_terms(self.edges[self.codes] - model, self.edges[self.codes + 1] - model)

    def log_likelihood(self, lines):
        return self.terms(lines)[0].sum()

    def rao(self, lines, frequencies):
        h_i, h_q = information(self.edges, self.model(lines)).T
        atoms = np.exp(1j * np.outer(frequencies, self.time))
        c, total = atoms.conj() @ (self.terms(lines)[1] @ [1, 1j]), (h_i + h_q).sum() / 2
        g = atoms**2 @ (h_i - h_q) / 2
        return (total * abs(c) ** 2 - (g * c**2).real) / (total**2 - abs(g) ** 2)

    def statistics(self, lines):
        return np.array([self.rao(np.delete(lines, k, 0), lines[k, :1])[0] for k in range(len(lines))])

    def refine(self, lines):
        units = np.array([1 / len(self.time), self.deviation, self.deviation])
        best = minimize(
            lambda x: -self.log_likelihood(x.reshape(-1, 3) * units), (lines / units).ravel(), tol=1e-3
        )
        return best.x.reshape(-1, 3) * units

    def solve(self, pfa=0.01):
        size, lines = len(self.time), np.empty((0, 3))
        threshold, grid = -2 * np.log(1 - (1 - pfa) ** (1 / size)), np.arange(4 * size) * np.pi / (2 * size)
        while (statistic := self.rao(lines, grid))[::4].max() > threshold:
            frequency = grid[statistic.argmax()]
            start = (
                (self.terms(lines)[1] @ [1, 1j]) @ np.exp(-1j * frequency * self.time) * self.deviation / size
            )
            lines = self.refine(np.vstack([lines, [frequency, start.real, start.imag]]))
            if not (passes := self.statistics(lines) > threshold).all():
                lines = self.refine(lines[passes])
        return lines[np.argsort(-np.hypot(lines[:, 1], lines[:, 2]))]
