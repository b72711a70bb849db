"""One frame of a radar, as samples or as few-bit codes. Every source yields this."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gnomp import Quantizer
from radar_io.errors import InputError, quote
from radar_io.profile import Profile

Thresholds = Literal["fixed", "dither", "background"]
MAX_POINTS = 4096  # in a frame. A board gives a few hundred
_POINTS_OVERHEAD_BYTES = 2048  # of the frame, its profile and its array
_POINT_LIMITS = (2e4, 1e4, 3.15, 1.58, 1e3)
_uniform = lru_cache(maxsize=64)(Quantizer.uniform)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Codes:
    """Few-bit samples and all that is needed to read them: values = Q(samples - background + dither)."""

    values: NDArray[np.uint8]  # (loop, slot, rx, sample, 2), I then Q, 0 the lowest cell
    bits: int
    full_scale: float  # counts
    rms: float  # counts: of the complex samples less the background. Gives 1-bit codes a scale
    dither: float = 0.0  # counts: the dither is uniform within ± this
    seed: int = 0  # of the dither, 0 to 2**32 - 1
    background: NDArray[np.int16] | None = None  # (slot, rx, sample, 2)

    @property
    def quantizer(self) -> Quantizer:
        return _uniform(self.bits, self.full_scale)

    def __repr__(self) -> str:
        return f"<Codes of {self.bits} bits, full scale {self.full_scale:g}, shape {self.values.shape}>"


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class DetectedPoints:
    """What a board's own firmware detected in a frame, in place of its samples."""

    # (point, 5): range in m, velocity in m/s, azimuth and elevation in radians, SNR in dB. NaN is unmeasured
    values: NDArray[np.float64]
    profile_assumed: bool = False  # the frame's profile is made up to hold these points

    @staticmethod
    def are_possible(values: NDArray[np.float64]) -> bool:
        return bool((values[:, 0] >= 0).all() and not (np.abs(values) > _POINT_LIMITS).any())

    def __repr__(self) -> str:
        return f"<{len(self.values)} detected point{'s' * (len(self.values) != 1)}>"


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Frame:
    """A slot is a chirp's place in its loop; chirp `loop * slots + slot` counts through the frame."""

    profile: Profile
    data: NDArray[np.int16] | Codes | DetectedPoints  # (loop, slot, rx, sample, 2), I then Q
    number: int = 0
    time: float = 0.0  # Unix seconds, or seconds into a file without stamps
    sensor: str = "default"
    missing_chirps: tuple[int, ...] = ()  # damaged on the way; left out of every estimate

    def __post_init__(self) -> None:
        """Folds a loop whose pattern repeats, so that the same chirps always make the same frame."""
        data = self.data
        if isinstance(data, DetectedPoints):
            return
        if isinstance(data, Codes) and data.background is not None:
            return  # each repeat has a background of its own, so the processing folds these
        profile = self.profile.folded()
        shape, given = (*profile.shape, 2), np.shape(data.values if isinstance(data, Codes) else data)
        repeats = given[1] // profile.slots if len(given) == len(shape) else 1
        if repeats > 1 and (given[0] * repeats, given[1] / repeats, *given[2:]) == shape:
            data = (
                replace(data, values=data.values.reshape(shape))
                if isinstance(data, Codes)
                else data.reshape(shape)
            )
            object.__setattr__(self, "data", data)
        object.__setattr__(self, "profile", profile)

    def __repr__(self) -> str:
        stamp = f"{self.number} of {self.sensor!r} at {self.time:.3f} s"
        if isinstance(self.data, DetectedPoints):
            return f"<Frame {stamp}: {len(self.data.values)} detected points>"
        held = f"{self.data.bits}-bit codes" if isinstance(self.data, Codes) else "int16"
        return f"<Frame {stamp}: {held}, (loop, slot, rx, sample) = {self.profile.shape}>"

    @property
    def has_samples(self) -> bool:
        return not isinstance(self.data, DetectedPoints)

    @property
    def adc_data(self) -> NDArray[np.int16] | Codes:
        """`data`, for whatever needs samples."""
        if isinstance(self.data, DetectedPoints):
            raise InputError(
                f"The sensor {quote(self.sensor)} gives the points that its board detected, and this needs "
                "ADC samples. Those come through a capture card."
            )
        return self.data

    @property
    def queued_bytes(self) -> int:
        """What it counts for in a bounded queue."""
        if isinstance(self.data, DetectedPoints):
            return self.data.values.nbytes + _POINTS_OVERHEAD_BYTES
        return self.profile.frame_bytes

    @property
    def complete(self) -> bool:
        return not self.missing_chirps

    @property
    def received(self) -> NDArray[np.bool_]:
        """(loop, slot): which chirps arrived whole."""
        mask = np.ones(self.profile.shape[:2], dtype=np.bool_)
        if self.missing_chirps:
            mask.flat[list(self.missing_chirps)] = False
        return mask
