"""A board's range bias and channel coefficients, from a recording of one reflector."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radar_io import errors
from radar_io.boards import antenna_gains, antenna_response, antennas_of, receiver_signs, transmit_signs
from radar_io.errors import InputError, argument
from radar_io.frame import Codes, Frame
from radar_io.pose import Pose
from radar_io.profile import Profile

log = logging.getLogger(__name__)

MAX_FRAMES = 64  # more add nothing: the room's echoes, not noise, limit the result
NEAREST_M = 0.5  # closer in, the antennas' leakage outshines a reflector
SEARCH_M = 0.3  # to either side of the stated distance; a bias is a few centimetres
PADDING = 16  # FFT points a range bin
MIN_CONTRAST_DB = 15.0  # over the median of the spectrum. Below this, phases err by more than 10°
DEAD_LEVEL = 0.1  # of the median antenna's amplitude
CFG_RECEIVERS = 4  # the firmware wants a pair for every antenna of the chip, used or not


@dataclass(frozen=True, slots=True, eq=False)
class Calibration:
    profile: Profile  # the recording's, with the measured `range_bias_m` and `channel_gains`
    echo_m: float  # where the reflector appeared, uncorrected
    contrast_db: float
    drops_signs: bool = False  # the profile was given `antennas` without signs, as the phases contradict them

    def applied_to(self, profile: Profile) -> Profile:
        """The profile, sub-frames included, with what was measured. Other transmitters stay uncalibrated."""
        found, gains = self.profile, self.profile.channel_gains or ()
        missing = max(each.transmitters for each in profile.sub_frames) - len(gains) // found.rx
        plain = tuple((sign, 0) for sign in _signs_in_gains(found, found.receivers)) * missing
        return profile.replace(
            range_bias_m=found.range_bias_m,
            channel_gains=gains + plain,
            antennas=found.antennas,
            pose=found.pose,
        )

    def cfg_line(self) -> str:
        profile = self.profile
        measured = np.reshape(profile.channel_gains or (), (-1, profile.rx, 2))
        antennas = antennas_of(profile)
        if profile.receivers[-1] >= CFG_RECEIVERS:
            raise InputError(f"A .cfg holds at most {CFG_RECEIVERS} receivers. {_save_json()}.")
        if self.drops_signs:
            raise InputError(
                f"The receivers' phases do not fit this board's signs. Check {argument('board')}. "
                f"{_save_json()}, which holds the phases as they were measured."
            )
        pairs = np.tile(
            [1.0, 0.0], (max(len(measured), len(antennas.tx) if antennas else 1), CFG_RECEIVERS, 1)
        )
        pairs[..., 0] *= _signs_in_gains(profile, range(CFG_RECEIVERS))
        pairs[: len(measured), profile.receivers] = measured
        values = " ".join(f"{value:.5f}" for value in pairs.flat)
        return f"compRangeBiasAndRxChanPhase {profile.range_bias_m:.4f} {values}"


def measure_calibration(
    frames: Iterable[Frame],
    distance_m: float | None = None,
    *,
    at_m: tuple[float, float, float] | None = None,
    pose: Pose | None = None,
) -> Calibration:
    """From the strongest static echo near `distance_m`, straight ahead, or near the place `at_m` in the room.

    With neither, the range bias stays as it was. `pose` replaces the profile's.
    The samples are raw, so the result replaces any calibration that the profile already has.
    """
    profile, chirps = _static_chirps(frames)
    if pose is not None:
        profile = profile.replace(pose=pose)
    direction = np.array([0.0, 1.0, 0.0])
    if at_m is not None:
        if distance_m is not None:
            raise InputError("Give the reflector's distance or its place, not both.")
        distance_m, direction = _sight(profile, at_m)
    # The conjugate of a falling chirp's samples puts its echoes at positive frequencies too.
    rising = chirps if profile.slope_hz_per_s > 0 else chirps.conj()
    windowed = rising * np.hanning(profile.samples)
    echo_m, contrast_db = _find_echo(windowed, profile, distance_m)

    cycles = echo_m / profile.range_resolution_m * np.arange(profile.samples) / profile.samples
    channels = windowed @ np.exp(-2j * np.pi * cycles)  # (frame, slot, rx)
    if profile.slope_hz_per_s < 0:
        channels = channels.conj()
    gains = _gains(channels, profile, direction)
    bias_m = profile.range_bias_m if distance_m is None else round(echo_m - distance_m, 4)
    found = _with_gains(profile.replace(range_bias_m=bias_m), gains)
    antennas = antennas_of(profile)
    if antennas is None or np.allclose(antenna_gains(found), gains, atol=1e-4):
        return Calibration(found, echo_m, contrast_db)
    found = _with_gains(found.replace(antennas=antennas.model_copy(update={"rx_signs": None})), gains)
    return Calibration(found, echo_m, contrast_db, drops_signs=True)


def _save_json() -> str:
    return "Use --json and a JSON profile" if errors.is_command_line else "Use its `profile` as JSON"


def _sight(profile: Profile, at_m: tuple[float, float, float]) -> tuple[float, NDArray[np.float64]]:
    """The distance of a place in the room, and its direction in the sensor's axes."""
    if antennas_of(profile) is None:
        raise InputError(
            f"A reflector's place is of use only with known antennas. Give {argument('board')}, "
            f"or {argument('distance' if errors.is_command_line else 'distance_m')}."
        )
    seen = (profile.pose or Pose()).to_sensor(np.array(at_m)) if np.isfinite(at_m).all() else np.zeros(3)
    if seen[1] <= 0:
        raise InputError(f"The place {at_m} is not in front of the sensor. Check it, and the pose.")
    return math.hypot(*seen), seen / math.hypot(*seen)


def _signs_in_gains(profile: Profile, receivers: Iterable[int]) -> list[int]:
    """As in TI's files, the coefficients hold the receivers' signs unless the profile states those itself."""
    antennas = None if profile.antennas else antennas_of(profile)
    return [antennas.rx_signs[k] if antennas and antennas.rx_signs else 1 for k in receivers]


def _with_gains(profile: Profile, gains: NDArray[np.complex128]) -> Profile:
    """`gains` (tx, rx) are whole corrections, signs included. Later transmitters keep what they had."""
    stored = gains * receiver_signs(profile) * _signs_in_gains(profile, profile.receivers)
    pairs = stored.reshape(-1, 1).view(np.float64).round(5) + 0.0  # adding 0 turns -0 into 0
    return profile.replace(channel_gains=[*pairs.tolist(), *(profile.channel_gains or ())[len(pairs) :]])


def _static_chirps(frames: Iterable[Frame]) -> tuple[Profile, NDArray[np.complex128]]:
    """(frame, slot, rx, sample): each frame's mean over its whole loops, which drops all that moves."""
    means, profile = [], None
    for frame in itertools.islice(frames, MAX_FRAMES):
        if isinstance(frame.adc_data, Codes):
            raise InputError("This recording holds few-bit codes. Record the reflector again without --bits.")
        profile = profile or frame.profile
        if frame.profile == profile and (loops := frame.received.all(axis=1)).any():
            taper = np.hanning(profile.loops + 2)[1:-1] * loops  # keeps passers-by from leaking in
            means.append(np.average(frame.adc_data, axis=0, weights=taper) @ [1, 1j])
    if profile is None or not means:
        raise InputError("The recording holds no whole loop of chirps. Record the reflector again.")
    return profile, np.array(means)


def _find_echo(
    windowed: NDArray[np.complex128], profile: Profile, distance_m: float | None
) -> tuple[float, float]:
    """The range of the highest peak where the reflector should be, and its contrast in dB."""
    size, step_m = PADDING * profile.samples, profile.range_resolution_m / PADDING
    power = sum((np.abs(np.fft.fft(chirps, size)) ** 2).sum(axis=(0, 1)) for chirps in windowed) + np.zeros(
        size
    )
    low_m, high_m = NEAREST_M, profile.max_range_m - NEAREST_M  # leakage wraps round into the last bins
    if distance_m is not None:
        if not low_m <= distance_m <= high_m:
            raise InputError(
                f"With this profile the distance must be {low_m} to {high_m:.1f} m, not {distance_m:g}."
            )
        low_m, high_m = distance_m - SEARCH_M, distance_m + SEARCH_M
    ranges_m = np.arange(size) * step_m
    is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    # A lesser peak within a few bins of a greater one may be no more than its sidelobe.
    nearby = np.max([np.roll(power, shift) for shift in range(-4 * PADDING, 4 * PADDING + 1)], axis=0)
    peaks = np.flatnonzero(is_peak & (power > nearby / 100) & (low_m <= ranges_m) & (ranges_m <= high_m))
    floor = np.median(power[ranges_m < profile.max_range_m])
    if not len(peaks) or power[peaks].max() < floor * 10 ** (MIN_CONTRAST_DB / 10):
        raise InputError(
            f"No static echo stands out between {low_m:.2f} and {high_m:.2f} m. "
            "Check the distance and the profile, or use a larger reflector."
        )
    peak = peaks[power[peaks].argmax()]
    before, top, after = power.take([peak - 1, peak, peak + 1], mode="wrap")
    vertex = (before - after) / (2 * (before - 2 * top + after))  # of the parabola through the three
    return float((peak + vertex) * step_m), float(10 * np.log10(top / floor))


def _gains(
    channels: NDArray[np.complex128], profile: Profile, direction: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """(tx, rx): the factors that give an ideal array's response. As in TI's demo, none is above 1.

    Antennas that this recording does not use keep what they had.
    """
    # The leading singular vector is the pattern that the frames share, even if their common phase drifts.
    pattern = np.linalg.svd(channels.reshape(len(channels), -1), full_matrices=False).Vh[0]
    coding = transmit_signs(profile)
    antennas = (np.linalg.pinv(coding) @ pattern.reshape(profile.slots, profile.rx)).ravel()
    antennas /= antenna_response(profile, direction[None]).ravel()
    used = np.flatnonzero(coding.any(axis=0).repeat(profile.rx))
    alive = used[np.abs(antennas[used]) > DEAD_LEVEL * np.median(np.abs(antennas[used]))]
    gains = antenna_gains(profile).flatten()
    gains[used] = 0
    for tx, column in (divmod(index, profile.rx) for index in np.setdiff1d(used, alive)):
        log.warning(
            "TX%d to RX%d hears almost nothing, and is switched off.", tx + 1, profile.receivers[column] + 1
        )
    reference = np.abs(antennas[alive]).min() * np.exp(1j * np.angle(antennas[alive[0]]))
    gains[alive] = reference / antennas[alive]
    return gains.reshape(-1, profile.rx)
