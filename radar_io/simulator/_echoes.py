"""What a board receives from point scatterers, before noise."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from radar_io.boards import antenna_gains, antenna_response, receiver_signs, transmit_signs
from radar_io.profile import SPEED_OF_LIGHT, Profile
from radar_io.simulator._scene import Scene


class Receiver:
    """The board of a scene, errors included, as it takes the frames or sub-frames of one profile."""

    def __init__(self, scene: Scene, profile: Profile) -> None:
        self.profile = profile
        self._bias_m = profile.range_bias_m if scene.range_bias_m is None else scene.range_bias_m
        # (slot, tx, rx). Errors belong to antennas, so they apply before transmitters add up in a slot.
        self._mixing = transmit_signs(profile)[:, :, None] * _antenna_errors(scene, profile)

    def gains(
        self, directions: NDArray[np.float64], returns: NDArray[np.float64] | None = None
    ) -> NDArray[np.complex128]:
        """(point, slot, rx): how each channel hears a distant point along each unit vector (point, 3).

        `returns` are the directions that the echoes come back from, where those differ.
        """
        response = antenna_response(self.profile, directions)
        if returns is not None:
            back = antenna_response(self.profile, returns)
            response = response[:, :, :1] * back[:, :1] / back[:, :1, :1]
        return np.einsum("str,ptr->psr", self._mixing, response)

    def echoes(self, ranges_m: NDArray[np.float64], gains: NDArray[np.complex128]) -> NDArray[np.complex64]:
        """(loop, slot, rx, sample): the sum over points of gain · exp(j·4π·R(t)·f(t) / c), f being the sweep.

        `ranges_m` is (point, loop, slot, 2), at each chirp's first and last sample. Doppler, motion between
        slots, range migration and the sign of a falling chirp all follow from this one phase.
        """
        profile = self.profile
        sweep_hz = profile.start_hz + profile.slope_hz_per_s * sampled_span_s(profile)
        phases = 4 * np.pi / SPEED_OF_LIGHT * (ranges_m + self._bias_m) * sweep_hz
        first, last = phases.transpose(3, 1, 2, 0)[:, :, :, None]  # each (loop, slot, 1, point)
        step = (last - first) / (profile.samples - 1)
        # With sample n = side·a + b a tone is coarse[a]·fine[b]: 2√N sines, and the sum is a matrix product.
        side = math.isqrt(profile.samples - 1) + 1
        index = np.arange(side)[:, None]
        coarse, fine = _phasors(first + step * side * index), _phasors(step * index)
        heard = gains.transpose(1, 2, 0).astype(np.complex64)[:, :, None] * coarse[:, :, None]
        loops, slots, rx = heard.shape[:3]
        tones = heard.reshape(loops, slots, rx * side, -1) @ fine.swapaxes(-1, -2)
        return tones.reshape(loops, slots, rx, -1)[..., : profile.samples]


def sampled_span_s(profile: Profile) -> NDArray[np.float64]:
    """The times of a chirp's first and last sample, from the start of its sweep."""
    return profile.adc_start_s + np.array([0, profile.samples - 1]) / profile.sample_rate_hz


def _antenna_errors(scene: Scene, profile: Profile) -> NDArray[np.complex128]:
    """(tx, rx): the factor by which each virtual antenna departs from an ideal one, with its sign."""
    if scene.channel_phases_deg is not None:
        phases = np.radians(scene.channel_phases_deg).reshape(-1, profile.rx)[: profile.transmitters]
        return np.exp(1j * phases) * receiver_signs(profile).astype(np.complex128)
    gains = antenna_gains(profile)
    return np.divide(1, gains, out=np.zeros_like(gains), where=gains != 0)


def _phasors(phases: NDArray[np.float64]) -> NDArray[np.complex64]:
    # Whole turns go first, in double precision: phases reach 1e5 radians, and single sines are far faster.
    turns = phases / (2 * np.pi)
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]
