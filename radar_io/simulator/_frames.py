"""A scene's frames: echoes, leakage, clutter and noise, rounded and clipped as by an ADC."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from radar_io.frame import Frame
from radar_io.simulator._echoes import Receiver, sampled_span_s
from radar_io.simulator._motion import azimuth_of, frame_start_s, scatterers
from radar_io.simulator._scene import Reflector, Scene

LEAKAGE_RANGE_M = 0.06  # the path from transmitter to receiver on the board
CLUTTER_RANGES_M = (1.0, 12.0)  # a large room
CLUTTER_AZIMUTH_RAD = np.radians(60)  # to either side: about what the boards' antennas light
CLUTTER_POINTS = 200  # several to a range bin, so that they cannot be resolved
ADC = np.iinfo(np.int16)


def simulate(scene: Scene, loop: bool = False) -> Iterator[Frame]:
    """The scene's frames, timed from 0. With `loop` it repeats for ever; numbers, times and noise run on."""
    profile = scene.profile
    receiver = Receiver(scene)
    chirp_starts = (
        np.arange(profile.loops * profile.slots).reshape(-1, profile.slots) * profile.chirp_period_s
    )
    times = chirp_starts[..., None] + sampled_span_s(profile)  # (loop, slot, 2)
    still = _still_echoes(scene, receiver, times[:1])
    for number in itertools.count() if loop else range(scene.frames):
        parts = _random(scene, number + 1).standard_normal((*profile.shape, 2), dtype=np.float32)
        parts *= (scene.noise_var / 2) ** 0.5
        samples = parts.view(np.complex64)[..., 0]
        samples += still
        for target in scene.targets:
            if target.moves:
                samples += _target_echoes(scene, receiver, target, times + frame_start_s(scene, number))
        words = np.rint(parts, out=parts).clip(ADC.min, ADC.max, out=parts).astype(np.int16)
        yield Frame(profile, words, number, number * profile.frame_period_s)


def _target_echoes(
    scene: Scene, receiver: Receiver, target: Reflector, times: NDArray[np.float64]
) -> NDArray[np.complex64]:
    places, amplitudes = scatterers(target, times.ravel())
    middle = places[:, times.size // 2]
    # The antennas face forward, and the IF filter removes what lies beyond the span.
    in_view = (middle.imag >= 0) & (np.abs(middle) < scene.profile.max_range_m)
    gains = receiver.gains(azimuth_of(middle)) * (amplitudes * in_view)[:, None, None]
    return receiver.echoes(np.abs(places).reshape(-1, *times.shape), gains)


def _still_echoes(scene: Scene, receiver: Receiver, times: NDArray[np.float64]) -> NDArray[np.complex64]:
    """One loop of everything that never moves."""
    profile, random = scene.profile, _random(scene, 0)
    # Leakage has no direction: each channel has a phase of its own.
    gains = scene.leakage * np.exp(2j * np.pi * random.random((1, profile.slots, profile.rx)))
    total = receiver.echoes(np.full((1, *times.shape), LEAKAGE_RANGE_M), gains)
    if scene.clutter:
        near_m, far_m = np.array(CLUTTER_RANGES_M) * min(1, profile.max_range_m / CLUTTER_RANGES_M[1])
        ranges = random.uniform(near_m, far_m, (CLUTTER_POINTS, 1, 1, 1)) * np.ones(times.shape)
        amplitudes = random.standard_normal((CLUTTER_POINTS, 1, 1, 2)) @ [1, 1j]
        gains = receiver.gains(random.uniform(-1, 1, CLUTTER_POINTS) * CLUTTER_AZIMUTH_RAD)
        total += receiver.echoes(ranges, gains * amplitudes * (scene.clutter / np.linalg.norm(amplitudes)))
    for target in scene.targets:
        if not target.moves:
            total += _target_echoes(scene, receiver, target, times)
    return total


def _random(scene: Scene, stream: int) -> np.random.Generator:
    """Stream 0 furnishes the room; each frame's noise has its own, so adding a target changes no noise."""
    return np.random.default_rng([scene.seed, stream])
