"""A scene's frames: echoes, leakage, clutter and noise, rounded and clipped as by an ADC."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from radar_io.frame import Frame
from radar_io.profile import Profile
from radar_io.samples import analytic
from radar_io.simulator._echoes import Receiver, sampled_span_s
from radar_io.simulator._motion import (
    Values,
    as_seen,
    directions_of,
    frame_start_s,
    pose_of,
    scatterers,
    sensor_place,
)
from radar_io.simulator._scene import Scene
from radar_io.simulator._walls import mirror

LEAKAGE_RANGE_M = 0.06  # the path from transmitter to receiver on the board
CLUTTER_RANGES_M = (1.0, 12.0)  # a large room
CLUTTER_AZIMUTH_RAD = np.radians(60)  # to either side: about what the boards' antennas light
CLUTTER_POINTS = 200  # several to a range bin, so that they cannot be resolved
ADC = np.iinfo(np.int16)


def simulate(scene: Scene, loop: bool = False) -> Iterator[Frame]:
    """The scene's frames, timed from 0. With `loop` it repeats for ever; numbers, times and noise run on.

    Each sub-frame is a frame of its own. Several sensors give theirs in turn.
    """
    if not scene.sensors:
        return _of_one_sensor(scene, loop, "default")
    streams = [
        _of_one_sensor(replace(scene, pose=pose, seed=scene.seed + number), loop, name)
        for number, (name, pose) in enumerate(scene.sensors.items())
    ]
    return itertools.chain.from_iterable(zip(*streams, strict=True))


def _of_one_sensor(scene: Scene, loop: bool, sensor: str) -> Iterator[Frame]:
    views = [_View(scene, profile) for profile in scene.posed_profile.sub_frames]
    for number in itertools.count() if loop else range(scene.frames):
        view = views[number % len(views)]
        parts = _random(scene, number + 1).standard_normal((*view.profile.shape, 2), dtype=np.float32)
        parts *= (scene.noise_var / 2) ** 0.5
        view.add_echoes(parts.view(np.complex64)[..., 0], frame_start_s(scene, number))
        words = np.rint(parts, out=parts).clip(ADC.min, ADC.max, out=parts).astype(np.int16)
        if view.profile.sampling == "real":
            words = analytic(words[..., 0], view.profile)
        yield Frame(view.profile, words, number, scene.profile.time_of(number), sensor)


class _View:
    """A scene as the frames of one profile show it."""

    def __init__(self, scene: Scene, profile: Profile) -> None:
        self.profile, self._scene, self._receiver = profile, scene, Receiver(scene, profile)
        chirps = np.arange(profile.loops * profile.slots).reshape(-1, profile.slots, 1)
        self._times = chirps * profile.chirp_period_s + sampled_span_s(profile)  # (loop, slot, 2)
        random, first_loop = _random(scene, 0), self._times[:1]
        # Leakage has no direction: each channel has a phase of its own.
        gains = scene.leakage * np.exp(2j * np.pi * random.random((1, profile.slots, profile.rx)))
        self._clutter = _clutter(scene, random)
        # What never changes is computed once, for one loop.
        self._static = self._receiver.echoes(np.full((1, *first_loop.shape), LEAKAGE_RANGE_M), gains)
        self._add(self._static, first_loop, changing=False)

    def add_echoes(self, samples: NDArray[np.complex64], start_s: float) -> None:
        samples += self._static
        self._add(samples, self._times + start_s, changing=True)

    def _add(self, samples: NDArray[np.complex64], times: Values, changing: bool) -> None:
        """Add the echoes that change with time, or those that do not."""
        travels = any(self._scene.ego_velocity_mps)
        if self._scene.clutter and travels == changing:
            samples += self._echoes(*self._clutter, times)
        for target in self._scene.targets:
            if (travels or target.moves) == changing:
                self._add_target(samples, *scatterers(target, times.ravel()), times)

    def _add_target(
        self,
        samples: NDArray[np.complex64],
        places: Values,
        amplitudes: NDArray[np.complex128],
        times: Values,
    ) -> None:
        """The direct echo, and three by each wall: on the way out, on the way back, and on both."""
        samples += self._echoes(places, amplitudes, times)
        for wall in self._scene.walls:
            images, gains = mirror(wall, places, sensor_place(self._scene, times.mean()))
            if gains.any():
                samples += self._echoes(images, amplitudes * gains, times, returns=places)
                samples += self._echoes(places, amplitudes * gains, times, returns=images)
                samples += self._echoes(images, amplitudes * gains**2, times)

    def _echoes(
        self, places: Values, amplitudes: NDArray[np.complex128], times: Values, returns: Values | None = None
    ) -> NDArray[np.complex64]:
        """Of waves that go out toward `places`, and come back from there or from `returns`."""
        ranges_m, directions = self._sight(places, times)
        ahead, back = directions[:, 1] >= 0, None
        if returns is not None:
            back_m, back = self._sight(returns, times)
            ranges_m, ahead = (ranges_m + back_m) / 2, ahead & (back[:, 1] >= 0)
        # The antennas face forward, and the IF filter removes what lies beyond the span.
        in_view = ahead & (ranges_m[:, times.size // 2] < self.profile.max_range_m)
        gains = self._receiver.gains(directions, back) * (amplitudes * in_view)[:, None, None]
        return self._receiver.echoes(ranges_m.reshape(-1, *times.shape), gains)

    def _sight(self, places: Values, times: Values) -> tuple[Values, Values]:
        """Ranges (point, time), and directions (point, 3) in the middle of the frame."""
        seen = as_seen(self._scene, places, times.ravel())
        return np.linalg.norm(seen, axis=-1), directions_of(seen[:, times.size // 2])


def _clutter(scene: Scene, random: np.random.Generator) -> tuple[Values, NDArray[np.complex128]]:
    """Places (point, 1, 3) in the room and amplitudes of static points, level with the sensor at time 0."""
    near_m, far_m = np.array(CLUTTER_RANGES_M) * min(1, scene.profile.max_range_m / CLUTTER_RANGES_M[1])
    ranges_m = random.uniform(near_m, far_m, (CLUTTER_POINTS, 1, 1))
    amplitudes = random.standard_normal((CLUTTER_POINTS, 2)) @ [1, 1j]
    azimuths = random.uniform(-1, 1, (CLUTTER_POINTS, 1)) * CLUTTER_AZIMUTH_RAD
    seen = ranges_m * np.stack([np.sin(azimuths), np.cos(azimuths), np.zeros_like(azimuths)], axis=-1)
    return pose_of(scene).to_room(seen), amplitudes * (scene.clutter / np.linalg.norm(amplitudes))


def _random(scene: Scene, stream: int) -> np.random.Generator:
    """Stream 0 furnishes the room; each frame's noise has its own, so adding a target changes no noise."""
    return np.random.default_rng([scene.seed, stream])
