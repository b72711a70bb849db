"""Which lines are found, and how often one is made up."""

from __future__ import annotations

from itertools import product

import numpy as np

from benchmarks.paper.report import DEPTHS, Report, depth_name, listed
from testbed import line_trials as trials
from testbed.line_trials import Trials, crossing

SNR_AXIS, FOUND_AXIS = "integrated SNR, dB", "probability of detection"
RELIABLE = 0.9  # the detection rate at which a weak line counts as within the dynamic range


def detection_curves(report: Report) -> None:
    snrs = np.arange(8, 24)
    cases = {
        "π/2": (np.pi / 2, "17.2 / 14.7 / 13.3 / 12.4"),
        "π/2 + 0.1": (np.pi / 2 + 0.1, "18.7 / 14.6 / 13.2 / 12.4"),
    }
    here, predicted, fft = rates = np.zeros((3, len(cases), len(DEPTHS), len(snrs)))
    for (i, (neighbour, _)), (j, snr) in report.steps(
        list(product(enumerate(cases.values()), enumerate(snrs)))
    ):
        count, offset = report.runs(500), trials.synthesize([neighbour], [2], 1024)
        amplitudes = trials.random_amplitudes(report.rng, count, 1024, [snr])
        runs = Trials(report.rng, count, 1024, [2.34], amplitudes, offset=offset)
        rates[:, i, :, j] = np.transpose([_rates(runs, bits) for bits in DEPTHS])

    panels = report.panels([f"beside a known line at {name}" for name in cases], SNR_AXIS, FOUND_AXIS)
    for i, (name, (_, paper)) in enumerate(cases.items()):
        _draw_rates(report, panels[i], snrs, rates[:, i])
        report.row(
            f"SNR for P_D = 0.5 beside {name}, dB", paper, _halfway(snrs, here[i]), _halfway(snrs, fft[i])
        )
        report.row("The same, predicted", "close to measured", _halfway(snrs, predicted[i]))


def false_alarms(report: Report) -> None:
    nominal = [0.01, 0.02, 0.05, 0.1]
    cases = list(product((0, 8), nominal))
    known, unknown, fft, too_many = np.full((4, len(cases), len(DEPTHS)), np.nan)
    for i, (count, pfa) in enumerate(report.steps(cases)):
        runs = trials.random_lines(report.rng, report.runs(round(80 / pfa)), 512, [20] * count)
        for k, bits in enumerate(DEPTHS):
            score = runs.gnomp(bits, pfa=pfa)
            known[i, k], too_many[i, k] = score.false_alarm_rate, score.overestimate_rate
            fft[i, k] = runs.fft(bits, pfa).false_alarm_rate
            if bits != 1:  # one bit with a fixed threshold cannot tell the variance
                unknown[i, k] = runs.gnomp(bits, noise_var=None, pfa=pfa).false_alarm_rate

    panels = report.panels(["noise alone", "8 lines of 20 dB"], "nominal rate", "measured false-alarm rate")
    for panel, rows in zip(panels, np.split(np.arange(len(cases)), 2), strict=True):
        panel.plot(nominal, nominal, color="grey", linewidth=1, label="nominal")
        for k, bits in enumerate(DEPTHS):
            report.plot(panel, nominal, known[rows, k], bits, "GNOMP", label="σ² known")
            report.plot(
                panel,
                nominal,
                unknown[rows, k],
                bits,
                "GNOMP",
                label="σ² estimated",
                marker="+",
                markersize=8,
            )
    for count, pfa in product((0, 8), (0.01, 0.05)):
        i, case = cases.index((count, pfa)), f"{count} lines, nominal {pfa}"
        paper = "close to nominal" if count else "not tried"
        report.row(f"{case}, σ² known", paper, listed(known[i], ".3f"))
        report.row(f"{case}, σ² estimated", "not tried", listed(unknown[i], ".3f"), listed(fft[i], ".3f"))
        if count:
            report.row(f"{case}: more than 8 reported", paper, listed(too_many[i], ".3f"))


def dynamic_range(report: Report) -> None:
    strong, depths = np.arange(22, 67, 4), DEPTHS[:3]
    criteria = {
        "the weak line found": "about 10 / 22 / 30; an FFT at 1 bit, about 5",
        "both found, and no false line": "not tried",
    }
    ranges = np.zeros((2, len(criteria), len(depths), len(strong)))
    for (k, bits), (j, snr) in report.steps(list(product(enumerate(depths), enumerate(strong)))):
        for i, method in enumerate((Trials.gnomp, Trials.fft)):
            ranges[i, :, k, j] = snr - _weakest_found(report, method, bits, snr)

    panels = report.panels(list(criteria), "integrated SNR of the strong line, dB", "dynamic range, dB")
    for (criterion, paper), panel, here, fft in zip(criteria.items(), panels, *ranges, strict=True):
        for k, bits in enumerate(depths):
            report.plot(panel, strong, here[k], bits, "GNOMP", linestyle="-")
            report.plot(panel, strong, fft[k], bits, "FFT")
        best = [listed(np.fmax.reduce(values, axis=1), ".0f") for values in (here, fft)]
        report.row(f"Largest dynamic range with {criterion}, dB", paper, *best)
    for bits, snrs in [(1, [20, 30]), (2, [24, 46]), (3, [24, 54])]:
        runs = trials.random_lines(report.rng, report.runs(1000), 512, snrs)
        scores = runs.gnomp(bits), runs.fft(bits)
        cells = [f"{s.detection_rate:.0%}, with {s.false_lines.mean():.2f} false lines a run" for s in scores]
        report.row(f"{snrs[0]} dB found beside {snrs[1]} dB, {depth_name(bits)}", "within its range", *cells)


def weak_line(report: Report) -> None:
    snrs = np.arange(10, 27)
    here, predicted, fft = rates = np.zeros((3, len(DEPTHS), len(snrs)))
    false = np.zeros((2, len(DEPTHS), len(snrs)))
    for j, snr in enumerate(report.steps(snrs)):
        runs = trials.random_lines(report.rng, report.runs(500), 512, [snr] + 7 * [30])
        for k, bits in enumerate(DEPTHS):
            ours, plain = runs.gnomp(bits), runs.fft(bits)
            rates[:, k, j] = ours.detection_rate, runs.predicted_rate(bits), plain.detection_rate
            false[:, k, j] = ours.false_alarm_rate, plain.false_alarm_rate

    _draw_rates(report, report.panels([""], SNR_AXIS, FOUND_AXIS)[0], snrs, rates)
    report.row("SNR for P_D = 0.5, dB", "close to predicted", _halfway(snrs, here), _halfway(snrs, fft))
    report.row("The same, predicted with the others known", here=_halfway(snrs, predicted))
    report.row("False-alarm rate", "close to 0.01", *(listed(rate, ".3f") for rate in false.mean(axis=-1)))


def varying_thresholds(report: Report) -> None:
    snrs, places = np.arange(12, 25), {"on a bin": True, "at a random frequency": False}
    known, unknown, predicted, fft, *false = results = np.zeros((6, len(places), len(snrs)))
    for (i, on_bin), (j, snr) in report.steps(list(product(enumerate(places.values()), enumerate(snrs)))):
        runs = trials.varying_thresholds(report.rng, report.runs(500), snr, on_bin)
        scores = runs.gnomp(1), runs.gnomp(1, noise_var=None)
        found = [score.detection_rate for score in scores]
        alarms = [score.false_alarm_rate for score in scores]
        results[:, i, j] = *found, runs.predicted_rate(1), runs.fft(1).detection_rate, *alarms

    panels = report.panels([f"the weak line {place}" for place in places], SNR_AXIS, FOUND_AXIS)
    for i, (place, panel) in enumerate(zip(places, panels, strict=True)):
        report.plot(panel, snrs, known[i], 1, "GNOMP", label="σ² known")
        report.plot(panel, snrs, unknown[i], 1, "GNOMP", label="σ² estimated", marker="+", markersize=8)
        report.plot(panel, snrs, predicted[i], 1, "theory")
        report.plot(panel, snrs, fft[i], 1, "FFT")
        paper = "15.7, 15.7; 1bMMRELAX 16.7" if places[place] else "not told apart"
        here = f"{_halfway(snrs, known[i])}, {_halfway(snrs, unknown[i])}"
        report.row(f"SNR for P_D = 0.5 {place}: σ² known, estimated, dB", paper, here, _halfway(snrs, fft[i]))
        report.row("The same, predicted", here=_halfway(snrs, predicted[i]))
    alarms = ", ".join(f"{rate.mean():.3f}" for rate in false)
    report.row("False-alarm rate: σ² known, estimated", "close to 0.01", alarms)


def _rates(runs: Trials, bits: trials.Bits) -> tuple[float, float, float]:
    return runs.gnomp(bits).detection_rate, runs.predicted_rate(bits), runs.fft(bits).detection_rate


def _draw_rates(report: Report, panel, snrs, rates) -> None:
    """`rates` is (method, depth, SNR)."""
    for method, by_depth in zip(("GNOMP", "theory", "FFT"), rates, strict=True):
        for bits, curve in zip(DEPTHS, by_depth, strict=True):
            report.plot(panel, snrs, curve, bits, method)


def _halfway(snrs, curves) -> str:
    return listed([crossing(snrs, curve) for curve in np.atleast_2d(curves)])


def _weakest_found(report: Report, method, bits: int, strong_db: float) -> np.ndarray:
    """The lowest SNR at which `method` reliably finds a second line: at all, and with no false one."""
    snrs, rates = np.arange(12, strong_db + 1, 2), []
    for weak_db in snrs:
        score = method(trials.random_lines(report.rng, report.runs(300), 512, [weak_db, strong_db]), bits)
        rates.append((score.detection_rate, score.exact_rate()))
        if min(rates[-1]) >= RELIABLE:
            break
    return np.array([crossing(snrs, curve, RELIABLE) for curve in np.transpose(rates)])
