"""The chirps of one frame or sub-frame, and the resolutions and limits that follow from them."""

from __future__ import annotations

from functools import lru_cache
from typing import Annotated, Self

from pydantic import Field, model_validator

from radar_io.profile._model import (
    MAX_LOOPS,
    MAX_SAMPLES,
    MAX_SLOTS,
    MAX_TX,
    MIN_SAMPLES,
    Extended,
)

SPEED_OF_LIGHT = 299_792_458.0  # m/s


class Waveform(Extended):
    """A frame is `loops` repeats of one chirp per entry of `tx_masks`; a chirp's place there is its slot."""

    # The wide bounds on physical values catch a wrong unit, such as GHz for Hz.
    start_hz: float = Field(ge=1e8, le=1e12)
    slope_hz_per_s: float = Field(ge=-1e17, le=1e17)  # negative for a falling chirp
    sample_rate_hz: float = Field(ge=1e4, le=1e10)
    samples: int = Field(ge=MIN_SAMPLES, le=MAX_SAMPLES)
    loops: int = Field(ge=1, le=MAX_LOOPS)
    tx_masks: tuple[Annotated[int, Field(ge=0, lt=2**MAX_TX)], ...] = Field(
        min_length=1, max_length=MAX_SLOTS
    )
    adc_start_s: float = Field(default=0.0, ge=0, le=1)
    chirp_period_s: float = Field(ge=1e-7, le=1)
    frame_period_s: float = Field(ge=1e-6, le=3600)  # until the next frame or sub-frame begins
    bpm: bool = False
    bpm_slot: int = Field(default=1, ge=0)  # with `bpm`, the slot that inverts its highest transmitter

    @property
    def slots(self) -> int:
        return len(self.tx_masks)

    @property
    def transmitters(self) -> int:
        """The number of the highest transmitter in use."""
        return max(self.tx_masks).bit_length()

    @property
    def repeats(self) -> int:
        """How often the pattern of transmitters repeats within a loop: 2 for TX 1, 2, 1, 2."""
        return 1 if self.bpm else _repeats(self.tx_masks, MAX_LOOPS // self.loops)

    @property
    def centre_hz(self) -> float:
        """The frequency in the middle of the sampled part of the sweep."""
        middle_s = self.adc_start_s + self.samples / (2 * self.sample_rate_hz)
        return self.start_hz + self.slope_hz_per_s * middle_s

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT / self.centre_hz

    @property
    def range_resolution_m(self) -> float:
        """One bin of the range FFT: c·fs / (2·|S|·N)."""
        return SPEED_OF_LIGHT * self.sample_rate_hz / (2 * abs(self.slope_hz_per_s) * self.samples)

    @property
    def velocity_resolution_mps(self) -> float:
        """One bin of the Doppler FFT: λ / (2·loops·slots·Tc)."""
        return self.wavelength_m / (2 * self.loops * self.slots * self.chirp_period_s)

    @property
    def max_velocity_mps(self) -> float:
        """Velocities within ± this are unambiguous."""
        return self.velocity_resolution_mps * self.loops * self.repeats / 2

    def folded(self) -> Self:
        """The same chirps in the shortest loop: 16 × TX 1, 2, 1, 2 become 32 × TX 1, 2."""
        if (repeats := self.repeats) == 1:
            return self
        masks = self.tx_masks[: self.slots // repeats]
        return self.model_copy(update={"loops": self.loops * repeats, "tx_masks": masks})

    @model_validator(mode="after")
    def _check_chirps(self) -> Self:
        if abs(self.slope_hz_per_s) < 1e6:
            raise ValueError("slope_hz_per_s is too small to measure range; 30 MHz/µs is 30e12")
        if not self.start_hz / 2 < self.centre_hz < self.start_hz * 2:
            raise ValueError("the sweep is wider than its start frequency; give values in Hz and seconds")
        if not self.transmitters:
            raise ValueError("tx_masks switches on no transmitter")
        if self.bpm and (self.bpm_slot >= self.slots or self.tx_masks[self.bpm_slot].bit_count() < 2):
            raise ValueError("bpm needs two slots with two transmitters each, such as tx_masks [3, 3]")
        return self


@lru_cache(maxsize=64)
def _repeats(masks: tuple[int, ...], most: int) -> int:
    return next(
        count
        for count in range(min(len(masks), most), 0, -1)
        if len(masks) % count == 0 and masks == masks[: len(masks) // count] * count
    )


class SubFrame(Waveform):
    """All that may differ from one sub-frame to the next."""

    chirps_per_block: int = Field(default=1, ge=1, le=MAX_SLOTS)  # as in the layout
