"""Rooms of real and of simulated sensors, and their scores."""

import math
import tomllib
from collections import defaultdict
from dataclasses import replace

import numpy as np

import gnomp_radar as gr
from radar_io.frame import DetectedPoints, Frame
from testbed.crowds import NEAR_M, PROFILE
from testbed.gospa import gospa_m
from testbed.scenes import CAPTURES

THREE_RADARS = CAPTURES.parent / "points" / "three-radars"
SEQUENCES = {"one-person-a": 1, "one-person-b": 1, "two-people-a": 2, "two-people-b": 2}  # the most people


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
