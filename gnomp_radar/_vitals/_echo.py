"""The echo of one target at rest, and the displacement that its phase shows."""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from radar_io.profile import Profile

Spectra = NDArray[np.complex64]  # (channel, range bin)
Samples = NDArray[np.complex128]
Values = NDArray[np.float64]

KEPT_S = 30.0
MOST_FRAMES = 4000  # that are kept, which bounds the work at a high frame rate
LEAST_SNR = 10.0  # of the echo, below which noise makes its phase slip by whole turns
ROUNDNESS = 4.0  # a circle's radius over the scatter about it. A cloud of noise gives 2
# The largest mean resultant length of the phasors about the fitted centre. Above it, the arc is too short to
# determine the centre.
LONGEST_RESULTANT = 0.8
RATE_S = 0.1  # over which the phase's rate is averaged, to carry it across dropped frames


class Echo:
    """It keeps each channel in three range bins, so that a better beam applies to the past too."""

    def __init__(self, profile: Profile, range_m: float) -> None:
        self.displacement_mm = 0.0  # since the first frame, positive away
        self.is_clear = False  # of the noise
        self._period_s, self._mm_per_rad = profile.frame_period_s, 1e3 * profile.wavelength_m / (4 * math.pi)
        self._middle = round((range_m + profile.range_bias_m) / profile.range_resolution_m)
        self._times: deque[float] = deque(maxlen=MOST_FRAMES)
        self._cells: deque[Spectra] = deque(maxlen=MOST_FRAMES)  # (bin, channel)
        self._expected: deque[float] = deque(
            maxlen=MOST_FRAMES
        )  # the phase's advance in frames that were lost
        self._spectra: Spectra
        self._weights, self._bin, self._centre = np.zeros(0, np.complex128), 1, 0j
        self._rate = 0.0  # radians a second

    def add(self, spectra: Spectra, time: float) -> None:
        cells, expected = spectra.take(range(self._middle - 1, self._middle + 2), axis=1, mode="clip").T, 0.0
        if self._times:
            step_s = max(time - self._times[-1], self._period_s)
            expected = self._rate * (step_s - self._period_s)
            now, before = (
                complex(each[self._bin] @ self._weights) - self._centre for each in (cells, self._cells[-1])
            )
            step = expected + cmath.phase(now * before.conjugate() * cmath.rect(1, -expected))
            self._rate += (step / step_s - self._rate) * min(step_s / RATE_S, 1)
            self.displacement_mm += step * self._mm_per_rad
        self._spectra = spectra
        self._times.append(time)
        self._cells.append(cells)
        self._expected.append(expected)
        while time - self._times[0] > KEPT_S:
            for each in (self._times, self._cells, self._expected):
                each.popleft()

    def review(self, beam: Samples | None) -> tuple[Values, Values]:
        """Choose the bin and the static part anew. Returns the times that are kept, and the path in mm."""
        cells = np.array(self._cells, dtype=np.complex128)  # (frame, bin, channel)
        moving = cells - cells.mean(axis=0) if len(cells) > 2 else cells
        if beam is None:  # the antennas are unknown, so the channels are combined as the motion shows in them
            self._bin = int(np.square(np.abs(moving)).sum(axis=(0, 2)).argmax())
            beam = np.linalg.eigh(moving[:, self._bin].conj().T @ moving[:, self._bin])[1][:, -1]
        else:
            self._bin = int(np.square(np.abs(moving @ beam)).sum(axis=0).argmax())
        samples = cells[:, self._bin] @ beam
        self._weights, self._centre = beam, static_part(samples)
        samples -= self._centre
        recent = samples[-max(round(1 / self._period_s), 1) :]
        noise = float(np.median(np.square(np.abs(beam @ self._spectra)))) / math.log(2)
        self.is_clear = bool(np.square(np.abs(recent)).mean() > LEAST_SNR * noise)
        expected = np.array(self._expected)[1:]
        steps = expected + np.angle(samples[1:] * samples[:-1].conj() * np.exp(-1j * expected))
        return np.array(self._times), np.concatenate([[0], np.cumsum(steps)]) * self._mm_per_rad


def static_part(samples: Samples) -> complex:
    """The static clutter in the echo's cell: the centre of the circle that the samples trace, or 0 if none.

    The fit is Kåsa's: |z|² = 2·Re(conj(centre)·z) + constant is linear.
    """
    mean = complex(samples.mean())
    about = samples - mean
    if len(samples) < 8 or not about.any():
        return 0j
    (x, y), *_ = np.linalg.lstsq(
        2 * about.view(np.float64).reshape(-1, 2), np.square(np.abs(about)), rcond=None
    )
    radii = np.abs(about - complex(x, y))
    is_circle = radii.mean() > ROUNDNESS * radii.std() and math.hypot(x, y) < LONGEST_RESULTANT * radii.mean()
    return mean + complex(x, y) if is_circle else 0j
