"""Rerun the paper's experiments, and write their tables and figures into docs/paper.md."""

from __future__ import annotations

import argparse
from pathlib import Path

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

from benchmarks.paper import detection, estimation, field
from benchmarks.paper.report import Report

EXPERIMENTS = {
    experiment.__name__.replace("_", "-"): experiment
    for experiment in (
        estimation.worked_example,
        estimation.amplitude_error,
        detection.detection_curves,
        detection.false_alarms,
        detection.dynamic_range,
        estimation.frequency_error,
        detection.weak_line,
        detection.varying_thresholds,
        estimation.compressive,
        estimation.close_lines,
        field.people,
        field.cyclist,
    )
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS, help="run just these")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the number of runs")
    parser.add_argument(
        "--docs", type=Path, default=Path(__file__).parents[2] / "docs", help="where to write"
    )
    options = parser.parse_args(arguments)
    if options.seed < 0 or not 0 < options.effort < float("inf"):
        parser.error("--seed must be 0 or more, and --effort above 0")

    columns = *Progress.get_default_columns()[:3], TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True)) as progress:
        for name in progress.track(options.only, description="all experiments"):
            report = Report(name, options.seed, options.effort, progress)
            EXPERIMENTS[name](report)
            report.save(options.docs)
    print(f"Wrote {options.docs / 'paper.md'} and its figures.")


if __name__ == "__main__":
    main()
