"""What the data says about which of several orders of axes is right.

Each test scores the first frame as one order reads it. An order is ruled out only where another scores
clearly higher, so noise, or a scene that looks the same both ways, decides nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from radar_io.boards import channel_response
from radar_io.profile import Profile
from radar_io.recordings._arrays.axes import Order

Cube: TypeAlias = NDArray[np.complex64]  # (loop, slot, rx, sample)
Reader: TypeAlias = Callable[[Order], Cube]

_ANTENNAS = {"tx", "rx"}
_CLEAR_DB = 5.0
_NEAR_ZERO = np.arange(-2, 3)  # range bins: an offset and the leakage look alike along every axis
_MIN_WINDOWED_LOOPS = 16
_ECHO = 10  # times the median power
_SIDELOBES = 0.003  # a share of the power that a window may leave anywhere
_IMAGE = 0.03  # the share of an echo that I/Q imbalance may mirror
_SAME = 0.003  # the share of an echo by which two readings may differ, beside the noise
_MISMATCH = 0.03  # the share of an echo that the beam of an uncalibrated board may miss
_CELLS = 16  # the strongest, whose directions are looked at
_AZIMUTHS = np.arcsin(np.linspace(-1, 1, 257))


def plausible_orders(orders: list[Order], read: Reader) -> list[Order]:
    """By what holds for any radar."""
    orders = _best(orders, lambda order: _one_sidedness_db(read(order)), lambda order: order.axis_of("iq"))
    orders = _best(orders, lambda order: _static_share_db(read(order)), lambda order: order.axis_of("sample"))
    return _best(
        orders,
        lambda order: -2 * _CLEAR_DB * _antennas_agree(read(order)),
        lambda order: frozenset(map(order.axis_of, _ANTENNAS)),
    )


def focused_orders(orders: list[Order], read: Reader, profile: Profile) -> list[Order]:
    """By where the board's antennas are, which may only have been assumed."""
    if len(orders) == 1 or 1 in (profile.slots, profile.rx):  # along one axis, a mover mimics a plane wave
        return orders
    beams = np.array([channel_response(profile, azimuth).ravel() for azimuth in _AZIMUTHS])
    beams /= np.linalg.norm(beams, axis=1, keepdims=True) + 1e-9
    return _best(
        orders,
        lambda order: _beam_fit_db(read(order), beams),
        lambda order: tuple(axis if _ANTENNAS.intersection(axis) else () for axis in order.axes),
    )


def clearly_better(cube: Cube, other: Cube) -> bool:
    """Whether one reading of a frame has its I and Q in quadrature, and the other has not."""
    return _one_sidedness_db(cube) > _one_sidedness_db(other) + _CLEAR_DB


def _best(
    orders: list[Order], score_db: Callable[[Order], float], judged: Callable[[Order], Hashable]
) -> list[Order]:
    """Keep the orders that score within _CLEAR_DB of the best.

    A test can tell only the positions of certain axes, which `judged` returns. Orders with the same positions
    all get the best score among them.
    """
    places = [judged(order) for order in orders]
    if len(set(places)) == 1:
        return orders
    scores = dict.fromkeys(places, -np.inf)
    for order, place in zip(orders, places, strict=True):
        scores[place] = max(scores[place], score_db(order))
    least = max(scores.values()) - _CLEAR_DB
    return [order for order, place in zip(orders, places, strict=True) if scores[place] > least]


def _one_sidedness_db(cube: Cube) -> float:
    """I and Q are in quadrature, so an echo has no mirror image. Another axis taken for them leaves one."""
    power = _power(_cells(cube))
    mirror = np.roll(power[::-1, ::-1], 1, axis=(0, 1))
    echoes = (power > _ECHO * np.median(power)) & (power > mirror)
    floor = _IMAGE * power[echoes].sum() + np.median(power) + 1
    return float(10 * np.log10((power[echoes].sum() + floor) / (mirror[echoes].sum() + floor)))


def _static_share_db(cube: Cube) -> float:
    """Static clutter is the same in every loop, not in every sample: power at zero Doppler, over the rest."""
    power = _power(_cells(cube))
    power[:, _NEAR_ZERO[1:-1]] = 0
    floor = _SIDELOBES * power.sum() + 1e-9
    return float(10 * np.log10((power[0].sum() + floor) / (power[1:].sum() + floor)))


def _antennas_agree(cube: Cube) -> bool:
    """Whether most echoes, and at least two, are equal along an antenna axis, which is then really time."""
    cells = _cells(cube)
    power = _power(cells)
    noise = np.median(power)
    power[:, _NEAR_ZERO] = 0
    by_range = power.max(axis=0)
    is_peak = (by_range > np.roll(by_range, 1)) & (by_range >= np.roll(by_range, -1))
    ranges = np.flatnonzero(is_peak & (by_range > max(_ECHO**2 * noise, _SIDELOBES * by_range.max())))
    echoes = cells[power.argmax(axis=0)[ranges], :, :, ranges]  # (echo, slot, rx)
    for axis in (1, 2):
        same = echoes.var(axis=axis).mean(axis=1) < _SAME * by_range[ranges] + 2 * noise
        if echoes.shape[axis] > 1 and same.sum() >= max(2, 0.6 * len(same)):
            return True
    return False


def _beam_fit_db(cube: Cube, beams: NDArray[np.complex128]) -> float:
    """A strong range-Doppler cell mostly holds one plane wave: how little of it the best beam misses."""
    cells, (loops, slots) = _cells(cube), cube.shape[:2]
    power = _power(cells)
    power[:, _NEAR_ZERO] = 0
    doppler, ranges = np.unravel_index(np.argsort(power, axis=None)[-_CELLS:], power.shape)
    turns = np.outer(np.fft.fftfreq(loops)[doppler], np.arange(slots) / slots)  # of motion between slots
    snapshots = (cells[doppler, :, :, ranges] * np.exp(-2j * np.pi * turns)[:, :, None]).reshape(
        len(ranges), -1
    )
    caught = np.max(np.abs(snapshots @ beams.conj().T) ** 2, axis=1).sum()
    return float(-10 * np.log10(1 - caught / (np.sum(np.abs(snapshots) ** 2) + 1e-9) + _MISMATCH))


def _cells(cube: Cube) -> NDArray[np.complexfloating]:
    """(Doppler, slot, rx, range), under a Hann window in fast time, and in slow time if that is long."""
    loops, samples = len(cube), cube.shape[-1]
    slow = np.hanning(loops + 1)[:-1] if loops >= _MIN_WINDOWED_LOOPS else np.ones(loops)
    window = slow[:, None, None, None] * np.hanning(samples + 1)[:-1]
    return np.fft.fft2(cube * window.astype(np.float32), axes=(0, 3))


def _power(cells: NDArray[np.complexfloating]) -> NDArray[np.float64]:
    return np.mean(np.abs(cells) ** 2, axis=(1, 2), dtype=np.float64)
