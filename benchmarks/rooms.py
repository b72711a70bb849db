"""Rooms: counts on real sequences of three sensors, GOSPA on simulated crowds, and the time of a frame.

    python -m benchmarks.rooms [--seed 0]

The first table needs the real recordings.
"""

import argparse
import math
import time
import tomllib
from collections import defaultdict
from dataclasses import replace

import numpy as np

import gnomp_radar as gr
from benchmarks._crowds import NEAR_M, PROFILE, Crowd
from benchmarks._scenes import CAPTURES
from benchmarks.detection import table
from benchmarks.tracking import gospa_m
from gnomp_radar.rooms import Room
from radar_io.frame import DetectedPoints, Frame

THREE_RADARS = CAPTURES.parent / "points" / "three-radars"
SEQUENCES = {"one-person-a": 1, "one-person-b": 1, "two-people-a": 2, "two-people-b": 2}  # the most people
CROWDS = {
    "3 people": Crowd(3),
    "10 people": Crowd(10),
    "10 people, 4 points each": Crowd(10, points=4),
    "10 people on 6 × 6 m": Crowd(10, side_m=6),
}


def by_name(results):
    found = defaultdict(list)
    for result in results:
        found[result.sensor].append(result)
    return found


def real_room(sequence):
    """The results of each sensor and of the room, with the authors' poses."""
    poses = tomllib.loads((THREE_RADARS / "poses.toml").read_text())
    recording = gr.open(THREE_RADARS / f"{sequence}.csv", THREE_RADARS / "radar.cfg")
    return by_name(gr.process(recording, rooms={"room": list(poses["sensors"])}, **poses))


def counts(results, after_s=1.0):
    """The number of targets in each frame from then on, and the ids used."""
    sizes = np.array([len(each.targets) for each in results if each.time >= results[0].time + after_s])
    return sizes, len({target.id for each in results for target in each.targets})


def around(crowd, count):
    """Poses at the middle of the floor's sides, which look inward."""
    centre = 1j * (NEAR_M + crowd.side_m / 2)
    poses = {}
    for number in range(count):
        place, yaw_deg = centre * (1 - 1j**number), -90.0 * (number % 4)
        poses[f"sensor {number}"] = {"x_m": place.real, "y_m": place.imag, "yaw_deg": yaw_deg}
    return poses


def as_frame(detections, sensor, number):
    rows = [(d.range_m, d.velocity_mps, math.radians(d.azimuth_deg), math.nan, d.snr_db) for d in detections]
    points = DetectedPoints(np.array(rows).reshape(-1, 5))
    return Frame(PROFILE, points, number, number * PROFILE.frame_period_s, sensor)


def crowd_room(crowd, count=2):
    """The frames of the sensors in turn, the settings, and where the people are in each frame."""
    poses = around(crowd, count)
    views = [list(replace(crowd, side=number)) for number in range(count)]
    frames = [
        as_frame(view[number][0], sensor, number)
        for number in range(len(views[0]))
        for sensor, view in zip(poses, views, strict=True)
    ]
    settings = gr.Settings(
        rooms={"room": list(poses)}, sensors={name: {"pose": poses[name]} for name in poses}
    )
    return frames, settings, [places for _, places in views[0]]


def crowd_scores(crowd):
    """The mean GOSPA of each sensor and of the room, after the first 3 s."""
    frames, settings, truth = crowd_room(crowd)
    scores = {}
    for name, results in by_name(gr.process(frames, settings)).items():
        scored = [each for each in results if each.time >= 3][::5]
        numbers = [round(each.time / PROFILE.frame_period_s) for each in scored]
        scores[name] = np.mean(
            [gospa_m(each.targets, truth[k]) for each, k in zip(scored, numbers, strict=True)]
        )
    return scores


def milliseconds(count, people):
    """For one frame of each sensor, without their own tracking. The best of five runs."""
    frames, settings, truth = crowd_room(Crowd(people, seconds=10), count)
    results, seconds = list(gr.process(frames, settings, rooms={})), []
    for _ in range(5):
        room, start = Room("room"), time.perf_counter()
        for result in results:
            room.follow(result, PROFILE, settings)
        seconds.append(time.perf_counter() - start)
    return 1e3 * min(seconds) / len(truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    seed, rows = parser.parse_args().seed, []
    for sequence, most in SEQUENCES.items() if THREE_RADARS.is_dir() else ():
        sizes, ids = counts(real_room(sequence)["room"])
        shares = [np.mean(sizes == 0), np.mean(sizes == 1), np.mean(sizes == 2), np.mean(sizes > 2)]
        rows.append([f"`{sequence}`", str(most), *(f"{each:.0%}" for each in shares), str(ids)])
    table(["Sequence", "People, at most", "No target", "One", "Two", "More", "Ids"], rows)
    rows = []
    for name, crowd in CROWDS.items():
        scores = crowd_scores(replace(crowd, seed=seed))
        rows.append(
            [name, f"{scores.pop('room'):.2f} m", *(f"{each:.2f} m" for each in sorted(scores.values()))]
        )
    table(["Simulated", "The room", "Its better sensor", "The other"], rows)
    sizes = 2, 4, 8, 16
    table(
        ["People", *(f"{count} sensors" for count in sizes)],
        [[str(people), *(f"{milliseconds(count, people):.2f} ms" for count in sizes)] for people in (3, 10)],
    )
