"""A frame as the estimator sees it: codes, their quantizer, and what is sent with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gnomp import Quantizer
from gnomp_radar.settings import Settings
from radar_io.frame import Codes, Frame
from radar_io.profile import Profile
from radar_io.quantizing import UNQUANTIZED_BITS, dither, quantize_frame

Samples = NDArray[np.complex64]


@dataclass(frozen=True, slots=True, eq=False)
class Signals:
    """data = Q(echoes + noise - background + dither), where channel = slot * rx + receiver."""

    profile: Profile
    data: NDArray[np.uint8] | Samples  # codes (loop, channel, sample, 2), or samples (loop, channel, sample)
    received: NDArray[np.bool_]  # (loop, channel)
    codes: Codes | None = None
    dither: Samples | None = None  # (loop, channel, sample)
    background: Samples | None = None  # (repeat, channel, sample): one for each time that a pattern recurs

    @classmethod
    def of(cls, frame: Frame, settings: Settings) -> Signals:
        data = quantize_frame(frame, settings.bits, settings.thresholds, settings.full_scale).adc_data
        profile = frame.profile.folded()
        shape = profile.loops, profile.slots * profile.rx, profile.samples
        received = frame.received.repeat(profile.rx, axis=1).reshape(shape[:2])
        if not isinstance(data, Codes):
            return cls(profile, _complex(data).reshape(shape), received)
        return cls(
            profile,
            data.values.reshape(*shape, 2),
            received,
            data,
            _complex(dither(data.dither, data.seed, (*shape, 2))) if data.dither else None,
            None if data.background is None else _complex(data.background).reshape(-1, *shape[1:]),
        )

    @property
    def bits(self) -> int:
        return self.codes.bits if self.codes else UNQUANTIZED_BITS

    @property
    def quantizer(self) -> Quantizer | None:
        """A whole number at a threshold counts as above it, so the thresholds lie half a count lower.

        A dither blurs that away. 1-bit codes have no scale on which to place the half count.
        """
        if self.codes is None:
            return None
        is_plain = self.dither is not None or self.bits == 1
        return self.codes.quantizer if is_plain else _half_a_count_lower(self.bits, self.codes.full_scale)

    @property
    def offset(self) -> Samples | None:
        """All that was added before the quantizer."""
        if self.background is None:
            return self.dither
        return -self._backgrounds() if self.dither is None else self.dither - self._backgrounds()

    @property
    def step(self) -> float:
        """Between the values that neighbouring codes stand for. 0 for samples."""
        if self.codes is None:
            return 0.0
        half = 2 ** (self.codes.bits - 1)
        return self.codes.full_scale / half * (2 if half == 1 and self.codes.dither else 1)

    def without_receivers(self, silent: NDArray[np.bool_]) -> Signals:
        return replace(self, received=self.received & ~np.tile(silent, self.profile.slots))

    def face_values(self) -> Samples:
        """(loop, channel, sample): each code read as the middle of its cell, as an FFT would take it."""
        if self.codes is None:
            values = self.data.astype(np.complex64)
        else:
            values = _complex(
                (self.data - np.float32(2 ** (self.codes.bits - 1) - 0.5)) * np.float32(self.step)
            )
        if self.background is not None:
            values += self._backgrounds()
        values[~self.received] = 0
        return values

    def _backgrounds(self) -> Samples:
        """To broadcast over the loops."""
        assert self.background is not None
        repeats = len(self.background)
        return (
            self.background if repeats == 1 else np.tile(self.background, (len(self.data) // repeats, 1, 1))
        )


@lru_cache(maxsize=64)
def _half_a_count_lower(bits: int, full_scale: float) -> Quantizer:
    return Quantizer(Quantizer.uniform(bits, full_scale).thresholds - 0.5)


def _complex(pairs: NDArray[np.generic]) -> Samples:
    return pairs.astype(np.float32, order="C").view(np.complex64)[..., 0]
