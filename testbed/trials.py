"""Simulated reference frames whose truth is known, and how points compare with it or with a real frame."""

from typing import NamedTuple

import numpy as np

from radar_io.layout import encode_frame
from radar_io.profile import REFERENCE
from radar_io.simulator import Reflector, Scene, simulate

STATIC = 40, 22, 14  # counts, in noise of variance 250
WEAK = (250 * 10**2.2 / (512 * 256)) ** 0.5  # 22 dB over the whole frame, and -5 dB in one chirp
MIDDLE_S = REFERENCE.loops * REFERENCE.slots * REFERENCE.chirp_period_s / 2
BINS = np.array([REFERENCE.range_resolution_m, REFERENCE.velocity_resolution_mps])


class Trial(NamedTuple):
    words: bytes
    truth: (
        np.ndarray
    )  # (target, 3): range, velocity and azimuth in the middle of the frame. The mover is last


def trials(count, mover):
    """Three static echoes and one mover of this amplitude, at random places."""
    rng = np.random.default_rng(8)
    for seed in range(count):
        ranges, azimuths = rng.uniform([2, 4.6, 7, 11], [4, 6, 10, 40]), rng.uniform(-40, 40, 4)
        speeds = np.array([0, 0, 0, rng.choice([-1, 1]) * rng.uniform(0.3, 2.8)])
        directions = np.column_stack([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
        targets = tuple(
            Reflector(*(range_m * direction), amplitude, *(speed * direction))
            for range_m, speed, direction, amplitude in zip(
                ranges, speeds, directions, (*STATIC, mover), strict=True
            )
        )
        (frame,) = simulate(Scene(targets=targets, seed=seed))
        truth = np.column_stack([ranges + speeds * MIDDLE_S, speeds, azimuths])
        yield Trial(encode_frame(frame.data, REFERENCE), truth)


class Score:
    """A point belongs to a target within one bin in range and velocity. Any other is a ghost."""

    def __init__(self, cases, outcomes):
        errors, found, ghosts = [], [], []
        for case, points in zip(cases, outcomes, strict=True):
            apart = points[:, None] - case.truth
            near = (np.abs(apart[..., :2]) <= BINS).all(axis=2)
            errors += [apart[column.argmax(), k] for k, column in enumerate(near.T) if column.any()]
            found.append(near.any(axis=0))
            ghosts.append((~near.any(axis=1)).sum())
        self.found = np.mean(found, axis=0)  # the share of frames, by target
        self.ghosts = np.mean(ghosts)
        self.range_m, self.velocity_mps, self.azimuth_deg = np.sqrt(np.square(errors).mean(axis=0))


def empty_cells(frame):
    """(velocity bin, range bin): where the 16-bit range-Doppler map is within 5 dB of its floor."""
    profile = frame.profile
    samples = (frame.data @ [1, 1j]).reshape(profile.loops, -1, profile.samples)
    window = np.hanning(profile.loops)[:, None, None] * np.hanning(profile.samples)
    power = np.square(np.abs(np.fft.fft2(samples * window, axes=(0, 2)))).sum(axis=1)
    return power < 10**0.5 * np.median(power)
