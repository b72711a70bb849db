"""Directions from lines' amplitudes over any array: one source a line, or two where one does not fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.geometry._aperture import Aperture, Floats, Phasors, aperture_of, phasors
from gnomp_radar.geometry._fits import energy, fit_one, fit_two
from radar_io.profile import Profile

Values = NDArray[np.float64]

# A second source needs this share of the power. On an uncalibrated board, fitting a lone source leaves less
# than this.
_WEAKEST_SECOND = 0.1
# A two-source fit may leave at most this share of the one-source residual. This rejects diffuse echoes, which
# two sources fit no better.
_LEFT_BY_TWO = 0.25
# A fit at an aliased velocity may leave at most this share of the power. Two true sources are seldom fitted
# that well by one aliased source.
_LEFT_BY_ALIAS = 0.03
_SECOND_LEVEL = 14.0  # times an element's noise power: noise gives a second source that much once in 10^5
_ALIAS_LEVEL = 6.0  # likewise: the log-likelihood ratio by which an alias must beat the measured velocity
# A one-source fit is poor if its residual exceeds the expected one by this many times an element's noise
# power. Noise alone does that in about one line of 30.
_MISFIT_LEVEL = 4.0
_MAX_ALIASES = 8  # tried; those of the lowest speeds


class Sources(NamedTuple):
    lines: NDArray[np.intp]  # (source,), the line of each
    shares: Values  # (source,), of its line's power
    azimuths_rad: Values | None
    elevations_rad: Values | None


def measured_angles(profile: Profile) -> tuple[bool, bool]:
    """Whether the profile's antennas measure azimuth, and whether elevation."""
    aperture = aperture_of(profile)
    return (False, False) if aperture is None else aperture.measures


def static_angles(
    profile: Profile, amplitudes: NDArray[np.complexfloating]
) -> tuple[Values | None, Values | None]:
    """Azimuths and elevations in radians of static echoes, one for each row of amplitudes (echo, channel)."""
    aperture = aperture_of(profile)
    if aperture is None:
        return None, None
    return _angles(aperture, fit_one(aperture, amplitudes.astype(np.complex64) @ aperture.weights)[0])


def alias_shifts(profile: Profile) -> Values:
    """(alias, lobe, 2): how far the direction cosines of a mover beyond Doppler's span come out wrong.

    Alias k is k spans faster than measured, and repeats with the number of slots. Its phase step between
    transmitters shifts the beam, or splits it in two. Lobe 0 is for a detector that undid the step.
    """
    aperture, shifts = aperture_of(profile), np.zeros((profile.slots, 3, 2))
    if aperture is not None:
        ahead = np.ones(aperture.elements) @ np.linalg.pinv(aperture.weights)
        # Where two lobes are equally high, a nudge to either side finds each.
        turns = np.arange(1, profile.slots)[:, None, None] + np.array([[-0.02], [0.02]])
        channels = (ahead * np.exp(2j * np.pi * turns * aperture.delays)).reshape(-1, len(ahead))
        cosines = fit_one(aperture, channels.astype(np.complex64) @ aperture.weights)[0]
        shifts[1:, 1:, list(aperture.axes)] = cosines.reshape(-1, 2, len(aperture.axes))
    return shifts


def find_sources(
    profile: Profile,
    heard: NDArray[np.bool_],
    amplitudes: NDArray[np.complexfloating],
    doppler: Values,
    snr: Values,
) -> Sources:
    """Of lines with amplitudes (line, channel), Doppler in radians a loop, and SNR per channel.

    `heard` (channel,) is False for the channels that hold nothing.
    """
    lost = () if heard.all() else tuple(np.flatnonzero(~heard).tolist())
    aperture = aperture_of(profile, lost)
    lines, shares = np.arange(snr.size), np.ones(snr.size)
    if aperture is None or not snr.size:
        return Sources(lines, shares, None, None)
    # A later slot sees a moving target a fraction of a loop later.
    channels = amplitudes.astype(np.complex64, order="C")
    channels *= phasors(doppler.astype(np.float32)[:, None] * -aperture.delays)
    if lost:
        channels[:, lost] = 0
    noise = energy(channels) * (aperture.noise_gain / (heard.size - len(lost))) / snr
    signals = channels @ aperture.weights
    cosines, fitted = fit_one(aperture, signals)
    # Where a transmitter sends twice in a loop, a wrong velocity cancels some of its energy.
    total = energy(signals)
    if profile.slots * profile.rx > aperture.elements:
        total = np.maximum(total, energy(channels @ _aliased(aperture, profile.slots)).max(axis=0, initial=0))
    left = total - fitted
    floor = aperture.elements * noise  # about what a right fit leaves
    misfit = left > np.maximum(_WEAKEST_SECOND * total, floor + _MISFIT_LEVEL * noise)

    if not misfit.any():
        return Sources(lines, shares, *_angles(aperture, cosines))

    # A mover beyond the unambiguous velocity has a phase step between transmitters, and looks like two.
    if profile.slots > 1 and (tried := np.flatnonzero(misfit & (doppler != 0))).size:
        found, fitted = _best_alias(aperture, channels[tried] @ _aliased(aperture, profile.slots))
        rest = total[tried] - fitted
        fits = (
            (left[tried] - rest > _ALIAS_LEVEL * noise[tried])
            & (rest < _LEFT_BY_TWO * left[tried] + floor[tried])
            & (rest < _LEFT_BY_ALIAS * total[tried] + floor[tried] + _ALIAS_LEVEL * noise[tried])
        )
        cosines[tried[fits]], misfit[tried[fits]] = found[fits], False

    misfit &= left > floor / 2 + _SECOND_LEVEL * noise  # or else a second source could not be evident
    # Two sources have 2·(2 + axes) real unknowns, and each element gives two values.
    if aperture.elements > 2 + len(aperture.axes) and (tried := np.flatnonzero(misfit)).size:
        pairs, energies, rest = fit_two(aperture, signals[tried])
        fits = (
            (left[tried] - rest > _SECOND_LEVEL * noise[tried])
            & (rest < _LEFT_BY_TWO * left[tried] + floor[tried])
            & (energies.min(axis=1) > _WEAKEST_SECOND * energies.max(axis=1))
            & (energies.sum(axis=1) < 2 * total[tried])  # More energy means two close sources that cancel.
        )
        split, parts = tried[fits], energies[fits] / total[tried[fits], None]
        cosines[split], shares[split] = pairs[fits, 0], parts[:, 0]
        lines, shares = np.concatenate([lines, split]), np.concatenate([shares, parts[:, 1]])
        cosines = np.concatenate([cosines, pairs[fits, 1]])
    return Sources(lines, shares, *_angles(aperture, cosines))


def _aliased(aperture: Aperture, slots: int) -> Phasors:
    """(alias, channel, element): the weights for velocities that are whole turns a loop from the measured."""
    turns = np.array(
        [(k + 2) // 2 * (-1) ** k for k in range(min(slots - 1, _MAX_ALIASES))], dtype=np.float32
    )
    return phasors(-2 * np.pi * turns[:, None, None] * aperture.delays[:, None]) * aperture.weights


def _best_alias(aperture: Aperture, signals: Phasors) -> tuple[Floats, Floats]:
    """`fit_one` for the best of each line's signals (alias, line, element)."""
    aliases, lines, _ = signals.shape
    cosines, fitted = fit_one(aperture, signals.reshape(aliases * lines, -1))
    best = fitted.reshape(aliases, lines).argmax(axis=0) * lines + np.arange(lines)
    return cosines[best], fitted[best]


def _angles(aperture: Aperture, cosines: Floats) -> tuple[Values | None, Values | None]:
    """Azimuths and elevations from direction cosines. A horizontal row of antennas assumes zero elevation."""
    nearest = np.minimum(np.maximum(aperture.nearest_boresight(cosines).T, -1), 1, dtype=np.float64)
    if aperture.axes == (0,):
        return np.arcsin(nearest[0]), None
    right, up = both = np.zeros((2, len(cosines)))
    both[list(aperture.axes)] = nearest
    # Noise can put the cosines outside the unit circle. Boards measure the vertical one worse, so that one is
    # clipped.
    room = np.sqrt(1 - right**2)
    up = np.minimum(np.maximum(up, -room), room)
    has_azimuth, has_elevation = aperture.measures
    return (
        np.arctan2(right, np.sqrt(room**2 - up**2)) if has_azimuth else None,
        np.arcsin(up) if has_elevation else None,
    )
