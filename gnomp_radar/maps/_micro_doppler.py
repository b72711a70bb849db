"""Power by velocity and time."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from gnomp_radar._range_bins import hann, range_axis
from gnomp_radar.frames import Numbering, several
from gnomp_radar.maps import _fft
from gnomp_radar.maps._focus import Focus, on_target
from gnomp_radar.progress import with_progress
from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from radar_io.frame import Frame

log = logging.getLogger(__name__)

FEWEST_LOOPS = 3  # two loops cannot tell approaching from receding
WINDOW_FRAMES = 31  # about a second and a half: short against a breath

Column = tuple[float, _fft.Power]  # a frame's time, and its power by velocity


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class MicroDoppler:
    """A spectrogram of the echoes' radial velocities."""

    power_db: _fft.Power  # (velocity, time), the mean over channels summed over ranges
    velocity_mps: _fft.Axis
    time: _fft.Axis  # each column's frame's stamp, in seconds

    def __repr__(self) -> str:
        return _fft.describe("MicroDoppler", self.power_db, velocity_mps=self.velocity_mps, time=self.time)


def micro_doppler(
    recording: Iterable[Frame],
    *,
    min_range_m: float = 0.0,
    max_range_m: float = math.inf,
    static: bool = False,
    restore: bool = True,
    step: int = 1,
    progress: bool = False,
    target: int | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> MicroDoppler:
    """The Doppler spectrum of every `step`-th frame, summed over the ranges between two limits.

    What does not move is left out unless `static`. With one or two loops a frame, the spectrum is taken over
    the 31 frames around each: that shows slow motion such as breathing, within ±λ / (4 · frame period).

    With the id of a `target`, it follows that one in range and direction, over the frames in which it exists.
    Ids depend on the settings, which are as for `Processor`: give those that `process` had.

    >>> picture = gr.micro_doppler(gr.open("walker.bin", "walker.profile.json"), max_range_m=5)
    >>> picture.power_db.shape
    (64, 25)
    >>> print(f"{picture.velocity_mps[picture.power_db[:, 0].argmax()]:.1f} m/s")
    1.0 m/s
    """
    if step < 1:
        raise InputError(f"step counts frames, and must be 1 or more, not {step}.")
    frames = _like_the_first(map(Numbering(), with_progress(several(recording), "Micro-Doppler", progress)))
    if (first := next(frames, None)) is None:
        raise InputError("The recording holds no frame.")
    profile, frames = first.profile, chain([first], frames)
    ranges = range_axis(profile)
    gate = (min_range_m <= ranges) & (ranges <= max_range_m)
    if not gate.any():
        raise InputError(
            f"No range bin lies between {min_range_m:g} and {max_range_m:g} m. "
            f"They are {profile.range_resolution_m:.3g} m apart, and end at {ranges[-1]:.3g} m."
        )

    if target is not None:
        from gnomp_radar.processor import Processor  # the other maps load no estimator

        focused = on_target(frames, target, Processor(settings, **changes), gate)
    elif settings is not None or changes:
        raise InputError(f"{', '.join(changes) or 'settings'} is of use only with `target`, to find it.")
    else:
        focused = zip(frames, repeat(Focus(gate)))

    if profile.loops >= FEWEST_LOOPS:
        times, power = zip(*_over_loops(islice(focused, 0, None, step), static, restore), strict=True)
        rows, velocities = _fft.with_velocities(np.column_stack(power), profile)
    else:
        per_mps = 4 * np.pi / profile.wavelength_m  # radians a second
        frequencies = _fft.doppler_frequencies(WINDOW_FRAMES) / profile.frame_period_s
        windows = islice(_windows(focused, restore), 0, None, step)
        times, power = zip(*(_over_frames(*each, frequencies, static) for each in windows), strict=True)
        rows, velocities = np.column_stack(power), frequencies / per_mps
    return MicroDoppler(_fft.decibels(rows), velocities, np.array(times))


def _like_the_first(frames: Iterable[Frame]) -> Iterator[Frame]:
    first, warned = None, False
    for frame in frames:
        first = first or frame
        if (frame.sensor, frame.profile) == (first.sensor, first.profile):
            yield frame
        elif not warned:
            warned = True
            log.warning(
                "Micro-Doppler takes the first frame's sensor, %r, and profile, and passes over the others. "
                "Filter the frames to choose another.",
                first.sensor,
            )


def _over_loops(frames: Iterable[tuple[Frame, Focus]], static: bool, restore: bool) -> Iterator[Column]:
    for frame, focus in frames:
        cells = _fft.doppler_fft(_fft.range_fft(frame, restore)[..., focus.gate], static)
        loops, slots, rx, _ = frame.profile.shape
        delays_rad = np.outer(_fft.doppler_frequencies(loops), np.arange(slots).repeat(rx) / slots)
        yield frame.time, focus.power(cells, delays_rad)


@dataclass(frozen=True, slots=True, eq=False)
class _Echoes:
    """A frame as one sample of slow time."""

    number: int
    time: float
    spectra: _fft.Spectra  # (channel, range)
    focus: Focus


def _windows(frames: Iterable[tuple[Frame, Focus]], restore: bool) -> Iterator[tuple[_Echoes, list[_Echoes]]]:
    """Each frame, with those up to half a window before and after it."""
    half = WINDOW_FRAMES // 2
    held: deque[_Echoes | None] = deque([None] * WINDOW_FRAMES, maxlen=WINDOW_FRAMES)
    echoes = (
        _Echoes(f.number, f.time, _fft.range_fft(f, restore).mean(axis=0), focus) for f, focus in frames
    )
    for newest in chain(echoes, [None] * half):
        held.append(newest)
        if centre := held[half]:
            yield centre, [each for each in held if each and abs(each.number - centre.number) <= half]


def _over_frames(centre: _Echoes, near: list[_Echoes], frequencies: _fft.Axis, static: bool) -> Column:
    """A windowed DFT over the frames' own times, so that a dropped frame leaves a gap and shifts no other."""
    offsets = np.array([each.number - centre.number for each in near])
    window = hann(WINDOW_FRAMES)[offsets + WINDOW_FRAMES // 2]
    window /= window.sum()
    spectra = np.stack([each.spectra[:, centre.focus.gate] for each in near])
    if not static:
        spectra -= np.tensordot(window, spectra, axes=1)
    kernel = window * np.exp(-1j * np.outer(frequencies, [each.time - centre.time for each in near]))
    return centre.time, centre.focus.power(np.tensordot(kernel.astype(np.complex64), spectra, axes=1))
