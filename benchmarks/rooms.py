"""Rooms: counts on real sequences of three sensors, GOSPA on simulated crowds, and the time of a frame.

    python -m benchmarks.rooms [--seed 0]

The first table needs the real recordings.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import gnomp_radar as gr
from benchmarks.detection import table
from gnomp_radar._rooms import Room
from testbed.crowds import PROFILE, Crowd
from testbed.rooms import SEQUENCES, THREE_RADARS, counts, crowd_room, crowd_scores, real_room

CROWDS = {
    "3 people": Crowd(3),
    "10 people": Crowd(10),
    "10 people, 4 points each": Crowd(10, points=4),
    "10 people on 6 × 6 m": Crowd(10, side_m=6),
}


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
