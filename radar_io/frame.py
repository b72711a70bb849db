"""One frame of a radar, as samples or as few-bit codes. Every source yields this."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gnomp import Quantizer
from radar_io.profile import Profile

Thresholds = Literal["fixed", "dither", "background"]
_uniform = lru_cache(maxsize=64)(Quantizer.uniform)


@dataclass(frozen=True, slots=True, eq=False)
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


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """A slot is a chirp's place in its loop; chirp `loop * slots + slot` counts through the frame."""

    profile: Profile
    data: NDArray[np.int16] | Codes  # (loop, slot, rx, sample, 2), I then Q
    number: int = 0
    time: float = 0.0  # Unix seconds, or seconds into a file without stamps
    sensor: str = "default"
    missing_chirps: tuple[int, ...] = ()  # damaged on the way; left out of every estimate

    @property
    def complete(self) -> bool:
        return not self.missing_chirps

    @property
    def received(self) -> NDArray[np.bool_]:
        """(loop, slot): which chirps arrived whole."""
        mask = np.ones(self.profile.shape[:2], dtype=np.bool_)
        mask.flat[list(self.missing_chirps)] = False
        return mask
