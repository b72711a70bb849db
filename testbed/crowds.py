"""Simulated people as a board's points show them: limbs, multipath and clutter points, with truth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.results import Detection
from radar_io.profile import REFERENCE

Places = NDArray[np.complex128]  # x + jy, in metres

PROFILE = REFERENCE.replace(frame_period_s=0.05)
NEAR_M = 1.5  # from the sensor to the floor that people walk on
WALL_M = 0.5  # from that floor to the walls
ACCELERATION = 3.0  # m/s²
BODY_M, LIMB_SHARE = 0.15, 0.35  # deviations of an echo's place, and of its speed as a share of the walker's
PERSONAL_SPACE_M = 0.6
SNR_DB, IMAGE_LOSS_DB, IMAGE_SHARE = 26.0, 7.0, 0.3  # an image holds this share of a person's points
IMAGE_SWITCH = 0.3  # the chance in a frame that whether an image shows is drawn anew


@dataclass(frozen=True)
class Crowd:
    """People walk from one random goal to the next, through each other, and wait at most goals."""

    people: int = 10
    side_m: float = 8.0  # of the square floor
    points: float = 8.0  # a frame, of a walker. One who stands gives a quarter as many, all static
    images: float = 0.4  # the share of frames in which each of a walker's two images shows
    strays: float = 2.0  # a frame
    seconds: float = 30.0
    seed: int = 0
    side: int = 0  # quarter turns round the floor to the sensor. All is then in that sensor's axes

    def __iter__(self) -> Iterator[tuple[list[Detection], Places]]:
        """Each frame's points, and where the people are."""
        rng = np.random.default_rng(self.seed)
        shown = np.zeros((self.people, 2), dtype=bool)
        walk, centre, turn = self._walk(rng), 1j * (NEAR_M + self.side_m / 2), (-1j) ** self.side
        if self.side:  # the same walk, which shares its random numbers with the first sensor's points
            first = [places for _, places in replace(self, side=0)]
            steps = np.diff(first, axis=0, prepend=first[:1]) / PROFILE.frame_period_s
            walk = zip((np.array(first) - centre) * turn + centre, steps * turn, strict=True)
            rng = np.random.default_rng([self.seed, self.side])
        for places, velocities in walk:
            shown = np.where(
                rng.random(shown.shape) < IMAGE_SWITCH, rng.random(shown.shape) < self.images, shown
            )
            found = []
            for place, velocity, (beside, behind) in zip(places, velocities, shown, strict=True):
                found += _echoes(rng, place, velocity, self.points if velocity else self.points / 4, SNR_DB)
                faint = self.points * IMAGE_SHARE * bool(velocity), SNR_DB - IMAGE_LOSS_DB
                if beside:
                    wall = math.copysign(self.side_m / 2 + WALL_M, place.real)
                    found += _echoes(rng, 2 * wall - place.conjugate(), -velocity.conjugate(), *faint)
                if behind:
                    wall = NEAR_M + self.side_m + WALL_M
                    found += _echoes(rng, 2j * wall + place.conjugate(), velocity.conjugate(), *faint)
            found += [
                point(place, rng.uniform(-2, 2), 15.0)
                for place in self._anywhere(rng, rng.poisson(self.strays))
            ]
            yield found, places

    def _anywhere(self, rng: np.random.Generator, count: int) -> Places:
        return self.side_m * (rng.random(count) - 0.5 + 1j * rng.random(count)) + 1j * NEAR_M

    def _walk(self, rng: np.random.Generator) -> Iterator[tuple[Places, Places]]:
        dt, count = PROFILE.frame_period_s, self.people
        places, goals, speeds = (
            self._anywhere(rng, count),
            self._anywhere(rng, count),
            rng.uniform(0.7, 1.4, count),
        )
        velocities, waits_s = np.zeros(count, dtype=complex), np.zeros(count)
        for number in range(round(self.seconds / dt)):
            arrived = np.abs(goals - places) < 0.3
            alone = (np.abs(goals[:, None] - places) < PERSONAL_SPACE_M).sum(axis=1) == 1
            # Someone who has not walked yet is no target, and would only measure that.
            waits_s = np.where(arrived & alone & (number * dt > 3), rng.uniform(-2, 4, count), waits_s - dt)
            goals = np.where(arrived, self._anywhere(rng, count), goals)
            wanted = (waits_s <= 0) * speeds * np.exp(1j * np.angle(goals - places))
            velocities = wanted + (velocities - wanted) * np.maximum(
                1 - ACCELERATION * dt / (np.abs(velocities - wanted) + 1e-9), 0
            )
            places = places + velocities * dt
            yield places, velocities


def point(place: complex, velocity_mps: float, snr_db: float) -> Detection:
    x, y = float(place.real), float(place.imag)
    return Detection(
        math.hypot(x, y), float(velocity_mps), math.degrees(math.atan2(x, y)), x, y, float(snr_db)
    )


def _echoes(
    rng: np.random.Generator, place: complex, velocity: complex, mean: float, snr_db: float
) -> list[Detection]:
    count = rng.poisson(mean)
    places = place + BODY_M * (rng.normal(size=count) + 1j * rng.normal(size=count))
    radial = (velocity * places.conj()).real / np.abs(places) + rng.normal(
        0, LIMB_SHARE * abs(velocity), count
    )
    levels = rng.normal(snr_db, 3, count) - 10 * np.log10(np.abs(places) / 4)
    return list(map(point, places, radial, levels))
