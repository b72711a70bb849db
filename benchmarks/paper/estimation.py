"""How well lines are measured."""

from __future__ import annotations

from itertools import product

import numpy as np

from benchmarks.paper.report import COLOURS, DEPTHS, Report, listed
from gnomp import theory
from testbed import line_trials as trials
from testbed.line_trials import NOISE_VAR, Trials, decibels, synthesize


def worked_example(report: Report) -> None:
    frequencies, amplitudes = [2.2, 2.4], [-1.505 - 0.497j, -0.164 - 0.609j]
    runs = Trials(report.rng, report.runs(2000), 128, frequencies, amplitudes)
    here, fft = [], []
    for bits in report.steps(DEPTHS):
        here.append(runs.gnomp(bits).exact_rate())
        fft.append(runs.fft(bits).exact_rate())
    report.row(
        "Runs with both lines and no other",
        "one run, at 1 and 2 bits",
        listed(here, ".0%"),
        listed(fft, ".0%"),
    )

    quantizer, grid = runs.quantizer(1), np.linspace(0, 2 * np.pi, 4 * 128)
    others = [synthesize([omega], [x], 128) for omega, x in zip(frequencies, amplitudes, strict=True)][::-1]
    losses = [theory.snr_loss_db(other, quantizer, noise_var=NOISE_VAR) for other in others]
    report.row("SNR loss of each line at 1 bit, dB", "2.58, 5.21", f"{losses[0]:.2f}, {losses[1]:.2f}")

    codes, lines = quantizer.quantize(runs.samples[0]), runs.lines(1)[0]
    titles = ["no line known", "the strongest known", "two known"]
    for known, panel in enumerate(report.panels(titles, "radians per sample", "Rao statistic")):
        offset = synthesize(lines.frequencies[:known], lines.amplitudes[:known], 128)
        statistic = theory.rao_statistic(
            codes, quantizer, noise_var=NOISE_VAR, frequencies=grid, offset=offset
        )
        panel.plot(grid, statistic, color=COLOURS[1], linewidth=1, label="1 bit")
        panel.axhline(theory.rao_threshold(0.01, 128), color="grey", linestyle="--", label="threshold")


def amplitude_error(report: Report) -> None:
    lengths = [128, 256, 512, 1024, 2048]
    cases = {"-8 dB per sample": -0.27 + 0.29j, "0 dB per sample": -0.68 + 0.73j}
    mse, bound = np.zeros((2, len(cases), len(lengths), len(DEPTHS)))
    for (i, x), (j, length) in report.steps(list(product(enumerate(cases.values()), enumerate(lengths)))):
        offset = synthesize([0.15], [-0.96 - 1.75j], length)
        runs = Trials(report.rng, report.runs(2000), length, [2.34], [x], offset=offset)
        for k, bits in enumerate(DEPTHS):
            lines = runs.lines(bits)
            score = runs.score(lines)
            found = [lines[run].amplitudes[score.nearest[run, 0]] for run in np.flatnonzero(score.found)]
            mse[i, j, k] = np.mean(np.abs(np.array(found) - x) ** 2) if found else np.nan
            bound[i, j, k] = runs.bound(bits).amplitude_var[0]

    panels = report.panels(list(cases), "samples", "amplitude MSE, dB", xscale="log")
    for i, (case, panel) in enumerate(zip(cases, panels, strict=True)):
        panel.set_xticks(lengths, map(str, lengths))
        panel.minorticks_off()
        for k, bits in enumerate(DEPTHS):
            report.plot(panel, lengths, decibels(mse[i, :, k]), bits, "GNOMP")
            report.plot(panel, lengths, decibels(bound[i, :, k]), bits, "theory", label="bound")
        excess = listed(decibels(mse[i, -1] / bound[i, -1]), "z.1f")
        report.row(f"MSE over the bound at N = {lengths[-1]}, {case}, dB", "tends to 0", excess)


def frequency_error(report: Report) -> None:
    snrs = np.arange(14, 41, 2)
    here, fft, bound = np.zeros((3, len(snrs), len(DEPTHS)))
    for i, snr in enumerate(report.steps(snrs)):
        runs = trials.random_lines(report.rng, report.runs(300), 512, [snr] * 8)
        for k, bits in enumerate(DEPTHS):
            here[i, k], fft[i, k] = runs.gnomp(bits).frequency_mse, runs.fft(bits).frequency_mse
            bound[i, k] = runs.bound(bits).frequency_var.mean()

    (panel,) = report.panels([""], "integrated SNR, dB", "frequency MSE, dB")
    for k, bits in enumerate(DEPTHS):
        report.plot(panel, snrs, decibels(here[:, k]), bits, "GNOMP")
        report.plot(panel, snrs, decibels(bound[:, k]), bits, "theory", label="bound")
        report.plot(panel, snrs, decibels(fft[:, k]), bits, "FFT")
    for low, high, paper in [(20, 34, "on the bound"), (36, 40, "leaves the bound at 1 to 3 bits")]:
        span = (snrs >= low) & (snrs <= high)
        worst = [listed(decibels(mse / bound)[span].max(axis=0), "z.1f") for mse in (here, fft)]
        report.row(f"Largest MSE over the bound from {low} to {high} dB, dB", paper, *worst)


def close_lines(report: Report) -> None:
    gaps, within = [0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1, 1.5, 2, 2.5, 3], 0.2 * 2 * np.pi / 256
    here, fft = np.zeros((2, len(gaps), len(DEPTHS)))
    for i, gap in enumerate(report.steps(gaps)):
        runs = trials.close_pair(report.rng, report.runs(500), gap)
        here[i] = [runs.gnomp(bits).exact_rate(within) for bits in DEPTHS]
        fft[i] = [runs.fft(bits).exact_rate(within) for bits in DEPTHS]

    (panel,) = report.panels([""], "separation, FFT bins", "share of runs resolved")
    for k, bits in enumerate(DEPTHS):
        report.plot(panel, gaps, here[:, k], bits, "GNOMP", linestyle="-")
        report.plot(panel, gaps, fft[:, k], bits, "FFT")
    for gap in (0.7, 2.5):
        i = gaps.index(gap)
        report.row(f"Resolved {gap} bins apart", "not tried", listed(here[i], ".0%"), listed(fft[i], ".0%"))


def compressive(report: Report) -> None:
    cases = list(product({"Φ": 1, "Φ/16": 1 / 16}.items(), (200, 100)))
    titles = [f"{name}, M = {rows}" for (name, _), rows in cases]
    panels = report.panels(
        titles, "error, rad per sample", "share of lines within", xscale="log", xlim=(1e-5, 3e-2)
    )
    for ((_, scale), rows), title, panel in zip(report.steps(cases), titles, panels, strict=True):
        runs = trials.compressive(report.rng, report.runs(100), rows, scale)
        scores = [runs.gnomp(bits) for bits in DEPTHS]
        for bits, score in zip(DEPTHS, scores, strict=True):
            errors = np.sort(score.errors, axis=None)
            share = np.linspace(0, 1, errors.size + 1)[1:]
            report.plot(panel, errors, share, bits, "GNOMP", marker="", linestyle="-")
        paper = ("one run; AST fails", "under 2") if scale == 1 else ("not tried",) * 2
        report.row(
            f"{title}: both lines and no other", paper[0], listed([s.exact_rate() for s in scores], ".0%")
        )
        errors = [1e3 * np.median(score.errors) for score in scores]
        report.row(f"{title}: median error, mrad per sample", paper[1], listed(errors, ".2f"))
