"""Beams: one on a target, with nulls on the others, and a fan of them over every direction."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.geometry._aperture import aperture_of
from gnomp_radar.results import Target
from radar_io.boards import virtual_array
from radar_io.pose import Pose
from radar_io.profile import Profile

LOADING = 0.01  # the noise, as a share of another target's power. It keeps a near null from costing much gain
_NULLS = np.linspace(-1, 1, 5)  # across another target


def beam_on(
    target: Target, others: Sequence[Target], profile: Profile, pose: Pose, half_width_m: float
) -> NDArray[np.complex128] | None:
    """(channel,): weights with a gain of 1 toward the target, or None where there is no azimuth.

    They are those of least variance, R⁻¹a / aᴴR⁻¹a, against others of that half width.
    """
    if (array := virtual_array(profile)) is None or (wanted := _across(target, pose)) is None:
        return None
    places = ((_across(each, pose), half_width_m / max(each.range_m, half_width_m)) for each in others)
    nulls = [u + spread * _NULLS for u, spread in places if u is not None and abs(u - wanted) > 2 * spread]
    cycles = np.outer(np.concatenate([[wanted], *nulls]), array.positions_m / profile.wavelength_m)
    (steering, *rest), identity = np.exp(2j * np.pi * cycles), np.eye(len(array.positions_m))
    covariance = LOADING * len(_NULLS) * identity + sum(np.outer(each, each.conj()) for each in rest)
    weights = np.linalg.solve(covariance, steering)
    return (weights / np.vdot(steering, weights)).conj() @ array.weights


def beam_shares(
    profile: Profile, amplitudes: NDArray[np.complexfloating], across: NDArray[np.float64]
) -> NDArray[np.float64]:
    """(echo, direction): the power of static echoes (echo, channel) at direction cosines, over its peak.

    It is 1 where the cosine is NaN or the board has no azimuth.
    """
    aperture = aperture_of(profile)
    if aperture is None or 0 not in aperture.axes:
        return np.ones((len(amplitudes), len(across)))
    power = np.square(np.abs(amplitudes.astype(np.complex64) @ aperture.weights @ aperture.beams.T))
    apart = np.abs(aperture.grid[:, :1] - across)  # (beam, direction)
    toward = (power[..., None] * ~(apart > apart.min(axis=0))).max(axis=1)
    return toward / (power.max(axis=1, keepdims=True) + 1e-30)


def _across(target: Target, pose: Pose) -> float | None:
    """The direction cosine along the board's level row of antennas."""
    if target.azimuth_deg is None:
        return None
    if target.z_m is None:
        return float(np.sin(np.radians(target.azimuth_deg)))
    return float(pose.to_sensor(np.array([target.x_m, target.y_m, target.z_m]))[0]) / (target.range_m or 1.0)
