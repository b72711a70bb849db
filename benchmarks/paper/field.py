"""The paper's two field scenes. Its recordings are not public, so these come from the simulator."""

from __future__ import annotations

from itertools import islice

import numpy as np

from benchmarks.paper.report import DEPTHS, Report, depth_name, listed
from gnomp import Quantizer, estimate_batch
from radar_io.simulator import load_scene, simulate, truth
from testbed.line_fft import fft_peaks
from testbed.line_trials import Score

FULL_SCALE = 60.0  # counts, as in the paper
LOOPS = 2  # from the middle of each frame, when its truth holds
NEAR_M = 8  # the figure is linear up to here, and compresses the empty ranges beyond


def people(report: Report) -> None:
    _scene(report, "people", "false alarms at 2 and 3 bits", {})


def cyclist(report: Report) -> None:
    paper = {"cyclist": "missed at 1 bit, found from 2; MVALSE-EP misses it"}
    _scene(report, "cyclist", "one at 3 bits and unquantized", paper)


def _scene(report: Report, name: str, paper_false: str, paper_found: dict[str, str]) -> None:
    scene = load_scene(name)
    profile = scene.profile
    frames = list(islice(simulate(scene), report.runs(scene.frames)))
    middle = slice((profile.loops - LOOPS) // 2, (profile.loops + LOOPS) // 2)
    samples = (np.array([frame.data[middle] for frame in frames]) @ [1, 1j]).reshape(-1, profile.samples)
    per_frame = len(samples) // len(frames)
    times = np.repeat([frame.time for frame in frames], per_frame)
    # The leakage lies within half a bin of zero range, so that stands for it.
    ranges = [[0, *(target.range_m for target in truth(scene, frame.number))] for frame in frames]
    per_metre = 2 * np.pi / (profile.samples * profile.range_resolution_m)
    expected = np.repeat(ranges, per_frame, axis=0) * per_metre

    titles = [depth_name(bits) for bits in DEPTHS]
    panels = report.panels(titles, "time, s", "range, m")
    panels[0].set_yscale("symlog", linthresh=NEAR_M, linscale=2)
    panels[0].yaxis.set_major_formatter("{x:.0f}")
    panels[0].set(yticks=[0, 2, 4, 6, 8, 20, 50], ylim=(-0.5, 60))
    here, unknown, fft = [], [], []
    for bits, panel in zip(report.steps(DEPTHS), panels, strict=True):
        quantizer = Quantizer.uniform(bits, FULL_SCALE) if bits else None
        ours, plain = _estimate(samples, quantizer, scene.noise_var), fft_peaks(samples, quantizer, 0.01)
        here.append(Score.of(ours, expected, profile.samples))
        fft.append(Score.of(plain, expected, profile.samples))
        if bits != 1:
            unknown.append(Score.of(_estimate(samples, quantizer, None), expected, profile.samples))
        for label, found, marker, colour in [("FFT", plain, "x", "#E69F00"), ("GNOMP", ours, ".", "#0072B2")]:
            shown = found[::per_frame]  # one chirp of each frame
            when = np.repeat(times[::per_frame], [len(row) for row in shown])
            panel.plot(
                when, np.concatenate(shown) / per_metre, marker, color=colour, markersize=4, label=label
            )

    for k, target in enumerate(["leakage", *(target.name for target in scene.targets)]):
        rates = [listed([score.found[:, k].mean() for score in scores], ".0%") for scores in (here, fft)]
        report.row(f"Chirps with the {target}", paper_found.get(target, "found"), *rates)
    false = [[score.false_lines.mean() for score in scores] for scores in (here, unknown, fft)]
    report.row("False lines a chirp, σ² known", paper_false, listed(false[0], ".2f"))
    report.row(
        "False lines a chirp, σ² estimated",
        "the same",
        listed([np.nan, *false[1]], ".2f"),
        listed(false[2], ".2f"),
    )


def _estimate(samples, quantizer: Quantizer | None, noise_var: float | None) -> list:
    batch = estimate_batch(
        quantizer.quantize(samples) if quantizer else samples, quantizer, noise_var=noise_var
    )
    return [lines.frequencies for lines in batch]
