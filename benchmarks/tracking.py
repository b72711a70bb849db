"""The tracker beside DBSCAN and a Kalman filter, on real recordings and on simulated scenes.

    python -m benchmarks.tracking [FOLDER] [--seed N]

Each data set is scored with the parameters that `benchmarks.tracking_fit` fitted on the others. FOLDER holds
the recordings, by default ../shared. Another seed gives other scenes.
The baseline needs: pip install -e ".[peers]".
"""

from __future__ import annotations

import argparse
import itertools
import json
import logging
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import DBSCAN

from benchmarks.tracking_fit import FITS, SHARED
from gnomp_radar.results import Detection, Target
from gnomp_radar.tracking import Tracker
from gnomp_radar.tracking._model import Model
from radar_io.profile import Profile
from testbed.crowds import PROFILE, Crowd, point
from testbed.gospa import gospa_m
from testbed.tracking_cases import UNSCORED_S, Case, Found, Frames, all_cases

Step = Callable[[Sequence[Detection], float], list[Target]]

GOSPA_STEP = 10  # frames. Stone Soup takes milliseconds for one


class Baseline:
    """The moving points' DBSCAN clusters, assigned to Kalman filters at constant velocity, as is usual.

    A track is confirmed by 3 hits in a row, and ends after 1 s without any.
    """

    def __init__(self, profile: Profile, min_points: int) -> None:
        dt, self._ids = profile.frame_period_s, itertools.count(1)
        self._step, self._noise = (
            np.array([[1, dt], [0, 1]]),
            np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]),
        )
        self._dbscan, self._tracks = DBSCAN(eps=0.5, min_samples=min_points), []

    def __call__(self, points: Sequence[Detection], time: float) -> list[Target]:
        places = np.array([_place(p) for p in points if p.velocity_mps])
        labels = self._dbscan.fit_predict(np.c_[places.real, places.imag]) if len(places) else np.array([-1])
        centres = [places[labels == label].mean() for label in range(labels.max() + 1)]
        for track in self._tracks:  # x and y share a covariance, so the state is complex
            track["x"], track["P"] = (
                self._step @ track["x"],
                self._step @ track["P"] @ self._step.T + self._noise,
            )
        distances = np.abs(np.subtract.outer([track["x"][0] for track in self._tracks], centres))
        pairs = [
            (i, j)
            for i, j in zip(*linear_sum_assignment(distances.clip(0, 1)), strict=True)
            if distances[i, j] < 1
        ]
        for i, j in pairs:
            track = self._tracks[i]
            gain = track["P"][0] / (track["P"][0, 0] + 0.15**2)
            track["x"] = track["x"] + gain * (centres[j] - track["x"][0])
            track.update(P=track["P"] - np.outer(gain, track["P"][0]), seen=time, hits=track["hits"] + 1)
            if track["hits"] == 3:
                track["id"] = next(self._ids)
        self._tracks = [track for track in self._tracks if time - track["seen"] <= (1 if track["id"] else 0)]
        for j in sorted(set(range(len(centres))) - {j for _, j in pairs}):
            self._tracks.append(
                {"x": np.array([centres[j], 0]), "P": np.diag([0.05, 2]), "seen": time, "hits": 1, "id": 0}
            )
        return [_target(track["id"], *track["x"]) for track in self._tracks if track["id"]]


def _place(point: Detection) -> complex:
    """In the sensor's own plane. Without an azimuth, a point lies straight ahead."""
    return (
        1j
        * point.range_m
        * np.exp(-1j * np.radians(point.azimuth_deg or 0))
        * np.cos(np.radians(point.elevation_deg or 0))
    )


def _target(number: int, place: complex, velocity: complex) -> Target:
    return Target(number, place.real, place.imag, velocity.real, velocity.imag, abs(place), None, None)


def baseline(case: Case) -> Found:
    """With the least size of a cluster that suits the case best."""
    steps = (Baseline(case.profile, min_points) for min_points in (1, 3))
    runs = ([step(each.detections, each.time) for each in case.measurements] for step in steps)
    return min(runs, key=lambda found: case.judge(found).loss)


def cells(case: Case, found: Found) -> str:
    score, first = case.judge(found), round(UNSCORED_S / case.profile.frame_period_s)
    distances = [gospa_m(found[k], case.truth[k]) for k in range(first, len(case.truth), GOSPA_STEP)]
    gospa = f"{np.mean(distances):.2f} m" if distances else ""
    return f"{score.missed:.0%} | {score.false:.0%} | {score.ids} | {gospa}"


def median_ms(step: Step, frames: Frames) -> float:
    seconds = []
    for number, points in enumerate(frames):
        start = time.perf_counter()
        step(points, number * PROFILE.frame_period_s)
        seconds.append(time.perf_counter() - start)
    return 1e3 * float(np.median(seconds))


def clutter(side_m: float, frames: int = 200, points: int = 500) -> Frames:
    draws = np.random.default_rng(0).uniform((-0.5, 0, -3, 12), (0.5, 1, 3, 35), (frames, points, 4))
    return [[point(side_m * complex(x, y) + 1j, *rest) for x, y, *rest in frame] for frame in draws]


def print_costs() -> None:
    people = [points for points, _ in Crowd(people=25, side_m=14, points=19, seconds=10)]
    loads = {"25 people": people, "clutter on 10 × 10 m": clutter(10), "clutter on 40 × 40 m": clutter(40)}
    for name, frames in loads.items():
        ours, theirs = median_ms(Tracker(PROFILE).update, frames), median_ms(Baseline(PROFILE, 3), frames)
        tracker = Tracker(PROFILE)
        targets = np.mean([len(tracker.update(f, k * PROFILE.frame_period_s)) for k, f in enumerate(frames)])
        print(
            f"{name}: {np.mean([*map(len, frames)]):.0f} points a frame give {targets:.1f} targets, "
            f"and take {ours:.2f} ms, {ours / theirs:.2f} of the baseline's time"
        )
    for side_m in 1, 40:
        frames = clutter(side_m, 20, 4096)
        tracemalloc.start()
        median_ms(Tracker(PROFILE).update, frames)
        print(f"4096 points on {side_m} × {side_m} m take {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=SHARED)
    parser.add_argument("--seed", type=int, default=0)
    options, fits = parser.parse_args(), json.loads(FITS.read_text())
    logging.disable(logging.WARNING)
    if not options.folder.is_dir():
        print(f"{options.folder} is absent, so only simulated scenes are scored.", file=sys.stderr)
    print("| Case | Missed | False | Ids | GOSPA | Baseline: missed | False | Ids | GOSPA |")
    print("|---" * 9 + "|")
    for case in all_cases(options.folder, options.seed):
        found = case.track(Model(**fits[case.data_set]))
        print(f"| {case.name} | {cells(case, found)} | {cells(case, baseline(case))} |", flush=True)
    print_costs()


if __name__ == "__main__":
    main()
