"""Fits the tracker's parameters: once without each data set, and once on all of them.

    python -m benchmarks.tracking_fit [FOLDER]

FOLDER holds the real recordings, by default ../shared. The fits go to tracking_fit.json, which
`benchmarks.tracking` reads. The one on all data sets belongs in gnomp_radar/tracking/_model.py.

Candidates are drawn once, before any is tried, so a data set has no say in the fit that it is scored with.
The loss jumps with every track that is won or lost, so a fit is the geometric mean of the best candidates.
"""

from __future__ import annotations

import json
import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from gnomp_radar.tracking._model import Model
from testbed.tracking_cases import Case, all_cases

FITS = Path(__file__).with_suffix(".json")
SHARED = Path(__file__).parents[2] / "shared"
CANDIDATES, BEST = 32, 8
RANGES = {
    "width_m": (0.16, 0.22),
    "wander": (0.8, 2.0),
    "false_points": (0.35, 1.4),
    "clutter_memory_s": (10, 40),
    "odds_if_equal": (1.3, 2.0),
    "odds_per_log_count": (2.9, 4.5),
    "odds_per_db": (0.12, 0.24),
    "multipath_ends_per_s": (2.4, 3.8),
}

_cases: list[Case] = []


def model_of(logs: np.ndarray) -> Model:
    return Model(**{name: float(f"{value:.3g}") for name, value in zip(RANGES, np.exp(logs), strict=True)})


def losses(logs: np.ndarray) -> dict[str, float]:
    """The mean loss of each data set's cases."""
    found: dict[str, list[float]] = {}
    for case in _cases:
        found.setdefault(case.data_set, []).append(case.judge(case.track(model_of(logs))).loss)
    return {name: float(np.mean(each)) for name, each in found.items()}


def main() -> None:
    logging.disable(logging.WARNING)
    cases = all_cases(Path(sys.argv[1]) if len(sys.argv) > 1 else SHARED)
    low, high = np.log(list(RANGES.values())).T
    candidates = qmc.scale(qmc.Sobol(len(RANGES), seed=0).random(CANDIDATES), low, high)
    with ProcessPoolExecutor(initializer=keep, initargs=(cases,)) as pool:
        table = list(pool.map(losses, candidates))
    fits = {}
    for left_out in [*table[0], "none"]:
        totals = [sum(loss for name, loss in row.items() if name != left_out) for row in table]
        fits[left_out] = asdict(model_of(candidates[np.argsort(totals)[:BEST]].mean(axis=0)))
        print(f"Without {left_out}: {fits[left_out]}")
    FITS.write_text(json.dumps(fits, indent=2) + "\n")


def keep(cases: list[Case]) -> None:
    _cases[:] = cases


if __name__ == "__main__":
    main()
