"""Where everything in a scene is, and when. A place is (x, y, z) in metres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radar_io.pose import Pose
from radar_io.simulator._scene import Reflector, Scene

Values = NDArray[np.float64]

STRIDE_M = 1.4  # two steps of an adult
# A foot that swings this far rests on the ground once a stride, and reaches twice the walker's speed.
FOOT_SWING_M = STRIDE_M / (2 * np.pi)

# A plain model of a walker, not a measured one. Opposite limbs swing against each other.
# Columns: metres ahead, metres to the left, height as a share of the centre's, swing as a share of a foot's,
# relative amplitude.
BODY = np.array(
    [
        (0.08, 0.0, 1.2, 0.0, 1.0),  # chest
        (-0.08, 0.0, 0.9, 0.05, 0.6),  # hips
        (0.0, 0.2, 1.35, -0.15, 0.4),  # shoulders
        (0.0, -0.2, 1.35, 0.15, 0.4),
        (0.04, 0.27, 0.75, -0.6, 0.25),  # hands
        (0.04, -0.27, 0.75, 0.6, 0.25),
        (0.1, 0.1, 0.45, 0.5, 0.35),  # knees
        (0.1, -0.1, 0.45, -0.5, 0.35),
        (-0.15, 0.1, 0.05, 1.0, 0.2),  # feet
        (-0.15, -0.1, 0.05, -1.0, 0.2),
    ]
)
TORSO = np.arange(len(BODY)) < 4  # its chest, hips and shoulders
# A plain model of a car of 4.4 m by 1.8 m, in the same columns. Every point is seen from every side.
CAR = np.array(
    [
        (2.2, 0.0, 0.7, 0.0, 1.0),  # number plates
        (-2.2, 0.0, 0.9, 0.0, 1.0),
        (2.0, 0.75, 0.9, 0.0, 0.6),  # lamps
        (2.0, -0.75, 0.9, 0.0, 0.6),
        (-2.05, 0.75, 1.2, 0.0, 0.6),
        (-2.05, -0.75, 1.2, 0.0, 0.6),
        (1.3, 0.9, 0.5, 0.0, 0.4),  # wheel arches
        (1.3, -0.9, 0.5, 0.0, 0.4),
        (-1.2, 0.9, 0.5, 0.0, 0.4),
        (-1.2, -0.9, 0.5, 0.0, 0.4),
    ]
)
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, slots=True)
class Truth:
    """A target in the middle of a frame's chirps; for a person or a car, its centre.

    As in results, the room's axes travel with a moving sensor, and velocities are relative to them.
    """

    name: str
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    range_m: float
    velocity_mps: float
    azimuth_deg: float
    z_m: float = 0.0
    vz_mps: float = 0.0
    elevation_deg: float = 0.0


def truth(scene: Scene, frame_number: int) -> list[Truth]:
    """The scene's targets, in their order, as `simulate` shows them in that frame."""
    time, ego = np.array([frame_middle_s(scene, frame_number)]), _ego(scene)
    rows = []
    for target in scene.targets:
        place, _ = _travel(target, time)
        starts, velocities = _legs(target)
        velocity = velocities[starts <= time][-1] - ego
        (seen,) = as_seen(scene, place, time)
        direction = directions_of(seen)
        radial = velocity @ pose_of(scene).rotation @ direction
        azimuth, elevation = np.degrees(np.arctan2(seen[::2], [seen[1], np.hypot(*seen[:2])]))
        (x, y, z), (vx, vy, vz) = place[0] - ego * time, velocity
        values = x, y, vx, vy, np.linalg.norm(seen), radial, azimuth, z, vz, elevation
        rows.append(Truth(target.name, *map(float, values)))
    return rows


def frame_start_s(scene: Scene, frame_number: int) -> float:
    """Time within the scene, which starts again after its last frame, or the sub-frames that go with that."""
    cycle = 1 + len(scene.profile.next_sub_frames)
    return scene.profile.time_of(frame_number % (-(-scene.frames // cycle) * cycle))


def frame_middle_s(scene: Scene, frame_number: int) -> float:
    profiles = scene.profile.sub_frames
    profile = profiles[frame_number % len(profiles)]
    return frame_start_s(scene, frame_number) + profile.loops * profile.slots * profile.chirp_period_s / 2


def pose_of(scene: Scene) -> Pose:
    return scene.pose or scene.profile.pose or Pose()


def as_seen(scene: Scene, places: Values, times: Values) -> Values:
    """Places (..., time, 3) in the room, in the sensor's axes at those times."""
    return pose_of(scene).to_sensor(places - times[:, None] * _ego(scene))


def directions_of(places: Values) -> Values:
    """Unit vectors. A point at the sensor itself is taken to lie straight ahead."""
    ranges = np.linalg.norm(places, axis=-1, keepdims=True)
    return np.divide(places, ranges, out=np.zeros_like(places) + np.array([0, 1, 0]), where=ranges > 0)


def scatterers(target: Reflector, times: Values) -> tuple[Values, NDArray[np.complex128]]:
    """The points that make up a target during one frame: places (point, time, 3) and amplitudes (point,)."""
    centre, walked_m = _travel(target, times)
    amplitude = target.amplitude * np.exp(1j * target.phase_rad)
    heading, chest_m = _heading(target, times[0]), _chest_m(target, times)[:, None]
    if target.kind == "point":
        return (centre + chest_m * heading)[None], np.array([amplitude])
    ahead, left, height, swing, strength = (CAR if target.kind == "car" else BODY).T[..., None, None]
    # The gait follows the distance walked, so the limbs stop when the walker does.
    gait = FOOT_SWING_M * np.sin(2 * np.pi * walked_m[:, None] / STRIDE_M)
    breathes = TORSO[:, None, None] | (target.kind == "car")
    offsets = (ahead + swing * gait + breathes * chest_m) * heading + left * np.cross(UP, heading)
    offsets += (height - 1) * max(target.z_m, 0) * UP
    return centre + offsets, amplitude * strength.ravel() / np.linalg.norm(strength)


def _chest_m(target: Reflector, times: Values) -> Values:
    """Breathing is a sinusoid. A heartbeat is a bump of about a tenth of its period."""
    breath = np.sin(2 * np.pi * target.breathing_per_min / 60 * times) / 2
    beat = np.sin(np.pi * target.heart_per_min / 60 * times) ** 32
    return (target.breathing_mm * breath + target.heart_mm * beat) / 1e3


def sensor_place(scene: Scene, time: float) -> Values:
    return pose_of(scene).to_room(np.zeros(3)) + time * _ego(scene)


def _ego(scene: Scene) -> Values:
    return np.array([*scene.ego_velocity_mps, 0.0])


def _legs(target: Reflector) -> tuple[Values, Values]:
    """When each straight stretch of the path starts, and its velocity (leg, 3)."""
    starts = [0.0, *(turn.at_s for turn in target.turns)]
    velocities = [(turn.vx_mps, turn.vy_mps, turn.vz_mps) for turn in target.turns]
    return np.array(starts), np.array([(target.vx_mps, target.vy_mps, target.vz_mps), *velocities])


def _travel(target: Reflector, times: Values) -> tuple[Values, Values]:
    """The place at each time, and the distance covered over the ground to get there."""
    starts, velocities = _legs(target)
    spent = np.clip(times[:, None] - starts, 0, np.diff(starts, append=np.inf))  # (time, leg)
    start = np.array([target.x_m, target.y_m, target.z_m])
    return start + spent @ velocities, spent @ np.hypot(*velocities.T[:2])


def _heading(target: Reflector, time: float) -> Values:
    """The way a target faces: along the latest stretch walked, else along the first, else toward -y."""
    starts, velocities = _legs(target)
    level = velocities * (1 - UP)
    walks = level.any(axis=1)
    way = [*level[walks & (starts <= time)][::-1], *level[walks], np.array([0.0, -1.0, 0.0])][0]
    return way / np.hypot(*way[:2])
