"""Where everything in a scene is, and when. A place is the complex number x + jy, in metres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radar_io.simulator._scene import Reflector, Scene

STRIDE_M = 1.4  # two steps of an adult
# A foot that swings this far rests on the ground once a stride, and reaches twice the walker's speed.
FOOT_SWING_M = STRIDE_M / (2 * np.pi)

# A plain model of a walker, not a measured one. Opposite limbs swing against each other.
# Columns: metres ahead, metres to the left, swing as a share of a foot's, relative amplitude.
BODY = np.array(
    [
        (0.08, 0.0, 0.0, 1.0),  # chest
        (-0.08, 0.0, 0.05, 0.6),  # hips
        (0.0, 0.2, -0.15, 0.4),  # shoulders
        (0.0, -0.2, 0.15, 0.4),
        (0.04, 0.27, -0.6, 0.25),  # hands
        (0.04, -0.27, 0.6, 0.25),
        (0.1, 0.1, 0.5, 0.35),  # knees
        (0.1, -0.1, -0.5, 0.35),
        (-0.15, 0.1, 1.0, 0.2),  # feet
        (-0.15, -0.1, -1.0, 0.2),
    ]
)


@dataclass(frozen=True, slots=True)
class Truth:
    """A target in the middle of a frame's chirps; for a person, the centre of the body."""

    name: str
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    range_m: float
    velocity_mps: float
    azimuth_deg: float


def truth(scene: Scene, frame_number: int) -> list[Truth]:
    """The scene's targets, in their order, as `simulate` shows them in that frame."""
    time = np.array([frame_middle_s(scene, frame_number)])
    rows = []
    for target in scene.targets:
        (place,), _ = _travel(target, time)
        starts, velocities = _legs(target)
        velocity = velocities[starts <= time][-1]
        azimuth = azimuth_of(place)
        radial = velocity.real * np.sin(azimuth) + velocity.imag * np.cos(azimuth)
        values = place.real, place.imag, velocity.real, velocity.imag, abs(place), radial, np.degrees(azimuth)
        rows.append(Truth(target.name, *map(float, values)))
    return rows


def frame_start_s(scene: Scene, frame_number: int) -> float:
    """Time within the scene, which starts again after its last frame."""
    return frame_number % scene.frames * scene.profile.frame_period_s


def frame_middle_s(scene: Scene, frame_number: int) -> float:
    profile = scene.profile
    return frame_start_s(scene, frame_number) + profile.loops * profile.slots * profile.chirp_period_s / 2


def azimuth_of(places: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.arctan2(places.real, places.imag)


def scatterers(
    target: Reflector, times: NDArray[np.float64]
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The points that make up a target during one frame: places (point, time) and amplitudes (point,)."""
    centre, walked_m = _travel(target, times)
    amplitude = target.amplitude * np.exp(1j * target.phase_rad)
    if target.kind == "point":
        return centre[None], np.array([amplitude])
    ahead, left, swing, strength = BODY.T
    # The gait follows the distance walked, so the limbs stop when the walker does.
    gait = FOOT_SWING_M * np.sin(2 * np.pi * walked_m / STRIDE_M)
    offsets = (ahead + 1j * left)[:, None] + np.outer(swing, gait)
    return centre + _heading(target, times[0]) * offsets, amplitude * strength / np.linalg.norm(strength)


def _legs(target: Reflector) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """When each straight stretch of the path starts, and its velocity."""
    starts = [0.0, *(turn.at_s for turn in target.turns)]
    velocities = [complex(target.vx_mps, target.vy_mps), *(complex(t.vx_mps, t.vy_mps) for t in target.turns)]
    return np.array(starts), np.array(velocities)


def _travel(
    target: Reflector, times: NDArray[np.float64]
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """The place at each time, and the distance covered to get there."""
    starts, velocities = _legs(target)
    spent = np.clip(times[:, None] - starts, 0, np.diff(starts, append=np.inf))  # (time, leg)
    return complex(target.x_m, target.y_m) + spent @ velocities, spent @ np.abs(velocities)


def _heading(target: Reflector, time: float) -> complex:
    """The way a person faces: along the latest stretch walked, else along the first, else at the sensor."""
    starts, velocities = _legs(target)
    walks = velocities != 0
    ways = [*velocities[walks & (starts <= time)][::-1], *velocities[walks], -1j]
    return ways[0] / abs(ways[0])
