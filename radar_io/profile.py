"""The chirp profile: what a radar sends, the shape of its frames, and what it can resolve."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

SPEED_OF_LIGHT = 299_792_458.0  # m/s
SAMPLE_BYTES = 4  # I and Q as int16

# Limits on a frame's shape, each well above what a TI board produces. They are checked before any
# memory is set aside for samples.
MIN_SAMPLES = 16  # the estimator's shortest signal
MAX_SAMPLES = 16_384
MAX_LOOPS = 4096
MAX_SLOTS = 512
MAX_RX = 16
MAX_TX = 4
MAX_FRAME_BYTES = 64 * 2**20

UNKNOWN_BOARD = "unknown"
_PART_NUMBER = re.compile(r"[aix]wrl?\d{4}[a-z0-9]{0,12}")

_Gain = Annotated[float, Field(ge=-1e6, le=1e6)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Layout(_Model):
    """How samples are ordered in a .bin file and in the capture card's stream."""

    lanes: Literal[2, 4] = 2  # LVDS lanes: four on xWR12xx, 14xx and 22xx
    q_first: bool = False
    chirps_per_block: int = Field(default=1, ge=1, le=MAX_SLOTS)  # a block runs receiver, chirp, sample
    adc_bits: Literal[12, 14, 16] = 16  # below 16 the sign is not extended
    hsi_header: bool = False  # one before each block
    filler: bool = False  # two lanes captured in the card's four-lane mode: data, data, filler, filler
    reordered: bool = False  # by `reorderEnable` of TI's capture program: I and Q alternate
    msb_toggled: bool = False  # by its `MSBToggle`: 0x8000 is added to each word


class Profile(_Model):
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
    rx: int = Field(ge=1, le=MAX_RX)
    adc_start_s: float = Field(default=0.0, ge=0, le=1)
    chirp_period_s: float = Field(ge=1e-7, le=1)
    frame_period_s: float = Field(ge=1e-6, le=3600)
    board: str = UNKNOWN_BOARD  # when absent, see `_assume_board`
    sampling: Literal["complex1x", "complex2x"] = "complex1x"  # 2x: half the spectrum is the image band
    rx_mask: int | None = Field(default=None, ge=1, lt=2**MAX_RX)  # which receivers; None is the first `rx`
    bpm: bool = False
    bpm_slot: int = Field(default=1, ge=0)  # with `bpm`, the slot that inverts its highest transmitter
    range_bias_m: float = Field(default=0.0, ge=-100, le=100)  # subtracted from each measured range
    # [re, im] that multiplies each virtual antenna: TX1 with every receiver, then TX2, used or not.
    channel_gains: tuple[tuple[_Gain, _Gain], ...] | None = Field(default=None, max_length=MAX_TX * MAX_RX)
    layout: Layout = Layout()

    @property
    def slots(self) -> int:
        return len(self.tx_masks)

    @property
    def transmitters(self) -> int:
        """The number of the highest transmitter in use."""
        return max(self.tx_masks).bit_length()

    @property
    def receivers(self) -> tuple[int, ...]:
        """The board's index, from 0, of each receiver in a frame."""
        mask = self.rx_mask or 2**self.rx - 1
        return tuple(index for index in range(MAX_RX) if mask >> index & 1)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(loop, slot, rx, sample)."""
        return self.loops, self.slots, self.rx, self.samples

    @property
    def frame_bytes(self) -> int:
        """Of the samples alone, as int16."""
        return math.prod(self.shape) * SAMPLE_BYTES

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
    def max_range_m(self) -> float:
        span = self.range_resolution_m * self.samples
        return span / 2 if self.sampling == "complex2x" else span

    @property
    def velocity_resolution_mps(self) -> float:
        """One bin of the Doppler FFT: λ / (2·loops·slots·Tc)."""
        return self.wavelength_m / (2 * self.loops * self.slots * self.chirp_period_s)

    @property
    def max_velocity_mps(self) -> float:
        """Velocities within ± this are unambiguous."""
        return self.velocity_resolution_mps * self.loops / 2

    def replace(self, **changes: Any) -> Self:
        """A copy with other values, checked like a new profile."""
        return self.model_validate(self.model_dump() | changes)

    def with_layout(self, **changes: Any) -> Self:
        return self.replace(layout=self.layout.model_dump() | changes)

    @field_validator("board", mode="before")
    @classmethod
    def _spell_board(cls, name: object) -> str:
        board = re.sub(r"[-_ ]", "", str(name)).lower()
        if board != UNKNOWN_BOARD and not _PART_NUMBER.fullmatch(board):
            raise ValueError("name a TI board (awr1642, xwr1843, xwr1443, xwr6843isk...) or 'unknown'")
        return board

    @model_validator(mode="before")
    @classmethod
    def _null_board_is_absent(cls, values: object) -> object:
        if isinstance(values, dict) and values.get("board", "") is None:
            return {key: value for key, value in values.items() if key != "board"}
        return values

    @model_validator(mode="after")
    def _assume_board(self) -> Self:
        """With no board named, what an AWR1642 could have sent is taken to come from one."""
        if "board" not in self.model_fields_set:
            # A start of 76 or 81 GHz, rounded to the chip's steps, can fall just outside the band.
            fits = 75.99e9 <= self.start_hz <= 81.01e9 and self.transmitters <= 2 and self.receivers[-1] < 4
            object.__setattr__(self, "board", "awr1642" if fits else UNKNOWN_BOARD)
        return self

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.frame_bytes > MAX_FRAME_BYTES:
            raise ValueError(f"a frame of {self.frame_bytes} bytes is over the limit of {MAX_FRAME_BYTES}")
        if abs(self.slope_hz_per_s) < 1e6:
            raise ValueError("slope_hz_per_s is too small to measure range; 30 MHz/µs is 30e12")
        if not self.start_hz / 2 < self.centre_hz < self.start_hz * 2:
            raise ValueError("the sweep is wider than its start frequency; give values in Hz and seconds")
        if not self.transmitters:
            raise ValueError("tx_masks switches on no transmitter")
        if len(self.receivers) != self.rx:
            raise ValueError(f"rx_mask names {len(self.receivers)} receivers, but rx is {self.rx}")
        if self.bpm and (self.bpm_slot >= self.slots or self.tx_masks[self.bpm_slot].bit_count() < 2):
            raise ValueError("bpm needs two slots with two transmitters each, such as tx_masks [3, 3]")
        gains = self.channel_gains
        if gains is not None and (len(gains) % self.rx or len(gains) < self.transmitters * self.rx):
            raise ValueError(
                f"channel_gains has {len(gains)} pairs, but needs {self.rx} "
                f"for each of TX1 to TX{self.transmitters}"
            )
        if self.loops * self.slots % self.layout.chirps_per_block:
            raise ValueError(f"layout.chirps_per_block must divide the {self.loops * self.slots} chirps")
        if self.layout.lanes == 4 and self.rx > 4:
            raise ValueError("four lanes carry at most four receivers")
        return self


REFERENCE = Profile(
    start_hz=77e9,
    slope_hz_per_s=29.982e12,
    sample_rate_hz=10e6,
    samples=256,
    loops=64,
    tx_masks=(1, 2),
    rx=4,
    adc_start_s=6e-6,
    chirp_period_s=160e-6,
    frame_period_s=0.04,
)
"""The frame of all speed figures: 512 spectra of 256 samples, 25 times a second."""
