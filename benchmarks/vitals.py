"""Heart rate from real chest motion, beside two plain estimates; and breathing of simulated pairs.

    python -m benchmarks.vitals

It needs the real records. The estimator's constants were chosen on the even ones.
"""

import logging
import os
from concurrent.futures import ProcessPoolExecutor

os.environ.update(OPENBLAS_NUM_THREADS="1")  # before NumPy loads

import numpy as np

import gnomp_radar as gr
from benchmarks.detection import table
from radar_io.simulator import Reflector, Scene, simulate
from testbed.vitals import PROFILE, record, shares


def pair(seed, bits):
    """Of two people at one range, 30° apart: the errors of their median breathing rates, NaN without one."""
    rng = np.random.default_rng(seed)
    angles, range_m = np.radians(rng.uniform(-35, 5) + np.array([0, 30])), rng.uniform(1.5, 3.5)
    rates = rng.permutation([rng.uniform(10, 14), rng.uniform(16, 22)])
    people = tuple(
        Reflector(range_m * np.sin(angle), range_m * np.cos(angle), 60, kind="person", breathing_per_min=rate)
        for angle, rate in zip(angles, rates, strict=True)
    )
    scene = Scene(PROFILE, people, clutter=20, seed=seed, frames=800)
    found = gr.table(gr.process(simulate(scene), bits=bits), "targets")
    given = ~np.isnan(found["breathing_per_min"])
    sides = found["azimuth_deg"] > np.degrees(angles.mean())
    own = [found["breathing_per_min"][given & (sides == side)] for side in (False, True)]
    return [np.median(each) if len(each) else np.nan for each in own] - rates


if __name__ == "__main__":
    lines = []
    with ProcessPoolExecutor(initializer=logging.disable, initargs=[logging.WARNING]) as pool:
        for half, first in ("Even, chosen on", 0), ("Odd, held out", 1):
            for bits in (16, 2):
                rows = np.concatenate(list(pool.map(record, range(first, 20, 2), [bits] * 10)))
                lines.append([half, str(bits), *(f"{each:.0%}" for each in shares(rows))])
        for bits in (16, 2):
            errors = np.abs(list(pool.map(pair, range(100, 120), [bits] * 20)))
            print(f"{bits} bits, 40 people in pairs: {(errors <= 1).sum()} right, {(errors > 1).sum()} wrong")
    table(["Records", "Bits", "Given", "Of those, right", "A spectral peak", "A constant guess"], lines)
