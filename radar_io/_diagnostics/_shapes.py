"""Signs that a stream has other numbers of samples, receivers or transmitters than its profile."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from radar_io._diagnostics._spectra import MAX_VALUES, MIN_SAMPLES, range_spectra, without_bursts
from radar_io.profile import Profile

_MIN_LOOPS = 8
_MAX_PERIOD = 4  # loops
_MULTIPLES = 16  # of a period; over so many, movers do not stay in step by chance
_CLEARLY = 0.06  # of the power; loops and periods are not measured in quite the same way
_FAR_MORE = 0.2  # of the power
# These two were tuned on simulated scenes, between false warnings and wrong profiles that go unnoticed.
_EXACT_RAD = 0.03  # The accuracy, in radians a loop, to which a significant echo's phase advance is measured.
_COHERENT = 0.9  # the share of its power that one mover has in common with the next loop
_PREDICTOR_ORDER = 8
_JUMP = 4  # times the usual error of prediction


def contradiction(chirps: NDArray[np.int16], profile: Profile) -> str | None:
    """What speaks against the profile in (chirp, rx, sample, 2), whatever the layout."""
    if profile.samples < MIN_SAMPLES:
        return None
    chirps = without_bursts(chirps[: max(MAX_VALUES // (profile.rx * profile.samples), 1)])
    values = chirps.astype(np.float32).view(np.complex64)[..., 0]
    if len(chirps) >= _MIN_LOOPS * profile.slots:
        loop, count = profile.slots * profile.rx * profile.samples, len(chirps) // profile.slots
        spectra = range_spectra(chirps[: count * profile.slots]).reshape(count, -1, profile.samples)
        neighbours = _likeness(spectra, 1, profile)
        unlike = f"neighbouring loops of {loop} samples are not alike"
        # Static echoes show the true period to the sample. Movers show it only as a number of loops.
        period, static_share = _period(values.ravel(), profile.samples, _MAX_PERIOD * loop)
        if static_share > neighbours + _CLEARLY:
            return f"{unlike}, and the data repeats every {period}"
        for loops in range(2, _MAX_PERIOD + 1):
            steps = range(loops, min(loops * _MULTIPLES // 2, count // 2) + 1, loops)
            if all(_likeness(spectra, step, profile) > neighbours + _FAR_MORE for step in steps):
                return f"{unlike}, and those {loops} apart are"
    if place := _restart(values.reshape(-1, profile.samples)):
        return f"a new chirp seems to begin after {place} of the {profile.samples} samples"
    return None


def _likeness(spectra: NDArray[np.complexfloating], step: int, profile: Profile) -> float:
    """The normalized correlation of loops `step` apart, allowing any one velocity in each range and frame."""
    later = groups = np.arange(step, len(spectra))
    if profile.loops > step:  # the pause between frames is a step of another length
        later = later[later % profile.loops >= step]
        groups = later // profile.loops
    products = np.sum(spectra[later] * spectra[later - step].conj(), axis=1)
    common = np.abs(np.add.reduceat(products, np.unique(groups, return_index=True)[1]))  # (group, range)
    if step == 1 and profile.loops >= _MIN_LOOPS:
        for frame, start in enumerate(range(0, len(spectra) - _MIN_LOOPS + 1, profile.loops)):
            common[frame] = np.maximum(common[frame], _static_and_mover(spectra[start:][: profile.loops]))
    power = np.sum(np.abs(spectra) ** 2, axis=(1, 2))
    return float(common.sum() / (np.sqrt(power[later] * power[later - step]).sum() + 1))


def _static_and_mover(loops: NDArray[np.complexfloating]) -> NDArray[np.floating]:
    """By range, the correlation of neighbouring loops where a mover and a static echo share the bin.

    The two may cancel in the plain lag product, so they are measured separately here.

    A wrong period also splits one echo in two, but the parts' phase advances then differ by exactly 1/2, 1/3
    or 1/4 turn a loop.
    """
    static = loops.mean(axis=0)
    rest = loops - static
    product = _lag_product(rest)
    turn = np.exp(1j * np.angle(product))
    # The static echo may drift slowly. Cancelling the mover reveals the static echo's own phase advance.
    creep = _lag_product(loops[1:] - turn * loops[:-1])
    apart = np.abs(np.angle(turn * creep.conj()))[:, None]
    exact = np.abs(apart - 2 * np.pi / np.arange(2, _MAX_PERIOD + 1)).min(axis=1) < _EXACT_RAD
    mover = ~exact & (np.abs(product) > _COHERENT * np.sum(np.abs(rest[1:]) ** 2, axis=(0, 1)))
    return mover * (np.abs(product) + (len(loops) - 1) * np.sum(np.abs(static) ** 2, axis=0))


def _lag_product(loops: NDArray[np.complexfloating]) -> NDArray[np.complexfloating]:
    """The autocorrelation of (loop, channel, range) at one loop, by range."""
    return np.asarray(np.sum(loops[1:] * loops[:-1].conj(), axis=(0, 1)))


def _period(stream: NDArray[np.complex64], shortest: int, longest: int) -> tuple[int, float]:
    """The distance at whose every multiple the stream best repeats, and the share of its power that does."""
    reach = stream.size // 2
    products = np.fft.ifft(np.abs(np.fft.fft(stream, 3 * reach)) ** 2).real[: reach + 1]
    means = products / (stream.size - np.arange(reach + 1))
    correlation = np.append(means / (means[0] + 1e-9), np.inf)
    periods = np.arange(shortest, min(longest, reach // 2) + 1)
    shares = np.full(periods.size, np.inf)
    for multiple in range(1, _MULTIPLES + 1):
        shares = np.minimum(shares, correlation[np.minimum(multiple * periods, reach + 1)])
    best = np.argmax(shares >= shares.max() - _CLEARLY / 3)  # twice the period does as well
    return int(periods[best]), float(shares[best])


def _restart(chirps: NDArray[np.complex64]) -> int | None:
    """Within a chirp each sample can be predicted from those before, but not where a chirp begins."""
    size = chirps.shape[1]
    windows = np.lib.stride_tricks.sliding_window_view(
        chirps[:: -(-chirps.size // 2**14) | 1], _PREDICTOR_ORDER + 1, axis=1
    )
    rows = windows.reshape(-1, _PREDICTOR_ORDER + 1).astype(np.complex128)
    weights = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    errors = np.mean(np.abs(windows @ np.append(-weights, 1)) ** 2, axis=0)
    for place in (size // 4, size // 3, size // 2):
        if place >= 2 * _PREDICTOR_ORDER and chirps[:, place:].any():
            at = place - _PREDICTOR_ORDER
            if errors[at] > _JUMP * max(np.median(errors), errors[at - 1], 1):
                return place
    return None
